"""The node group that shows a layer's preview, and putting it into a material for a moment.

It takes over the links of the material's image nodes, and hands them back. So the artist's own
nodes work on it as they do on the plain images.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import bpy

from ..core.base.arrays import Size
from ..core.base.color import LUMA
from ..core.base.errors import CoocError
from ..core.base.maps import channel_of
from ..core.pipeline.preview import Preview, Read, Sliders
from ..support.images import load_file
from ..support.node_math import Graph, Number, new_group, unit_normal
from .access import Canvas
from .material import map_node, move_links

_MARK, _PAGE = "cooc_preview", "cooc_page"
"""Custom properties: the preview that a group or an image belongs to, and an image's number."""
_NODE, _UV_NODE, _MASK_NODE = "Cooc preview", "Cooc preview UV", "Mask"


def _reader(graph: Graph, uv: Any, preview: Preview, pages: list[Any], encoded: bool) -> Read:
    """Reads planes at `uv`. With `encoded`, Blender takes the mask for sRGB colour."""
    (across, up), edge = preview.squares, 0.5 / preview.size[1]
    u, v, _ = graph.parts(uv)
    u = (u - preview.corner.real) / across
    v = graph.math("FRACT", (v - preview.corner.imag) / up).clip(edge, 1 - edge)

    @cache
    def panel(page: int, number: int) -> list[Number]:
        count = preview.pages[page]
        at = graph.vector(u, (v + (count - 1 - number)) / count)
        color, alpha = graph.add("ShaderNodeTexImage", at, image=pages[page]).outputs
        return [*graph.parts(color), Number(graph, alpha)]

    @cache
    def read(name: str) -> Number:
        if name != "paint":
            page, number, channel = preview.place(name)
            return panel(page, number)[channel]
        color, alpha = graph.add("ShaderNodeTexImage", uv, name=_MASK_NODE).outputs
        dot = graph.add("ShaderNodeVectorMath", color, LUMA, operation="DOT_PRODUCT")
        grey = Number(graph, dot.outputs["Value"])
        return (grey ** (1 / 2.2) if encoded else grey) * Number(graph, alpha)

    return read


def _linear(srgb: Number) -> Number:
    return ((srgb.clip(0.04045, 1) + 0.055) / 1.055) ** 2.4 + (
        srgb.clip(0, 0.04045) - 0.04045
    ) / 12.92


def _as_images_give(graph: Graph, maps: Sequence[str], channels: list[Number]) -> dict[str, Any]:
    """Unpack the maps, into what their image nodes would give."""
    outputs: dict[str, Any] = {name: channels[channel_of(name, maps)] for name in maps}
    outputs["color"] = graph.vector(*map(_linear, channels[:3]))
    if "normal" in maps:
        outputs["normal"] = unit_normal(graph, *channels[channel_of("normal", maps) :][:2])
    return outputs


def install_step(
    token: str, preview: Preview, files: list[Path], size: Size, encoded: bool
) -> None:
    """Load one of the `files` of a preview's pages, or at last make its group for `size`."""
    loaded = {one[_PAGE]: one for one in _marked(bpy.data.images) if one[_MARK] == token}
    for number, path in enumerate(files):
        if number not in loaded:
            image = load_file(path, data=True)
            image.name, image.alpha_mode = ".Cooc preview", "CHANNEL_PACKED"
            image[_MARK], image[_PAGE] = token, number
            if not image.size[0]:  # Asking has Blender read the file now, and not under the brush.
                raise CoocError(f"Blender cannot read {path}.")
            return
    pages = [loaded[number] for number in range(len(files))]

    def solid(graph: Graph, uv: Any, sliders: list[Number]) -> dict[str, Any]:
        read = _reader(graph, uv, preview, pages, encoded)
        return {"solid": preview.solid(read, Sliders(*sliders))}

    def maps(graph: Graph, uv: Any, sliders: list[Number]) -> dict[str, Any]:
        def solid_at(x: int, y: int) -> Number:
            moved = graph.add("ShaderNodeVectorMath", uv, (x / size[0], y / size[1], 0))
            node = graph.add("ShaderNodeGroup", moved.outputs[0], *sliders, node_tree=inner)
            return Number(graph, node.outputs[0])

        read = _reader(graph, uv, preview, pages, encoded)
        return _as_images_give(
            graph, preview.maps, preview.channels(read, Sliders(*sliders), solid_at)
        )

    inner = new_group(".Cooc border", Sliders._fields, solid)
    inner[_MARK] = token
    new_group(".Cooc preview", Sliders._fields, maps)[_MARK] = token


def _marked(blocks: Any) -> list[Any]:
    return [one for one in blocks if _MARK in one and not one.library]


def installed(token: str) -> Any:
    """A preview's group, or None if it has not been made or undo has taken it away."""
    groups = (one for one in _marked(bpy.data.node_groups) if one[_MARK] == token)
    return next((one for one in groups if "color" in one.interface.items_tree), None)


def take_out_of_all() -> None:
    for material in bpy.data.materials:
        if is_in(material):
            _take_out(material)


def uninstall(but: str = "") -> None:
    """Take previews out of all materials, and remove the data of all but one."""
    take_out_of_all()
    blocks = [*_marked(bpy.data.node_groups), *_marked(bpy.data.images)]
    if obsolete := [one for one in blocks if one[_MARK] != but]:
        bpy.data.batch_remove(obsolete)


def is_in(material: Any) -> bool:
    return bool(material.node_tree) and not material.library and _NODE in material.node_tree.nodes


def _aim_at(group: Any, mask: bpy.types.Image | None) -> None:
    for tree in {group, *(node.node_tree for node in group.nodes if node.type == "GROUP")}:
        if (node := tree.nodes.get(_MASK_NODE)) and node.image != mask:
            node.image = mask


def put_in(canvas: Canvas, group: Any, mask: bpy.types.Image | None, sliders: Sliders) -> None:
    """Show a preview in place of the canvas's images, or bring the one on show up to date."""
    material = canvas.id_data
    tree = material.node_tree
    _aim_at(group, mask)
    if not is_in(material):
        graph, color = Graph(tree), map_node(material, "color")
        links = color.inputs[0].links if color else ()
        uv = (
            links[0].from_socket
            if links
            else graph.add("ShaderNodeUVMap", name=_UV_NODE).outputs[0]
        )
        node = graph.add(
            "ShaderNodeGroup", uv, name=_NODE, node_tree=group, hide=True, select=False
        )
        node.location = -620, 120
        for output in canvas.outputs:
            if (image := map_node(material, output.name)) and image.image == output.image:
                move_links(image.outputs["Color"], node.outputs[output.name])
    for socket, value in zip(tree.nodes[_NODE].inputs[1:], sliders, strict=True):
        if abs(socket.default_value - value) > 1e-6:
            socket.default_value = value


def _take_out(material: Any) -> None:
    tree = material.node_tree
    node = tree.nodes[_NODE]
    for output in node.outputs:
        if image := map_node(material, output.name):
            move_links(output, image.outputs["Color"])
    if node.node_tree:
        _aim_at(node.node_tree, None)  # It would otherwise count as a user of the mask.
    for one in filter(None, (node, tree.nodes.get(_UV_NODE))):
        tree.nodes.remove(one)
