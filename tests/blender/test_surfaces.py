"""Canvases that are mapped to their object's surface."""

import shutil

import bpy
import numpy as np
import pytest

from tests.blender.scene import (
    active,
    new_canvas,
    paint,
    pixels,
    read_file,
    render,
    reopen,
    shown,
    write_file,
)
from tests.support import GRASS, LEVEL, MODEL, PBR_MODEL, ROCK, difference, is_grass, is_rock


def change_uvs(target, change):
    for corner in target.data.uv_layers.active.uv:
        corner.vector = change(*corner.vector)
    target.data.update()


def in_edit_mode(*steps):
    bpy.ops.object.mode_set(mode="EDIT")
    for step in steps:
        step()
    bpy.ops.object.mode_set(mode="OBJECT")


@pytest.fixture
def stale(addon):
    def check():
        bpy.context.view_layer.update()
        return addon("data.mapping").is_out_of_date(active(), bpy.context.object)

    return check


@pytest.mark.parametrize(
    ("shape", "mapping"),
    [("plane", "SQUARE"), ("cube", "SURFACE"), ("monkey", "SURFACE"), ("uv_sphere", "SURFACE")],
)
def test_the_sidebar_chooses_a_mapping_and_scripts_keep_the_square(shape, mapping):
    getattr(bpy.ops.mesh, f"primitive_{shape}_add")()
    bpy.ops.cooc.new_canvas(size=(64, 64), mapping="AUTO")
    assert (active().mapping, active().version) == (mapping, 1 + (mapping == "SURFACE"))
    bpy.ops.cooc.new_canvas(size=(64, 64))
    assert active().mapping == "SQUARE"


def test_switching_keeps_the_paint_and_comes_back_to_the_same_pixels(canvas, settle, tmp_path):
    paint(canvas.layers[0].mask, 0.5, 1)
    settle()
    square, canvas.mapping = shown(), "SURFACE"
    settle()
    surface = shown()
    assert difference(surface, square) > 0.1
    assert is_grass(surface[:, 60:160]) and is_rock(surface[:, 352:450])
    reopen(tmp_path / "a.blend")
    bpy.ops.cooc.generate()
    assert difference(shown(), surface) <= LEVEL
    active().mapping = "SQUARE"
    settle()
    assert difference(shown(), square) <= LEVEL and len(bpy.data.meshes) == 1


def test_live_painting_equals_a_fresh_start(settle):
    bpy.ops.mesh.primitive_monkey_add()
    canvas = new_canvas()
    before = shown()
    paint(canvas.layers[0].mask, 0.4, 0.6)
    settle()
    live = shown()
    bpy.ops.cooc.generate()
    assert difference(live, shown()) <= LEVEL < difference(live, before)


def test_the_objects_scale_counts_and_its_place_does_not(plane, addon, stale):
    plane.scale = 3, 3, 3
    canvas = new_canvas((300, 300))
    assert addon("live.scheduler").live(canvas).dirty.stack.surface.density == 50
    plane.location, plane.rotation_euler = (1, 2, 3), (1, 0, 0)
    assert not stale()
    plane.scale.x = 6
    assert stale()


def test_up_is_the_axis_that_stands_upright(plane):
    plane.rotation_euler.x = np.pi / 2
    assert new_canvas().up == "Y"


def test_normals_light_the_same_whichever_way_the_island_lies(plane, tmp_path):
    bpy.ops.cooc.open_model(filepath=str(PBR_MODEL))
    bpy.ops.object.light_add(type="SUN", rotation=(1.3, 0, 0.9))
    bpy.context.object.data.energy, bpy.context.view_layer.objects.active = 12, plane
    bpy.ops.cooc.new_canvas(size=(128, 128), mapping="SURFACE")
    pictures = [render(tmp_path)]
    for change in (lambda u, v: (1 - v, u), lambda u, v: (1 - u, v)):
        change_uvs(plane, change)
        bpy.ops.cooc.update_surface()
        pictures.append(render(tmp_path))
    plane.active_material.node_tree.nodes["Cooc normal helper"].inputs[0].default_value = 0
    flat = np.abs(render(tmp_path) - pictures[0]).mean()
    assert max(np.abs(one - pictures[0]).mean() for one in pictures) < flat / 4


@pytest.mark.parametrize("edit", ["uvs", "uvs and faces", "faces", "points", "modifier"])
def test_an_edit_waits_for_an_update_which_keeps_the_paint(plane, settle, stale, tmp_path, edit):
    canvas = new_canvas()
    paint(canvas.layers[0].mask, 0.5, 1)
    settle()
    before = shown()
    if "faces" in edit:
        in_edit_mode(bpy.ops.mesh.subdivide)
    if "uvs" in edit:
        change_uvs(plane, lambda u, v: (0.9 - 0.8 * v, 0.1 + 0.8 * u))
    if edit == "points":
        plane.data.vertices[0].co.z = 0.2
    if edit == "modifier":
        plane.modifiers.new("Finer", "SUBSURF").subdivision_type = "SIMPLE"
    reopen(tmp_path / "a.blend")
    settle()
    assert stale() and np.array_equal(shown(), before)
    bpy.ops.cooc.update_surface()
    picture = render(tmp_path)
    assert not stale() and is_grass(picture[8:56, 6:20]) and is_rock(picture[8:56, 44:58])


def test_a_posed_mesh_keeps_its_texture(plane, stale, settle):
    bpy.ops.object.armature_add()
    rig, bpy.context.view_layer.objects.active = bpy.context.object, plane
    plane.modifiers.new("Rig", "ARMATURE").object = rig
    plane.vertex_groups.new(name="Bone").add([0, 1], 1, "REPLACE")
    new_canvas()
    before = shown()
    rig.pose.bones[0].scale = 3, 3, 3
    assert not stale()
    bpy.ops.cooc.update_surface()
    assert np.array_equal(shown(), before) and plane.modifiers[0].show_viewport


def test_a_mirror_modifier_and_n_gons_work_and_the_overlap_is_named(addon):
    bpy.ops.mesh.primitive_cylinder_add()
    for vertex in bpy.context.object.data.vertices:
        vertex.co.x += 2
    bpy.context.object.modifiers.new("Mirror", "MIRROR")
    notes = addon("data.surfaces").surface_notes(new_canvas(mapping="AUTO"))
    assert is_grass(shown()) and "50% of the UVs lie on other islands" in notes[0]


def test_only_the_faces_with_the_material_count(addon):
    bpy.ops.mesh.primitive_cube_add()
    cube = bpy.context.object
    for _ in range(2):
        bpy.ops.object.material_slot_add()
    with pytest.raises(RuntimeError, match="No face of 'Cube' has this material"):
        bpy.ops.cooc.new_canvas(mapping="SURFACE")
    assert not bpy.data.materials
    cube.data.polygons[0].material_index = 1
    assert len(addon("data.surfaces").stored_mesh(new_canvas()).triangles) == 2


def test_several_objects_share_a_canvas_if_their_uvs_leave_room(plane, addon, stale):
    surfaces = addon("data.surfaces")
    change_uvs(plane, lambda u, v: (0.45 * u, v))
    canvas = new_canvas()
    bpy.ops.mesh.primitive_cube_add()
    bpy.context.object.active_material = canvas.id_data
    assert stale()
    bpy.ops.cooc.update_surface()
    assert "'Cube' has no UV space of its own" in surfaces.surface_notes(canvas)[0]
    change_uvs(bpy.context.object, lambda u, v: (0.5 + 0.5 * u, v))
    bpy.ops.cooc.update_surface()
    assert not surfaces.surface_notes(canvas) and len(surfaces.stored_mesh(canvas).triangles) == 14


def test_a_uv_map_is_made_only_when_asked_and_others_stay(addon):
    bpy.ops.mesh.primitive_cube_add(calc_uvs=False)
    mesh = bpy.context.object.data
    with pytest.raises(RuntimeError, match="Make a UV Map"):
        bpy.ops.cooc.new_canvas(mapping="AUTO")
    bpy.ops.cooc.unwrap()
    change_uvs(bpy.context.object, lambda u, v: (u * 3 % 1, v))
    own = [corner.vector[:] for corner in mesh.uv_layers[0].uv]
    canvas = new_canvas()
    assert addon("data.surfaces").surface_notes(canvas)
    bpy.ops.cooc.unwrap()
    assert not addon("data.surfaces").surface_notes(canvas) and mesh.uv_layers[0].name == "Cooc"
    assert own == [corner.vector[:] for corner in mesh.uv_layers["UVMap"].uv]
    assert len(bpy.data.objects) == 2 and bpy.context.object.select_get()


@pytest.fixture
def tiled(plane):
    """The plane's left half is in tile 1001, and its right half in 1002."""
    in_edit_mode(bpy.ops.mesh.subdivide)
    change_uvs(plane, lambda u, v: (2 * u, v))
    return new_canvas((160, 320), "AUTO")


def sides(tmp_path):
    picture = render(tmp_path)
    return [
        "rock" if is_rock(one) else is_grass(one) and "grass"
        for one in (picture[:, 4:18], picture[:, 46:60])
    ]


def test_udim_painting_saving_copying_and_export(tiled, settle, tmp_path, addon):
    assert [tile.number for tile in tiled.layers[0].mask.tiles] == [1001, 1002]
    paint(tiled.layers[0].mask, 0, 1)  # Python can paint only the first tile.
    settle()
    assert sides(tmp_path) == ["rock", "grass"]
    bpy.ops.cooc.edit_mask(action="INVERT")
    reopen(tmp_path / "a.blend")
    bpy.ops.file.unpack_all(method="USE_LOCAL")
    bpy.ops.wm.save_mainfile()
    shutil.rmtree(addon("data.file_cache").cache_folder())
    bpy.ops.wm.revert_mainfile()
    assert sides(tmp_path) == ["grass", "rock"]
    original = active().id_data
    bpy.context.object.active_material = original.copy()
    bpy.context.view_layer.update()
    paint(active().layers[0].mask, 0, 1)
    settle()
    assert sides(tmp_path) == ["rock", "rock"]
    bpy.context.object.active_material = original
    bpy.ops.cooc.generate()
    bpy.ops.cooc.export(filepath=str(tmp_path / "out.png"))
    first, second = (read_file(tmp_path / f"out.{tile}.png") for tile in (1001, 1002))
    assert difference(first, shown()) <= LEVEL and is_rock(second[:, 80:])


def test_udim_paint_after_reopening_unpacks_under_a_new_name(tiled, settle, tmp_path):
    reopen(tmp_path / "a.blend")
    before = bpy.path.basename(active().layers[0].mask.filepath_raw)
    paint(active().layers[0].mask, 0, 1)
    settle()
    assert "<UDIM>" in before and bpy.path.basename(active().layers[0].mask.filepath_raw) != before


def test_udim_tiles_with_no_cache_give_the_systems_reason(tiled, addon, monkeypatch, tmp_path):
    (tmp_path / "cache").touch()
    monkeypatch.setattr(addon("data.file_cache"), "cache_folder", lambda: tmp_path / "cache")
    with pytest.raises(RuntimeError, match="A file is where a folder is needed"):
        bpy.ops.cooc.shuffle_seed()


def test_paint_follows_the_mesh_onto_tiles_and_back(plane, tmp_path):
    in_edit_mode(bpy.ops.mesh.subdivide)
    paint(new_canvas().layers[0].mask, 0.5, 1)
    for change, source in (
        (lambda u, v: (2 * u, v + 1), "TILED"),
        (lambda u, v: (u / 2, v - 1), "FILE"),
    ):
        change_uvs(plane, change)
        bpy.ops.cooc.update_surface()
        assert sides(tmp_path) == ["grass", "rock"] and active().outputs[0].image.source == source


def test_udim_frames_play_on_every_tile(tiled, tmp_path, settle):
    tiled.morph.frames, tiled.morph.folder = 3, str(tmp_path / "frames")
    for seed in (1, 2):
        tiled.seed = seed
        bpy.ops.cooc.bake()
    reopen(tmp_path / "a.blend")
    for frame, ground in ((1, "grass"), (3, "rock")):
        bpy.context.scene.frame_set(frame)
        assert sides(tmp_path) == [ground] * 2
    assert len(list(tmp_path.glob("frames/*"))) == len(bpy.data.node_groups) == 1
    active().seed = 3
    settle()
    assert sides(tmp_path) == ["grass"] * 2


@pytest.mark.parametrize("suffix", ["obj", "glb"])
def test_a_job_reads_a_mesh_and_dresses_an_object_with_its_tiles(tiled, tmp_path, suffix):
    path = str(tmp_path / f"mesh.{suffix}")
    bpy.context.object.active_material = None
    (bpy.ops.wm.obj_export if suffix == "obj" else bpy.ops.export_scene.gltf)(filepath=path)
    write_file(tmp_path / "mask.1002.png", np.ones((4, 4, 3)))
    (tmp_path / "jobs.toml").write_text(
        f'[[texture]]\nmodel = "{MODEL.as_posix()}"\nmesh = "mesh.{suffix}"\nsize = 192\n'
        f'output = "a.png"\nobject = "Plane"\nswatch = {list(GRASS)}\n'
        f'[[texture.layer]]\nswatch = {list(ROCK)}\nmask = "mask.1002.png"'
    )
    bpy.ops.cooc.batch(filepath=str(tmp_path / "jobs.toml"))
    assert sides(tmp_path) == ["grass", "rock"] and len(bpy.data.meshes) == 2
    assert pixels(bpy.data.images["a.1001.png"]).shape == (192, 192, 3)
