"""Part Ia's Tables 1 to 3, from free searches, as `imspe-sym reproduce` prints them."""

from collections.abc import Iterator

from imspe_sym._cli.reproduce import latex_tables, reproduced

from .checks import require

DIGITS = 30
# The printed coordinates are optimal to about 13 digits, and so the printed minima to about 25.
AGREEING = 24


def derive() -> Iterator[str]:
    yield r"\section{Optimal designs in one factor}"
    yield (
        r"As in Part~Ia, $d$ counts the factors and $n$ the points; $\nu = 1/2$ is the exponential "
        r"kernel, $e^{-\theta r}$, and $\nu = \infty$ the Gaussian. Each design is found from "
        r"random starts. \emph{Certified} means that ball arithmetic proves a strict local "
        r"minimum there. Below it stands the paper's result in quadruple precision, whose "
        r"coordinates are optimal to about 13 digits."
    )
    results = reproduced(["table1", "table2", "table3", "matern52"], DIGITS)
    for result in results:
        value = result.lines[0]
        agrees = not value.published or int(value.agreement.split()[0]) >= AGREEING
        require(result.best.certified and agrees, f"{result.case.part} at theta = {result.theta}")
    yield from latex_tables(results)
