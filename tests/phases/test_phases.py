"""Phases, their boundaries, and sweeps that survive a kill."""

import json
import pickle
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import imspe_sym as im
from imspe_sym import phases
from imspe_sym._phases import diagram as diagram_module

GRID = ["0.1", "0.128"], ["5e-5", "2e-4", "0.01", "0.07", "0.1", "0.128"]


def inversion(*half):
    return [*half, *((-x, -y) for x, y in half)]


@pytest.mark.parametrize(
    "design, phase",
    [
        (inversion((0.9, 0), (0.3, 0)), "line"),
        (inversion((0.2, 0.1), (0.8, 0.4)), "line"),
        (im.example("four-point")[0], "twin"),
        (inversion((0.8, 0), (0, 0.01)), "rhombus"),
        (inversion((0.82687, -0.58039), (0.39373, 0.55180)), "parallelogram"),
        (inversion((0.6, 0.5), (0.6, -0.5)), "rectangle"),
        (inversion((0.5, 0.5), (0.5, -0.5)), "square"),
        (inversion((0.5, 0), (0, 0.5)), "square"),
        ([(0, 0), (1, 0), (0, 1), (0.3, 0.4)], "other"),
        (im.example("eleven-point")[0], "other"),
    ],
)
def test_classify(design, phase):
    assert phases.classify(design) == phases.classify(list(design)[::-1]) == phase


def test_signature():
    assert phases.signature([*inversion((0.8, 0.1), (0.1, 0.5)), (0, 0)]) == "inversion"
    assert (
        phases.signature(inversion((0.8, 0), (0, 0.5), (0.3, 0))) == "mirror x1 (2), mirror x2 (4)"
    )
    assert phases.signature([(-1, 0), (1, 0), im.Twin((0, 0), (1, 1))]) == "inversion; cluster of 2"


@pytest.mark.slow
def test_boundaries_at_theta1_0_128():
    found = phases.boundaries("0.128", theta2=("1e-5", "0.128"))
    assert [(b.below, b.above, b.continuous) for b in found] == [
        ("line", "twin", False),
        ("twin", "rhombus", True),
        ("rhombus", "parallelogram", True),
        ("parallelogram", "rectangle", True),
        ("rectangle", "square", True),
    ]
    assert [b.theta2 for b in found[:2]] == pytest.approx(
        [9.32150267853990e-5, 4.77504257200838e-4], rel=1e-14
    )
    assert (
        0.05 < found[2].theta2 < 0.06 and 0.08 < found[3].theta2 < 0.1 and found[4].theta2 == 0.128
    )
    for boundary in found[2:4]:
        for shift, phase in ((1 - 1e-5, boundary.below), (1 + 1e-5, boundary.above)):
            best = im.optimize(im.Model(["0.128", boundary.theta2 * shift]), 4, starts=4)
            assert best.certified and phases.classify(best.design) == phase


@pytest.fixture(scope="module")
def serial():
    return phases.diagram(*GRID)


def assert_same(first, second):
    assert first.designs == second.designs and np.array_equal(first.values, second.values)


def test_diagram(serial):
    assert serial.phases[1].tolist() == [
        "line",
        "twin",
        "rhombus",
        "parallelogram",
        "rectangle",
        "square",
    ]
    assert serial.values[1, 3] == pytest.approx(4.777401278301e-3, rel=1e-12)
    assert_same(serial, phases.diagram(*GRID, n_jobs=2))


def test_diagram_for_another_n():
    (row,) = phases.diagram("0.128", "0.069", n=11, starts=0).phases
    assert row.tolist() == ["mirror x1 (2); cluster of 2"]


@pytest.mark.slow
def test_a_killed_sweep_resumes_without_loss_or_repetition(tmp_path, serial, monkeypatch):
    path = tmp_path / "sweep.jsonl"
    script = f"import imspe_sym as im, sys; im.phases.diagram(*{GRID!r}, checkpoint=sys.argv[1])"
    with subprocess.Popen([sys.executable, "-c", script, path]) as process:
        while process.poll() is None and (not path.exists() or path.read_bytes().count(b"\n") < 5):
            time.sleep(0.005)
        process.kill()
    saved = path.read_bytes().rpartition(b"\n")[0] + b"\n"
    path.write_bytes(saved + b'{"step": [0, 1, 3], "minima": [{"ims')

    computed, cell = [], diagram_module._cell
    monkeypatch.setattr(diagram_module, "_cell", lambda *task: computed.append(task) or cell(*task))
    assert_same(serial, phases.diagram(*GRID, checkpoint=path))
    steps = [tuple(json.loads(line)["step"]) for line in path.read_bytes().splitlines()[1:]]
    assert path.read_bytes().startswith(saved) and len(steps) == len(set(steps)) == 24
    assert 0 < len(computed) == 25 - saved.count(b"\n") < 24


def test_a_version_1_file_opens(tmp_path, monkeypatch):
    path = shutil.copy(Path(__file__).parents[1] / "data" / "sweep-v1.jsonl", tmp_path)
    monkeypatch.setattr(diagram_module, "_cell", None)
    result = phases.diagram("0.128", ["0.00016", "0.01"], checkpoint=path)
    assert result.phases.tolist() == [["twin", "rhombus"]]
    assert result.values[0, 0] == pytest.approx(6.68211429428478e-5, rel=1e-13)


def test_other_files_are_refused_and_left_alone(tmp_path):
    original = (Path(__file__).parents[1] / "data" / "sweep-v1.jsonl").read_bytes()
    cases = [
        (original, {"seed": 1, "kernel": "matern52"}, "other settings: kernel, seed"),
        (original.replace(b'"version": 1', b'"version": 2'), {}, "format version 2"),
        (original + b"{}\n", {}, "Line 6 .* is damaged"),
        (b"my thesis", {}, "not a sweep file"),
    ]
    for content, options, cause in cases:
        (path := tmp_path / "file").write_bytes(content)
        with pytest.raises(im.InputError, match=cause):
            phases.diagram("0.128", ["0.00016", "0.01"], checkpoint=path, **options)
        assert path.read_bytes() == content


@pytest.mark.slow
def test_the_quadruplet_phase():
    found = phases.boundaries("0.01", ("0.003", "0.006"))
    assert [(b.below, b.above, b.continuous) for b in found] == [
        ("rhombus", "other", False),
        ("other", "parallelogram", False),
    ]
    assert [b.names for b in found] == [("rhombus", "quadruplet"), ("quadruplet", "parallelogram")]
    assert "quadruplet" in repr(found[0]) and "quadruplet" in found[0]._repr_html_()
    assert pickle.loads(pickle.dumps(found))[0].names == found[0].names
    inside = im.optimize(im.Model(["0.01", (found[0].theta2 + found[1].theta2) / 2]), 4)
    assert [cluster.size for cluster in inside.design.clusters] == [4]
    assert phases.classify(inside.design) == "other"
    assert phases.classify(inside.design, clusters=True) == "quadruplet"


def test_a_jump_just_before_an_instability():
    """The parallelogram outlasts the rhombus's stability by less than 0.001% of θ."""
    (found,) = phases.boundaries("0.805", ("0.3", "0.33"))
    assert (*found.names, found.continuous) == ("rhombus", "parallelogram", False)
    below, above = (
        im.optimize(im.Model(["0.805", found.theta2 * shift]), 4, starts=8, hops=0).design
        for shift in (1 - 1e-5, 1 + 1e-5)
    )
    assert (phases.classify(below), phases.classify(above)) == found.names


def test_a_diagram_names_the_quadruplet_in_its_table():
    found = phases.diagram("0.01", "0.0046", starts=8)
    assert (found.phases.tolist(), found.names.tolist()) == ([["other"]], [["quadruplet"]])
    assert "quadruplet" in repr(found)
