"""Photos at their full size in Blender."""

import bpy
import numpy as np
import pytest

from tests.blender.scene import active, new_canvas, paint, reopen, shown, write_file
from tests.large_photos import GRAIN, flaking, grain_of, planks
from tests.support import LEVEL, RUSTY_PAINT, difference


@pytest.fixture
def photo(tmp_path):
    write_file(tmp_path / "paint.png", flaking(768)["color"])
    return str(tmp_path / "paint.png")


def opened(photo, size, **options):
    bpy.ops.cooc.open_photo(filepath=photo, edition=3, new_canvas=False)
    bpy.ops.cooc.new_canvas(size=(size, size), mapping="SQUARE", **options)
    return active()


def test_a_small_canvas_holds_the_photo_and_a_larger_size_brings_out_its_grain(photo, tmp_path):
    canvas = opened(photo, 192)
    assert (canvas.edition, canvas.reduction) == (3, 2) and grain_of(shown()) < 0.6 * GRAIN
    canvas.size = (384, 384)
    bpy.ops.cooc.generate()
    assert grain_of(before := shown()) == pytest.approx(GRAIN, rel=0.15)
    reopen(tmp_path / "a.blend")
    bpy.ops.cooc.generate()
    assert difference(shown(), before) <= LEVEL


def test_the_artist_can_change_the_feature_size_and_keeps_the_paint(photo, addon):
    canvas, library = opened(photo, 128), addon("data.library")
    paint(canvas.layers[0].mask, 0.5, 1)
    centres = [one.center[:] for one in canvas.swatches]
    bpy.ops.cooc.set_feature_size(feature_size=512)
    assert library.canvas_model(canvas).exemplar.feature_size == 512
    assert [one.center[:] for one in canvas.swatches] == centres
    assert abs(shown()[:, :50, :3].mean() - shown()[:, -50:, :3].mean()) > 0.15


def test_a_layer_of_a_large_photo_is_scaled_to_its_canvas(photo):
    bpy.ops.cooc.new_canvas(size=(128, 128), edition=3)
    bpy.ops.cooc.add_photo_layer(filepath=photo)
    assert active().layers[-1].appearance.scale == 0.5


def test_planks_begin_with_the_whole_photo(tmp_path):
    write_file(tmp_path / "planks.png", planks())
    assert opened(str(tmp_path / "planks.png"), 256, edition=3).base == "WHOLE"
    assert np.std(shown()[..., :3], axis=0).mean() < 0.6 * np.std(shown()[..., :3], axis=1).mean()


def test_an_older_canvas_refuses_such_a_model_and_says_what_to_do(photo):
    path = opened(photo, 64).model_path
    bpy.ops.cooc.open_photo(filepath=photo, new_canvas=False)
    before = new_canvas((64, 64), "SQUARE").model_id
    with pytest.raises(RuntimeError, match="Use the Latest Edition"):
        bpy.ops.cooc.relink_model(filepath=path)
    assert active().model_id == before


def test_the_numpy_of_every_blender_finds_the_same_landmarks(addon):
    """Five of these are only just striking enough. Without them, all patches would be others."""
    exemplar = addon("core").load_model(RUSTY_PAINT).exemplar
    landmarks = addon("core.engines.patch.landmarks").find_landmarks(exemplar, None)
    assert len(landmarks.centres[1:]) == 39
