"""The nodes that show a stroke or a slider at once. The window's tests have the real brush."""

import threading

import bpy
import numpy as np
import pytest

from tests.blender import props
from tests.blender.scene import active
from tests.support import MOSSY_OAK, RUSTY_PAINT

SIDE = 128


@pytest.fixture
def maker():
    return "sidebar"


@pytest.fixture
def sidebar_size():
    return SIDE, SIDE


@pytest.fixture
def preview(addon):
    return addon("live.preview")


@pytest.fixture
def ready(addon, preview, settle):
    """Makes the selected layer's preview, as the timer does in a window. Returns its `show`."""

    def make():
        settle()
        state = addon("live.scheduler").live(active())
        while preview.prepare_step(active(), state):
            pass
        return lambda: preview.show(active(), state)

    return make


def ramp(image, axis=1):
    """Paint a mask from black to white."""
    width, height = image.size
    buffer = np.ones((height, width, 4), np.float32)
    buffer[..., :3] = np.indices((height, width))[axis][..., None] * 1.2 / image.size[0] - 0.1
    image.pixels.foreach_set(buffer.clip(0, 1).ravel())


def wiring(material):
    tree = material.node_tree
    links = [(one.from_node.name, one.to_node.name, one.to_socket.name) for one in tree.links]
    return sorted(tree.nodes.keys()), sorted(links)


def leftovers():
    return [one.name for one in (*bpy.data.images, *bpy.data.node_groups) if "cooc_preview" in one]


def glowing(canvas, names):
    """Give the material nodes of the artist's own, which light it up with three channels."""
    tree = canvas.id_data.node_tree
    source = tree.nodes[f"Cooc {names[0]}"].outputs[0]
    if len(names) > 1:
        combine = tree.nodes.new("ShaderNodeCombineXYZ")
        for name, socket in zip(names, combine.inputs, strict=True):
            tree.links.new(tree.nodes[f"Cooc {name}"].outputs[0], socket)
        source = combine.outputs[0]
    tree.links.new(source, tree.get_output_node("ALL").inputs["Surface"])


def rendered(folder):
    return props.rendered(folder, SIDE) * 255


@pytest.fixture
def both(addon, settle, monkeypatch, tmp_path):
    """Renders the preview, and then the plain images once they have taken over."""

    def run(show):
        assert show()
        with monkeypatch.context() as patch:
            patch.setattr(addon("live.scheduler"), "finish_preview", lambda: None)
            nodes = rendered(tmp_path)
        settle()
        assert "Cooc preview" not in active().id_data.node_tree.nodes
        return nodes, rendered(tmp_path)

    return run


def add_layer(canvas, swatch, **settings):
    canvas.swatch_index = canvas.swatches.find(swatch)
    bpy.ops.cooc.add_layer(edition=3, **settings)
    return canvas.layers[-1]


@pytest.mark.parametrize(
    "names", [(), ("color",), ("normal",), ("roughness", "height", "metallic")], ids=str
)
def test_the_nodes_show_a_stroke_as_the_plain_images_will(canvas, ready, both, tmp_path, names):
    if names:
        glowing(canvas, names)
    ramp(add_layer(canvas, "Chips").mask, axis=0)
    canvas.layers[1].opacity, canvas.layer_index = 0.4, 0
    show, before = ready(), rendered(tmp_path)
    ramp(canvas.layers[0].mask)
    canvas.layers[0].lift, canvas.layers[0].prefer = -0.5, 0.4
    nodes, plain = both(show)
    assert np.abs(nodes - plain).mean() < 2
    assert np.abs(plain - before).mean() > 3 * np.abs(nodes - plain).mean()


@pytest.mark.parametrize("kind", ["mesh mask", "several, aged", "square", "udim"])
def test_the_nodes_follow_sliders_on_any_canvas(plane, canvas, ready, both, tmp_path, kind):
    layer = canvas.layers[0]
    if kind == "udim":
        for corner in plane.data.uv_layers[0].data:
            corner.uv = corner.uv[0] * 1.8 + 1.1, corner.uv[1] * 0.9 + 1.05
        bpy.ops.cooc.update_surface()
    if kind == "square":
        canvas.mapping, canvas.span, canvas.steering.tint.value = "SQUARE", 100, 0.5
        ramp(layer.mask)
    else:
        layer.mesh_mask.source, layer.mesh_mask.amount = "LOW", 0.1
    if kind == "several, aged":
        for source in ("NOISE", "EDGES"):
            bpy.ops.cooc.add_mask(source=source)
        canvas.age = 1.5
    layer.opacity = 0.1
    show = ready()
    before = rendered(tmp_path)
    layer.opacity, layer.mesh_mask.amount, layer.mesh_mask.softness = 0.9, 0.6, 0.8
    layer.mesh_mask.invert = True
    nodes, plain = both(show)
    assert np.abs(nodes - plain).mean() < 2 and np.abs(plain - before).mean() > 10
    assert (canvas.outputs[0].image.source == "TILED") == (kind == "udim")


@pytest.mark.parametrize(("mode", "names"), [("GROW", ("normal",)), ("STAIN", ()), ("BLEND", ())])
def test_the_nodes_show_a_layer_over_the_objects_own_maps(
    plane, ready, both, tmp_path, mode, names
):
    props.painted_metal(plane)
    bpy.ops.cooc.open_model(filepath=str(RUSTY_PAINT))
    bpy.ops.cooc.weather(size=(SIDE, SIDE))
    bpy.ops.cooc.add_photo_layer(filepath=str(MOSSY_OAK), mode="STAIN")
    canvas = active()
    ramp(canvas.layers[1].mask, axis=0)
    layer, canvas.layer_index = canvas.layers[0], 0
    layer.mode, layer.appearance.color, layer.appearance.use_color = mode, (0, 0.5, 1), True
    if names:
        glowing(canvas, names)
    show, before = ready(), rendered(tmp_path)
    ramp(layer.mask)
    nodes, plain = both(show)
    part = np.s_[:, -8:] if mode == "BLEND" else np.s_[:]
    assert np.abs(nodes - plain)[part].mean() < np.abs(plain - before)[part].mean() / 4


def test_a_blend_layer_shows_its_swatch_where_it_is_painted(canvas, ready, both, tmp_path):
    canvas.layers[0].mode = "BLEND"
    glowing(canvas, ("color",))
    show, before = ready(), rendered(tmp_path)
    ramp(canvas.layers[0].mask)
    nodes, plain = both(show)
    assert np.abs(nodes - before)[:, :8].mean() < 1
    assert np.abs((nodes - plain)[:, -8:].mean(axis=(0, 1))).max() < 25
    assert np.abs(nodes - before)[:, -8:].mean() > 50

    show = ready()
    bpy.ops.cooc.edit_mask(action="CLEAR")
    nodes, plain = both(show)
    assert np.abs(nodes - plain).mean() < 15


def test_any_other_edit_takes_the_preview_out(canvas, ready):
    plain, show = wiring(canvas.id_data), ready()
    assert show() and wiring(canvas.id_data) != plain
    canvas.variation = 0.5
    assert not show() and wiring(canvas.id_data) == plain


def test_a_render_sees_only_the_plain_images_with_the_stroke_in_them(
    canvas, ready, settle, tmp_path
):
    plain, show, seen = wiring(canvas.id_data), ready(), []
    before = rendered(tmp_path)
    ramp(canvas.layers[0].mask)
    assert show()
    bpy.app.handlers.render_pre.append(lambda *_: seen.append(wiring(canvas.id_data)))
    during = rendered(tmp_path)
    assert seen == [plain] and np.abs(during - before).mean() > 10
    settle()
    assert np.array_equal(during, rendered(tmp_path))


def test_a_render_in_a_thread_of_its_own_waits_for_the_timer(canvas, ready, addon):
    plain, scheduler = wiring(canvas.id_data), addon("live.scheduler")
    assert ready()()
    render = threading.Thread(target=scheduler.get_ready_to_render, args=[True])
    render.start()
    render.join(0.2)
    assert render.is_alive() and wiring(canvas.id_data) != plain
    scheduler.tick()
    render.join(20)
    assert not render.is_alive() and wiring(canvas.id_data) == plain


def test_a_saved_file_has_no_trace_of_it(canvas, ready, addon, tmp_path):
    glowing(canvas, ("roughness", "height", "metallic"))
    plain, show, name = wiring(canvas.id_data), ready(), canvas.id_data.name
    ramp(canvas.layers[0].mask)
    assert show()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"), compress=False)
    assert b"Cooc preview" not in (tmp_path / "a.blend").read_bytes()
    assert ready()(), "it comes back for the next stroke"

    # An autosave calls no handler.
    bpy.data.libraries.write(str(tmp_path / "auto.blend"), {bpy.context.scene})
    for file in ("a.blend", "auto.blend"):
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / file))
        assert wiring(bpy.data.materials[name]) == plain and not leftovers()


def test_undo_brings_no_preview_back(canvas, ready):
    plain, show = wiring(canvas.id_data), ready()
    bpy.ops.ed.undo_push(message="Start")
    assert show()
    bpy.ops.ed.undo_push(message="As a slider is let go")
    canvas.seed = 1
    bpy.ops.ed.undo_push(message="Seed")
    bpy.ops.ed.undo()
    assert active().seed == 0 and wiring(active().id_data) == plain
    assert ready()()


def test_painting_goes_on_if_the_preview_cannot_be_written(
    canvas, ready, addon, monkeypatch, capfd
):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(addon("live.preview"), "write_tga", full)
    assert not ready()() and not addon("live.scheduler").live(canvas).error
    assert "cannot show strokes at once" in "".join(capfd.readouterr()) and not leftovers()
