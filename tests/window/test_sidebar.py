"""The sidebar under a real mouse. The tests follow on from each other."""

import numpy as np
import pytest

from tests.support import LEVEL, RUSTY_PAINT, difference
from tests.window.actions import undo


def find_in_sidebar(window, matches, width, height, below=70):
    """The middle of the first block of that size in which all colours match.

    It looks from so many pixels down, since the Age slider is as blue as a chosen tab.
    """
    left, top = window.ask(f"on_screen(0, region('UI').height - {below}, 'UI')")
    right, bottom = window.ask("on_screen(region('UI').width, 0, 'UI')")
    found = matches(np.asarray(window.screenshot())[top:bottom, left:right] / 255)
    blocks = np.lib.stride_tricks.sliding_window_view(found, (height, width)).all(axis=(2, 3))
    y, x = np.argwhere(blocks)[0].tolist()
    return left + x + width // 2, top + y + height // 2


def is_teal(color):
    return (color[..., 1] > color[..., 0] + 0.1) & (abs(color[..., 1] - color[..., 2]) < 0.1)


def is_rusty(color):
    return color[..., 0] > 1.4 * color[..., 1]


def is_highlighted(color):
    return color[..., 2] > color[..., 1] + 0.2


def stroke(window, y):
    window.drag(*(window.ask(f"scene_point({x}, {y}, 0)") for x in (-0.6, -0.2)))
    window.settle()
    return window.array("shown()")


def layers(window):
    return window.ask("[one.swatch for one in active().layers]")


def test_a_click_on_a_swatchs_picture_paints_it_and_leaves_earlier_paint(window):
    window.ask(
        "from tests.blender.props import own_material",
        "bpy.data.objects.remove(bpy.data.objects['Cube'])",
        "bpy.ops.mesh.primitive_plane_add(size=2)",
        "own_material(bpy.context.object).inputs[0].default_value = (0.5, 0.5, 0.5, 1)",
        "view = area().spaces.active.region_3d",
        "view.view_rotation, view.view_distance, view.view_perspective = (1, 0, 0, 0), 3, 'ORTHO'",
        f"bpy.ops.cooc.open_model(filepath={str(RUSTY_PAINT)!r})",
        "bpy.ops.cooc.weather(size=(128, 128))",
        "bpy.ops.ed.undo_push(message='Weather')",
        "bpy.ops.cooc.paint()",
        "area().spaces.active.shading.type = 'SOLID'",
        "bpy.ops.ed.undo_push(message='Paint')",
    )
    window.settle()
    first, rust = stroke(window, 0.5), layers(window)
    assert is_rusty(first[30:34, 30:46]).mean() > 0.9

    window.click(*find_in_sidebar(window, is_teal, 50, 50))  # Only a large picture is found.
    second = stroke(window, -0.5)
    assert is_teal(second[94:98, 30:46]).mean() > 0.9
    assert difference(second[:64], first[:64]) <= LEVEL

    undo(window)
    assert len(layers(window)) == 2 and difference(window.array("shown()"), first) <= LEVEL
    undo(window)
    assert layers(window) == rust and difference(window.array("shown()"), first) <= LEVEL
    assert window.ask("bpy.context.tool_settings.image_paint.canvas == active().layers[0].mask")


def test_a_picked_swatch_is_painted_next_and_is_one_undo_step(window):
    before, count = layers(window), window.ask("len(active().swatches)")
    window.press("cooc.pick_swatch", role="PAINT")
    window.click(*window.ask("image_point(0.5, 0.5)"))
    assert layers(window) == [*before, window.ask("str(active().swatches[-1].uid)")]
    assert window.ask("bpy.context.tool_settings.image_paint.canvas == active().layers[1].mask")
    undo(window)
    assert (layers(window), window.ask("len(active().swatches)")) == (before, count)
    window.press("cooc.finish_painting")


def test_morph_and_export_are_one_click_away(window):
    x, y = find_in_sidebar(window, is_highlighted, 44, 2)  # The top of the Layers tab.
    for step, tab in enumerate(("morph", "export"), 1):
        window.click(x + 54 * step, y + 8)
        window.ask("drawn.clear()", "area().tag_redraw()")
        window.pause()
        assert set(window.ask("list(drawn)")) == {"VIEW_3D header", f"VIEW_3D {tab}"}


def is_thumbnail_paint(color):
    return (color[..., 2] > color[..., 0] + 0.15) & (color[..., 2] < 0.62)


def test_a_click_on_a_looks_picture_applies_it_in_one_undo_step(window):
    before, painted = layers(window), window.array("shown()")
    window.ask("choose_tab('LOOKS')")
    window.pause()
    window.click(*find_in_sidebar(window, is_thumbnail_paint, 4, 4, below=160))
    window.settle()
    assert window.ask("sum(one.from_look for one in active().layers)") >= 2
    assert layers(window)[-1] == before[-1] and difference(window.array("shown()"), painted) > 0.05
    undo(window)
    assert layers(window) == before and difference(window.array("shown()"), painted) <= LEVEL


@pytest.mark.parametrize("editor", ["IMAGE_EDITOR", "VIEW_3D"])
def test_every_panel_draws(window, editor):
    window.ask(f"setattr(area(), 'ui_type', {editor!r})", "drawn.clear()")
    window.show_tab()
    keys = window.ask("drawn.clear()", "join_tabs()", "reregister(None)")
    for selected in (-1, 0):  # The base, and then a layer.
        window.ask(f"active().layer_index = {selected}", "area().tag_redraw()")
        window.pause()
    assert set(window.ask("list(drawn)")) == {f"{editor} {key}" for key in keys}
    assert len(set(keys)) >= 11


@pytest.mark.parametrize(
    "trouble",
    [
        "bpy.context.object.data.vertices[0].co.z = 1",
        "active().layers[0].mesh_mask.source = 'ATTRIBUTE'",
        "[bpy.ops.cooc.add_mask(source=one) for one in ('STREAKS', 'AO', 'NOISE', 'PARTS', 'UP')]",
        "[active().keyframe_insert('age', frame=one) for one in (1, 9)]",
        "active().mapping = 'SQUARE'",
        "active().morph.mode = 'KEYFRAMES'",
        "active().morph.interrupted = 'BAKED'",
        "active().morph.interrupted = 'NONE'; active().morph.show_live = True",
        "active().engine = 'INSTANT'",
        "active().steering.angle.source = 'STROKES'",
        "active().steering.shown = 'TINT'; active().steering.tint.source = 'IMAGE'",
        "active().steering.tint.source = 'WAVE'",
        "active().layers[0].mask = bpy.data.images.new('Tiles', 8, 8, tiled=True)",
        "active().model_path = 'gone.cooc'",
        "active().layers.clear(); active().swatches.clear()",
        "active().version = 99",
        "bpy.data.objects.remove(bpy.data.objects['Plane'])",
    ],
)
def test_the_panels_draw_when_things_are_missing(window, trouble):
    window.ask(trouble, "drawn.clear()", "area().tag_redraw()")
    window.pause()
    assert "VIEW_3D looks" in window.ask("list(drawn)")
