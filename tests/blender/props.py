"""Materials such as an artist's props have, and renders that show all their maps."""

import bpy
import numpy as np

from tests.blender.scene import read_file, stage


def own_material(target, name="Paint"):
    """Give an object one more material, and return its shader."""
    material = bpy.data.materials.new(name)
    if bpy.app.version < (5, 0):
        material.use_nodes = True
    target.data.materials.append(material)
    return material.node_tree.nodes["Principled BSDF"]


def add(beside, kind, **inputs):
    node = beside.id_data.nodes.new(f"ShaderNode{kind}")
    for name, value in inputs.items():
        node.inputs[name].default_value = value
    return node


def link(output, to):
    output.id_data.links.new(output, to)


def image_node(shader, values, feeds=None):
    """A node with a packed image of `values`. Unless it `feeds` an input, it holds data."""
    height, width, channels = values.shape
    node, image = add(shader, "TexImage"), bpy.data.images.new("Own", width, height, alpha=True)
    image.colorspace_settings.is_data = not feeds
    rgba = np.dstack([values, np.ones((height, width, 4 - channels))])
    image.pixels.foreach_set(rgba[::-1].ravel().astype(np.float32))
    image.pack()
    node.image = image
    if feeds:
        link(node.outputs[0], shader.inputs[feeds])
    return node


def painted_metal(target):
    """Red paint with a logo on a slope, wired as the glTF importer does. Returns its maps."""
    shader, (down, across) = own_material(target), np.indices((64, 64, 1))[:2] / 64
    color = np.where((down < 0.3) & (across < 0.4), (0.9, 0.8, 0.1), (0.7, 0.1, 0.1))
    packed, normal = np.dstack([0 * down, 0.3 + down / 2, across / 2]), 0 * color + (0.7, 0.5, 0.96)
    color, packed, normal = (np.round(one * 255) / 255 for one in (color, packed, normal))
    image_node(shader, color, "Base Color")
    separate, normal_map = add(shader, "SeparateColor"), add(shader, "NormalMap")
    link(image_node(shader, packed).outputs[0], separate.inputs[0])
    link(separate.outputs[1], shader.inputs["Roughness"])
    link(separate.outputs[2], shader.inputs["Metallic"])
    link(image_node(shader, normal).outputs[0], normal_map.inputs["Color"])
    link(normal_map.outputs[0], shader.inputs["Normal"])
    greys = {"roughness": packed[..., 1:2], "metallic": packed[..., 2:]}
    return {"color": color, "normal": normal, **greys}


def rendered(folder, side=64):
    """A render from above in a slanting sun, with the materials as they are."""
    scene = bpy.context.scene
    if not scene.camera:
        stage(side)
        sun = bpy.data.objects.new("Sun", bpy.data.lights.new("Sun", "SUN"))
        sun.rotation_euler = 1, 0, 0.5
        scene.collection.objects.link(sun)
    scene.render.filepath = str(folder / "render.png")
    bpy.ops.render.render(write_still=True)
    return read_file(folder / "render.png")
