"""The file in which a sweep saves as it goes: JSON Lines, described in docs/files.md."""

import json
import os
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.storage import PathLike, as_path, write_atomically
from .._exact.numbers import exact, number_text
from .._search.explore.descent import Scored
from .._search.setting.arrangement import Arrangement, Kind, Site

FORMAT, VERSION = "imspe-sym sweep", 1
# (pass, index of θ1, index of θ2)
Step = tuple[int, int, int]


class Checkpoint:
    """The minima found at each step. Without a path they are only kept in memory."""

    def __init__(self, path: PathLike | None, settings: dict[str, Any]) -> None:
        self._path = None if path is None else as_path(path)
        self._records: dict[Step, list[dict[str, Any]]] = {}
        if self._path is None:
            return
        if self._path.is_file() and self._path.stat().st_size:
            self._load(self._path, settings)
        else:
            header = {"format": FORMAT, "version": VERSION, "settings": settings}
            write_atomically(self._path, _line(header))

    def __contains__(self, step: Step) -> bool:
        return step in self._records

    def __len__(self) -> int:
        return len(self._records)

    def __getitem__(self, step: Step) -> list[Scored]:
        """Always decoded from the saved form, so that a resumed sweep sees what this one does."""
        return list(map(_decoded, self._records[step]))

    def __setitem__(self, step: Step, minima: list[Scored]) -> None:
        record = list(map(_encoded, minima))
        if self._path is not None:
            try:
                with self._path.open("ab") as file:
                    file.write(_line({"step": step, "minima": record, "crc": _crc(step, record)}))
                    file.flush()
                    os.fsync(file.fileno())
            except OSError as error:
                raise InputError(f"Cannot write {self._path}: {error.strerror}.") from None
        self._records[step] = record

    def _load(self, path: Path, settings: dict[str, Any]) -> None:
        try:
            content = path.read_bytes()
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        *lines, torn = content.split(b"\n")
        _check_header(path, lines[0] if lines else b"", settings)
        for number, line in enumerate(lines[1:], 2):
            if not line.strip():
                continue
            try:
                record = json.loads(line)
                sweep, i, j = step = tuple(map(int, record["step"]))
                self._records[sweep, i, j] = record["minima"]
                # Earlier releases wrote no checksum.
                crc = _crc(step, record["minima"])
                if record.get("crc", crc) != crc or not _fits(step, self[sweep, i, j], settings):
                    raise ValueError
            except Exception:  # Damaged JSON can hold anything.
                raise InputError(
                    f"Line {number} of {path} is damaged. Delete that line, and it is recomputed."
                ) from None
        if torn:
            # A kill in the middle of a write leaves a line without its end.
            write_atomically(path, content[: -len(torn)])


def _check_header(path: Path, line: bytes, settings: dict[str, Any]) -> None:
    try:
        header = json.loads(line)
        is_ours, version, saved = (
            header["format"] == FORMAT,
            header["version"],
            {**header["settings"]},
        )
    except (ValueError, KeyError, TypeError, RecursionError):
        is_ours = False
    if not is_ours:
        raise InputError(f"{path} is not a sweep file, and is left as it is. Choose another path.")
    if version != VERSION:
        raise InputError(f"{path} has format version {version}, not {VERSION}. Upgrade imspe-sym.")
    if different := sorted(key for key in settings | saved if settings.get(key) != saved.get(key)):
        raise InputError(
            f"{path} was made with other settings: {', '.join(different)}. Use the settings in its "
            "first line, or another path."
        )


def _fits(step: Sequence[int], minima: Sequence[Scored], settings: dict[str, Any]) -> bool:
    """Whether a step is one of this sweep's, with designs of its size."""
    counts = 2, len(settings["theta1"]), len(settings["theta2"])
    is_step = all(0 <= index < count for index, count in zip(step, counts, strict=True))
    return (is_step and bool(minima)) and all(
        minimum.value >= 0
        and np.isfinite(minimum.arrangement.values).all()
        and all(site.center.shape == (2,) for site in minimum.arrangement.sites)
        and sum(len(site.kind.shape) for site in minimum.arrangement.sites) == settings["n"]
        for minimum in minima
    )


def _crc(step: Sequence[int], minima: list[dict[str, Any]]) -> int:
    return zlib.crc32(json.dumps([step, minima]).encode())


def _line(record: dict[str, Any]) -> bytes:
    return json.dumps(record).encode() + b"\n"


def _encoded(minimum: Scored) -> dict[str, Any]:
    sites = []
    for site in minimum.arrangement.sites:
        fields = {"center": site.center.tolist()}
        if site.kind.rank:
            fields["shape"] = [list(map(number_text, row)) for row in site.kind.shape]
            fields["frame"] = site.directions.tolist()
        if site.kind.higher:
            fields["curved"] = True
        sites.append(fields)
    return {"imspe": minimum.value, "sites": sites}


def _decoded(record: dict[str, Any]) -> Scored:
    sites = []
    for fields in record["sites"]:
        site = Site.lone(np.array(fields["center"], dtype=float))
        if "shape" in fields:
            shape = tuple(tuple(map(exact, row)) for row in fields["shape"])
            kind = Kind.curve(len(shape)) if fields.get("curved") else Kind(shape)
            site = Site(kind, site.center, np.array(fields["frame"], dtype=float))
        sites.append(site)
    return Scored(Arrangement.of(sites, 0), float(record["imspe"]))
