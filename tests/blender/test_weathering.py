"""Weathering the material that an object has, whatever that is made of."""

import bpy
import numpy as np
import pytest

from tests.blender.props import add, image_node, link, own_material, painted_metal, rendered
from tests.blender.scene import active, paint, reopen, shown
from tests.support import LEVEL, RUSTY_PAINT, difference


@pytest.fixture(autouse=True)
def rust(plane):
    bpy.ops.cooc.open_model(filepath=str(RUSTY_PAINT))


def weather():
    bpy.ops.cooc.weather(size=(64, 64))
    return active()


def data_blocks():
    kinds = ("materials", "images", "objects", "scenes", "meshes", "node_groups")
    return [sorted(getattr(bpy.data, kind).keys()) for kind in kinds]


def test_the_images_are_taken_as_they_are_with_their_packed_channels(plane):
    own, canvas = painted_metal(plane), weather()
    for name, values in own.items():
        assert difference(shown(canvas, name), values) < LEVEL / 2, name
    paint(canvas.layers[0].mask, 0.5, 1)
    bpy.ops.cooc.generate()
    for name, values in own.items():
        assert difference(shown(canvas, name)[:, :28], values[:, :28]) < LEVEL / 2
        assert np.abs(shown(canvas, name) - values)[:, 36:].mean() > 0.005
    assert shown(canvas, "normal")[:, 36:, 0].mean() > 0.65, "the baked slope stays"
    assert canvas.swatches[canvas.swatch_index].name == "Deep rust" and canvas.version == 3


def test_the_size_is_that_of_its_own_images(plane):
    image_node(own_material(plane), np.zeros((32, 1024, 3)), "Base Color")
    bpy.ops.cooc.weather()
    assert tuple(active().size) == (1024, 32)


def procedural(shader):
    waves = add(shader, "TexWave", Scale=0.6)
    link(add(shader, "TexCoord").outputs["Object"], waves.inputs["Vector"])
    link(waves.outputs["Color"], shader.inputs["Base Color"])
    link(waves.outputs[1], shader.inputs["Roughness"])
    bump = add(shader, "Bump", Distance=0.05)
    link(waves.outputs[1], bump.inputs["Height"])
    link(bump.outputs[0], shader.inputs["Normal"])


def repeating(shader):
    mapping = add(shader, "Mapping", Scale=(2, 2, 2))
    link(add(shader, "TexCoord").outputs["UV"], mapping.inputs[0])
    link(
        mapping.outputs[0],
        image_node(shader, np.random.default_rng(0).random((3, 3, 3)), "Base Color").inputs[0],
    )


def mixed(shader):
    mix, other = add(shader, "MixShader"), add(shader, "BsdfPrincipled")
    other.inputs["Base Color"].default_value = (0, 0.5, 0, 1)
    link(add(shader, "TexChecker", Scale=2).outputs[1], mix.inputs[0])
    link(mix.outputs[0], shader.outputs[0].links[0].to_socket)
    link(shader.outputs[0], mix.inputs[1])
    link(other.outputs[0], mix.inputs[2])


def grouped(shader):
    group = bpy.data.node_groups.new("Paint", "ShaderNodeTree")
    group.interface.new_socket("Shader", in_out="OUTPUT", socket_type="NodeSocketShader")
    procedural(inner := group.nodes.new("ShaderNodeBsdfPrincipled"))
    link(inner.outputs[0], group.nodes.new("NodeGroupOutput").inputs[0])
    (node := add(shader, "Group")).node_tree = group
    link(node.outputs[0], shader.outputs[0].links[0].to_socket)


def diffuse(shader):
    plain = add(shader, "BsdfDiffuse", Color=(0.1, 0.2, 0.6, 1))
    link(plain.outputs[0], shader.outputs[0].links[0].to_socket)


def glowing_with_holes(shader):
    rgba = np.ones((64, 64, 4)) * (0.2, 0.3, 0.6, 1)
    rgba[16:48, 16:48, 3] = 0
    node = image_node(shader, rgba, "Base Color")
    link(node.outputs["Alpha"], shader.inputs["Alpha"])
    link(add(shader, "TexGradient").outputs[1], shader.inputs["Emission Strength"])
    shader.inputs["Emission Color"].default_value = (0.3, 0, 0, 1)


@pytest.mark.parametrize(
    "make", [procedural, repeating, mixed, grouped, diffuse, glowing_with_holes]
)
def test_a_material_renders_as_before_until_it_is_painted(plane, tmp_path, make):
    make(own_material(plane))
    original, before = plane.active_material, rendered(tmp_path)
    canvas = weather()
    assert np.abs(rendered(tmp_path) - before).mean() < 0.012
    bpy.ops.cooc.edit_mask(action="FILL")
    bpy.ops.cooc.generate()
    assert np.abs(rendered(tmp_path) - before).mean() > 0.06
    assert len(bpy.data.scenes) == 1 and canvas.original == original
    bpy.ops.cooc.restore_original()
    assert plane.active_material == original and difference(rendered(tmp_path), before) == 0


@pytest.mark.parametrize("repeats", [3, 0])
def test_uvs_with_no_room_get_a_second_map_and_stay_as_they_are(plane, tmp_path, repeats):
    color = np.random.default_rng(0).random((3, 3, 3))
    image_node(own_material(plane), color, "Base Color")
    for corner in plane.data.uv_layers[0].data:
        corner.uv = corner.uv[0] * repeats - 1, corner.uv[1] * repeats - 1
    before = rendered(tmp_path)
    bpy.ops.cooc.weather(size=(128, 128))
    assert active().uv_map == "Cooc" and plane.data.uv_layers[0].data[0].uv[:] == (-1, -1)
    assert plane.data.uv_layers[0].active_render
    assert np.abs(rendered(tmp_path) - before).mean() < 0.02


@pytest.mark.parametrize("source", ["images", "baked"])
def test_udim_tiles_keep_their_own_pictures(plane, addon, tmp_path, source):
    shader = own_material(plane)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.subdivide()
    bpy.ops.object.mode_set(mode="OBJECT")
    for corner in plane.data.uv_layers[0].data:
        corner.uv = corner.uv[0] * 1.8 + 0.1, corner.uv[1] * 0.8 + 0.1
    if source == "baked":
        procedural(shader)
    else:
        for tile, color in ((1001, (1, 0, 0)), (1002, (0, 0, 1))):
            addon("core").save_maps(
                {"color": np.ones((8, 8, 3)) * color}, tmp_path / f"a.{tile}.png"
            )
        bpy.ops.image.open(filepath=str(tmp_path / "a.1001.png"), use_udim_detecting=True)
        (node := add(shader, "TexImage")).image = next(
            one for one in bpy.data.images if one.source == "TILED"
        )
        link(node.outputs[0], shader.inputs["Base Color"])
    before, canvas = rendered(tmp_path), weather()
    assert {one.tile for one in canvas.own} == {1001, 1002}
    assert np.abs(rendered(tmp_path) - before).mean() < 0.02


def test_the_base_changes_only_when_it_is_refreshed(plane, tmp_path):
    own_material(plane).inputs["Base Color"].default_value = (1, 0, 0, 1)
    paint(weather().layers[0].mask, 0.5, 1)
    bpy.ops.cooc.generate()
    before = shown()
    active().original.node_tree.nodes["Principled BSDF"].inputs[0].default_value = (0, 0, 1, 1)
    reopen(tmp_path / "a.blend")
    bpy.ops.cooc.generate()
    assert difference(shown(), before) == 0
    bpy.ops.cooc.refresh_base()
    assert difference(shown()[:, :28], (0, 0, 1)) == 0
    assert np.median(np.abs(shown() - before)[:, 36:]) == 0, "the rust stays"
    assert sum(one.name.startswith(".Cooc Own") for one in bpy.data.images) == len(active().own)


def test_the_layers_come_back_after_the_original_was_restored(plane, tmp_path):
    painted_metal(plane)
    paint(weather().layers[0].mask, 0.5, 1)
    bpy.ops.cooc.generate()
    before = shown()
    bpy.ops.cooc.restore_original()
    reopen(tmp_path / "a.blend")
    assert not active().version and difference(shown(weather()), before) == 0


def test_a_canvas_outlives_its_original(plane, tmp_path):
    own = painted_metal(plane)
    bpy.data.materials.remove(weather().original)
    bpy.data.orphans_purge(do_recursive=True)
    reopen(tmp_path / "a.blend")
    bpy.ops.cooc.shuffle_seed()
    assert difference(shown(), own["color"]) < LEVEL / 2
    with pytest.raises(RuntimeError, match="has been deleted"):
        bpy.ops.cooc.refresh_base()


def test_a_new_uv_map_takes_the_own_maps_along(plane, tmp_path):
    painted_metal(plane)
    before, canvas = rendered(tmp_path), weather()
    bpy.ops.cooc.unwrap()
    assert canvas.uv_map != "UVMap" and np.abs(rendered(tmp_path) - before).mean() < 0.03


def test_several_objects_and_materials_are_one_step(plane):
    own = painted_metal(plane)
    bpy.ops.mesh.primitive_cube_add()
    cube = bpy.context.object
    own_material(cube).inputs["Base Color"].default_value = (0, 0, 1, 1)
    cube.data.materials.append(plane.active_material)
    cube.data.polygons[0].material_index, cube.parent = 1, plane
    bpy.context.view_layer.objects.active = plane
    bpy.ops.ed.undo_push(message="Before")
    bpy.ops.cooc.weather("EXEC_DEFAULT", True, size=(64, 64))
    blue, metal = (slot.material for slot in cube.material_slots)
    assert metal == plane.active_material and difference(shown(blue.cooc), (0, 0, 1)) == 0
    assert difference(shown(metal.cooc), own["color"]) < LEVEL / 2
    bpy.ops.ed.undo()
    assert not any(one.cooc.version for one in bpy.data.materials)


def test_a_material_with_nothing_to_bake_is_refused_with_a_way_out(plane):
    shader = own_material(plane)
    link(add(shader, "Emission").outputs[0], shader.outputs[0].links[0].to_socket)
    with pytest.raises(RuntimeError, match=r"no Principled.*New Canvas"):
        weather()


def test_a_missing_image_is_named_and_nothing_changes(plane):
    painted_metal(plane)
    shader = own_material(plane, "Label")
    plane.data.polygons[0].material_index = 0
    bpy.ops.mesh.primitive_plane_add()
    bpy.context.object.data.materials.append(bpy.data.materials["Label"])
    image = image_node(shader, np.zeros((4, 4, 3)), "Base Color").image
    image.name = "label.png"
    image.unpack(method="REMOVE")
    image.source, image.filepath = "FILE", "//gone.png"
    plane.select_set(True)
    bpy.context.view_layer.objects.active, before = plane, data_blocks()
    plane.active_material_index = 0
    with pytest.raises(RuntimeError, match=r"'label\.png' of 'Label' is missing.*Find Missing"):
        weather()
    assert data_blocks() == before and not active().version


def test_a_gltf_round_trip_looks_the_same(plane, tmp_path):
    painted_metal(plane)
    paint(weather().layers[0].mask, 0.3, 1, 0.6)
    bpy.ops.cooc.generate()
    before = rendered(tmp_path)
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "a.glb"))
    bpy.data.objects.remove(plane)
    bpy.ops.import_scene.gltf(filepath=str(tmp_path / "a.glb"))
    assert np.abs(rendered(tmp_path) - before).mean() < LEVEL
