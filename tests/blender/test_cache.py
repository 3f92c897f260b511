import shutil
from pathlib import Path

import bpy
import numpy as np
import pytest

from tests.blender.scene import active, shown
from tests.support import difference

PACKAGE = "bl_ext.user_default.cooc_blender"


def test_the_cache_lies_in_the_extensions_own_folder_and_can_be_cleared(addon, monkeypatch):
    monkeypatch.delenv("COOC_CACHE")
    cache = addon("core.base.disk_cache")
    assert cache.folder().is_relative_to(Path(bpy.utils.user_resource("EXTENSIONS"), ".user"))
    cache.save("ab", np.ones((1000, 1000), np.uint16))
    assert addon("features.preferences").describe_cache() == "Cache: 2 of 2000 MB"
    bpy.ops.cooc.clear_cache()
    assert cache.load("ab") is None


def test_generated_images_have_their_files_in_the_extensions_own_folder(canvas):
    file = Path(canvas.outputs["color"].image.filepath_raw)
    assert file.is_file() and file.is_relative_to(bpy.utils.extension_path_user(PACKAGE))
    assert not Path(bpy.utils.user_resource("DATAFILES", path="cooc_textures")).exists()


@pytest.mark.parametrize(
    "earlier", ["4.2/datafiles/cooc_textures", ".user/other/cooc_blender/cooc_textures"]
)
def test_work_that_points_at_an_earlier_cache_outlives_that_folder(canvas, earlier, tmp_path):
    image, before = canvas.outputs["color"].image, shown()
    (tmp_path / earlier).mkdir(parents=True)
    file = Path(shutil.copy(image.filepath_raw, tmp_path / earlier))
    image.filepath = str(file)
    assert not image.packed_file
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    shutil.rmtree(file.parent)
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    assert difference(shown(), before) == 0
    moved = Path(active().outputs["color"].image.filepath_raw)
    assert moved.is_file() and moved.is_relative_to(bpy.utils.extension_path_user(PACKAGE))
    assert not file.parent.exists()
