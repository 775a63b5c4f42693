"""What a command read and assumed, said on standard error."""

import argparse
import sys
from collections.abc import Sequence

from .._base.display import Names, clipped, factor_names, printable
from .._exact.numbers import number_text
from .._files.parsing import Points, Reading
from .._model.design import Design
from .._model.kernels import kernel_label
from .._model.model import Model
from .._model.samples import Samples
from .._model.slips import slip
from .._model.weighting.weights import weight_label
from .sampling import samples_note

_MOST_LISTED = 8
_TRENDS = {None: "known mean", 0: "constant trend", 1: "linear trend"}


def say(options: argparse.Namespace, text: str) -> None:
    if not options.quiet:
        print(f"imspe-sym: {printable(text)}", file=sys.stderr, flush=True)


def say_slip(
    options: argparse.Namespace, model: Model, names: Names, count: int, is_search: bool = False
) -> None:
    if text := slip(model, names, count, is_search):
        say(options, f"warning: {text}")


def say_weight_slip(options: argparse.Namespace, model: Model, names: Names) -> None:
    """For a model whose θ is still open. A θ of 0 is never taken for a slip."""
    if model.weight is not None:
        say_slip(options, model.replace(theta=0), names, 1)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def size_note(size: int, dimension: int, names: Names | None) -> str:
    factors = f"{counted(dimension, 'factor')} ({listed(factor_names(names, dimension))})"
    return f"{counted(size, 'point')} in {factors}"


def points_note(source: str, points: Design | Samples) -> str:
    text = f"{source}: {size_note(len(points), points.dimension, points.names)}"
    if isinstance(points, Design) and points.clusters:
        return f"{text}, with {counted(len(points.clusters), 'cluster')}"
    return text


def reading_note(source: str, reading: Reading[Points], model: Model, extra: str) -> str:
    """`extra` is what the extra column holds."""
    points = reading.points
    parts = [points_note(source, points)]
    if reading.extra:
        parts.append(f"{extra} from {reading.extra}")
    parts += [*reading.guesses, *reading.remarks]
    if model.names and not points.names:
        parts.append(f"took them by position as {listed(model.names)}")
    if points.dimension > len(points) + 1 and not reading.table.header:
        parts.append("if each row is a factor, pass --transpose")
    return "; ".join(parts)


def say_model(
    options: argparse.Namespace, model: Model, dimension: int, names: Names | None, **instead: str
) -> None:
    """`model` has its factors in the order of `names`. `instead` words an open theta or nugget."""
    say(options, _model_note(options, model, dimension, names, instead))
    if model.samples:
        verb = "proven" if getattr(options, "backend", "arb") == "arb" else "computed"
        say(options, f"digits are {verb} for these samples, and not for the integral")
    if options.sobol is not None and options.weight and not options.domain:
        say(options, "warning: The weight is cut to the default domain. Set yours with --domain.")


def _model_note(
    options: argparse.Namespace,
    model: Model,
    dimension: int,
    names: Names | None,
    instead: dict[str, str],
) -> str:
    def by_factor(texts: Sequence[str]) -> str:
        if len(set(texts)) == 1:
            return texts[0]
        pairs = [f"{n}={t}" for n, t in zip(factor_names(names, dimension), texts, strict=True)]
        return listed(pairs, " ")

    def default(option: str, remark: str = "default") -> str:
        return f" ({remark})" if getattr(options, option) is None else ""

    factors, convention = model.factors(dimension), getattr(options, "convention", None)
    kernel = by_factor([kernel_label(kernel) for kernel in model.kernels(dimension)])
    ends = [", ".join(clipped(number_text(end)) for end in (f.low, f.high)) for f in factors]
    differs = "default here; DiceKriging's own is matern52, so pass --kernel"
    form = ", radial" if model.radial else ", a product over the factors"
    is_boxed = options.samples is not None and convention != "hetgp"
    parts = [
        f"kernel {kernel}"
        + default("kernel", differs if convention == "dicekriging" else "default")
        + form * (model.samples is not None and dimension > 1),
        f"domain {by_factor([f'[{pair}]' for pair in ends])}"
        + default("domain", "the samples' bounding box" if is_boxed else "default"),
        _TRENDS.get(model.trend, f"trend of degree {model.trend}"),
        f"nugget {instead.get('nugget') or clipped(number_text(model.nugget))}",
    ]
    if model.samples:
        parts.insert(2, samples_note(options, model.samples))
    elif model.weight is not None:
        weights = by_factor([clipped(weight_label(w)) for w in model.weights(dimension)])
        parts.insert(2, f"weight {weights}, cut to the domain")
    if "theta" in instead:
        parts.insert(0, f"theta {instead['theta']}")
    elif hasattr(options, "theta"):
        theta = by_factor([clipped(number_text(factor.theta)) for factor in factors])
        parts.insert(
            0, f"theta {theta}" + f" (from {convention}'s length scales)" * bool(convention)
        )
    return f"model: {'; '.join(parts)}"


def listed(texts: Sequence[str], separator: str = ", ") -> str:
    return separator.join(
        [*map(clipped, texts[:_MOST_LISTED]), *["..."] * (len(texts) > _MOST_LISTED)]
    )
