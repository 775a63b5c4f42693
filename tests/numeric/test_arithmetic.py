"""Steps that read one site run once for it, and change no value."""

import numpy as np
import pytest
from flint import arb
from scipy import stats

import imspe_sym as im
from imspe_sym._numeric.arithmetics.arrays import Balls, objects
from imspe_sym._problem.integrals import Quantity

QUANTITIES = tuple(Quantity(k, o) for k in ("correlation", "pair") for o in [(0, 0), (0, 1)])


@pytest.mark.parametrize("kernel", ["gaussian", "matern32"])
@pytest.mark.parametrize("weight", [stats.norm(0.5, 0.2), stats.triang(0.3)])
@pytest.mark.parametrize(("sites", "shape"), [(9, (120,)), (1, (120,)), (9, (1, 120))])
def test_many_pairs_give_the_balls_of_each_alone(kernel, weight, sites, shape):
    (factor,) = im.Model([0.7], kernel, domain=(0, 1), weight=weight).factors(1)
    rng = np.random.default_rng(0)
    lower, upper = (objects(list(map(arb, rng.uniform(x, x + 0.5, sites)))) for x in (-0.5, 0))
    a, b = (x[rng.integers(sites, size=shape)] for x in (lower, upper))
    together = Balls().run(factor, QUANTITIES, a, b).reshape(len(QUANTITIES), -1)
    for i, pair in enumerate(zip(a.flat, b.flat, strict=True)):
        alone = Balls().run(factor, QUANTITIES, *objects(pair)[:, None])[:, 0]
        for x, y in zip(together[:, i], alone, strict=True):
            assert x.overlaps(y) and x.rad() < 1e-9
