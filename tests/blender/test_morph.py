import bpy
import numpy as np
import pytest

from tests.blender.scene import (
    active,
    is_base,
    is_layer,
    read_file,
    render,
    reopen,
    shown,
    sidebar_canvas,
)
from tests.support import LEVEL, MOSSY_OAK, SAMPLES, difference

BOTH = pytest.mark.parametrize("maker", ["sidebar", "script"])
BY_SCRIPT = pytest.mark.parametrize("maker", ["script"])


@pytest.fixture
def maker():
    return "sidebar"


@pytest.fixture
def morph(canvas, tmp_path):
    canvas.size, canvas.morph.frames, canvas.morph.folder = (64, 64), 4, str(tmp_path / "bäke 2")
    return canvas.morph


def baked(tmp_path):
    return [read_file(path) for path in sorted(tmp_path.glob("bäke 2/*/color_*.png"))]


def rendered_frame(tmp_path, frame):
    """The number of the baked image that Cycles shows at a scene frame."""
    bpy.context.scene.frame_set(frame)
    picture = render(tmp_path)
    errors = [np.abs(picture - image).mean() for image in baked(tmp_path)]
    assert min(errors) < 0.05
    return int(np.argmin(errors)) + 1


@pytest.mark.parametrize("start", [0, 1, 1001])
def test_frame_n_shows_image_n(morph, plane, tmp_path, start):
    plane.active_material.name = "Wall 7"
    morph.start = start
    bpy.ops.cooc.bake()
    images = baked(tmp_path)
    assert is_base(images[0]) and is_layer(images[-1])
    assert [rendered_frame(tmp_path, start + step) for step in (0, 1, 3, 9)] == [1, 2, 4, 4]
    assert plane.active_material.node_tree.nodes["Cooc color"].image_user.use_auto_refresh


def test_export_writes_the_baked_frame_that_is_shown(morph, tmp_path):
    bpy.ops.cooc.bake()
    bpy.context.scene.frame_set(3)
    bpy.ops.cooc.export(filepath=str(tmp_path / "a.png"))
    assert difference(read_file(tmp_path / "a.png"), baked(tmp_path)[2]) <= LEVEL


@pytest.mark.parametrize(
    ("model", "crisp", "expected"),
    [
        ("procedural_rusty_paint", 0.9, 0.9),
        ("procedural_rusty_paint", 0, 0),
        ("mossy_oak", 0.9, 0),
        ("grass_and_rock", 0.9, 0),
    ],
)
def test_a_morph_starts_crisp_where_a_soft_one_would_be_smoky(plane, model, crisp, expected):
    bpy.ops.cooc.open_model(filepath=str(SAMPLES / f"{model}.cooc"))
    bpy.ops.cooc.new_canvas(size=(64, 64), crisp=crisp)
    assert active().morph.crispness == pytest.approx(expected)


def test_a_loop_comes_round(morph, tmp_path):
    morph.repeat = "LOOP"
    bpy.ops.cooc.bake()
    assert [rendered_frame(tmp_path, frame) for frame in (1, 3, 5, 7)] == [1, 3, 1, 3]


@BOTH
def test_after_an_edit_no_stale_frame_remains(morph, plane, tmp_path, settle):
    bpy.ops.cooc.bake()
    assert rendered_frame(tmp_path, 1) == 1
    morph.source, morph.target, morph.frames = morph.target, morph.source, 3
    assert plane.active_material.node_tree.nodes["Cooc color"].image.source != "SEQUENCE"
    bpy.ops.cooc.bake()
    assert len(baked(tmp_path)) == 3
    assert is_layer(render(tmp_path))
    assert sum(image.source == "SEQUENCE" for image in bpy.data.images) == len(active().outputs)


@BOTH
def test_scrubbing_previews_what_will_be_baked(morph, tmp_path, settle):
    morph.preview = True
    previews = []
    for frame in range(1, 5):
        bpy.context.scene.frame_set(frame)
        settle()
        previews.append(shown())
    bpy.ops.cooc.bake()
    assert difference(previews, baked(tmp_path)) <= LEVEL


@BY_SCRIPT
def test_keyframes_and_drivers_are_evaluated_frame_by_frame(morph, canvas, tmp_path, settle):
    morph.mode = "KEYFRAMES"
    bpy.ops.cooc.edit_mask(action="FILL")
    layer, lightest = canvas.layers[0], canvas.swatches[-1].bins[9]
    for frame, opacity, gain in ((1, 0, 1), (3, 1, 1), (4, 1, 9)):
        layer.opacity, lightest.gain = opacity, gain
        layer.keyframe_insert("opacity", frame=frame)
        lightest.keyframe_insert("gain", frame=frame)
    canvas.driver_add("travel").driver.expression = "frame / 8"
    bpy.context.scene.frame_set(2)
    settle()
    at_two = shown()
    bpy.ops.cooc.bake()
    images = baked(tmp_path)
    assert is_base(images[0]) and is_layer(images[2])
    assert images[3].mean() > images[2].mean() + 0.02
    assert difference(images[1], at_two) <= LEVEL
    assert (bpy.context.scene.frame_current, canvas.travel) == (2, pytest.approx(0.25))


def test_a_cancelled_bake_resumes(morph, canvas, tmp_path, addon):
    scheduler, bake = addon("live.scheduler"), addon("live.bake")
    steps = addon("features.morph.operators")._progress_of(
        bake.bake_steps(canvas, bake.bake_folder(canvas))
    )
    scheduler.run_task("Baking", steps, wait=False)
    while scheduler.progress()[1] < 0.5:
        scheduler.tick()
    bpy.ops.cooc.cancel()
    done = {path: path.stat().st_mtime_ns for path in tmp_path.glob("bäke 2/*/*")}
    assert len(done) == 2 * len(canvas.outputs) and not morph.show_baked
    bpy.ops.cooc.bake()
    assert len(baked(tmp_path)) == 4
    assert done == {path: path.stat().st_mtime_ns for path in done}


def test_deleting_the_material_in_mid_bake_ends_it_with_a_message(morph, canvas, addon, settle):
    scheduler, bake = addon("live.scheduler"), addon("live.bake")
    steps = addon("features.morph.operators")._progress_of(
        bake.bake_steps(canvas, bake.bake_folder(canvas))
    )
    scheduler.run_task("Baking", steps, wait=False)
    bpy.data.materials.remove(canvas.id_data)
    settle()
    assert "no longer in this file" in scheduler.task_error()
    bpy.ops.cooc.cancel()


def test_two_canvases_bake_every_map_into_one_folder(morph, tmp_path):
    bpy.ops.cooc.bake()
    bpy.ops.mesh.primitive_cube_add()
    sidebar_canvas((64, 64), MOSSY_OAK)
    active().morph.frames, active().morph.folder = 2, morph.folder
    bpy.ops.cooc.bake()
    assert len(baked(tmp_path)) == 6
    for output in active().outputs:
        node = active().id_data.node_tree.nodes[f"Cooc {output.name}"]
        assert node.image.filepath.endswith(f"{output.name}_0001.png")
        assert node.image.colorspace_settings.is_data == (output.name != "color")
        assert (node.image.source, node.image_user.frame_duration) == ("SEQUENCE", 2)


def test_a_relative_folder_needs_a_saved_file_and_then_moves_with_it(morph, tmp_path):
    morph.folder = "//frames"
    with pytest.raises(RuntimeError, match="not been saved"):
        bpy.ops.cooc.bake()
    (tmp_path / "here").mkdir()
    reopen(tmp_path / "here" / "a.blend")
    bpy.ops.cooc.bake()
    bpy.ops.wm.save_mainfile()
    (tmp_path / "here").rename(tmp_path / "there")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "there" / "a.blend"))
    bpy.context.scene.frame_set(4)
    assert is_layer(render(tmp_path))


def opacity_curve(canvas, addon):
    lists = addon("data.animation").curve_lists(canvas.id_data.animation_data)
    return next(one for curves in lists for one in curves if one.data_path.endswith("opacity"))


@pytest.fixture
def keyed(morph, canvas):
    morph.mode = "KEYFRAMES"
    bpy.ops.cooc.edit_mask(action="FILL")
    for frame, opacity in ((1, 0), (4, 1)):
        canvas.layers[0].opacity = opacity
        canvas.layers[0].keyframe_insert("opacity", frame=frame)
    return canvas


def test_export_follows_baked_keyframes_on_their_way_back(keyed, tmp_path):
    keyed.morph.repeat = "PING_PONG"
    bpy.ops.cooc.bake()
    bpy.context.scene.frame_set(4)
    bpy.ops.cooc.export(filepath=str(tmp_path / "a.png"))
    assert difference(read_file(tmp_path / "a.png"), baked(tmp_path)[3]) <= LEVEL
    assert bpy.context.scene.frame_current == 4 and keyed.morph.show_baked


def push_down(canvas):
    animation = canvas.id_data.animation_data
    strip = animation.nla_tracks.new().strips.new("Strip", 1, animation.action)
    animation.action = None
    return strip


@pytest.mark.parametrize("edit", ["value", "easing", "mute", "modifier", "strip", "driver"])
def test_editing_the_animation_leaves_the_baked_frames(keyed, addon, settle, edit):
    strip = push_down(keyed) if edit == "strip" else None
    bpy.ops.cooc.bake()
    bpy.context.scene.frame_set(3)
    settle()
    assert keyed.morph.show_baked, "playing is no edit"
    curve = opacity_curve(keyed, addon)
    {
        "value": lambda: setattr(curve.keyframe_points[1].co, "y", 0),
        "easing": lambda: setattr(curve.keyframe_points[0], "interpolation", "CONSTANT"),
        "mute": lambda: setattr(curve, "mute", True),
        "modifier": lambda: curve.modifiers.new("NOISE"),
        "strip": lambda: setattr(strip, "scale", 2),
        "driver": lambda: keyed.driver_add("travel"),
    }[edit]()
    settle()
    assert not keyed.morph.show_baked


def test_a_bake_stays_on_show_through_saving_and_renaming(keyed, tmp_path, settle):
    bpy.ops.cooc.bake()
    keyed.id_data.name, keyed.swatches[0].name = "Other", "Renamed"
    bpy.context.scene.frame_set(2)
    reopen(tmp_path / "a.blend")
    settle()
    assert active().morph.show_baked


def test_strips_follow_their_layer_and_a_copy_keeps_its_own(keyed, plane, addon):
    push_down(keyed)
    copy = keyed.id_data.copy().cooc
    bpy.ops.cooc.add_layer()
    bpy.ops.cooc.move_layer(direction="DOWN")
    assert opacity_curve(keyed, addon).data_path == "cooc.layers[1].opacity"
    assert opacity_curve(copy, addon).data_path == "cooc.layers[0].opacity"
