"""Blender's own exporters carry the maps as they are shown. Each file is imported again."""

import shutil

import bpy
import numpy as np
import pytest

from tests.blender.scene import active, bend, paint, pixels, reopen, shown, sidebar_canvas
from tests.support import LEVEL, PBR_MODEL, difference

FORMATS = {
    "glb": (bpy.ops.export_scene.gltf, bpy.ops.import_scene.gltf),
    "fbx": (bpy.ops.export_scene.fbx, bpy.ops.import_scene.fbx),
    "obj": (bpy.ops.wm.obj_export, bpy.ops.wm.obj_import),
    "usdc": (bpy.ops.wm.usd_export, bpy.ops.wm.usd_import),
}
SOCKETS = {
    "color": "Base Color",
    "roughness": "Roughness",
    "normal": "Normal",
    "metallic": "Metallic",
}


def image_behind(socket):
    """The pixels that reach a socket, of the one channel that is taken if they are separated."""
    link = socket.links[0]
    node = link.from_node
    if node.type == "TEX_IMAGE":
        return pixels(node.image)
    found = image_behind(next(one for one in node.inputs if one.is_linked))
    if node.type.startswith("SEP"):
        return found[..., [list(node.outputs).index(link.from_socket)]]
    return found


@pytest.mark.parametrize(
    ("maker", "state"),
    [
        *(("sidebar", state) for state in ("new", "reopened", "painted after saving")),
        ("script", "painted after saving"),
    ],
)
@pytest.mark.parametrize("suffix", FORMATS)
def test_export_and_import(plane, tmp_path, settle, addon, suffix, maker, state):
    if maker == "sidebar":
        bend(plane)
        sidebar_canvas((64, 64))
    else:
        bpy.ops.cooc.open_model(filepath=str(PBR_MODEL))
        bpy.ops.cooc.new_canvas(size=(64, 64))
    if state != "new":
        reopen(tmp_path / "a.blend")
    if state == "painted after saving":
        paint(active().layers[0].mask, 0, 0.5)
        settle()
    maps = {output.name: shown(name=output.name) for output in active().outputs}
    export, load = FORMATS[suffix]
    (tmp_path / "out").mkdir()
    export("EXEC_DEFAULT", True, filepath=str(tmp_path / "out" / f"a.{suffix}"))  # As a click.
    settle()
    bpy.ops.wm.read_homefile(use_empty=True)
    shutil.rmtree(addon("data.file_cache").cache_folder())
    load(filepath=str((tmp_path / "out").rename(tmp_path / "sent") / f"a.{suffix}"))
    (material,) = (one for one in bpy.data.materials if one.users)
    nodes = material.node_tree.nodes
    shader = next(node for node in nodes if node.type == "BSDF_PRINCIPLED")
    for name in filter(maps.__contains__, SOCKETS):
        assert difference(image_behind(shader.inputs[SOCKETS[name]]), maps[name]) <= LEVEL, name
    if suffix == "glb":
        group = next(node for node in nodes if node.type == "GROUP")
        assert difference(image_behind(group.inputs["Occlusion"]), maps["ao"]) <= LEVEL


def test_a_script_can_have_the_maps_copied_with_an_fbx(canvas, tmp_path, addon):
    reopen(tmp_path / "a.blend")
    color = shown()
    bpy.ops.export_scene.fbx(filepath=str(tmp_path / "a.fbx"), path_mode="COPY")
    bpy.ops.wm.read_homefile(use_empty=True)
    shutil.rmtree(addon("data.file_cache").cache_folder())
    bpy.ops.import_scene.fbx(filepath=str(tmp_path / "a.fbx"))
    assert np.array_equal(pixels(bpy.data.images[0]), color)


def test_darkening_with_ao_comes_and_goes(plane):
    sidebar_canvas((64, 64))
    base = plane.active_material.node_tree.nodes["Cooc Shader"].inputs["Base Color"]
    for on, source in ((True, "Cooc ao helper"), (False, "Cooc color")):
        active().darken = on
        assert (active().darken, base.links[0].from_node.name) == (on, source)
