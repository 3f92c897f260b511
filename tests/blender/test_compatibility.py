import json
import shutil

import bpy
import pytest

from tests import interface
from tests.blender.scene import shown
from tests.support import FIXTURES, GUIDED_MODEL, LEVEL, changed_pixels, difference

LATER = {version: interface.released(version) for version in ("v2", "v3")}
DIGESTS = LATER["v2"]["digests"] | LATER["v3"]["digests"]


@pytest.fixture(autouse=True)
def folder(tmp_path):
    shutil.copytree(FIXTURES, tmp_path, dirs_exist_ok=True)


@pytest.mark.parametrize("name", ["Trained", "Instant"])
def test_a_saved_canvas_generates_the_pixels_that_it_was_saved_with(tmp_path, name):
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "canvases.blend"))
    bpy.context.view_layer.objects.active = bpy.data.objects[name]
    canvas = bpy.data.objects[name].active_material.cooc
    saved = {output.name: shown(name=output.name) for output in canvas.outputs}
    canvas.seed += 1
    canvas.keep_photo = False
    bpy.ops.cooc.generate()
    assert difference(shown(), saved["color"]) > 0.1
    canvas.seed -= 1
    canvas.keep_photo = name == "Instant"
    bpy.ops.cooc.generate()
    assert all(difference(shown(name=key), image) <= LEVEL for key, image in saved.items())


def test_the_job_file_gives_the_same_pixels(tmp_path, addon):
    bpy.ops.cooc.batch(filepath=str(tmp_path / "jobs.toml"))
    assert not changed_pixels(tmp_path, addon("support.images").read_image)


def test_operators_keep_their_arguments():
    released = json.loads((FIXTURES / "interface.json").read_text("utf-8"))["operators"]
    for name, arguments in released.items():
        assert set(getattr(bpy.ops.cooc, name).get_rna_type().properties.keys()) >= set(arguments)


@pytest.mark.parametrize(
    ("version", "name"),
    [("v2", "Surface"), ("v2", "Tiles"), ("v3", "Cube"), ("v3", "Prop"), ("v3", "Aged")],
)
def test_a_later_canvas_generates_the_pixels_that_it_was_saved_with(tmp_path, addon, version, name):
    shutil.copy(FIXTURES.with_name(version) / "canvases.blend", tmp_path)
    for model in (GUIDED_MODEL, FIXTURES / "trained.cooc"):
        shutil.copy(model, tmp_path)
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "canvases.blend"))
    target = bpy.context.view_layer.objects.active = bpy.data.objects[name]
    canvas, read = target.active_material.cooc, addon("data.outputs").read_output
    tiles = addon("support.packing").tile_numbers(canvas.outputs[0].image)
    saved = [read(output, tile) for output in canvas.outputs for tile in tiles]
    for step in (1, -1):
        canvas.seed += step
        bpy.ops.cooc.generate()
        now = [read(output, tile) for output in canvas.outputs for tile in tiles]
        assert (difference(now, saved) <= LEVEL) == (step < 0)
    assert not addon("data.mapping").is_out_of_date(canvas, target)


def test_a_saved_live_morph_plays_until_it_is_edited(tmp_path, settle):
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES.with_name("v3") / "canvases.blend"))
    target = bpy.context.view_layer.objects.active = bpy.data.objects["Prop"]
    shader = target.active_material.node_tree.nodes["Cooc Shader"]
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    settle()
    assert shader.inputs[0].links[0].from_node.node_tree == target.active_material.cooc.morph.live
    target.active_material.cooc.seed = 5
    assert shader.inputs[0].links[0].from_node.type == "TEX_IMAGE"


@pytest.mark.parametrize("version", LATER)
def test_later_operators_keep_their_types_defaults_and_choices(version):
    now = interface.describe_operators(bpy.ops.cooc)
    assert not interface.broken_promises(LATER[version]["operators"], now)


@pytest.mark.parametrize("version", LATER)
def test_what_a_canvas_and_the_preferences_store_keeps_its_meaning(addon, version):
    package = addon("support.preferences").PACKAGE
    for name, struct in {
        "canvas": bpy.types.Material.bl_rna.properties["cooc"].fixed_type,
        "preferences": bpy.context.preferences.addons[package].preferences.bl_rna,
    }.items():
        now = interface.describe_properties(struct, stored=True)
        assert not interface.broken_promises(LATER[version][name], now, path=name)


@pytest.mark.parametrize("version", DIGESTS)
def test_a_saved_canvas_keeps_the_digests_that_its_baked_frames_go_by(tmp_path, addon, version):
    """With other digests, a file that was saved with baked frames would stop playing them."""
    shutil.copy(FIXTURES.with_name(version) / "canvases.blend", tmp_path)
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "canvases.blend"))
    digests = addon("data.digests")
    for name, then in DIGESTS[version].items():
        canvas = bpy.data.objects[name].active_material.cooc
        assert [digests.canvas_digest(canvas), digests.animation_digest(canvas)] == then
