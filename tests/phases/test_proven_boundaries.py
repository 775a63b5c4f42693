"""Proven boundaries against the definition, evaluated by brute force, and proofs that must fail."""

import math

import mpmath as mp
import oracle
import pytest
import sympy as sp
from flint import arb

import imspe_sym as im
from imspe_sym import phases
from imspe_sym._base.precision import working_precision
from imspe_sym._phases import roots
from imspe_sym._phases.crossing import Crossing, walk_all
from imspe_sym._phases.family import Family

DIGITS = 25


def ends(value):
    """The numbers that round to a Value lie between these."""
    half = mp.mpf(10) ** (math.floor(math.log10(value)) + 1 - DIGITS) / 2
    return mp.mpf(str(value)) - half, mp.mpf(str(value)) + half


def stationary(function, *start):
    """Newton's method on differences."""
    h, x = mp.mpf("1e-25"), mp.matrix(start)
    steps = [h * mp.eye(len(x))[:, k] for k in range(len(x))]

    def slope(y):
        return mp.matrix([function(*(y + s)) - function(*(y - s)) for s in steps])

    inverse = mp.matrix([list((slope(x + s) - slope(x)) / h) for s in steps]) ** -1
    for _ in range(8):
        x -= inverse * slope(x)
    return x


def brute(half, theta):
    points = [tuple(sign * mp.mpf(x) for x in point) for point in half for sign in (1, -1)]
    return mp.mpf(oracle.imspe(points, theta, dps=mp.mp.dps))


@pytest.mark.parametrize("kernel", ["gaussian", "matern52"])
def test_hickernells_digits(kernel):
    value = phases.hickernell(kernel, digits=DIGITS)
    assert isinstance(value, im.Value) and phases.hickernell(kernel) == float(value)
    with mp.workdps(300):
        h = mp.mpf("1e-40")
        below, above = (
            oracle.imspe([(0,), (2 * h,)], [theta], kernel, dps=300)
            - oracle.imspe([(0,), (h,)], [theta], kernel, dps=300)
            for theta in ends(value)
        )
    assert below > 0 > above


@pytest.mark.slow
def test_the_digits_of_a_jump_and_of_twins_that_part():
    jump, parting = phases.boundaries("0.128", ("8e-5", "6e-4"), digits=DIGITS)
    with mp.workdps(250):
        h = mp.mpf("1e-35")

        def twins(theta):
            (x,) = stationary(lambda x: brute([(x, 0), (0, h)], theta), "0.767")
            return x

        def line_less_twins(theta):
            a, b = stationary(lambda a, b: brute([(a, 0), (b, 0)], theta), "0.857", "0.334")
            return brute([(a, 0), (b, 0)], theta) - brute([(twins(theta), 0), (0, h)], theta)

        def opening(theta):
            x = twins(theta)
            return brute([(x, 0), (0, 2 * h)], theta) - brute([(x, 0), (0, h)], theta)

        for boundary, equation, sign in ((jump, line_less_twins, -1), (parting, opening, 1)):
            below, above = (equation([mp.mpf("0.128"), x]) for x in ends(boundary.theta2))
            assert sign * below > 0 > sign * above


@pytest.fixture(scope="module")
def breaking():
    """The rectangle's edge at θ1 = 0.128."""
    family = Family(im.Model([1, 1]), 4)
    vertices = [family.search((math.log10(0.128), math.log10(x)), [], 4) for x in (0.079, 0.082)]
    (crossing,) = (node for node in walk_all(family, vertices) if isinstance(node, Crossing))
    return family, crossing, (sp.Rational(128, 1000), None)


def test_the_digits_of_a_symmetry_that_breaks(breaking):
    value = roots.boundary_theta(*breaking, DIGITS)
    start = abs(breaking[1].designs[1].arrangement.centers[0])
    signs = []
    with mp.workdps(120):
        h = mp.mpf("1e-25")
        for theta2 in ends(value):
            theta = [mp.mpf("0.128"), theta2]
            x, y = stationary(lambda x, y, theta=theta: brute([(x, y), (x, -y)], theta), *start)
            level, wide, tall, both = (
                brute([(x + u, y + v), (x - u, -y + v)], theta)
                for u, v in ((0, 0), (h, 0), (0, h), (h, h))
            )
            signs.append(4 * (wide - level) * (tall - level) - (both - wide - tall + level) ** 2)
    assert signs[0] < 0 < signs[1]


def test_the_proof_fails_beside_the_root_and_in_too_small_a_box(breaking):
    with working_precision(700):
        problem = roots._Problem(*breaking, 120)
        root = roots._secant(problem.residual, sp.Rational("0.0804522"), 100)
        radius, width = root / 10**90, arb(10) ** -60
        problem.enclosure(root, radius, width)
        with pytest.raises(roots.NotProven, match="change sign"):
            problem.enclosure(root + 2 * radius, radius, width)
        # The design moves farther than this as θ runs over the interval.
        with pytest.raises(roots.NotProven, match="inside its box"):
            problem.enclosure(root, radius, arb(10) ** -100)


def test_digits_are_refused_without_an_equation(breaking):
    family, crossing, theta = breaking
    with pytest.raises(im.PrecisionError, match="could not be proven"):
        roots.boundary_theta(family, crossing._replace(equation=None), theta, 10)
    with pytest.raises(im.InputError, match="digits"):
        phases.hickernell(digits=0)
