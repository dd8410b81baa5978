"""Whatever state other ranks and jobs leave numba's cache in, a kernel gives the right answer."""

import errno

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from vpp_mpisppy.compiled import kernel


def double(x):
    return 2 * x


@pytest.fixture(autouse=True)
def cache_in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def is_loaded():
    fresh = kernel(double)
    assert fresh(1.25) == 2.5
    return bool(fresh.stats.cache_hits)


def test_a_full_disk(monkeypatch):
    def fail(*_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", fail)
    assert [is_loaded(), is_loaded()] == [False, False]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_replaced(suffix, tmp_path):
    assert [is_loaded(), is_loaded()] == [False, True]
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(b"")
    assert [is_loaded(), is_loaded(), is_loaded()][::2] == [False, True]


def test_two_writers_that_chose_one_file_name(tmp_path):
    both = kernel(double)
    both(1.25), both(1)
    for_floats, for_integers = sorted(tmp_path.rglob("*.nbc"))
    for_integers.replace(for_floats)
    assert [is_loaded(), is_loaded()] == [False, True]
