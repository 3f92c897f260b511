"""Jobs in Blender and the command line read a mesh file alike."""

import logging
import os
import subprocess
from pathlib import Path

import bpy
import numpy as np
import pytest

from tests.mesh_forms import OBJ, Card, is_the_card, write_forms

READ_ALL = """
import sys, numpy as np
from pathlib import Path
from trainer.meshes import read_mesh
for name in sys.argv[1:]:
    mesh = read_mesh(Path(name))
    np.savez(name + ".npz", **{key: one for key, one in vars(mesh).items() if one is not None})
"""
GLTF_OPTIONS = {
    "plain.glb": {},
    "old tür 5%.gltf": {"export_format": "GLTF_SEPARATE"},
    "flat.glb": {"export_normals": False, "export_materials": "NONE"},
    "applied.glb": {"export_apply": True, "export_tangents": True},
    "z_up.glb": {"export_yup": False},
    "shared.glb": {"export_shared_accessors": True, "use_mesh_edges": True},
    "dense.glb": {"export_try_sparse_sk": False},
    "instanced.glb": {"export_gpu_instances": True},
    "posed.glb": {"export_rest_position_armature": False, "export_current_frame": True},
    "unskinned.glb": {"export_skins": False, "export_morph": False},
    "no_armature.glb": {"export_armature_object_remove": True},
    "draco.glb": {"export_draco_mesh_compression_enable": True},
}
OBJ_OPTIONS = {
    "plain.obj": {},
    "flat.obj": {"export_normals": False, "export_materials": False},
    "smooth_groups.obj": {"export_normals": False, "export_smooth_groups": True},
    "triangles.obj": {"export_triangulated_mesh": True, "export_colors": True},
    "groups.obj": {"export_object_groups": True, "export_material_groups": True},
    "z_up.obj": {"forward_axis": "Y", "up_axis": "Z", "global_scale": 100},
}


@pytest.fixture
def read(addon):
    yield addon("features.headless.mesh_files").read_mesh_file
    # A glTF import that fails leaves Blender's log attached to this test's captured output.
    for name in ("glTFImporter", "glTFImporter_errors"):
        logging.getLogger(name).handlers.clear()


def add(kind, **settings):
    getattr(bpy.ops.mesh, f"primitive_{kind}_add")(**settings)
    return bpy.context.object


def add_rigged():
    bpy.ops.object.armature_add(location=(0, 6, 1), rotation=(0.3, 0, 0.5))
    rig = bpy.context.object
    bpy.ops.object.mode_set(mode="EDIT")
    tip = rig.data.edit_bones.new("Tip")
    tip.head, tip.tail, tip.parent = (0, 0, 1), (0, 0, 2), rig.data.edit_bones[0]
    bpy.ops.object.mode_set(mode="OBJECT")
    limb = add("cube", location=(0.5, 0, 1))
    limb.parent, limb.modifiers.new("Rig", "ARMATURE").object = rig, rig
    limb.vertex_groups.new(name="Bone").add(range(0, 8, 2), 1, "REPLACE")
    limb.vertex_groups.new(name="Tip").add(range(1, 8, 2), 1, "REPLACE")
    rig.pose.bones["Tip"].location = 0, 1, 0
    rig.pose.bones["Tip"].keyframe_insert("location", frame=1)
    return limb


def fill_scene():
    """Objects of every kind that a reader could get wrong, and one in another scene."""
    add_rigged()
    ball = add("uv_sphere", segments=8, ring_count=4, location=(4, 0, 0), rotation=(1, 0, 0))
    bpy.ops.object.shade_smooth()
    ball.scale = -1, 2, 0.5
    for name in "AB":
        ball.data.materials.append(bpy.data.materials.new(name))
    ball.data.polygons[3].material_index = 1
    notched = add("circle", vertices=8, fill_type="NGON", location=(-4, 0, 0))
    notched.data.vertices[1].co *= 0.1
    for loop, uv in zip(notched.data.loops, notched.data.uv_layers[0].uv, strict=True):
        uv.vector = notched.data.vertices[loop.vertex_index].co.xy
    keyed = add("plane", location=(0, -4, 0))
    keyed.shape_key_add()
    key = keyed.shape_key_add()
    key.data[0].co.x, key.value = -3, 0.5
    add("cube", location=(0, 0, -4), calc_uvs=False)
    bpy.ops.object.empty_add(location=(0, 0, 8))
    group, tile = bpy.context.object, add("plane")
    for number, one in enumerate((tile, tile.copy(), tile.copy())):
        one.parent, one.location.x, one.rotation_euler.x = group, 3 * number, number
        if number:
            bpy.context.collection.objects.link(one)
    bpy.data.scenes.new("Other").collection.objects.link(bpy.data.objects.new("Far", tile.data))


def moments(points, triangles, *values):
    """Integrals over a surface that do not depend on how flat polygons are cut into triangles."""
    corners = np.float64(points[triangles])
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    sizes = np.linalg.norm(areas, axis=1, keepdims=True)
    means = np.hstack([sizes * 0 + 1, *(one.mean(axis=1) for one in (corners, *values))])
    return np.hstack([sizes, areas]).T @ means / sizes.sum()


def test_both_readers_agree_on_what_blender_exports(read, tmp_path):
    fill_scene()
    options = GLTF_OPTIONS | OBJ_OPTIONS
    if bpy.app.version[:2] != (4, 5):  # The other modules cannot load a Draco library.
        del options["draco.glb"]
    for name, given in options.items():
        export = bpy.ops.wm.obj_export if name in OBJ_OPTIONS else bpy.ops.export_scene.gltf
        export(filepath=str(tmp_path / name), **given)
        assert (b"KHR_draco" in (tmp_path / name).read_bytes()) == (name == "draco.glb")
    command = [os.environ["COOC_TEST_PYTHON"], "-c", READ_ALL, *(tmp_path / n for n in options)]
    subprocess.run(command, check=True, cwd=Path(__file__).parents[2])
    before = len(bpy.data.objects), len(bpy.data.meshes), len(bpy.data.scenes)
    for name in options:
        ours, theirs = vars(read(tmp_path / name)), np.load(tmp_path / f"{name}.npz")
        assert [len(one["triangles"]) for one in (ours, theirs)] == [76, 76], name
        assert [len(one["others"]) for one in (ours, theirs)] == [12, 12], name
        for keys in (("points", "triangles", "uvs", "normals"), ("points", "others")):
            first, second = (moments(*(one[key] for key in keys)) for one in (ours, theirs))
            assert np.abs(first - second).max() < 1e-3 * np.abs(first).max(), name
    assert before == (len(bpy.data.objects), len(bpy.data.meshes), len(bpy.data.scenes))


def test_a_rigged_file_is_read_at_rest_and_without_a_bone_shape(read, tmp_path):
    bpy.data.objects.remove(bpy.context.object)
    limb = add_rigged()
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "a.glb"))
    mesh = read(tmp_path / "a.glb")
    wanted = np.array([limb.matrix_world @ one.co for one in limb.data.vertices])
    distances = np.linalg.norm(mesh.points[:, None] - wanted, axis=2)
    assert len(mesh.triangles) == 12 and mesh.others is None and distances.min(axis=1).max() < 1e-4


def test_every_form_of_a_file_gives_the_same_card(read, tmp_path):
    assert [path.name for path in write_forms(tmp_path) if not is_the_card(read(path))] == []


def test_faces_without_uvs_in_an_object_that_has_them_get_no_texture(read, tmp_path):
    (tmp_path / "a.obj").write_text(f"{OBJ}v 0 0 1\nf 1 2 5")
    card = Card()
    card.mesh["primitives"].append(card.primitive | {"attributes": {"POSITION": 0}})
    for path, others in ((tmp_path / "a.obj", 1), (card.write(tmp_path / "a.gltf"), 2)):
        mesh = read(path)
        assert is_the_card(mesh) and len(mesh.others) == others


def test_what_blender_would_pass_over_is_refused(read, addon, tmp_path):
    (tmp_path / "a.obj").write_text(f"{OBJ}f 1/1 2/2 9/3")
    huge, unknown = Card(), Card()
    huge.accessors[2]["count"] = 10**9
    unknown.require("ACME_folding")
    for path, cause in (
        (tmp_path / "a.obj", "names a point"),
        (huge.write(tmp_path / "a.gltf"), "4,000,000 triangles"),
        (unknown.write(tmp_path / "b.gltf"), "ACME_folding"),
    ):
        with pytest.raises(addon("core.base.errors").CoocError, match=cause):
            read(path)


def test_a_scan_far_from_the_origin_keeps_its_shape(read, tmp_path):
    far = OBJ.replace("v 0 ", "v 4000000.1 ").replace("v 2 ", "v 4000000.15 ")
    (tmp_path / "a.obj").write_text(far)
    mesh = read(tmp_path / "a.obj")
    assert mesh.facets.areas.sum() == pytest.approx(0.05, rel=1e-4)
    assert mesh.points.min(axis=0) == pytest.approx((4000000.1, 0, 0), abs=1e-4)
