"""The result of `check_cancellation`, as it reads in a terminal and in a notebook."""

import html
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from ..._model.display import html_table, text_table
from ..._model.value import Value
from ..named import Named


class SingularTerm(NamedTuple):
    """The coefficient of a power of h in (L⁻¹)ᵢⱼ·Rᵢⱼ, counted twice off the diagonal.

    `value` is the coefficient to proven digits, or None if it has symbols.
    """

    row: int
    column: int
    coefficient: sp.Expr
    value: Value | None


@dataclass(frozen=True, repr=False)
class Cancellation:
    """Whether the singular terms of tr(L⁻¹R) cancel as h → 0. The dicts go by the power of h.

    pole_order: L⁻¹ grows like h^−pole_order.
    terms: the singular terms, one by one.
    sums: their exact sums; 0 where they cancel.
    surviving: the singular terms that are left in the IMSPE, 1 − tr(L⁻¹R).
    rows: what each row of L and R stands for.
    """

    pole_order: int
    terms: dict[int, tuple[SingularTerm, ...]]
    sums: dict[int, sp.Expr]
    surviving: dict[int, sp.Expr]
    rows: tuple[str, ...]

    @property
    def cancels(self) -> bool:
        return not self.surviving

    @property
    def verdict(self) -> str:
        if not self.sums:
            return "L stays regular, so there are no singular terms."
        pole = f"L⁻¹ has a pole of order {self.pole_order}"
        if self.cancels:
            return f"{pole}, and the singular terms cancel exactly: the IMSPE has a finite limit."
        left = " + ".join(f"({_text(x)})·h^{power}" for power, x in self.surviving.items())
        return f"{pole}, and the singular terms do NOT cancel: {left} survives in the IMSPE."

    def _tables(self) -> list[tuple[str, list[tuple[object, ...]]]]:
        tables = []
        for power, total in self.sums.items():
            rows: list[tuple[object, ...]] = [
                (
                    f"({i}, {j})",
                    self.rows[i],
                    self.rows[j],
                    coefficient if value is None else value or 0,
                )
                for i, j, coefficient, value in self.terms.get(power, ())
            ]
            rows.append(("sum", "", "", "0, by exact algebra" if total == 0 else _text(total)))
            tables.append((f"Terms of tr(L⁻¹R) in h^{power}", rows))
        return tables

    def __repr__(self) -> str:
        tables = [f"{title}\n{text_table(rows, _HEADER)}" for title, rows in self._tables()]
        return "\n\n".join([self.verdict, *tables])

    def _repr_html_(self) -> str:
        tables = "".join(
            f"<details{' open' if len(rows) <= 12 else ''}><summary>{title}: {len(rows) - 1}, sum "
            f"{html.escape(str(rows[-1][-1]))}</summary>{html_table(rows, _HEADER)}</details>"
            for title, rows in self._tables()
        )
        verdict = f"<p><strong>{html.escape(self.verdict)}</strong></p>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{verdict}{tables}</div>'


_HEADER = ("entry", "row", "column", "coefficient")


def _text(x: sp.Expr) -> str:
    return str(x.evalf(12) if x.has(Named) and not x.free_symbols else x)
