"""`prove_optimal` proves true claims, refutes false ones, and can be stopped and resumed."""

import itertools
import json
import pickle
import signal
import subprocess
import sys
import time

import numpy as np
import oracle
import pytest

import imspe_sym as im
from imspe_sym._cli.main import main
from imspe_sym._proof import prove
from imspe_sym._proof.branch import branching
from imspe_sym._proof.branch.convexity import locations

FIG_5 = im.Model(["0.128", "0.00016"])
slow = pytest.mark.slow


@pytest.fixture
def no_search(monkeypatch):
    """Leaves it to the boxes to find a better design: each search returns the claimed one."""

    def claim(optimum):
        monkeypatch.setattr(prove._Attempt, "_descend", lambda *_: optimum)

    return claim


@pytest.mark.parametrize(
    "row",
    [
        row if row["theta"] == "1" else pytest.param(row, marks=slow)
        for row in oracle.load("published.json")
    ],
    ids=lambda row: f"{row['table']}-{row['kernel']}-{row['theta']}",
)
def test_part_ias_rows_are_the_global_optima(row):
    model = im.Model(row["theta"], row["kernel"])
    proof = im.prove_optimal(im.optimize(model, len(row["design"]), starts=2), model, rtol=0)
    assert proof.proven and proof.better is None and proof.boxes and not proof.open_boxes
    assert proof.lower <= im.imspe(row["design"], model)
    assert oracle.relative_error(proof.lower, row["imspe"]) < 1e-18


@pytest.mark.parametrize(
    ("model", "n", "rtol"),
    [
        (im.Model("0.1"), 3, 1e-6),
        (im.Model(1, trend=1, domain=(0, 3)), 2, 1e-12),
        (im.Model(1, nugget="0.01", trend=None), 2, 0),
        *(pytest.param(im.Model(theta), 4, 1e-6, marks=slow) for theta in ("0.1", 1)),
        pytest.param(im.Model(["0.1", "0.3"]), 2, 0, marks=slow),
        pytest.param(im.Model([1, 1]), 2, 1e-6, marks=slow),
        pytest.param(im.Model([1, "0.5", "0.5"]), 1, 0, marks=slow),
    ],
)
def test_other_problems(model, n, rtol):
    best = im.optimize(model, n, starts=4)
    proof = im.prove_optimal(best, model, rtol=rtol)
    assert proof.proven and 0 < 1 - proof.lower / best.value <= max(rtol, 1e-18)
    assert repr(pickle.loads(pickle.dumps(proof))) == repr(proof)
    assert "yes: " in proof._repr_html_()


@pytest.mark.parametrize("kernel", ["gaussian", "exponential"])
def test_the_boxes_alone_refute_a_nudged_design(kernel, no_search):
    model = im.Model(1, kernel)
    best = im.optimize(model, 2, starts=2)
    nudged = im.Design(np.asarray(best.design) + np.array([[0.002], [0]]))
    loss = float(1 - best.value / im.imspe(nudged, model))
    no_search(best.__class__(**vars(best) | {"design": nudged}))
    assert im.prove_optimal(nudged, model, rtol=1.2 * loss).proven
    proof = im.prove_optimal(nudged, model, rtol=0.8 * loss)
    assert not proof.proven and proof.boxes and proof.lower <= best.value
    assert oracle.imspe(proof.better, [1], kernel) < (1 - 0.8 * loss) * proof.value


@pytest.fixture(scope="module")
def second_minimum():
    start = [(-0.768, -0.036), (-0.017, 0.177), im.Twin((0.65, -1), (0.129, 1))]
    found = im.optimize(FIG_5, 4, start=start, hops=0)
    assert f"{found.value:.9e}" == "7.584659828e-5"
    return found


@slow
@pytest.mark.parametrize("rtol", [0, 1e-3])
def test_the_second_local_minimum_is_refuted(second_minimum, rtol):
    proof = im.prove_optimal(second_minimum, FIG_5, rtol=rtol)
    assert not proof.proven and f"{proof.better_value:.9e}" == "6.682114294e-5"
    assert proof.lower < proof.better_value and "better IMSPE" in repr(proof)


@slow
def test_the_boxes_refute_the_second_local_minimum_in_the_twins_chart(second_minimum):
    goal = branching.Goal(FIG_5, 4, 2, 0.999 * float(second_minimum.value), 1e-9)
    # The pair along x2 anywhere in the middle, and a lone point on each side.
    low, high = [0, 0, -1, 0, -1, -1, 0.5, -1], [0.25, 1, 1, 1, -0.5, 1, 1, 1]
    frontier = branching.Frontier(np.array([[2, 0, *low, *high]], dtype=float))
    rounds = itertools.islice(branching.advance(goal, frontier, np.inf, 1), 40)
    frontier = next(frontier for frontier in rounds if frontier.lower is not None)
    assert im.imspe(frontier.lower, FIG_5) < goal.target and frontier.bound(goal) < 6.6822e-5


def test_a_pair_on_a_curve_is_the_twin_that_it_tends_to():
    goal = branching.Goal(im.Model(["0.1", "0.3"]), 2, 2, 0.08, 1e-9)
    pairs = im.Twin((0.2, 0), (1, 2)), im.Cluster((0.2, 0), [(1, 0)] * 2, [(1, 2), (-1, -2)])
    twin, curved = (locations(goal.bounds, im.Design([pair]), 0) for pair in pairs)
    assert twin and [x.centre.tolist() for x in twin] == [x.centre.tolist() for x in curved]


def test_an_optimum_of_another_model_is_not_taken_at_its_word():
    proof = im.prove_optimal(im.optimize(im.Model(1), 2), im.Model("1.000000001"), rtol=0)
    assert not proof.proven and proof.better is not None


def test_rounded_coordinates_are_not_the_exact_minimum():
    assert im.prove_optimal([-0.547985, 0.547985], im.Model(1), rtol=0).better is not None
    with pytest.raises(im.InputError, match="Pass the Optimum"):
        im.prove_optimal([0], im.Model(1), rtol=0)


def test_a_wide_tolerance_needs_only_the_spectrum():
    design, model = im.example("eleven-point")
    assert im.prove_optimal(design, model, rtol=0.2).proven
    with pytest.raises(im.InputError, match="past the limit"):
        im.prove_optimal(design, model, rtol=0.1)


@pytest.mark.parametrize(
    ("design", "model", "options", "cause"),
    [
        ([0], im.Model(1, weight="1 + x"), {}, "a weight"),
        ([(0, 0)], im.Model([1, 0]), {}, "θ = 0"),
        ([-0.5, 0, 0.5], im.Model(1, "matern32"), {}, "kink"),
        ([(0, 0), (0, 1), (1, 0)], im.Model(1, trend=1), {}, "trend"),
        ([(0,) * 4], im.Model(1), {}, "past the limit"),
        ([0], im.Model(1), {"rtol": 1}, "rtol"),
        ([0], im.Model(1), {"rtol": -1e-3}, "rtol"),
        ([0], im.Model(1), {"seconds": "1"}, "seconds"),
        ([0], im.Model(1), {"n_jobs": 0}, "n_jobs"),
        ([0], im.Model(1), {"checkpoint": "no/such/folder"}, "Cannot write"),
    ],
)
def test_refusals(design, model, options, cause):
    with pytest.raises(im.InputError, match=cause):
        im.prove_optimal(design, model, **options)


@pytest.mark.slow
def test_a_stopped_proof_keeps_its_bound_and_resumes(tmp_path, monkeypatch):
    model, path, work_on = im.Model(1), tmp_path / "proof.npz", branching.work_on
    best, rounds = im.optimize(model, 3, starts=2), iter(range(12, -1, -1))
    assert im.prove_optimal(best, model, seconds=0).lower < best.value

    def until_interrupted(goal, boxes, _):
        if not next(rounds):
            raise KeyboardInterrupt
        return work_on(goal, boxes, 0)

    with monkeypatch.context() as patch:
        patch.setattr(branching, "work_on", until_interrupted)
        stopped = im.prove_optimal(best, model, checkpoint=path)
    assert stopped.interrupted and not stopped.proven and stopped.open_boxes
    assert im.lower_bound(model, 3) <= stopped.lower < best.value

    content = path.read_bytes()
    with pytest.raises(im.InputError, match="another proof: it differs in the design or rtol"):
        im.prove_optimal(best, model, rtol=1e-5, checkpoint=path)
    for damaged in (content[:-40], b"x,y\n", content[:200] + bytes(20) + content[220:]):
        (other := tmp_path / "other").write_bytes(damaged)
        with pytest.raises(im.InputError, match="damaged"):
            im.prove_optimal(best, model, checkpoint=other)
        assert other.read_bytes() == damaged

    resumed = im.prove_optimal(best, model, checkpoint=path)
    assert resumed.proven and resumed.boxes == im.prove_optimal(best, model).boxes


@slow
def test_a_killed_proof_resumes_on_workers(tmp_path, monkeypatch):
    (tmp_path / "design.csv").write_text("-0.62 0 0.62".replace(" ", "\n"))
    arguments = ["prove", str(tmp_path / "design.csv"), "--theta", "10", "--rtol", "0.01"]
    arguments += ["--checkpoint", str(path := tmp_path / "proof.npz")]
    with subprocess.Popen([sys.executable, "-m", "imspe_sym", *arguments]) as process:
        while not path.exists() and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(signal.SIGKILL)
    with np.load(path) as archive:
        assert len(archive["boxes"]) and json.loads(str(archive["header"]))["examined"]
    monkeypatch.setattr(branching, "_ALONE_SECONDS", 0)
    assert main([*arguments, "--n-jobs", "2"]) == 0


def test_the_command_line(tmp_path, capsys):
    def run(*arguments):
        status = main([*map(str, arguments), "--json", "--quiet"])
        return status, json.loads(capsys.readouterr().out)

    design, better = tmp_path / "design.csv", tmp_path / "better.csv"
    design.write_text("speed\n-0.5\n0.5\n")
    for rtol in ("0", "1e-6"):
        status, data = run("prove", design, "--theta", 1, "--rtol", rtol, "-o", better)
        assert (status, data["proven"], data["better"]["names"]) == (1, False, ["speed"])
        status, data = run("prove", better, "--theta", 1, "--rtol", rtol)
        assert (status, data["proven"], data["better"]) == (0, True, None)
    assert run("eval", design, "--theta", 1, "--lower-bound")[1]["lower_bound"] == "0.0953610"
    assert run("optimize", "-n", 2, "--theta", 1, "--lower-bound")[1]["lower_bound"] == "0.0953610"


@slow
def test_reproduce_proves_the_matern_table(capsys):
    assert main(["reproduce", "matern52", "--prove"]) == 0
    assert capsys.readouterr().out.count("(proven global;") == 3
