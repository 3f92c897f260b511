"""Giving each copy that a Mirror or an Array makes its own place in one UV map.

Those modifiers can shift UVs themselves, but only in all maps at once. So each gets two small
Geometry Nodes modifiers round it. The first numbers the faces, and the second counts how often
each number has come up, which says which copy a face belongs to.
"""

import math
from typing import Any

import bpy

from .stand_ins import StandIns

STEP = "cooc_uv_step"
"""A face attribute: the size in UV space of one copy's room, or 0 for a face that is to stay."""

_MARK, _NUMBER, _UV = "cooc_uv_copies", "cooc_face", "cooc_uv"

Grid = tuple[int, int]
"""Columns and rows."""


def is_helper(modifier: Any) -> bool:
    return bool(modifier.type == "NODES" and modifier.node_group and _MARK in modifier.node_group)


def count_copies(copies: StandIns, target: Any) -> dict[str, int]:
    """How many copies each Mirror and Array of an object makes in a render, by its name."""
    stand_in, counts = copies.of(target), {}

    def faces(shown: int) -> int:
        for index, one in enumerate(stand_in.modifiers):
            one.show_viewport = index < shown
        return len(stand_in.evaluated_get(copies.graph()).data.polygons)

    for index, modifier in enumerate(stand_in.modifiers):
        if modifier.type == "MIRROR":
            counts[modifier.name] = 2 ** sum(modifier.use_axis)
        elif modifier.type == "ARRAY" and modifier.fit_type == "FIXED_COUNT":
            counts[modifier.name] = modifier.count
        elif modifier.type == "ARRAY":
            counts[modifier.name] = math.ceil(faces(index + 1) / max(faces(index), 1))
            faces(len(stand_in.modifiers))
    return {name: count for name, count in counts.items() if count > 1}


def grids_for(counts: dict[str, int]) -> tuple[dict[str, Grid], Grid]:
    """How each modifier lays out its copies so that the whole is nearly square, and that whole."""
    grids, width, height = {}, 1, 1
    for name, count in counts.items():
        options = [(columns, math.ceil(count / columns)) for columns in range(1, count + 1)]
        sizes = [(max(width * a, height * b), a * b) for a, b in options]
        grids[name] = columns, rows = options[sizes.index(min(sizes))]
        width, height = width * columns, height * rows
    return grids, (width, height)


class _Group:
    """A node group that is built from its input onward."""

    def __init__(self, name: str) -> None:
        groups: Any = bpy.data.node_groups
        self.tree = groups.new(name, "GeometryNodeTree")
        self.tree[_MARK] = True
        for side in ("INPUT", "OUTPUT"):
            self.tree.interface.new_socket(
                "Geometry", in_out=side, socket_type="NodeSocketGeometry"
            )
        self._geometry = self.node("NodeGroupInput", {})[0]

    def node(self, kind: str, inputs: dict[Any, Any], **settings: str) -> Any:
        """Add a node with those values or links in its sockets, and return its outputs."""
        node = self.tree.nodes.new(kind)
        node.location.x = 180 * len(self.tree.nodes)
        for name, value in settings.items():
            setattr(node, name, value)
        for name, value in inputs.items():
            if isinstance(value, bpy.types.NodeSocket):
                self.tree.links.new(value, node.inputs[name])
            else:
                node.inputs[name].default_value = value
        return node.outputs

    def math(self, kind: str, operation: str, *values: Any) -> Any:
        return self.node(f"ShaderNode{kind}", dict(enumerate(values)), operation=operation)[0]

    def read(self, name: str, kind: str) -> Any:
        return self.node("GeometryNodeInputNamedAttribute", {"Name": name}, data_type=kind)[0]

    def then(self, kind: str, inputs: dict[str, Any], **settings: str) -> None:
        self._geometry = self.node(kind, {"Geometry": self._geometry, **inputs}, **settings)[0]

    def store(self, name: str, kind: str, domain: str, value: Any, where: Any = None) -> None:
        inputs = {"Name": name, "Value": value} | ({"Selection": where} if where else {})
        self.then("GeometryNodeStoreNamedAttribute", inputs, data_type=kind, domain=domain)

    def finish(self) -> Any:
        self.node("NodeGroupOutput", {0: self._geometry})
        return self.tree


def _numbering(uv_map: str) -> Any:
    group = _Group("Cooc Number Faces")
    group.store(_NUMBER, "INT", "FACE", group.node("GeometryNodeInputIndex", {})[0])
    group.store(_UV, "FLOAT_VECTOR", "CORNER", group.read(uv_map, "FLOAT_VECTOR"))
    return group.finish()


def _spreading(uv_map: str, columns: int, stride: Grid) -> Any:
    group = _Group("Cooc Spread UVs")
    inputs = {"Value": 1, "Group ID": group.read(_NUMBER, "INT")}
    copy = group.node("GeometryNodeAccumulateField", inputs, data_type="INT", domain="FACE")[1]
    column = group.math("Math", "MODULO", copy, columns)
    row = group.math("Math", "FLOOR", group.math("Math", "DIVIDE", copy, columns))
    cell = group.node("ShaderNodeCombineXYZ", {0: column, 1: row})[0]
    step = group.read(STEP, "FLOAT_VECTOR")
    size = group.math("VectorMath", "MULTIPLY", step, (*stride, 0))
    uv = group.math("VectorMath", "MULTIPLY_ADD", cell, size, group.read(_UV, "FLOAT_VECTOR"))
    group.store(uv_map, "FLOAT2", "CORNER", uv, where=step)
    for name in (_NUMBER, _UV):
        group.then("GeometryNodeRemoveAttribute", {"Name": name})
    return group.finish()


def add_helpers(target: Any, uv_map: str, grids: dict[str, Grid]) -> list[Any]:
    """Put the two modifiers round each of `grids`, and return them all."""
    modifiers, added, stride = target.modifiers, [], (1, 1)
    active = modifiers.active
    for name, (columns, rows) in grids.items():
        for after, tree in enumerate((_numbering(uv_map), _spreading(uv_map, columns, stride))):
            helper = modifiers.new(tree.name, "NODES")
            helper.node_group, helper.show_expanded = tree, False
            modifiers.move(modifiers.find(helper.name), modifiers.find(name) + after)
            added.append(helper)
        stride = stride[0] * columns, stride[1] * rows
    modifiers.active = active
    return added


def remove_helpers(target: Any, helpers: list[Any]) -> None:
    for helper in helpers:
        tree = helper.node_group
        target.modifiers.remove(helper)
        if not tree.users:
            bpy.data.node_groups.remove(tree)
