"""How each layer takes over, and which swatch it starts from."""

from ..exemplar.swatch import Swatch
from ..layout.texture import Layer, Texture
from ..model.model import Model
from ..stack.appearance import AS_IT_IS
from .wear import differ_in_color, find_wear


def is_native(model: Model, texture: Texture, layer: Layer) -> bool:
    """Whether a layer has the same source as the base of a texture that `model` makes."""
    return texture.has_base and (layer.model is None or layer.model.id == model.id)


def clean_of(model: Model, texture: Texture, layer: Layer) -> Swatch | None:
    """The swatch that a layer starts from, or None for the whole photo.

    A layer that has no clean swatch gets its own, and so has nothing to see through.
    """
    if not layer.see_through:
        return layer.swatch
    if layer.clean or is_native(model, texture, layer):
        return layer.clean or (texture.base if isinstance(texture.base, Swatch) else None)
    source = layer.model or model
    found = find_wear(source).clean
    return found if differ_in_color(source, found, layer.swatch) else layer.swatch


def layer_mode(model: Model, texture: Texture, layer: Layer) -> str:
    """A layer's mode, with "auto" settled. Where an edition has "grow", that replaces the cut."""
    if layer.mode != "auto" or not texture.rules.grows:
        return "blend" if layer.mode == "auto" else layer.mode
    if layer.crispness or not (layer.see_through and is_native(model, texture, layer)):
        return "grow"
    return (
        "grow" if differ_in_color(model, clean_of(model, texture, layer), layer.swatch) else "blend"
    )


def is_in_ground(model: Model, texture: Texture, layer: Layer) -> bool:
    """Whether a layer is blended into the base's own layout. Any other becomes a growth."""
    if layer_mode(model, texture, layer) != "blend" or not is_native(model, texture, layer):
        return False
    return layer.appearance == AS_IT_IS
