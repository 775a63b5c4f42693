"""Optional dependencies."""

import importlib
from types import ModuleType

from .errors import MissingExtraError


def require(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtraError(
            f"This needs {package}, from the '{extra}' extra of imspe-sym. In a clone, run "
            f'pip install ".[{extra}]"; or run pip install {package}.'
        ) from error


def require_pandas() -> ModuleType:
    try:
        return importlib.import_module("pandas")
    except ImportError as error:
        raise MissingExtraError("This needs pandas. Run pip install pandas.") from error
