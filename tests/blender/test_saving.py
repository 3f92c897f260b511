import os
import shutil
import subprocess
import sys
from dataclasses import replace

import bpy
import numpy as np
import pytest

from tests.blender.scene import (
    active,
    is_base,
    is_layer,
    paint,
    pixels,
    read_file,
    render,
    reopen,
    shown,
)
from tests.support import LEVEL, MODEL, PBR_MODEL, ROOT, difference

PACKAGE = "bl_ext.user_default.cooc_blender"
BOTH = pytest.mark.parametrize("maker", ["sidebar", "script"])
BY_SCRIPT = pytest.mark.parametrize("maker", ["script"])
"""For tests that copy or move a model: each new file of the sidebar's takes seconds to analyse."""


@pytest.fixture
def maker():
    return "sidebar"


@pytest.fixture
def own_model(canvas, tmp_path):
    """The canvas, painted, on a model file that a test may move."""
    (tmp_path / "project" / "mödels").mkdir(parents=True)
    path = tmp_path / "project" / "mödels" / "mine.cooc"
    shutil.copy(MODEL, path)
    paint(canvas.layers[0].mask, 0.5, 1)
    bpy.ops.cooc.relink_model(filepath=str(path))
    return path


@BOTH
def test_paint_and_texture_survive_and_are_not_generated_again(canvas, tmp_path, settle, addon):
    paint(canvas.layers[0].mask, 0.5, 1, 0.6)
    bpy.ops.cooc.generate()
    mask, color = pixels(canvas.layers[0].mask), shown()
    maps = {output.name: shown(name=output.name) for output in canvas.outputs}
    reopen(tmp_path / "é a.blend")
    assert np.array_equal(pixels(active().layers[0].mask), mask)
    assert np.array_equal(shown(), color)
    assert all(difference(shown(name=name), image) < 1e-4 for name, image in maps.items())
    assert settle() == 1
    assert not any(output.image.is_dirty for output in active().outputs)


def test_saving_finishes_what_was_pending(canvas, tmp_path):
    paint(canvas.layers[0].mask, 0, 1)
    reopen(tmp_path / "a.blend")
    assert is_layer(shown())


def test_unpacking_shifts_no_colour(canvas, tmp_path):
    color = shown()
    reopen(tmp_path / "a.blend")
    active().outputs[0].image.unpack(method="WRITE_LOCAL")
    reopen(tmp_path / "a.blend")
    assert not active().outputs[0].image.packed_file
    assert np.array_equal(shown(), color)


@BOTH
def test_paint_survives_undo_past_a_save(canvas, tmp_path, settle):
    bpy.ops.ed.undo_push(message="start")
    bpy.ops.ed.undo_push(message="before")
    paint(canvas.layers[0].mask, 0, 1)
    canvas.seed = 5
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.ed.undo_push(message="after")
    bpy.ops.ed.undo()
    settle()
    mask, color = pixels(active().layers[0].mask), shown()
    reopen(tmp_path / "a.blend")
    assert np.array_equal(pixels(active().layers[0].mask), mask)
    assert np.array_equal(shown(), color)


def test_height_keeps_more_than_256_levels(plane, tmp_path, addon):
    model = addon("core").load_model(PBR_MODEL)
    # The bundled models have no height, so let one's roughness play the part.
    maps = {
        name.replace("roughness", "height"): image for name, image in model.exemplar.maps.items()
    }
    with_height = replace(model, exemplar=replace(model.exemplar, maps=maps))
    addon("core.model.model_file").save_model(with_height, tmp_path / "height.cooc")
    bpy.ops.cooc.open_model(filepath=str(tmp_path / "height.cooc"))
    bpy.ops.cooc.new_canvas(size=(128, 128))
    assert plane.active_material.node_tree.nodes["Cooc Output"].inputs["Displacement"].is_linked
    before = shown(name="height")
    reopen(tmp_path / "a.blend")
    assert difference(shown(name="height"), before) < 1e-4
    bpy.ops.cooc.export(filepath="//out.png")
    assert len(np.unique(read_file(tmp_path / "out_height.png"))) > 1000


def test_a_deep_colour_image_is_not_washed_out(canvas, tmp_path, settle):
    color = render(tmp_path)
    deep = bpy.data.images.new("Deep", *canvas.size, float_buffer=True)
    canvas.outputs["color"].image = deep
    canvas.id_data.node_tree.nodes["Cooc color"].image = deep
    settle()
    assert abs(render(tmp_path).mean() - color.mean()) < 0.002
    reopen(tmp_path / "a.blend")
    assert abs(render(tmp_path).mean() - color.mean()) < 0.002


@BOTH
@pytest.mark.parametrize("sidebar_size", [(256, 64)])
def test_a_file_renders_without_the_add_on(canvas, tmp_path):
    paint(canvas.layers[0].mask, 0.5, 1)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.preferences.addon_disable(module=PACKAGE)
    try:
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
        picture = render(tmp_path)
        reopen(tmp_path / "b.blend")
    finally:
        bpy.ops.preferences.addon_enable(module=PACKAGE)
    assert is_base(picture[:, 8:24]) and is_layer(picture[:, 42:54])
    assert pixels(active().layers[0].mask).mean() == 0.5


@BY_SCRIPT
def test_a_missing_model_renders_exports_and_can_be_relinked(own_model, tmp_path, settle):
    color = shown()
    reopen(tmp_path / "a.blend")
    moved = own_model.rename(tmp_path / "elsewhere.cooc")
    settle()
    assert is_layer(render(tmp_path)[:, 42:54])
    with pytest.raises(RuntimeError, match=r"mine\.cooc is missing"):
        bpy.ops.cooc.generate()
    bpy.ops.cooc.export(filepath="//kept.png")
    assert difference(read_file(tmp_path / "kept.png"), color) <= LEVEL
    bpy.ops.cooc.relink_model(filepath=str(moved))
    bpy.ops.cooc.generate()
    assert difference(shown(), color) <= LEVEL


@BY_SCRIPT
def test_a_project_folder_can_move(own_model, tmp_path):
    color = shown()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "project" / "a.blend"))
    (tmp_path / "project").rename(tmp_path / "moved")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "moved" / "a.blend"))
    bpy.ops.cooc.generate()
    assert difference(shown(), color) <= LEVEL


@BY_SCRIPT
def test_a_retrained_model_changes_nothing_unasked(own_model, settle):
    color = shown()
    shutil.copy(PBR_MODEL, own_model)
    active().seed = 3
    settle()
    assert np.array_equal(shown(), color)
    with pytest.raises(RuntimeError, match="has changed"):
        bpy.ops.cooc.generate()


@BY_SCRIPT
def test_a_canvas_finds_its_model_among_the_backups(own_model):
    bpy.ops.cooc.generate()
    color = shown()
    own_model.rename(own_model.with_suffix(".cooc1"))
    shutil.copy(PBR_MODEL, own_model)
    active().seed += 1
    bpy.ops.cooc.generate()
    assert difference(shown(), color) > 0.1
    active().seed -= 1
    bpy.ops.cooc.generate()
    assert difference(shown(), color) <= LEVEL


def test_a_newer_canvas_is_left_alone(canvas, settle):
    color = shown()
    canvas.version, canvas.seed = 99, 3
    settle()
    assert np.array_equal(shown(), color)
    with pytest.raises(RuntimeError, match="newer Cooc"):
        bpy.ops.cooc.generate()


@pytest.mark.parametrize(
    ("maker", "event"),
    [
        *(("sidebar", one) for one in ("undo", "load", "object", "material", "image", "resize")),
        ("script", "undo"),
    ],
)
def test_anything_may_happen_in_the_middle_of_a_job(canvas, plane, settle, addon, maker, event):
    bpy.ops.ed.undo_push(message="start")
    bpy.ops.ed.undo_push(message="before")
    canvas.size = (1024, 1024) if maker == "script" else (544, 64)
    bpy.ops.ed.undo_push(message="after")
    for _ in range(4):
        addon("live.scheduler").tick()
    {
        "undo": bpy.ops.ed.undo,
        "load": lambda: bpy.ops.wm.read_homefile(use_empty=True),
        "object": lambda: bpy.data.objects.remove(plane),
        "material": lambda: bpy.data.materials.remove(plane.active_material),
        "image": lambda: bpy.data.images.remove(canvas.outputs[0].image),
        "resize": lambda: canvas.outputs[0].image.scale(8, 8),
    }[event]()
    settle()
    for material in bpy.data.materials:
        color = shown(material.cooc)
        assert color.shape[1::-1] == material.cooc.size[:]
        assert is_base(color[:64]) and is_base(color[-64:])
    assert addon("live.scheduler").progress() is None


ACES_LIKE = """\
ocio_profile_version: 2
roles: {default: ACEScg, scene_linear: ACEScg, data: Raw, color_picking: ACEScg,
  texture_paint: ACEScg, default_byte: Raw, default_float: ACEScg, default_sequencer: ACEScg}
displays:
  Monitor: [!<View> {name: Plain, colorspace: sRGB - Texture}]
colorspaces:
  - !<ColorSpace> {name: ACEScg}
  - !<ColorSpace> {name: Raw, isdata: true}
  - !<ColorSpace>
    name: sRGB - Texture
    to_scene_reference: !<ExponentWithLinearTransform> {gamma: 2.4, offset: 0.055}
"""
IN_ACES = f"""
import os, sys, bpy, cooc_blender
cooc_blender.register()
if sys.argv[1:]:
    bpy.ops.wm.open_mainfile(filepath=sys.argv[1])
else:
    bpy.ops.cooc.open_model(filepath={str(PBR_MODEL)!r})
    bpy.ops.cooc.new_canvas(size=(64, 64))
canvas = bpy.context.object.active_material.cooc
images = [canvas.outputs["color"].image, canvas.outputs["normal"].image, canvas.layers[0].mask]
print([image.colorspace_settings.name for image in images], flush=True)
cooc_blender.unregister()
os._exit(0)  # bpy 4.2 crashes as Python exits, once any property with a callback is unregistered.
"""


@pytest.mark.parametrize("reopened", [False, True])
def test_a_colour_config_without_blenders_names(tmp_path, reopened):
    bpy.ops.cooc.open_model(filepath=str(PBR_MODEL))
    bpy.ops.cooc.new_canvas(size=(64, 64))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    (tmp_path / "config.ocio").write_text(ACES_LIKE)
    environment = os.environ | {"OCIO": str(tmp_path / "config.ocio")}
    command = [sys.executable, "-c", IN_ACES, *[str(tmp_path / "a.blend")] * reopened]
    printed = subprocess.check_output(command, env=environment, cwd=ROOT, text=True, timeout=120)
    assert "['sRGB - Texture', 'Raw', 'Raw']" in printed
