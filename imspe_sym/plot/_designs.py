"""Where the points are, and what they leave unexplained."""

import collections
from typing import Any

import numpy as np

from .._model.design import Design, as_design
from .._model.display import shown
from .._model.errors import InputError
from .._model.limits import whole_number
from .._model.model import Model, as_model
from .._numeric.evaluate import variance
from ._style import (
    BLUE,
    COLOUR_MAP,
    GREY,
    LEGEND_ABOVE,
    VERMILION,
    Axes,
    Figure,
    axes,
    factor_label,
    figure_of,
)

# A cluster's members are drawn this far from its centre, in half widths of the domain.
_EXAGGERATION = 0.05
_CLUSTER_NAMES = {2: "twins", 3: "triplet", 4: "quadruplet"}


def design(
    design: Any, model: Any = None, *, factors: tuple[int, int] = (0, 1), ax: Axes = None
) -> Figure:
    """A dot diagram. Clusters are drawn with their separation exaggerated and directions marked.

    `model` supplies the domain. `factors` chooses the two to show, counted from 0.
    """
    design = as_design(design)
    box = _box(design, model)
    if design.dimension == 1:
        ax = axes(ax, (5.2, 1.7))
        ax.axhline(0, color=GREY, linewidth=0.8, zorder=0)
        ax.set(yticks=[], ylim=(-1, 1))
    else:
        ax = axes(ax, (4.3, 4.3))
    draw_design(ax, design, box, _checked_factors(factors, design))
    if design.clusters:
        ax.legend(**LEGEND_ABOVE)
    return figure_of(ax)


def variance_map(design: Any, model: Any, *, resolution: int = 61, ax: Axes = None) -> Figure:
    """The prediction variance over the domain, in one or two factors. Its mean is the IMSPE."""
    design, resolution = as_design(design), whole_number(resolution, "resolution", 3, 2000)
    if design.dimension > 2:
        raise InputError(
            "variance_map shows one or two factors. For a slice of more, use variance()."
        )
    box = _box(design, as_model(model))
    if design.dimension == 1:
        x = np.linspace(box[0, 0], box[0, 1], 5 * resolution)
        ax = axes(ax)
        ax.plot(x, variance(design, model, x, digits=4).astype(float), color=GREY)
        ax.set_ylabel("prediction variance")
        draw_design(ax, design, box, (0,))
        return figure_of(ax)
    x, y = np.meshgrid(*(np.linspace(low, high, resolution) for low, high in box))
    values = variance(design, model, np.c_[x.ravel(), y.ravel()], digits=4).astype(float)
    logarithm = np.log10(np.maximum(values, values.max() * 1e-4 + 1e-300)).reshape(x.shape)
    ax = axes(ax, (5.4, 4.1))
    image = ax.contourf(x, y, logarithm, levels=16, cmap=COLOUR_MAP)
    ax.figure.colorbar(image, ax=ax, label=r"$\log_{10}$ prediction variance")
    draw_design(ax, design, box, (0, 1), colour="white")
    return figure_of(ax)


def draw_design(
    ax: Axes, design: Design, box: np.ndarray, factors: tuple[int, ...], colour: str = BLUE
) -> None:
    half = np.ptp(box, axis=1) / 2

    def projected(points: Any) -> np.ndarray:
        seen = np.array(points, dtype=float)[:, factors]
        return seen if len(factors) == 2 else np.c_[seen, np.zeros(len(seen))]

    dots = {"edgecolors": "black", "linewidths": 0.6, "zorder": 4, "clip_on": False}
    if design.points:
        ax.scatter(*projected(design.points).T, s=48, color=colour, label="lone points", **dots)
        for place, count in collections.Counter(map(tuple, projected(design.points))).items():
            if count > 1:
                ax.annotate(f"×{count}", place, xytext=(5, 5), textcoords="offset points")
    for number, cluster in enumerate(design.clusters):
        offsets = np.array(cluster.offsets, dtype=float)
        offsets -= offsets.mean(axis=0)
        size = _EXAGGERATION * (1 if cluster.size == 2 else 2)
        offsets *= size / np.linalg.norm(offsets / half, axis=1).max()
        center = np.array(cluster.center, dtype=float)
        for tip in projected(center + (3.2 if cluster.size == 2 else 1.8) * offsets):
            ax.plot(*np.c_[projected([center])[0], tip], color=VERMILION, linewidth=1.2, zorder=3)
        name = (
            _CLUSTER_NAMES.get(cluster.size, "cluster") if len(design.clusters) == 1 else "clusters"
        )
        label = None if number else f"{name} (gap exaggerated)"
        ax.scatter(
            *projected(center + offsets).T, s=30, marker="D", color=VERMILION, label=label, **dots
        )
    ax.set(xlim=box[factors[0]], xlabel=factor_label(factors[0]))
    ax.locator_params(nbins=5)
    if len(factors) == 2:
        ax.set(ylim=box[factors[1]], ylabel=factor_label(factors[1]), box_aspect=1)


def domain_box(model: Model, dimension: int) -> np.ndarray:
    return np.array([factor[2:] for factor in model.factors(dimension)], dtype=float)


def _box(design: Design, model: Any) -> np.ndarray:
    if design.symbols:
        raise InputError("A design with symbols cannot be drawn. Give them values.")
    if model is not None:
        return domain_box(as_model(model), design.dimension)
    centers = np.array(design.centers, dtype=float)
    return np.c_[np.minimum(centers.min(axis=0), -1), np.maximum(centers.max(axis=0), 1)]


def _checked_factors(factors: Any, design: Design) -> tuple[int, ...]:
    if design.dimension == 1:
        return (0,)
    if len(factors) != 2:
        raise InputError(f"factors must be a pair such as (0, 1), not {shown(factors)}.")
    return tuple(whole_number(k, "a factor", 0, design.dimension - 1) for k in factors)
