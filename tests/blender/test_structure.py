import os
from pathlib import Path

import bpy
import numpy as np
import pytest

from tests.blender.scene import active, pixels, read_file, shown
from tests.support import difference
from tests.walls import wall, wave_strength


@pytest.fixture
def bricks(addon, tmp_path):
    (path,) = addon("core").save_maps({"color": wall()}, tmp_path / "wall.png")
    return str(path)


def test_a_regular_photo_keeps_its_rows_until_they_are_loosened(bricks):
    bpy.ops.cooc.open_photo(filepath=bricks, new_canvas=False)
    bpy.ops.cooc.new_canvas(size=(384, 384))
    straight = wave_strength(shown(), 0, 16)
    active().irregularity = 1
    bpy.ops.cooc.generate()
    assert straight > 0.2 and wave_strength(shown(), 0, 16) < 0.7 * straight


def test_structure_can_be_switched_off(bricks, addon):
    bpy.ops.cooc.open_photo(filepath=bricks, structure="OFF", new_canvas=False)
    bpy.ops.cooc.new_canvas(size=(64, 64))
    assert addon("data.library").canvas_model(active()).lattice == ()


def test_refine_gives_a_new_image_and_leaves_the_canvas(preferences, canvas, tmp_path):
    preferences.vgg_weights = os.environ["COOC_TEST_VGG"]
    before = shown()
    bpy.ops.cooc.refine(size=128, steps=4)
    image = bpy.data.images[f"{canvas.id_data.name} refined 1"]
    assert image.size[:] == (128, 64) and image.packed_file and image.use_fake_user
    assert pixels(image).std() > 0.02 and np.array_equal(shown(), before)
    (kept,) = (tmp_path / "models" / "Refined").iterdir()
    assert difference(read_file(kept), pixels(image)) < 0.01
    preferences.vgg_weights = str(kept)
    with pytest.raises(RuntimeError, match="VGG-16 or VGG-19"):
        bpy.ops.cooc.refine(size=64, steps=1)
    assert list(Path(kept).parent.iterdir()) == [kept]


def test_refine_downloads_nothing_without_online_access(preferences, canvas, tmp_path, monkeypatch):
    for cache in ("HF_HOME", "TORCH_HOME"):
        monkeypatch.setenv(cache, str(tmp_path / "empty"))
    preferences.vgg_weights = ""
    with pytest.raises(RuntimeError, match="allow the download"):
        bpy.ops.cooc.refine(size=64, steps=1)
