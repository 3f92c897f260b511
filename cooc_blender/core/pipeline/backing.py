"""What a texture's pictures are made on, for the scale and the turn that each may have."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..base.lazy import lazy
from ..base.limits import MAX_SIDE, ZOOMS, check_range
from ..base.maps import MAP_KINDS
from ..base.noise import SeedMix
from ..engines.effects import COLOR_FILTERS
from ..layout.cells import Cells, SquareCells
from ..layout.surface_cells import cells_of, surface_fields
from ..layout.texture import Texture
from ..mesh.surface import Surface, natural_density, surface_of
from ..model.model import Model
from ..sheet.steering import CONTROLS, Fields, even_step, steering_fields, turned
from ..stack.appearance import AS_IT_IS, Appearance
from ..stack.picture import Paper

_MOST_ENLARGED = 1.2
"""A picture is enlarged by up to this factor before it is made at twice the size instead."""


def models_of(model: Model, texture: Texture) -> list[Model]:
    """The sources of a texture's base, if it has one, and of its layers."""
    return [model] * texture.has_base + [layer.model or model for layer in texture.layers]


def texture_maps(model: Model, texture: Texture) -> tuple[str, ...]:
    """The maps that a texture has: all that any of its sources has, or that are given a value."""
    names = {name for source in models_of(model, texture) for name in source.maps}
    names.update(texture.maps, texture.own.names if texture.own else ())
    names.update(name for one in texture.appearances for name in one.maps)
    return (
        model.maps if names == set(model.maps) else tuple(one for one in MAP_KINDS if one in names)
    )


@dataclass(frozen=True, eq=False)
class Backing:
    """A texture's square or surface, with the cells, steering and paper for pictures on it.

    It is sized and turned so that those show at the scale and the turn of `appearance`. Its unit is
    an exemplar's pixel: of a layer's `source`, or else of the `model`.
    """

    model: Model
    texture: Texture
    appearance: Appearance = AS_IT_IS
    source: Model | None = None

    @property
    def scale(self) -> float:
        """How many of a texture's pixels go across one of the exemplar's, at the photo's size."""
        return self.appearance.scale * (self.source or self.model).zoom

    @property
    def zoom(self) -> int:
        """The zoom of its pictures: the least that is as fine as the texels, up to the photo's."""
        texture, scale, most = self.texture, self.scale, (self.source or self.model).zoom
        if most == 1:
            return 1
        if texture.mesh and texture.density:
            scale *= natural_density(texture.mesh, texture.pixels) / texture.density
        elif not texture.mesh:
            scale *= texture.pixels[0] / texture.sheet_size[0]
        return next(zoom for zoom in ZOOMS if zoom * _MOST_ENLARGED >= scale or zoom == most)

    @lazy
    def surface(self) -> Surface | None:
        """The mesh as it is prepared, which may take seconds the first time."""
        texture, (scale, turn) = self.texture, (self.scale, self.appearance.turn % 360)
        if texture.mesh is None:
            return None
        # If an engine cannot turn the texture, the charts are turned for it.
        angle, density = texture.steering.angle, texture.density
        steerable = all(one.engine.capabilities.scales for one in models_of(self.model, texture))
        if (steerable and not turn) or not isinstance(angle, int | float):
            angle = 0
        check_range("angle", angle, *CONTROLS["angle"].limits)
        if scale != 1:
            density = (density or natural_density(texture.mesh, texture.pixels)) / scale
        smooth = texture.rules.as_rendered and "normal" in texture_maps(self.model, texture)
        most = 1 + len(texture.appearances)
        return surface_of(
            texture.mesh, texture.pixels, density, (angle + turn) % 360.0, smooth, most
        )

    @lazy
    def cells(self) -> Cells:
        """The cells of a layout. For a mesh they need its atlas, which takes time."""
        if self.surface:
            return cells_of(self.surface).steered(self.step)
        scale = max(self.scale, max(self.texture.sheet_size) / MAX_SIDE)
        rounded = math.ceil if self._is_cropped else round
        width, height = (max(rounded(side / scale), 1) for side in self.texture.sheet_size)
        return SquareCells((width, height), self.texture.tile, self.step)

    @property
    def step(self) -> complex | None:
        """The `even_step` of its steering. Only courses depend on that, so without runs it is 1."""
        matters = self.texture.rules.full_size and any(
            one.runs for one in models_of(self.model, self.texture)
        )
        return even_step(self.fields) if matters else 1

    @property
    def _is_cropped(self) -> bool:
        """Whether a square shows the photo pixel for pixel and need not tile, so any size fits."""
        texture = self.texture
        exact = self.scale == self.zoom > 1 and texture.sheet_size == texture.pixels
        return exact and not (texture.mesh or texture.tile)

    @lazy
    def fields(self) -> Fields:
        """The steering. On a square it includes the turn."""
        texture, turn = self.texture, np.radians(self.appearance.turn % 360)
        if self.surface:
            return surface_fields(self.surface, texture.steering)
        fields = steering_fields(texture.steering, texture.sheet_size, texture.tile)
        if turn:
            fields["angle"] = turned(fields, np.exp(1j * turn))
        return fields

    @property
    def colors(self) -> Fields:
        """The steering's filters that act on the finished colour, and so on no picture."""
        names = COLOR_FILTERS if self.texture.rules.grows else ()
        return {name: self.fields[name] for name in names if name in self.fields}

    def paper(self, seeds: SeedMix, with_cells: bool = True) -> Paper:
        """The paper. Without its cells, a surface's is empty."""
        texture = self.texture
        fields = {name: one for name, one in self.fields.items() if name not in self.colors}
        paper = Paper(
            (0, 0), seeds, False, fields, None, texture.irregularity, int(texture.seed),
            texture.photo_shapes, texture.rules, None, self.zoom,
            texture.pixels if self._is_cropped else None,
        )  # fmt: skip
        if self.surface and not with_cells:
            return paper
        atlas = self.surface.atlas if self.surface else None
        return replace(paper, size=self.cells.size, tile=bool(self.cells.tile), atlas=atlas)

    @property
    def is_even(self) -> bool:
        """Whether the pictures are steered alike all over."""
        fields = (one for name, one in self.fields.items() if name not in self.colors)
        return all(field.shape[:2] == (1, 1) for field in fields)
