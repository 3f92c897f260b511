from pathlib import Path

import bpy
import numpy as np


def test_the_cache_lies_in_the_extensions_own_folder_and_can_be_cleared(addon, monkeypatch):
    monkeypatch.delenv("COOC_CACHE")
    cache = addon("core.base.disk_cache")
    assert cache.folder().is_relative_to(Path(bpy.utils.user_resource("EXTENSIONS"), ".user"))
    cache.save("ab", np.ones((1000, 1000), np.uint16))
    assert addon("features.preferences").describe_cache() == "Cache: 2 of 2000 MB"
    bpy.ops.cooc.clear_cache()
    assert cache.load("ab") is None
