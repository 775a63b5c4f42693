"""A quadruplet's plain offsets have the limit of the ones that they replace."""

import numpy as np
import pytest
import sympy as sp

import imspe_sym as im
from imspe_sym._search.setting.quadruplets import plain_offsets


def cases():
    rng = np.random.default_rng(0)
    yield from (rng.integers(-9, 10, (4, 2)) for _ in range(5))
    yield rng.integers(-9, 10, (4, 2)) @ [[1, 0, 2], [0, 1, -1]]
    yield np.array([(0, 0), (3, 0), (0, 2), (3, 2)])
    yield np.array([(0, 0), (1, 0), (2, 0), (0, 1)])
    yield np.array([(0, 0), (6, 0), (0, 6), (1, 2)])


@pytest.mark.parametrize("offsets", list(cases()))
def test_the_limit_is_kept(offsets):
    dimension = offsets.shape[1]
    model, center = im.Model([1, 2, 3][:dimension]), ["0.2", "-0.1", 0][:dimension]
    given = im.Cluster(center, offsets.tolist())
    plain = plain_offsets(given.offsets, lambda x: sp.floor(x * 10**15 + sp.S.Half) / 10**15)
    expected = float(im.imspe([given], model))
    assert float(im.imspe([im.Cluster(center, plain)], model)) == pytest.approx(expected, rel=1e-13)


def test_a_search_gives_plain_offsets():
    best = im.optimize(im.Model(["0.003", "0.00116"]), 4, starts=16)
    offsets = np.array(best.design.clusters[0].offsets, dtype=float)
    assert offsets[:, 0].tolist() == [1, -1, 0, 0] and offsets[3, 1] == 0
    first, second, *_ = best.design.clusters[0].offsets
    assert first[1] == second[1]
