"""From the appearances of a texture's base and layers to the grades of its stack."""

from dataclasses import replace

import numpy as np

from ..base.maps import FORM_MAPS, channel_of, pack
from ..exemplar.swatch import Swatch, crop_box
from ..grow.modes import is_native
from ..grow.recipe import Recipe
from ..layout.texture import Layer, Texture
from ..model.model import Model
from ..stack.appearance import AS_IT_IS, Appearance, Grade, grade_of
from ..stack.matte import Matte, material_matte
from ..stack.stack import Dressing
from .backing import texture_maps


def _base_material(model: Model, texture: Texture) -> tuple[Matte | None, tuple[float, ...]]:
    """The matte of the base's main material, and the means of that."""
    if not texture.has_base and (own := texture.own):
        return own.cache.get("material", (), lambda: material_matte(own.sample, own.sample))
    exemplar = model.exemplar
    box = crop_box(exemplar, texture.base) if isinstance(texture.base, Swatch) else None

    def fit() -> tuple[Matte | None, tuple[float, ...]]:
        whole, crop = (
            pack({name: one[part] for name, one in exemplar.maps.items()})[exemplar.valid[part]].T
            for part in (np.s_[::4, ::4], box.slices if box else np.s_[::4, ::4])
        )
        return material_matte(crop, whole)

    return model.analysed("material", fit, box, most=64)


def _base_level(model: Model, texture: Texture) -> tuple[float, float]:
    """The base's mean height, and what it becomes: over an object's own height, a neutral 0.5."""
    if not (texture.has_base and "height" in model.maps):
        return 0.5, 0.5
    level = _base_material(model, texture)[1][channel_of("height", model.maps)]
    return level, 0.5 if texture.own and "height" in texture.own.names else level


def dressing_of(model: Model, texture: Texture) -> Dressing | None:
    """How the ground becomes the texture's maps, or None if it is those already."""
    maps, own, appearance = texture_maps(model, texture), texture.own, texture.appearance
    appearance = replace(appearance, scale=1.0, turn=0.0)
    if not own and maps == model.maps and appearance == AS_IT_IS:
        return None
    source = own.names if own and not texture.has_base else model.maps
    # What a swatch lacks, the object may have. Its own form is added at the end.
    lacking = set(own.names).difference(source, appearance.maps) if own else set()
    lacking.update(() if texture.has_base else FORM_MAPS)
    affects = [one for one in maps if appearance.may_change(one) and one not in lacking]
    appearance, levels = replace(appearance, affects=affects), _base_level(model, texture)
    plain = grade_of(
        Appearance(affects=affects, relief=appearance.relief), source, maps, (), levels
    )
    dressing = Dressing(maps, plain, own_relief=1.0 if texture.has_base else appearance.relief)
    if not appearance.maps:
        return dressing
    matte, means = _base_material(model, texture)
    return dressing._replace(
        material=grade_of(appearance, source, maps, means, levels), matte=matte
    )


def layer_grade(
    model: Model, texture: Texture, layer: Layer, recipe: Recipe
) -> tuple[Grade, tuple[str, ...]]:
    """A growth's grade, and the maps in which its border may be a step. A stain has no form."""
    maps, appearance = texture_maps(model, texture), layer.appearance
    spared = FORM_MAPS if recipe.staging.stains else ()
    affects = [
        one for one in (*maps, *FORM_MAPS) if appearance.may_change(one) and one not in spared
    ]
    level, wanted = _base_level(model, texture)
    levels = level if is_native(model, texture, layer) else recipe.level, wanted
    source = (layer.model or model).maps
    grade = grade_of(replace(appearance, affects=affects), source, maps, recipe.means, levels)
    return grade, tuple(one for one in ("normal", "height") if one in affects)
