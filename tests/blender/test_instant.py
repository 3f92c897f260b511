import math
import shutil

import bpy
import numpy as np
import pytest

from tests.blender.scene import active, paint, render, reopen, shown
from tests.support import (
    LEVEL,
    PBR_MODEL,
    PHOTO,
    angle_between,
    difference,
    is_grass,
    is_rock,
)


@pytest.fixture
def bark(plane):
    bpy.ops.cooc.open_model(filepath=str(PBR_MODEL))
    bpy.ops.cooc.new_canvas(size=(256, 256))
    active().engine = "INSTANT"
    return active()


def test_a_photo_gives_a_canvas_that_outlives_the_photo(tmp_path, settle, addon):
    photo = shutil.copy(PHOTO, tmp_path / "prairie é.jpg")
    bpy.ops.cooc.open_photo(filepath=str(photo))
    canvas = active()
    assert canvas.id_data.name == "Prairie é" and shown().shape == (2048, 2048, 3)
    assert "Prairie é (Instant)" in [one[1] for one in addon("data.browser").model_items()]
    canvas.size = (768, 256)
    photo.unlink()
    reopen(tmp_path / "a.blend")
    paint(active().layers[0].mask, 0.5, 1)
    settle()
    picture = render(tmp_path)
    halves = picture[:, 8:24], picture[:, 40:56]
    assert any(map(is_grass, halves)) and any(map(is_rock, halves))
    with pytest.raises(RuntimeError, match="needs a trained model"):
        active().morph.folder = str(tmp_path)
        bpy.ops.cooc.bake()


def test_the_kept_photo_shows_and_tiles(canvas, addon):
    canvas.engine, canvas.keep_photo, canvas.size = "INSTANT", True, (512, 512)
    bpy.ops.cooc.generate()
    photo = addon("data.library").canvas_model(canvas).exemplar.color
    assert difference(shown()[64:-64, 64:-64], photo[64:-64, 64:-64]) <= LEVEL


def test_steering_follows_live_and_survives_saving(bark, settle, addon, tmp_path):
    direction = addon("core.exemplar.flow").dominant_direction
    settle()
    plain = shown()
    bark.steering.angle.value = math.radians(45)
    light = bark.steering.brightness
    light.source, light.image = "IMAGE", bpy.data.images.new("Light", 16, 16)
    light.low, light.high = 0, -1
    settle()
    assert angle_between(direction(shown()), direction(plain) + 45) < 12
    before = shown()
    paint(light.image, 0.5, 1)
    addon("live.scheduler").live(bark).poll_masks(bark, now=True)
    reopen(tmp_path / "a.blend")
    bpy.ops.cooc.generate()
    assert shown()[:, 140:].mean() == pytest.approx(before[:, 140:].mean() / 2, abs=0.01)


def test_an_unsteerable_model_says_so_and_keeps_its_picture(canvas):
    before = shown()
    canvas.steering.scale.value = 2
    with pytest.raises(RuntimeError, match="not trained to follow"):
        bpy.ops.cooc.generate()
    assert np.array_equal(shown(), before)


def test_bark_runs_along_a_curve(bark, plane, addon):
    bpy.ops.curve.primitive_nurbs_path_add(rotation=(0, 0, math.radians(30)), location=(0, 0, 0.2))
    bpy.context.view_layer.objects.active = plane
    bpy.ops.cooc.follow_curve(curve="NurbsPath")
    assert angle_between(addon("core.exemplar.flow").dominant_direction(shown()), 30) < 12
    bpy.ops.cooc.clear_strokes()
    assert not bark.steering.strokes


def test_a_curve_inside_a_branch_steers_all_its_sides(addon):
    bpy.ops.curve.primitive_bezier_curve_add(rotation=(0, math.radians(90), 0), radius=9)
    bpy.context.object.name, bpy.context.object.scale.y = "Spine", 0
    bpy.ops.mesh.primitive_cylinder_add(end_fill_type="NOTHING")
    bpy.ops.cooc.new_canvas(size=(32, 32))
    active().engine = "INSTANT"
    bpy.ops.cooc.follow_curve(curve="Spine")
    segments = addon("data.describe_steering").stored_segments(active())
    across, up = np.abs(segments[:, 1] - segments[:, 0]).T
    assert across.max() < 0.1 * up.min() and np.ptp(segments[..., 0]) > 0.9
