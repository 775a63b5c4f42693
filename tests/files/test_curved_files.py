"""Powers of δ in design files."""

import io
import random

import curves
import pytest

import imspe_sym as im

PARABOLA = im.Cluster(("0.5", 0), [(1, 0), (0, 0), (-1, 0)], [(0, 2), (0, 0), (0, 2)])


def read(text):
    return im.read_design(io.StringIO(text))


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize(
    "cell",
    [
        *("2δ^2", "0+2δ²", "2*δ**2", "0+2delta^2", r"2\delta^{2}", "4Δ^(2)/2", "2δ^2+0"),
        *("0+0δ+2δ^2", "0 + 0δ + 2δ^2", "0δ^3+{sqrt(4)}δ^2"),
    ],
)
def test_spellings(cell, delimiter):
    rows = [("0.5+δ", cell), ("0.5", "0"), ("0.5-δ^1", cell)]
    assert read("\n".join(map(delimiter.join, rows))) == im.Design([PARABOLA])


def test_both_signs():
    (cluster,) = read("0.5±δ,2δ^2∓δ^3\n").clusters
    assert cluster.offsets == ((1, 0), (-1, 0))
    assert cluster.higher == (((0, 2), (0, 2)), ((0, -1), (0, 1)))


def test_a_latex_table():
    rows = r"$0.5+\delta$ & $2\delta^{2}$ \\ 0.5 & 0 \\ $0.5-\delta$ & $\frac{4\delta^2}{2}$ \\"
    assert read(rows) == im.Design([PARABOLA])


def test_a_factor_may_be_called_delta_squared():
    assert read("x,δ²\n0.1,0.2\n0.3,0.4\n").names == ("x", "δ²")


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".txt", ".xlsx"])
def test_round_trips(suffix, tmp_path):
    rng = random.Random(suffix)
    for dimension in [1, 2, 3] * 5:
        design = im.Design([["0.3"] * dimension, curves.cluster(rng, ["-0.25"] * dimension)])
        im.write_design(design, path := tmp_path / f"design{suffix}")
        assert im.read_design(path) == design


@pytest.mark.parametrize("power", ["^0", "^-1", "^1.5", "^1000000", "^(1/2)", "⁻¹", "**25", "⁰"])
@pytest.mark.parametrize("header", ["", "a,b\n"])
def test_bad_powers(power, header):
    with pytest.raises(im.InputError, match="whole number from 1 to the limit of 24"):
        read(f"{header}0,0+δ{power}\n0,0\n")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,δ^2+δ^2\n0,0\n", "one power of δ twice"),
        ("0,0\n0,0+δ^x\n", "whole powers of δ"),
        ("δ,δ^2\nδ,δ^2\n", "equal at every power"),
    ],
)
def test_other_slips(text, cause):
    with pytest.raises(im.InputError, match=cause):
        read(text)
