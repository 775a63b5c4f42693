"""An unfinished proof on disk: a NumPy .npz archive with a JSON header, and nothing pickled."""

import contextlib
import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.errors import InputError
from ..._base.storage import PathLike, check_writable, write_atomically
from .branching import Frontier, Goal
from .tree import Tree

_FORMAT, _VERSION = "imspe-sym proof", 1
_MEANINGS = {"model": "the model", "target": "the design or rtol", "charts": "how it is divided"}


class Checkpoint:
    """`minimum` names the design whose convexity boxes were left out, if any were."""

    def __init__(self, path: PathLike, goal: Goal, minimum: str) -> None:
        check_writable(path)
        self._path, self._goal = Path(path), goal
        self._problem = {
            "model": repr(goal.model),
            "points": goal.size,
            "factors": goal.dimension,
            "target": goal.target.hex(),
            "minimum": minimum,
            "charts": repr(goal.bounds.charts),
        }

    def save(self, frontier: Frontier, tree: Tree | None) -> None:
        header = {"format": _FORMAT, "version": _VERSION, "examined": frontier.examined}
        header["trees"] = tree and tree.texts()
        content = io.BytesIO()
        text = np.array(json.dumps(header | {"problem": self._problem}))
        np.savez_compressed(content, header=text, boxes=frontier.boxes)
        write_atomically(self._path, content.getvalue())

    def load(self) -> tuple[Frontier, Tree | None]:
        """What was saved, or else the start. The first checkpoints had no tree."""
        whole, charts = Frontier.whole(self._goal), self._goal.bounds.charts
        if not self._path.exists() or self._path.stat().st_size == 0:
            return whole, Tree(charts)
        header, boxes = self._read()
        if header["version"] != _VERSION:
            raise InputError(
                f"The checkpoint {self._path} has version {header['version']}, and this release "
                f"reads version {_VERSION}. Upgrade imspe-sym, or use another file."
            )
        for key, found in self._problem.items():
            if header["problem"].get(key) != found:
                raise InputError(
                    f"The checkpoint {self._path} belongs to another proof: it differs in "
                    f"{_MEANINGS.get(key, 'the design')}. Give the same design, model and rtol, "
                    "or another file."
                )
        if not (
            boxes.dtype == float
            and boxes.shape[1:] == whole.boxes.shape[1:]
            and np.isfinite(boxes).all()
            and np.isin(boxes[:, 0], whole.boxes[:, 0]).all()
        ):
            raise self._damaged()
        try:
            tree = Tree.parsed(charts, header["trees"]) if header.get("trees") else None
        except (ValueError, LookupError, TypeError):
            raise self._damaged() from None
        return Frontier(boxes, header["examined"]), tree

    def _read(self) -> tuple[dict[str, Any], np.ndarray]:
        with contextlib.suppress(Exception):  # A damaged archive fails in many ways.
            with np.load(self._path, allow_pickle=False) as archive:
                # NumPy may stop reading before the end of a member, where its checksum is tested.
                is_whole = archive.zip.testzip() is None
                header, boxes = json.loads(str(archive["header"])), archive["boxes"]
            is_readable = header["version"] != _VERSION or (
                isinstance(header["problem"], dict) and isinstance(header["examined"], int)
            )
            if is_whole and is_readable and header["format"] == _FORMAT:
                return header, boxes
        raise self._damaged()

    def _damaged(self) -> InputError:
        return InputError(
            f"{self._path} is not a proof's checkpoint, or is damaged. It was left as it is: "
            "delete it to start again, or give another file."
        )
