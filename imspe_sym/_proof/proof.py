"""The result of an attempt at a global proof."""

from dataclasses import dataclass

from .._base.display import html_table, text_table
from .._exact.value import Value
from .._model.design import Design

_BETTER = "The better design:"


@dataclass(frozen=True, repr=False)
class Proof:
    """What is proven about a design among all designs of its size.

    design, value: the design, and its IMSPE.
    lower: no design of this size, with or without clusters, has an IMSPE below it.
    proven: whether lower ≥ (1 − rtol)·value; or, with rtol = 0, whether the certified minimum is
        the global one, and the only one up to symmetry.
    better, better_value: a design that refutes the claim and its IMSPE, or None.
    reason: in words, what was proven or why not.
    boxes, open_boxes: how many boxes were examined, and how many are left.
    seconds: the time that this call took. interrupted: whether Ctrl-C cut it short.
    """

    design: Design
    value: Value
    rtol: float
    lower: Value
    proven: bool
    reason: str
    better: Design | None = None
    better_value: Value | None = None
    boxes: int = 0
    open_boxes: int = 0
    seconds: float = 0.0
    interrupted: bool = False

    def facts(self) -> list[tuple[str, str]]:
        rows = [
            ("proven", f"{'yes' if self.proven else 'no'}: {self.reason}"),
            ("IMSPE", str(self.value)),
            ("lower bound", f"{self.lower}, for every design of {self.design.size} point(s)"),
        ]
        if self.better is not None:
            rows.append(("better IMSPE", str(self.better_value)))
        left = f", {self.open_boxes:,} left" if self.open_boxes else ""
        return [*rows, ("boxes", f"{self.boxes:,} examined{left}")]

    def __repr__(self) -> str:
        return text_table(self.facts()) + (
            "" if self.better is None else f"\n\n{_BETTER}\n{self.better}"
        )

    def _repr_html_(self) -> str:
        better = "" if self.better is None else f"<p>{_BETTER}</p>{self.better._repr_html_()}"
        return html_table(self.facts()) + better
