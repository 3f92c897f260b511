"""Putting new UVs on a mesh's first channel, where exporters and engines look for them.

Each change comes with a callback that takes it back.
"""

import hashlib
from contextlib import ExitStack
from typing import Any

import numpy as np

from ..core.base.arrays import Array
from ..support.images import read_array
from .uv_copies import STEP

_MADE = "cooc_uvs"
"""On a mesh: a hash of the UVs that Cooc last put first. Unless edited, they may be replaced."""
_MOST_MAPS = 8
_PINS = ".pn."
"""How the attribute of a map's pins begins. In Blender 4, setting `pin_uv` corrupts memory."""


def read_uvs(layer: Any) -> Array:
    return read_array(layer.uv, "vector", 2, np.float32)


def _hash(layer: Any) -> str:
    return hashlib.sha256(read_uvs(layer).tobytes()).hexdigest()[:16]


def has_our_map(mesh: Any) -> bool:
    """Whether the first UV map is one that Cooc made, and is as Cooc left it."""
    layers = mesh.uv_layers
    return len(layers) > 1 and layers[0].active_render and mesh.get(_MADE) == _hash(layers[0])


def why_no_room(target: Any) -> str | None:
    if len(target.data.uv_layers) >= _MOST_MAPS and not has_our_map(target.data):
        return f"'{target.name}' has as many UV maps as Blender allows: remove one"
    return None


def change(undo: ExitStack, owner: Any, name: str, value: Any) -> None:
    undo.callback(setattr, owner, name, getattr(owner, name))
    setattr(owner, name, value)


def write_uvs(mesh: Any, name: str, uvs: Array) -> None:
    mesh.uv_layers[name].uv.foreach_set("vector", uvs.astype(np.float32).ravel())
    mesh.update()


def _choose(mesh: Any, rendered: str, active: str) -> None:
    mesh.uv_layers[rendered].active_render = True
    mesh.uv_layers.active = mesh.uv_layers[active]


def _pins(mesh: Any, name: str) -> Array:
    found = mesh.attributes.get(_PINS + name)
    return read_array(found.data, "value", 1, bool) if found else np.zeros(len(mesh.loops), bool)


def _swap_ends(mesh: Any) -> None:
    """Exchange the first map and the last, which Blender has no call for."""
    layers, attributes = mesh.uv_layers, mesh.attributes
    names = layers[0].name, layers[-1].name
    contents = [(name, read_uvs(layers[name]), _pins(mesh, name)) for name in names]
    layers[0].name = "Cooc Swap"
    for index, (name, uvs, pins) in zip((-1, 0), contents, strict=True):
        layers[index].name = name
        write_uvs(mesh, name, uvs)
        if pins.any() or _PINS + name in attributes:
            found = attributes.get(_PINS + name) or attributes.new(
                _PINS + name, "BOOLEAN", "CORNER"
            )
            found.data.foreach_set("value", pins.ravel())


def put_first(undo: ExitStack, mesh: Any, uvs: Array, corners: Array) -> str:
    """Give the chosen `corners` their `uvs`, in a first map that renders. Return its name.

    The other corners get the UVs that they rendered with, so other materials look as they did.
    The artist's first map goes to the end, which leaves a lightmap on its channel.
    """
    layers = mesh.uv_layers
    if not layers:
        name = layers.new(name="UVMap", do_init=False).name
        undo.callback(lambda: layers.remove(layers[name]))
        write_uvs(mesh, name, uvs)
        return str(name)
    rendered = next((one for one in layers if one.active_render), layers[0]).name
    earlier = read_uvs(layers[rendered])
    undo.callback(mesh.__setitem__, _MADE, mesh.get(_MADE, ""))
    active = (layers.active or layers[0]).name
    undo.callback(_choose, mesh, rendered, active)
    if has_our_map(mesh):
        name = rendered
        undo.callback(write_uvs, mesh, name, earlier)
    else:
        name = layers.new(name="Cooc", do_init=False).name
        undo.callback(lambda: layers.remove(layers[name]))
        _swap_ends(mesh)
        undo.callback(_swap_ends, mesh)
    write_uvs(mesh, name, np.where(corners[:, None], uvs, earlier))
    _choose(mesh, name, name)
    mesh[_MADE] = _hash(layers[name])
    return str(name)


def set_steps(undo: ExitStack, mesh: Any, faces: Array, step: Array) -> None:
    """Say how far apart the copies of the chosen `faces` lie in UV space."""

    def write(values: Array) -> None:
        if STEP in mesh.attributes:
            mesh.attributes.remove(mesh.attributes[STEP])
        if values.any():
            attribute = mesh.attributes.new(STEP, "FLOAT_VECTOR", "FACE")
            attribute.data.foreach_set("vector", values.astype(np.float32).ravel())

    earlier = np.zeros((len(faces), 3), np.float32)
    if STEP in mesh.attributes:
        earlier = read_array(mesh.attributes[STEP].data, "vector", 3, np.float32)
    undo.callback(write, earlier)
    write(np.where(faces[:, None], [*step, 0], earlier))


def pin_own_nodes(undo: ExitStack, tree: Any, uv_map: str) -> None:
    """Have the artist's nodes in a canvas's material name the map that they have rendered with."""

    def feed(socket: Any) -> None:
        source = tree.nodes.new("ShaderNodeUVMap")
        undo.callback(tree.nodes.remove, source)
        source.uv_map, source.location = uv_map, socket.node.location
        source.location.x -= 200
        tree.links.new(source.outputs[0], socket)

    for node in [one for one in tree.nodes if not one.name.startswith("Cooc ")]:
        if getattr(node, "uv_map", None) == "":
            change(undo, node, "uv_map", uv_map)
        elif node.type == "TEX_IMAGE" and not node.inputs[0].is_linked:
            feed(node.inputs[0])
        elif node.type == "TEX_COORD":
            for socket in [link.to_socket for link in node.outputs["UV"].links]:
                undo.callback(tree.links.new, node.outputs["UV"], socket)
                feed(socket)
