"""Building shader nodes by writing arithmetic."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import bpy


class Graph:
    """A node tree that is being built."""

    def __init__(self, tree: Any) -> None:
        self.tree = tree

    def add(self, kind: str, *inputs: Any, **settings: Any) -> Any:
        """A new node. Its first inputs take `inputs`: sockets, `Number`s or plain values."""
        node = self.tree.nodes.new(kind)
        for name, value in settings.items():
            setattr(node, name, value)
        for socket, value in zip(node.inputs, inputs, strict=False):
            source = value.socket if isinstance(value, Number) else value
            if isinstance(source, bpy.types.NodeSocket):
                self.tree.links.new(source, socket)
            else:
                socket.default_value = source
        return node

    def math(self, operation: str, *operands: Any, **settings: Any) -> "Number":
        node = self.add("ShaderNodeMath", *operands, operation=operation, **settings)
        return Number(self, node.outputs[0])

    def vector_math(self, operation: str, *operands: Any) -> Any:
        return self.add("ShaderNodeVectorMath", *operands, operation=operation).outputs[0]

    def vector(self, *parts: Any) -> Any:
        return self.add("ShaderNodeCombineXYZ", *parts).outputs[0]

    def parts(self, vector: Any) -> list["Number"]:
        return [Number(self, one) for one in self.add("ShaderNodeSeparateXYZ", vector).outputs]


def _operator(operation: str, neutral: float | None = None, swapped: bool = False) -> Any:
    def apply(self: "Number", other: Any) -> "Number":
        if not isinstance(other, Number) and other == neutral:
            return self
        return self.graph.math(operation, *((other, self) if swapped else (self, other)))

    return apply


class Number:
    """A socket with one value. Arithmetic on it adds Math nodes."""

    def __init__(self, graph: Graph, socket: Any) -> None:
        self.graph, self.socket = graph, socket

    __add__ = __radd__ = _operator("ADD", 0)
    __mul__ = __rmul__ = _operator("MULTIPLY", 1)
    __sub__, __rsub__ = _operator("SUBTRACT"), _operator("SUBTRACT", swapped=True)
    __pow__, __rpow__ = _operator("POWER"), _operator("POWER", swapped=True)
    __truediv__ = _operator("DIVIDE")

    def clip(self, low: float, high: float) -> "Number":
        return Number(self.graph, self.graph.add("ShaderNodeClamp", self, low, high).outputs[0])


def unit_normal(graph: Graph, x: Number, y: Number) -> Any:
    """The colour of a normal map that has that red and green."""
    z = (0.25 - (x - 0.5) * (x - 0.5) - (y - 0.5) * (y - 0.5)).clip(0, 1) ** 0.5
    return graph.vector(x, y, z + 0.5)


def new_group(
    name: str,
    inputs: Sequence[str],
    build: Callable[[Graph, Any, list[Number]], Mapping[str, Any]],
) -> Any:
    """A node group with a vector and some numbers as its inputs.

    `build` gets the graph and those, and returns the outputs by name: `Number`s or vectors.
    """
    groups: Any = bpy.data.node_groups
    group = groups.new(name, "ShaderNodeTree")
    group.interface.new_socket("Vector", socket_type="NodeSocketVector")
    for one in inputs:
        group.interface.new_socket(one, socket_type="NodeSocketFloat")
    graph = Graph(group)
    vector, *numbers, _ = graph.add("NodeGroupInput").outputs
    outputs = build(graph, vector, [Number(graph, one) for one in numbers])
    for key, value in outputs.items():
        kind = "NodeSocketFloat" if isinstance(value, Number) else "NodeSocketVector"
        group.interface.new_socket(key, in_out="OUTPUT", socket_type=kind)
    graph.add("NodeGroupOutput", *outputs.values())
    return group
