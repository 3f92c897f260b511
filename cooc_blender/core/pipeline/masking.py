"""What a texture's masks from the mesh are made from: its mesh, its own maps and other layers."""

from collections.abc import Callable, Generator
from dataclasses import replace

import numpy as np

from ..base.arrays import Box
from ..base.cache import Cache
from ..base.color import quantize
from ..base.maps import layer_masks_of
from ..base.parallel import thread_count
from ..layout.aging import aged
from ..layout.texture import Layer, Texture
from ..mesh.fields import Subject, prepare_fields
from ..mesh.frozen_mask import FrozenMask
from ..mesh.masks import MeshMask, check_mesh_mask
from ..mesh.udim import Mask
from ..render.flat import TILE
from ..render.render import Renderer
from ..stack.stack import Stack

_KEPT_COVERS = 4
_NOTHING = FrozenMask(np.zeros((1, 1), np.uint8))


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
    subjects = [subject_of(texture, mask) for mask in masks]
    each = (one for mask in masks for one in mask.chain)
    if subjects:
        ready = (one for one in each if not (one.runs_from("paint") or one.runs_from("chips")))
        prepare_fields(subjects[0], ready)


def _cover_steps(stack: Stack) -> Generator[None, None, FrozenMask]:
    """What the top layer of a stack covers. The films that this makes are kept for the picture."""
    renderer, (*_, name) = Renderer(stack, keep=True), layer_masks_of(len(stack.layers))
    whole = np.zeros(stack.box[:1:-1], np.uint8)
    boxes: list[Box] = [box for image in stack.images.values() for box in image.split(TILE)]
    yield from (None for _ in renderer.prepare_plates(boxes))
    for start in range(0, len(boxes), thread_count()):
        some = boxes[start : start + thread_count()]
        for box, maps in zip(some, renderer.render_boxes(some), strict=True):
            whole[box.slices] = quantize(maps[name][..., 0])
        yield
    return FrozenMask({n: whole[box.slices] for n, box in stack.images.items() if n} or whole)


def _with_origin(layer: Layer, origin: str, image: Mask | FrozenMask) -> Layer:
    """Give an image to those of a layer's streaks that run from `origin`."""
    assert isinstance(layer.mask, MeshMask)
    first, *then = (
        replace(one, image=image) if one.runs_from(origin) else one for one in layer.mask.chain
    )
    return replace(layer, mask=replace(first, then=then))


def _has_streaks_from(layer: Layer, origin: str) -> bool:
    return isinstance(layer.mask, MeshMask) and any(
        one.runs_from(origin) for one in layer.mask.chain
    )


def _last_covers(cache: Cache) -> dict[int, FrozenMask]:
    """By a layer's number, what the one below it covered when that was last worked out."""
    return cache.get("last covers", (), dict)


def with_last_chips(texture: Texture) -> Texture:
    """The texture with streaks from where the chips last were. It is itself if it has no such.

    That can be planned at once, and shown while the chips as they are now are not yet known.
    """
    if not (texture.mesh and any(_has_streaks_from(one, "chips") for one in texture.layers)):
        return texture
    covers = _last_covers(texture.mesh.cache)
    layers = [
        _with_origin(one, "chips", covers.get(n, _NOTHING))
        if _has_streaks_from(one, "chips")
        else one
        for n, one in enumerate(texture.layers)
    ]
    return replace(texture, layers=layers)


def settling(texture: Texture, plan: Callable[[Texture], Stack]) -> Generator[None, None, Texture]:
    """Age a texture, and give all streaks the image that they run from.

    For chips that renders the layer below, yielding meanwhile, unless it has been done. `plan`
    gives the stack of a texture, with its layers' masks.
    """
    texture, layers = aged(texture), list[Layer]()
    for layer in texture.layers:
        settled = layer
        if isinstance(mask := layer.mask, MeshMask) and _has_streaks_from(layer, "paint"):
            settled = _with_origin(settled, "paint", _NOTHING if mask.paint is None else mask.paint)
        if isinstance(mask, MeshMask) and _has_streaks_from(layer, "chips"):
            cache, cover = check_mesh_mask(mask, texture.mesh).cache, _NOTHING
            if layers:
                stack = plan(replace(texture, layers=layers[:], edition=texture.rules.number))
                cover = cache.find("cover", stack.fingerprint) or (yield from _cover_steps(stack))
                cache.put("cover", stack.fingerprint, cover, _KEPT_COVERS)
                _last_covers(cache)[len(layers)] = cover
            settled = _with_origin(settled, "chips", cover)
        layers.append(settled)
    return texture if layers == list(texture.layers) else replace(texture, layers=layers)
