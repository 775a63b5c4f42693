"""The subcommand reproduce: the papers' optima from random starts, beside the printed ones."""

import argparse
import functools
import itertools
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

import sympy as sp

from .. import plot
from .._model.design import Design
from .._model.display import text_table
from .._model.errors import InputError
from .._model.examples import example
from .._model.kernels import kernel_label
from .._model.limits import checked_digits
from .._model.model import Model
from .._model.numbers import exact, number_text
from .._phases.boundaries import hickernell
from .._search.optimize import optimize
from .._search.optimum import Optimum
from .._search.parallel import progress_bar
from .._search.space import rounded
from ..plot._style import axes
from .options import REPRODUCIBLE
from .published import FIGURES, MISPRINTS, TABLES
from .report import Report, check_plot, plot_saves
from .searching import optimum_data

_TITLES = {
    "table1": "Part Ia, Table 1",
    "table2": "Part Ia, Table 2",
    "table3": "Part Ia, Table 3",
    "matern52": "Matern 5/2, which Part Ia does not tabulate",
    "fig1": "Twin points, Fig. 1",
    "fig5": "Twin points, Fig. 5",
    "hickernell": "Hickernell's transition",
}
_HEADER = ("", "found", "published", "digits that agree")


class Case(NamedTuple):
    part: str
    model: Model
    n: int
    imspe: str | None = None
    design: Design | None = None


class Line(NamedTuple):
    name: str
    found: str
    published: str = ""
    agreement: str = ""


def run_reproduce(options: argparse.Namespace) -> Report:
    check_plot(options)
    digits, parts = checked_digits(options.digits), options.parts or REPRODUCIBLE
    if unknown := set(parts) - set(REPRODUCIBLE):
        raise InputError(
            f"There is no part {min(unknown)!r}. Choose from {', '.join(REPRODUCIBLE)}."
        )
    cases = [case for case in _cases() if case.part in parts]
    tables: list[tuple[str, list[Line]]] = []
    results, optima = [], []
    with progress_bar(len(cases), "design", None) as bar:
        for case in cases:
            best = optimize(
                case.model,
                case.n,
                digits=digits,
                seed=options.seed,
                n_jobs=options.n_jobs,
                progress=False,
            )
            lines = _compared(case, best, digits)
            kernel, theta = (
                kernel_label(case.model.kernels(1)[0]),
                list(map(number_text, case.model.theta)),
            )
            proof = "certified" if best.certified else "not certified"
            outcome = f"({proof}; {best.hits} of {best.starts} starts)"
            title = f"{_TITLES[case.part]}: {kernel}, theta = {', '.join(theta)} {outcome}"
            tables.append((title, lines))
            setting = {"part": case.part, "kernel": kernel, "theta": theta}
            results.append(
                setting | optimum_data(best) | {"comparison": [line._asdict() for line in lines]}
            )
            optima.append((case, best))
            bar.update()
    data: dict[str, Any] = {"results": results}
    if "hickernell" in parts:
        data["hickernell"] = f"{hickernell():.15g}"
        tables.append((_TITLES["hickernell"], [Line("theta", data["hickernell"])]))
    blocks = (
        _latex(*t) if options.latex else f"{t[0]}\n{text_table(t[1], _HEADER)}" for t in tables
    )
    return Report("\n\n".join(blocks), data, plot_saves(options, lambda: _figure(optima)))


def agreeing_digits(found: sp.Expr, printed: str) -> int:
    """How many of a printed number's significant digits hold, to within one in the last place."""
    number, error = Decimal(printed), abs(found - exact(printed))
    places = range(1, len(number.as_tuple().digits) + 1)
    return sum(bool(error <= sp.Integer(10) ** (number.adjusted() + 1 - n)) for n in places)


def _cases() -> Iterator[Case]:
    for table, kernel, theta, value, points in TABLES:
        yield Case(f"table{table}", Model(theta, kernel), len(points), value, Design(points))
    for theta in ("10", "1", "0.1"):
        yield Case("matern52", Model(theta, "matern52"), 2)
    for part, (name, value) in FIGURES.items():
        design, model = example(name)
        yield Case(part, model, design.size, value, design)


def _compared(case: Case, best: Optimum, digits: int) -> list[Line]:
    def line(name: str, found: Any, printed: str | None, note: str = "") -> Line:
        number = exact(found)
        text = (
            str(found)
            if name == "IMSPE"
            else number_text(rounded(number, abs(float(number)) or 1, digits))
        )
        if printed is None:
            return Line(name, text)
        count = (
            str(agreeing_digits(number, printed))
            if exact(printed)
            else "all"
            if number == 0
            else "0"
        )
        return Line(name, text, printed, count + note)

    printed = MISPRINTS.get(case.imspe or "", case.imspe)
    lines = [
        line("IMSPE", best.value, printed, "" if printed == case.imspe else " (misprint corrected)")
    ]
    design = best.design
    centers, partners = _aligned(design, case.design)
    for i, (center, partner) in enumerate(zip(centers, partners, strict=True)):
        name = f"point {i + 1}" if i < len(design.points) else "twins"
        for k, x in enumerate(center):
            lines.append(line(f"{name} x{k + 1}", x, partner and number_text(partner[k])))
    for cluster, theirs in zip(
        design.clusters, case.design.clusters if case.design else (), strict=False
    ):
        found, published = (
            ", ".join(f"{float(x):g}" for x in c.offsets[0]) for c in (cluster, theirs)
        )
        lines.append(Line("twins along", found, published))
    return lines


def _aligned(design: Design, printed: Design | None) -> tuple[list[Any], list[Any]]:
    """The design's mirror image that is closest to the printed one, and each site's partner."""
    if printed is None:
        return list(design.centers), [None] * len(design.centers)

    def distance(a: Any, b: Any) -> float:
        return sum(float(x - y) ** 2 for x, y in zip(a, b, strict=True))

    images = [
        [tuple(s * x for s, x in zip(signs, center, strict=True)) for center in design.centers]
        for signs in itertools.product((1, -1), repeat=design.dimension)
    ]
    image = min(
        images,
        key=lambda sites: round(
            sum(min(distance(a, b) for b in printed.centers) for a in sites), 9
        ),
    )
    return image, [min(printed.centers, key=functools.partial(distance, a)) for a in image]


def _latex(title: str, lines: list[Line]) -> str:
    title = title.replace("theta", r"$\theta$").replace("Matern", r"Mat\'ern")
    rows = [" & ".join(line).replace("-", "$-$") + r" \\" for line in lines]
    return "\n".join(
        [
            r"\begin{center}\scriptsize",
            r"\begin{tabular}{llll}",
            rf"\multicolumn{{4}}{{l}}{{\textbf{{{title}}}}} \\ \hline",
            " & ".join(_HEADER) + r" \\ \hline",
            *rows,
            r"\end{tabular}",
            r"\end{center}",
        ]
    )


def _figure(optima: list[tuple[Case, Optimum]]) -> Any:
    if not optima:
        raise InputError("There is no design to plot. Add a part such as fig5.")
    shown = [pair for pair in optima if pair[1].design.dimension == 2] or optima[-1:]
    figure = axes(None, (4.3 * len(shown), 4.5)).figure
    figure.clear()
    for ax, (case, best) in zip(
        figure.subplots(1, len(shown), squeeze=False)[0], shown, strict=True
    ):
        plot.design(best.design, case.model, ax=ax)
        ax.set_title(_TITLES[case.part], pad=28)
    return figure
