"""Optional dependencies."""

import importlib
from types import ModuleType

from .errors import MissingExtraError

# What the code of each extra imports.
PACKAGES = {"plot": ("matplotlib",), "notebook": ("anywidget", "ipywidgets", "matplotlib")}


def require(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"This needs {module.partition('.')[0]}, from the '{extra}' extra of imspe-sym. In a "
            f'clone, run pip install ".[{extra}]"; or run pip install {" ".join(PACKAGES[extra])}'
        ) from error


def require_pandas() -> ModuleType:
    try:
        return importlib.import_module("pandas")
    except ImportError as error:
        raise MissingExtraError("This needs pandas. Run pip install pandas.") from error
