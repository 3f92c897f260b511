"""An artist's first minutes, in a real window. The tests follow on from each other."""

import subprocess

import numpy as np
import pytest

from tests.support import GRASS, LEVEL, ROCK, difference, is_grass, is_rock
from tests.window.actions import quick_to_draw, seen, undo
from tests.window.driver import HEIGHT, WIDTH


def test_a_fast_blas_is_in_use(window):
    assert window.ask("backend().fast")


def test_one_click_makes_a_canvas(window):
    window.ask(
        "bpy.data.objects.remove(bpy.data.objects['Cube'])",
        "bpy.ops.mesh.primitive_plane_add(size=2)",
        "view = area().spaces.active.region_3d",
        "view.view_rotation, view.view_distance, view.view_perspective = (1, 0, 0, 0), 3, 'ORTHO'",
        "area().spaces.active.overlay.show_overlays = False",
    )
    window.press("cooc.new_canvas", size=(1024, 1024))
    window.settle()
    assert window.ask("area().spaces.active.shading.type") == "MATERIAL"
    assert window.array("shown()").std(axis=1).min() > 0.01
    quick_to_draw(window)


def test_a_click_and_a_drag_on_the_photo_pick_swatches(window):
    window.press("cooc.pick_swatch")
    window.pause()
    window.click(*window.ask(f"image_point({GRASS[0] / 512}, 0.5)"))
    assert window.ask("area().type") == "VIEW_3D"
    assert window.ask("active().swatches[-1].center[:]") == pytest.approx(GRASS, abs=3)

    window.press("cooc.pick_swatch")
    window.pause()
    start, end = (
        window.ask(f"image_point({(ROCK[0] + d) / 512}, {0.5 + d / 512})") for d in (-70, 70)
    )
    window.drag(start, end, release=False)
    edge = seen(window, ((start[0] + end[0]) // 2, start[1]), 4)
    assert (edge[..., 0] - edge[..., 2]).max() > 0.4, "the box is drawn in orange"
    window.send("mouseup", 1)
    picked = window.ask("[*active().swatches[-1].center, *active().swatches[-1].size]")
    assert picked == pytest.approx([*ROCK, 140, 140], abs=4)

    window.ask(
        "active().base, active().layers[0].swatch = (str(s.uid) for s in active().swatches[-2:])",
        "bpy.ops.ed.undo_push(message='Swatches')",
    )
    window.settle()
    assert is_grass(window.array("shown()"))


def test_painting_in_3d_and_undoing_only_the_stroke(window):
    window.press("cooc.paint")
    window.press("cooc.add_layer")
    window.settle()
    before, middle = window.array("shown()"), window.ask("scene_point(-0.5, 0.5, 0)")
    dark = seen(window, middle).mean()
    ends = [window.ask(f"scene_point({x}, 0.5, 0)") for x in (-0.62, -0.38)]
    window.drag(*ends)
    window.settle()
    after = window.array("shown()")
    assert is_rock(after[240:272, 230:282])
    assert np.array_equal(after[600:900], before[600:900])
    assert np.array_equal(after[:, 640:900], before[:, 640:900])
    assert seen(window, middle).mean() > dark + 0.15
    assert window.ask("pixels(active().layers[0].mask).max().item()") == 0
    quick_to_draw(window)

    window.wait_for("not active().layers[1].mask.is_dirty")  # It has been packed for autosave.
    undo(window)
    assert difference(window.array("shown()"), before) <= LEVEL
    assert window.ask("len(active().layers)") == 2
    window.send("key", "ctrl+shift+z")
    window.settle()
    assert difference(window.array("shown()"), after) <= LEVEL

    window.press("cooc.edit_mask", action="CLEAR")
    window.settle()
    assert difference(window.array("shown()"), before) <= LEVEL
    undo(window)
    assert difference(window.array("shown()"), after) <= LEVEL


def stack(window):
    """Each layer's opacity, and how much of it is painted."""
    return window.ask("[(one.opacity, pixels(one.mask).mean().item()) for one in active().layers]")


def test_edits_and_strokes_are_undone_one_by_one_while_painting(window):
    states = [stack(window)]
    window.move(WIDTH // 2, HEIGHT - 8)
    window.send("mousedown", 1)
    for opacity in (0.9, 0.8, 0.7):  # As a slider does, while the button is down.
        window.ask(f"active().layers[1].opacity = {opacity}")
        window.pause()
    window.send("mouseup", 1)
    window.pause()
    states.append(stack(window))
    window.drag(*(window.ask(f"scene_point({x}, 0, 0)") for x in (-0.6, -0.4)))
    states.append(stack(window))
    window.press("cooc.remove_layer")
    assert len(stack(window)) == 1 and states[0] != states[1] != states[2]
    for state in reversed(states):
        undo(window)
        assert stack(window) == state
    assert window.ask("bpy.context.tool_settings.image_paint.canvas == active().layers[1].mask")


def test_autosave_does_not_wait_for_the_painting_to_end(window, blender_program):
    """By itself, Blender saves nothing for as long as the last undo step is a stroke."""
    window.drag(*(window.ask(f"scene_point({x}, 0, 0)") for x in (0.4, 0.6)))
    window.settle()
    painted = stack(window)[1][1]
    window.ask(
        "paths = bpy.context.preferences.filepaths",
        f"paths.temporary_directory, paths.auto_save_time = {str(window.folder)!r}, 1",
    )
    window.wait_for("list(FOLDER.glob('*autosave.blend'))")
    window.ask("paths.auto_save_time = 60")
    undo(window)
    assert stack(window)[1][1] < painted, "autosaving has added no undo step"
    (autosave,), name = (
        window.folder.glob("*autosave.blend"),
        window.ask("active().layers[1].mask.name"),
    )
    read = f"import bpy, numpy; print('MEAN', numpy.mean(bpy.data.images[{name!r}].pixels[:][::4]))"
    command = [blender_program, "-b", "--factory-startup", autosave, "--python-expr", read]
    printed = subprocess.check_output(command, env=window.environment, text=True)
    assert float(printed.partition("MEAN")[2].split()[0]) == pytest.approx(painted, rel=1e-5)


def test_paint_works_after_any_brush_and_erased_alpha_is_kept(window):
    def brush():
        return window.ask("bpy.context.tool_settings.image_paint.brush.name")

    window.press("cooc.finish_painting")
    window.ask(
        "mine = bpy.data.brushes.new('Mine', mode='TEXTURE_PAINT')",
        "mine.blend = 'ERASE_ALPHA'; mine.asset_mark()",
        "bpy.ops.object.mode_set(mode='TEXTURE_PAINT')",
    )
    take_mine = (
        "bpy.ops.brush.asset_activate("
        "asset_library_type='LOCAL', relative_asset_identifier='Brush/Mine')"
    )
    window.ask(take_mine)
    window.ask("bpy.ops.wm.tool_set_by_id(name='builtin.annotate')")
    window.press("cooc.paint")
    quick_to_draw(window)
    ends = [window.ask(f"scene_point({x}, -0.5, 0)") for x in (-0.62, -0.38)]
    window.drag(*ends)
    window.settle()
    assert brush() == "Cooc" and is_rock(window.array("shown()")[752:784, 230:282])

    window.ask(take_mine)
    for _ in range(2):
        window.drag(*ends)
    window.settle()
    erased = window.array("shown()")
    assert is_grass(erased[752:784, 230:282])
    window.press("cooc.paint")
    window.press("cooc.finish_painting")
    assert (window.ask("bpy.context.mode"), brush()) == ("OBJECT", "Mine")
    quick_to_draw(window)
    window.ask(f"bpy.ops.wm.save_as_mainfile(filepath={str(window.folder / 'a.blend')!r})")
    window.ask("active().layers[1].mask.reload()", "bpy.ops.cooc.generate()")
    assert difference(window.array("shown()"), erased) <= 2 * LEVEL


@pytest.mark.parametrize("mode", ["TEXTURE_PAINT", "OBJECT"])
def test_done_gives_the_brush_back_from_an_editor_that_is_not_painting(window, mode):
    window.ask(
        "outliner = next(one for one in bpy.context.screen.areas if one.type == 'OUTLINER')",
        "outliner.ui_type = 'IMAGE_EDITOR'",
    )
    window.press("cooc.paint")
    window.ask(f"bpy.ops.object.mode_set(mode={mode!r})", "bind('cooc.finish_painting')")
    window.move(*window.ask(f"outliner.x + 80, {HEIGHT} - outliner.y - outliner.height // 2"))
    window.send("key", "F10")
    window.pause()
    state = window.ask("bpy.context.mode, bpy.context.tool_settings.image_paint.brush.name")
    assert state == ["OBJECT", "Mine"]
    window.ask("outliner.ui_type = 'OUTLINER'")
    quick_to_draw(window)


def test_painting_and_erasing_in_2d_over_the_generated_texture(window):
    window.ask("setattr(area(), 'ui_type', 'IMAGE_EDITOR')")
    window.show_tab()
    window.press("cooc.paint")
    window.ask("bpy.ops.image.view_all(fit_view=True)")
    window.settle()
    before, middle = window.array("shown()"), window.ask("image_point(0.7, 0.25)")
    assert is_grass(seen(window, middle)) and seen(window, middle).std() > 0.01
    ends = [window.ask(f"image_point({u}, 0.25)") for u in (0.62, 0.78)]
    window.drag(*ends)
    window.settle()
    after = window.array("shown()")
    assert is_rock(after[752:784, 690:742])
    assert np.array_equal(after[:400], before[:400])
    assert seen(window, middle).mean() == pytest.approx(after[752:784, 700:732].mean(), abs=0.05)
    assert is_rock(seen(window, middle)) and seen(window, middle).std() > 0.02

    undo(window)
    assert difference(window.array("shown()"), before) <= LEVEL
    window.drag(*ends)
    window.press("cooc.paint", erase=True)
    for _ in range(2):
        window.drag(*ends)
    window.settle()
    assert is_grass(window.array("shown()")[752:784, 690:742])


@pytest.mark.parametrize("editor", ["VIEW_3D", "IMAGE_EDITOR"])
def test_drawing_a_stroke_for_the_grain_to_follow(window, editor):
    window.press("cooc.finish_painting")
    window.ask(f"area().ui_type = {editor!r}", "active().engine = 'INSTANT'")
    window.press("cooc.clear_strokes")
    window.press("cooc.draw_strokes")
    points = [(0.3, 0.3), (0.6, 0.6)]
    if editor == "VIEW_3D":
        ends = [window.ask(f"scene_point({2 * u - 1}, {2 * v - 1}, 0)") for u, v in points]
    else:
        ends = [window.ask(f"image_point({u}, {v})") for u, v in points]
    window.drag(*ends)
    window.send("key", "Return")
    strokes = np.array(window.ask("[one.ends[:] for one in active().steering.strokes]"))
    assert [*strokes[0, :2], *strokes[-1, 2:]] == pytest.approx(np.ravel(points), abs=0.03)
    window.settle()
    assert not window.ask("scheduler.live(active()).error")
    window.ask("active().steering.angle.source = 'CONSTANT'", "active().engine = 'GENERATOR'")


def test_escape_cancels_a_long_generation(window):
    window.ask("setattr(active(), 'size', (4096, 4096))")
    window.wait_for("scheduler._state.listening")
    window.send("key", "Escape")
    window.settle()
    assert window.ask("scheduler.live(active()).remaining") > 0.1
    window.ask("setattr(active(), 'size', (256, 256))")
    window.settle()
    assert window.ask("scheduler.live(active()).remaining") == 0


def test_saving_does_not_wait_and_the_file_finishes_itself(window):
    path = str(window.folder / "unfinished.blend")
    before = window.array("shown()")
    window.ask(
        "active().size, active().seed = (1536, 1024), 8",
        f"bpy.ops.wm.save_as_mainfile(filepath={path!r})",
        "left = scheduler.live(active()).remaining",
    )
    assert window.ask("left") == 1 and window.ask("active().unfinished")
    reopen = f"bpy.ops.wm.open_mainfile(filepath={path!r}, load_ui=False)"
    window.ask(f"bpy.app.timers.register(lambda: {reopen} and None)")
    window.settle()
    reopened = window.array("shown()")
    window.ask("bpy.ops.cooc.generate()")
    assert reopened.shape != before.shape and difference(reopened, window.array("shown()")) <= LEVEL
    window.ask("setattr(active(), 'size', (256, 256))")
    window.settle()


def test_baking_runs_beside_the_interface(window):
    window.ask(f"active().morph.frames, active().morph.folder = 6, {str(window.folder)!r}", "None")
    window.press("cooc.bake")
    window.wait_for("active().morph.show_baked")
    assert len(list(window.folder.glob("*/color_*.png"))) == 6


# Debian's Blender is built without USD.
EXPORTERS = {"glb": "export_scene.gltf", "fbx": "export_scene.fbx", "obj": "wm.obj_export"}


@pytest.mark.parametrize("suffix", EXPORTERS)
def test_an_exporter_takes_the_baked_frame_that_is_shown(window, suffix):
    path = window.folder / f"exported.{suffix}"
    (frame,) = window.folder.glob("*/color_0004.png")
    source = "active().id_data.node_tree.nodes['Cooc color'].image.source"
    window.ask("bpy.context.scene.frame_set(4)")
    window.press(EXPORTERS[suffix], filepath=str(path))
    window.wait_for(f"{source} == 'FILE'")
    window.ask("confirm_file_browser()")
    window.wait_for(f"{source} == 'SEQUENCE'")
    written = path.with_suffix(".mtl" if suffix == "obj" else path.suffix).read_bytes()
    assert (frame.read_bytes() if suffix == "glb" else frame.name.encode()) in written
    assert window.ask("active().morph.show_baked")
    assert not window.ask("[one.name for one in bpy.data.images if 'color_0004' in one.filepath]")


def test_a_fine_stroke_across_udim_tiles_shows_and_is_undone(window):
    def rock_on_tiles():
        tiles = (window.array(f"read_output(active().outputs[0], {tile})") for tile in (1001, 1002))
        return [tile[253:259, 90:166, 2].mean() > 0.2 for tile in tiles]

    window.ask(
        "area().ui_type = 'VIEW_3D'",
        "from bl_ext.user_default.cooc_blender.data.outputs import read_output",
        "bpy.ops.object.editmode_toggle(); bpy.ops.mesh.subdivide()",
        "bpy.ops.object.editmode_toggle(); mesh = bpy.context.object.data",
        "for face in mesh.polygons:",
        "    for uv in (mesh.uv_layers[0].uv[index].vector for index in face.loop_indices):",
        "        uv.x = 0.01 + 1.96 * uv.x + 0.02 * (face.center.x > 0)",
    )
    window.press("cooc.new_canvas", size=(256, 512), mapping="SURFACE", crisp=1)
    window.press("cooc.paint")
    quick_to_draw(window)
    window.ask("bpy.context.tool_settings.unified_paint_settings.size = 12")
    window.settle()
    window.drag(*(window.ask(f"scene_point({x}, 0, 0)") for x in (-0.7, 0.7)))
    window.settle()
    assert rock_on_tiles() == [True, True]
    undo(window)
    assert rock_on_tiles() == [False, False]
    window.press("cooc.finish_painting")


def test_picking_where_a_morph_begins(window):
    window.press("cooc.pick_origin")
    window.click(*window.ask("scene_point(0.5, -0.25, 0)"))
    assert window.ask("active().morph.spread.point[:]") == pytest.approx([0.5, -0.25, 0], abs=0.03)
