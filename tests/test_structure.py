"""Imports point one way, and a plain import stays light."""

import ast
import graphlib
import importlib.util
import subprocess
import sys
from pathlib import Path

import imspe_sym as im

PACKAGE = Path(im.__file__).parent
LAYERS = [
    {"_model", "_moved", "peers"},
    {"_symbolic", "algebra"},
    {"_numeric"},
    {"_search"},
    {"_phases", "phases", "_proof"},
    {"_files", "plot", "_widget"},
    {""},
    {"_cli", "__main__"},
]


def import_graph():
    """Every import of the package by the package, those inside functions included."""
    paths = {
        ".".join(p.relative_to(PACKAGE.parent).with_suffix("").parts): p
        for p in PACKAGE.rglob("*.py")
    }
    modules = {name.removesuffix(".__init__") for name in paths}
    graph = {}
    for name, path in paths.items():
        targets = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                base = importlib.util.resolve_name(
                    "." * node.level + (node.module or ""), name.rpartition(".")[0]
                )
                targets |= {
                    f"{base}.{a.name}" if f"{base}.{a.name}" in modules else base
                    for a in node.names
                }
            elif isinstance(node, ast.Import):
                targets |= {alias.name for alias in node.names}
        graph[name.removesuffix(".__init__")] = targets & modules
    return graph


def layer(module):
    return next(i for i, names in enumerate(LAYERS) if f"{module}.".split(".")[1] in names)


def test_imports_point_down_and_form_no_cycle():
    graph = import_graph()
    assert "imspe_sym._exact.value" in graph["imspe_sym._numeric.evaluate"]
    assert [(a, b) for a, targets in graph.items() for b in targets if layer(b) > layer(a)] == []
    graphlib.TopologicalSorter(graph).prepare()


def test_evaluating_loads_nothing_heavy():
    script = (
        "import sys; from imspe_sym._cli.main import main; main(['eval', 'four-point']);"
        "heavy = {'matplotlib', 'ipywidgets', 'numba', 'scipy', 'joblib', 'openpyxl', 'pandas',"
        "'llvmlite'};"
        "print(*heavy & set(sys.modules))"
    )
    output = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert output.stdout.split() == ["6.68211429447750544271029304190e-5"]


def test_every_public_name_is_documented():
    manual = "".join(p.read_text(encoding="utf-8") for p in (PACKAGE.parent / "docs").glob("*.md"))
    for module in (im, im.algebra, im.peers, im.phases, im.plot):
        for name in module.__all__:
            assert getattr(module, name).__doc__ and f"{name}" in manual, name
