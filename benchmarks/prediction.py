"""How well a surrogate predicts from our designs and from the usual ones, on public simulators.

Each figure is an error as a ratio to an optimised Latin hypercube's: a geometric mean over the
repeats, and for a set over its simulators too. Below 1 is better.

`python -m benchmarks.prediction reporting --repeats 3` prints a table for a part of the work.
"""

import argparse
import functools
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

import imspe_sym as im

from . import space_filling, surrogate
from .measure import Result
from .simulators import PUBLIC, SETS, Simulator

RUNS_A_FACTOR, REPEATS = 6, 10
# From here on, half of the runs are enough for a fit that helps.
MANY_FACTORS = 4
# With an error of this many standard deviations, a surrogate has learnt next to nothing.
UNLEARNT = 0.8


class Method(NamedTuple):
    """`first(factors, n, seed)` plans all runs, or half of them if there are further stages."""

    first: Callable[[int, int, int], np.ndarray]
    stages: int = 1
    target: float | None = None


def unknown_theta(factors: int, n: int, seed: int) -> np.ndarray:
    ensemble = im.Ensemble.unknown([(0, 1)] * factors, seed=seed)
    return np.array(im.optimize(ensemble, n, seed=seed, digits=3, progress=False).design, float)


METHODS = {
    "Sobol": Method(space_filling.sobol),
    "MaxPro": Method(space_filling.maxpro),
    "one stage": Method(unknown_theta, target=0.9),
    "two stages": Method(unknown_theta, 2, target=0.8),
    "three stages": Method(unknown_theta, 3),
}


def errors(
    simulators: Sequence[Simulator], methods: Sequence[Method], runs_a_factor: int, seed: int
) -> np.ndarray:
    """One repeat for simulators with equally many factors, which share their first stages."""
    factors = simulators[0].factors
    n, domain = runs_a_factor * factors, [(0, 1)] * factors
    planned = functools.cache(lambda first, count: first(factors, count, seed))

    def design(simulator: Simulator, method: Method) -> np.ndarray:
        totals = np.linspace(n, n / 2, method.stages)[::-1].round().astype(int)
        runs = planned(method.first, int(totals[0]))
        for count in np.diff(totals):
            with warnings.catch_warnings(action="ignore", category=im.ImspeWarning):
                found = im.suggest(
                    runs, simulator(runs), int(count), domain=domain, seed=seed, digits=3
                )
            runs = np.vstack([runs, np.array(found.added, float)])
        return runs

    with threadpool_limits(1):
        return np.array([[surrogate.error(s, design(s, m)) for m in methods] for s in simulators])


class Comparison(NamedTuple):
    """`logs` has the log ratios by repeat and method. `unexplained` is the Latin hypercube's error
    over the response's standard deviation: near 1, the runs are too few for any design to help."""

    logs: dict[Simulator, np.ndarray]
    unexplained: dict[Simulator, float]

    def ratios(self, simulators: Sequence[Simulator]) -> np.ndarray:
        return np.exp(np.mean([self.logs[s] for s in simulators], axis=(0, 1)))

    def standard_errors(self, simulators: Sequence[Simulator]) -> np.ndarray:
        """From the spread of whole repeats, since simulators share designs within one."""
        repeats = np.mean([self.logs[s] for s in simulators], axis=0)
        return self.ratios(simulators) * repeats.std(0, ddof=1) / np.sqrt(len(repeats))


def compare(
    simulators: Sequence[Simulator],
    methods: Mapping[str, Method],
    repeats: int = REPEATS,
    runs_a_factor: int = RUNS_A_FACTOR,
    jobs: int = -1,
) -> Comparison:
    # The largest first, so that no worker is left with a long task at the end.
    sizes = sorted({s.factors for s in simulators}, reverse=True)
    groups = [[s for s in simulators if s.factors == size] for size in sizes]
    columns = [Method(space_filling.latin_hypercube), *methods.values()]
    done = Parallel(jobs, batch_size=1)(
        delayed(errors)(group, columns, runs_a_factor, seed)
        for group in groups
        for seed in range(repeats)
    )
    comparison = Comparison({}, {})
    for i, group in enumerate(groups):
        by_simulator = np.log(np.stack(done[i * repeats : (i + 1) * repeats], axis=1))
        for simulator, logs in zip(group, by_simulator, strict=True):
            spread = surrogate.fresh(simulator)[1].std()
            comparison.logs[simulator] = logs[:, 1:] - logs[:, :1]
            comparison.unexplained[simulator] = np.exp(logs[:, 0].mean()) / spread
    return comparison


def summary(name: str, methods: Mapping[str, Method], comparison: Comparison) -> Iterator[Result]:
    simulators = SETS[name]
    ratios, spreads = comparison.ratios(simulators), comparison.standard_errors(simulators)
    for k, (label, method) in enumerate(methods.items()):
        losses = sum(comparison.ratios([s])[k] > 1 for s in simulators)
        what = f"{name.capitalize()} set, {label}"
        measured = f"{ratios[k]:.2f} ± {spreads[k]:.2f} (loses on {losses} of {len(simulators)})"
        # A target counts only on simulators that had no say in the defaults.
        if method.target is None or name == "choosing":
            yield Result(what, measured)
        else:
            yield Result(what, measured, f"≤ {method.target:.2f}", bool(ratios[k] <= method.target))


def run() -> Iterator[Result]:
    comparison = compare(PUBLIC, METHODS)
    for name, simulators in SETS.items():
        yield from summary(name, METHODS, comparison)
        for simulator in simulators:
            ratios = zip(METHODS, comparison.ratios([simulator]), strict=True)
            measured = ", ".join(f"{label} {ratio:.2f}" for label, ratio in ratios)
            yield Result(f"{simulator.name}, D = {simulator.factors}", measured)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("set", nargs="?", choices=SETS, help="both, unless one is named")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--repeats", type=int, default=REPEATS)
    parser.add_argument("--runs-a-factor", type=int, default=RUNS_A_FACTOR)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    if options.repeats < 2:
        parser.error("A standard error needs at least two repeats.")
    names = [options.set] if options.set else list(SETS)
    methods = {label: METHODS[label] for label in options.methods}
    simulators = [s for name in names for s in SETS[name]]
    comparison = compare(simulators, methods, options.repeats, options.runs_a_factor, options.jobs)

    def row(*cells: object) -> None:
        print("|", " | ".join(map(str, cells)), "|")

    for name in names:
        print(f"\n{name}\n")
        row("Simulator", "D", "Latin hypercube's error / σ", *methods)
        row(*["---"] * (3 + len(methods)))
        for s in SETS[name]:
            ratios = (f"{ratio:.2f}" for ratio in comparison.ratios([s]))
            row(s.name, s.factors, f"{comparison.unexplained[s]:.2g}", *ratios)
        many = [s for s in SETS[name] if s.factors >= MANY_FACTORS]
        few = [s for s in SETS[name] if s not in many]
        learnt = [s for s in SETS[name] if comparison.unexplained[s] < UNLEARNT]
        parts = {"all": SETS[name], "learnable": learnt, f"< {MANY_FACTORS}": few, "more": many}
        for sizes, part in parts.items():
            means = zip(comparison.ratios(part), comparison.standard_errors(part), strict=True)
            row("Geometric mean", sizes, "", *(f"{a:.2f} ± {b:.2f}" for a, b in means))


if __name__ == "__main__":
    main()
