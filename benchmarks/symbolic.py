"""Exact limits and derivations, each in a new process, imports included."""

from collections.abc import Iterator

from .measure import Result, fresh_process, within

LIMIT = """
t1, t2, x, phi = sp.symbols("theta1 theta2 x phi")
limit = im.expression([(-x, 0), (x, 0), im.Twin((0, 0), angle=phi)], im.Model([t1, t2]))
sp.latex(limit), limit.subs({t1: 0.128, t2: 0.00016, x: 0.767117, phi: 1}).evalf(30)
"""
SHORT = """
t1, t2, x = sp.symbols("theta1 theta2 x")
limit = im.expression([(-x, 0), (x, 0), im.Twin((0, 0), (0, 1))], im.Model([t1, t2]))
assert "tr" not in sp.latex(sp.simplify(limit))
"""
SMALL_THETA = """
e, x = sp.symbols("epsilon x", positive=True)
limit = im.expression([(-x, 0), (x, 0), im.Twin((0, 0), (0, 1))], im.Model([e, e / 800]))
assert sp.series(limit, e, 0, 4).coeff(e, 3).has(x)
"""
EXPORT = """
design, theta = im.example("eleven-point")[0], sp.symbols("theta1 theta2")
points = [sp.symbols(f"a{i} b{i}") for i in range(9)]
limit = im.expression([*points, *design.clusters], im.Model(theta))
im.algebra.export([*theta, *sp.flatten(points)], limit, "c")
"""
CANCELLATION = "assert im.check_cancellation(*im.example('eleven-point')).cancels"
DERIVATIONS = (
    "from derivations import document; [document.generate(name) for name in document.NAMES]"
)


def run() -> Iterator[Result]:
    yield within(
        "Fig. 5 limit in four symbols, printed and evaluated", fresh_process(LIMIT)[0], "s", 5
    )
    yield within("Fig. 5's short formula, found and printed", fresh_process(SHORT)[0], "s", 5)
    yield within("Fig. 5's two leading terms at small θ", fresh_process(SMALL_THETA)[0], "s", 10)
    yield Result("C code for N = 11 in 20 symbols", f"{fresh_process(EXPORT)[0]:.3g} s")
    yield within("Cancellation check of Fig. 1", fresh_process(CANCELLATION)[0], "s", 5)
    yield within("All derivations", fresh_process(DERIVATIONS)[0], "s", 60)
