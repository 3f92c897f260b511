"""Age: one number that winds all of a texture's layers back to nothing, or further on."""

from dataclasses import replace

from ..mesh.masks import MeshMask
from .texture import Layer, Texture

_LATE_PACE = 0.5
"""Wear spreads faster the more there is of it, so beyond an age of 1 it is slowed by this."""


def _aged_mask(mask: MeshMask, age: float) -> MeshMask:
    """A mask takes as much as if it were applied so many times. Inverted, that is less amount."""
    times = min(age, 1 + (age - 1) * _LATE_PACE)
    amount = mask.amount**times if mask.invert else 1 - (1 - mask.amount) ** times
    return replace(mask, amount=amount)


def at_age(opacity: float, mask: MeshMask | None, age: float) -> tuple[float, MeshMask | None]:
    """A layer's opacity and its masks from the mesh at an age, where 1 leaves them as they are.

    The masks shrink and spread, but for those that only keep the layer within bounds.
    """
    if mask is None or mask.takes_whole_parts:
        return min(opacity * age, 1), mask
    then = [_aged_mask(one, age) if one.operation == "add" else one for one in mask.then]
    return opacity * min(2 * age, 1), replace(_aged_mask(mask, age), then=then)


def _aged_layer(layer: Layer, age: float) -> Layer:
    opacity, mask = at_age(
        layer.opacity, layer.mask if isinstance(layer.mask, MeshMask) else None, age
    )
    return replace(layer, opacity=opacity, mask=mask or layer.mask)


def aged(texture: Texture) -> Texture:
    """The same texture with an age of 1, and layers that have been aged instead."""
    if texture.age == 1:
        return texture
    layers = [_aged_layer(one, float(texture.age)) for one in texture.layers]
    return replace(texture, layers=layers, age=1.0, edition=texture.rules.number)
