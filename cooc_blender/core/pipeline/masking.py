"""What a texture's masks from the mesh are made from: its mesh, its own maps and other layers."""

from collections.abc import Callable, Generator
from dataclasses import replace

import numpy as np

from ..base.arrays import Box
from ..base.cache import Cache
from ..base.color import quantize
from ..base.parallel import thread_count
from ..layout.aging import aged
from ..layout.texture import Layer, Texture
from ..mesh.fields import Subject, prepare_fields
from ..mesh.frozen_mask import BLANK, FrozenMask
from ..mesh.masks import MeshMask, check_mesh_mask
from ..mesh.udim import Mask
from ..render.flat import TILE
from ..render.render import Renderer
from ..stack.stack import Stack

_KEPT_COVERS = 4


def subject_of(texture: Texture, mask: MeshMask) -> Subject:
    """What a mask of the texture is made for. Raises `CoocError` if it cannot be made."""
    mesh, own, rules = check_mesh_mask(mask, texture.mesh), texture.own, texture.rules
    subject = Subject(mesh, texture.pixels, int(texture.seed), rules.even_wear)
    if not (own and rules.even_wear):
        return subject
    normal, roughness, metallic = (
        own.whole(name, mesh.tiles) if name in own.names else None
        for name in ("normal", "roughness", "metallic")
    )
    return subject._replace(
        normal=normal, roughness=roughness, metallic=metallic, maps_id=own.digest
    )


def prepare_masks(texture: Texture) -> None:
    """Make the fields that need nothing but the mesh and its own maps. The mesh keeps them."""
    masks = [layer.mask for layer in texture.layers if isinstance(layer.mask, MeshMask)]
    if not masks:
        return
    for mask in masks[1:]:
        check_mesh_mask(mask, texture.mesh)
    each = (one for mask in masks for one in mask.chain)
    ready = (one for one in each if not (one.runs_from("paint") or one.runs_from("chips")))
    prepare_fields(subject_of(texture, masks[0]), ready)


def _cover_steps(stack: Stack) -> Generator[None, None, FrozenMask]:
    """What the top layer of a stack covers. The films that this makes are kept for the picture."""
    renderer, whole = Renderer(stack, keep=True), np.zeros(stack.box[:1:-1], np.uint8)
    boxes: list[Box] = [box for image in stack.images.values() for box in image.split(TILE)]
    yield from (None for _ in renderer.prepare_plates(boxes))
    for start in range(0, len(boxes), thread_count()):
        some = boxes[start : start + thread_count()]
        for box, cover in zip(some, renderer.top_covers(some), strict=True):
            whole[box.slices] = quantize(cover)
        yield
    return FrozenMask({n: whole[box.slices] for n, box in stack.images.items() if n} or whole)


def _with_origin(layer: Layer, origin: str, image: Mask | FrozenMask) -> Layer:
    """Give an image to those of a layer's streaks that run from `origin`."""
    assert isinstance(layer.mask, MeshMask)
    first, *then = (
        replace(one, image=image) if one.runs_from(origin) else one for one in layer.mask.chain
    )
    return replace(layer, mask=replace(first, then=then))


def _awaits(layer: Layer, origin: str) -> bool:
    """Whether a layer has streaks from `origin` that have not yet been given their image."""
    return isinstance(layer.mask, MeshMask) and any(
        one.runs_from(origin) for one in layer.mask.chain
    )


def _last_covers(cache: Cache) -> dict[int, FrozenMask]:
    """By a layer's number, what the one below it covered when that was last worked out."""
    return cache.get("last covers", (), dict)


def with_last_chips(texture: Texture) -> Texture:
    """Let streaks run from where the chips last were. A texture without such is returned as it is.

    The result can be planned at once, and shown until the present chips are known.
    """
    if not (texture.mesh and any(_awaits(one, "chips") for one in texture.layers)):
        return texture
    covers = _last_covers(texture.mesh.cache)
    layers = [
        _with_origin(one, "chips", covers.get(n, BLANK)) if _awaits(one, "chips") else one
        for n, one in enumerate(texture.layers)
    ]
    return replace(texture, layers=layers)


def settling(texture: Texture, plan: Callable[[Texture], Stack]) -> Generator[None, None, Texture]:
    """Age a texture, and give all streaks the image that they run from.

    For streaks from chips, this finds what the layer below covers, and yields as it works. The mesh
    keeps the result. `plan` gives the stack of a texture, with its layers' masks.
    """
    texture, layers = aged(texture), list[Layer]()
    for layer in texture.layers:
        settled = layer
        if isinstance(mask := layer.mask, MeshMask) and _awaits(layer, "paint"):
            settled = _with_origin(settled, "paint", BLANK if mask.paint is None else mask.paint)
        if isinstance(mask, MeshMask) and _awaits(layer, "chips"):
            cache, cover = check_mesh_mask(mask, texture.mesh).cache, BLANK
            if layers:
                stack = plan(replace(texture, layers=layers[:], edition=texture.rules.number))
                cover = cache.find("cover", stack.fingerprint) or (yield from _cover_steps(stack))
                cache.put("cover", stack.fingerprint, cover, _KEPT_COVERS)
                _last_covers(cache)[len(layers)] = cover
            settled = _with_origin(settled, "chips", cover)
        layers.append(settled)
    return texture if layers == list(texture.layers) else replace(texture, layers=layers)
