"""The phases' colours, and their dot diagrams."""

import itertools
import math
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from .._base.display import shown
from .._base.errors import InputError
from .._base.extras import require
from ._designs import domain_box, draw_design
from ._style import GREY, Axes, Figure, axes, figure_of, number_label

if TYPE_CHECKING:
    from .._phases.regions import PhaseMap, Region

# The paper's hues, light enough to carry lines, and two more for the phases that it lacks.
_COLOURS = {
    "line": "#C9A9DD",
    "twin": "#6FB1E6",
    "rhombus": "#9BD8B0",
    "quadruplet": "#E0619B",
    "parallelogram": "#F3A552",
    "rectangle": "#F8EC6B",
    "square": "#D7191C",
    "other": "#BBBBBB",
}
# Paul Tol's light and muted colours, for the phases of other n.
_PALETTE = (
    *("#77AADD", "#EE8866", "#EEDD88", "#FFAABB", "#99DDFF", "#44BB99", "#BBCC33", "#AAAA00"),
    *("#DDDDDD", "#CC6677", "#AA4499", "#117733", "#882255", "#332288"),
)


def phase_colours(names: Iterable[str]) -> dict[str, str]:
    present = set(names)
    known = {name: colour for name, colour in _COLOURS.items() if name in present}
    return known | dict(zip(sorted(present - set(known)), itertools.cycle(_PALETTE)))


def examples(phase_map: "PhaseMap") -> list["Region"]:
    """One region for each phase, in the order of the colours."""
    first = {r.phase: r for r in (*phase_map.regions, *phase_map.diagonal)[::-1]}
    return [first[name] for name in phase_colours(first)]


def phase_designs(phase_map: "PhaseMap", *, ax: Axes = None) -> Figure:
    """A dot diagram for each phase of a map, at a θ where its shape is clearest."""
    if not hasattr(phase_map, "regions"):
        raise InputError(f"{shown(phase_map)} is not a PhaseMap. Make one with phases.phase_map.")
    regions = examples(phase_map)
    rows = math.ceil(len(regions) / 4)
    columns = math.ceil(len(regions) / rows)
    ax = axes(ax, (2.3 * columns, 2.75 * rows))
    ax.set_axis_off()
    box = domain_box(phase_map.model, 2)
    for i, region in enumerate(regions):
        row, column = divmod(i, columns)
        left, bottom = (column + 0.2) / columns, (rows - row - 0.87) / rows
        panel = ax.inset_axes([left, bottom, 0.76 / columns, 0.68 / rows])
        _outline(panel, region)
        if region.phase == "rectangle":
            _square_within(panel, _corners(region))
        draw_design(panel, region.design, box, (0, 1), zoom=1.6)
        theta = ",\\ ".join(map(number_label, region.theta))
        panel.set_title(_caption(region), fontsize="medium", pad=18)
        above = {"xycoords": "axes fraction", "xytext": (0, 5), "textcoords": "offset points"}
        panel.annotate(rf"$\theta = ({theta})$", (0.5, 1), ha="center", fontsize="small", **above)
        panel.locator_params(nbins=2)
        panel.tick_params(labelsize="small")
        panel.xaxis.labelpad = panel.yaxis.labelpad = 0
        if column:
            panel.set_ylabel("")
    return figure_of(ax)


def draw_key(ax: Axes, phase_map: "PhaseMap", colours: dict[str, str]) -> None:
    """To the right of the axes, each phase's name beside its dot diagram on its colour."""
    regions, box = examples(phase_map), domain_box(phase_map.model, 2)
    areas = {region.phase for region in phase_map.regions}
    pitch = 1 / max(len(regions), 7)
    for i, region in enumerate(regions):
        key = ax.inset_axes([1.03, 1 - (i + 0.86) * pitch, 0.86 * pitch, 0.86 * pitch])
        _outline(key, region)
        draw_design(key, region.design, box, (0, 1), colour="black", zoom=3.2)
        key.set(xticks=[], yticks=[], xlabel="", ylabel="", anchor="W")
        key.set(xlim=_widened(box[0]), ylim=_widened(box[1]))
        if region.phase in areas:
            key.set_facecolor(colours[region.phase])
        else:
            key.spines[:].set(color=colours[region.phase], linestyle=(0, (3, 1.5)), linewidth=1.5)
        name = _caption(region).replace(", sides ", "\n")
        key.text(1.12, 0.5, name, transform=key.transAxes, va="center", fontsize="small")


def _widened(ends: np.ndarray) -> np.ndarray:
    return ends.mean() + 1.15 * (ends - ends.mean())


def _outline(ax: Axes, region: "Region") -> None:
    """Four sites are joined, so that the eye sees their figure."""
    if region.design.size == 4 and len(region.design.points) == 4:
        polygon = require("matplotlib.patches", "plot").Polygon
        ax.add_patch(polygon(_corners(region), fill=False, edgecolor=GREY, linewidth=0.7))


def _square_within(ax: Axes, corners: np.ndarray) -> None:
    """Optimal rectangles are nearly square, so a true square is drawn to compare them with."""
    middle = corners.mean(axis=0)
    square = corners.min(axis=0) + np.ptp(corners, axis=0).min() * (corners > middle)
    polygon = require("matplotlib.patches", "plot").Polygon
    ax.add_patch(polygon(corners, facecolor="#E0C400", linewidth=0, zorder=0.4))
    ax.add_patch(polygon(square, facecolor="#F2F2F2", linewidth=0, zorder=0.5))
    ax.text(*middle, "grey:\na square", ha="center", va="center", fontsize="x-small")


def _corners(region: "Region") -> np.ndarray:
    points = np.array(region.design.points, dtype=float)
    x, y = (points - points.mean(axis=0)).T
    return points[np.arctan2(y, x).argsort()]


def _caption(region: "Region") -> str:
    if region.phase != "rectangle":
        return textwrap.fill(region.phase, 26)
    a, b, c, _ = _corners(region)
    short, long = sorted([math.dist(a, b), math.dist(b, c)])
    return f"rectangle, sides {long / short:.2f} : 1"
