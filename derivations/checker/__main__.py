"""Check a certificate of prove_optimal. Exits with 0 if it is accepted, with 1 if it is rejected,
and with 2 if it cannot be checked."""

import argparse
import functools
import hashlib
import multiprocessing
import os
import random
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path

from flint import arb, ctx

from .certificate import Certificate, Rejected, Unreadable
from .theorem import BITS, Minimum, Theorem

_LEAVES_A_TASK = 25


@functools.lru_cache(maxsize=1)
def _theorem(content: bytes) -> Theorem:
    return Theorem(Certificate(content))


def _close(content: bytes, task: Sequence[int]) -> tuple[int, int]:
    """The task's first leaf, and the number of boxes that all took."""
    with ctx.workprec(BITS):
        theorem = _theorem(content)
        return task[0], sum(theorem.close(theorem.given.leaves[i]) for i in task)


def _finished(content: bytes, tasks: list[Sequence[int]], jobs: int) -> Iterator[tuple[int, int]]:
    work = functools.partial(_close, content)
    if (jobs := min(jobs, len(tasks))) < 2:
        yield from map(work, tasks)
        return
    with multiprocessing.Pool(jobs, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        yield from pool.imap_unordered(work, tasks)


def _resumed(path: Path, content: bytes) -> dict[int, int]:
    """The log names this certificate and this code, and then has a line for each finished task."""
    source = b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))
    header = hashlib.sha256(content + source).hexdigest()
    text = (path.read_text(errors="replace") if path.exists() else "") or header + "\n"
    if not text.startswith(header + "\n"):
        raise Unreadable(f"{path} is not the log of this check. Give another file.")
    # A kill may have cut the last line short.
    whole = text[: text.rindex("\n") + 1]
    try:
        done = {int(a): int(b) for a, b in map(str.split, whole.splitlines()[1:])}
    except ValueError:
        raise Unreadable(f"The log {path} is damaged. Give another file.") from None
    path.write_text(whole)
    return done


def _close_all(content: bytes, leaves: Sequence[int], options: argparse.Namespace) -> int:
    tasks = {
        leaves[i]: leaves[i : i + _LEAVES_A_TASK] for i in range(0, len(leaves), _LEAVES_A_TASK)
    }
    done = _resumed(options.resume, content) if options.resume else {}
    if done:
        print(f"{len(done):,} of {len(tasks):,} tasks are taken from the log {options.resume}.")
    # In a random order, the time so far predicts the time that is left.
    waiting = [task for first, task in tasks.items() if first not in done]
    random.Random(0).shuffle(waiting)
    start, shown = time.monotonic(), 0.0
    for count, (first, boxes) in enumerate(_finished(content, waiting, options.jobs), 1):
        done[first] = boxes
        if options.resume:
            with options.resume.open("a") as log:
                print(first, boxes, file=log)
        if (taken := time.monotonic() - start) > shown + 10:
            shown, left = taken, timedelta(seconds=round(taken * (len(waiting) / count - 1)))
            print(f"{len(done) / len(tasks):6.1%} checked, about {left} left", file=sys.stderr)
    return sum(done[first] for first in tasks)


def _claim(given: Certificate, minima: Sequence[Minimum]) -> Iterator[str]:
    def text(balls: Sequence[arb]) -> str:
        return f"({', '.join(x.str(12) for x in balls)})"

    if not minima:
        yield f"Every design has an IMSPE above {given.bound!r}."
        return
    yield f"The least IMSPE is taken only at the one minimum of {len(minima)} convexity box(es):"
    for value, points in minima:
        yield f"  IMSPE {value.str(20)}, at"
        for point, direction in points:
            place = text(
                [(a + b + x * (b - a)) / 2 for x, (a, b) in zip(point, given.domains, strict=True)]
            )
            if direction:
                along = [x * (b - a) for x, (a, b) in zip(direction, given.domains, strict=True)]
                place += f", a twin along {text([x / max(along, key=abs).mid() for x in along])}"
            yield f"    {place}"


def check(options: argparse.Namespace) -> None:
    start, content = time.monotonic(), options.certificate.read_bytes()
    theorem = _theorem(content)
    given, leaves = theorem.given, range(len(theorem.given.leaves))
    print(given.problem, flush=True)
    if not (given.charts or theorem.is_spectral):
        raise Rejected("The spectrum alone does not reach the bound.")
    if given.convexity_boxes:
        print("The convexity boxes come first, which can take minutes.", file=sys.stderr)
    minima = theorem.minima()
    is_sample = options.sample is not None and options.sample < len(leaves)
    chosen = random.Random(options.seed).sample(leaves, options.sample) if is_sample else leaves
    boxes = _close_all(content, sorted(chosen), options)
    taken = timedelta(seconds=round(time.monotonic() - start))
    print(f"{len(chosen):,} of {len(leaves):,} leaves hold, as {boxes:,} boxes. Time: {taken}.")
    if is_sample:
        print("The sample shows no fault. That is not a proof.")
    else:
        print("ACCEPTED.", "\n".join(_claim(given, minima)))


def _positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(f"python -m {__package__}", description=__doc__)
    parser.add_argument("certificate", type=Path)
    parser.add_argument(
        "--jobs", type=_positive, default=os.cpu_count() or 1, help="default: all cores"
    )
    some = parser.add_mutually_exclusive_group()
    some.add_argument(
        "--resume", type=Path, metavar="LOG", help="log the work, and skip what is logged"
    )
    some.add_argument("--sample", type=_positive, metavar="N", help="check only N random leaves")
    parser.add_argument("--seed", type=int, help="of the sample")
    options = parser.parse_args(arguments)
    try:
        with ctx.workprec(BITS):
            check(options)
    except Rejected as fault:
        print(f"REJECTED. {fault}")
        return 1
    except (Unreadable, NotImplementedError, OSError) as fault:
        print(f"Cannot check {options.certificate}. {fault}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        saved = " The same command goes on from the log." if options.resume else ""
        print(f"Interrupted, so nothing is proven yet.{saved}", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
