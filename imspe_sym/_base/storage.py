"""Writing a file so that it is either complete or untouched."""

import itertools
import os
import shutil
import uuid
from collections.abc import Mapping
from pathlib import Path

from .display import shown
from .errors import InputError

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{shown(path)} is not the path of a file.")
    return Path(path)


def check_writable(path: PathLike) -> None:
    """Fail before a long computation rather than after it."""
    target = as_path(path).resolve()
    if target.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
    if not (target.parent.is_dir() and os.access(target.parent, os.W_OK)):
        raise InputError(f"Cannot write {path}: its folder is missing or read-only.")


def check_distinct(files: Mapping[str, PathLike | None]) -> None:
    """The files of one call, by their arguments' names, must not be written over each other."""
    given = [(name, as_path(path)) for name, path in files.items() if path is not None]
    for (_, first), (name, second) in itertools.combinations(given, 2):
        if is_same_file(first, second):
            raise InputError(f"{name} would replace {second}. Give it a file of its own.")


def is_same_file(first: PathLike, second: PathLike) -> bool:
    try:
        return Path(first).samefile(second)
    except OSError:
        return Path(first).resolve() == Path(second).resolve()


def write_atomically(path: PathLike, content: bytes) -> None:
    target = Path(path)
    try:
        if target.exists() and not target.is_file() and not target.is_dir():
            target.write_bytes(content)  # A pipe or a device must not be replaced.
            return
        check_writable(path)
        target = target.resolve()
        scratch = target.with_name(f".{uuid.uuid4().hex}.part")
        try:
            with scratch.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
