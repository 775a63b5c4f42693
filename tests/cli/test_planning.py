"""Designs without θ, restricted runs, and suggest."""

import dataclasses
import itertools
import json
import math
import os
import sys
from pathlib import Path

import pytest

import imspe_sym as im
from imspe_sym._cli import suggesting

QUICK = "--starts 1 --hops 0"
BOX = "--domain a=0,10 b=0,1"
GRID = [(a, b) for a in (0, 3, 6) for b in (0, 0.5, 1)]
ROWS = [f"{i};{b};{math.sin(a / 4) + b * b:.4f};{a}" for i, (a, b) in enumerate(GRID, 1)]
TABLE = "".join(f"{row}\n" for row in ["run;b;y;a", *ROWS]).replace(".", ",")
SUGGEST = f"suggest runs.csv --response y --add 1 {BOX}"
PLACES = [(1, 0.2), (4, 0.9), (5, 0.5), (8, 0.1), (9.5, 0.6)]
FILES = {
    "runs.csv": TABLE,
    "sites.csv": "b,id,cost,a\n" + "".join(f"{b},S{a},7,{a}\n" for a, b in PLACES),
    "old.csv": "b,a\n0.5,12\n0.1,2\n",
}


def points(data):
    """As (a, b), whatever the order of the columns."""
    rows = (dict(zip(data["names"], map(float, row), strict=True)) for row in data["points"])
    return sorted((row["a"], row["b"]) for row in rows)


def test_without_theta_the_value_is_the_geometric_mean_over_the_listed_draws(run):
    options = "--kernel matern32 --trend 1 --nugget 0.01 --weight a='norm(5,2)' --seed 3"
    out, err = run(f"optimize -n 4 {BOX} {options} {QUICK} --json --plot a.svg")
    data = json.loads(out)
    given = {"trend": 1, "nugget": "0.01", "weight": ["norm(5,2)", None]}
    models = [
        im.Model(theta, "matern32", domain=[(0, 10), (0, 1)], **given)
        for theta in data["ensemble"]["theta"]
    ]
    logs = [math.log(im.imspe(data["design"]["points"], model, 10)) for model in models]
    assert float(data["imspe"]) == pytest.approx(math.exp(sum(logs) / len(logs)), rel=1e-8)
    drawn = im.Ensemble.unknown([(0, 10), (0, 1)], "matern32", seed=3)
    assert [m.theta for m in models] == [m.theta for m in drawn.models]
    assert "theta unknown" in err and "<svg" in Path("a.svg").read_text()


@pytest.mark.parametrize(
    "options, width",
    [("", 1), ("--factors 2", 2), ("--factors 2 --sobol 16 --radial", 2), ("--fixed old.csv", 2)],
)
def test_without_theta_the_factors_come_from_any_option(run, options, width):
    data = json.loads(run(f"optimize -n 3 --domain 0 12 {options} {QUICK} --json").out)
    assert [len(point) for point in data["design"]["points"]] == [width] * 3
    assert len(data["ensemble"]["theta"][0]) == width


@pytest.mark.parametrize("theta", ["", "--theta a=0.05 b=1"])
def test_fixed_runs_may_lie_outside_the_domain(run, theta):
    out = run(f"optimize -n 3 {theta} {BOX} --fixed old.csv {QUICK} --json --plot a.svg").out
    ((a, b),) = points(json.loads(out)["added"])
    assert (12, 0.5) in points(json.loads(out)["design"]) and 0 <= a <= 10 and 0 <= b <= 1


@pytest.mark.parametrize(
    "option, allowed",
    [
        ("--candidates sites.csv", PLACES),
        ("--candidates sites.csv --bounds a=4.5,10", PLACES[2:]),
        ("--levels 1,2,9 0.1,0.4", itertools.product((1, 2, 9), (0.1, 0.4))),
        ("--levels a=1:9:4 --levels b=0.1,0.4", itertools.product((1, 5, 9), (0.1, 0.4))),
        ("--levels b=0.1 0.4 A=1,2,9", itertools.product((1, 2, 9), (0.1, 0.4))),
        ("--levels 0,1/4,1 --bounds any 0,0.5", itertools.product((0, 0.25, 1), (0, 0.25))),
    ],
)
def test_the_best_allowed_pair_is_found(run, option, allowed):
    model = im.Model(["0.05", 2], domain=[(0, 10), (0, 1)])
    least = min(float(im.imspe(pair, model, 12)) for pair in itertools.combinations(allowed, 2))
    data = json.loads(run(f"optimize -n 2 --theta 0.05 2 {BOX} {option} --json").out)
    assert float(im.imspe(points(data["design"]), model, 12)) == pytest.approx(least, rel=1e-10)


def test_a_repeated_option_adds_factors_and_drops_no_restriction(run):
    apart = run(f"optimize -n 2 --theta a=0.05 --theta b=2 --domain a=0,10 --domain b=0,1 {QUICK}")
    assert apart == run(f"optimize -n 2 --theta 7 --theta a=0.05 b=2 {BOX} {QUICK}")
    with pytest.raises(SystemExit):
        run(f"optimize -n 2 {BOX} --levels 1,2 --levels 0,1")


def test_values_in_order_follow_the_domain_and_not_the_file(run):
    line = f"optimize -n 3 --theta 0.05 2 {BOX} --fixed old.csv --levels 7,8 any --bounds any 0 0.2"
    out, err = run(f"{line} {QUICK} --json")
    ((a, b),) = points(json.loads(out)["added"])
    assert a in (7, 8) and 0 <= b <= 0.2 and "new runs: b in [0, 0.2]; a at 7, 8" in err


def test_suggest_extends_the_table_and_reads_it_again(run):
    line = "--response y --add 1 --domain b=0,1 a=0,10 --levels a=3,9.5 b=0.5"
    out = run(f"suggest runs.csv {line} -o next.csv --added new.csv --plot a.svg").out
    # The only other allowed run has been made.
    assert Path("next.csv").read_text() == f"{TABLE};0,5;;9,5\n"
    assert Path("new.csv").read_text() == "run;b;y;a\n;0,5;;9,5\n"
    assert "leave-one-out" in out and Path("runs.csv").read_text() == TABLE
    line = "--response 3 --add 1 --domain 0 1 0 10 --levels 0.5 8,9.5 --json"
    data = json.loads(run(f"suggest next.csv {line}").out)
    assert points(data["added"]) == [(8, 0.5)]
    assert (data["fit"]["runs"], data["fit"]["planned"]) == ("9", "1")
    model = im.Model(
        data["fit"]["theta"],
        data["fit"]["kernel"],
        domain=[(0, 1), (0, 10)],
        nugget=data["fit"]["nugget"],
    )
    before = im.imspe([(b, a) for a, b in [*GRID, (9.5, 0.5)]], model)
    assert float(data["before"]) == pytest.approx(float(before), rel=1e-12)


def test_suggest_takes_candidates_and_the_model_and_writes_nothing_unasked(run):
    line = f"{SUGGEST} --candidates sites.csv --kernel matern52 --nugget 0.01 --sobol 64 --json"
    data = json.loads(run(line).out)
    assert points(data["added"]) == [(9.5, 0.6)]  # The one that is far from all runs.
    assert (data["fit"]["nugget"], data["samples"]["count"]) == ("0.01", "64")
    assert sorted(path.name for path in Path().iterdir()) == sorted(FILES)


@pytest.mark.parametrize("name", ["first.csv", "first.tsv"])
def test_a_written_design_needs_only_a_column_of_responses(run, name):
    """A factor called y makes the file start with a declaration."""
    run(f"optimize -n 6 --domain a=0,1 y=0,1 {QUICK} -o {name}")
    title, header, *rows = Path(name).read_text().splitlines()
    gap = "," if name.endswith("csv") else "\t"
    filled = [f"{x}{gap}{math.sin(3 * float(x.split(gap)[0]))}" for x in rows[:-1]]
    Path(name).write_text("\n".join([title, f"{header}{gap}wear", *filled, rows[-1]]))
    line = f"suggest {name} --response wear --add 1 --domain 0 1 --levels 0,1 --json"
    fit = json.loads(run(line).out)["fit"]
    assert (fit["runs"], fit["planned"]) == ("5", "1")


@pytest.mark.parametrize("option", ["-o", "--added"])
@pytest.mark.parametrize("path", ["runs.csv", "./runs.csv", "soft.csv", "hard.csv", "later.csv"])
def test_responses_are_never_replaced(run, monkeypatch, option, path):
    Path("soft.csv").symlink_to("runs.csv")
    os.link("runs.csv", "hard.csv")
    Path("later.csv").write_text(f"{TABLE};0,5;1,2;9\n")
    before = Path(path).read_text()
    monkeypatch.delattr(suggesting, "suggest")  # The refusal comes first.
    assert f"would replace {path}" in run(f"{SUGGEST} {option} {path}", 2).err
    assert Path(path).read_text() == before


def test_after_ctrl_c_the_runs_so_far_are_written(run, monkeypatch):
    def interrupted(*arguments, **options):
        return dataclasses.replace(im.suggest(*arguments, **options), interrupted=True)

    monkeypatch.setattr(suggesting, "suggest", interrupted)
    run(f"{SUGGEST} --candidates sites.csv --added new.csv", 130)
    assert Path("new.csv").read_text() == "run;b;y;a\n;0,6;;9,5\n"


def test_standard_input_is_not_replaced_either(run, monkeypatch):
    with Path("runs.csv").open() as file:
        monkeypatch.setattr(sys, "stdin", file)
        assert "would replace" in run(f"suggest - --response y --add 1 {BOX} -o runs.csv", 2).err


def test_a_response_that_is_entered_during_the_search_is_kept(run, monkeypatch):
    def meanwhile(*arguments, **options):
        Path("next.csv").write_text("a,b,y\n9,1,4\n")
        return im.suggest(*arguments, **options)

    monkeypatch.setattr(suggesting, "suggest", meanwhile)
    out, err = run(f"{SUGGEST} --candidates sites.csv -o next.csv", 2)
    assert "9.5" in out and "holds responses that would be lost, as in row 2" in err
    assert Path("next.csv").read_text() == "a,b,y\n9,1,4\n"


@pytest.mark.parametrize(
    "line, message",
    [
        ("eval old.csv", "`imspe-sym optimize` finds a design without it"),
        ("optimize -n 2 --lower-bound", "--lower-bound is for one known θ"),
        ("optimize -n 2 --convention hetgp", "--convention says how to read --theta"),
        (f"optimize -n 2 {BOX} --levels c=1,2", "names 'c', but the factors are 'a', 'b'"),
        (f"optimize -n 2 {BOX} --levels 1,2 any any", "given for 3 factors, but there are 2"),
        (f"optimize -n 2 {BOX} --levels a=", "--levels takes values"),
        (f"optimize -n 2 {BOX} --levels a=1-5", "10:50:5 for"),
        (f"optimize -n 2 {BOX} --levels a=1,2,...,5", "10:50:5 for"),
        (f"optimize -n 2 {BOX} -o runs.csv", "such as responses"),
        (f"optimize -n 2 {BOX} --bounds 0 any", "--bounds takes LOW HIGH"),
        (f"optimize -n 2 {BOX} --candidates sites.csv -o sites.csv", "would replace sites.csv"),
        ("optimize -n 2 --domain a=0,9 c=0,1 --candidates old.csv", "but the model has 'a', 'c'"),
        (f"{SUGGEST} --candidates old.csv --added old.csv", "would replace old.csv"),
        (f"{SUGGEST} -o a.csv --added a.csv", "--added would replace a.csv"),
        (f"{SUGGEST} -o a.json", "End it in .csv"),
        (f"{SUGGEST} --response wear", "no column 'wear'. Its columns are 'run', 'b', 'y', 'a'"),
        (f"{SUGGEST} --add 0", "--add must be"),
        (f"{SUGGEST} --response a", "cannot be a factor too"),
        ("suggest runs.csv --response y --add 1", "--domain"),
    ],
)
def test_refusals(run, line, message):
    assert message in run(f"{line} --quiet", 2).err
    assert {path.name: path.read_text() for path in Path().iterdir()} == FILES
