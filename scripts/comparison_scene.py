"""Render one object twice: with tiled photos and Mix nodes on the left, and Cooc on the right.

    blender -b --python scripts/comparison_scene.py -- FOLDER [--width 1280] [--samples 48]

Both have the same crops of the same picture, with its maps, and the same two masks.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).parent))

from scenes import SAMPLES, add_camera, addon, begin, bpy, finish

MODEL = SAMPLES / "procedural_rusty_paint.cooc"
BASE = "Clean paint"
LAYERS = {"Chips": (0.14, 0), "Deep rust": (0.46, 0.8)}
"""Each layer's swatch, with the wear at which it begins and its crispness."""


def add_monkey(x: float) -> Any:
    """A monkey with a colour attribute for each layer. It is most worn low down and on its left."""
    bpy.ops.mesh.primitive_monkey_add(location=(x, 0, 0), rotation=(0, 0, -0.2 - x / 12))
    bpy.ops.object.subdivision_set(level=3)
    bpy.ops.object.convert(target="MESH")
    bpy.ops.object.shade_smooth()
    mesh = bpy.context.object.data
    mesh.uv_layers.remove(mesh.uv_layers[0])
    bpy.ops.cooc.unwrap()
    across, _, up = np.array([vertex.co for vertex in mesh.vertices]).T
    wear = 0.42 + 0.3 * across - 0.33 * up + 0.1 * np.sin(5 * across + 1) * np.sin(4 * up)
    for name, (start, _) in LAYERS.items():
        mask = np.clip(0.5 + (wear - start) / 0.3, 0, 1).repeat(4)
        mesh.color_attributes.new(name, "FLOAT_COLOR", "POINT").data.foreach_set("color", mask)
    return bpy.context.object


def texture_with_cooc(side: int) -> Any:
    bpy.ops.cooc.open_model(filepath=str(MODEL))
    bpy.ops.cooc.new_canvas(size=(64, 64), mapping="SURFACE")
    bpy.ops.cooc.remove_layer()
    canvas = bpy.context.object.active_material.cooc
    canvas.base = str(canvas.swatches[BASE].uid)
    for name, (_, crispness) in LAYERS.items():
        canvas.swatch_index = canvas.swatches.find(name)
        bpy.ops.cooc.add_layer(crisp=crispness)
        mask = canvas.layers[-1].mesh_mask
        mask.source, mask.attribute, mask.softness = "ATTRIBUTE", name, 1
    canvas.size = side, side
    bpy.ops.cooc.generate()
    return canvas


def texture_as_usual(target: Any, canvas: Any, side: int) -> None:
    """Tile each swatch's crop over the UV map at the size that Cooc gives it, and mix them."""
    exemplar, new_image = (
        addon("core").load_model(MODEL).exemplar,
        addon("support.images").new_image,
    )
    material = bpy.data.materials.new("Usual")
    material.use_nodes = True
    target.data.materials.append(material)
    nodes = material.node_tree.nodes

    def node(kind: str, inputs: dict[Any, Any], **settings: Any) -> Any:
        made = nodes.new(f"ShaderNode{kind}")
        for name, value in settings.items():
            setattr(made, name, value)
        for socket, source in inputs.items():
            material.node_tree.links.new(source.outputs[0], made.inputs[socket])
        return made

    def tiled(name: str, swatch: Any) -> Any:
        (x, y), reach = map(int, swatch.center), int(swatch.size[0]) // 2
        crop = exemplar.maps[name][y - reach : y + reach, x - reach : x + reach]
        mapping = node("Mapping", {"Vector": node("UVMap", {})})
        mapping.inputs["Scale"].default_value = [side / len(crop)] * 3
        return node("TexImage", {0: mapping}, image=new_image(name, crop, data=name != "color"))

    def mixed(name: str) -> Any:
        result = tiled(name, canvas.swatches[BASE])
        for layer in LAYERS:
            mask = node("VertexColor", {}, layer_name=layer)
            result = node("MixRGB", {0: mask, 1: result, 2: tiled(name, canvas.swatches[layer])})
        return result

    inputs = {"Base Color": mixed("color"), "Roughness": mixed("roughness")}
    inputs |= {"Metallic": mixed("metallic"), "Normal": node("NormalMap", {1: mixed("normal")})}
    node("OutputMaterial", {0: node("BsdfPrincipled", inputs)}).is_active_output = True


if __name__ == "__main__":
    arguments = begin("comparison")
    side = max(64, arguments.width * 9 // 10)
    usual, _ = add_monkey(-1.45), add_monkey(1.45)
    texture_as_usual(usual, texture_with_cooc(side), side)
    add_camera((0, -12, 0.9), 85.6, 74)
    bpy.context.scene.render.film_transparent = True
    finish(arguments, aspect=2.5)
