"""Baking a material's maps with Cycles, on copies of its objects in a scene of their own."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np

from ..core.base.arrays import Array, Maps, Size
from ..core.base.color import to_srgb
from ..core.base.errors import CoocError
from ..core.base.filters import push_pull_fill
from ..core.mesh.udim import tile_corner
from ..support.compat import enable_nodes
from ..support.images import read_buffer, set_color_space, write_buffer
from ..support.ui import blender_said
from .shader_trees import (
    INPUTS,
    copy_input,
    make_principled,
    outer_input,
    output_of,
    replace_node,
    shaders_in,
    surfaces_of,
)
from .stand_ins import new_passing_scene
from .uv_channels import read_uvs

_SAMPLES = 4
"""More than one, so that a texture that repeats many times does not alias."""
_PASSES = (("color",), ("roughness", "metallic"), ("normal",), ("height",), ("ao",))
"""The maps that are baked together."""
_WEIGHT = 2
"""Beside two grey maps, this channel bakes a 1. What is transparent or added up changes that."""


@contextmanager
def passing_data() -> Iterator[None]:
    """Remove the data-blocks that are made meanwhile."""
    kinds = ("scenes", "objects", "meshes", "materials", "node_groups", "images")
    before = {one for kind in kinds for one in getattr(bpy.data, kind)}
    try:
        yield
    finally:
        bpy.data.batch_remove({one for kind in kinds for one in getattr(bpy.data, kind)} - before)


def _aim(material: Any, image: bpy.types.Image) -> None:
    nodes = material.node_tree.nodes
    for node in nodes:
        node.select = False
    nodes.active = target = nodes.new("ShaderNodeTexImage")
    target.image, target.select = image, True


def _leave_out(shader: Any) -> None:
    """Take a shader that has no maps out of its mixes, so that the others count in full."""
    for link in list(shader.outputs[0].links):
        mix = link.to_node
        if mix.type == "MIX_SHADER":
            for unwanted in list(mix.inputs[0].links):
                mix.id_data.links.remove(unwanted)
            mix.inputs[0].default_value = float(link.to_socket == mix.inputs[1])
        mix.id_data.links.remove(link)


def _showing(original: Any, names: Sequence[str]) -> Any:
    """A copy of a material that gives off the maps `names` as light, or has only its normal."""
    material = original.copy()
    make_principled(material)
    tree, output = material.node_tree, output_of(material.node_tree)
    outer = outer_input(material, names[0]) if names[0] not in INPUTS else None
    for link in [*output.inputs["Displacement"].links, *output.inputs["Volume"].links]:
        tree.links.remove(link)
    if outer:
        light = tree.nodes.new("ShaderNodeEmission")
        copy_input(outer, light.inputs[0])
        tree.links.new(light.outputs[0], output.inputs["Surface"])
        return material
    surfaces = dict(surfaces_of(material))
    for shader in dict(shaders_in(output.inputs["Surface"])).keys() - surfaces.keys():
        _leave_out(shader)
    for shader in surfaces:
        nodes, links = shader.id_data.nodes, shader.id_data.links
        if names == ("normal",):
            plain = nodes.new("ShaderNodeBsdfDiffuse")
            copy_input(shader.inputs["Normal"], plain.inputs["Normal"])
        elif names == ("color",):
            plain = nodes.new("ShaderNodeEmission")
            copy_input(shader.inputs["Base Color"], plain.inputs[0])
        else:
            plain, both = nodes.new("ShaderNodeEmission"), nodes.new("ShaderNodeCombineXYZ")
            for name, socket in zip(names, both.inputs, strict=False):
                copy_input(shader.inputs[INPUTS[name]], socket)
            both.inputs[_WEIGHT].default_value = 1
            links.new(both.outputs[0], plain.inputs[0])
        replace_node(shader, plain)
    return material


def _stand_in(scene: Any, target: Any, uv_map: str, tile: int | None) -> Any:
    """A copy of an object whose active UV map is `uv_map`, with `tile` in the unit square."""
    if target.mode == "EDIT":
        target.update_from_editmode()
    copy = target.copy()
    copy.data = target.data.copy()
    copy.hide_render = copy.hide_viewport = copy.hide_select = False
    scene.collection.objects.link(copy)
    layers = copy.data.uv_layers
    if tile and (corner := tile_corner(tile)):
        uvs = read_uvs(layers[uv_map]) - np.array([corner.real, corner.imag], np.float32)
        if not (shifted := layers.new(do_init=False)):
            raise CoocError(f"'{target.name}' has as many UV maps as Blender allows: remove one.")
        shifted.uv.foreach_set("vector", uvs.ravel())
        uv_map = shifted.name
    layers.active = layers[uv_map]
    return copy


def _bake(scene: Any, copies: list[Any], kind: str, image: bpy.types.Image) -> Array:
    """One pass (h, w, 3), in which the space between the UV islands is filled in."""
    width, height = image.size
    write_buffer(image, np.zeros((height, width, 4), np.float32))
    layer = scene.view_layers[0]
    layer.update()
    for copy in copies:
        chosen = {"object": copy, "active_object": copy, "selected_objects": [copy]}
        with bpy.context.temp_override(scene=scene, view_layer=layer, **chosen):
            layer.objects.active = copy
            bpy.ops.object.bake(type=kind, margin=0, use_clear=False)  # type: ignore[arg-type]
    rgba = read_buffer(image)[::-1]
    return push_pull_fill(np.nan_to_num(rgba[..., :3]), rgba[..., 3] > 0.5)


def bake_maps(
    material: Any,
    assigned: Any,
    users: dict[Any, str],
    names: Sequence[str],
    size: Size,
    tile: int | None,
) -> Maps:
    """Bake the maps `names`, as float32 (h, w, c). `users` has each object with its UV map.

    The faces are those that have the material `assigned`. A height may leave the range of 0 to 1.
    """
    maps: Maps = {}
    with passing_data():
        scene = new_passing_scene(".Cooc Baking", bpy.context.scene.frame_current)
        try:
            scene.render.engine = "CYCLES"
        except TypeError:
            raise CoocError(
                f"'{material.name}' must be baked: switch Cycles on under Preferences, Add-ons."
            ) from None
        scene.cycles.samples, scene.cycles.use_denoising = _SAMPLES, False
        image = bpy.data.images.new(".Cooc Baking", *size, alpha=True, float_buffer=True)
        set_color_space(image, data=True)
        enable_nodes(others := bpy.data.materials.new(".Cooc Baking"))
        _aim(others, bpy.data.images.new(".Cooc Baking", 1, 1))
        copies = [_stand_in(scene, one, uv_map, tile) for one, uv_map in users.items()]
        ours = [[slot.material == assigned for slot in one.material_slots] for one in copies]
        for some in (one for one in _PASSES if set(one) & set(names)):
            _aim(shown := _showing(material, some), image)
            for copy, flags in zip(copies, ours, strict=True):
                for slot, is_ours in zip(copy.material_slots, flags, strict=True):
                    slot.material = shown if is_ours else others
            try:
                baked = _bake(scene, copies, "NORMAL" if some == ("normal",) else "EMIT", image)
            except RuntimeError as error:
                raise CoocError(
                    f"Cycles cannot bake '{material.name}': {blender_said(error)}. Mend that, or "
                    "replace the material with New Canvas."
                ) from error
            maps |= _as_maps(some, baked)
    return {name: maps[name] for name in names}


def _as_maps(names: tuple[str, ...], baked: Array) -> Maps:
    if names == ("color",):
        return {"color": to_srgb(baked)}
    if names == ("normal",):
        return {"normal": baked}
    weight = np.maximum(baked[..., _WEIGHT, None], 1e-6) if len(names) > 1 else 1
    return {name: baked[..., index, None] / weight for index, name in enumerate(names)}
