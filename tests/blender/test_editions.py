"""Editions and versions of canvases, and the settings that their properties are made from."""

import bpy
import pytest

from tests.blender.scene import active, reopen, shown
from tests.support import LEVEL, difference


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, (1, 1, "SQUARE", 0, False)),
        ({"crisp": 0.5}, (1, 2, "SQUARE", 0.5, False)),
        ({"mapping": "AUTO"}, (1, 2, "SURFACE", 0, False)),
        ({"vary_patches": True}, (1, 2, "SQUARE", 0, True)),
        ({"edition": 2}, (2, 3, "SURFACE", 0.9, True)),
        (
            {"edition": 2, "mapping": "SQUARE", "crisp": 0, "vary_patches": False},
            (2, 3, "SQUARE", 0, False),
        ),
    ],
)
def test_an_edition_gives_the_defaults_and_the_file_says_what_it_needs(options, expected):
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.cooc.new_canvas(size=(32, 32), **options)
    canvas = active()
    crispness = round(canvas.layers[0].crispness, 3)
    assert (
        canvas.edition,
        canvas.version,
        canvas.mapping,
        crispness,
        canvas.vary_patches,
    ) == expected


def test_an_old_canvas_keeps_its_pixels_until_it_is_upgraded_and_that_can_be_undone(tmp_path):
    bpy.ops.cooc.new_canvas(size=(128, 128))
    active().engine = "INSTANT"
    reopen(tmp_path / "a.blend")
    before = shown()
    bpy.ops.ed.undo_push(message="start")
    bpy.ops.cooc.upgrade_edition("EXEC_DEFAULT", True)
    assert (active().edition, active().version) == (3, 3) and difference(shown(), before) > 0.1
    bpy.ops.ed.undo()
    bpy.ops.cooc.generate()
    assert (active().edition, active().version) == (1, 1) and difference(shown(), before) <= LEVEL


def test_every_setting_is_stored_and_comes_back_in_the_description(addon):
    bpy.ops.cooc.new_canvas(size=(32, 32), edition=3)
    canvas, core, describe = active(), addon("core"), addon("data.describe")
    model = addon("data.library").canvas_model(canvas)
    for owner, stored, find in (
        (core.Layer, canvas.layers[0], lambda: describe.describe_texture(canvas, model).layers[0]),
        (core.Morph, canvas.morph, lambda: describe.describe_morph(canvas, model)),
    ):
        for name, about in addon("core.base.settings").settings_of(owner).items():
            for value in about.limits or about.choices or (False, True):
                setattr(stored, name, value.upper().replace("-", "_") if about.choices else value)
                assert getattr(find(), name) == value
