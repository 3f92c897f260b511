"""The core's tangents and UDIM tiles, on meshes that Blender makes."""

import bpy
import numpy as np
import pytest

from tests.blender.scene import active, new_canvas, reopen


def array(collection, key, width, kind="f4"):
    values = np.empty(len(collection) * width, kind)
    collection.foreach_get(key, values)
    return values.reshape(-1, width)


def modify(kind, **settings):
    modifier = bpy.context.object.modifiers.new(kind, kind)
    for name, value in settings.items():
        setattr(modifier, name, value)


def unit(vectors):
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-20)


@pytest.mark.parametrize("kind", ["smooth", "flat", "custom", "mirrored", "quads"])
def test_tangents_are_those_of_blender(addon, kind):
    bpy.ops.mesh.primitive_monkey_add(location=(0, 0, 0))
    if kind != "flat":
        bpy.ops.object.shade_smooth()
    if kind != "quads":
        modify("TRIANGULATE")
    if kind == "custom":
        modify("WEIGHTED_NORMAL")
    if kind == "mirrored":
        modify("MIRROR", use_bisect_axis=(True, False, False))
        modify("TRIANGULATE")
    data = bpy.context.object.evaluated_get(bpy.context.evaluated_depsgraph_get()).to_mesh()
    data.calc_tangents()
    loops = array(data.loop_triangles, "loops", 3, "i4")
    mesh = addon("core.mesh.mesh").Mesh(
        array(data.vertices, "co", 3),
        array(data.loops, "vertex_index", 1, "i4")[loops, 0],
        array(data.uv_layers[0].uv, "vector", 2)[loops],
        array(data.corner_normals, "vector", 3)[loops],
    )
    facets = mesh.facets
    normal = unit(mesh.normals[facets.numbers].mean(axis=1))
    wanted = array(data.loops, "tangent", 3)[loops[facets.numbers]].mean(axis=1)
    wanted = unit(np.cross(np.cross(normal, wanted), normal))

    flat = mesh.tangents.at(np.arange(len(facets)), facets.local.mean(axis=1))[:, None]
    x = unit(facets.points[facets.triangles[:, 1]] - facets.points[facets.triangles[:, 0]])
    found = x * flat.real + np.cross(facets.normals, x) * flat.imag
    between = unit(facets.normals + normal)
    found -= 2 * between * (found * between).sum(axis=1, keepdims=True)
    errors = np.degrees(np.arccos((found * wanted).sum(axis=1).clip(-1, 1)))
    # Blender splits a quad for its tangents in another way than it does to draw it.
    assert np.average(errors, weights=facets.areas) < (1.5 if kind == "quads" else 0.5)


def tiles(image):
    return [one.number for one in image.tiles] if image.source == "TILED" else []


def test_a_bevelled_cube_gets_plain_images():
    bpy.ops.mesh.primitive_cube_add()
    modify("BEVEL", width=0.01, segments=3)
    canvas = new_canvas((64, 64))
    assert tiles(canvas.outputs["color"].image) == tiles(canvas.layers[0].mask) == []


def mirror_with_offset(plane):
    for vertex in plane.data.vertices:
        vertex.co.x += 1
    modify("MIRROR", offset_u=1)


def test_offset_mirrored_islands_get_plain_images(plane):
    mirror_with_offset(plane)
    modify("SUBSURF")
    canvas = new_canvas((64, 64))
    assert tiles(canvas.outputs["color"].image) == tiles(canvas.layers[0].mask) == []


def test_a_canvas_that_a_release_gave_tiles_keeps_them_and_their_paint(plane, addon, tmp_path):
    mirror_with_offset(plane)
    canvas = new_canvas((64, 64))
    del canvas.surface["cooc_keep_tiles"]
    paint = {1001: np.zeros((64, 64), "f4"), 1002: np.ones((64, 64), "f4")}
    canvas.layers[0].mask = addon("data.creation").new_mask(canvas, paint)
    addon("data.surfaces").forget_meshes()
    for step in (lambda: reopen(tmp_path / "old.blend"), bpy.ops.cooc.update_surface) * 2:
        step()
        bpy.ops.cooc.generate()
        kept = addon("support.tiles").read_tiles(active().layers[0].mask)
        assert tiles(active().outputs["color"].image) == [1001, 1002]
        assert {number: tile.mean() for number, tile in kept.items()} == {1001: 0, 1002: 1}
