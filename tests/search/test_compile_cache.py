"""Numba's cache saves time, and nothing that happens to it stops a search."""

import shutil

import numba
import pytest

from imspe_sym._search.quasi_newton import _compiled


def doubled(x):
    return 2 * x


def is_loaded():
    function = _compiled(doubled)
    assert function(21) == 42
    return bool(function.stats.cache_hits)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_file_is_replaced(cache, pattern):
    assert not is_loaded() and is_loaded()
    (path,) = cache.rglob(pattern)
    path.write_bytes(path.read_bytes()[:40])
    assert not is_loaded() and is_loaded()


def test_a_folder_that_cannot_be_written_later_is_done_without(cache):
    function = _compiled(doubled)
    shutil.rmtree(cache)
    cache.touch()
    assert function(21) == 42
