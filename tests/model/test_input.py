"""Bad input gets one error that names the cause."""

import mpmath
import numpy as np
import pytest
import sympy as sp

import imspe_sym as im

M = im.Model(1)
x = sp.Symbol("x")

CASES = {
    r"row 1 and row 3 are both \(0.5, 0\).*direction.*Twin": lambda: im.imspe(
        [(0.5, 0), (0, 0), ("1/2", 0)], M
    ),
    "Duplicate points: row 1 and row 2": lambda: im.imspe([sp.sqrt(2) / 2, sp.cos(sp.pi / 4)], M),
    "Duplicate points: row 1": lambda: im.imspe([im.Twin(0), im.Twin(0)], M),
    "differ only in factors with θ = 0": lambda: im.imspe([(0, 0), (0, 1)], im.Model([1, 0])),
    "in row 1.*θ = 0": lambda: im.imspe([im.Twin((0, 0), (0, 1))], im.Model([1, 0])),
    r"row 2 is outside the domain: x2 = 1.5 is not in \[-1, 1\]": lambda: im.imspe(
        [(0, 0), (0, 1.5)], M
    ),
    "x1 = 1.0000000000000000000000001": lambda: im.imspe(["1.0000000000000000000000001"], M),
    "is negative: -0.5": lambda: im.Model([1, -0.5]),
    "There is no example": lambda: im.example(np.zeros(2)),
    "Unknown backend array": lambda: im.imspe([0], im.Model(1), backend=np.zeros(2)),
    "scale_r is a dict": lambda: im.check_cancellation([im.Twin(0)], im.Model(1), scale_r=1.5),
    r"Give all n = 3\.": lambda: im.optimize(M, 3, start=[(0, 0)]),
    "result of imspe_sym.census": lambda: im.plot.tornado(im.Design([0])),
    "None is not the path": lambda: im.write_design([0], None),
    "3 is not the path": lambda: im.prove_optimal([0], im.Model(1), checkpoint=3),
    "4 is not the path": lambda: im.phases.diagram([1], [1], checkpoint=4),
    "ax must be Matplotlib axes": lambda: im.plot.design([0], ax=3),
    "unfold takes a SymPy expression": lambda: im.algebra.unfold(None),
    "nugget is negative": lambda: im.Model(1, nugget=-1),
    "Row 2: 'nan' is NaN": lambda: im.Design([0, float("nan")]),
    "Row 1: .* is NaN or infinite": lambda: im.Design([mpmath.inf]),
    "is NaN or infinite": lambda: im.Design([sp.oo]),
    "ragged: row 2": lambda: im.Design([(0, 0), (1,)]),
    "zero direction": lambda: im.Twin((0, 0), (0, 0)),
    "needs a direction": lambda: im.Twin((0, 0)),
    "an angle replaces": lambda: im.Twin((0, 0), (1, 0), angle=1),
    "has 3 coordinate": lambda: im.Twin((0, 0), (1, 0, 0)),
    "duplicate offset": lambda: im.Cluster(0, [1, 1]),
    "at least two offsets": lambda: im.Cluster(0, [1]),
    "Row 1: .*is not a number": lambda: im.Design(["__import__('os').getpid()"]),
    "'1_0' is not a number": lambda: im.Design(["1_0"]),
    "True is not a real number": lambda: im.Design([True]),
    "1j is not a real number": lambda: im.Design([1j]),
    "cannot be evaluated as a real": lambda: im.Design([sp.I]),
    "divides by zero": lambda: im.Design(["1/0"]),
    "exponent of '1e999999999' is past the limit": lambda: im.Design(["1e999999999"]),
    "exponent of .* is past the limit": lambda: im.Model(mpmath.mpf(10) ** -(10**9)),
    "thousands of digits is past": lambda: im.Model(10**20000),
    "longer than the limit": lambda: im.Design(["0." + "1" * 200_000]),
    "more points than the limit": lambda: im.Design(np.zeros(10**6)),
    "Too many factors": lambda: im.Design([[0] * 1000]),
    "digits must be .* not 0": lambda: im.imspe([0], M, 0),
    "digits must be .* not 1000000000": lambda: im.imspe([0], M, 10**9),
    "digits must be .* not 2.5": lambda: im.imspe([0], M, 2.5),
    "design is empty": lambda: im.imspe([], M),
    "use read_design": lambda: im.imspe("design.csv", M),
    "is not a Model": lambda: im.imspe([0], 1),
    "Unknown backend": lambda: im.imspe([0], M, backend="float"),
    "design has 1 factor.*theta has 2": lambda: im.imspe([0], im.Model([1, 2])),
    "theta has 2 and domain has 1": lambda: im.Model([1, 2], domain=[(0, 1)]),
    "low < high": lambda: im.Model(1, domain=[(1, 1)]),
    "trend must be": lambda: im.Model(1, trend=-1),
    "cannot determine a trend.*it has 2": lambda: im.imspe([(0, 0), (1, 1)], im.Model(1, trend=1)),
    "cannot determine a trend.*is zero at all": lambda: im.imspe(
        [(0, 0), (1, 1), (-1, -1)], im.Model(1, trend=1)
    ),
    "symbols x have no values": lambda: im.imspe([x], M),
    "Symbolic offsets": lambda: im.expression([im.Cluster(0, [0, 1, x])], M),
    "derivatives past the limits": lambda: im.imspe([im.Cluster(0, range(40))], M),
    "Prediction points need 2": lambda: im.variance([(0, 0)], M, [(0, 0, 0)]),
    "no example": lambda: im.example("five-point"),
    "order must be": lambda: im.series([im.Twin(0)], M, -1),
    "R has no entry": lambda: im.check_cancellation([im.Twin(0)], M, scale_r={(9, 9): 2}),
    "exactly one twin pair": lambda: im.twin_angle([(0, 0)], M),
    "List every symbol": lambda: im.lambdify([], x),
    "The expression: .* is not a number": lambda: im.lambdify(x, "x + 1"),
}


@pytest.mark.parametrize("cause", CASES)
def test_refusal_names_the_cause(cause):
    with pytest.raises(ValueError, match=cause) as caught:
        CASES[cause]()
    assert isinstance(caught.value, im.ImspeError)


def test_a_masked_entry_is_refused():
    with pytest.raises(im.InputError, match="Row 2: the entry is masked"):
        im.imspe(np.ma.masked_greater([[0.1], [0.7]], 0.5), im.Model(1))
