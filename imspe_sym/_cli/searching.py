"""The subcommands optimize and phases."""

import argparse
import functools
import itertools
from typing import Any

import numpy as np

from .. import plot
from .._files.writing import write_design
from .._model.display import text_table
from .._model.errors import InputError
from .._model.limits import MAX_FACTORS, whole_number
from .._model.storage import check_writable
from .._phases.boundaries import boundaries
from .._phases.diagram import Diagram, diagram, positive_thetas
from .._search.optimize import optimize
from .._search.optimum import Optimum
from .inputs import design_from, model_from, model_options
from .report import Report, bound_text, check_plot, design_data, plot_saves

_DEFAULT_GRID = 30


def run_optimize(options: argparse.Namespace) -> Report:
    check_plot(options)
    if options.output:
        check_writable(options.output)
    model = model_from(options)
    if options.factors is not None:
        factors = model.factors(whole_number(options.factors, "--factors", 1, MAX_FACTORS))
        model = model.replace(domain=[factor[2:] for factor in factors])
    start, fixed = (
        path and design_from(path, options, model) for path in (options.start, options.fixed)
    )
    best = optimize(
        model,
        options.n,
        digits=options.digits,
        start=start,
        fixed=fixed,
        method=options.method,
        starts=options.starts,
        seed=options.seed,
        n_jobs=options.n_jobs,
    )
    saves = [functools.partial(write_design, best.design, options.output)] if options.output else []
    figures = plot_saves(options, lambda: plot.design(best.design, model))
    return Report(repr(best), optimum_data(best), [*saves, *figures], best.interrupted)


def optimum_data(best: Optimum) -> dict[str, Any]:
    return {
        "imspe": str(best.value),
        "design": design_data(best.design),
        "coalesced": best.coalesced,
        "certified": best.certified,
        "radius": bound_text(best.radius),
        "reason": best.reason,
        "starts": str(best.starts),
        "hits": str(best.hits),
        "minima": [{"imspe": str(m.value), "hits": str(m.hits)} for m in best.minima],
        "interrupted": best.interrupted,
    }


def run_phases(options: argparse.Namespace) -> Report:
    check_plot(options)
    if len(options.theta1) > 2:
        raise InputError("--theta1 takes one value, or LOW HIGH.")
    given = model_options(options) | {"n": options.n, "seed": options.seed}
    count = whole_number(
        _DEFAULT_GRID if options.grid is None else options.grid, "--grid", 2, 10_000
    )

    def mapped() -> Diagram:
        grids = _grid(options.theta1, count, "--theta1"), _grid(options.theta2, count, "--theta2")
        return diagram(*grids, n_jobs=options.n_jobs, checkpoint=options.checkpoint, **given)

    if len(options.theta1) == 1 and options.grid is None and options.checkpoint is None:
        found = boundaries(options.theta1[0], options.theta2, **given)
        rows = [(f"{b.theta2:.14e}", b.below, b.above, b.continuous) for b in found]
        data = [
            dict(zip(("theta2", "below", "above", "continuous"), row, strict=True)) for row in rows
        ]
        table = [(*row[:3], "continuous" if row[3] else "jump") for row in rows]
        text = text_table(table, ("theta2", "below", "above", "kind")) if rows else "No boundaries."
        return Report(
            text, {"boundaries": data}, plot_saves(options, lambda: plot.phase_curves(mapped()))
        )

    result = mapped()
    draw = plot.phase_plane if len(result.theta1) > 1 else plot.phase_curves
    return Report(
        _diagram_text(result), _diagram_data(result), plot_saves(options, lambda: draw(result))
    )


def _grid(ends: list[str], count: int, name: str) -> list[str]:
    if len(ends) == 1:
        return ends
    low, high = map(float, positive_thetas(ends, name))
    return [ends[0], *(f"{x:.6g}" for x in np.geomspace(low, high, count)[1:-1]), ends[1]]


def _diagram_text(result: Diagram) -> str:
    rows = []
    for theta1, phases in zip(result.theta1, result.phases, strict=True):
        for phase, run in itertools.groupby(
            zip(phases, result.theta2, strict=True), lambda c: c[0]
        ):
            thetas = [theta2 for _, theta2 in run]
            rows.append((f"{theta1:.6g}", f"{thetas[0]:.6g}", f"{thetas[-1]:.6g}", phase))
    return f"{text_table(rows, ('theta1', 'theta2 from', 'to', 'phase'))}\n\n{result!r}"


def _diagram_data(result: Diagram) -> dict[str, Any]:
    return {
        "theta1": list(map(repr, result.theta1.tolist())),
        "theta2": list(map(repr, result.theta2.tolist())),
        "phases": result.phases.tolist(),
        "imspe": [[f"{value:.6e}" for value in row] for row in result.values],
        "designs": [list(map(design_data, row)) for row in result.designs],
    }
