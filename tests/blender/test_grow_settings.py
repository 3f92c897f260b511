"""A layer's mode and a canvas's grain, as they are stored and described."""

import bpy
import numpy as np
import pytest

from tests.blender.scene import active, bend, paint, pixels, sidebar_canvas, write_file


@pytest.fixture
def described(addon):
    def describe():
        model = addon("data.library").canvas_model(active())
        return addon("data.describe").describe_texture(active(), model)

    return describe


def test_an_old_canvas_ignores_the_settings_and_still_gets_crisp_layers(described):
    bpy.ops.cooc.new_canvas(size=(32, 32))
    canvas = active()
    layer = canvas.layers[0]
    layer.mode, layer.clean, layer.prefer = "GROW", canvas.base, 1
    canvas.span, canvas.size = 100, (64, 64)
    assert described().rules.number == 1 and canvas.version == 1
    with pytest.raises(RuntimeError, match="Use the Latest Edition"):
        bpy.ops.cooc.add_layer(mode="GROW")
    bpy.ops.cooc.add_layer(edition=3)
    assert [one.crispness for one in described().layers] == pytest.approx([0, 0.9])


def test_upgrading_lets_crisp_layers_grow_and_can_be_undone(described):
    bpy.ops.cooc.new_canvas(size=(32, 32))
    bpy.ops.cooc.add_layer(crisp=0.5)
    bpy.ops.ed.undo_push(message="start")
    bpy.ops.cooc.upgrade_edition("EXEC_DEFAULT", True)
    assert [(one.mode, one.crispness) for one in described().layers] == [("blend", 0), ("grow", 0)]
    bpy.ops.ed.undo()
    assert [(one.mode, one.crispness) for one in active().layers] == [("AUTO", 0), ("AUTO", 0.5)]
    assert active().edition == 1


def test_only_a_blend_layer_has_a_small_mask(described):
    canvas = sidebar_canvas((640, 32))
    bpy.ops.cooc.add_layer(mode="BLEND")
    bpy.ops.cooc.upgrade_edition()
    assert [one.mode for one in described().layers] == ["auto", "blend"]
    assert [one.mask.size[0] for one in canvas.layers] == [640, 512]
    assert not (canvas.morph.crispness or canvas.layers[0].crispness), "both grow instead"
    canvas.layers[1].mode = "GROW"
    assert canvas.layers[1].mask.size[0] == 640


def test_a_removed_clean_swatch_gives_way_to_the_base(described):
    canvas = sidebar_canvas((32, 32))
    bpy.ops.cooc.add_swatch(x=100, y=120)
    canvas.layers[0].clean = str(canvas.swatches[-1].uid)
    assert described().layers[0].clean.y == 120
    bpy.ops.cooc.remove_swatch()
    assert canvas.layers[0].clean == "BASE" and described().layers[0].clean is None


def test_laid_out_layers_blend_and_those_of_an_id_map_are_crisp(tmp_path):
    bpy.ops.cooc.new_canvas(size=(256, 128), edition=3)
    bpy.ops.cooc.remove_layer()
    active().auto.patch_size = 0.25
    bpy.ops.cooc.auto_layout()
    assert {one.mode for one in active().layers} == {"BLEND"}
    file = write_file(tmp_path / "id.png", np.eye(3)[np.indices((32, 32))[1] // 16])
    bpy.ops.cooc.import_id_map(filepath=file, edition=3)
    assert active().layers[-1].crispness == pytest.approx(0.9)


def test_a_change_of_size_keeps_the_grain_and_the_paint(plane, described):
    bend(plane)
    canvas = sidebar_canvas((128, 128))
    paint(canvas.layers[0].mask, 0.5, 0.51)
    painted = pixels(canvas.layers[0].mask)
    densities = set()
    for side in (100, 32, 256, 64):
        canvas.size = side, side
        densities.add(described().density)
    assert len(densities) == 1 and densities.pop() == pytest.approx(64, rel=0.03)
    canvas.mapping = "SQUARE"
    for size, span in {(64, 64): 128, (512, 256): 256, (32, 128): 32, (256, 256): 128}.items():
        canvas.size = size
        assert described().span == span
    assert np.array_equal(pixels(canvas.layers[0].mask), painted)
    bpy.ops.cooc.fit_grain()
    assert described().span is None and canvas.layers[0].mask.size[:] == (256, 256)
