"""Make a UV Map keeps paint and the artist's UVs, and like an update it is all or nothing."""

import errno

import bpy
import numpy as np
import pytest

from tests.blender.scene import active, paint, pixels


def uvs(mesh, name):
    return np.array([corner.vector for corner in mesh.uv_layers[name].uv])


def evaluated(target):
    return target.evaluated_get(bpy.context.evaluated_depsgraph_get()).data


def paint_on(target):
    """The first layer's mask at the middle of each face, through the first UV map."""
    mask, middles = pixels(active().layers[0].mask), uvs(evaluated(target), 0).reshape(-1, 4, 2)
    columns, rows = (middles.mean(axis=1) * len(mask)).astype(int).T
    return mask[-1 - rows, columns, 0].round().tolist()


@pytest.fixture
def cube(plane):
    """It lies beside its origin, so that a mirrored copy stands apart."""
    bpy.data.objects.remove(plane)
    bpy.ops.mesh.primitive_cube_add()
    for vertex in bpy.context.object.data.vertices:
        vertex.co.x += 2
    return bpy.context.object


@pytest.fixture
def start(addon, monkeypatch):
    """Makes a canvas that is painted on the left, and whose pixels are never generated."""
    for module in ("canvas", "surface"):
        operators = addon(f"features.{module}.operators")
        monkeypatch.setattr(operators, "update_canvas", lambda canvas, wait: None)

    def make():
        bpy.ops.cooc.new_canvas(size=(128, 128), mapping="SURFACE", edition=3)
        paint(active().layers[0].mask, 0, 0.4)
        return active()

    return make


@pytest.fixture
def overlaps(addon):
    def check():
        bpy.context.view_layer.update()
        assert not addon("data.mapping").is_out_of_date(active(), bpy.context.object)
        return any("UVs" in note for note in addon("data.surfaces").surface_notes(active()))

    return check


def test_every_part_gets_room_and_keeps_its_paint(cube, start, overlaps):
    bpy.ops.mesh.primitive_cube_add(size=1)
    other = bpy.context.object
    cube.select_set(True)
    start()
    before = paint_on(cube), paint_on(other)
    assert overlaps() and 0 < sum(before[0]) < 6
    bpy.ops.cooc.unwrap()
    assert not overlaps() and (paint_on(cube), paint_on(other)) == before


def test_thousands_of_islands_are_not_lost_in_their_margins(cube):
    mesh, count = bpy.data.meshes.new("Splinters"), 6000
    corners = np.random.default_rng(0).normal(size=(count, 3, 3)) * [[[1, 0.2, 1]]]
    corners *= np.where(np.arange(count) < 20, 1, 0.02)[:, None, None]
    mesh.from_pydata(corners.reshape(-1, 3), [], np.arange(3 * count).reshape(-1, 3).tolist())
    cube.data = mesh
    bpy.ops.cooc.unwrap()
    a, b, c = (np.reshape(uvs(mesh, 0), (-1, 3, 2)) @ [1, 1j]).T
    assert np.abs(((b - a).conj() * (c - a)).imag).sum() / 2 > 0.15


def test_a_part_keeps_its_paint_when_it_moves_and_the_first_part_goes(cube, start):
    other = cube.copy()
    other.data, other.location.z = cube.data.copy(), 3
    bpy.context.scene.collection.objects.link(other)
    other.select_set(True)
    canvas = start()
    bpy.ops.cooc.unwrap()
    paint(canvas.layers[0].mask, 0, 1, 0)
    paint(canvas.layers[0].mask, 0, 0.5)
    before = paint_on(other)
    assert before != paint_on(cube)
    bpy.data.objects.remove(cube)
    bpy.context.view_layer.objects.active, other.location.z = other, 9
    bpy.ops.cooc.update_surface()
    assert paint_on(other) == before


@pytest.mark.parametrize("kinds", [["MIRROR"], ["ARRAY"], ["SUBSURF", "MIRROR", "ARRAY"]])
def test_copies_get_room_and_the_artists_map_stays(cube, start, overlaps, kinds):
    for kind in kinds:
        modifier = cube.modifiers.new(kind, kind)
        if kind == "ARRAY":
            modifier.count, modifier.relative_offset_displace = 3, (0, 1.5, 0)
    start()
    before, own = paint_on(cube), uvs(evaluated(cube), "UVMap")
    assert overlaps()
    for _ in range(2):
        bpy.ops.cooc.unwrap()
        assert not overlaps() and np.mean(np.equal(paint_on(cube), before)) > 0.97
    assert cube.data.uv_layers.keys() == ["Cooc", "UVMap"]
    assert np.array_equal(uvs(evaluated(cube), "UVMap"), own)
    assert sum(one.type == "NODES" for one in cube.modifiers) == 2 * len(set(kinds) - {"SUBSURF"})


def test_other_materials_own_nodes_pins_and_a_lightmap_stay(cube, start):
    mesh, tree = cube.data, start().id_data.node_tree
    mesh.uv_layers.new(name="Lightmap")
    mesh.attributes.new(".pn.UVMap", "BOOLEAN", "CORNER").data[3].value = True
    mesh.materials.append(bpy.data.materials.new("Other"))
    mesh.polygons[0].material_index = 1
    own, logo = uvs(mesh, 0), tree.nodes.new("ShaderNodeTexImage")
    bpy.ops.cooc.unwrap()
    assert mesh.uv_layers.keys() == ["Cooc", "Lightmap", "UVMap"]
    assert mesh.uv_layers[0].active_render and active().uv_map == ""
    assert np.array_equal(uvs(mesh, "UVMap"), own) and np.array_equal(uvs(mesh, 0)[:4], own[:4])
    assert [sum(one.pin_uv for one in layer.data) for layer in mesh.uv_layers] == [0, 0, 1]
    assert logo.inputs[0].links[0].from_node.uv_map == "UVMap"


def test_steering_strokes_and_the_artists_own_mask_go_along(cube, start):
    canvas, own = start(), bpy.data.images.new("Own", 128, 128)
    paint(own, 0, 0.4)
    canvas.layers[0].mask = own
    before, shares = paint_on(cube), np.array([[0.7, 0.2, 0.1], [0.5, 0.3, 0.2]])
    canvas.steering.strokes.add().ends = (shares @ uvs(cube.data, 0)[:3]).ravel()
    bpy.ops.cooc.unwrap()
    wanted = (shares @ uvs(cube.data, 0)[:3]).ravel()
    assert np.allclose(canvas.steering.strokes[0].ends, wanted, atol=1e-4)
    assert paint_on(cube) == before and own.use_fake_user and canvas.layers[0].mask != own


def test_a_map_that_is_made_before_the_canvas_goes_first_with_it(cube, start):
    start().mapping = "SQUARE"
    bpy.ops.cooc.unwrap()
    made = uvs(cube.data, "Cooc")
    assert cube.data.uv_layers.keys() == ["UVMap", "Cooc"] and cube.data.uv_layers[0].active_render
    assert start().uv_map == "" and np.array_equal(uvs(cube.data, 0), made)
    assert cube.data.uv_layers.keys() == ["Cooc", "UVMap"]


@pytest.mark.parametrize("operator", ["update_surface", "unwrap"])
def test_a_failure_at_the_second_layer_changes_nothing(cube, start, addon, monkeypatch, operator):
    cube.modifiers.new("Mirror", "MIRROR")
    canvas = start()
    bpy.ops.cooc.add_layer()
    before = paint_on(cube)
    for corner in cube.data.uv_layers[0].uv:
        corner.vector.x = 1 - corner.vector.x
    transfer = addon("data.paint_transfer")
    makers = [transfer.new_input]

    def fill_the_disk(*arguments):
        if not makers:
            raise OSError(errno.ENOSPC, "No space left on device")
        return makers.pop()(*arguments)

    def state():
        blocks = (bpy.data.images, bpy.data.meshes, bpy.data.node_groups, cube.modifiers)
        mesh = cube.data
        names = [one.keys() for one in (*blocks, mesh.uv_layers)]
        return names, uvs(mesh, 0).tolist(), canvas.surface, [one.mask for one in canvas.layers]

    earlier = state()
    with monkeypatch.context() as patch, pytest.raises(RuntimeError, match=r"(?i)full|space"):
        patch.setattr(transfer, "new_input", fill_the_disk)
        getattr(bpy.ops.cooc, operator)()
    assert state() == earlier
    getattr(bpy.ops.cooc, operator)()
    assert paint_on(cube) == before
