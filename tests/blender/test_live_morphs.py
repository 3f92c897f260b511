"""Morphs that play through a node group."""

import subprocess
import sys

import bpy
import numpy as np
import pytest

from tests.blender.props import add, link, own_material, painted_metal, rendered
from tests.blender.scene import active, read_file, reopen, sidebar_canvas, stage
from tests.support import LEVEL, MOSSY_OAK, RUSTY_PAINT, difference

SIDE = 96


@pytest.fixture
def canvas(plane, tmp_path):
    canvas = sidebar_canvas((SIDE, SIDE))
    canvas.morph.frames, canvas.morph.start, canvas.morph.folder = 11, 5, str(tmp_path / "frames")
    return canvas


def progress(canvas=None):
    return (canvas or active()).id_data.node_tree.nodes["Cooc morph"].inputs["Progress"]


def progress_at(*frames):
    return [bpy.context.scene.frame_set(one) or progress().default_value for one in frames]


def renders(folder, *frames):
    return [bpy.context.scene.frame_set(one) or 255 * rendered(folder, SIDE) for one in frames]


def rusty(picture):
    return (picture[..., 0] > picture[..., 2] + 20).mean()


def key_opacity(canvas):
    canvas.morph.mode = "KEYFRAMES"
    bpy.ops.cooc.edit_mask(action="FILL")
    for frame, opacity in ((5, 0), (12, 0.9), (15, 0.5)):
        canvas.layers[0].opacity = opacity
        canvas.layers[0].keyframe_insert("opacity", frame=frame)


def one_sample_a_texel():
    stage(SIDE)
    bpy.context.scene.cycles.filter_width = 0.01


WITHOUT_COOC = """
import os, sys, bpy
bpy.ops.wm.open_mainfile(filepath=sys.argv[1])
assert not hasattr(bpy.types.Material, "cooc")
for frame in (7, 10, 13):
    bpy.context.scene.frame_set(frame)
    bpy.context.scene.render.filepath = f"{sys.argv[1]}{frame}.png"
    bpy.ops.render.render(write_still=True)
os._exit(0)
"""


def test_cycles_renders_the_baked_frames_in_a_blender_without_cooc(canvas, tmp_path, monkeypatch):
    one_sample_a_texel()
    bpy.ops.cooc.bake()
    baked = renders(tmp_path, 7, 10, 13)
    bpy.ops.cooc.prepare_morph()
    assert not canvas.morph.show_baked
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    (tmp_path / "frames").rename(tmp_path / "gone")
    monkeypatch.setenv("BLENDER_USER_RESOURCES", str(tmp_path / "profile"))
    subprocess.run([sys.executable, "-c", WITHOUT_COOC, tmp_path / "a.blend"], check=True)
    for frame, expected in zip((7, 10, 13), baked, strict=True):
        assert np.abs(255 * read_file(tmp_path / f"a.blend{frame}.png") - expected).mean() < 2
    assert rusty(baked[0]) < 0.4 < 0.6 < rusty(baked[2])


@pytest.mark.parametrize("kind", ["own material", "udim"])
def test_keyframes_on_a_layer_play_live_with_no_training(plane, tmp_path, kind):
    painted_metal(plane)
    bpy.ops.cooc.open_model(filepath=str(RUSTY_PAINT))
    if kind == "udim":
        for corner in plane.data.uv_layers[0].data:
            corner.uv = corner.uv[0] * 2 + 1, corner.uv[1] + 1
        bpy.ops.cooc.new_canvas(size=(SIDE // 2, SIDE), mapping="SURFACE", edition=3)
    else:
        bpy.ops.cooc.weather(size=(SIDE, SIDE))
    canvas, morph = active(), active().morph
    canvas.engine, morph.frames, morph.start, morph.folder = "INSTANT", 11, 5, str(tmp_path)
    key_opacity(canvas)
    one_sample_a_texel()
    bpy.ops.cooc.bake()
    baked = renders(tmp_path, 8, 14)
    bpy.ops.cooc.prepare_morph()
    assert np.abs(np.subtract(renders(tmp_path, 8, 14), baked)).mean() < 2
    assert np.abs(baked[0] - baked[1]).mean() > 6


@pytest.mark.parametrize(
    ("repeat", "expected"),
    [
        ("ONCE", [0, 1 / 3, 1, 1, 1]),
        ("LOOP", [0, 0.25, 0.75, 0, 0.25]),
        ("PING_PONG", [0, 0.5, 0.5, 0, 0.5]),
    ],
)
def test_progress_follows_the_timeline_as_baked_frames_do(canvas, repeat, expected):
    canvas.size, canvas.morph.frames, canvas.morph.repeat = (32, 32), 4, repeat
    bpy.ops.cooc.prepare_morph()
    assert progress_at(5, 6, 8, 9, 10) == pytest.approx(expected, abs=1e-4)


def test_the_artists_own_keyframes_and_drivers_on_progress_stay(canvas, settle):
    bpy.ops.cooc.prepare_morph()
    canvas.morph.start = 1
    bpy.ops.cooc.prepare_morph()
    assert progress_at(1, 6) == pytest.approx([0, 0.5])
    progress().default_value = 0.9
    progress().keyframe_insert("default_value", frame=6)
    settle()
    assert canvas.morph.show_live, "that is no edit"
    canvas.morph.start = 2
    bpy.ops.cooc.prepare_morph()
    assert progress_at(6) == pytest.approx([0.9])
    progress().driver_add("default_value").driver.expression = "frame / 100"
    bpy.ops.cooc.prepare_morph()
    assert progress_at(30) == pytest.approx([0.3])
    assert sum("Progress" in one.interface.items_tree for one in bpy.data.node_groups) == 1


@pytest.mark.parametrize("kind", ["object", "instance"])
def test_each_object_or_instance_can_have_its_own_progress(plane, canvas, tmp_path, kind):
    bpy.ops.cooc.prepare_morph()
    plane.scale.x, plane.location.x = 0.5, -0.5
    other = plane.copy() if kind == "object" else bpy.data.objects.new("Instance", None)
    if kind == "instance":
        other.instance_type, other.instance_collection = "COLLECTION", bpy.data.collections.new("A")
        other.instance_collection.objects.link(plane)
    other.location.x += 1
    bpy.context.scene.collection.objects.link(other)
    other["cooc_progress"] = 0.9
    left, right = np.hsplit(renders(tmp_path, 5)[0], 2)
    assert rusty(left) < 0.05 and rusty(right) > 0.7


def test_after_an_edit_a_render_prepares_the_morph_again(canvas, tmp_path):
    key_opacity(canvas)
    bpy.ops.cooc.prepare_morph()
    canvas.appearance.use_color, canvas.appearance.color = True, (0, 0, 1)
    assert not canvas.morph.show_live and canvas.morph.interrupted == "LIVE"
    scene = bpy.context.scene
    stage(32)
    scene.frame_start, scene.frame_end, scene.frame_step = 5, 12, 7
    scene.render.filepath = str(tmp_path / "shot")
    bpy.ops.render.render(animation=True)
    first, last = (255 * read_file(tmp_path / f"shot{one:04d}.png") for one in (5, 12))
    assert first[..., 2].mean() > 3 * first[..., 1].mean() and rusty(last) > 0.6
    assert canvas.morph.show_live and canvas.morph.interrupted == "NONE"


def test_a_render_says_so_if_an_edit_has_stopped_baked_frames(canvas, tmp_path, capfd):
    canvas.morph.frames = 2
    bpy.ops.cooc.bake()
    canvas.seed = 1
    reopen(tmp_path / "a.blend")
    capfd.readouterr()
    rendered(tmp_path)
    assert "renders without its animation" in capfd.readouterr().out
    active().morph.interrupted = "NONE"
    rendered(tmp_path)
    assert "animation" not in capfd.readouterr().out


def test_a_morph_that_is_out_of_date_outlasts_the_baking_of_another_prop(canvas):
    bpy.ops.cooc.prepare_morph()
    canvas.seed = 1
    bpy.ops.mesh.primitive_plane_add()
    shader = own_material(bpy.context.object)
    link(add(shader, "TexWave").outputs[0], shader.inputs[0])
    bpy.ops.cooc.weather(size=(32, 32))
    assert canvas.morph.live and canvas.morph.interrupted == "LIVE"


def test_a_map_that_a_new_model_lacks_leaves_the_material(canvas, settle):
    bpy.ops.cooc.prepare_morph()
    bpy.ops.cooc.relink_model(filepath=str(MOSSY_OAK))
    settle()
    assert not canvas.morph.show_live
    assert not any(one.links for one in progress().node.outputs)


def test_a_copy_of_the_material_is_edited_apart(canvas, settle):
    key_opacity(canvas)
    bpy.ops.cooc.prepare_morph()
    copy = canvas.id_data.copy()
    bpy.ops.mesh.primitive_plane_add()
    bpy.context.object.data.materials.append(copy)
    copy.animation_data_clear()
    settle()
    assert canvas.morph.show_live and not copy.cooc.morph.show_live


def test_it_says_which_animations_need_frames(canvas):
    canvas.morph.travel = 1
    with pytest.raises(RuntimeError, match=r"Seed travel.*Bake it as frames"):
        bpy.ops.cooc.prepare_morph()
    canvas.morph.mode = "KEYFRAMES"
    with pytest.raises(RuntimeError, match="Nothing is animated"):
        bpy.ops.cooc.prepare_morph()
    key_opacity(canvas)
    canvas.engine, canvas.layers[0].mode = "INSTANT", "BLEND"
    with pytest.raises(RuntimeError, match="needs a trained model"):
        bpy.ops.cooc.prepare_morph()
    canvas.steering.angle.keyframe_insert("value")
    with pytest.raises(RuntimeError, match=r"seed, angle or scale.*Bake it as frames"):
        bpy.ops.cooc.prepare_morph()
    assert not canvas.morph.live


def test_exports_by_button_and_by_job(canvas, tmp_path):
    canvas.id_data.name = "</script> Rust"
    bpy.ops.cooc.export_morph(directory=str(tmp_path / "web"))
    page = (tmp_path / "web" / "index.html").read_text()
    assert "script> Rust" in page and "</script> Rust" not in page
    jobs = "[[canvas]]\nmorph = 'godot'\noutput = 'godot'\n[[canvas]]\nmorph = 'live'"
    (tmp_path / "jobs.toml").write_text(jobs)
    bpy.ops.cooc.batch(filepath=str(tmp_path / "jobs.toml"))
    assert len(list(tmp_path.glob("godot/*/morph.tres"))) == 1 and canvas.morph.show_live
    bpy.context.scene.frame_set(15)
    bpy.ops.cooc.export(filepath=str(tmp_path / "still.png"))
    last = max((tmp_path / "web").glob("color?.png"))
    assert difference(read_file(tmp_path / "still.png"), read_file(last)) <= LEVEL
