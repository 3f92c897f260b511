"""The stops of a morph as they are planned: with shared settings, and as layers if they grow."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from ..base.errors import CoocError
from ..exemplar.swatch import Swatch
from ..grow.modes import clean_of, is_in_ground, is_native
from ..grow.wear import differ_in_color
from ..layout.aging import aged
from ..layout.texture import Layer, Texture
from ..mesh.masks import MeshMask
from ..model.model import Model
from .backing import texture_maps
from .morph import Morph

_SHARED = "size", "tile", "steering", "irregularity", "mesh", "density", "photo_shapes", "span"


def is_new(model: Model, morph: Morph) -> bool:
    """Whether a morph has edition 3, which its style, timing, model or stops may imply."""
    implied = morph.style != "auto" or model.edition >= 3 or not model.engine.capabilities.morphs
    implied |= isinstance(morph.timing, MeshMask) and morph.timing.is_new
    return implied or any(stop.rules.grows for stop in morph.stops)


def _same_base(first: Texture, second: Texture) -> bool:
    if isinstance(first.base, Swatch) and isinstance(second.base, Swatch):
        return first.base == second.base
    return first.base is second.base


def grows(model: Model, morph: Morph) -> bool:
    """Whether a morph's bases grow over one another, with its style "auto" settled."""
    first, *later = morph.stops
    if not is_new(model, morph) or all(_same_base(first, one) for one in later):
        return False
    if morph.style != "auto":
        return morph.style == "grow"
    from_own = first.own and any(one.base is None for one in morph.stops)
    if from_own or not model.engine.capabilities.morphs:
        return True
    bases = [stop.base for stop in morph.stops if isinstance(stop.base, Swatch)]
    if morph.overshoot or len(bases) < len(morph.stops):
        return False
    differ = (differ_in_color(model, *pair) for pair in pairwise(bases))
    return bool(morph.crispness) or (model.detail != "invented" and any(differ))


def _as_layers(stops: Sequence[Texture]) -> list[Texture]:
    """Give all stops one base, and turn the others into Grow layers under the stops' own.

    That base is the first stop's, unless another has no swatch, and so cannot be a layer.
    """
    unfit = [index for index, stop in enumerate(stops) if not isinstance(stop.base, Swatch)]
    if len(unfit) > 1:
        raise CoocError(
            "Only a swatch can grow: give all stops but one a swatch, or blend with a generator.",
            "style",
        )
    ground, layers = (*unfit, 0)[0], {}
    for index in sorted(range(len(stops)), key=lambda one: abs(one - ground))[1:]:
        worn, clean = stops[index].base, stops[index + (1 if index < ground else -1)].base
        assert isinstance(worn, Swatch)
        layers[index] = Layer(worn, mode="grow", clean=clean if isinstance(clean, Swatch) else None)

    def reached(stop: int) -> list[Layer]:
        low, high = sorted((stop, ground))
        return [replace(one, opacity=float(low <= index <= high)) for index, one in layers.items()]

    return [
        replace(stop, base=stops[ground].base, layers=[*reached(index), *stop.layers])
        for index, stop in enumerate(stops)
    ]


def planned_stops(model: Model, morph: Morph) -> list[Texture]:
    """The stops, with the settings that the first decides for all.

    Its base is also what their layers grow from, so that their chips stay as the base changes.
    """
    first = morph.stops[0]
    shared = {key: getattr(first, key) for key in (*_SHARED, "over", "appearance")}
    if not is_new(model, morph):
        return [replace(stop, **shared) for stop in morph.stops]
    shared["edition"] = max(3, *(stop.rules.number for stop in morph.stops))
    shared["maps"] = {name for stop in morph.stops for name in texture_maps(model, stop)}
    stops = [aged(replace(stop, **shared)) for stop in morph.stops]
    stops = _as_layers(stops) if grows(model, morph) else stops
    if len({stop.has_base for stop in stops}) > 1:
        raise CoocError("A swatch cannot blend into an object's own maps: let it grow.", "style")

    def settled(layer: Layer) -> Layer:
        native = is_native(model, stops[0], layer)
        return replace(layer, clean=clean_of(model, stops[0], layer)) if native else layer

    return [replace(stop, layers=[*map(settled, stop.layers)]) for stop in stops]


def share_ground(model: Model, stops: Sequence[Texture]) -> bool:
    """Whether planned stops differ only in layers that lie over the ground."""

    def blended(stop: Texture) -> list[object]:
        layers = (one for one in stop.layers if is_in_ground(model, stop, one))
        return [(one.swatch, id(one.mask), one.opacity) for one in layers]

    first = stops[0]
    return first.rules.grows and all(
        _same_base(first, one) and blended(first) == blended(one) for one in stops[1:]
    )
