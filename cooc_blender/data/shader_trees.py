"""Finding the surface in an artist's node tree, and the sockets that take each of its maps."""

from collections.abc import Iterator
from typing import Any

from ..core.base.maps import MAP_KINDS

INPUTS = {
    "color": "Base Color",
    "normal": "Normal",
    "roughness": "Roughness",
    "metallic": "Metallic",
}
"""The input of the Principled shader for each map that it has one for."""
_PLAIN = {
    "BSDF_DIFFUSE": {"Roughness": 1.0, "Specular IOR Level": 0.0},
    "BSDF_GLOSSY": {"Metallic": 1.0},
    "BSDF_ANISOTROPIC": {"Metallic": 1.0},
    "BSDF_METALLIC": {"Metallic": 1.0},
}
"""The shaders that a Principled one can stand in for, with the values that it then needs."""
_OURS = "cooc_own_copy"


def source_of(socket: Any) -> Any:
    """The output that feeds an input, past any reroutes, or None."""
    while links := [link for link in socket.links if link.is_valid and not link.is_muted]:
        if links[0].from_node.type != "REROUTE":
            return links[0].from_socket
        socket = links[0].from_node.inputs[0]
    return None


def output_of(tree: Any) -> Any:
    """The node at which a material's tree ends, or None."""
    return tree and (tree.get_output_node("CYCLES") or tree.get_output_node("ALL"))


def _inner_input(group: Any, output: Any) -> Any:
    """The input inside a group node's tree that one of its outputs comes from, or None."""
    nodes = group.node_tree.nodes if group.node_tree else ()
    ends = (node for node in nodes if node.type == "GROUP_OUTPUT" and node.is_active_output)
    sockets = (one for end in ends for one in end.inputs)
    return next((one for one in sockets if one.identifier == output.identifier), None)


def shaders_in(socket: Any, own_groups: bool = False) -> Iterator[tuple[Any, tuple[Any, ...]]]:
    """Each node that a shader input is mixed from, with the group nodes that it lies within.

    With `own_groups`, those are given trees of their own, which can then be changed.
    """
    if not (source := socket and source_of(socket)):
        return
    node = source.node
    for one in node.inputs:
        if one.type == "SHADER":
            yield from shaders_in(one, own_groups)
    if node.type != "GROUP":
        yield from [(node, ())] * (node.type not in ("MIX_SHADER", "ADD_SHADER", "GROUP_INPUT"))
        return
    if (
        own_groups
        and node.node_tree
        and not (_OURS in node.node_tree and node.node_tree.users == 1)
    ):
        index, node.node_tree = list(node.outputs).index(source), node.node_tree.copy()
        node.node_tree[_OURS], node.node_tree.use_fake_user = True, False
        source = node.outputs[index]
    for shader, groups in shaders_in(_inner_input(node, source), own_groups):
        yield shader, (node, *groups)


def surfaces_of(material: Any, own_groups: bool = False) -> list[tuple[Any, tuple[Any, ...]]]:
    """Those of a material's shaders that have a colour, a roughness and so on, each once."""
    output = output_of(material.node_tree)
    found = dict(shaders_in(output and output.inputs["Surface"], own_groups))
    return [one for one in found.items() if one[0].type in ("BSDF_PRINCIPLED", *_PLAIN)]


def copy_input(socket: Any, to: Any) -> None:
    """Have the input `to` take what another in its tree does."""
    if source := source_of(socket):
        socket.id_data.links.new(source, to)
    elif hasattr(to.default_value, "__len__") and not hasattr(socket.default_value, "__len__"):
        to.default_value = [socket.default_value] * len(to.default_value)
    else:
        to.default_value = socket.default_value


def replace_node(node: Any, by: Any) -> None:
    """Remove a node, and have its readers take the first output of another."""
    tree, by.location, by.parent = node.id_data, node.location, node.parent
    for reader in [link.to_socket for link in node.outputs[0].links]:
        tree.links.new(by.outputs[0], reader)
    tree.nodes.remove(node)


def make_principled(material: Any) -> None:
    """In a copy of a material, put a Principled shader in place of each plainer one."""
    for node, _ in surfaces_of(material, own_groups=True):
        if values := _PLAIN.get(node.type):
            shader = node.id_data.nodes.new("ShaderNodeBsdfPrincipled")
            copy_input(node.inputs[0], shader.inputs["Base Color"])
            for name in {"Roughness", "Normal"} - values.keys():
                copy_input(node.inputs[name], shader.inputs[name])
            for name, value in values.items():
                shader.inputs[name].default_value = value
            replace_node(node, shader)


def outer_input(material: Any, name: str) -> Any:
    """The input for the height or the AO, which no shader takes, or None if there is none."""
    tree = material.node_tree
    if name == "ao":  # This is where the glTF exporter looks for it.
        groups = (node for node in tree.nodes if node.type == "GROUP" and node.node_tree)
        ours = (node for node in groups if node.node_tree.name.lower().startswith("gltf"))
        return next(filter(None, (node.inputs.get("Occlusion") for node in ours)), None)
    source = (output := output_of(tree)) and source_of(output.inputs["Displacement"])
    return source.node.inputs["Height"] if source and source.node.type == "DISPLACEMENT" else None


def _led_out(socket: Any, group: Any, label: str) -> Any:
    """Feed an input inside a group from a new one of that group's node, and return this."""
    tree = group.node_tree
    if label not in group.inputs:
        kind = {"RGBA": "Color", "VECTOR": "Vector"}.get(socket.type, "Float")
        tree.interface.new_socket(label, socket_type=f"NodeSocket{kind}")
    start = next((node for node in tree.nodes if node.type == "GROUP_INPUT"), None)
    tree.links.new((start or tree.nodes.new("NodeGroupInput")).outputs[label], socket)
    return group.inputs[label]


def take_over(material: Any, name: str, value: Any) -> None:
    """Have all that took the map `name` in a weathered material take the output `value`.

    The nodes that gave it before are removed, unless something else reads them.
    """
    readers = [outer_input(material, name)] if name not in INPUTS else []
    for shader, groups in surfaces_of(material, own_groups=True) if name in INPUTS else ():
        readers.append(shader.inputs[INPUTS[name]])
        for group in reversed(groups):
            readers[-1] = _led_out(readers[-1], group, f"Cooc {MAP_KINDS[name].label}")
    for reader in filter(None, readers):
        earlier = [link.from_node.name for link in reader.links]
        material.node_tree.links.new(value, reader)
        _prune(material.node_tree, earlier)


def _prune(tree: Any, names: list[str]) -> None:
    while names:
        node = tree.nodes.get(names.pop())
        if node and not (node.name.startswith("Cooc ") or any(one.links for one in node.outputs)):
            names += [link.from_node.name for one in node.inputs for link in one.links]
            tree.nodes.remove(node)


def images_feeding(socket: Any) -> set[Any]:
    """The images that an input depends on. Of a group, all count."""
    nodes, seen = [link.from_node for link in socket.links], set()
    while nodes:
        if (node := nodes.pop()) not in seen:
            seen.add(node)
            nodes += [link.from_node for one in node.inputs for link in one.links]
            nodes += node.node_tree.nodes if node.type == "GROUP" and node.node_tree else []
    return {node.image for node in seen if node.type == "TEX_IMAGE" and node.image}
