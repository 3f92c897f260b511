"""Clicking swatches, their names, and switching materials. Real clicks are in tests/window."""

import re

import bpy
import numpy as np
import pytest

from tests.blender.props import own_material
from tests.blender.scene import active, paint, shown, write_file
from tests.support import MOSSY_OAK


@pytest.fixture
def maker():
    return "sidebar"


@pytest.fixture
def sidebar_size():
    return 32, 32


def use(name):
    bpy.ops.cooc.use_swatch(swatch=active().swatches[name].uid)


def stack():
    """The layers' swatches from the bottom up, with a star on the selected one."""
    canvas = active()
    names = {str(one.uid): one.name for one in canvas.swatches}
    return [
        names[one.swatch] + "*" * (index == canvas.layer_index)
        for index, one in enumerate(canvas.layers)
    ]


def target():
    return bpy.context.scene.tool_settings.image_paint.canvas


def test_a_swatch_takes_an_empty_layer_or_a_new_one_and_changes_no_pixel(canvas):
    use("Chips")
    assert stack() == ["Chips*"]
    paint(canvas.layers[0].mask, 0, 0.5)
    bpy.ops.cooc.generate()
    before = shown()
    use("Deep rust")
    assert stack() == ["Chips", "Deep rust*"]
    bpy.ops.cooc.generate()
    assert np.array_equal(shown(), before)
    use("Chips")
    assert stack() == ["Chips*", "Deep rust"]


def test_of_several_layers_the_selected_one_stays_and_else_the_topmost_is_taken(canvas):
    for _ in range(2):
        bpy.ops.cooc.add_layer()
    canvas.layer_index = 1
    use("Deep rust")
    assert canvas.layer_index == 1
    bpy.ops.cooc.select_base()
    use("Deep rust")
    assert canvas.layer_index == 2


def test_a_layer_without_paint_is_not_always_free(canvas):
    canvas.layers[0].mesh_mask.source = "UP"
    use("Chips")
    canvas.layers[1].mask = None
    use("Last flakes")
    canvas.layers[2].mask = bpy.data.images.new("Mine", 8, 8)
    use("Clean paint")
    assert stack() == ["Deep rust", "Chips", "Last flakes", "Clean paint*"]


def test_a_layer_on_which_a_stroke_would_not_show_is_passed_over(canvas):
    canvas.layers[0].hide = True
    use("Deep rust")
    canvas.layers[1].opacity = 0
    use("Deep rust")
    assert stack() == ["Deep rust", "Deep rust", "Deep rust*"] and canvas.layers[0].hide


def test_an_empty_layer_takes_a_swatch_of_another_photo_as_a_new_layer_would(canvas, addon):
    creation, canvas.reduction = addon("data.creation"), 2
    creation.add_wear(canvas, creation.add_source(canvas, MOSSY_OAK))
    canvas.layer_index = 0
    use("Knot")
    first, second = canvas.layers
    assert stack() == ["Knot*", "Moss"] and first.source == second.source != 0
    assert first.appearance.scale == pytest.approx(second.appearance.scale) != 1


def test_the_brush_follows_and_stops_erasing(canvas, addon):
    bpy.ops.cooc.paint(erase=True)
    paint(canvas.layers[0].mask, 0, 0.5)
    bpy.ops.cooc.select_base()
    assert target() is None and not bpy.ops.cooc.paint.poll()
    use("Chips")
    assert target() == canvas.layers[1].mask
    assert not addon("features.layers.paint").is_erasing(bpy.context)


def test_an_unknown_swatch_or_material_is_refused(canvas):
    with pytest.raises(RuntimeError, match="no swatch 99"):
        bpy.ops.cooc.use_swatch(swatch=99)
    with pytest.raises(RuntimeError, match="no canvas called 'Gone'"):
        bpy.ops.cooc.show_material(material="Gone")


def test_a_button_acts_on_its_own_swatch_and_discards_no_paint(canvas):
    paint(canvas.layers[0].mask, 0, 0.5)
    use("Chips")
    refused = pytest.raises(RuntimeError, match="A layer paints with this swatch")
    with bpy.context.temp_override(cooc_swatch=canvas.swatches["Deep rust"]), refused:
        bpy.ops.cooc.discard_swatch()
    with bpy.context.temp_override(cooc_swatch=canvas.swatches["Chips"]):
        bpy.ops.cooc.discard_swatch()
    assert stack() == ["Deep rust*"] and "Chips" not in canvas.swatches


def test_switching_between_a_props_materials_takes_the_brush_along(plane):
    own_material(plane, "Body")
    bpy.ops.mesh.primitive_plane_add(location=(3, 0, 0))
    lid, lid.parent = bpy.context.object, plane
    own_material(lid, "Lid")
    bpy.context.view_layer.objects.active = plane
    bpy.ops.cooc.weather(size=(32, 32))
    bpy.ops.cooc.paint()
    for one in (lid, plane):
        bpy.ops.cooc.show_material(material=one.active_material.name)
        assert bpy.context.view_layer.objects.active == one and one.mode == "TEXTURE_PAINT"
        assert target() == one.active_material.cooc.layers[0].mask
    assert lid.mode == "OBJECT"


def test_like_swatches_are_named_by_how_they_differ(tmp_path):
    noise = np.random.default_rng(0).normal(size=(128, 128, 1))
    coarse = noise[:16, :16].repeat(8, axis=0).repeat(8, axis=1)
    brown = np.array([0.5, 0.36, 0.25])
    parts = {
        "Brown": brown + 0.04 * noise,
        "Brown, darker": brown - 0.035 + 0.04 * noise,
        "Brown, coarser": brown + 0.04 * (coarse - coarse.mean()),
        "Brown, smoother": brown + 0.015 * noise,
    }
    photo = write_file(tmp_path / "mud.png", np.vstack([np.hstack(list(parts.values()))] * 2))
    bpy.ops.cooc.open_photo(filepath=photo, new_canvas=False)
    bpy.ops.cooc.new_canvas(size=(32, 32), edition=3)
    active().layers.clear()
    active().swatches.clear()
    for place in (0, 1, 2, 3, 0):
        bpy.ops.cooc.add_swatch(x=64 + 128 * place, y=64)
    assert active().swatches.keys() == [*parts, "Brown 2"]


def test_earlier_editions_keep_their_numbers():
    bpy.ops.cooc.new_canvas(size=(32, 32), edition=2)
    for y in (100, 250, 400):
        bpy.ops.cooc.add_swatch(x=90, y=y)
    names = " ".join(active().swatches.keys())
    assert re.search(r"green 2", names) and "," not in names
