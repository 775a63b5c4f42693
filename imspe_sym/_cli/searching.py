"""The subcommands optimize and phases."""

import argparse
import functools
import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .. import plot
from .._base.display import Names, factor_names, text_table
from .._base.errors import InputError
from .._base.limits import MAX_FACTORS, whole_number
from .._base.storage import is_same_file
from .._exact.numbers import number_text
from .._files.reading import file_content
from .._files.runs import is_bare_design
from .._files.writing import check_format, write_design
from .._model.design import Design
from .._model.ensemble import Ensemble
from .._model.model import Model
from .._phases.boundaries import boundaries
from .._phases.diagram import Diagram, diagram, positive_thetas
from .._phases.regions import PhaseMap
from .._phases.tracing import phase_map
from .._search.optimize import optimize
from .._search.optimum import Optimum
from .allowed import allowed_from, say_allowed
from .inputs import Inputs
from .models import (
    check_convention,
    model_from,
    model_options,
    model_without_theta,
    other_than_theta,
    sized,
)
from .notes import say, say_model, say_slip, say_weight_slip, size_note
from .proving import bound_report
from .report import (
    Report,
    bound_text,
    check_outputs,
    check_plot,
    design_data,
    outputs,
    plot_saves,
    progress,
)
from .sampling import is_sampled, samples_data

_DEFAULT_GRID, _MOST_PANELS = 30, 12


def run_optimize(options: argparse.Namespace) -> Report:
    check_outputs(options)
    _check_options(options)
    model = given = model_from(options) if options.theta else model_without_theta(options)
    if options.factors is not None:
        check_convention(options, whole_number(options.factors, "--factors", 1, MAX_FACTORS))
        model = sized(model, options.factors)
    inputs = Inputs(options)
    fixed, start = (path and inputs.design(path, model) for path in (options.fixed, options.start))
    candidates = inputs.candidates(model)
    first = fixed or start or candidates
    if is_sampled(options):
        model = inputs.sampled(given, first.dimension if first else options.factors)
    elif fixed or start:
        model = given  # Its default domain must not pass for one that was chosen.
    _check_fixed(options, fixed)
    for option, path in outputs(options).items():
        inputs.check_replaceable(path, option)
    dimension = first.dimension if first else model.dimension or 1
    names = (first.names if first else None) or model.names
    allowed = allowed_from(options, given.names or names, dimension, candidates)
    if allowed or not options.theta:
        model = model if model.dimension or fixed or start else sized(model, dimension)
        model = model.ordered(names).replace(names=names)
    if not options.theta:
        _keep_responses(options, dimension, names)
    held = f", of which {fixed.size} fixed" if fixed else ""
    say(options, f"search: {size_note(options.n, dimension, names)}{held}; seed {options.seed}")
    criterion = _criterion(options, model, dimension, names)
    say_allowed(options, allowed, dimension)
    best = optimize(
        criterion,
        options.n,
        digits=options.digits,
        start=start,
        fixed=fixed,
        method=options.method,
        starts=options.starts,
        seed=options.seed,
        n_jobs=options.n_jobs,
        progress=progress(options),
        certify=options.certify,
        hops=options.hops,
        seconds=options.seconds,
        **allowed,
    )
    saves = [functools.partial(write_design, best.design, options.output)] if options.output else []
    saves += [functools.partial(_write_added, best, options.added)] if options.added else []
    text, data = repr(best), optimum_data(best) if options.json else {}
    data |= samples_data(options, model)
    if isinstance(criterion, Ensemble):
        data["ensemble"] = {
            "criterion": "the geometric mean of the IMSPE over these draws of the unknown theta",
            "theta": [list(map(number_text, own.theta)) for own in criterion.models],
            "nugget": [number_text(own.nugget) for own in criterion.models],
        }
    if options.lower_bound and not best.interrupted:
        line, data["lower_bound"] = bound_report(best.design, model, best.value)
        text += f"\n{line}"
    return Report(text, data, [*saves, *figure_saves(options, best, model)], best.interrupted)


def _criterion(
    options: argparse.Namespace, model: Model, dimension: int, names: Names | None
) -> Model | Ensemble:
    """The model, or without --theta an ensemble like it. The notes say which."""
    called = factor_names(names, dimension)
    if options.theta:
        say_model(options, model.ordered(names), dimension, names)
        say_slip(options, model.ordered(names), called, options.n, is_search=True)
        return model
    ensemble = Ensemble.unknown(**other_than_theta(options, model, dimension))
    theta = f"unknown, so the IMSPE is a geometric mean over {len(ensemble)} draws of it"
    tiny = {} if options.nugget else {"nugget": "tiny"}
    say_model(options, ensemble.models[0], dimension, names, theta=theta, **tiny)
    say_weight_slip(options, model, called)
    return ensemble


def figure_saves(
    options: argparse.Namespace, best: Optimum, model: Model
) -> list[Callable[[], None]]:
    """With θ given, the dot diagram, which shows clusters. Otherwise every factor, if they fit."""
    is_matrix = not getattr(options, "theta", None) and 2 < best.design.dimension <= _MOST_PANELS
    draw = plot.scatter_matrix if is_matrix else plot.design
    return plot_saves(options, lambda: draw(best.design, model, fixed=best.fixed))


def _check_options(options: argparse.Namespace) -> None:
    if options.added and options.fixed and is_same_file(options.added, options.fixed):
        raise InputError(f"--added would replace {options.added}. Give it a file of its own.")
    if options.noise_column is not None and not (options.fixed or options.start):
        raise InputError("--noise-column is for --fixed or --start. New runs have the --nugget.")
    if not options.theta and options.convention:
        raise InputError("--convention says how to read --theta. Give that too, or drop it.")
    if not options.theta and options.method == "ccd":
        raise InputError("--method ccd is for one known θ. Give --theta, or drop it.")
    if not options.theta and options.lower_bound:
        raise InputError("--lower-bound is for one known θ. Give --theta, or drop it.")


def _keep_responses(options: argparse.Namespace, dimension: int, names: Names | None) -> None:
    """A first design's file is meant to be filled in, and the command may well be run again."""
    for option, path in (("--output", options.output), ("--added", options.added)):
        is_input = path and any(x and is_same_file(path, x) for x in (options.fixed, options.start))
        is_there = path and not is_input and Path(path).is_file()
        if is_there and not is_bare_design(file_content(path), dimension, names):
            raise InputError(
                f"{option} would replace {path}, which holds other columns than these factors, "
                "such as responses. Give it a new file."
            )


def _check_fixed(options: argparse.Namespace, fixed: Design | None) -> None:
    if fixed and options.output:
        check_format(fixed, options.output)
    if fixed and (fixed.size > options.n or (options.added and fixed.size == options.n)):
        raise InputError(
            f"-n counts the {fixed.size} fixed points too, so no run is added. To add {options.n}, "
            f"pass -n {fixed.size + options.n}."
        )


def _write_added(best: Optimum, path: str) -> None:
    if best.added is None:
        raise InputError(f"{path} was not written: no run was added.")
    write_design(best.added, path)


def optimum_data(best: Optimum) -> dict[str, Any]:
    return {
        "imspe": str(best.value),
        "design": design_data(best.design),
        "added": None if best.added is None else design_data(best.added),
        "coalesced": best.coalesced,
        "certified": best.certified,
        "radius": bound_text(best.radius),
        "reason": best.reason,
        "starts": str(best.starts),
        "hits": str(best.hits),
        "hops": str(best.hops),
        "minima": [{"imspe": str(m.value), "hits": str(m.hits)} for m in best.minima],
        "interrupted": best.interrupted,
    }


def run_phases(options: argparse.Namespace) -> Report:
    check_plot(options)
    if len(options.theta1) > 2:
        raise InputError("--theta1 takes one value, or LOW HIGH.")
    given = model_options(options)
    say(options, f"search: {size_note(options.n, 2, None)}; seed {options.seed}")
    say_model(options, Model([1, 1], **given), 2, None)
    given |= {"n": options.n, "seed": options.seed, "progress": progress(options)}
    count = whole_number(
        _DEFAULT_GRID if options.grid is None else options.grid, "--grid", 2, 10_000
    )

    def mapped() -> Diagram:
        grids = _grid(options.theta1, count, "--theta1"), _grid(options.theta2, count, "--theta2")
        return diagram(*grids, n_jobs=options.n_jobs, checkpoint=options.checkpoint, **given)

    is_grid = options.grid is not None or options.checkpoint is not None
    if options.digits is not None and (is_grid or len(options.theta1) == 2):
        raise InputError("--digits is for the boundaries at one --theta1.")
    if options.map:
        if is_grid or len(options.theta1) == 1:
            raise InputError("--map needs --theta1 LOW HIGH, and takes no --grid or --checkpoint.")
        traced = phase_map(options.theta1, options.theta2, n_jobs=options.n_jobs, **given)
        saves = plot_saves(options, lambda: plot.phase_plane(traced))
        return Report(repr(traced), _map_data(traced), saves)

    if len(options.theta1) == 1 and not is_grid:
        found = boundaries(options.theta1[0], options.theta2, digits=options.digits, **given)
        thetas = [f"{b.theta2:.{(options.digits or 15) - 1}e}" for b in found]
        data = [
            {"theta2": theta, "below": b.below, "above": b.above, "continuous": b.continuous}
            | ({} if tuple(b.names) == (b.below, b.above) else {"names": b.names})
            for theta, b in zip(thetas, found, strict=True)
        ]
        table = [
            (theta, *b.names, "continuous" if b.continuous else "jump")
            for theta, b in zip(thetas, found, strict=True)
        ]
        text = (
            text_table(table, ("theta2", "below", "above", "kind")) if found else "No boundaries."
        )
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


def _map_data(traced: PhaseMap) -> dict[str, Any]:
    def rows(points: np.ndarray) -> list[list[str]]:
        return [[f"{x:.6e}" for x in point] for point in points]

    curves = [
        {"left": c.left, "right": c.right, "continuous": c.continuous, "points": rows(c.points)}
        for c in traced.curves
    ]
    regions = [
        {"phase": r.phase, "outlines": list(map(rows, r.outlines))}
        for r in (*traced.regions, *traced.diagonal)
    ]
    return {"curves": curves, "regions": regions}


def _diagram_text(result: Diagram) -> str:
    rows = []
    for theta1, phases in zip(result.theta1, result.names, strict=True):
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
        "names": result.names.tolist(),
        "imspe": [[f"{value:.6e}" for value in row] for row in result.values],
        "designs": [list(map(design_data, row)) for row in result.designs],
    }
