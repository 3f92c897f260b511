"""Preparing a photo as it is opened, by a script's arguments and through the preview."""

import os
import subprocess

import bpy
import numpy as np
import pytest

from cooc_blender.core import load_model, save_maps
from cooc_blender.core.base.color import to_linear, to_srgb
from tests.blender.scene import active, shown
from tests.support import PBR_MODEL, PHOTO, difference, is_grass

TO_HEIC = """
import sys, pillow_heif, PIL.Image
pillow_heif.from_pillow(PIL.Image.open(sys.argv[1])).save(sys.argv[2], quality=90)
"""


@pytest.fixture
def dim(tmp_path):
    """Bark whose left is in the shade."""
    oak = to_linear(load_model(PBR_MODEL).exemplar.color[::2, ::2])
    save_maps({"color": to_srgb(oak * np.linspace(0.4, 1.3, 320)[:, None])}, tmp_path / "dim.png")
    return str(tmp_path / "dim.png")


def opened():
    return load_model(bpy.context.window_manager.cooc_model).exemplar


def test_the_preview_and_a_script_give_the_same_photo(addon, dim, tmp_path):
    previews = addon("features.preparing.preview")
    bpy.ops.cooc.open_photo(filepath=dim, stage="TO_PREVIEW")
    preview = previews.current()
    assert [fault.step for fault in preview.faults] == ["even_light"]
    preview.corners[0], preview.crop[1] = (0.125, 0.0625), (0.75, 1)
    preview.paint_out(np.array([0.5, 0.4]), np.array([0.5, 0.6]))
    bpy.context.window_manager.cooc_photo.even_light = True
    assert not preview.faults and not preview.error
    save_maps({"color": np.dstack([preview.mask] * 3)}, tmp_path / "mask.png")
    bpy.ops.cooc.open_photo(stage="FROM_PREVIEW", new_canvas=False)
    first = opened()
    assert previews.current() is None and first.estimated == ("normal", "roughness", "height")
    assert np.array_equal(first.valid, preview.result[..., 3]) and not first.valid.all()
    assert difference(first.color[first.valid], preview.result[first.valid, :3]) < 0.01

    bpy.ops.cooc.open_photo(
        filepath=dim,
        new_canvas=False,
        corners=(40, 20, 320, 0, 320, 320, 0, 320),
        crop=(0, 0, *first.size),
        mask=str(tmp_path / "mask.png"),
        even_light=True,
    )
    assert np.array_equal(opened().color, first.color) and list(opened().maps) == ["color"]


def test_corners_that_enclose_nothing_are_said_and_can_be_taken_back(addon, dim):
    bpy.ops.cooc.open_photo(filepath=dim, stage="TO_PREVIEW")
    preview = addon("features.preparing.preview").current()
    preview.corners[0] = 0.8, 0.8
    preview.refresh()
    assert "no rectangle" in preview.error
    with pytest.raises(RuntimeError, match="no rectangle"):
        bpy.ops.cooc.open_photo(stage="FROM_PREVIEW")
    bpy.ops.cooc.reset_photo(step="CORNERS")
    assert not preview.error
    bpy.ops.cooc.close_photo()
    assert not bpy.ops.cooc.reset_photo.poll()


def test_training_takes_the_prepared_photo(preferences, dim):
    bpy.ops.cooc.train(filepath=dim, minutes=0.01, detail="INVENTED", crop=(0, 0, 200, 160))
    assert opened().size == (200, 160)


def test_a_heic_photo_is_read_by_the_trainer(preferences, addon, tmp_path):
    heic = tmp_path / "phöne.HEIC"
    subprocess.run([os.environ["COOC_TEST_PYTHON"], "-c", TO_HEIC, PHOTO, heic], check=True)
    read = addon("support.images").read_image
    assert np.abs(read(heic) - read(PHOTO)).mean() < 0.03
    preferences.trainer_path = str(tmp_path / "missing")
    with pytest.raises(RuntimeError, match=r"HEIC.*Install Trainer"):
        bpy.ops.cooc.open_photo(filepath=str(heic))


def test_the_browser_begins_with_the_oak_and_a_script_with_what_it_always_had(addon):
    browser = addon("data.browser")
    browser._opened.clear()
    assert bpy.context.window_manager.cooc_model.endswith("mossy_oak.cooc")
    assert "oak_bark" not in [path.stem for path in browser._listed()]
    bpy.ops.cooc.new_canvas(size=(128, 128))
    assert is_grass(shown()) and "Rock" in active().swatches
