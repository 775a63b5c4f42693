"""A finished proof as a file that others can check. docs/certificates.md has the format."""

import contextlib
import gzip
import json
import zlib
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .._base.storage import PathLike, check_writable, write_atomically
from .._exact.numbers import number_text
from .branch.branching import Goal
from .branch.tree import Tree
from .cover.groups import Chain, Group, Pair, Triple
from .proof import Proof

_FORMAT, _VERSION = "imspe-sym certificate", 1


def is_certificate(path: PathLike) -> bool:
    for opener in (gzip.open, open) if Path(path).is_file() else ():
        with contextlib.suppress(OSError, EOFError, zlib.error), opener(path, "rb") as content:
            if _FORMAT.encode() in content.read(100):
                return True
    return False


def check_replaceable(path: PathLike) -> None:
    """Only another certificate is written over."""
    check_writable(path)
    if Path(path).is_file() and Path(path).stat().st_size and not is_certificate(path):
        raise InputError(
            f"{path} exists and is not a certificate. It was left as it is: give another file."
        )


def write_certificate(path: PathLike, proof: Proof, goal: Goal, tree: Tree | None) -> None:
    """Without a tree, the spectrum alone was the proof."""
    model = goal.model
    factors = [
        {
            "kernel": number_text(factor.kernel.formula),
            "theta": number_text(factor.theta),
            "domain": [number_text(factor.low), number_text(factor.high)],
            "weight": None if factor.weight is None else repr(factor.weight),
        }
        for factor in model.factors(proof.design.dimension)
    ]
    content = {
        "format": _FORMAT,
        "version": _VERSION,
        "factors": factors,
        "trend": model.trend,
        "nugget": number_text(model.nugget),
        "points": proof.design.size,
        "design": proof.design.cells("delta"),
        "imspe": str(proof.value),
        "bound": goal.target,
        "cover": _cover(goal, tree) if tree else None,
    }
    text = (json.dumps(content, indent=1) + "\n").encode()
    is_packed = Path(path).suffix.lower() == ".gz"
    write_atomically(path, gzip.compress(text, mtime=0) if is_packed else text)


def _cover(goal: Goal, tree: Tree) -> dict[str, Any]:
    charts = goal.bounds.charts
    names = [" ".join(map(_name, chart.groups)) for chart in charts]
    return {
        "reach": charts[0].reach,
        "convexity_boxes": [
            {"chart": names[box.chart], "low": box.low, "high": box.high}
            for box in goal.convexity_boxes
        ],
        "trees": dict(zip(names, tree.texts(), strict=True)),
    }


def _name(group: Group) -> str:
    match group:
        case Pair():
            return f"pair{group.axis + 1}"
        case Triple():
            return f"{'bent' if group.bent else 'straight'}{group.pair.axis + 1}"
        case Chain():
            return f"chain{group.size}"
    return type(group).__name__.lower()
