"""Searches, sweeps and what is built on them, under a weight."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import weighted_oracle
from oracle import relative_error
from weighted_oracle import KINDS

import imspe_sym as im
from imspe_sym import phases
from imspe_sym._cli.main import main

LOPSIDED = ["norm(0.25, 0.5)", "triang(0.65, -1, 2)"]


@pytest.mark.parametrize(
    "kernel, kind",
    [
        ("gaussian", "normal"),
        pytest.param("exponential", "triangular", marks=pytest.mark.slow),
        pytest.param("matern32", "narrow uniform", marks=pytest.mark.slow),
    ],
)
def test_a_certified_design_is_a_minimum_by_quadrature(kernel, kind):
    best = im.optimize(im.Model(1, kernel, weight=KINDS[kind].ours), 2, starts=3, n_jobs=1)
    assert best.certified and pickle.loads(pickle.dumps(best)).value == best.value
    value = weighted_oracle.imspe(best.design, [1], kernel, [KINDS[kind]])
    assert relative_error(best.value, value) < 1e-18
    for step in np.r_[np.eye(2), -np.eye(2)] * 1e-7:
        moved = np.array(best.design) + step[:, None]
        assert weighted_oracle.imspe(moved, [1], kernel, [KINDS[kind]]) > value


@pytest.mark.slow
def test_a_narrow_weight_off_centre_is_found():
    """In units of σ it is the same problem, up to tails of 1e-22."""
    narrow = im.Model("1e6", domain=(0, 10), weight="norm(7, 0.001)")
    wide = im.Model(1, domain=(-10, 10), weight="norm(0, 1)")
    first, second = (
        im.optimize(model, 3, starts=4, n_jobs=1, digits=15) for model in (narrow, wide)
    )
    assert first.certified and relative_error(first.value, second.value) < 1e-14


@pytest.mark.slow
def test_twins_are_certified_under_a_normal_weight():
    model = im.Model(["0.128", "0.00016"], weight="norm(0, 0.4)")
    best = im.optimize(model, 4, starts=4, n_jobs=1)
    assert best.certified and phases.classify(best.design) == "twin"
    assert abs(im.gradient(best.design, model, 3).astype(float)).max() < 1e-20


@pytest.mark.slow
def test_phases_follow_a_lopsided_weight():
    """A sweep's cell, and both sides of a boundary, are what a free search finds."""
    weight = [None, "norm(0.3, 0.5)"]

    def searched(theta2):
        return im.optimize(im.Model(["0.128", theta2], weight=weight), 4, starts=4, n_jobs=1)

    cell = phases.diagram("0.128", "0.01", weight=weight)
    assert cell.values[0, 0] == pytest.approx(float(searched("0.01").value), rel=1e-7)
    found = phases.boundaries("0.128", ("1e-4", "1e-3"), weight=weight)
    (parting,) = (boundary for boundary in found if boundary.below == "twin")
    below, above = (searched(parting.theta2 * ratio).design for ratio in (0.99, 1.01))
    assert below.clusters and not above.clusters


def test_a_sweep_never_resumes_under_another_weight(tmp_path):
    def sweep(path, weight):
        return phases.diagram(1, 1, n=1, starts=0, checkpoint=path, weight=weight).values

    for i, (weight, other) in enumerate([("norm(0.25, 0.5)", None), (None, "1 + x")]):
        path = tmp_path / f"{i}.jsonl"
        assert sweep(path, weight) == sweep(path, weight)
        for wrong in (other, "norm(0.25, 0.50001)", [None, "norm(0.25, 0.5)"]):
            with pytest.raises(im.InputError, match="other settings: weight"):
                sweep(path, wrong)


def test_a_released_sweep_is_not_resumed_under_a_weight(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "data" / "sweep-v1.jsonl", tmp_path)
    settings = json.loads(Path(path).read_text().splitlines()[0])["settings"]
    with pytest.raises(im.InputError, match=r"other settings: weight\."):
        phases.diagram(**settings, checkpoint=path, weight="norm(0, 1)")


@pytest.mark.slow
def test_a_census_uses_the_weight():
    design, model = [("-0.5", 0), ("0.5", "0.2")], im.Model([1, 2], weight=LOPSIDED)
    found = im.census(design, model, 50, n_jobs=1)
    assert float(found.reference) == pytest.approx(float(im.imspe(design, model)))
    assert found.values.min() == pytest.approx(float(im.imspe(found.best, model)))


@pytest.mark.parametrize(
    "options",
    [
        ["--weight", *LOPSIDED],
        ["--weight", f"b={LOPSIDED[1]}", "a=norm(0.25, scale=0.5)"],
        ["--convention", "hetgp", "--domain", "-1", "1", "--weight", *LOPSIDED],
    ],
)
def test_the_command_line(options, tmp_path, capsys):
    (path := tmp_path / "runs.csv").write_text("a,b\n-0.5,0\n0.5,0.2\n")
    assert main(["eval", str(path), "--theta", "1", *options]) == 0
    printed, kinds = capsys.readouterr(), [KINDS["normal"], KINDS["triangular"]]
    expected = weighted_oracle.imspe([("-0.5", 0), ("0.5", "0.2")], [1, 1], "gaussian", kinds)
    assert relative_error(printed.out.strip(), expected) < 1e-25
    assert "weight a=norm(0.25, 0.5) b=triang(0.65, -1, 2)" in printed.err
