"""How the IMSPE changes as one pair turns and separates.

The pair is the design's first twin pair, or else its two closest points.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._model.design import Design, as_design
from .._model.errors import InputError
from .._model.limits import whole_number
from .._model.pair import Pair
from .._numeric.evaluate import imspe
from .._numeric.naive import float64_imspe
from .._symbolic.expression import series
from ._designs import domain_box, draw_design
from ._style import (
    BLUE,
    COLOUR_MAP,
    GREEN,
    GREY,
    LEGEND_ABOVE,
    ORANGE,
    VERMILION,
    Axes,
    Figure,
    axes,
    figure_of,
    scientific_ticks,
)


def angle(design: Any, model: Any, *, ax: Axes = None) -> Figure:
    """The twin limit against the twins' angle in the (x1, x2) plane, and the merged design."""
    pair = _planar_pair(design)
    degrees = angle_grid(model, pair, 90)
    limits = pair_values([pair.at(unit_direction(pair, np.radians(d)), 0) for d in degrees], model)
    ax = axes(ax)
    draw_angle_curve(ax, degrees, limits, merged_value(pair, model))
    own = np.degrees(np.arctan2(pair.direction[1], pair.direction[0])) % 180
    ax.plot(
        own, pair_values([design], model), "D", color=VERMILION, label="this design", clip_on=False
    )
    ax.legend(**LEGEND_ABOVE)
    return figure_of(ax)


def parabolas(design: Any, model: Any, *, reach: float | None = None, ax: Axes = None) -> Figure:
    """The change of the IMSPE as the twins separate along each axis, with its series up to h².

    Each of two directions has its own vertical scale. `reach` is the largest h.
    """
    pair, ax = Pair.of(design), axes(ax, (5.8, 3.9))
    dimension = len(pair.center)
    own = int(np.abs(pair.direction).argmax())
    directions = [own, *(k for k in range(dimension) if k != own)][:2]
    reach = _reach(reach, 0.12 * pair.room(model)[directions].min())
    handles: list[Any] = []
    for k, colour, marker in zip(directions, (BLUE, VERMILION), "os", strict=False):
        side, unit = ax.twinx() if handles else ax, np.eye(dimension)[k]
        terms = series(pair.at(unit, 0), model)
        limit = imspe(pair.at(unit, 0), model)
        h, dots = np.linspace(-reach, reach, 101), np.linspace(-reach, reach, 13)
        side.plot(h, float(terms[1]) * abs(h) + float(terms[2]) * h**2, color=colour, linewidth=1)
        changes = [float(imspe(pair.at(unit, x), model) - limit) for x in dots]
        label = f"along $x_{{{k + 1}}}$, limit {float(limit):.6g}"
        handles += side.plot(dots, changes, marker, color=colour, markersize=4.5, label=label)
        side.set_ylabel(f"IMSPE − limit, along $x_{{{k + 1}}}$", color=colour)
        side.tick_params(axis="y", colors=colour)
        scientific_ticks(side)
    ax.set_xlabel("half separation $h$ (dots: computed; lines: series)")
    ax.legend(
        handles=handles,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        frameon=False,
        fontsize="small",
    )
    return figure_of(ax)


def surface(design: Any, model: Any, *, reach: float | None = None, ax: Axes = None) -> Figure:
    """The IMSPE over one twin's position, with its essential discontinuity and the merged value.

    `ax` must be a 3D axes. `reach` is the largest h.
    """
    pair = _planar_pair(design)
    if ax is not None and ax.name != "3d":
        raise InputError("surface needs 3D axes. Make them with add_subplot(projection='3d').")
    radii = np.linspace(0, _reach(reach, 0.3 * pair.room(model)[:2].min()), 7)
    angles = np.linspace(0, np.pi, 41)
    designs = [pair.at(unit_direction(pair, phi), h) for phi in angles for h in radii]
    values = pair_values(designs, model).reshape(len(angles), -1)
    angles, values = np.r_[angles, angles[1:] + np.pi], np.vstack([values, values[1:]])
    merged = merged_value(pair, model)
    power = int(np.floor(np.log10(values.max())))
    values /= 10.0**power

    ax = axes(ax, (5.6, 4.6), projection="3d")
    ax.computed_zorder = False
    x, y = np.outer(np.cos(angles), radii), np.outer(np.sin(angles), radii)
    ax.plot_surface(
        x, y, values, cmap=COLOUR_MAP, rstride=1, cstride=1, edgecolor="black", linewidth=0.1
    )
    limits = [values[:, 0].min(), values[:, 0].max()]
    ax.plot([0, 0], [0, 0], limits, color="black", linewidth=2, label="twin limits, by direction")
    if merged is not None:
        ax.plot([0, 0], [0, 0], [limits[1], merged / 10.0**power], ":", color=GREY)
        ax.plot(
            [0], [0], [merged / 10.0**power], "o", color=VERMILION, label="merged into one point"
        )
    ax.set(xlabel=r"$\delta_1$", ylabel=r"$\delta_2$", zlabel=f"IMSPE / $10^{{{power}}}$")
    ax.locator_params(nbins=4)
    ax.view_init(elev=24, azim=-62)
    ax.set_box_aspect(None, zoom=0.9)
    ax.legend(loc="upper left", frameon=False, fontsize="small")
    return figure_of(ax)


def hue(design: Any, model: Any, *, resolution: int = 101, ax: Axes = None) -> Figure:
    """The excess over the lowest IMSPE, by colour, as one twin moves and the other mirrors it."""
    pair, half = _planar_pair(design), whole_number(resolution, "resolution", 3, 2000) // 2
    room = pair.room(model)
    _reach(None, room[:2].min())
    x, y = (np.arange(-half, half + 1) / half * room[k] for k in range(2))
    steps = np.zeros((len(y), len(x), len(room)))
    steps[..., 0], steps[..., 1] = np.meshgrid(x, y)
    # The second half mirrors the first, and the middle is the limit along the pair's direction.
    first = _separated(pair, steps.reshape(-1, len(room))[: steps[..., 0].size // 2], model)
    values = np.r_[first, pair_values([pair.at(pair.direction, 0)], model), first[::-1]]
    excess = (values - np.nanmin(values)).reshape(len(y), len(x))
    floor = np.min(excess[excess > 0], initial=np.nanmax(values))

    ax = axes(ax, (5.4, 4.1))
    image = ax.pcolormesh(
        x + float(pair.center[0]),
        y + float(pair.center[1]),
        np.log10(np.maximum(excess, floor)),
        cmap=COLOUR_MAP,
        rasterized=True,
    )
    ax.figure.colorbar(image, ax=ax, label=r"$\log_{10}(\mathrm{IMSPE} - \mathrm{IMSPE}_{\min})$")
    if pair.others:
        draw_design(ax, Design(pair.others), domain_box(model, len(room)), (0, 1), colour="white")
    ax.set(xlabel="$x_1$ of one twin", ylabel="$x_2$ of one twin", box_aspect=1)
    return figure_of(ax)


def float_error(design: Any, model: Any, *, ax: Axes = None) -> Figure:
    """The textbook float64 result against the true IMSPE as the twins close."""
    pair = Pair.of(design)
    steps = _reach(None, pair.reach(model, pair.direction)) * np.geomspace(1e-9, 0.3, 69)
    designs = [pair.at(pair.direction, h) for h in steps]
    true = pair_values(designs, model)
    naive = np.array([float64_imspe(d, model) for d in designs])
    top = 2.2 * true.max()
    lost = ~((naive > 0) & (naive < top))

    ax = axes(ax)
    ax.plot(steps, true, color=BLUE, label="true value")
    ax.plot(steps[~lost], naive[~lost], "o", color=ORANGE, markersize=3.5, label="float64")
    off = np.where(naive[lost] <= 0, 0, top)
    ax.plot(
        steps[lost],
        off,
        "x",
        color=VERMILION,
        markersize=4,
        clip_on=False,
        label="float64, off the scale or singular",
    )
    ax.set(xscale="log", ylim=(0, top), xlabel="half separation $h$", ylabel="IMSPE")
    scientific_ticks(ax)
    ax.legend(frameon=False, loc="upper right", bbox_to_anchor=(1, 0.97), fontsize="small")
    return figure_of(ax)


def angle_grid(model: Any, pair: Pair, count: int) -> np.ndarray:
    """Degrees from 0 to 180: even steps, and even steps once the factors are scaled by √θ."""
    first, second = (float(f.theta) for f in model.factors(len(pair.center))[:2])
    even = np.linspace(0, np.pi, count + 1)
    scaled = np.arctan2(np.sin(even) * np.sqrt(first or 1), np.cos(even) * np.sqrt(second or 1))
    return np.unique(np.degrees(np.r_[even, scaled]).round(6))


def draw_angle_curve(
    ax: Axes, degrees: np.ndarray, limits: np.ndarray, merged: float | None
) -> None:
    ax.plot(degrees, limits, color=BLUE, label="twin limit")
    if merged is not None:
        ax.axhline(merged, color=GREEN, linestyle="--", label="one point")
    ax.set(
        xlim=(0, 180),
        xticks=range(0, 181, 45),
        xlabel="angle to the $x_1$ axis (degrees)",
        ylabel="IMSPE",
    )
    scientific_ticks(ax)


def merged_value(pair: Pair, model: Any) -> float | None:
    """None if one point in place of the pair cannot determine the trend."""
    try:
        return float(imspe(pair.merged(), model, 8))
    except InputError:
        return None


def _planar_pair(design: Any) -> Pair:
    if as_design(design).dimension < 2:
        raise InputError("This figure turns a twin, which needs at least two factors.")
    return Pair.of(design)


def unit_direction(pair: Pair, phi: float) -> np.ndarray:
    return np.r_[np.cos(phi), np.sin(phi), np.zeros(len(pair.center) - 2)].round(12)


def _reach(given: float | None, default: float) -> float:
    if given is None and default <= 0:
        raise InputError(
            "The pair is on the boundary, so it cannot be pulled apart. Move it inside."
        )
    if given is not None and not given > 0:
        raise InputError(f"reach must be positive, not {given}.")
    return default if given is None else given


def pair_values(designs: Sequence[Any], model: Any) -> np.ndarray:
    """NaN where a design has no IMSPE, as when a twin lands on another point."""
    values, errors = np.full(len(designs), np.nan), []
    for i, design in enumerate(designs):
        try:
            values[i] = imspe(design, model, 14)
        except InputError as error:
            errors.append(error)
    if len(errors) == len(designs):
        raise errors[0]
    return values


def _separated(pair: Pair, steps: np.ndarray, model: Any) -> np.ndarray:
    """The IMSPE with the pair at its centre ± each step."""
    if all(isinstance(item, tuple) for item in pair.others):
        from .._numeric.batch import imspe_batch

        center = np.array(pair.center, dtype=float)
        others = np.array(pair.others, dtype=float).reshape(1, -1, len(center))
        moving = np.stack([center + steps, center - steps], axis=1)
        try:
            return imspe_batch(np.hstack([others.repeat(len(steps), axis=0), moving]), model, 1e-14)
        except InputError:
            pass
    return pair_values([pair.at(step, 1) for step in steps], model)
