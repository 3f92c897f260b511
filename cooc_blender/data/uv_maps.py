"""Which UV map a canvas uses.

Its nodes name a map only if that is not the one that the mesh renders with. Without a name, the
material goes on working when the map is renamed, and on any other mesh.
"""

from typing import Any

import bpy

from .access import Canvas

_NAMING_NODES = ("Cooc UV", "Cooc normal helper")
_INDEX = "cooc_index"
"""On the UV node: the position of the map that it names, by which a renamed one is found again."""


def _nodes(material: Any) -> list[Any]:
    tree = material.node_tree
    return [node for name in _NAMING_NODES if tree and (node := tree.nodes.get(name))]


def rendered_map(mesh: Any) -> str:
    return next((layer.name for layer in mesh.uv_layers if layer.active_render), "")


def named_uv_map(canvas: Canvas) -> str:
    """The name in the canvas's nodes, or "" if they use whichever map a mesh renders with."""
    return next((node.uv_map for node in _nodes(canvas.id_data)), "")


def name_uv_map(canvas: Canvas, name: str) -> None:
    for node in _nodes(canvas.id_data):
        node.uv_map, node[_INDEX] = name, -1


def uv_map_on(canvas: Canvas, mesh: Any) -> str:
    """The name of the UV map that the canvas uses on `mesh`. The mesh may lack it."""
    return named_uv_map(canvas) or rendered_map(mesh)


def use_uv_map(material: Any, mesh: Any, name: str) -> None:
    """Have a material of Cooc's use the map `name` of `mesh`."""
    for node in _nodes(material):
        node.uv_map = "" if name == rendered_map(mesh) else name
        node[_INDEX] = mesh.uv_layers.find(name)


def mend_uv_map(canvas: Canvas, mesh: Any) -> None:
    """If `mesh` lacks the map that the canvas names, find another that spoils no other mesh."""
    name, material = named_uv_map(canvas), canvas.id_data
    if not name or not mesh.uv_layers:
        return
    if name in mesh.uv_layers:
        node, index = _nodes(material)[0], mesh.uv_layers.find(name)
        if node.get(_INDEX, -1) < 0:
            node[_INDEX] = index
        return
    users = (one for one in bpy.data.objects if one.type == "MESH")
    meshes: Any = [one.data for one in users if material.name in one.material_slots]
    with_it = [other for other in meshes if name in other.uv_layers]
    index = _nodes(material)[0].get(_INDEX, -1)
    if not with_it and 0 <= index < len(mesh.uv_layers):
        use_uv_map(material, mesh, mesh.uv_layers[index].name)
    elif all(rendered_map(other) == name for other in with_it):
        use_uv_map(material, mesh, rendered_map(mesh))
