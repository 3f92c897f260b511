import bpy
import numpy as np
import pytest

from tests.blender.scene import active, paint, pixels, shown, write_file
from tests.support import GRASS, LEVEL, difference, is_grass, is_rock


def test_fill_invert_clear_hide_and_opacity(canvas, settle):
    grass = shown()
    for action, check in (("FILL", is_rock), ("INVERT", is_grass), ("INVERT", is_rock)):
        bpy.ops.cooc.edit_mask(action=action)
        settle()
        assert check(shown()), action
    rock = shown()
    canvas.layers[0].opacity = 0.5
    settle()
    assert grass.mean() + 0.03 < shown().mean() < rock.mean() - 0.03
    canvas.layers[0].hide = True
    settle()
    assert difference(shown(), grass) <= LEVEL
    canvas.layers[0].hide = False
    bpy.ops.cooc.edit_mask(action="CLEAR")
    settle()
    assert difference(shown(), grass) <= LEVEL


def test_order_decides_what_is_on_top_and_keyframes_follow_their_layer(canvas, settle):
    bpy.ops.cooc.edit_mask(action="FILL")
    canvas.layers[0].keyframe_insert("opacity", frame=1)
    canvas.swatch_index = len(canvas.swatches) - 2
    bpy.ops.cooc.add_layer()
    bpy.ops.cooc.edit_mask(action="FILL")
    canvas.layers[1].opacity = 0.95
    settle()
    assert is_grass(shown())
    bpy.ops.cooc.move_layer(direction="DOWN")
    bpy.context.scene.frame_set(2)
    settle()
    assert is_rock(shown())
    assert [layer.opacity for layer in canvas.layers] == pytest.approx([0.95, 1])
    canvas.layer_index = 1
    bpy.ops.cooc.remove_layer()
    bpy.context.scene.frame_set(3)
    settle()
    assert is_grass(shown()) and canvas.layers[0].opacity == pytest.approx(0.95)


@pytest.mark.parametrize("side", [1, 37])
def test_any_image_is_a_mask_and_is_never_altered(canvas, settle, side):
    mine = bpy.data.images.new("Mine", side, side, float_buffer=True)
    mine.generated_color = (1, 1, 1, 1)
    canvas.layers[0].mask = mine
    settle()
    assert is_rock(shown())
    bpy.ops.cooc.edit_mask(action="INVERT")
    settle()
    assert is_grass(shown()) and pixels(mine).min() == 1


def test_a_udim_mask_is_refused_with_the_reason(canvas):
    canvas.layers[0].mask = bpy.data.images.new("Tiles", 8, 8, tiled=True)
    with pytest.raises(RuntimeError, match="UDIM"):
        bpy.ops.cooc.generate()


def test_an_id_map_becomes_layers(canvas, tmp_path):
    colors = np.zeros((20, 60, 3))
    colors[:, :30, 0], colors[:, 30:50, 1] = 1, 1
    bpy.ops.cooc.import_id_map(filepath=write_file(tmp_path / "id.png", colors))
    shares = [pixels(layer.mask).mean() for layer in canvas.layers[1:]]
    assert shares == pytest.approx([1 / 2, 1 / 3, 1 / 6], abs=0.02)
    assert len({layer.swatch for layer in canvas.layers[1:]}) == 3


def test_swatches_can_be_renamed_and_removed_without_disturbing_layers(canvas, settle, addon):
    bpy.ops.cooc.edit_mask(action="FILL")
    canvas.swatches[-1].name = "Fels – grau 岩"  # noqa: RUF001
    with pytest.raises(RuntimeError, match="A layer paints with this swatch"):
        bpy.ops.cooc.remove_swatch()
    canvas.swatch_index = 0
    bpy.ops.cooc.remove_swatch()
    settle()
    assert is_rock(shown())
    items = addon("data.properties").swatch_items(canvas, bpy.context)
    assert items[-1][:2] == (canvas.layers[0].swatch, canvas.swatches[-1].name)


def test_a_swatch_outside_the_photo_is_refused(canvas):
    count = len(canvas.swatches)
    with pytest.raises(RuntimeError, match="outside"):
        bpy.ops.cooc.add_swatch(x=9000, y=1)
    assert len(canvas.swatches) == count


def test_a_click_and_a_drag_become_swatches(canvas, addon):
    picking = addon("features.swatches.picking")
    exemplar = addon("data.library").canvas_model(canvas).exemplar
    click = picking.swatch_between(exemplar, (GRASS[0] / 512, 0.75), None)
    drag = picking.swatch_between(exemplar, (0.5, 0.5), (1.4, 0.25))
    assert (click.x, click.y, click.size) == (GRASS[0], 128, None)
    assert (drag.x, drag.y, drag.size) == (384, 320, (256, 128))
    assert difference(pixels(picking.exemplar_image(canvas)), exemplar.color) <= LEVEL


def test_a_bin_edit_shows_only_where_that_swatch_is_painted(canvas, settle, addon):
    canvas.size = (1536, 256)
    paint(canvas.layers[0].mask, 0.5, 0.85)
    settle()
    before = shown()
    canvas.swatches[-1].bins[addon("data.describe").bin_index(3, 3)].gain = 5
    settle()
    palette = addon("data.library").canvas_model(canvas).palette
    old, new = (
        addon("core.exemplar.statistics").measure(x[:, 850:1200], palette)
        for x in (before, shown())
    )
    assert new[3, 3] > 1.2 * old[3, 3]
    assert np.array_equal(shown()[:, :500], before[:, :500])
    canvas.swatches[-1].amounts[0], canvas.swatches[-1].mixing = 0.5, 1
    bpy.ops.cooc.reset_swatch()
    settle()
    assert difference(shown(), before) <= LEVEL


def test_paint_aims_at_the_active_layer_and_done_restores_the_settings(canvas, addon):
    settings = bpy.context.scene.tool_settings.image_paint
    unified = addon("support.compat").unified_paint_settings(bpy.context.scene)
    unified.color = (0.25, 0.5, 0.75)
    bpy.ops.cooc.paint()
    assert bpy.context.mode == "PAINT_TEXTURE"
    assert (settings.canvas, unified.color[:]) == (canvas.layers[0].mask, (1, 1, 1))
    bpy.ops.cooc.add_layer()
    assert settings.canvas == canvas.layers[1].mask
    bpy.ops.cooc.edit_mask(action="FILL")
    bpy.ops.cooc.paint(erase=True)
    assert (settings.canvas, unified.color[:]) == (canvas.layers[1].mask, (0, 0, 0))
    bpy.ops.cooc.finish_painting()
    assert (bpy.context.mode, settings.mode) == ("OBJECT", "MATERIAL")
    assert unified.color[:] == (0.25, 0.5, 0.75)


def test_undo_brings_back_a_cleared_mask_and_its_texture(canvas, settle):
    paint(canvas.layers[0].mask, 0.5, 1)
    settle()
    painted = shown()
    bpy.ops.ed.undo_push(message="start")
    bpy.ops.ed.undo_push(message="painted")
    bpy.ops.cooc.edit_mask(action="CLEAR")
    bpy.ops.ed.undo_push(message="cleared")
    settle()
    assert is_grass(shown())
    bpy.ops.ed.undo()
    settle()
    assert difference(shown(active()), painted) <= LEVEL
