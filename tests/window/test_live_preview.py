"""What nodes show at once, in a real window. The tests follow on from each other."""

import numpy as np
import pytest

from tests.support import RUSTY_PAINT
from tests.window.actions import seen, undo
from tests.window.driver import HEIGHT, WIDTH


def rust_on_screen(window):
    """Where the plane looks rusty, in a square round its middle."""
    color = seen(window, window.ask("scene_point(0, 0, 0)"), 200)
    return color[..., 0] > color[..., 2] + 0.05


def test_rust_appears_while_the_button_is_held(window):
    window.ask(
        "area().ui_type = 'VIEW_3D'",
        "bpy.ops.cooc.finish_painting()",
        "bpy.data.batch_remove([*bpy.data.objects, *bpy.data.materials])",
        "bpy.ops.mesh.primitive_plane_add(size=2)",
        f"bpy.ops.cooc.open_model(filepath={str(RUSTY_PAINT)!r})",
        "view = area().spaces.active.region_3d",
        "view.view_rotation, view.view_distance, view.view_perspective = (1, 0, 0, 0), 3, 'ORTHO'",
        "area().spaces.active.overlay.show_overlays = False",
    )
    window.press("cooc.new_canvas", size=(384, 384), edition=3, mapping="SURFACE")
    window.press("cooc.paint")
    window.ask("bpy.context.tool_settings.unified_paint_settings.size = 50")
    window.wait_for("brush_is_ready()")
    before = window.array("shown()")
    assert rust_on_screen(window).mean() < 0.01

    window.drag(*(window.ask(f"scene_point({x}, 0, 0)") for x in (-0.4, 0.4)), release=False)
    held, was_plain = rust_on_screen(window), window.ask("is_plain()")
    images = window.array("shown()")
    window.send("mouseup", 1)
    window.settle()
    assert held[195:205, 150:250].mean() > 0.9 and not was_plain
    assert np.array_equal(images, before), "the nodes alone show it"
    assert window.ask("is_plain()") and (rust_on_screen(window) != held).mean() < 0.02
    undo(window)
    assert window.ask("is_plain()") and np.array_equal(window.array("shown()"), before)


def test_weathering_a_prop_keeps_a_mask_from_the_mesh_under_the_brush(window):
    window.ask(
        "from tests.blender.props import own_material",
        "bpy.ops.cooc.finish_painting()",
        "bpy.data.batch_remove([*bpy.data.objects, *bpy.data.materials])",
        "bpy.ops.mesh.primitive_plane_add(size=2)",
        "own_material(bpy.context.object).inputs[0].default_value = (0.1, 0.2, 0.6, 1)",
    )
    window.press("cooc.weather", size=(384, 384))
    window.ask("active().layers[0].opacity, active().layers[0].mesh_mask.source = 0.5, 'UP'")
    window.press("cooc.paint")
    window.settle()
    window.wait_for("brush_is_ready()")
    before = rust_on_screen(window)
    window.drag(*(window.ask(f"scene_point({x}, -0.9, 0)") for x in (-0.4, 0.4)), release=False)
    held, was_plain = rust_on_screen(window), window.ask("is_plain()")
    window.send("mouseup", 1)
    assert 0.2 < before.mean() < 0.8 and (held != before).mean() < 0.03 and not was_plain
    window.settle()


def test_a_live_morph_plays_as_the_timeline_is_scrubbed(window):
    window.press("cooc.finish_painting")
    window.ask("active().layers[0].opacity, active().morph.frames = 0, 11")
    window.press("cooc.prepare_morph")
    window.settle()
    shares = []
    for frame in (1, 6, 11):
        window.ask(f"bpy.context.scene.frame_set({frame})")
        window.wait_for("not bpy.app.is_job_running('SHADER_COMPILATION')")
        shares.append(rust_on_screen(window).mean())
    assert shares == pytest.approx([0, 0.5, 1], abs=0.25) and not window.ask("busy()")
    window.ask("active().morph.show_live = False")
    window.press("cooc.paint")


def test_a_slider_shows_at_once_and_a_render_waits_for_the_plain_images(window):
    window.ask("active().layers[0].opacity = 0")
    window.press("cooc.edit_mask", action="FILL")
    window.settle()
    window.wait_for("brush_is_ready()")
    before = window.array("shown()")
    window.move(WIDTH // 2, HEIGHT - 8)
    window.send("mousedown", 1)
    window.ask("active().layers[0].opacity = 0.9")  # As a slider does, while the button is down.
    assert rust_on_screen(window).mean() > 0.6
    assert np.array_equal(window.array("shown()"), before) and not window.ask("is_plain()")
    window.ask(
        "from tests.blender.scene import stage",
        "stage(16)",
        "rendered, material = [], active().id_data",
        "def note(*_):",
        "    blue = shown(material.cooc)[..., 2].mean().item()",
        "    rendered.append(('Cooc preview' in material.node_tree.nodes, blue))",
        "bpy.app.handlers.render_pre.append(note)",
        "bpy.context.preferences.view.render_display_type = 'NONE'",
        "bpy.ops.render.render('INVOKE_DEFAULT')",
    )
    window.wait_for("rendered and not bpy.app.is_job_running('RENDER')")
    window.send("mouseup", 1)
    ((has_nodes, blue),) = window.ask("rendered")
    assert not has_nodes and blue < 0.5 * before[..., 2].mean()
