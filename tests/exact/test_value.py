"""A Value is a number, and every digit that it shows is the true one."""

import copy
import math
import operator
import pickle
from decimal import Decimal, localcontext
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pandas as pd
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import mp
from scipy.optimize import minimize_scalar

import imspe_sym as im

MODEL = im.Model(1)
V, W = (im.imspe([x], MODEL, 50) for x in (0, "0.5"))
TRUE_V, TRUE_W = (str(im.imspe([x], MODEL, 150)) for x in (0, "0.5"))


def is_rounding_of(text, truth):
    """Within half a unit of the last digit shown."""
    number = Decimal(text.strip().rstrip("%").replace(",", "").replace("_", ""))
    unit = Fraction(10) ** number.as_tuple().exponent
    return abs(Fraction(number) - Fraction(truth) * (100 if "%" in text else 1)) <= unit / 2


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (lambda v, w: v / w, None),
        (lambda v, w: (3 * v - w**2) / 7 + 2**v - w**v, None),
        (lambda v, w: (10 * v) % w + (10 * v) // w, lambda v, w: (10 * v) % w + 7),
        (lambda v, w: 0.1 * v + Fraction(1, 3) - Decimal("0.2"), lambda v, w: (3 * v + 4) / 30),
        (lambda v, w: np.float64(0.1) * v * np.int8(2), lambda v, w: v / 5),
        (lambda v, w: mpmath.mpf(2) * v * mpmath.pi, lambda v, w: 2 * v * mp.pi),
        (lambda v, w: np.log(v) * np.exp(2 * w), lambda v, w: mp.log(v) * mp.exp(2 * w)),
        (lambda v, w: np.log10(v) + np.cbrt(-w), lambda v, w: mp.log10(v) - mp.cbrt(w)),
        (lambda v, w: np.arctan2(v, w), mp.atan2),
        (lambda v, w: np.linalg.norm([v, w]), mp.hypot),
        (lambda v, w: np.std([v, w]), lambda v, w: abs(v - w) / 2),
    ],
)
def test_arithmetic_keeps_its_digits(ours, theirs):
    result = ours(V, W)
    with mp.workdps(140):
        truth = (theirs or ours)(mp.mpf(TRUE_V), mp.mpf(TRUE_W))
        assert abs(truth - mp.mpf(result.mpf)) <= result.radius
        assert result.digits == 50 and is_rounding_of(str(result), str(truth))
    assert isinstance(result, mpmath.mpf)


def test_cancellation_costs_digits():
    near = im.imspe(["1e-25"], MODEL, 50)
    truth = Fraction(str(im.imspe(["1e-25"], MODEL, 150))) - Fraction(TRUE_V)
    assert 5 < (near - V).digits < 25 and is_rounding_of(str(near - V), truth)
    assert V - V == 0 and str(V - V).startswith("0e-") and str(V - V + 1) == "1." + "0" * 49
    assert str(np.sqrt(V - V)).startswith("0e-") and str((V - V) ** 0.5).startswith("0e-")
    noise = im.imspe([0], MODEL, 5) - V
    assert noise != 0 and str(noise).startswith("0e-") and str(1 / noise) == "unproven"
    with pytest.raises(ZeroDivisionError):
        V / 0


def test_the_mpmath_backend_computes_too():
    ratio = im.imspe([0], MODEL, 50, "mpmath") / W
    assert str(ratio) == str(V / W) and str(-im.imspe([0], MODEL, 50, "mpmath") / W) == f"-{ratio}"


def test_formats():
    short = im.imspe([0], MODEL, 5)
    assert f"{short:.12f}" == "0.506351734375"
    assert is_rounding_of(f"{short:.60f}", TRUE_V) and 15 < len(f"{short:.60f}") < 40
    assert (f"{short:010}", f"{short:0<10}") == ("0000.50635", "0.50635   ")
    assert (f"{short:+.1%}", f"{short:>9}", f"{short:.2E}") == ("+50.6%", "  0.50635", "5.06E-1")
    assert f"{short * 10**7:,f}" == "5,063,517" and f"{short * 10**70:f}" == "5.0635e+69"
    assert f"{V - V:.3f}" == "0.000" and f"{V - V:.3e}" == str(V - V)
    assert f"{V / V / 4:.1f}" == "0.25" and f"{V * 0:.3f}" == "0.000"
    with pytest.raises(ValueError, match="not a format"):
        f"{V:d}"


@settings(max_examples=300)
@given(
    st.integers(-(10**9), 10**9) | st.sampled_from([99996, 10**6 - 1, 25, 149999, 15]),
    st.integers(-14, 8),
    st.integers(1, 14),
    st.sampled_from([-1, 1]),
    st.from_regex(r"(\*?[<>^])?[+ ]?0?(25)?,?(\.[12]?[0-9])?[eEfFgG%]?", fullmatch=True),
)
def test_no_format_shows_a_false_digit(mantissa, exponent, accuracy, side, spec):
    middle = Fraction(mantissa) * Fraction(10) ** exponent
    radius = (abs(middle) or 1) / Fraction(10) ** accuracy
    with flint.ctx.workprec(200):
        ball = flint.arb(*(flint.fmpq(*x.as_integer_ratio()) for x in (middle, radius)))
        value = im.Value.from_ball(ball, 12)
    if value.zero_place is None:
        assert is_rounding_of(format(value, spec).strip("*"), middle + side * radius)
    else:
        assert abs(middle) + radius < Fraction(10) ** value.zero_place


def test_it_can_be_minimised():
    found = minimize_scalar(lambda x: im.imspe([x], MODEL, 8), bounds=(-0.5, 1), method="bounded")
    assert abs(found.x) < 1e-4


def test_round():
    assert (round(V, 4), round(V), round(-100 * V, -1), np.round(V, 2)) == (0.5064, 1, -50, 0.51)
    with localcontext(prec=40):
        assert str(round(V, 40)) == str(+Decimal(TRUE_V))
    assert is_rounding_of(str(round(im.imspe([0], MODEL, 3), 90)), TRUE_V)
    assert (int(-3 * V), math.floor(-3 * V), math.ceil(V), math.trunc(V)) == (-1, -2, 1, 0)


def test_it_mixes_with_other_numbers():
    assert Fraction(1, 2) < V < Decimal("0.51") and V != "text" and V <= V < math.inf
    assert (np.array([0, 1]) > V).tolist() == [False, True]
    assert np.isclose(0.5063517, V) and np.isfinite(V) and not np.isnan(V)
    assert np.linspace(0, V, 3)[1] == pytest.approx(0.2531758672)
    assert V + math.inf == math.inf and (V * 1j).imag == pytest.approx(float(V))
    assert (V * sp.Symbol("x")).coeff("x") == sp.S(V) == sp.Float(str(V), 50)
    assert str((pd.Series([1, 2]) * V)[1]) == str(2 * V) == str((np.arange(3) * V)[2])
    assert mpmath.nstr(V / W, 5) == mpmath.nstr(mpmath.mpf(TRUE_V) / mpmath.mpf(TRUE_W), 5)


@pytest.mark.parametrize("protocol", [0, 2, 5])
def test_copies(protocol):
    for value in (V / W, im.imspe([0], MODEL, 50, "mpmath")):
        for other in (pickle.loads(pickle.dumps(value, protocol)), copy.deepcopy(value)):
            assert vars(other) == vars(value) and str(other) == str(value)


def test_arrays_of_values():
    found = im.variance([0], MODEL, [0, "0.5"], 40)
    with mp.workdps(60):
        assert is_rounding_of(str(np.sqrt(found)[1]), str(mp.sqrt(2 - 2 * mp.exp(-0.25))))
    assert np.sqrt(found)[0] == 0 and np.sqrt(found)[1].digits == 40
    with pytest.warns(RuntimeWarning):
        assert np.log(found)[0] == -math.inf
    assert np.round(found, 3).tolist() == [0, 0.442] and np.allclose([0, 0.4423984], found)
    assert type(found.astype(float)) is np.ndarray and np.isfinite(found).all()
    assert np.concatenate([found, found]).sum() == 2 * found.max() == 4 * np.mean(found)
    assert np.allclose(found, found + 1e-30, 0, 1e-25) and not np.isclose(V, V + 1e-30, 0, 1e-35)
    found *= 2
    assert repr(found) == f"[0, {found[1]}]" and round(found[1], 3) == 0.885


@pytest.mark.parametrize(
    "tenth",
    [
        *(Fraction(1, 10), Decimal("0.1"), np.float16(0.1), np.float32(0.1), np.longdouble("0.1")),
        *(np.array([0.1], np.float32), np.array(["0.1"], np.longdouble)),
    ],
    ids=repr,
)
def test_every_kind_of_number_means_the_same_on_either_side(tenth):
    value, finer = (im.imspe([0], im.Model(1), digits) for digits in (30, 60))
    for apply in (operator.add, operator.sub, operator.mul, operator.truediv, operator.pow):
        for side in (1, -1):
            (found,) = np.ravel(apply(*(tenth, value)[::side]))
            with mpmath.workdps(60):
                expected = apply(*(mpmath.mpf(1) / 10, finer.mpf)[::side])
                assert abs(found.mpf - expected) <= found.radius < 1e-30


def test_a_fraction_to_the_power_of_a_value():
    assert str(Fraction(1, 3) ** im.imspe([0], im.Model(1))) == "0.573335489110739514296540149667"


def test_an_array_can_be_made_like_one_of_values():
    values = im.variance([0], im.Model(1), ["0.5"])
    assert np.array([1.0, 2.0], like=values).tolist() == [1, 2]
