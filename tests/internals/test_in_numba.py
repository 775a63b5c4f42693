"""If one of these fails after an upgrade of Numba, adapt `_internals/in_numba.py`."""

import shutil
from pathlib import Path

import numba
import numpy as np
import pytest

import imspe_sym as im
from imspe_sym._internals.in_numba import jit


def doubled(x):
    return 2 * x


def is_loaded():
    function = jit()(doubled)
    assert function(21) == 42
    return bool(function.stats.cache_hits)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_cut_cache_is_replaced(cache, pattern):
    assert not is_loaded() and is_loaded()
    (path,) = cache.rglob(pattern)
    path.write_bytes(path.read_bytes()[:40])
    assert not is_loaded() and is_loaded()


def test_machine_code_with_a_flipped_bit_is_never_run(cache):
    assert not is_loaded()
    (path,) = cache.rglob("*.nbc")
    content = bytearray(path.read_bytes())
    content[1000] ^= 1
    path.write_bytes(content)
    assert not is_loaded() and is_loaded()


def test_a_folder_that_cannot_be_written_later_is_done_without(cache):
    function = jit()(doubled)
    shutil.rmtree(cache)
    cache.touch()
    assert function(21) == 42


def test_numba_is_only_used_with_that_cache():
    sources = Path(im.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if "njit" in path.read_text("utf-8")] == ["in_numba.py"]


def first(x):
    return x[0]


def test_reference_counts_can_be_left_out(cache):
    function = jit(allocates=False)(first)
    assert function(np.ones(2)) == 1
    (code,) = function.inspect_llvm().values()
    assert "NRT_" not in code, "Numba's option _nrt no longer turns its runtime off."
