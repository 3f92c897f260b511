"""The shader nodes that show a set of maps. They are Blender's own, so they render without Cooc.

Nodes are found again by name. Once made, a node only ever has its image changed, so whatever
the user has rewired stays.
"""

from collections.abc import Mapping
from typing import Any

import bpy

from ..core.base.errors import CoocError
from ..core.base.maps import MAP_KINDS, USUAL_ROUGHNESS
from ..support.compat import enable_nodes
from .access import Canvas, is_weathered
from .shader_trees import make_principled, outer_input, surfaces_of, take_over
from .udim_frames import group_pictures
from .uv_maps import use_uv_map

_ROW = 290
_HEIGHT = 0.02
"""How far the height map's white stands above its black, in metres."""
_GLTF_GROUP = "glTF Material Output (Cooc)"
"""The exporter goes by how it begins. The importer would take the plain name for its own group."""


def check_mesh(target: Any) -> str | None:
    """Why `target` is no mesh that may be changed, or None if it is."""
    if target is None or target.type != "MESH":
        return "Select a mesh object first"
    if target.library or target.data.library:
        return f"'{target.name}' is linked from another file: make it local first"
    return None


def check_target(target: Any) -> str | None:
    """Why `target` cannot take a texture, or None if it can."""
    if reason := check_mesh(target):
        return reason
    if not target.data.uv_layers:
        return f"'{target.name}' has no UV map: unwrap it first, or use Make a UV Map"
    return None


def new_material(name: str, target: bpy.types.Object) -> Any:
    """A plain material in the target's active slot. The one it replaces stays in the file."""
    if reason := check_target(target):
        raise CoocError(f"{reason}.")
    material = bpy.data.materials.new(name)
    enable_nodes(material)
    tree: Any = material.node_tree
    tree.nodes.clear()
    shader = _add(tree, "ShaderNodeBsdfPrincipled", "Shader", 0, 0)
    shader.inputs["Roughness"].default_value = USUAL_ROUGHNESS
    output = _add(tree, "ShaderNodeOutputMaterial", "Output", 320, 0)
    tree.links.new(shader.outputs[0], output.inputs["Surface"])
    mesh: Any = target.data
    _add(tree, "ShaderNodeUVMap", "UV", -900, 0)
    use_uv_map(material, mesh, mesh.uv_layers.active.name)
    assign_material(material, target)
    return material


def weathered_copy(original: Any, mesh: Any, uv_map: str) -> Any:
    """A copy of an artist's material, with room for Cooc's nodes beside its shader."""
    material = original.copy()
    material.name, material.use_fake_user = f"{original.name} Weathered", False
    make_principled(material)
    tree, (shader, groups) = material.node_tree, surfaces_of(material)[0]
    for node in tree.nodes:  # The material may be one that a job has made.
        if node.name.startswith("Cooc "):
            node.name = node.name.removeprefix("Cooc ")
    if not groups:
        shader.name = "Cooc Shader"
    origin = (*groups, shader)[0].location.copy()
    loose = [node for node in tree.nodes if not node.parent]
    lowest = min(node.location.y for node in loose)
    for node in loose:
        node.location -= origin
        node.location.y += (origin.y - lowest + 2 * _ROW) * (node.location.x < 0)
    _add(tree, "ShaderNodeUVMap", "UV", -900, 0)
    use_uv_map(material, mesh, uv_map)
    return material


def assign_material(material: Any, target: bpy.types.Object) -> None:
    """Put a material into the target's active slot. The one it replaces stays in the file."""
    replaced = target.active_material
    target.active_material = material
    if replaced and not replaced.users:
        replaced.use_fake_user = True


def _add(tree: Any, kind: str, name: str, x: float, y: float) -> Any:
    node = tree.nodes.new(kind)
    node.name, node.location = f"Cooc {name}", (x, y)
    return node


def _find(tree: Any, name: str) -> Any:
    return tree.nodes.get(f"Cooc {name}")


def map_node(material: Any, name: str) -> Any:
    """The image node of a map, or None if the artist has removed it."""
    return _find(material.node_tree, name)


def _feed(tree: Any, source: Any, name: str, socket: str | int) -> None:
    """Link to an input of one of our nodes, unless the user has removed it or put it to use."""
    node = _find(tree, name)
    if node and not node.inputs[socket].is_linked:
        tree.links.new(source, node.inputs[socket])


def _add_map(material: Any, name: str) -> None:
    tree = material.node_tree
    y = -_ROW * list(MAP_KINDS).index(name)
    node = _add(tree, "ShaderNodeTexImage", name, -620, y)
    node.label = MAP_KINDS[name].label
    if uv := _find(tree, "UV"):
        tree.links.new(uv.outputs[0], node.inputs[0])
    value = node.outputs["Color"]
    if name == "normal":
        normal = _add(tree, "ShaderNodeNormalMap", "normal helper", -260, y)
        normal.uv_map = uv.uv_map if uv else ""
        tree.links.new(value, normal.inputs["Color"])
        value = normal.outputs[0]
    if is_weathered(material.cooc):
        if name != "height" or name in material.cooc.own:  # Its own displacement stays as it is.
            take_over(material, name, value)
    elif name == "height":
        displacement = _add(tree, "ShaderNodeDisplacement", "height helper", -260, y)
        displacement.inputs["Scale"].default_value = _HEIGHT
        keep_height_in_metres(tree)
        tree.links.new(value, displacement.inputs["Height"])
        _feed(tree, displacement.outputs[0], "Output", "Displacement")
    elif name != "ao":
        _feed(tree, value, "Shader", "Base Color" if name == "color" else MAP_KINDS[name].label)


def keep_height_in_metres(tree: Any) -> None:
    """Keep the object's scale out of the displacement, unless the artist has set its size."""
    node = tree and _find(tree, "height helper")
    scale = node and node.inputs["Scale"]
    if scale and node.space == "OBJECT" and abs(scale.default_value - _HEIGHT) < 1e-6:
        node.space = "WORLD"
        scale.default_value = _HEIGHT / bpy.context.scene.unit_settings.scale_length


def add_occlusion_output(material: Any, only_if_darkened: bool = False) -> None:
    """Offer the AO map to the glTF exporter, which looks for it in a node group of a set name."""
    tree = material.node_tree
    occlusion = _find(tree, "ao")
    offered = _find(tree, "ao glTF") or (
        is_weathered(material.cooc) and outer_input(material, "ao")
    )
    if not occlusion or offered or (only_if_darkened and not is_darkened(material)):
        return
    groups: Any = bpy.data.node_groups
    group = groups.get((_GLTF_GROUP, None)) or groups.new(_GLTF_GROUP, "ShaderNodeTree")
    if "Occlusion" not in group.interface.items_tree:
        group.interface.new_socket("Occlusion", socket_type="NodeSocketFloat")
    node = _add(tree, "ShaderNodeGroup", "ao glTF", -260, occlusion.location.y)
    node.node_tree = group
    tree.links.new(occlusion.outputs["Color"], node.inputs["Occlusion"])


def is_darkened(material: Any) -> bool:
    return bool(material.node_tree and _find(material.node_tree, "ao helper"))


def set_darkening(material: Any, on: bool) -> None:
    """Multiply the colour by the AO map, or stop doing so. FBX and OBJ cannot see past that."""
    tree = material.node_tree
    color, occlusion, product = (_find(tree, name) for name in ("color", "ao", "ao helper"))
    shader = _find(tree, "Shader")
    if product and not on:
        readers = [link.to_socket for link in product.outputs[0].links]
        sources = [link.from_socket for link in product.inputs[0].links]
        tree.nodes.remove(product)
        for reader in readers:
            for source in sources:
                tree.links.new(source, reader)
    links = shader.inputs["Base Color"].links if shader else ()
    if on and occlusion and not product and links and links[0].from_node == color:
        product = _add(tree, "ShaderNodeVectorMath", "ao helper", -260, 0)
        product.operation = "MULTIPLY"
        tree.links.new(color.outputs["Color"], product.inputs[0])
        tree.links.new(occlusion.outputs["Color"], product.inputs[1])
        tree.links.new(product.outputs[0], shader.inputs["Base Color"])


def add_maps(material: Any, names: list[str]) -> None:
    """Add and wire an image node for each map in `names` that has none yet."""
    for name in names:
        if not _find(material.node_tree, name):
            _add_map(material, name)
    add_occlusion_output(material)


def remove_map(material: Any, name: str) -> None:
    """Remove a map's nodes."""
    tree = material.node_tree
    if name == "ao":
        set_darkening(material, False)
    for node in filter(
        None, (_find(tree, f"{name}{end}") for end in ("", " helper", " glTF", " tiles"))
    ):
        tree.nodes.remove(node)


def set_images(material: Any, images: Mapping[str, bpy.types.Image]) -> None:
    """Give each map's node its image."""
    for name, image in images.items():
        node = _find(material.node_tree, name)
        if node and node.image != image:
            node.image = image


def set_tiles(material: Any, name: str, group: Any) -> None:
    """Let a group of UDIM sequences stand in for a map's node, or with None, stop doing so."""
    tree = material.node_tree
    node, stand_in = _find(tree, name), _find(tree, f"{name} tiles")
    if node and group and not stand_in:
        stand_in = _add(tree, "ShaderNodeGroup", f"{name} tiles", *node.location)
        stand_in.node_tree, stand_in.location.x = group, node.location.x + 200
        for link in node.inputs[0].links:
            tree.links.new(link.from_socket, stand_in.inputs[0])
        for reader in [link.to_socket for link in node.outputs[0].links]:
            tree.links.new(stand_in.outputs[0], reader)
    elif stand_in and group:
        stand_in.node_tree = group
    elif stand_in:
        links = [link for output in stand_in.outputs for link in output.links]
        for reader in [link.to_socket for link in links] if node else ():
            tree.links.new(node.outputs[0], reader)
        tree.nodes.remove(stand_in)


def set_playback(material: Any, start: int, frames: int, cyclic: bool) -> None:
    """Play the sequences' files 1 to `frames` from the scene's frame `start`."""
    tree = material.node_tree
    groups = filter(None, (_find(tree, f"{name} tiles") for name in MAP_KINDS))
    nested = [
        node for group in groups if group.node_tree for node in group_pictures(group.node_tree)
    ]
    for node in (*filter(None, (_find(tree, name) for name in MAP_KINDS)), *nested):
        user = node.image_user
        user.frame_start, user.frame_offset, user.frame_duration = start, 0, frames
        user.use_cyclic, user.use_auto_refresh = cyclic, True


def move_links(source: Any, to: Any) -> None:
    """Have all that reads one output read another."""
    for reader in [link.to_socket for link in source.links if not link.is_muted]:
        source.id_data.links.new(to, reader)


def morph_node(material: Any) -> Any:
    """The group node of the live morph, or None. It stays when that is off, with its keyframes."""
    return _find(material.node_tree, "morph")


def wire_live_morph(canvas: Canvas, on: bool) -> None:
    """Have the live morph take over the links of the image nodes, or hand them back."""
    material, group = canvas.id_data, canvas.morph.live
    tree, node = material.node_tree, morph_node(material)
    for output in node.outputs if node else ():
        if image := map_node(material, output.name):
            move_links(output, image.outputs["Color"])
        for link in () if image else list(output.links):  # The canvas has lost that map.
            tree.links.remove(link)
    if not (on and group):
        return
    node = node or _add(tree, "ShaderNodeGroup", "morph", -620, _ROW)
    if node.node_tree != group:
        node.node_tree, node.label = group, "Morph"
    color = map_node(material, "color")
    links = color.inputs[0].links if color else ()
    if links:
        tree.links.new(links[0].from_socket, node.inputs[0])
    else:
        uv = _find(tree, "morph UV") or _add(tree, "ShaderNodeUVMap", "morph UV", -900, _ROW)
        tree.links.new(uv.outputs[0], node.inputs[0])
    for output in node.outputs:
        if image := map_node(material, output.name):
            move_links(image.outputs["Color"], output)


def show_images(canvas: Canvas) -> None:
    """Wire in the canvas's baked sequences, its live morph or its plain images, as it asks."""
    wire_live_morph(canvas, False)
    baked = canvas.morph.show_baked
    for output in canvas.outputs:
        playing = baked and output.sequence and not output.tiles
        set_images(canvas.id_data, {output.name: output.sequence if playing else output.image})
        set_tiles(canvas.id_data, output.name, output.tiles if baked else None)
    if canvas.morph.show_live:
        wire_live_morph(canvas, True)


def update_bump(canvas: Canvas) -> None:
    """Add, adjust or remove the Bump node that fakes relief from the colour's brightness."""
    tree = canvas.id_data.node_tree
    bump, color = _find(tree, "Bump"), _find(tree, "color")
    if not canvas.bump or not color:
        if bump:
            tree.nodes.remove(bump)
        return
    if not bump:
        bump = _add(tree, "ShaderNodeBump", "Bump", -260, -_ROW)
        bump.label = "Bump from Brightness"
        bump.inputs["Distance"].default_value = 0.02
        tree.links.new(color.outputs["Color"], bump.inputs["Height"])
        _feed(tree, bump.outputs[0], "Shader", "Normal")
    bump.inputs["Strength"].default_value = canvas.bump
