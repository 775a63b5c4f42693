"""Former module paths. Pickles and `srepr` text name modules, so a released path keeps working.

Only modules whose classes or functions can be in a user's stored objects are listed.
"""

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MOVED = {
    "_model.arrays": "_exact.arrays",
    "_model.density": "_model.weighting.density",
    "_model.errors": "_base.errors",
    "_model.numbers": "_exact.numbers",
    "_model.value": "_exact.value",
    "_model.weights": "_model.weighting.weights",
    "_search.arrangement": "_search.setting.arrangement",
    "_search.boundaries": "_phases.boundaries",
    "_search.census": "_phases.census",
    "_search.classify": "_phases.classify",
    "_search.descent": "_search.explore.descent",
    "_search.diagram": "_phases.diagram",
    "_symbolic.cancellation_report": "_symbolic.printing.cancellation_report",
    "_symbolic.closed_form": "_problem.closed_form",
    "_symbolic.code": "_symbolic.codegen.code",
    "_symbolic.export": "_symbolic.codegen.export",
    "_symbolic.formula_node": "_symbolic.traces.formula_node",
    "_symbolic.grouping": "_symbolic.elements.grouping",
    "_symbolic.integrals": "_problem.integrals",
    "_symbolic.latex": "_symbolic.printing.latex",
    "_symbolic.meaning": "_symbolic.elements.meaning",
    "_symbolic.named": "_symbolic.elements.named",
    "_symbolic.nodes": "_symbolic.elements.nodes",
    "_symbolic.nugget": "_symbolic.elements.nugget",
    "_symbolic.observations": "_problem.observations",
    "_symbolic.printing.layout": "_symbolic.typesetting.layout",
    "_symbolic.printing.printers": "_symbolic.elements.printers",
    "_symbolic.problem": "_problem.problem",
    "_symbolic.reduction": "_symbolic.elements.reduction",
    "_symbolic.roots": "_symbolic.traces.roots",
    "_symbolic.short": "_symbolic.traces.short",
    "_symbolic.small_theta": "_symbolic.power.small_theta",
    "_symbolic.steps": "_symbolic.shortening.steps",
    "_symbolic.symmetry": "_symbolic.elements.operators",
    "_symbolic.trace": "_symbolic.traces.trace",
    "_symbolic.weighted": "_problem.weighted",
    "plot._surveys": "plot",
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


def former_modules(package: str) -> Callable[[str], ModuleType]:
    """A package's `__getattr__`. `srepr` text reaches a module as an attribute, with no import."""

    def former_module(name: str) -> ModuleType:
        if f"{package}.{name}" not in _TARGETS:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return importlib.import_module(_TARGETS[f"{package}.{name}"])

    return former_module


def keep_former_paths() -> None:
    sys.meta_path.append(_FormerPaths())
