"""Playing baked frames on UDIM tiles.

An image in Blender is either a sequence or has tiles. So each tile gets a sequence of its own, and
a node group chooses between them by the UVs.
"""

from collections.abc import Mapping
from typing import Any

import bpy

from ..core.mesh.udim import tile_corner


def tiles_group(name: str, sequences: Mapping[int, bpy.types.Image]) -> Any:
    """A node group with the input Vector and the output Color."""
    groups: Any = bpy.data.node_groups
    group = groups.new(name, "ShaderNodeTree")
    group.interface.new_socket("Vector", socket_type="NodeSocketVector")
    group.interface.new_socket("Color", in_out="OUTPUT", socket_type="NodeSocketColor")

    def add(kind: str, column: int, row: int, *inputs: Any, operation: str = "") -> Any:
        node = group.nodes.new(kind)
        node.location = 280 * column, -300 * row
        if operation:
            node.operation = operation
        for socket, value in zip(node.inputs, inputs, strict=False):
            if isinstance(value, bpy.types.NodeSocket):
                group.links.new(value, socket)
            else:
                socket.default_value = value
        return node

    uv, total, vector = add("NodeGroupInput", 0, 0).outputs[0], (0, 0, 0), "ShaderNodeVectorMath"
    square = add(vector, 1, -1, uv, operation="FLOOR").outputs[0]
    within = add(vector, 1, 0, uv, operation="FRACTION").outputs[0]
    for row, (tile, sequence) in enumerate(sequences.items()):
        picture, corner = add("ShaderNodeTexImage", 2, row, within), tile_corner(tile)
        picture.image, picture.extension = sequence, "EXTEND"
        gap = add(vector, 3, row, square, (corner.real, corner.imag, 0), operation="DISTANCE")
        here = add("ShaderNodeMath", 4, row, gap.outputs["Value"], 0.5, operation="LESS_THAN")
        parts = picture.outputs["Color"], here.outputs[0], total
        total = add(vector, 5, row, *parts, operation="MULTIPLY_ADD").outputs[0]
    add("NodeGroupOutput", 6, 0, total)
    return group


def group_pictures(group: Any) -> list[Any]:
    """The image nodes of a group from `tiles_group`."""
    return [node for node in group.nodes if node.type == "TEX_IMAGE"]
