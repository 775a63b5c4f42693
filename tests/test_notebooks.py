"""The notebooks run."""

import json
from pathlib import Path

import pytest

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@each_notebook
def test_saved_small_with_outputs_and_no_warnings(path):
    outputs = [
        o for cell in json.loads(path.read_bytes())["cells"] for o in cell.get("outputs", ())
    ]
    assert path.stat().st_size < 10**6 and outputs
    assert not [o for o in outputs if o["output_type"] == "error" or o.get("name") == "stderr"]


@pytest.mark.slow
@each_notebook
def test_runs(path, tmp_path, monkeypatch):
    import nbformat
    from nbclient import NotebookClient

    monkeypatch.delenv("MPLBACKEND")
    saved = nbformat.read(path, as_version=4)
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()

    def pictures(book):
        return sum(
            "image/png" in o.get("data", {}) for c in book.cells for o in c.get("outputs", ())
        )

    assert pictures(notebook) == pictures(saved)
    assert "ImspeWarning" not in nbformat.writes(notebook)
