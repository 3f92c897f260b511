"""Nothing that happens to one canvas changes another, and strokes go where the panel says."""

import shutil

import bpy
import numpy as np
import pytest

from tests.blender.scene import (
    active,
    is_base,
    is_layer,
    left,
    paint,
    pixels,
    render,
    reopen,
    right,
    shown,
    sidebar_canvas,
    write_file,
)
from tests.support import LEVEL, difference

BOTH = pytest.mark.parametrize("maker", ["sidebar", "script"])
WIDE = pytest.mark.parametrize("sidebar_size", [(256, 64)])


@pytest.fixture
def maker():
    return "sidebar"


def brush_target():
    settings = bpy.context.scene.tool_settings.image_paint
    return settings.canvas if settings.mode == "IMAGE" else None


def images_of(canvas, addon):
    return {*addon("data.access").input_images(canvas), *(one.image for one in canvas.outputs)}


@pytest.mark.parametrize("name", ["A copy", "z copy"])
def test_the_original_keeps_its_images_and_the_copy_shares_none(canvas, addon, tmp_path, name):
    grey = write_file(tmp_path / "grey.png", np.full((8, 8, 3), 0.5))
    for control in ("BRIGHTNESS", "TIMING"):
        bpy.ops.cooc.open_control_image(filepath=grey, control=control)
    own, uid = images_of(canvas, addon), canvas.uid
    copy = bpy.context.object.active_material = canvas.id_data.copy()
    copy.name = name
    bpy.context.view_layer.update()
    assert (images_of(canvas, addon), canvas.uid) == (own, uid)
    assert len(images_of(copy.cooc, addon) - own) == len(own) == 3 + len(canvas.outputs)


@BOTH
def test_a_script_may_edit_a_copy_at_once(canvas, plane):
    before = shown()
    plane.active_material = canvas.id_data.copy()
    active().seed = 9
    bpy.ops.cooc.generate()
    assert np.array_equal(shown(canvas), before) and difference(shown(), before) > 0.1


@pytest.fixture
def library(canvas, tmp_path):
    """A file with a half painted canvas that is marked as an asset. The open file is a new one."""
    paint(canvas.layers[0].mask, 0.5, 1)
    canvas.id_data.name = "Ground"
    canvas.id_data.asset_mark()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "library.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.mesh.primitive_plane_add()
    return tmp_path / "library.blend"


@WIDE
def test_an_asset_dropped_in_twice_makes_two_canvases(library, settle):
    """The asset browser appends with "Reuse Data", which gives both the same images."""
    for name in ("First", "Second"):
        bpy.ops.wm.append(
            directory=f"{library}/Material/", filename="Ground", do_reuse_local_id=name == "First"
        )
        material = bpy.context.object.active_material = bpy.data.materials["Ground"]
        material.name, material.use_fake_user = name, True
        bpy.context.view_layer.update()
    first = bpy.data.materials["First"].cooc
    paint(active().layers[0].mask, 0, 1, 0)
    settle()
    assert is_base(right(shown())) and is_layer(right(shown(first)))
    assert pixels(first.layers[0].mask).mean() == 0.5


@pytest.mark.parametrize("override", [False, True])
@WIDE
def test_a_linked_canvas_renders_and_says_why_it_cannot_be_edited(library, settle, override):
    with bpy.data.libraries.load(str(library), link=True) as (_, linked):
        linked.materials = ["Ground"]
    material = bpy.context.object.active_material = linked.materials[0]
    if override:
        assert material.override_create(remap_local_usages=True).override_library
    settle()
    reopen(library.with_name("shot.blend"))
    with pytest.raises(RuntimeError, match="linked from another file"):
        bpy.ops.cooc.paint()
    assert is_base(left(shown())) and is_layer(right(shown()))


@BOTH
def test_a_saved_file_needs_nothing_beside_it(canvas, tmp_path, addon, settle):
    paint(canvas.layers[0].mask, 0.5, 1)
    reopen(tmp_path / "a.blend")
    bpy.ops.file.unpack_all(method="USE_LOCAL")
    paint(active().layers[0].mask, 0, 0.25)
    settle()
    color = shown()
    bpy.ops.wm.save_mainfile()
    shutil.rmtree(tmp_path / "textures")
    shutil.rmtree(addon("data.file_cache").cache_folder())
    bpy.ops.wm.revert_mainfile()
    assert pixels(active().layers[0].mask).mean() == 0.75 and np.array_equal(shown(), color)


@pytest.mark.parametrize("mishap", ["deleted", "overwritten"])
def test_an_unpacked_texture_is_put_right(canvas, tmp_path, settle, mishap):
    color = shown()
    reopen(tmp_path / "a.blend")
    active().outputs[0].image.unpack(method="WRITE_LOCAL")
    bpy.ops.wm.save_mainfile()
    (file,) = (tmp_path / "textures").iterdir()
    file.unlink() if mishap == "deleted" else write_file(file, np.zeros_like(color))
    bpy.ops.wm.revert_mainfile()
    settle()
    assert difference(shown(), color) <= LEVEL


def test_a_texture_that_is_overwritten_and_reloaded_is_put_right(canvas, tmp_path, settle):
    color = shown()
    reopen(tmp_path / "a.blend")
    settle()
    image = active().outputs[0].image
    image.unpack(method="WRITE_LOCAL")
    settle()
    write_file(bpy.path.abspath(image.filepath), np.zeros_like(color))
    image.reload()
    bpy.context.view_layer.update()
    settle()
    assert difference(shown(), color) <= LEVEL


def test_a_bake_in_a_copy_leaves_the_earlier_files_frames(canvas, tmp_path):
    canvas.size, canvas.morph.frames = (64, 64), 3
    reopen(tmp_path / "v1.blend")
    bpy.ops.cooc.bake()
    bpy.ops.wm.save_mainfile()
    frames = {path: path.read_bytes() for path in tmp_path.glob("cooc/*/*")}
    reopen(tmp_path / "v2.blend")
    for seed in (1, 2):
        active().seed, active().morph.frames = seed, 2
        bpy.ops.cooc.bake()
    assert len(frames) == 3 * len(active().outputs)
    assert frames == {path: path.read_bytes() for path in frames}
    assert len(list(tmp_path.glob("cooc/*"))) == 2, "the try that was never saved is gone"


def test_strokes_follow_the_material_slot_and_spare_generated_images(canvas, plane, settle):
    bpy.ops.object.material_slot_add()
    sidebar_canvas((64, 64))
    bpy.ops.cooc.paint()
    for slot in (0, 1):
        plane.active_material_index = slot
        settle()
        assert brush_target() == active().layers[0].mask
    bpy.context.scene.tool_settings.image_paint.canvas = active().outputs[0].image
    settle()
    assert brush_target() == active().layers[0].mask
    plane.active_material = bpy.data.materials.new("Plain")
    settle()
    assert brush_target() is None


def test_an_image_of_the_artists_own_can_still_be_painted(canvas, settle):
    bpy.ops.cooc.paint()
    own = bpy.context.scene.tool_settings.image_paint.canvas = bpy.data.images.new("Own", 8, 8)
    settle()
    assert brush_target() == own


def test_painting_does_not_outlive_its_file(canvas, tmp_path, settle):
    settings = bpy.context.scene.tool_settings.image_paint
    settings.mode, settings.canvas = "IMAGE", bpy.data.images.new("Own", 8, 8)
    settings.canvas.use_fake_user = True
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "quiet.blend"))
    bpy.ops.cooc.paint()
    reopen(tmp_path / "painting.blend")
    settle()
    assert brush_target() == active().layers[0].mask
    bpy.ops.cooc.finish_painting()
    assert brush_target().name == "Own"
    bpy.context.scene.tool_settings.image_paint.canvas = None
    bpy.ops.cooc.paint()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "quiet.blend"))
    bpy.ops.cooc.paint()
    bpy.ops.cooc.finish_painting()
    assert brush_target().name == "Own"


def test_a_fault_in_one_canvas_stops_neither_the_timer_nor_the_others(
    canvas, addon, settle, monkeypatch, capfd
):
    bpy.ops.mesh.primitive_plane_add()
    sidebar_canvas((64, 64))
    module, broken = addon("live.canvas"), active()
    real, before = module.plan_canvas, shown(canvas)
    monkeypatch.setattr(
        module, "plan_canvas", lambda one, *rest: real(one, *rest) if one != broken else 1 / 0
    )
    broken.seed = canvas.seed = 4
    settle()
    assert "ZeroDivisionError" in addon("live.scheduler").live(broken).error
    assert difference(shown(canvas), before) > 0.1
    assert "Traceback" in capfd.readouterr().err
    monkeypatch.undo()
    broken.seed = 5
    settle()
    assert not addon("live.scheduler").live(broken).error


@pytest.mark.parametrize("change", ["renamed", "other mesh", "second map renamed"])
def test_the_name_of_the_uv_map_does_not_matter(plane, tmp_path, change):
    if change == "second map renamed":
        plane.data.uv_layers.active = plane.data.uv_layers.new(name="Second")
    bpy.ops.cooc.new_canvas(size=(128, 128))
    material, before = plane.active_material, render(tmp_path)
    if change == "other mesh":
        bpy.data.objects.remove(plane)
        bpy.ops.mesh.primitive_plane_add(size=2)
        bpy.context.object.active_material = material
    bpy.context.object.data.uv_layers.active.name = "map1"
    bpy.context.view_layer.update()
    assert np.abs(render(tmp_path) - before).mean() < 0.002
