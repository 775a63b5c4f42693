"""Large problems: stepwise solutions, progress, and refusals before the memory fills."""

import subprocess
import sys

import numpy as np
import pytest
import sympy as sp
from flint import arb, ctx, fmpq, fmpq_mat

import imspe_sym as im
from imspe_sym._base import memory, progress
from imspe_sym._exact.elimination import rank
from imspe_sym._numeric import slopes
from imspe_sym._numeric.arithmetics import stepwise
from imspe_sym._problem import trend_rank
from imspe_sym._problem.problem import Problem

POINTS = np.random.default_rng(0).uniform(-1, 1, (26, 2)).round(3).tolist()


def everything(design, model, digits):
    return [
        str(im.imspe(design, model, digits)),
        repr(im.gradient(design, model, digits)),
        repr(im.variance(design, model, np.linspace((-1, 0), (1, 1), 30), digits)),
    ]


@pytest.mark.parametrize(
    ("design", "model", "digits"),
    [
        (POINTS, im.Model(1), 8),
        (POINTS, im.Model("0.01", trend=2), 70),
        ([*POINTS, im.Twin((0, 0), (1, 2))], im.Model(2, "matern32", trend=None), 8),
        ([*POINTS[:12], (1, 0), (1, 1)], im.Model([9, 0], "exponential", trend=1), 8),
    ],
)
def test_small_steps_give_the_digits_of_one_call(monkeypatch, design, model, digits):
    expected = everything(design, model, digits)
    monkeypatch.setattr(stepwise, "_BLOCK_SIDE", 5)
    monkeypatch.setattr(stepwise, "_RUN_LENGTH", 100)
    monkeypatch.setattr(slopes, "_GROUP_ROWS", 30)
    assert everything(design, model, digits) == expected


@pytest.mark.parametrize("bits", range(50, 130, 8))
def test_a_stepwise_solution_encloses_the_exact_one(monkeypatch, bits):
    monkeypatch.setattr(stepwise, "_BLOCK_SIDE", 4)
    hilbert = fmpq_mat([[fmpq(1, i + j + 1) for j in range(14)] for i in range(14)])
    with ctx.workprec(bits):
        left = np.array([[arb(x) for x in row] for row in hilbert.tolist()])
        balls = stepwise.StepwiseBalls(progress.Progress(False), 1, True)
        try:
            found = balls.solve(left, np.eye(14, dtype=int).astype(object))
        except ZeroDivisionError:
            assert bits < 90
            return
    assert all(x.contains(y.p) for x, y in zip(found.flat, hilbert.inv().entries(), strict=True))


def test_progress_appears_only_when_it_takes_long(monkeypatch, capsys):
    im.imspe(POINTS, im.Model(1))
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "_LOG_SECONDS", 0)
    monkeypatch.setattr(progress, "_REDRAW_SECONDS", 0)
    im.imspe(POINTS, im.Model(1), progress=False)
    assert capsys.readouterr() == ("", "")
    im.variance(POINTS, im.Model(1), [(0, 0)])
    out, err = capsys.readouterr()
    assert out == "" and "points 1 to 1 of 1, integrating" in err and "50%" in err


def test_sizes_are_counted_before_anything_is_listed():
    with pytest.raises(im.InputError, match="trend of degree 10"):
        im.imspe([[0] * 30, [1] + [0] * 29], im.Model([0] + [1] * 29, trend=10))
    with pytest.raises(im.InputError, match="derivatives of the kernel"):
        im.gradient([im.Twin([0] * 200, [1] * 200)], im.Model("0.01"))


def test_work_that_does_not_fit_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "free_memory", lambda: 2**28)
    for count, digits in ((2000, 5), (200, 20_000)):
        with pytest.raises(im.InputError, match=r"GB of memory, and 0\.2 GB are free"):
            im.imspe(np.linspace(-1, 1, count), im.Model(1, nugget=1), digits)


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces this limit.")
def test_a_limit_on_the_process_counts():
    script = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31));"
        "from imspe_sym._base.memory import free_memory; print(free_memory())"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert 0 < float(output.stdout) < 2**31 - 2**24


@pytest.mark.parametrize("columns", [2, 3, 9])
def test_a_trends_rank_modulo_primes_is_the_exact_one(monkeypatch, columns):
    monkeypatch.setattr(trend_rank, "_FEW_TERMS", 0)
    grid = [(f"{i}/9", f"{j}/7") for i in range(columns) for j in range(5)]
    problem = Problem.part([*grid, im.Twin((0, -1), (1, "1/3"))], im.Model(1, trend=4))
    rows = [(problem.sites[site], seen.derivatives) for site, seen in problem.informative]
    expected = rank([problem.monomials(*row) for row in rows])
    assert trend_rank.modular_rank(problem.powers, rows) == expected
    assert (expected == 15) == (columns == 9)


def test_numbers_of_thousands_of_digits():
    model = im.Model(1, domain=(0, "1e5000"))
    # So far from the points, the variance is 1 + (1 + 1/e)/2.
    assert float(im.imspe([0, 1], model)) == pytest.approx(1.5 + np.exp(-1) / 2, rel=1e-15)
    assert "1e+5000*sqrt(2)" in repr(im.Design([sp.sqrt(2) * sp.Integer(10) ** 5000]))
    steep = im.Model("1e-5000", im.Kernel.parse("exp(-1e5000*theta*r)"))
    assert "1e+5000" in repr(steep) and "1e+5000" in steep._repr_html_()
    assert str(im.imspe([0], steep)) == str(im.imspe([0], im.Model(1, "exponential")))
