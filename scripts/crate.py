"""A steel crate with a stencilled label, as a game prop comes: one mesh, with its own image."""

import math
from typing import Any

import numpy as np
from scenes import addon, bpy

Place = tuple[float, float, float]

_SIDE = 2048
_PAINT, _BAND, _STENCIL = (0.2, 0.44, 0.52), (0.93, 0.74, 0.2), (0.93, 0.92, 0.86)
_FRONT, _LABEL = -0.2, (1600, 1000)
"""The y of the front wall, and the pixels of the label, which is a metre wide."""


def _block(centre: Place, size: Place, bevel: float) -> None:
    bpy.ops.mesh.primitive_cube_add(size=1, location=centre, scale=size)
    modifier = bpy.context.object.modifiers.new("Bevel", "BEVEL")
    modifier.width, modifier.segments, modifier.harden_normals = bevel, 3, True
    bpy.ops.object.shade_smooth()


def _shape() -> Any:
    _block((0, 0, 0.23), (0.7, 0.4, 0.42), 0.022)
    _block((0, 0, 0.47), (0.73, 0.43, 0.085), 0.02)
    _block((0, 0, 0.515), (0.5, 0.26, 0.02), 0.009)
    _block((0, 0, 0.025), (0.72, 0.42, 0.05), 0.012)
    for side in (-1, 1):
        _block((0.27 * side, 0, 0.23), (0.04, 0.422, 0.4), 0.009)
        _block((0.15 * side, -0.217, 0.425), (0.05, 0.02, 0.09), 0.006)
        _block((0.385 * side, 0, 0.3), (0.018, 0.2, 0.018), 0.008)
        for end in (-1, 1):
            _block((0.365 * side, 0.09 * end, 0.3), (0.05, 0.022, 0.03), 0.006)
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.object.convert(target="MESH")
    bpy.ops.object.join()
    bpy.ops.object.transform_apply()
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.uv.smart_project(angle_limit=math.radians(60), island_margin=0.006)
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.context.object.name = "Crate"
    return bpy.context.object


def _lettering() -> Any:
    """Where the stencil has paint, as seen from the front."""
    (width, height), box = _LABEL, addon("core.base.arrays").Box
    label = np.zeros(width * height, bool)
    for words, size, level in (("COOC", 0.16, 0.245), ("SUPPLY  No. 7", 0.062, 0.175)):
        curve = bpy.data.curves.new("Label", "FONT")
        curve.body, curve.size, curve.align_x, curve.offset = words, size, "CENTER", size / 60
        text = bpy.data.objects.new("Label", curve)
        mesh = text.to_mesh()
        mesh.calc_loop_triangles()
        points = np.array([complex(one.co.x + 0.5, one.co.y + level) for one in mesh.vertices])
        corners = points[[one.vertices[:] for one in mesh.loop_triangles]] * width
        label[addon("core.mesh.texels").scan_triangles(corners, box(0, 0, *_LABEL))[0]] = True
        bpy.data.batch_remove([text, curve])
    return label.reshape(height, width)


def _colours(crate: Any) -> Any:
    """Paint, a warning band and the label, in the crate's UVs."""
    mesh, label = addon("data.meshes").read_triangles(crate, "", 0, np.eye(4)), _lettering()

    def coat(places: Any) -> Any:
        x, y, z = places.points.T
        rows, columns = ((one * _LABEL[0]).astype(int) for one in (z, x + 0.5))
        lettered = label[rows, columns] & (np.abs(y - _FRONT) < 0.002)
        banded = (np.abs(z - 0.11) < 0.025) & ((x + y + z) * 14 % 1 < 0.5)
        return lettered + 2 * banded

    coats = addon("core.mesh.baking").bake(mesh, (_SIDE, _SIDE), coat, np.uint8(0))
    return np.array([_PAINT, _STENCIL, _BAND], np.float32)[coats]


def add_crate() -> Any:
    """Build the crate in an empty scene, and leave it selected."""
    crate, material = _shape(), bpy.data.materials.new("Crate")
    addon("support.compat").enable_nodes(material)
    crate.data.materials.append(material)
    nodes = material.node_tree.nodes
    shader, picture = nodes["Principled BSDF"], nodes.new("ShaderNodeTexImage")
    picture.image = addon("support.images").new_image("Crate", _colours(crate), data=False)
    material.node_tree.links.new(picture.outputs[0], shader.inputs["Base Color"])
    shader.inputs["Roughness"].default_value = 0.42
    return crate
