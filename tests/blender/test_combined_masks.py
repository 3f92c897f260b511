"""Several masks on one layer, and the masks that know the scene and the selection."""

import bpy
import numpy as np
import pytest

from tests.blender.props import own_material
from tests.blender.scene import active, paint, reopen, shown, sidebar_canvas
from tests.support import LEVEL, RUSTY_PAINT, difference


def weathered(target):
    """Blue paint, on which the layer's rust shows by its red."""
    own_material(target).inputs["Base Color"].default_value = 0, 0, 0.6, 1
    bpy.ops.cooc.open_model(filepath=str(RUSTY_PAINT))
    bpy.ops.cooc.weather(size=(64, 64))
    return active().layers[0]


def rusty():
    """Which quarters of the texture's width are mostly rust."""
    bpy.ops.cooc.generate()
    return (
        (shown()[8:-8, :, 0].reshape(48, 4, 16)[..., 3:-3] > 0.1).mean(axis=(0, 2)).round().tolist()
    )


@pytest.fixture
def strips(plane):
    """Two objects of two loose strips each, side by side in space and in the UVs."""
    made = []
    for first in (0, 2):
        corners = [
            (n + u, v)
            for n in (first, first + 1)
            for u, v in ((0.05, 0), (0.95, 0), (0.95, 4), (0.05, 4))
        ]
        mesh = bpy.data.meshes.new("Strips")
        mesh.from_pydata([(*one, 0) for one in corners], [], [range(4), range(4, 8)])
        mesh.uv_layers.new().uv.foreach_set("vector", np.ravel(corners) / 4)
        made.append(bpy.data.objects.new("Strips", mesh))
        bpy.context.collection.objects.link(made[-1])
        made[-1].select_set(True)
    bpy.data.objects.remove(plane)
    bpy.context.view_layer.objects.active = made[0]
    own_material(made[1]).inputs["Base Color"].default_value = 0, 0, 0.6, 1
    made[0].data.materials.append(made[1].active_material)
    bpy.ops.cooc.open_model(filepath=str(RUSTY_PAINT))
    bpy.ops.cooc.weather(size=(64, 64))
    return made


def select_faces(target, *numbers):
    for elements in (target.data.vertices, target.data.edges, target.data.polygons):
        elements.foreach_set("select", [False] * len(elements))
    for number in numbers:
        target.data.polygons[number].select = True


def test_parts_are_chosen_by_object_face_and_slot_and_follow_an_edit(strips, tmp_path):
    first, second = strips
    bpy.ops.cooc.add_mask(source="PARTS")
    assert rusty() == [0, 0, 0, 0]
    second.select_set(False)
    bpy.ops.cooc.choose_parts(by="OBJECTS")
    assert rusty() == [1, 1, 0, 0]
    select_faces(first, 0)
    bpy.ops.cooc.choose_parts(by="FACES", action="REMOVE")
    assert rusty() == [0, 1, 0, 0]
    select_faces(first)
    with pytest.raises(RuntimeError, match="No selected face"):
        bpy.ops.cooc.choose_parts(by="FACES")
    second.select_set(True)
    select_faces(second, 1)
    bpy.ops.cooc.choose_parts(by="FACES", action="ADD")
    assert rusty() == [0, 1, 0, 1]
    for one in strips:
        uvs = one.data.uv_layers[0].uv
        uvs.foreach_set("vector", np.ravel([(1 - a.vector.x, a.vector.y) for a in uvs]))
    bpy.ops.cooc.update_surface()
    reopen(tmp_path / "parts.blend")
    assert rusty() == [1, 0, 1, 0]
    first = bpy.context.view_layer.objects.active
    first.data.materials.append(first.active_material)
    first.data.polygons[1].material_index = first.active_material_index = 1
    bpy.ops.cooc.choose_parts(by="MATERIAL")
    assert rusty() == [0, 0, 1, 0]


def test_a_loose_part_is_all_that_is_joined_to_the_selection_in_edit_mode(plane):
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.subdivide(number_cuts=3)
    bpy.ops.object.mode_set(mode="OBJECT")
    weathered(plane)
    bpy.ops.cooc.add_mask(source="PARTS")
    select_faces(plane, 0)
    bpy.ops.cooc.choose_parts(by="FACES")
    assert rusty() == [0, 0, 0, 0]
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.cooc.choose_parts(by="LOOSE")
    assert rusty() == [1, 1, 1, 1] and plane.mode == "EDIT"


def test_occlusion_sees_neighbours_when_asked(plane):
    plane.location, plane.rotation_euler.z = (5, 0, 0), np.pi
    bpy.ops.mesh.primitive_cube_add(location=(5.8, 0, 0.13), scale=(0.4, 1.5, 0.05))
    roof, bpy.context.view_layer.objects.active = bpy.context.object, plane
    roof.select_set(False)
    weathered(plane)
    bpy.ops.cooc.add_mask(source="AO")
    assert rusty() == [1, 0, 0, 0]
    roof.location.x = 4.2
    assert rusty() == [1, 0, 0, 0]
    bpy.ops.cooc.update_neighbours()
    assert rusty() == [0, 0, 0, 1]
    roof.hide_render = True
    bpy.ops.cooc.update_neighbours()
    assert rusty() == [0, 0, 0, 0]


def test_masks_combine_invert_as_one_and_keep_their_keyframes(strips):
    _, second = strips
    layer = active().layers[0]
    bpy.ops.cooc.add_mask(source="UP")
    bpy.ops.cooc.add_mask(source="PARTS")
    bpy.ops.cooc.add_mask(source="NOISE")
    second.select_set(False)
    bpy.ops.cooc.choose_parts(index=1, by="OBJECTS")
    layer.more_masks[1].amount = 1
    layer.more_masks[1].keyframe_insert("amount")
    layer.mesh_mask.keyframe_insert("softness")
    assert rusty() == [1, 1, 0, 0]
    bpy.ops.cooc.edit_mask(action="INVERT")
    assert rusty() == [0, 0, 1, 1]
    bpy.ops.cooc.edit_mask(action="INVERT")
    bpy.ops.cooc.remove_mask(index=0)
    assert rusty() == [1, 1, 0, 0] and layer.mesh_mask.source == "PARTS"
    layer.more_masks[0].amount = 0
    bpy.context.scene.frame_set(2)
    assert layer.more_masks[0].amount == 1
    for _ in range(2):
        bpy.ops.cooc.remove_mask()
    assert rusty() == [0, 0, 0, 0] and layer.mesh_mask.source == "NONE"


def test_a_new_mask_does_not_take_over_the_keyframes_of_one_that_has_gone(plane):
    layer = weathered(plane)
    for source in ("UP", "NOISE"):
        bpy.ops.cooc.add_mask(source=source)
    layer.more_masks[0].amount = 1
    layer.more_masks[0].keyframe_insert("amount")
    layer.mesh_mask.source = "NONE"
    for source in ("UP", "LOW"):
        bpy.ops.cooc.add_mask(source=source)
    bpy.context.scene.frame_set(2)
    assert layer.more_masks[0].amount == 0.5


def test_inverting_masks_from_the_mesh_leaves_a_layer_without_paint(plane, addon):
    """The next look would otherwise keep the layer, as if the artist had painted on it."""
    layer = weathered(plane)
    bpy.ops.cooc.add_mask(source="UP")
    assert rusty() == [1, 1, 1, 1]
    bpy.ops.cooc.edit_mask(action="INVERT")
    assert rusty() == [0, 0, 0, 0] and not addon("data.layer_masks").is_painted(layer)


def test_inverting_changes_nothing_if_the_paint_cannot_be_read(plane, tmp_path):
    layer = weathered(plane)
    bpy.ops.cooc.add_mask(source="UP")
    layer.mask = bpy.data.images.new("Gone", 8, 8)
    layer.mask.source, layer.mask.filepath = "FILE", str(tmp_path / "gone.png")
    with pytest.raises(RuntimeError, match="has no pixels"):
        bpy.ops.cooc.edit_mask(action="INVERT")
    assert not layer.mesh_mask.invert


def test_drips_follow_a_draft_of_their_chips(plane, addon, settle):
    plane.rotation_euler.x = np.pi / 2
    paint(weathered(plane).mask, 0.1, 0.4)
    bpy.ops.cooc.add_layer(edition=3, mode="STAIN")
    bpy.ops.cooc.add_mask(source="STREAKS")
    canvas, state = active(), addon("live.scheduler").live(active())
    canvas.layers[1].mesh_mask.origin, canvas.layers[0].opacity = "CHIPS", 0.3
    plans, stacks = state.plans, {}
    while state.has_work:
        state.step(canvas)
        stacks[state.plans - plans] = state.dirty.stack.fingerprint
    settle()
    exact = addon("data.describe").plan_canvas(canvas, addon("data.library").canvas_model(canvas))
    assert stacks[1] != stacks[2] == exact.fingerprint
    wanted = addon("core.render.render").render(exact)["color"]
    assert difference(shown(), wanted) <= LEVEL and state.status.name == "CURRENT"
    canvas.layers[1].hide = True
    settle()
    changed = np.abs(shown() - wanted).max(axis=(0, 2))
    assert changed[8:24].max() > 0.05 and changed[36:60].max() <= LEVEL


def test_an_earlier_edition_refuses_the_new_masks_and_ignores_age(canvas):
    before, canvas.age = shown(canvas).copy(), 0
    with pytest.raises(RuntimeError, match="Use the Latest Edition"):
        bpy.ops.cooc.add_mask(source="NOISE")
    bpy.ops.cooc.generate()
    assert difference(shown(canvas), before) <= LEVEL
    canvas.mapping, canvas.layers[0].mesh_mask.source = "SURFACE", "NOISE"
    with pytest.raises(RuntimeError, match="Use the Latest Edition"):
        bpy.ops.cooc.generate()


def test_a_morph_starts_from_the_base_until_it_is_given_another_start(plane):
    canvas = sidebar_canvas()
    morph, (clean, worn, third, fourth, *_) = canvas.morph, (str(a.uid) for a in canvas.swatches)
    canvas.base = third
    assert (morph.source, morph.target) == (third, worn)
    canvas.base = worn
    assert (morph.source, morph.target) == (worn, third)
    morph.source, canvas.base = fourth, clean
    assert morph.source == fourth
