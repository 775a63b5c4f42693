"""Former module paths. Pickles name modules, so a path that was once released still imports."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MOVED = {
    "_search.boundaries": "_phases.boundaries",
    "_search.census": "_phases.census",
    "_search.classify": "_phases.classify",
    "_search.diagram": "_phases.diagram",
    "_symbolic.cancellation_report": "_symbolic.printing.cancellation_report",
    "_symbolic.latex": "_symbolic.printing.latex",
}
_TARGETS = {f"{__package__}.{old}": f"{__package__}.{new}" for old, new in _MOVED.items()}


class _FormerPaths:
    """An import hook, so that nothing is loaded until a pickle asks for it."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _TARGETS else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_TARGETS[module.__name__])


def keep_former_paths() -> None:
    sys.meta_path.append(_FormerPaths())
