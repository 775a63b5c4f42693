"""The subcommand reproduce: the papers' optima from random starts, beside the printed ones."""

import argparse
import functools
import itertools
import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import sympy as sp

from .. import plot
from .._base.display import text_table
from .._base.errors import InputError
from .._base.limits import checked_digits
from .._base.parallel import progress_bar
from .._exact.numbers import exact, number_text
from .._model.design import Design
from .._model.examples import example
from .._model.kernels import kernel_label
from .._model.model import Model
from .._phases.boundaries import hickernell
from .._phases.tracing import phase_map
from .._problem.symmetry import mapped, reflections
from .._proof.prove import prove_optimal
from .._proof.scope import refusal
from .._search.optimize import optimize
from .._search.optimum import Optimum
from .._search.setting.space import rounded
from .._symbolic.typesetting.tables import Cell, digit_lines, table
from ..plot._style import axes
from .options import REPRODUCIBLE
from .published import FIGURES, MISPRINTS, TABLES
from .report import Report, check_plot, plot_saves, progress
from .searching import optimum_data

_TITLES = {
    "table1": "Part Ia, Table 1",
    "table2": "Part Ia, Table 2",
    "table3": "Part Ia, Table 3",
    "matern52": "Matern 5/2, which Part Ia does not tabulate",
    "fig1": "Twin points, Fig. 1",
    "fig3": "Twin points, Fig. 3",
    "fig5": "Twin points, Fig. 5",
    "hickernell": "Hickernell's transition",
}
_HEADER = ("", "found", "published", "digits that agree")
_CURVE_HEADER = ("below", "above", "kind", "from", "to")
_FIG_3_RANGE = ("1e-4", 10)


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


class Result(NamedTuple):
    """`standing` says what is proven about the design, in a word or two."""

    case: Case
    best: Optimum
    lines: list[Line]
    standing: str

    @property
    def kernel(self) -> str:
        return kernel_label(self.case.model.kernels(1)[0])

    @property
    def theta(self) -> list[str]:
        return list(map(number_text, self.case.model.theta))


def run_reproduce(options: argparse.Namespace) -> Report:
    check_plot(options)
    digits, parts = checked_digits(options.digits), options.parts or REPRODUCIBLE
    if unknown := set(parts) - set(_TITLES):
        raise InputError(f"There is no part {min(unknown)!r}. Choose from {', '.join(_TITLES)}.")
    workers = {"seed": options.seed, "n_jobs": options.n_jobs, "progress": progress(options)}
    results = reproduced(parts, digits, prove=options.prove, **workers)
    data: dict[str, Any] = {"results": list(map(_data, results))}
    blocks = latex_tables(results) if options.latex else list(map(_text, results))
    draw = functools.partial(_figure, results)
    if "hickernell" in parts:
        title, theta = _TITLES["hickernell"], str(hickernell(digits=digits))
        data["hickernell"] = theta
        latex = table(f"{title}.", [r"$\theta$"], [[[digit_lines(theta, 10)]]])
        text = f"{title}\n{text_table([('theta', theta)], _HEADER[:2])}"
        blocks.append(latex if options.latex else text)
    if "fig3" in parts:
        traced = phase_map(_FIG_3_RANGE, **workers)
        data["fig3"] = [dict(zip(_CURVE_HEADER, row, strict=True)) for row in traced.rows()]
        rows = [[[cell.replace("e-", "e$-$")] for cell in row] for row in traced.rows()]
        latex = table(
            rf"{_TITLES['fig3']}: the curves in $(\theta_1, \theta_2)$.", _CURVE_HEADER, [rows]
        )
        blocks.append(latex if options.latex else f"{_TITLES['fig3']}\n{traced!r}")
        draw = functools.partial(plot.phase_curves, traced)
    return Report("\n\n".join(blocks), data, plot_saves(options, draw))


def reproduced(
    parts: Sequence[str],
    digits: int,
    seed: int = 0,
    n_jobs: int | None = 1,
    progress: bool | None = None,
    prove: bool = False,
) -> list[Result]:
    cases, results = [case for case in _cases() if case.part in parts], []
    with progress_bar(len(cases), "design", progress) as bar:
        for case in cases:
            best = optimize(
                case.model, case.n, digits=digits, seed=seed, n_jobs=n_jobs, progress=False
            )
            standing = "certified" if best.certified else "not certified"
            if prove and not refusal(case.model, case.model.factors(best.design.dimension), case.n):
                proof = prove_optimal(best, case.model, rtol=0, n_jobs=n_jobs, progress=progress)
                if proof.interrupted:
                    raise KeyboardInterrupt
                standing = "proven global" if proof.proven else f"{standing}, not proven global"
            results.append(Result(case, best, _compared(case, best, digits), standing))
            bar.update()
    return results


def latex_tables(results: Sequence[Result]) -> list[str]:
    """One table for each part: Part Ia's layout in one factor, a listing in two."""
    tables = []
    for part, grouped in itertools.groupby(results, lambda result: result.case.part):
        first, *rest = grouped
        title = _TITLES[part].replace("Matern", r"Mat\'ern").replace("Fig. ", "Fig.~")
        if first.best.design.dimension == 1:
            header = ("$d$", "$n$", r"$\nu$", r"$\theta$", "", "optimal design", "IMSPE")
            tables.append(table(f"{title}.", header, list(map(_as_in_part_ia, (first, *rest)))))
        else:
            caption = rf"{title}: $\theta = ({', '.join(first.theta)})$, {first.standing}."
            tables.append(table(caption, _HEADER, [list(map(_listed, first.lines))]))
    return tables


def agreeing_digits(found: sp.Expr, printed: str) -> int:
    """How many of a printed number's significant digits hold, to within one in the last place."""
    number, error = Decimal(printed), abs(found - exact(printed))
    places = range(1, len(number.as_tuple().digits) + 1)
    return sum(bool(error <= sp.Integer(10) ** (number.adjusted() + 1 - n)) for n in places)


def _cases() -> Iterator[Case]:
    for number, kernel, theta, value, points in TABLES:
        yield Case(f"table{number}", Model(theta, kernel), len(points), value, Design(points))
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
    for i, center in enumerate(_aligned(design, case.design).centers):
        partner = None if case.design is None else _partner(center, case.design)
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


def _aligned(design: Design, printed: Design | None) -> Design:
    """The design's mirror image that is closest to the printed one."""
    if printed is None:
        return design

    def misfit(image: Design) -> float:
        return round(sum(_distance(a, _partner(a, printed)) for a in image.centers), 9)

    mirrors = reflections(design.dimension, range(design.dimension))
    return min((mapped(design, reflection) for reflection in mirrors), key=misfit)


def _partner(site: Sequence[Any], printed: Design) -> Any:
    return min(printed.centers, key=functools.partial(_distance, site))


def _distance(a: Sequence[Any], b: Sequence[Any]) -> float:
    return sum(float(x - y) ** 2 for x, y in zip(a, b, strict=True))


def _data(result: Result) -> dict[str, Any]:
    setting = {
        "part": result.case.part,
        "kernel": result.kernel,
        "theta": result.theta,
        "standing": result.standing,
    }
    comparison = [line._asdict() for line in result.lines]
    return setting | optimum_data(result.best) | {"comparison": comparison}


def _text(result: Result) -> str:
    setting = f"{result.kernel}, theta = {', '.join(result.theta)}"
    outcome = f"({result.standing}; {result.best.hits} of {result.best.starts} starts)"
    return f"{_TITLES[result.case.part]}: {setting} {outcome}\n{text_table(result.lines, _HEADER)}"


def _as_in_part_ia(result: Result) -> list[list[Cell]]:
    """The row that was found, the printed one, and the digits that agree."""
    value, *points = result.lines

    def numbers(column: str) -> list[Cell]:
        design = [line for point in points for line in digit_lines(getattr(point, column), 4)]
        return [design, digit_lines(getattr(value, column), 4)]

    smoothness = result.case.model.kernels(1)[0].smoothness
    nu = r"$\infty$" if math.isinf(smoothness) else f"{2 * smoothness + 1}/2"
    setting = [["1"], [str(result.case.n)], [nu], result.theta]
    rows = [[*setting, ["found,", *textwrap.wrap(result.standing, 9)], *numbers("found")]]
    if value.published:
        blank: list[Cell] = [[]] * len(setting)
        agreeing = [
            [", ".join(point.agreement for point in points)],
            [value.agreement],
        ]
        rows += [
            [*blank, ["printed"], *numbers("published")],
            [*blank, ["digits agree"], *agreeing],
        ]
    return rows


def _listed(line: Line) -> list[Cell]:
    name = re.sub(r"x([0-9])", r"$x_\1$", line.name)
    return [[name], digit_lines(line.found, 4), digit_lines(line.published, 3), [line.agreement]]


def _figure(results: list[Result]) -> Any:
    if not results:
        raise InputError("There is no design to plot. Add a part such as fig5.")
    shown = [result for result in results if result.best.design.dimension == 2] or results[-1:]
    figure = axes(None, (4.3 * len(shown), 4.5)).figure
    figure.clear()
    for ax, (case, best, *_) in zip(
        figure.subplots(1, len(shown), squeeze=False)[0], shown, strict=True
    ):
        plot.design(_aligned(best.design, case.design), case.model, ax=ax)
        ax.set_title(_TITLES[case.part], pad=28)
    return figure
