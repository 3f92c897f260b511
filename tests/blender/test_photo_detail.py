"""Canvases of a model with photo detail, and Vary Patches."""

import bpy
import numpy as np

from tests.blender.scene import active, shown
from tests.support import GUIDED_MODEL, LEVEL, PHOTO, difference


def likeness(a, b):
    return np.corrcoef(*(np.diff(one[..., 1]).ravel() for one in (a, b)))[0, 1]


def test_a_keyframed_layer_changes_the_material_and_not_the_shapes(addon):
    bpy.ops.cooc.open_model(filepath=str(GUIDED_MODEL))
    bpy.ops.cooc.new_canvas(size=(128, 128))
    layer, plain = active().layers[0], shown()
    layer.mask = None
    for frame, opacity in ((1, 0), (3, 1)):
        layer.opacity = opacity
        layer.keyframe_insert("opacity", frame=frame)
    bpy.context.scene.frame_set(3)
    bpy.ops.cooc.generate()
    assert difference(shown(), plain) > 0.05 and likeness(shown(), plain) > 0.8

    before = shown()
    active().photo_shapes = 0
    bpy.ops.cooc.generate()
    assert likeness(shown(), before) < 0.3 and active().version == 2


def test_patches_vary_only_on_a_canvas_that_asks(addon):
    bpy.ops.cooc.open_photo(filepath=str(PHOTO), new_canvas=False)
    bpy.ops.cooc.new_canvas(size=(256, 256))
    plain = shown()
    assert not active().vary_patches and active().version == 1
    bpy.ops.cooc.new_canvas(size=(256, 256), vary_patches=True)
    assert difference(shown(), plain) > 0.1 and active().version == 2
    active().vary_patches = False
    bpy.ops.cooc.generate()
    assert difference(shown(), plain) <= LEVEL
