"""Certificates: the prover writes them, and the checker accepts true ones and rejects the rest."""

import ast
import gzip
import json
import random
import re
import shutil
import subprocess
import sys
from pathlib import Path

import joblib
import numpy as np
import pytest
from flint import arb, ctx

import imspe_sym as im
from derivations import checker
from derivations.checker import __main__ as command
from imspe_sym._proof.branch import branching

CHECKER = Path(checker.__file__).parent
FIG_5 = CHECKER.parent / "certificates" / "fig5.json.gz"
FILES = {"design.csv": "-0.547985\n0.547985\n"}
slow = pytest.mark.slow


@pytest.fixture
def check(tmp_path, capsys):
    """The checker's status and output, for a file or for its content."""

    def check(certificate, *flags):
        if isinstance(certificate, dict):
            content, certificate = certificate, tmp_path / "edited.json"
            certificate.write_text(json.dumps(content))
        capsys.readouterr()
        status = command.main([str(certificate), "--jobs", "1", *map(str, flags)])
        return status, "".join(capsys.readouterr())

    return check


def certify(path, model, n, rtol, **options):
    best = im.optimize(model, n, starts=4)
    proof = im.prove_optimal(best, model, rtol=rtol, certificate=path, **options)
    assert proof.proven
    return proof


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """Three points in one factor: the certificates' files at rtol = 0 and 1e-6."""
    paths = {rtol: tmp_path_factory.mktemp("small") / "proof.json" for rtol in (0, 1e-6)}
    for rtol, path in paths.items():
        certify(path, im.Model("0.3"), 3, rtol)
    return paths


def content_of(path):
    return json.loads(gzip.decompress(path.read_bytes()) if path == FIG_5 else path.read_text())


def test_a_small_proof_is_accepted_in_full(small, check):
    best = im.optimize(im.Model("0.3"), 3)
    status, text = check(small[0])
    assert status == 0 and "ACCEPTED" in text and "1 convexity box" in text
    printed = re.findall(r"\[[^][]*\+/- [^][]*\]", text)
    with ctx.workprec(command.BITS):
        value, *points = map(arb, printed)
        assert value.overlaps(best.value.ball()) and value.rad() < 1e-17
        for ball, (x,) in zip(points, best.design.points, strict=True):
            assert ball.contains(float(x)) and ball.rad() < 1e-8
    status, text = check(small[1e-6])
    bound = content_of(small[1e-6])["bound"]
    assert status == 0 and f"above {bound}" in text and 0 < 1 - bound / float(best.value) < 1e-6


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(x, marks=slow) for x in range(2, 10))])
def test_drawn_problems_are_accepted(seed, tmp_path, check):
    rng = random.Random(seed)
    factors, n = rng.choice([(1, 1), (1, 2), (1, 3), (2, 1)]) if seed < 9 else (2, 2)
    nugget = rng.choice([0, 0, "0.01"]) if n < 3 else 0
    trend = rng.choice([None, 0, *range(n * (factors == 1 and not nugget))])
    thetas = [f"{10 ** rng.uniform(-1.5, 0.3 - factors // 2):.2g}" for _ in range(factors)]
    model = im.Model(thetas, trend=trend, nugget=nugget, domain=rng.choice([(-1, 1), (2, "3.5")]))
    certify(path := tmp_path / "proof.json.gz", model, n, rng.choice([0, 1e-3, 1e-6]))
    status, text = check(path)
    assert status == 0 and "ACCEPTED" in text, (model, text)


def test_the_spectrum_alone_is_a_certificate(tmp_path, check):
    im.prove_optimal(*im.example("eleven-point"), rtol=0.2, certificate=(path := tmp_path / "c"))
    content = content_of(path)
    assert content["cover"] is None and check(path)[0] == 0
    assert check(content | {"bound": content["bound"] * 1.1})[0] == 1


@pytest.mark.parametrize("count", [20, pytest.param(1000, marks=slow)])
def test_a_sample_of_fig_5(count, check):
    status, text = check(FIG_5, "--sample", count, "--seed", count)
    assert status == 0 and f"{count:,} of 71,707 leaves hold" in text and "ACCEPTED" not in text
    assert "4 point(s)" in text and "θ = 0.128, 0.00016, nugget 0, trend of degree 0" in text


@slow
def test_fig_5s_bound_is_the_twins_imspe():
    best = im.optimize(im.Model(["0.128", "0.00016"]), 4)
    assert content_of(FIG_5)["bound"] == pytest.approx(float(best.value), rel=1e-15, abs=0)


@pytest.mark.parametrize("shift", [0, 1e-6])
def test_fig_5s_minimum_is_a_twin_wherever_its_box_has_its_middle(shift):
    content = content_of(FIG_5)
    for end in ("low", "high"):
        content["cover"]["convexity_boxes"][0][end][1] += shift
    with ctx.workprec(command.BITS):
        (minimum,) = command.Theorem(command.Certificate(json.dumps(content).encode())).minima()
    (center, direction), _, (lone, none), _ = minimum.points
    assert all(x.contains(0) and x.rad() < 1e-9 + 1e3 * shift for x in (*center, direction[0]))
    assert none is None and lone[0].overlaps(arb("-0.7671179883744322789828 +/- 1e-22"))


@pytest.fixture(params=[0, 1e-6, "fig5"])
def content(request, small):
    return content_of(small.get(request.param, FIG_5))


@pytest.mark.parametrize("share", [2e-6, 0.1])
def test_a_raised_bound_is_rejected(content, share, check):
    status, text = check(content | {"bound": content["bound"] * (1 + share)})
    assert status == 1 and "REJECTED" in text and "bound" in text


def test_fig_5s_bound_is_rejected_without_its_convexity_box(check):
    content = content_of(FIG_5)
    trees, content["cover"]["convexity_boxes"] = content["cover"]["trees"], []
    theorem = command.Theorem(command.Certificate(json.dumps(content).encode()))
    assert "c" in trees["pair2 lone lone"]
    theorem.beta *= 1 + 1e-6
    with pytest.raises(command.Rejected, match="No test reaches the bound"):
        for leaf in (leaf for leaf in theorem.given.leaves if leaf.test == "c"):
            theorem.close(leaf)


def test_a_missing_leaf_or_chart_is_rejected(content, check):
    trees = content["cover"]["trees"]
    name = max(trees, key=lambda name: trees[name].count("i"))
    tree = trees[name]
    for edited in (tree.replace("i", "", 1), "".join(tree.rsplit("i", 1)), "", tree + "i", "?"):
        trees[name] = edited
        status, text = check(content)
        assert status == 1 and name in text
    del trees[name]
    assert check(content) == (1, f"REJECTED. The chart “{name}” has no tree.\n")


def test_another_theta_is_rejected(content, check):
    factor = content["factors"][0]
    factor["theta"] = f"{float(factor['theta']) * 0.999:.6f}"
    status, text = check(content)
    assert status == 1 and "REJECTED" in text


@pytest.mark.parametrize("change", [{"points": 4}, {"trend": None}, {"nugget": "0.1"}])
def test_another_problem_is_rejected(small, change, check):
    assert check(content_of(small[0]) | change)[0] == 1


@pytest.mark.parametrize("test", ["o", "p", "e0", "s1", "i", "c"])
def test_no_leaf_is_taken_at_its_word(small, test, check):
    content = content_of(small[1e-6])
    content["cover"]["trees"] = dict.fromkeys(content["cover"]["trees"], test)
    assert check(content | {"bound": content["bound"] * 1.01})[0] == 1


@pytest.mark.parametrize("widening", [-0.9, 1000])
def test_a_convexity_box_is_not_taken_at_its_word(small, widening, check):
    content = content_of(small[0])
    box = content["cover"]["convexity_boxes"][0]
    low, high = np.array(box["low"]), np.array(box["high"])
    box["low"] = (low - widening * (high - low)).tolist()
    box["high"] = (high + max(widening, 0) * (high - low)).tolist()
    status, text = check(content)
    assert status == 1 and "convex" in text


def test_what_cannot_be_checked_is_not_rejected(small, tmp_path, check):
    certify(matern := tmp_path / "matern.json", im.Model(1, "matern32"), 2, 1e-3)
    (cut := tmp_path / "cut.gz").write_bytes(FIG_5.read_bytes()[:-100])
    (other := tmp_path / "design.csv").write_text(FILES["design.csv"])
    good = content_of(small[0])
    for certificate, cause in [
        (matern, "Only the Gaussian"),
        (cut, "cannot be unpacked"),
        (other, "no certificate"),
        (tmp_path / "absent", "No such file"),
        (good | {"version": 2}, "version 2"),
        (good | {"bound": "NaN"}, "must be positive"),
        (good | {"points": 2.5}, "do not fit"),
        (good | {"factors": [good["factors"][0] | {"domain": ["1", "-1"]}]}, "must be positive"),
        (good | {"trend": -1}, "do not fit"),
        (good | {"nugget": "sqrt(2)"}, "rational"),
        (good | {"nugget": "\N{BENGALI DIGIT FOUR}"}, "rational"),
        ({"format": good["format"], "version": 1}, "lacks 'factors'"),
    ]:
        status, text = check(certificate)
        assert status == 2 and cause in text


def test_a_check_resumes(small, tmp_path, check, monkeypatch):
    log, close, started = tmp_path / "log", command._close, []

    def until_interrupted(content, task):
        started.append(task[0])
        if len(started) == 2:
            raise KeyboardInterrupt
        return close(content, task)

    monkeypatch.setattr(command, "_close", until_interrupted)
    status, text = check(small[0], "--resume", log)
    assert status == 130 and "ACCEPTED" not in text
    log.write_text(log.read_text() + str(started[1]))  # A line that a kill cut short.
    assert check(small[0], "--resume", log)[0] == 0
    assert (started.count(started[0]), started.count(started[1])) == (1, 2)
    before = log.read_text()
    status, text = check(small[1e-6], "--resume", log)
    assert status == 2 and "not the log of this check" in text and log.read_text() == before


def test_the_checker_stands_alone(small, tmp_path):
    nodes = [n for file in CHECKER.glob("*.py") for n in ast.walk(ast.parse(file.read_bytes()))]
    names = {a.name for n in nodes if isinstance(n, ast.Import) for a in n.names}
    names |= {"." * n.level + (n.module or "") for n in nodes if isinstance(n, ast.ImportFrom)}
    outer = {name.split(".")[0] for name in names if name[0] != "." or name.startswith("..")}
    assert outer - sys.stdlib_module_names == {"flint"}
    shutil.copytree(CHECKER, tmp_path / "checker")
    arguments = [sys.executable, "-m", "checker", small[0], "--jobs", "2"]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, check=True)
    assert b"ACCEPTED" in done.stdout


def test_stops_and_workers_leave_the_certificate_as_it_is(small, tmp_path, monkeypatch):
    model, path, checkpoint = im.Model("0.3"), tmp_path / "proof.json", tmp_path / "proof.npz"
    best, work_on, rounds = im.optimize(model, 3, starts=4), branching.work_on, iter(range(9))

    def until_interrupted(goal, boxes, _):
        if next(rounds) == 8:
            raise KeyboardInterrupt
        return work_on(goal, boxes, 0)

    with monkeypatch.context() as patch:
        patch.setattr(branching, "work_on", until_interrupted)
        assert im.prove_optimal(best, model, checkpoint=checkpoint, certificate=path).open_boxes
    assert not path.exists()
    monkeypatch.setattr(branching, "_ALONE_SECONDS", -1)
    with joblib.parallel_config("threading"):
        im.prove_optimal(best, model, checkpoint=checkpoint, certificate=path, n_jobs=2)
    assert path.read_bytes() == small[1e-6].read_bytes()


def test_a_checkpoint_without_a_tree_resumes_but_gives_no_certificate(tmp_path):
    model, checkpoint = im.Model(1), tmp_path / "proof.npz"
    assert im.prove_optimal([0], model, checkpoint=checkpoint).proven
    with np.load(checkpoint) as archive:
        header, boxes = json.loads(str(archive["header"])), archive["boxes"]

    def save(trees):
        np.savez(checkpoint, header=json.dumps(header | {"trees": trees}), boxes=boxes)

    save(None)
    with pytest.raises(im.InputError, match="earlier release"):
        im.prove_optimal([0], model, checkpoint=checkpoint, certificate=tmp_path / "c.json")
    assert im.prove_optimal([0], model, checkpoint=checkpoint).proven
    for damaged in (["0i"], ["ii"], ["i", "i"], ["7ii"], 3):
        save(damaged)
        with pytest.raises(im.InputError, match="damaged"):
            im.prove_optimal([0], model, checkpoint=checkpoint)


def test_the_command_line_writes_one_and_spoils_no_other_file(run, check):
    for _ in range(2):
        assert "wrote" in run("prove design.csv --theta 1 --certificate c.json.gz").err
    assert check(Path("c.json.gz"))[0] == 0
    assert "not written" in run("prove design.csv --theta 2 --certificate no.json", 1).err
    for flags, cause in [
        ("design.csv", "is not a certificate"),
        ("no/c.json", "Cannot write"),
        ("c.json --checkpoint ./c.json", "a file of its own"),
        ("c.json -o c.json.gz", "would replace the certificate"),
        ("c.json -o c.json", "a file of its own"),
    ]:
        assert cause in run(f"prove design.csv --theta 1 --certificate {flags}", 2).err
    assert Path("design.csv").read_text() == FILES["design.csv"] and not Path("no.json").exists()
