"""Applying and saving looks in Blender, with one Age for a whole prop."""

import bpy
import numpy as np
import pytest

from tests.blender.props import own_material, painted_metal
from tests.blender.scene import (
    active,
    paint,
    read_file,
    reopen,
    shown,
    sidebar_canvas,
    stage,
    write_file,
)
from tests.support import LEVEL, MODEL, ROOT, difference

SIZE = (64, 64)
FIRST = str(ROOT / "tests" / "fixtures" / "v3" / "first.cooclook")


def apply(look="Dusty", **more):
    bpy.ops.cooc.apply_look(look=look, size=SIZE, **more)
    return active()


def canvases(target):
    return [slot.material.cooc for slot in target.material_slots]


@pytest.fixture
def cube(plane):
    """Of two plain materials, of which the second is on top."""
    bpy.data.objects.remove(plane)
    bpy.ops.mesh.primitive_cube_add()
    cube = bpy.context.object
    for name, color in (("Red", (0.5, 0, 0, 1)), ("Blue", (0, 0, 0.5, 1))):
        own_material(cube, name).inputs["Base Color"].default_value = color
    cube.data.polygons[5].material_index = 1
    return cube


def test_one_call_ages_all_materials_and_one_age_drives_them(cube, tmp_path):
    apply()
    first, second = canvases(cube)
    aged = [shown(one).copy() for one in (first, second)]
    assert [one.original.name for one in (first, second)] == ["Red", "Blue"]
    assert aged[1][..., 0].max() > 0.3, "there is dust on top"
    first.age = 0
    assert second.age == 0
    reopen(tmp_path / "new.blend")
    first, second = canvases(bpy.data.objects["Cube"])
    assert shown(second)[..., 0].max() < 2 * LEVEL and np.ptp(shown(first)[..., 0]) < 2 * LEVEL
    first.age = 1
    reopen(tmp_path / "old.blend")
    for canvas, wanted in zip(canvases(bpy.data.objects["Cube"]), aged, strict=True):
        assert difference(shown(canvas), wanted) <= LEVEL


def test_keyframes_of_age_play_on_every_material(cube):
    first = apply()
    with pytest.raises(RuntimeError, match="keyframes on two frames"):
        bpy.ops.cooc.play_age()
    for frame, first.age in ((3, 0), (7, 1)):
        first.keyframe_insert("age", frame=frame)
    bpy.ops.cooc.play_age()
    bpy.context.scene.frame_set(5)
    for canvas in canvases(cube):
        assert canvas.age == pytest.approx(0.5)
        assert canvas.morph.show_live and (canvas.morph.start, canvas.morph.frames) == (3, 5)


def test_a_job_gives_a_look_and_renders_each_frame_at_its_age(cube, tmp_path):
    stage(16)
    jobs = tmp_path / "jobs.toml"
    jobs.write_text('[[look]]\nlook = "dusty"\nobjects = ["Cub"]')
    with pytest.raises(RuntimeError, match="Did you mean 'Cube'"):
        bpy.ops.cooc.batch(filepath=str(jobs))
    jobs.write_text('[[look]]\nlook = "dusty"\nobjects = ["Cube"]\nsize = 64\nage = 1.5')
    bpy.ops.cooc.batch(filepath=str(jobs))
    assert [one.age for one in canvases(cube)] == [1.5, 1.5]
    for frame, active().age in ((1, 0), (2, 2)):
        active().keyframe_insert("age", frame=frame)
    jobs.write_text('[[render]]\noutput = "out"\nframes = "1-2"')
    bpy.ops.cooc.batch(filepath=str(jobs))
    new, old = (read_file(tmp_path / f"out/render_000{n}.png")[..., 0].mean() for n in (1, 2))
    assert old > new + 0.1


def test_a_material_that_plays_frames_takes_a_look(plane, tmp_path):
    (jobs := tmp_path / "jobs.toml").write_text(
        f'[[morph]]\nmodel = "{MODEL.as_posix()}"\nfrom = [90, 256]\nto = [420, 256]\nsize = 32\n'
        'frames = 2\noutput = "frames"\nobject = "Plane"\n'
        '[[look]]\nlook = "Dusty"\nsize = 32\nage = 0'
    )
    bpy.ops.cooc.batch(filepath=str(jobs))
    first = read_file(tmp_path / "frames" / "color_0001.png")
    assert np.abs(shown() - first).mean() < 0.03


def test_a_look_may_go_to_one_material(cube):
    cube.active_material_index = 1
    apply(only_active=True)
    assert [bool(one.version) for one in canvases(cube)] == [False, True]


def test_an_object_with_no_material_and_no_uvs_takes_a_look(plane):
    plane.data.uv_layers.remove(plane.data.uv_layers[0])
    assert np.ptp(shown(apply())) > 0.05 and len(plane.data.uv_layers) == 1


def test_another_look_replaces_the_last_but_no_paint_of_the_artists(plane):
    painted_metal(plane)
    canvas = apply("Grimy")
    assert [one.from_look for one in canvas.layers] == [True] * 3
    bpy.ops.cooc.paint()
    paint(canvas.layers[0].mask, 0, 0.3)
    bpy.ops.cooc.finish_painting()
    bpy.ops.cooc.add_layer(edition=3)
    paint(canvas.layers[-1].mask, 0.5, 1)
    masks, swatches = [canvas.layers[n].mask.name for n in (0, 3)], len(canvas.swatches)
    apply("Dusty")
    assert [one.mask.name for one in canvas.layers[3:]] == masks
    assert len(canvas.swatches) == swatches


def keyframe(canvas, swatch):
    swatch.keyframe_insert("amounts", index=0, frame=1)


@pytest.mark.parametrize(
    "change",
    [
        None,
        keyframe,
        lambda canvas, swatch: setattr(swatch, "name", "Mine"),
        lambda canvas, swatch: setattr(swatch, "amounts", [0.5] * len(swatch.amounts)),
        lambda canvas, swatch: setattr(swatch.bins[1], "gain", 2),
        lambda canvas, swatch: bpy.ops.cooc.add_swatch(x=90, y=90, source=swatch.source),
    ],
    ids=["untouched", "keyframe", "name", "amounts", "matrix", "picked"],
)
def test_the_last_looks_swatches_stay_only_if_the_artist_has_changed_them(plane, addon, change):
    def give(name):
        """As the operator does, but without generating anything."""
        path = addon("core.looks.look_file").find_look(name)
        return addon("features.looks.applying").give_look([plane], path, SIZE, None)[0][0]

    def state():
        return [(a.name, a.amounts[:], a.bins[1].gain) for a in canvas.swatches if a.source]

    painted_metal(plane)
    give("Grimy")
    canvas = give("Mossy")
    if change:
        change(canvas, canvas.swatches[-1])
    before = state()
    assert len(canvas.sources) == 1 and before
    for _ in range(2):
        give("Dusty")
        assert state() == (before if change else []) and len(canvas.sources) == bool(change)
    assert len(addon("data.animation").animated_items(canvas, "swatches")) == (change is keyframe)


def test_a_saved_look_carries_its_photo_to_another_computer(plane, tmp_path, preferences):
    painted_metal(plane)
    canvas, noise = apply(), np.random.default_rng(1).random((160, 160, 1))
    photo = write_file(tmp_path / "mud.png", noise * 0.3 + (0.1, 0.5, 0.1))
    bpy.ops.cooc.add_photo_layer(filepath=photo)
    for source in ("NOISE", "UP"):
        bpy.ops.cooc.add_mask(source=source)
    layer = canvas.layers[-1]
    layer.more_masks[0].operation, layer.mesh_mask.seed, layer.opacity = "MULTIPLY", 4, 0.8
    canvas.swatches[canvas.swatch_index].amounts[0], canvas.age = 0.5, 1.25
    bpy.ops.cooc.generate()
    wanted = shown(canvas).copy()
    bpy.ops.cooc.save_look(filepath=str(tmp_path / "muddy"))

    bpy.ops.wm.read_homefile(use_empty=True)
    preferences.model_folder = str(tmp_path / "elsewhere")
    bpy.ops.mesh.primitive_plane_add(size=2)
    painted_metal(bpy.context.object)
    bpy.ops.cooc.open_look(filepath=str(tmp_path / "muddy.cooclook"))
    assert difference(shown(apply("")), wanted) <= LEVEL and active().age == 1.25
    assert [one.name[:11] for one in (tmp_path / "elsewhere").iterdir()] == ["mud-instant"]


def test_a_look_with_a_base_covers_a_material_until_the_next_look(plane, tmp_path):
    wanted, path = shown(sidebar_canvas()).mean(axis=(0, 1)), str(tmp_path / "teal.cooclook")
    bpy.ops.cooc.save_look(filepath=path)
    bpy.ops.mesh.primitive_plane_add(size=2, location=(9, 0, 0))
    own = painted_metal(bpy.context.object)["color"]
    for _ in range(2):
        assert shown(apply(path)).mean(axis=(0, 1)) == pytest.approx(wanted, abs=0.03)
        assert difference(shown(apply("Dusty", age=0)), own) <= LEVEL


def test_the_first_version_of_the_file_applies(plane):
    grown, stained, waiting = apply(FIRST).layers
    assert [one.source for one in (grown.mesh_mask, *grown.more_masks)] == ["EDGES", "NOISE", "AO"]
    assert stained.mesh_mask.origin == "CHIPS" and waiting.mask and active().age == 0.75


def test_a_refusal_changes_nothing(canvas, plane, tmp_path):
    (tmp_path / "bad.cooclook").write_bytes(b"PK nonsense")
    for look, cause in (
        ("Dusty", "Use the Latest Edition"),
        ("Dusti", "Did you mean 'Dusty'"),
        (str(tmp_path / "bad.cooclook"), "damaged"),
    ):
        with pytest.raises(RuntimeError, match=cause):
            apply(look)
    assert len(canvas.layers) == len(bpy.data.materials) == 1 and canvas.mapping == "SQUARE"
