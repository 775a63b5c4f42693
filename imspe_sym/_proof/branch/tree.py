"""What became of each box: halved in which variable, or closed for which reason.

As text, a chart's tree lists its boxes in preorder, the lower half first. A halved box is the digit
of its variable. A closed one is the letter of its `Reason`, with the number of the group after
those that are given some of the points. An open one is `?`.
"""

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..arithmetic.trials import Reason
from ..cover.charts import Chart

_OPEN = "?"
_NUMBERED = (Reason.EIGENVALUE, Reason.SUM)
_SYMBOL = re.compile(f"[{''.join(map(chr, _NUMBERED))}]?.", re.DOTALL)

# Its chart, its low ends and its high ends.
Box = tuple[float, ...]


class Tree:
    def __init__(self, charts: Sequence[Chart]) -> None:
        self._roots = [(i, *chart.bounds.ravel().tolist()) for i, chart in enumerate(charts)]
        # Millions of boxes would not fit in memory, but their hashes do.
        self._symbols: dict[int, str] = {}

    @staticmethod
    def parsed(charts: Sequence[Chart], texts: Sequence[str]) -> "Tree":
        """Raises ValueError, or a LookupError, if the texts are not one tree for each chart."""
        tree = Tree(charts)
        for root, text in zip(tree._roots, texts, strict=True):
            left = _SYMBOL.findall(text)[::-1]
            walk = _preorder(root, lambda _, left=left: left.pop())  # type: ignore[misc]
            tree._symbols.update((_key(box), symbol) for box, symbol in walk)
            if left:
                raise ValueError("There is text after the last box.")
        return tree

    def record(self, steps: np.ndarray) -> None:
        """A row has a box's variable, its reason and group, and then the box."""
        for (variable, reason, given), box in zip(
            steps[:, :3].astype(int).tolist(), steps[:, 3:].tolist(), strict=True
        ):
            symbol = chr(reason) + str(given) * (reason in _NUMBERED) if reason else str(variable)
            self._symbols[_key(box)] = symbol

    def texts(self) -> list[str]:
        def symbol_of(box: Box) -> str:
            return self._symbols.get(_key(box), _OPEN)

        return ["".join(symbol for _, symbol in _preorder(x, symbol_of)) for x in self._roots]


def _key(box: Sequence[float]) -> int:
    # Not the tuple's own hash, which takes −1 for −2.
    return hash(np.array(box, dtype=float).tobytes())


def _preorder(root: Box, symbol_of: Callable[[Box], str]) -> Iterator[tuple[Box, str]]:
    waiting, count = [root], len(root) // 2
    while waiting:
        box = waiting.pop()
        symbol = symbol_of(box)
        yield box, symbol
        if symbol.isdigit():
            low, high = 1 + int(symbol), 1 + count + int(symbol)
            middle = (box[low] + box[high]) / 2
            waiting += [(*box[:end], middle, *box[end + 1 :]) for end in (low, high)]
