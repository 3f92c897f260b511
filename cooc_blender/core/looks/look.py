"""`Look`, and what of a texture goes into one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..base.editions import LATEST
from ..base.errors import CoocError
from ..base.limits import AGES
from ..exemplar.swatch import Swatch
from ..grow.modes import clean_of, layer_mode
from ..layout.texture import Layer, Texture, check_texture
from ..mesh.frozen_mask import BLANK, FrozenMask, freeze
from ..mesh.masks import PORTABLE_MASKS, MeshMask
from ..mesh.udim import Mask, map_tiles, same_mask
from ..model.model import Model
from ..stack.appearance import AS_IT_IS, Appearance


@dataclass(frozen=True, eq=False, kw_only=True)
class Look:
    """Layers that need nothing of the object that they were made on. Each names its own model.

    `base` is a swatch of `model`, or None if the object's own material stays. `files` has the
    file of each bundled model that it uses, by the model's id.
    """

    name: str
    model: Model
    layers: tuple[Layer, ...]
    base: Swatch | None = None
    appearance: Appearance = AS_IT_IS
    age: float = 1.0
    about: str = ""
    files: Mapping[str, Path] = field(default_factory=dict)

    @property
    def models(self) -> list[Model]:
        """Its sources, each once, starting with `model`."""
        used = [self.model, *(layer.model or self.model for layer in self.layers)]
        return list({one.id: one for one in used}.values())

    def on(self, texture: Texture) -> Texture:
        """The texture with this look under its own layers, to be generated with `model`.

        A base or an appearance that the texture has stays. Its age multiplies the look's.
        """
        check_texture(texture)
        base = self.base if texture.base is None else texture.base
        if base is None and texture.over is None:
            raise CoocError(
                f"The look '{self.name}' ages a material that is there: give its maps, or a base.",
                "over",
            )
        return replace(
            texture,
            base=base,
            layers=[*self.layers, *texture.layers],
            appearance=self.appearance if texture.appearance == AS_IT_IS else texture.appearance,
            age=min(texture.age * self.age, AGES[1]),
            edition=max(texture.edition, LATEST),
        )


def _is_full(mask: Mask | FrozenMask) -> bool:
    values = freeze(mask).fine
    return same_mask(values, map_tiles(values, lambda one: np.full_like(one, 255)))


def _portable(mask: Mask | FrozenMask | MeshMask | None) -> FrozenMask | MeshMask | None:
    """A mask without its paint, and without the masks that belong to one object.

    If that leaves nothing to place the layer, it is `BLANK`, and waits for new paint.
    """
    if not isinstance(mask, MeshMask):
        return None if mask is None or _is_full(mask) else BLANK
    kept = [
        replace(one, image=None, paint=None, faces=None, then=())
        for one in mask.chain
        if one.source in PORTABLE_MASKS
    ]
    if not kept:
        return BLANK
    first, *then = kept
    if mask.source not in PORTABLE_MASKS and first.operation == "subtract":
        first = replace(first, invert=not first.invert)
    return replace(first, then=then)


def whole_photo(model: Model) -> Swatch:
    """The swatch that is all of a model's first photo."""
    width, height = model.exemplar.photos[0].size
    return Swatch(width / 2, height / 2, (width, height))


def look_of(model: Model, texture: Texture, name: str, with_base: bool = True) -> Look:
    """The look of a texture. If it has no base, it goes over an object's own material."""
    check_texture(texture)
    base: Swatch | None = None
    if with_base and texture.has_base:
        base = texture.base if isinstance(texture.base, Swatch) else whole_photo(model)
    if not (texture.layers or base):
        raise CoocError("There is nothing to save as a look: add a layer first.")
    texture, layers = replace(texture, edition=LATEST), []
    for layer in texture.layers:
        portable = replace(layer, mask=_portable(layer.mask), animated=False)
        if texture.has_base and base is None:  # Its mode and clean swatch came from the base.
            clean = clean_of(model, texture, layer) if layer.see_through else None
            portable = replace(portable, clean=clean, mode=layer_mode(model, texture, layer))
        layers.append(replace(portable, model=layer.model or model))
    keeps_appearance = base is not None or not texture.has_base
    return Look(
        name=name,
        model=model if base else layers[0].model or model,
        layers=tuple(layers),
        base=base,
        appearance=texture.appearance if keeps_appearance else AS_IT_IS,
        age=float(texture.age),
    )
