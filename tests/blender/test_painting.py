"""The brush, undo and the overlay. Real strokes are in tests/window."""

import os
from types import SimpleNamespace

import bpy
import numpy as np
import pytest

from tests.blender.scene import active, is_base, is_layer, left, paint, pixels, reopen, right, shown
from tests.support import LEVEL, difference

BOTH = pytest.mark.parametrize("maker", ["sidebar", "script"])
WIDE = pytest.mark.parametrize("sidebar_size", [(256, 64)])


@pytest.fixture
def maker():
    return "sidebar"


def settings():
    return bpy.context.scene.tool_settings.image_paint


def take_up_an_erasing_brush():
    bpy.ops.object.mode_set(mode="TEXTURE_PAINT")
    brush = bpy.data.brushes.new("Mine", mode="TEXTURE_PAINT")
    brush.blend = "ERASE_ALPHA"
    if bpy.app.version < (4, 3):
        settings().brush = brush
    else:
        brush.asset_mark()
        bpy.ops.brush.asset_activate(
            asset_library_type="LOCAL", relative_asset_identifier=f"Brush{os.sep}Mine"
        )
    assert settings().brush == brush


def test_paint_brings_its_own_brush_and_done_gives_the_artists_back(canvas):
    take_up_an_erasing_brush()
    for _ in range(2):
        bpy.ops.cooc.paint()
        ours = settings().brush
        assert (ours.name, ours.blend) == ("Cooc", "MIX") and ours.strength > 0
        ours.blend, ours.strength = "DARKEN", 0
        bpy.ops.cooc.finish_painting()
        assert (settings().brush.name, settings().brush.blend) == ("Mine", "ERASE_ALPHA")
        assert not ours.asset_data


@pytest.mark.parametrize("name", ["Rust / moss", "a\\b", "Pinceau é 錆"])
def test_the_brush_is_found_whatever_the_artist_calls_it(canvas, name):
    bpy.ops.cooc.paint()
    bpy.ops.cooc.finish_painting()
    bpy.data.brushes["Cooc"].name = name
    bpy.ops.cooc.paint()
    assert settings().brush.name == name


if bpy.app.version >= (4, 3):

    def test_a_brush_that_blender_refuses_is_reported_in_its_words(canvas, addon, monkeypatch):
        monkeypatch.setattr(addon("features.layers.brush"), "os", SimpleNamespace(sep="?"))
        with pytest.raises(RuntimeError, match=r'No asset found at path "Brush\?Cooc"'):
            bpy.ops.cooc.paint()


def test_the_brush_that_blender_starts_with_comes_back_too(canvas):
    bpy.ops.object.mode_set(mode="TEXTURE_PAINT")
    usual = settings().brush.name
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.ops.cooc.paint()
    assert settings().brush.name == "Cooc"
    bpy.ops.cooc.finish_painting()
    assert settings().brush.name == usual


@pytest.mark.parametrize("deep", [False, True])
@BOTH
@WIDE
def test_erased_alpha_survives_saving(canvas, addon, settle, tmp_path, deep):
    mask = addon("support.images").new_image("Mask", np.ones((32, 64, 1)), data=True, deep=deep)
    canvas.layers[0].mask = mask
    rgba = np.ones((32, 64, 4), np.float32)
    rgba[:, 32:, 0 if deep else 3 :] = 0  # Float images are premultiplied.
    mask.pixels.foreach_set(rgba.ravel())
    settle()
    before = shown()
    assert is_layer(left(before)) and is_base(right(before))
    reopen(tmp_path / "a.blend")
    bpy.ops.cooc.generate()
    assert difference(shown(), before) <= LEVEL


@pytest.mark.parametrize(
    "edit",
    [
        lambda: bpy.ops.cooc.remove_layer("EXEC_DEFAULT", True),
        lambda: bpy.ops.cooc.move_layer("EXEC_DEFAULT", True, direction="DOWN"),
        lambda: bpy.ops.cooc.shuffle_seed("EXEC_DEFAULT", True),
    ],
)
def test_operators_are_undone_in_one_step_while_painting(canvas, edit):
    def state():
        return active().seed, [pixels(layer.mask).mean() for layer in active().layers]

    bpy.ops.ed.undo_push(message="start")
    bpy.ops.cooc.paint("EXEC_DEFAULT", True)
    bpy.ops.cooc.edit_mask("EXEC_DEFAULT", True, action="FILL")
    bpy.ops.cooc.add_layer("EXEC_DEFAULT", True)
    before = state()
    edit()
    after = state()
    bpy.ops.ed.undo()
    assert state() == before != after and bpy.context.mode == "PAINT_TEXTURE"
    assert settings().canvas == active().layers[active().layer_index].mask
    bpy.ops.ed.redo()
    assert state() == after


if bpy.app.version >= (5, 0):  # Earlier modules cannot draw without a window.
    # The GPU's filtering smears the sidebar's white chips of paint from block to block.
    @pytest.mark.parametrize("maker", ["script"])
    @pytest.mark.parametrize("opacity", [1, 0.5])
    def test_the_overlay_has_the_textures_own_colours(canvas, addon, opacity):
        import gpu  # noqa: PLC0415
        from mathutils import Matrix  # noqa: PLC0415

        gpu.init()
        assert gpu.platform.backend_type_get() == "VULKAN"
        with gpu.types.GPUOffScreen(512, 256).bind(), gpu.matrix.push_pop():
            target = gpu.state.active_framebuffer_get()
            target.clear(color=(0, 0, 0, 1))
            gpu.matrix.load_projection_matrix(Matrix.Identity(4))
            gpu.matrix.load_matrix(Matrix.Translation((-1, -1, 0)) @ Matrix.Scale(2, 4))
            addon("support.drawing").draw_unit_image(canvas.outputs["color"].image, opacity)
            drawn = np.array(target.read_color(0, 0, 512, 256, 4, 0, "UBYTE").to_list())
        # The GPU's filtering softens single pixels, so compare blocks of them.
        got, wanted = (
            one.reshape(16, 16, 32, 16, 3).mean(axis=(1, 3))
            for one in (drawn[::-1, :, :3] / 255, opacity * shown())
        )
        assert difference(got, wanted) <= 2 * LEVEL


def test_the_image_editor_shows_the_texture_while_the_base_is_selected(canvas):
    window = bpy.context.window_manager.windows[0]
    area = next(one for one in window.screen.areas if one.type == "VIEW_3D")
    with bpy.context.temp_override(window=window, area=area):
        area.type = "IMAGE_EDITOR"
    editor = area.spaces.active
    with bpy.context.temp_override(window=window, area=area):
        bpy.ops.cooc.paint()
    assert (editor.mode, editor.image) == ("PAINT", canvas.layers[0].mask)
    bpy.ops.cooc.select_base()
    assert (editor.mode, editor.image) == ("VIEW", canvas.outputs["color"].image)


@pytest.mark.parametrize("maker", ["script"])
def test_flipping_a_large_mask_moves_its_paint(canvas, addon, settle):
    """Each row of a large mask is known by a checksum, and flipping only reorders its pixels."""
    values = np.zeros((64, 1280), np.float32)
    values[:, :640] = 1
    mask = canvas.layers[0].mask = addon("data.creation").new_mask(canvas, values)
    settle()
    assert is_layer(left(shown())) and is_base(right(shown()))
    paint(mask, 0, 0.5, 0)
    paint(mask, 0.5, 1)
    settle()
    assert is_base(left(shown())) and is_layer(right(shown()))
