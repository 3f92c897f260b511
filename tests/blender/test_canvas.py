import shutil
import subprocess
import sys
import time
from pathlib import Path

import bpy
import numpy as np
import pytest

from tests.blender.scene import active, paint, read_file, render, shown, write_file
from tests.support import LEVEL, MODEL, PBR_MODEL, difference, is_grass, is_rock, seam_strength

PACKAGE = "bl_ext.user_default.cooc_blender"


def test_blenders_validator_accepts_the_zip(archive):
    tool = Path(sys.modules["bl_pkg"].__file__).parent / "cli" / "blender_ext.py"
    printed = subprocess.check_output([sys.executable, tool, "validate", archive], text=True)
    assert "Success" in printed


def test_cycles_shows_each_swatch_where_the_mask_put_it(canvas, tmp_path):
    mask = np.zeros((32, 32, 3))
    mask[:16, 16:] = 1
    canvas.size = (768, 768)
    bpy.ops.cooc.open_mask(filepath=write_file(tmp_path / "top right.png", mask))
    bpy.ops.cooc.generate()
    picture = render(tmp_path)
    assert is_rock(picture[8:24, 40:56])
    assert is_grass(picture[8:24, 8:24]) and is_grass(picture[40:56, 40:56])


def test_one_click_gives_a_texture_with_swatches_and_a_layer_to_paint(plane):
    bpy.ops.cooc.new_canvas(size=(256, 256))
    canvas = active()
    assert canvas.swatches.keys() == ["Grass", "Rock", "Dark rock", "Pale rock", "Cracked rock"]
    assert canvas.layers[0].swatch != canvas.base
    assert shown().std() > 0.02
    assert plane.active_material.node_tree.nodes["Cooc color"].image == canvas.outputs[0].image


def test_the_canvas_equals_the_core(canvas, addon):
    core = addon("core")
    canvas.seed, canvas.variation, canvas.tile = 7, 0.5, False
    bpy.ops.cooc.generate()
    base = core.Swatch(*canvas.swatches[-2].center)
    texture = core.Texture(base=base, size=(512, 256), seed=7, variation=0.5, tile=False)
    assert difference(shown(), core.generate(core.load_model(MODEL), texture)["color"]) <= LEVEL


def test_shuffle_changes_the_details(canvas):
    before = shown()
    bpy.ops.cooc.shuffle_seed()
    assert canvas.seed and np.abs(shown() - before).mean() > 0.01


def test_an_odd_size_with_paint_across_the_border_tiles(canvas, settle):
    canvas.size = (1080, 1080)
    paint(canvas.layers[0].mask, 0, 0.2)
    settle()
    assert shown().shape == (1080, 1080, 3)
    assert is_rock(shown()[:, 70:150]) and seam_strength(shown()) < 1.3


def test_a_stroke_regenerates_only_its_surroundings(canvas, settle, addon):
    canvas.size = (2048, 256)
    settle()
    before = shown()
    assert settle() == 0
    paint(canvas.layers[0].mask, 0.45, 0.55)
    state = addon("live.scheduler").live(canvas)
    assert state.poll_masks(canvas, now=True)
    state.step(canvas)
    assert 0 < state.remaining < 0.3
    settle()
    after = shown()
    assert is_rock(after[:, 980:1070])
    assert np.array_equal(after[:, :700], before[:, :700])
    bpy.ops.cooc.generate()
    assert difference(after, shown()) <= LEVEL


def test_cancelling_keeps_the_rest_for_later(canvas, settle, addon):
    scheduler = addon("live.scheduler")
    canvas.size = (2048, 2048)
    for _ in range(3):
        scheduler.tick()
    assert scheduler.progress()[0] == "Generating"
    bpy.ops.cooc.cancel()
    left = scheduler.live(canvas).remaining
    settle()
    assert scheduler.progress() is None and scheduler.live(canvas).remaining == left > 0.5


def test_work_keeps_pace_with_a_scene_that_is_slow_to_draw(addon):
    scheduler = addon("live.scheduler")
    scheduler.run_task("Counting", (done / 10 for done in range(10)), wait=False)
    scheduler.tick()
    assert scheduler.progress() == ("Counting", 0.1)
    time.sleep(0.7)
    scheduler.tick()
    assert scheduler.progress() is None


def test_two_canvases_keep_apart(canvas, plane):
    before = shown()
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.cooc.new_canvas(size=(64, 64))
    bpy.ops.cooc.edit_mask(action="FILL")
    bpy.ops.cooc.generate()
    assert active().uid != canvas.uid
    assert np.array_equal(shown(canvas), before)


def test_a_duplicated_material_gets_its_own_masks_with_the_unsaved_paint(canvas, plane, settle):
    paint(canvas.layers[0].mask, 0.5, 1)
    settle()
    before = shown()
    plane.active_material = plane.active_material.copy()
    bpy.context.view_layer.update()
    settle()
    assert active().layers[0].mask != canvas.layers[0].mask
    assert difference(shown(), before) <= LEVEL
    paint(active().layers[0].mask, 0, 1)
    active().seed = 1
    settle()
    assert is_rock(shown())
    assert np.array_equal(shown(canvas), before)
    assert plane.active_material.node_tree.nodes["Cooc color"].image == active().outputs[0].image


def test_a_mesh_without_uvs_is_refused_with_the_reason(plane):
    plane.data.uv_layers.remove(plane.data.uv_layers[0])
    with pytest.raises(RuntimeError, match="has no UV map"):
        bpy.ops.cooc.new_canvas()
    assert not bpy.data.materials and not plane.data.uv_layers


def test_with_two_uv_maps_the_canvas_keeps_to_its_own(plane):
    layers = plane.data.uv_layers
    layers.active = layers.new(name="Second")
    bpy.ops.cooc.new_canvas(size=(64, 64))
    assert plane.active_material.node_tree.nodes["Cooc UV"].uv_map == "Second"
    layers.active_index = 0
    bpy.ops.cooc.paint()
    assert layers.active.name == "Second"
    bpy.ops.cooc.finish_painting()
    assert layers.active_index == 0


def test_udim_uvs_get_a_warning_and_stay_as_they_are(plane, capfd):
    for corner in plane.data.uv_layers[0].data:
        corner.uv.x += 1
    bpy.ops.cooc.new_canvas(size=(64, 64))
    assert "For UDIM tiles, map the canvas to its Surface" in capfd.readouterr().out
    assert min(corner.uv.x for corner in plane.data.uv_layers[0].data) == 1


def test_linked_data_is_refused_with_the_reason(canvas, tmp_path):
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "library.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, wanted):
        wanted.objects = ["Plane"]
    bpy.context.scene.collection.objects.link(wanted.objects[0])
    bpy.context.view_layer.objects.active = wanted.objects[0]
    for operator in (bpy.ops.cooc.new_canvas, bpy.ops.cooc.generate):
        with pytest.raises(RuntimeError, match="linked from another file"):
            operator()
    assert is_grass(shown())


def test_the_users_material_and_nodes_are_kept(plane):
    mine = plane.active_material = bpy.data.materials.new("Mine")
    bpy.ops.cooc.new_canvas(size=(64, 64))
    assert mine.users
    tree = plane.active_material.node_tree
    gamma = tree.nodes.new("ShaderNodeGamma")
    tree.links.new(gamma.outputs[0], tree.nodes["Cooc Shader"].inputs["Base Color"])
    bpy.ops.cooc.relink_model(filepath=str(PBR_MODEL))
    assert tree.nodes["Cooc Shader"].inputs["Base Color"].links[0].from_node == gamma


def test_all_maps_are_wired_as_data_and_follow_the_paint(plane, settle):
    bpy.ops.cooc.open_model(filepath=str(PBR_MODEL))
    bpy.ops.cooc.new_canvas(size=(256, 256))
    canvas, inputs = active(), plane.active_material.node_tree.nodes["Cooc Shader"].inputs
    assert all(inputs[name].is_linked for name in ("Base Color", "Normal", "Roughness"))
    before = {output.name: shown(name=output.name) for output in canvas.outputs}
    paint(canvas.layers[0].mask, 0, 1)
    bpy.ops.cooc.generate()
    for output in canvas.outputs:
        assert output.image.colorspace_settings.is_data == (output.name != "color")
        assert np.abs(shown(name=output.name) - before[output.name]).mean() > 0.002
    assert canvas.layers[0].mask.colorspace_settings.is_data


def test_relinking_to_fewer_maps_leaves_a_working_material(plane):
    bpy.ops.cooc.open_model(filepath=str(PBR_MODEL))
    bpy.ops.cooc.new_canvas(size=(64, 64))
    with pytest.raises(RuntimeError, match="outside"):
        active().swatches[0].center = (1000, 1000)
        bpy.ops.cooc.relink_model(filepath=str(MODEL))
    for swatch in active().swatches:
        swatch.center = (100, 100)
    bpy.ops.cooc.relink_model(filepath=str(MODEL))
    inputs = plane.active_material.node_tree.nodes["Cooc Shader"].inputs
    assert inputs["Base Color"].links[0].from_node.name == "Cooc color"
    assert not inputs["Normal"].is_linked and is_grass(shown())


def test_bump_from_brightness_comes_and_goes(canvas, plane):
    normal = plane.active_material.node_tree.nodes["Cooc Shader"].inputs["Normal"]
    canvas.bump = 0.5
    assert normal.links[0].from_node.inputs["Strength"].default_value == 0.5
    canvas.bump = 0
    assert not normal.is_linked


@pytest.mark.parametrize(("format", "suffix"), [("PNG", "png"), ("PNG16", "png"), ("EXR", "exr")])
def test_export(plane, tmp_path, format, suffix):
    bpy.ops.cooc.open_model(filepath=str(PBR_MODEL))
    bpy.ops.cooc.new_canvas(size=(96, 64))
    bpy.ops.cooc.export(filepath=str(tmp_path / "é x" / "bark"), format=format)
    normal = read_file(tmp_path / "é x" / f"bark_normal.{suffix}")
    assert difference(normal, shown(name="normal")) <= LEVEL
    assert (len(np.unique(normal)) > 256) == (format != "PNG")
    color = read_file(tmp_path / "é x" / f"bark.{suffix}")
    assert color.mean() == pytest.approx(
        (shown() ** (2.2 if format == "EXR" else 1)).mean(), abs=0.01
    )


def test_export_for_an_engine(plane, tmp_path):
    bpy.ops.cooc.open_model(filepath=str(PBR_MODEL))
    bpy.ops.cooc.new_canvas(size=(96, 64))
    bpy.ops.cooc.export(filepath=str(tmp_path / "Bark.png"), preset="UNREAL")
    assert difference(read_file(tmp_path / "T_Bark_D.png"), shown()) <= LEVEL
    green = read_file(tmp_path / "T_Bark_N.png")[..., 1]
    assert difference(1 - green, shown(name="normal")[..., 1]) <= LEVEL
    roughness = read_file(tmp_path / "T_Bark_ORM.png")[..., 1]
    assert difference(roughness, shown(name="roughness")[..., 0]) <= LEVEL
    with pytest.raises(RuntimeError, match="write PNG files"):
        bpy.ops.cooc.export(filepath=str(tmp_path / "Bark.exr"), preset="UNITY_URP")


def test_export_needs_a_saved_file_for_a_relative_path(canvas):
    with pytest.raises(RuntimeError, match="not been saved"):
        bpy.ops.cooc.export(filepath="//a.png")


def test_the_browser_lists_bundled_and_own_models(tmp_path, addon):
    (tmp_path / "models").mkdir()
    mine = Path(shutil.copy(PBR_MODEL, tmp_path / "models" / "écorce brune-1a2b3c.cooc"))
    (tmp_path / "models" / "broken.cooc").write_text("no")
    names = [item[1] for item in addon("data.browser").model_items()]
    assert {"Grass and rock", "Oak bark", "Écorce brune", "Broken"} <= set(names)
    bpy.context.window_manager.cooc_model = str(mine)
    bpy.ops.cooc.new_canvas(size=(64, 64))
    assert active().model_path == str(mine)
    with pytest.raises(RuntimeError, match="not a Cooc model"):
        bpy.ops.cooc.open_model(filepath=str(tmp_path / "models" / "broken.cooc"))


def test_nothing_is_written_into_the_install_folder(canvas, addon, tmp_path):
    folder = Path(addon("addon").__file__).parent

    def files():
        return {path for path in folder.rglob("*") if "__pycache__" not in path.parts}

    before = files()
    canvas.morph.frames, canvas.morph.folder = 2, str(tmp_path)
    bpy.ops.cooc.bake()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    assert files() == before


def test_disabling_leaves_nothing_behind(canvas, addon):
    def ours():
        lists = (getattr(bpy.app.handlers, name) for name in dir(bpy.app.handlers))
        handlers = [one for found in lists if isinstance(found, list) for one in found]
        return [one for one in handlers if one.__module__.startswith(PACKAGE)]

    for _ in range(2):
        tick, previews = addon("live.scheduler").tick, addon("support.icons")._collections
        assert ours() and bpy.app.timers.is_registered(tick)
        bpy.ops.preferences.addon_disable(module=PACKAGE)
        assert not (ours() or previews or bpy.app.timers.is_registered(tick))
        assert not hasattr(bpy.types.Material, "cooc")
        assert not [name for name in dir(bpy.types) if name.startswith("COOC_")]
        bpy.ops.preferences.addon_enable(module=PACKAGE)
    bpy.ops.cooc.generate()
    assert is_grass(shown())


def test_every_operator_and_visible_setting_has_a_tooltip(canvas):
    for name in dir(bpy.ops.cooc):
        assert getattr(bpy.ops.cooc, name).get_rna_type().description, name
    for group in (canvas, canvas.morph, canvas.layers[0], canvas.swatches[0]):
        for setting in group.bl_rna.properties:
            labelled = setting.is_runtime and setting.name != setting.identifier
            assert setting.description or not labelled or setting.identifier == "name"
