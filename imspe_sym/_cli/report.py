"""What a subcommand hands back, and the files that go with it."""

import argparse
import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import mpmath

from .._base.errors import InputError
from .._base.extras import require
from .._base.storage import check_distinct, check_writable, write_atomically
from .._exact.numbers import number_text
from .._model.design import Design

_FIGURE_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg")


class Report(NamedTuple):
    text: str
    data: dict[str, Any]
    saves: Sequence[Callable[[], None]] = ()
    interrupted: bool = False
    failed: bool = False


def check_plot(options: argparse.Namespace) -> None:
    """Refuse an impossible --plot before the work starts."""
    if options.plot:
        if _format(options.plot) not in _FIGURE_FORMATS:
            raise InputError(f"Cannot save {options.plot}. End it in {', '.join(_FIGURE_FORMATS)}.")
        check_writable(options.plot)
        require("matplotlib", "plot").use("Agg")


def outputs(options: argparse.Namespace) -> dict[str, str]:
    """The files that a search was asked to write, by option."""
    paths = {"--output": options.output, "--added": options.added, "--plot": options.plot}
    return {option: path for option, path in paths.items() if path}


def check_outputs(options: argparse.Namespace) -> None:
    check_plot(options)
    for path in outputs(options).values():
        check_writable(path)
    check_distinct(outputs(options))


def plot_saves(options: argparse.Namespace, draw: Callable[[], Any]) -> list[Callable[[], None]]:
    def save() -> None:
        buffer = io.BytesIO()
        draw().savefig(buffer, format=_format(options.plot), dpi=200, bbox_inches="tight")
        write_atomically(options.plot, buffer.getvalue())

    return [save] if options.plot else []


def design_data(design: Design) -> dict[str, Any]:
    def rows(points: Sequence[Sequence[Any]]) -> list[list[str]]:
        return [list(map(number_text, point)) for point in points]

    clusters = [
        {"center": rows([c.center])[0], "offsets": rows(c.offsets)}
        | ({"higher": list(map(rows, c.higher))} if c.higher else {})
        for c in design.clusters
    ]
    names = {"names": design.names} if design.names else {}
    return {"points": rows(design.points), "clusters": clusters} | names | noise_data(design)


def noise_data(design: Design) -> dict[str, Any]:
    """One variance for each lone point, and then for each member of the clusters."""
    return {"noise": list(map(number_text, design.noise))} if design.noise else {}


def progress(options: argparse.Namespace) -> bool | None:
    return False if options.quiet else None


def bound_text(radius: Any) -> str | None:
    """Two digits, never below the bound."""
    return None if radius is None else mpmath.nstr(radius * 1.06, 2)


def _format(path: str) -> str:
    return Path(path).suffix.lstrip(".").lower()
