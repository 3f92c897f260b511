import bpy
import numpy as np
import pytest

from tests.blender.scene import active, paint, pixels, reopen, shown
from tests.support import is_grass, is_rock


@pytest.fixture
def fresh(plane):
    bpy.ops.cooc.new_canvas(size=(512, 512))
    canvas = active()
    canvas.auto.threshold, canvas.auto.patch_size = 0.1, 0.4
    return canvas


def found(canvas):
    return [swatch for swatch in canvas.swatches if swatch.subtexture]


def test_finding_again_keeps_swatches_that_the_artist_touched(fresh):
    assert len(found(fresh)) > 2
    for index, swatch in enumerate(found(fresh)):
        swatch.name = f"Mine {index}"
    names = fresh.swatches.keys()
    bpy.ops.cooc.find_swatches()
    assert len(found(fresh)) == 2
    assert set(names) <= set(fresh.swatches.keys())


def test_a_split_lasts(fresh, tmp_path):
    bpy.ops.cooc.find_swatches()
    fresh.swatch_index = fresh.swatches.find(max(found(fresh), key=lambda one: one.center[0]).name)
    bpy.ops.cooc.split_subtexture()
    count = len(found(fresh))
    reopen(tmp_path / "a.blend")
    bpy.ops.cooc.auto_layout()
    assert len(found(active())) == count > 2


def test_the_layout_is_ordinary_layers_under_the_artists_own(fresh):
    own, fresh.size, fresh.auto.patch_size = fresh.layers[0].mask, (1024, 512), 1
    bpy.ops.cooc.auto_layout()
    assert [layer.mask == own for layer in fresh.layers] == [False, True]
    on = pixels(fresh.layers[0].mask)[..., 0] > 0.5
    parts = shown()[::2, ::2][on], shown()[::2, ::2][~on]
    assert any(map(is_grass, parts)) and any(map(is_rock, parts))

    fresh.seed = 5
    bpy.ops.cooc.auto_layout()
    assert len(fresh.layers) == 2
    assert np.mean((pixels(fresh.layers[0].mask)[..., 0] > 0.5) == on) < 0.8


def test_a_new_layout_never_discards_paint(fresh):
    bpy.ops.cooc.auto_layout()
    painted = fresh.layers[0].mask
    paint(painted, 0, 0.5)
    bpy.ops.cooc.auto_layout()
    assert [layer.hide for layer in fresh.layers if layer.mask == painted] == [True]


@pytest.mark.parametrize("work", ["mask", "keyframe"])
def test_a_new_layout_keeps_a_layer_that_was_given_a_mask_or_keyframes(fresh, work):
    fresh.size, fresh.mapping = (256, 256), "SURFACE"
    bpy.ops.cooc.auto_layout()
    if work == "mask":
        fresh.layers[0].mesh_mask.source = "UP"
    else:
        fresh.layers[0].keyframe_insert("opacity")
    kept = fresh.layers[0].mask
    bpy.ops.cooc.auto_layout()
    assert [layer.hide for layer in fresh.layers if layer.mask == kept] == [True]


def test_coverage_can_leave_a_kind_out(fresh):
    bpy.ops.cooc.find_swatches()
    min(found(fresh), key=lambda one: one.center[0]).coverage = 0
    bpy.ops.cooc.auto_layout()
    assert is_rock(shown())
