"""Phase diagrams and the tornado plot."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._model.extras import require
from ._style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    SKY,
    VERMILION,
    YELLOW,
    Axes,
    Figure,
    axes,
    figure_of,
)

if TYPE_CHECKING:
    from .._phases.census import Census
    from .._phases.diagram import Diagram

_PHASE_COLOURS = {
    "line": PINK,
    "twin": BLUE,
    "rhombus": GREEN,
    "parallelogram": ORANGE,
    "rectangle": YELLOW,
    "square": VERMILION,
    "other": GREY,
}
_MARKERS = "oD^vsP*X<>ph"
_BESIDE = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "frameon": False, "fontsize": "small"}


def phase_curves(diagram: "Diagram", *, ax: Axes = None) -> Figure:
    """The optimal IMSPE against θ2, one curve for each θ1, with the phases marked."""
    ax = axes(ax, (5.4 + _legend_width(diagram), 4.3))
    order = np.argsort(diagram.theta2)
    every = max(1, len(diagram.theta1) // 6)
    for i, (theta1, values) in enumerate(zip(diagram.theta1, diagram.values, strict=True)):
        ax.plot(diagram.theta2[order], values[order], color="black", linewidth=0.4, zorder=1)
        if i % every == 0:
            place = diagram.theta2[order[0]], values[order[0]]
            ax.annotate(
                rf"$\theta_1$ = {theta1:.3g}",
                place,
                xytext=(-5, 0),
                textcoords="offset points",
                ha="right",
                va="center",
                fontsize="x-small",
            )
    theta2 = np.broadcast_to(diagram.theta2, diagram.values.shape)
    size = 26 if diagram.values.size < 300 else 11
    for (name, colour), marker in zip(_colours(diagram).items(), itertools.cycle(_MARKERS)):
        cells = diagram.phases == name
        ax.scatter(
            theta2[cells],
            diagram.values[cells],
            s=size,
            color=colour,
            marker=marker,
            label=name,
            edgecolors="black",
            linewidths=0.2,
        )
    ax.set(xscale="log", yscale="log", xlabel=r"$\theta_2$", ylabel="optimal IMSPE")
    low, high = ax.get_xlim()
    ax.set_xlim(low * (low / high) ** 0.24, high)
    ax.legend(**_BESIDE)
    return figure_of(ax)


def phase_plane(diagram: "Diagram", *, ax: Axes = None) -> Figure:
    """The phases in the (θ1, θ2) plane."""
    ax, colours = axes(ax, (5.0 + _legend_width(diagram), 4.3)), _colours(diagram)
    to_rgb = require("matplotlib.colors", "plot").to_rgb
    patch = require("matplotlib.patches", "plot").Patch
    rows, columns = np.argsort(diagram.theta1), np.argsort(diagram.theta2)
    image = np.array([[to_rgb(colours[diagram.phases[i, j]]) for i in rows] for j in columns])
    ax.pcolormesh(_edges(diagram.theta1[rows]), _edges(diagram.theta2[columns]), image)
    ax.set(xscale="log", yscale="log", xlabel=r"$\theta_1$", ylabel=r"$\theta_2$", box_aspect=1)
    ax.legend(handles=[patch(color=c, label=name) for name, c in colours.items()], **_BESIDE)
    return figure_of(ax)


def tornado(census: "Census", *, ax: Axes = None) -> Figure:
    """Each random design's excess over the reference, against its spread in x1."""
    ax, excess = axes(ax), census.values - float(census.reference)
    size = 0.8 if len(excess) > 50_000 else 2.5
    for sign, colour, label in ((1, GREY, "worse"), (-1, VERMILION, "better")):
        chosen = sign * excess > 0
        ax.plot(
            census.spreads[chosen],
            np.log10(sign * excess[chosen]),
            ".",
            color=colour,
            markersize=size,
            markeredgewidth=0,
            rasterized=True,
            label=f"{label} than the reference: {chosen.sum():,}",
        )
    ax.set(
        xlabel="largest half distance in $x_1$ between two points",
        ylabel=r"$\log_{10}\,|\mathrm{IMSPE} - \mathrm{IMSPE}_0|$",
    )
    ax.legend(loc="lower left", frameon=False, markerscale=8 / size, fontsize="small")
    return figure_of(ax)


def _legend_width(diagram: "Diagram") -> float:
    """In inches."""
    return 0.07 * max(map(len, diagram.phases.flat))


def _colours(diagram: "Diagram") -> dict[str, str]:
    present = set(diagram.phases.ravel().tolist())
    if present <= set(_PHASE_COLOURS):
        return {name: colour for name, colour in _PHASE_COLOURS.items() if name in present}
    palette = [BLUE, ORANGE, GREEN, PINK, SKY, VERMILION, YELLOW, GREY]
    # Paul Tol's muted colours, for diagrams with more phases than that.
    palette += ["#332288", "#882255", "#999933", "#44AA99", "#DDCC77", "#117733", "#000000"]
    return dict(zip(sorted(present), itertools.cycle(palette)))


def _edges(centers: Sequence[float] | np.ndarray) -> np.ndarray:
    logs = np.log(centers)
    steps = np.diff(logs) if len(logs) > 1 else np.array([1.0])
    return np.exp(
        np.r_[logs[0] - steps[0] / 2, (logs[1:] + logs[:-1]) / 2, logs[-1] + steps[-1] / 2]
    )
