"""Crisp layers, and masks and timing that come from the mesh."""

import bpy
import numpy as np
import pytest

from tests.blender.scene import (
    active,
    new_canvas,
    paint,
    pixels,
    read_file,
    reopen,
    shown,
    write_file,
)
from tests.support import LEVEL, difference, is_grass, is_rock


@pytest.fixture
def wall(plane):
    """The plane stands upright, with its UVs' v going up."""
    plane.rotation_euler.x = np.pi / 2
    canvas = new_canvas()
    canvas.layers[0].crispness = 1
    return canvas


def line_shows(columns):
    return shown()[:, columns].mean() > shown().mean() + 0.2


def test_a_crisp_layer_gets_a_mask_of_full_size_and_keeps_its_paint(canvas, settle, tmp_path):
    canvas.size = 1536, 128
    layer = canvas.layers[0]
    paint(layer.mask, 0.75, 1)
    layer.crispness = 1
    assert (layer.mask.size[:], canvas.version) == ((1536, 128), 2)
    for left in (300, 500):
        settle()
        paint(layer.mask, left / 1536, (left + 4) / 1536)
    settle()
    assert (
        line_shows(slice(301, 303))
        and line_shows(slice(501, 503))
        and is_rock(shown()[:, 1250:1450])
    )
    live = shown()
    reopen(tmp_path / "a.blend")
    assert settle() == 1
    bpy.ops.cooc.generate()
    assert difference(shown(), live) <= LEVEL


def test_scripts_get_soft_layers_unless_they_ask_and_no_detail_is_lost(canvas, tmp_path):
    canvas.size, line = (2048, 64), np.zeros((64, 2048, 3))
    line[:, 1001:1005] = 1
    bpy.ops.cooc.open_mask(filepath=write_file(tmp_path / "line.png", line))
    assert (canvas.layers[0].crispness, canvas.layers[0].mask.size[0], canvas.version) == (
        0,
        512,
        1,
    )
    reopen(tmp_path / "a.blend")
    active().layers[0].crispness = 1
    assert np.array_equal(pixels(active().layers[0].mask), line)
    bpy.ops.cooc.add_layer(crisp=0.5)
    assert (active().layers[1].crispness, active().layers[1].mask.size[0]) == (0.5, 2048)


def test_a_mask_from_the_mesh_stays_live_and_takes_paint(wall, settle):
    layer = wall.layers[0]
    paint(layer.mask, 0.05, 0.3)
    layer.mesh_mask.source, layer.mesh_mask.softness = "LOW", 0
    paint(layer.mask, 0.7, 0.95, 0)
    settle()
    assert is_rock(shown()[20:100, 35:55]) and is_grass(shown()[20:100, 115:150])
    assert is_rock(shown()[225:, 100:140]) and is_grass(shown()[225:, 200:220])
    layer.mesh_mask.amount = 1
    settle()
    assert is_rock(shown()[20:100, 115:150])
    bpy.ops.cooc.edit_mask(action="INVERT")
    settle()
    assert is_grass(shown()[:, 30:150]) and is_rock(shown()[:, 200:220])
    bpy.ops.cooc.edit_mask(action="INVERT")
    layer.mesh_mask.source = "NONE"
    assert pixels(layer.mask)[0, [40, 128, 210], 0] == pytest.approx([1, 0, 0], abs=LEVEL)


@pytest.mark.parametrize("kind", ["group", "POINT", "CORNER"])
def test_weights_and_colours_are_masks_that_follow_their_edits(wall, plane, settle, tmp_path, kind):
    def set_side(x):
        if kind == "group":
            for vertex in plane.data.vertices:
                plane.vertex_groups[0].add([vertex.index], float(vertex.co.x == x), "REPLACE")
        else:
            indices = (
                range(4) if kind == "POINT" else [one.vertex_index for one in plane.data.loops]
            )
            for item, index in zip(plane.data.color_attributes[0].data, indices, strict=True):
                item.color = (float(plane.data.vertices[index].co.x == x),) * 3 + (1,)
        plane.data.update()
        bpy.context.view_layer.update()

    if kind == "group":
        plane.vertex_groups.new(name="Wear")
    else:
        plane.data.color_attributes.new("Wear", "FLOAT_COLOR", kind)
    mask = wall.layers[0].mesh_mask
    mask.source, mask.attribute = "ATTRIBUTE", "Wear"
    for x, stone, green in ((1, 200, 6), (-1, 6, 200)):
        set_side(x)
        settle()
        assert is_rock(shown()[:, stone : stone + 50]) and is_grass(shown()[:, green : green + 50])
    reopen(tmp_path / "a.blend")
    active().layers[0].mesh_mask.attribute = "Gone"
    with pytest.raises(RuntimeError, match="no vertex group or colour attribute 'Gone'"):
        bpy.ops.cooc.generate()


@pytest.mark.parametrize("way", ["export", "bake", "job"])
def test_files_have_the_weights_that_a_script_has_just_set(wall, plane, tmp_path, way):
    group, mask = plane.vertex_groups.new(name="Wear"), wall.layers[0].mesh_mask
    mask.source, mask.attribute = "ATTRIBUTE", "Wear"
    group.add(range(4), 1, "REPLACE")
    if way == "export":
        bpy.ops.cooc.export(filepath=str(tmp_path / "out" / "color.png"))
    elif way == "bake":
        wall.morph.frames, wall.morph.folder = 2, str(tmp_path / "out")
        bpy.ops.cooc.bake(only="1-1")
    else:
        wall.id_data.name = "color"
        (tmp_path / "jobs.toml").write_text('[[canvas]]\noutput = "out"')
        bpy.ops.cooc.batch(filepath=str(tmp_path / "jobs.toml"))
    assert is_rock(read_file(min((tmp_path / "out").rglob("color*.png"))))


def test_on_a_square_a_mask_from_the_mesh_says_what_it_needs(canvas):
    canvas.layers[0].mesh_mask.source = "EDGES"
    with pytest.raises(RuntimeError, match="mapped to its Surface"):
        bpy.ops.cooc.generate()


@pytest.mark.parametrize("source", ["LOW", "POINT", "PATCH"])
def test_a_morph_spreads_from_the_ground(wall, source, tmp_path):
    morph = wall.morph
    morph.frames, morph.softness, morph.crispness, morph.preview = 5, 0.1, 1, True
    morph.spread.source, morph.folder = source, str(tmp_path)
    if source == "POINT":
        bpy.ops.cooc.pick_origin(location=(0, 0, -1))
    elif source == "PATCH":
        patch = np.zeros((16, 16, 3))
        patch[-1] = 1
        bpy.ops.cooc.open_control_image(
            filepath=write_file(tmp_path / "a.png", patch), control="TIMING"
        )
    bpy.context.scene.frame_set(3)
    bpy.ops.cooc.generate()
    assert is_rock(shown()[200:, 80:176]) and is_grass(shown()[:50])
    bpy.ops.cooc.bake()
    assert morph.show_baked


def test_keyframes_let_a_mask_creep_over_the_object(wall, settle):
    mask = wall.layers[0].mesh_mask
    mask.source, rocky = "LOW", []
    for frame, mask.amount in ((1, 0), (5, 1)):
        mask.keyframe_insert("amount", frame=frame)
    for frame in (1, 3, 5):
        bpy.context.scene.frame_set(frame)
        settle()
        rocky.append([is_rock(part) for part in (shown()[:60], shown()[-30:])])
    assert rocky == [[False, False], [False, True], [True, True]]
