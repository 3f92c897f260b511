"""The node group that plays a live morph. It has only Blender's own nodes and packed images."""

from collections.abc import Generator, Sequence
from typing import Any

import bpy
import numpy as np

from ..core.base.arrays import Array
from ..core.base.limits import MAX_SIDE
from ..core.formats.image_files.png import png_bytes
from ..core.formats.packing import maps_in
from ..core.playback.playback import GAMMA, Playback, ramp
from ..support.node_math import Graph, Number, new_group, unit_normal
from ..support.tiles import packed_file

OWN_PROGRESS = "cooc_progress"
"""A property of an object, or an attribute of an instance, that is added to Progress."""
_COLOR = "cooc_color"
_MOST_IMAGES, _XY = 14, np.array([1, 1, 0], np.uint8)

Pages = dict[str, list[tuple[bytes, int]]]
"""For each role, its PNG files, and how many images lie below one another in each."""


def _images_by_role(playback: Playback) -> dict[str, Sequence[Array]]:
    """A map that never changes is kept once, and a normal's z is left out."""
    roles: dict[str, Sequence[Array]] = {"timing": playback.timings}
    for role, first in playback.stages[0].items():
        images = [stage[role] for stage in playback.stages]
        images = images[:1] if all(np.array_equal(first, one) for one in images) else images
        roles[role] = [one * _XY for one in images] if role == "normal" else images
    return roles


def page_steps(playback: Playback, repeats: bool) -> Generator[float, None, Pages]:
    """Encode a playback's images.

    EEVEE allows a material only a few, so they are stacked. But a stack shows a hairline there
    where the texture `repeats`, so those of such a texture stay apart if they are not too many.
    """
    roles, pages = _images_by_role(playback), Pages()
    apart = repeats and sum(map(len, roles.values())) <= _MOST_IMAGES
    most = 1 if apart else MAX_SIDE // playback.size[1]
    for role, images in roles.items():
        for first in range(0, len(images), most):
            some = images[first : first + most]
            pages.setdefault(role, []).append((png_bytes(np.vstack(some)), len(some)))
            yield 1.0
    return pages


def _lookups(graph: Graph, uv: Any, playback: Playback, pages: Pages) -> dict[str, list[Any]]:
    """The colour of each image at `uv`, by role."""
    u, v, _ = graph.parts(uv)
    (across, up), edge = playback.squares, 0.5 / playback.size[1]
    u, v = (u - playback.corner.real) / across, (v - playback.corner.imag) / up
    within, found = graph.math("FRACT", v).clip(edge, 1 - edge), dict[str, list[Any]]()
    for role, files in pages.items():
        for file, count in files:
            image = packed_file(f".Cooc Morph {role}", file, data=role != "color")
            image[_COLOR] = role == "color"
            for number in reversed(range(count)):
                at = graph.vector(u, (within + number) / count if count > 1 else v)
                node = graph.add("ShaderNodeTexImage", at, image=image)
                found.setdefault(role, []).append(node.outputs[0])
    return found


def new_morph_group(name: str, playback: Playback, pages: Pages) -> Any:
    """A group with the inputs Vector and Progress, and an output for each map."""

    def build(graph: Graph, uv: Any, numbers: list[Number]) -> dict[str, Any]:
        def gamma(color: Any, power: float) -> Any:
            return graph.add("ShaderNodeGamma", color, power).outputs[0]

        own = graph.add(
            "ShaderNodeAttribute", attribute_type="INSTANCER", attribute_name=OWN_PROGRESS
        )
        progress = numbers[0] + Number(graph, own.outputs[2])
        images = _lookups(graph, uv, playback, pages)
        shares = [ramp(progress, graph.parts(one)) for one in images.pop("timing")]
        images["color"] = [gamma(one, 1 / GAMMA) for one in images["color"]]
        outputs: dict[str, Any] = {}
        for role, (first, *later) in images.items():
            value = first
            for stage, share in zip(later, shares, strict=False):
                gap = graph.vector_math("SUBTRACT", stage, value)
                value = graph.vector_math("MULTIPLY_ADD", gap, share, value)
            if role == "color":
                outputs[role] = gamma(value, GAMMA)
            elif role == "normal":
                outputs[role] = unit_normal(graph, *graph.parts(value)[:2])
            else:
                outputs |= zip(maps_in(role), graph.parts(value), strict=False)
        return {one: outputs[one] for one in playback.maps}

    group = new_group(name, ["Progress"], build)
    progress = group.interface.items_tree["Progress"]
    progress.min_value, progress.max_value, progress.subtype = 0, 1, "FACTOR"
    return group


def group_images(group: Any) -> dict[bpy.types.Image, bool]:
    """The images of such a group, each with whether it holds data and not colour."""
    nodes = group.nodes if group else ()
    images = (node.image for node in nodes if node.type == "TEX_IMAGE" and node.image)
    return {image: not image.get(_COLOR) for image in images}


def remove_if_unused(group: Any) -> None:
    if group and not (group.users or group.library):
        images = group_images(group)
        bpy.data.node_groups.remove(group)
        bpy.data.batch_remove([image for image in images if not image.users])
