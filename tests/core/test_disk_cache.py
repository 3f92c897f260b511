import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from cooc_blender.core.base import disk_cache

VALUES = np.random.default_rng(0).integers(0, 2**16, (3, 20, 25), np.uint16)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("COOC_CACHE", str(tmp_path / "cäche"))
    return tmp_path / "cäche"


def test_an_array_comes_back_as_it_was_saved():
    assert disk_cache.load("ab") is None
    disk_cache.save("ab", VALUES.T[::2])
    found = disk_cache.load("ab")
    assert found.dtype == np.uint16 and np.array_equal(found, VALUES.T[::2])


def test_a_damaged_or_misnamed_entry_is_a_miss_and_is_replaced(folder):
    disk_cache.save("ab", VALUES)
    (path,) = folder.iterdir()
    whole = path.read_bytes()
    shutil.copy(path, path.with_stem("cd"))
    assert disk_cache.load("cd") is None
    flipped = [whole[:i] + bytes([whole[i] ^ 129]) + whole[i + 1 :] for i in (*range(42), 999)]
    for damaged in (b"", b"foreign", whole[:40], whole[:-2], whole + b"\0\0", *flipped):
        path.write_bytes(damaged)
        assert disk_cache.load("ab") is None
    disk_cache.save("ab", VALUES)
    assert path.read_bytes() == whole


def test_the_least_recently_used_goes_and_other_files_stay(folder, monkeypatch):
    monkeypatch.setattr(disk_cache, "MOST_BYTES", 10_000)
    for key in "123":
        disk_cache.save(key, VALUES)
        os.utime(folder / f"{key}.cooc-cache", (int(key), int(key)))
    (folder / "ab.png").write_bytes(bytes(20_000))
    disk_cache.load("1")
    disk_cache.save("4", VALUES)
    assert [key for key in "1234" if disk_cache.load(key) is not None] == ["1", "3", "4"]
    assert 9000 < disk_cache.size() < 10_000
    disk_cache.clear()
    assert os.listdir(folder) == ["ab.png"] and disk_cache.size() == 0


def test_a_nearly_full_disk_gets_nothing(folder, monkeypatch):
    usage = shutil.disk_usage(folder.parent)._replace(free=10**8)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    disk_cache.save("ab", VALUES)
    assert not os.listdir(folder)


@pytest.mark.parametrize("where", ["off", "file", "file/below"])
def test_a_cache_that_is_off_or_unwritable_only_misses(where, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COOC_CACHE", where)
    (tmp_path / "file").touch()
    disk_cache.save("ab", VALUES)
    disk_cache.clear()
    assert disk_cache.load("ab") is None and disk_cache.size() == 0
    assert os.listdir(tmp_path) == ["file"]


def test_threads_that_share_entries_never_read_a_wrong_one(folder, monkeypatch):
    monkeypatch.setattr(disk_cache, "MOST_BYTES", 10_000)

    def use(turn):
        disk_cache.save(str(turn % 5), VALUES ^ (turn % 5))
        found = disk_cache.load(str(turn % 3))
        return found is None or np.array_equal(found, VALUES ^ (turn % 3))

    with ThreadPoolExecutor(4) as threads:
        assert all(threads.map(use, range(100)))
    assert {path.suffix for path in folder.iterdir()} == {".cooc-cache"}
