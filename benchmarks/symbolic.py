"""Exact limits and derivations, each in a new process, imports included."""

from collections.abc import Iterator

from .measure import Result, fresh_process, within

LIMIT = """
t1, t2, x, phi = sp.symbols("theta1 theta2 x phi")
limit = im.expression([(-x, 0), (x, 0), im.Twin((0, 0), angle=phi)], im.Model([t1, t2]))
sp.latex(limit), limit.subs({t1: 0.128, t2: 0.00016, x: 0.767117, phi: 1}).evalf(30)
"""
CANCELLATION = "assert im.check_cancellation(*im.example('eleven-point')).cancels"
DERIVATIONS = "from derivations import document; document.generate()"


def run() -> Iterator[Result]:
    yield within(
        "Fig. 5 limit in four symbols, printed and evaluated", fresh_process(LIMIT)[0], "s", 5
    )
    yield within("Cancellation check of Fig. 1", fresh_process(CANCELLATION)[0], "s", 5)
    yield within("All derivations", fresh_process(DERIVATIONS)[0], "s", 60)
