"""Samples, radial kernels and each run's noise on the command line."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.stats

import imspe_sym as im

CASES = json.loads((Path(__file__).parents[1] / "data" / "sampled.json").read_text())
X = np.array([(0.1, 0.7), (0.4, 0.2), (0.9, 0.55)])
S = np.array([(0, 0), (1, 1), (0.5, 0.3), (0.9, 0.2)])
FILES = {
    "runs.csv": "speed,load\n0.1,0.7\n0.4,0.2\n0.9,0.55",
    "bare.csv": "0.1,0.7\n0.4,0.2\n0.9,0.55",
    "noisy.csv": "speed,s2,load\n0.1,0.25,0.7\n0.4,0,0.2\n0.9,0.5,0.55",
    "usage.csv": "speed,load\n0,0\n1,1\n0.5,0.3\n0.9,0.2",
    "swapped.csv": "load,heat,speed\n0,5,0\n1,7,1\n0.3,6,0.5\n0.2,9,0.9",
    "weighed.csv": "load,speed,weight\n0,0,1\n1,1,2\n0.3,0.5,3\n0.2,0.9,4",
    "three.csv": "0,0,3\n1,1,2\n0.5,0.3,3\n0.9,0.2,4",
    "other.csv": "speed,heat\n0,0\n1,1",
}


def gaussian(d):
    return np.exp(-(d**2) @ [1, 5])


def radial_matern(d):
    r = np.sqrt(3 * ((d / [0.5, 2]) ** 2).sum(axis=-1))
    return (1 + r) * np.exp(-r)


def brute_force(kernel, samples=S, masses=None, noise=(0, 0, 0)):
    """With a known mean."""
    v, k = kernel(X[:, None] - X) + np.diag(noise), kernel(X[:, None] - samples)
    variances = 1 - (k * np.linalg.solve(v, k)).sum(axis=0)
    return pytest.approx(np.average(variances, weights=masses), rel=1e-11)


def write(path, rows, heading, column):
    header = [f"x{k}" for k in range(1, len(rows[0]) + 1)]
    if column:
        rows, header = [[x, *row] for x, row in zip(column, rows, strict=True)], [heading, *header]
    Path(path).write_text("\n".join(",".join(map(str, r)) for r in [header, *rows]), "utf-8")


@pytest.mark.parametrize("case", CASES[:6])
def test_reference_values(run, case):
    cluster = im.Cluster(**case["cluster"]).cells() if "cluster" in case else []
    write("d.csv", [*case["points"], *cluster], "v", case.get("noise"))
    write("s.csv", case["samples"], "m", case.get("masses"))
    flags = " --noise-column v" * ("noise" in case) + " --mass-column m" * ("masses" in case)
    value = run(
        f"eval d.csv --samples s.csv --theta {' '.join(case['theta'])} --kernel {case['kernel']} "
        f"--trend {case['trend']} --domain -1 1{flags}{' --radial' * case['radial']}"
    ).out
    assert value[:26] == case["imspe"][:26]


@pytest.mark.parametrize(
    "line, expected",
    [
        ("runs.csv --theta 1 5 --samples swapped.csv", {}),
        ("runs.csv --theta load=5 speed=1 --samples swapped.csv", {}),
        ("bare.csv --theta speed=1 load=5 --samples swapped.csv", {}),
        ("bare.csv --theta 1 5 --samples usage.csv", {}),
        (
            "runs.csv --theta 1 5 --samples weighed.csv --mass-column weight",
            {"masses": [1, 2, 3, 4]},
        ),
        ("runs.csv --theta 1 5 --samples three.csv --mass-column 3", {"masses": [3, 2, 3, 4]}),
        ("noisy.csv --theta 1 5 --samples usage.csv --noise-column s2", {"noise": [0.25, 0, 0.5]}),
    ],
)
def test_factors_are_matched_by_name(run, line, expected):
    assert float(run(f"eval {line} --trend none").out) == brute_force(gaussian, **expected)


@pytest.mark.parametrize("package", ["sklearn", "gpytorch"])
@pytest.mark.parametrize("scales", ["0.5 2", "load=2 speed=0.5"])
def test_a_packages_matern_is_radial(run, package, scales):
    line = f"eval runs.csv --convention {package} --theta {scales} --kernel matern32"
    result = run(f"{line} --samples swapped.csv")
    assert float(result.out) == brute_force(radial_matern) and "matern32, radial" in result.err


def test_sobol_points_follow_any_distribution(run):
    weights = [scipy.stats.weibull_min(2, scale=3), None]
    samples = im.Samples.sobol([(0, 2), (0, 1)], 32, weight=weights).points
    line = "eval runs.csv --theta 1 5 --trend none --domain 0 2 0 1 --sobol 32 --json --weight"
    data = json.loads(run(f"{line} 'weibull_min(2, scale=3)' uniform").out)
    assert float(data["imspe"]) == brute_force(gaussian, samples)
    assert (data["samples"]["source"], data["samples"]["count"]) == ("sobol", "32")


def test_notes_and_json_say_what_was_averaged(run):
    result = run("limit noisy.csv --theta 1 --samples usage.csv --noise-column 2 --json --order 0")
    for text in ("4 samples from usage.csv", "a product", "bounding box", "not for the integral"):
        assert text in result.err
    data = json.loads(result.out)
    assert data["samples"] == {"count": "4", "source": "file", "file": "usage.csv", "masses": None}
    assert data["radial"] is False and data["noise"] == ["0.25", "0", "0.5"]


@pytest.mark.parametrize("design", ["runs.csv --columns speed load", "three.csv --columns 1 3"])
def test_columns_chosen_for_the_design_do_not_hide_a_mass(run, design):
    notes = run(f"eval {design} --theta 1 --domain 0 4 --samples weighed.csv").err
    assert "name it with masses= or --mass-column" in notes


def test_a_search_keeps_the_noise_and_eval_repeats_its_value(run):
    model = "--theta 1 5 --samples weighed.csv --mass-column weight --digits 12"
    search = f"optimize -n 4 {model} --starts 1 --hops 0 --no-certify --json -o best.csv"
    data = json.loads(run(f"{search} --fixed noisy.csv --noise-column s2").out)
    assert sorted(data["design"]["noise"]) == ["0", "0", "0.25", "0.5"]
    assert data["samples"]["masses"] == "weight"
    assert run(f"eval best.csv {model}").out.strip() == data["imspe"]
    assert "noise of their own" in run("prove best.csv --theta 1", 2).err


def test_a_second_file_need_not_have_the_noise(run):
    line = "eval noisy.csv --theta 1 --noise-column s2 --variance-at"
    assert run(f"{line} runs.csv").out == run(f"{line} noisy.csv").out


@pytest.mark.parametrize(
    "line, message",
    [
        ("eval runs.csv --radial", "--sobol COUNT or --samples FILE"),
        ("eval runs.csv --weight 'weibull_min(2.5)'", "--sobol COUNT or --samples FILE"),
        ("prove runs.csv --weight 'weibull_min(2.5)'", "only eval, limit, optimize and suggest"),
        ("eval runs.csv --convention sklearn --kernel matern32 --domain 0 1", "--sobol COUNT"),
        ("eval runs.csv --samples weighed.csv", "weighed.csv: Its column 'weight' may hold"),
        ("eval runs.csv --samples three.csv", "masses with --mass-column"),
        ("eval runs.csv --samples other.csv", "other.csv has the factors 'speed', 'heat'"),
        ("eval runs.csv --samples usage.csv --weight x", "takes the place of --weight"),
        ("eval runs.csv --mass-column m", "for the file of --samples"),
        ("eval runs.csv --sobol 0", "--sobol must be a whole number"),
        ("eval runs.csv --sobol 8 --lower-bound", "--lower-bound needs the integral"),
        ("limit runs.csv --sobol 8 --latex", "--latex needs the integral"),
        ("limit runs.csv --sobol 8 --nugget g", "The symbol g needs the integral"),
        ("eval runs.csv --noise-column s2", "no column 's2'"),
        ("eval four-point --noise-column s2", "not for an example"),
        ("optimize -n 2 --noise-column s2", "for --fixed or --start"),
        ("optimize -n 2 --samples usage.csv -o usage.csv", "would replace usage.csv"),
        ("optimize -n 4 --fixed noisy.csv --noise-column s2 -o a.npy", "would not hold"),
    ],
)
def test_refusals(run, line, message):
    assert message in run(f"{line} --theta 1", 2).err
