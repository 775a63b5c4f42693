"""Values, their proofs, and the invariances of the IMSPE."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal, localcontext
from fractions import Fraction

import flint
import gmpy2
import mpmath
import numpy as np
import oracle
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from oracle import mp, number, relative_error
from strategies import kernels, points, thetas

import imspe_sym as im
from imspe_sym._exact.value import prove
from imspe_sym._numeric.matrices.system import System

DESIGN, MODEL = im.example("four-point")


def with_twin(listed):
    return [*listed[1:], im.Twin(listed[0], (3, 4))]


@given(points(2, 2), thetas, thetas, kernels, st.randoms())
def test_permutation_reflection_and_swapped_factors(listed, first, second, kernel, random):
    model = im.Model([first, second], kernel)
    value = str(im.imspe(with_twin(listed), model))
    shuffled = with_twin(listed)
    random.shuffle(shuffled)
    assert str(im.imspe(shuffled, model)) == value
    (x, y), *rest = listed
    assert str(im.imspe([(-p, q) for p, q in rest] + [im.Twin((-x, y), (-3, 4))], model)) == value
    swapped = [(q, p) for p, q in rest] + [im.Twin((y, x), (4, 3))]
    assert str(im.imspe(swapped, im.Model([second, first], kernel))) == value


@given(points(2, 2), thetas, kernels, st.sampled_from([None, 0]))
def test_an_added_point_never_raises_the_imspe(listed, theta, kernel, trend):
    model = im.Model(theta, kernel, trend=trend)
    assert im.imspe(listed, model) < im.imspe(listed[1:], model)
    assert number(im.imspe(with_twin(listed), model)) <= number(im.imspe(listed, model)) + 1e-30


@given(points(2), thetas, kernels, st.integers(1, 12))
def test_a_low_precision_ball_holds_the_high_precision_value(listed, theta, kernel, digits):
    model = im.Model(theta, kernel)
    low, high = (im.imspe(with_twin(listed), model, d) for d in (digits, 150))
    with mp.workdps(200):
        assert abs(number(low) - number(high)) <= low.radius + high.radius
        assert number(str(low)) == mp.mpf(mp.nstr(number(high), digits))
    assert low.radius < low.mpf * 10.0**-digits


@pytest.mark.slow
@given(
    points(2, 6, 8),
    st.lists(kernels, min_size=2, max_size=2),
    st.sampled_from([None, 0, 1, 2]),
    st.sampled_from(["0", "0.02"]),
)
def test_every_model_option_against_the_oracle(listed, names, trend, nugget):
    domain = [(10, 14), ("-1/3", "0.5")]
    design = [
        (12 + 2 * x + Fraction(i * i, 1000) * (1 - 2 * (x > 0)), y / 3)
        for i, (x, y) in enumerate(listed)
    ]
    design += [(11, "0.41"), ("13.3", "0.49"), ("10.1", "0.45")]
    model = im.Model(["0.2", 5], names, domain=domain, trend=trend, nugget=nugget)
    expected = oracle.imspe(
        design, ["0.2", 5], names, domain=domain, trend=trend, nugget=nugget, dps=90
    )
    assert relative_error(im.imspe(design, model, 40), expected) < 1e-40


def test_str_has_exactly_the_digits_asked_for():
    assert str(im.imspe(DESIGN, MODEL)) == "6.68211429447750544271029304190e-5"
    assert str(im.imspe(DESIGN, MODEL, 1)) == "7e-5"
    assert str(im.imspe(["-0.5", "0.75"], im.Model("1e5", "exponential"), 10)) == "1.499975000"
    assert len(str(im.imspe([0], im.Model(1), 5000))) == 5002


def test_a_value_on_a_rounding_tie_is_returned():
    assert str(im.imspe(["-0.5", "0.75"], im.Model("1e5", "exponential"), 6)) in (
        "1.49997",
        "1.49998",
    )


def test_digits_are_rounded_correctly_next_to_a_boundary():
    just_below = Fraction(15, 100) - Fraction(1, 10**60)
    (value,), _ = prove(lambda: [flint.arb(flint.fmpq(*just_below.as_integer_ratio()))], 1)
    assert str(value) == "0.1"


def test_unprovable_digits_are_refused():
    with pytest.raises(im.PrecisionError, match="Only 0 of 5 digits"):
        prove(lambda: [flint.arb(0, 1)], 5)


def test_value_behaves_like_a_number():
    value = im.imspe(DESIGN, MODEL)
    assert float(value) == 6.682114294477505e-05
    assert f"{value:.3e}" == "6.682e-5" and f"{value:>40}".endswith("90e-5")
    assert 0 < value < 1 and abs(value - 6.68e-5) < 1e-7 and -value < 0 and 2 * value > value
    assert sp.S(value) == sp.Float(str(value), 30)


@pytest.mark.parametrize("theta", ["1e-300", "1e300"])
@pytest.mark.parametrize("kernel", ["gaussian", "exponential", "matern52"])
def test_extreme_theta(theta, kernel):
    expected = oracle.imspe([["-0.5"], ["0.25"]], [theta], kernel, dps=1500)
    for backend in ("arb", "mpmath"):
        assert (
            relative_error(
                im.imspe(["-0.5", "0.25"], im.Model(theta, kernel), 30, backend), expected
            )
            < 1e-30
        )


def test_theta_zero():
    assert im.imspe([(0, 0)], im.Model(0)) == 0
    assert str(im.imspe([0, 1], im.Model(0, nugget=1, trend=None), 5)) == "0.33333"
    flat = im.Model([1, 0], trend=1)
    design = [(0, 0), (0, 1), ("0.5", "0.3")]
    assert relative_error(im.imspe(design, flat), oracle.imspe(design, [1, 0], trend=1)) < 1e-30
    hidden = [(0, "0.5"), im.Twin((0, 0), (1, 1))]
    assert str(im.imspe(hidden, im.Model([1, 0]))) == str(
        im.imspe([im.Cluster(0, [-1, 0, 1])], im.Model(1))
    )


@pytest.mark.parametrize(
    "tenth",
    [
        0.1,
        "0.1",
        "1/10",
        " 1e-1 ",
        Fraction(1, 10),
        Decimal("0.1"),
        gmpy2.mpq(1, 10),
        np.float64(0.1),
        np.float32(0.1),
        np.array(0.1),
        sp.Rational(1, 10),
        sp.Float(0.1),
        sp.Float("0.1", 50),
        flint.fmpq(1, 10),
    ],
    ids=repr,
)
def test_numbers_are_exact(tenth):
    assert im.Design([tenth]).points == ((sp.Rational(1, 10),),)


def test_binary_and_irrational_numbers_keep_their_values():
    third = mp.mpf(1) / 3
    listed = [third, gmpy2.mpfr(0), gmpy2.mpfr(-0.75), gmpy2.mpz(1), np.int8(-1), sp.sqrt(2) / 2]
    (first,), *rest = im.Design(listed).points
    assert mp.mpf(first.p) / first.q == third
    assert rest == [(0,), (sp.Rational(-3, 4),), (1,), (-1,), (sp.sqrt(2) / 2,)]


def test_containers():
    import pandas as pd

    rows = [[0.5, 0.25], [-1.0, 0.0]]
    for table in (
        np.array(rows),
        pd.DataFrame(rows),
        sp.Matrix(rows),
        mpmath.matrix(rows),
        iter(rows),
    ):
        assert im.Design(table) == im.Design(rows)
    assert im.Design(np.array([0.5, 0.25])).dimension == 1


def test_precision_is_left_as_it_was_and_does_not_matter():
    with mpmath.workdps(3), flint.ctx.workprec(11):
        results = [str(im.imspe(DESIGN, MODEL, 35, backend)) for backend in ("arb", "mpmath")]
        with pytest.raises(im.InputError):
            im.imspe([2], MODEL)
        assert (mpmath.mp.dps, flint.ctx.prec) == (3, 11)
    assert results == ["6.6821142944775054427102930419039331e-5"] * 2


def test_threads_with_different_digits():
    jobs = [(digits, backend) for digits in (5, 300, 20, 150) for backend in ("arb", "mpmath")] * 4
    before = mpmath.mp.prec, flint.ctx.prec
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda job: str(im.imspe(DESIGN, MODEL, *job)), jobs))
    assert results == [str(im.imspe(DESIGN, MODEL, digits)) for digits, _ in jobs]
    assert (mpmath.mp.prec, flint.ctx.prec) == before


def test_everything_pickles_and_is_immutable():
    x = sp.Symbol("x")
    formula = im.expression([x, im.Twin(0)], im.Model(1, "matern52"))
    for thing in (
        DESIGN,
        MODEL,
        im.imspe(DESIGN, MODEL, 80),
        im.imspe(DESIGN, MODEL, 80, "mpmath"),
        formula,
    ):
        copy = pickle.loads(pickle.dumps(thing))
        assert copy == thing and str(copy) == str(thing) and hash(copy) == hash(thing)
    function = im.lambdify(x, formula)
    assert pickle.loads(pickle.dumps(function))(0.5) == function(0.5)
    for thing, field in ((DESIGN, "points"), (MODEL, "theta"), (DESIGN.clusters[0], "center")):
        with pytest.raises(AttributeError):
            setattr(thing, field, ())


def test_gradient_of_a_cluster_centre_and_of_a_symmetric_design():
    step = Fraction(1, 10**20)
    sides = [im.imspe([("0.5", 0), im.Twin((s, "0.2"), (1, 2))], MODEL, 55) for s in (step, -step)]
    slope = im.gradient([("0.5", 0), im.Twin((0, "0.2"), (1, 2))], MODEL)[1, 0]
    assert relative_error(slope, (number(sides[0]) - number(sides[1])) / (2 * number(step))) < 1e-28
    zero = im.gradient([0], im.Model(1))[0, 0]
    assert zero == 0 and zero.radius < 1e-200 and float(str(zero)) == 0


def test_variance_with_a_nugget_is_positive_at_a_design_point():
    (value,) = im.variance([0], im.Model(1, nugget=1, trend=None), [0], 5)
    assert str(value) == "0.50000"


def test_a_hopeless_design_is_refused_before_the_precision_climbs(monkeypatch):
    precisions, matrices = [], System.matrices
    monkeypatch.setattr(
        System, "matrices", lambda *a: precisions.append(flint.ctx.prec) or matrices(*a)
    )
    for design, theta in [
        ([f"{n}e-10000" for n in range(6)], 1),
        (np.linspace(-1, 1, 60), "1e-9000"),
    ]:
        with pytest.raises(im.PrecisionError, match=r"limit on working precision.*Twin"):
            im.imspe(design, im.Model(theta))
    assert max(precisions) < 1200
    assert str(im.imspe([0, "1e-9000"], im.Model(1))) == str(im.imspe([im.Twin(0)], im.Model(1)))


@given(
    st.integers(1, 10**12) | st.integers(0, 60).map(lambda n: 10**12 - n),
    st.integers(-400, 400),
    st.integers(1, 14),
)
def test_digits_agree_with_decimal_rounding(mantissa, exponent, digits):
    exact = (mantissa - Fraction(1, 7)) * Fraction(10) ** exponent
    (value,), _ = prove(lambda: [flint.arb(flint.fmpq(*exact.as_integer_ratio()))], digits)
    with localcontext(prec=digits):
        assert Decimal(str(value)) == Decimal(exact.numerator) / Decimal(exact.denominator)
    assert len(Decimal(str(value)).as_tuple().digits) == digits
