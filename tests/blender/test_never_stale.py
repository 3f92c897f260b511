"""An old or empty picture never passes for a fresh one, and no file that is in use is deleted."""

import shutil
from pathlib import Path

import bpy
import numpy as np
import pytest

from tests.blender.scene import active, paint, read_file, render, reopen, shown, stage
from tests.support import FIXTURES, LEVEL, difference

MODEL = FIXTURES / "trained.cooc"


@pytest.fixture(autouse=True)
def small_model(plane):
    bpy.ops.cooc.open_model(filepath=str(MODEL))


def small_canvas(second_tile=None):
    if second_tile:
        bpy.ops.mesh.primitive_cube_add()
        for corner in bpy.context.object.data.uv_layers[0].data[12:]:
            corner.uv = corner.uv.x + second_tile[0], corner.uv.y + second_tile[1]
    bpy.ops.cooc.new_canvas(size=(32, 32), mapping="SURFACE" if second_tile else "SQUARE")
    active().morph.frames = 2
    return active()


def right_color(addon):
    model = addon("data.library").canvas_model(active())
    texture = addon("data.describe").describe_texture(active(), model)
    return addon("core").generate(model, texture, udim=1001 if texture.mesh else None)["color"]


def run_jobs(folder, text):
    (folder / "jobs.toml").write_text(text)
    bpy.ops.cooc.batch(filepath=str(folder / "jobs.toml"))


@pytest.fixture
def model(tmp_path):
    """The file of the model of a saved canvas."""
    bpy.ops.cooc.open_model(filepath=str(path := Path(shutil.copy(MODEL, tmp_path / "m.cooc"))))
    small_canvas()
    reopen(tmp_path / "a.blend")
    return path


@pytest.mark.parametrize("edit", ["paint", "seed"])
def test_an_edit_without_the_model_is_neither_exported_nor_saved_as_done(
    model, tmp_path, addon, edit
):
    model.unlink()
    paint(active().layers[0].mask, 0, 1) if edit == "paint" else setattr(active(), "seed", 4)
    for _ in range(2):
        with pytest.raises(RuntimeError, match=r"out of date.*m\.cooc is missing"):
            bpy.ops.cooc.export(filepath="//out.png")
        reopen(tmp_path / "a.blend")
        assert active().unfinished and not (tmp_path / "out.png").exists()
    bpy.ops.object.camera_add()
    bpy.context.scene.camera = bpy.context.object
    with pytest.raises(RuntimeError, match="jobs failed"):
        run_jobs(tmp_path, '[[render]]\noutput = "shots"\nframes = [1]')
    assert not (tmp_path / "shots").exists()
    shutil.copy(MODEL, model)
    bpy.ops.wm.revert_mainfile()
    assert difference(shown(), right_color(addon)) <= LEVEL


@pytest.mark.parametrize("released", [False, True])
def test_a_canvas_that_was_not_changed_needs_no_model(model, tmp_path, released):
    model.unlink()
    if released:
        for output in active().outputs:
            del output.image["cooc_made_from"]
        bpy.data.libraries.write(str(tmp_path / "old.blend"), {bpy.context.scene})
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "old.blend"))
    for seed in (4, 0):
        active().seed = seed
    reopen(tmp_path / "a.blend")
    bpy.ops.cooc.export(filepath="//out.png")
    assert not active().unfinished
    assert difference(read_file(tmp_path / "out.png"), shown()) <= LEVEL


def test_a_baked_frame_is_not_exported_as_the_live_picture(model):
    bpy.ops.cooc.bake()
    model.unlink()
    with pytest.raises(RuntimeError, match="baked frame"):
        bpy.ops.cooc.export(filepath="//out.png")


def test_a_job_renders_no_frame_that_was_not_baked(model, tmp_path):
    stage(8)
    bpy.ops.cooc.bake(only="1-1")
    with pytest.raises(RuntimeError, match="jobs failed"):
        run_jobs(tmp_path, '[[render]]\noutput = "shots"\nframes = [1, 2]')
    assert [path.name for path in (tmp_path / "shots").iterdir()] == ["render_0001.png"]


def test_a_cancelled_texture_is_saved_as_unfinished(addon, tmp_path):
    canvas = small_canvas()
    canvas.seed, live = 4, addon("live.scheduler").live(canvas)
    while live.needs_plan:
        live.step(canvas)
    addon("live.scheduler").cancel()
    reopen(tmp_path / "a.blend")
    assert active().unfinished and difference(shown(), right_color(addon)) <= LEVEL


@pytest.mark.parametrize("second_tile", [None, (1, 0)])
@pytest.mark.parametrize("moment", ["rendering", "showing"])
def test_work_that_a_failure_cuts_off_is_done_again(addon, monkeypatch, second_tile, moment):
    def out_of_memory(*_):
        raise MemoryError

    canvas = small_canvas(second_tile)
    canvas.seed, live = 4, addon("live.scheduler").live(canvas)
    with monkeypatch.context() as patch:
        if moment == "rendering":
            patch.setattr(addon("core.render.render").Renderer, "render_boxes", out_of_memory)
        else:
            patch.setattr(live.buffers, "show_step", out_of_memory)
        with pytest.raises(addon("core").CoocError, match="Out of memory"):
            live.finish(canvas)
    live.last_change -= 60
    live.rest()
    addon("live.scheduler").update_canvas(canvas, wait=True)
    assert difference(shown(), right_color(addon)) <= LEVEL


@pytest.mark.parametrize("use", ["render", "glb", "usdc", "save"])
def test_a_script_outlives_the_cache(addon, tmp_path, use):
    small_canvas()
    color, cache = right_color(addon), addon("data.file_cache").cache_folder()
    shutil.rmtree(cache)
    if use == "render":
        stage(32)
        assert np.abs(render(tmp_path) - color).mean() < 0.05
        return
    if use == "glb":
        bpy.ops.export_scene.gltf(filepath=str(tmp_path / "a.glb"), export_current_frame=True)
        assert b"PNG" in (tmp_path / "a.glb").read_bytes()
        return
    if use == "usdc":
        bpy.ops.wm.usd_export(filepath=str(tmp_path / "a.usdc"))
        assert difference(read_file(next(tmp_path.rglob("*Color*.png"))), color) <= LEVEL
        return
    cache.touch()  # So it cannot be made again.
    try:
        reopen(tmp_path / "a.blend")
    finally:
        cache.unlink()
    assert not active().unfinished and difference(shown(), color) <= LEVEL


def test_paint_whose_unpacked_file_has_gone_is_saved(addon, tmp_path):
    small_canvas()
    bpy.ops.cooc.add_layer()
    for layer in active().layers:
        paint(layer.mask, 0, 0.5)
    reopen(tmp_path / "a.blend")
    bpy.ops.file.unpack_all(method="USE_LOCAL")
    assert all(layer.mask.size[0] for layer in active().layers)
    shutil.rmtree(tmp_path / "textures")
    reopen(tmp_path / "a.blend")
    read = addon("support.tiles").read_tiles
    assert [read(layer.mask).mean() for layer in active().layers] == pytest.approx([0.5, 0.5])


def test_equal_pictures_on_other_tiles_have_other_files():
    for second_tile, number in (((1, 0), 1002), ((0, 1), 1011)):
        bpy.ops.wm.read_homefile(use_empty=True)
        image = small_canvas(second_tile).outputs[0].image
        assert [tile.number for tile in image.tiles] == [1001, number]


def test_frames_that_another_blender_uses_are_kept(addon, tmp_path, monkeypatch):
    small_canvas().morph.folder = str(tmp_path / "frames")
    bpy.ops.cooc.bake()
    frames = list(tmp_path.glob("frames/*/color*.png"))
    with monkeypatch.context() as patch:  # The other one has made no folder.
        patch.setattr(addon("live.bake_folders"), "_unsaved_folders", set())
        bpy.ops.cooc.bake()
    active().seed = 4
    bpy.ops.cooc.bake()
    assert len(frames) == 2 and all(map(Path.exists, frames))


def test_a_relative_folder_above_the_file_stays_relative(model):
    (model.parent / "scenes").mkdir()
    reopen(model.parent / "scenes" / "a.blend")
    active().morph.folder = "//../frames"
    bpy.ops.cooc.bake()
    assert active().outputs[0].sequence.filepath.replace("\\", "/").startswith("//../frames/")


def drive(owner, path, source, source_path, kind="SINGLE_PROP"):
    driver = owner.driver_add(path).driver
    driver.type, variable = "SUM", driver.variables.new()
    variable.type = kind
    if kind == "SINGLE_PROP":
        variable.targets[0].id_type = source.id_type
    if kind != "CONTEXT_PROP":
        variable.targets[0].id = source
    variable.targets[0].data_path = source_path


@pytest.mark.parametrize("way", ["animated object", "material", "context", "chain", "parent"])
def test_whatever_a_driver_reads_belongs_to_the_bake(plane, addon, settle, tmp_path, way):
    canvas = small_canvas()
    canvas.morph.mode, canvas.morph.folder = "KEYFRAMES", str(tmp_path / "frames")
    bpy.context.scene.collection.objects.link(helper := bpy.data.objects.new("Helper", None))
    for frame in (1, 2):
        helper.location.z = frame
        helper.keyframe_insert("location", index=2, frame=frame)
    holder = {"material": canvas.id_data, "context": bpy.context.scene}.get(way, helper)
    holder["frame wear"] = plane["between"] = 0.25
    if way == "chain":
        drive(plane, '["between"]', holder, '["frame wear"]')
        drive(canvas, "travel", plane, '["between"]')
    elif way == "parent":
        plane.parent = helper
        drive(canvas, "travel", plane, "", "TRANSFORMS")
    else:
        kind = "CONTEXT_PROP" if way == "context" else "SINGLE_PROP"
        drive(canvas, "travel", holder, '["frame wear"]', kind)
    bpy.ops.cooc.bake()
    bpy.context.scene.frame_set(2)
    settle()
    assert canvas.morph.show_baked, "playing is no edit"
    folder = addon("live.bake_folders").bake_folder(canvas)
    holder["frame wear"] = helper.location.x = 0.75
    settle()
    assert not canvas.morph.show_baked and addon("live.bake_folders").bake_folder(canvas) != folder


def test_a_job_keeps_apart_names_that_a_preset_makes_equal(tmp_path):
    for name in ("Wall.001", "Wall_001"):
        bpy.ops.mesh.primitive_plane_add()
        small_canvas().id_data.name = name
    run_jobs(tmp_path, '[[canvas]]\noutput = "out"\npreset = "unreal"')
    found = {path.name for path in (tmp_path / "out").iterdir()}
    assert found == {
        f"T_Wall_001{end}_{one}.png" for end in ("", f"-{active().uid[:6]}") for one in "DH"
    }
