"""Calls that are valid, but hardly what was meant, get one warning whose remedy works."""

import ast
import re
import sys

import numpy as np
import pytest
from scipy import stats

import imspe_sym as im
from imspe_sym._cli.main import main
from imspe_sym._model.weighting.profile import profile
from imspe_sym._model.weighting.weights import as_weight

pytestmark = pytest.mark.filterwarnings("error::imspe_sym.ImspeWarning")
QUICK = {"starts": 1, "hops": 0, "certify": False, "seconds": 0}


def the_warning(function, *arguments, **options):
    with pytest.warns(im.ImspeWarning) as caught:
        function(*arguments, **options)
    (warning,) = caught
    assert warning.filename == __file__
    return str(warning.message)


@pytest.mark.slow
def test_a_weight_outside_the_domain():
    model = im.Model(0.1, weight="norm(10,2)")
    text = the_warning(im.optimize, model, 3, starts=2)
    assert "domain=" in text and "3e-06" in text
    for function in (im.imspe, im.gradient):
        assert the_warning(function, [0], model) == text
    assert the_warning(im.imspe_batch, np.zeros((5, 1, 1)), model) == text
    assert the_warning(im.imspe_batch, [[[0.0]], [["0"]]], model) == text
    assert the_warning(im.imspe_batch, [[["0"]], [[0.0]]], model) == text
    im.imspe([10], model.replace(domain=ast.literal_eval(re.search(r"such as (.*)\.", text)[1])))
    best = im.optimize(model.replace(domain=(0, 20)), 3)
    assert np.asarray(best.design).ravel() == pytest.approx([7.39322, 10, 12.6068], abs=1e-4)
    assert float(best.value) == pytest.approx(0.0534591, abs=1e-7)


@pytest.mark.parametrize(
    "frozen",
    [
        *(stats.norm(3, 1), stats.norm(0, 100), stats.gamma(3, 0, 10), stats.uniform(0, 100)),
        *(stats.beta(2, 3, -5, 100), stats.laplace(9, 2), stats.triang(0.2, -1, 3)),
    ],
    ids=lambda frozen: frozen.dist.name,
)
def test_the_share_of_the_mass_is_scipys(frozen):
    (factor,) = im.Model(1, weight=frozen).factors(1)
    found = profile(as_weight(frozen), factor.low, factor.high)
    assert found.share == pytest.approx(frozen.cdf(1) - frozen.cdf(-1), rel=0.05)
    assert np.diff(frozen.cdf(np.array(found.span, dtype=float))) > 0.997


@pytest.mark.parametrize(
    ("model", "n", "cause"),
    [
        (im.Model(1, domain=[(0, 100), (0, 500)]), 6, "too far apart"),
        (im.Model(1, domain=(0, 100)), 20, "too far apart"),
        (im.Model({"a": 1, "b": 1}, "exponential", domain=[(0, 1), (0, 500)]), 9, "too far apart"),
        (im.Model([1, 1], domain=(0, 0.001)), 3, "hardly varies"),
        (im.Model([10] * 8, domain=(0, 1)), 20, "predicts nothing"),
    ],
)
def test_a_theta_that_does_not_fit(model, n, cause):
    text = the_warning(im.optimize, model, n, **QUICK)
    assert cause in text and "factors' own units" in text
    fitting = ast.literal_eval(re.search(r"would fit is (.*)\. Give", text)[1])
    fitted = model.replace(
        theta=fitting if np.ndim(fitting) or model.names else [fitting] * (model.dimension or 1)
    )
    assert im.optimize(fitted, n, **QUICK).value < 0.5


def test_what_may_be_meant_is_quiet():
    for kernel in ("gaussian", "exponential"):
        im.optimize(im.Model(100, kernel), 1, **QUICK)
    im.optimize(im.Model([10, 10]), 2, **QUICK)
    im.optimize(im.Model(1, domain=(-300, 300), weight="norm(0, 1)"), 3, **QUICK)
    im.imspe([(0, 0)], im.Model(1e6))
    for weight in ("norm(0, 3)", "exp(-9*x)", "1 + x", "x^2"):
        im.imspe([0], im.Model(1, weight=weight))
    im.imspe([3], im.Model(1, weight="norm(0, 1)", domain=(3, 5)))
    im.imspe([0], im.Model("1e-9000", domain=(0, "1e4000")))


def test_sweeps_are_quiet():
    assert im.phases.diagram([300], [300], n=2, starts=1, domain=(0, 50)).values.shape == (1, 1)


@pytest.mark.parametrize(
    "command",
    [
        "optimize -n 2 --theta 1 --domain 0 100 0 500 --starts 1 --no-certify",
        "eval four-point --theta 1 --weight norm(10,2) --gradient",
    ],
)
def test_the_command_line_warns_once(command, capsys):
    assert main(command.split()) == 0
    assert capsys.readouterr().err.count("warning:") == 1


def test_a_kernel_may_be_text():
    own = im.Model(1, "exp(-theta*r**2)")
    assert im.imspe([0.3], own) == im.imspe([0.3], im.Model(1))
    for name in ("gauss", "matern 5/2", "squared-exponential"):
        with pytest.raises(im.InputError, match="Unknown kernel"):
            im.Model(1, name)


@pytest.mark.parametrize("missing", ["anywidget", "ipywidgets", "matplotlib"])
def test_the_explorer_advises_all_that_it_needs(missing, monkeypatch):
    monkeypatch.setitem(sys.modules, missing, None)
    with pytest.raises(im.MissingExtraError, match=r"pip install anywidget ipywidgets matplotlib$"):
        im.explore([0], im.Model(1))
