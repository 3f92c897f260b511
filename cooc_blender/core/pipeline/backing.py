"""What a texture's pictures are made on, for the scale and the turn that each may have."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.lazy import lazy
from ..base.limits import MAX_SIDE, check_range
from ..base.maps import MAP_KINDS
from ..base.noise import SeedMix
from ..engines.effects import COLOR_FILTERS
from ..layout.cells import Cells, SquareCells
from ..layout.surface_cells import cells_of, surface_fields
from ..layout.texture import Texture
from ..mesh.surface import Surface, natural_density, surface_of
from ..model.model import Model
from ..sheet.steering import CONTROLS, Fields, steering_fields
from ..stack.appearance import AS_IT_IS, Appearance
from ..stack.picture import Paper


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
    """The surface or the square of a texture, such that what is made on it has an `appearance`."""

    model: Model
    texture: Texture
    appearance: Appearance = AS_IT_IS

    @lazy
    def surface(self) -> Surface | None:
        """The mesh as it is prepared, which may take seconds the first time."""
        texture, (scale, turn) = self.texture, (self.appearance.scale, self.appearance.turn % 360)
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
        most = 1 + sum(one.moves for one in texture.appearances)
        return surface_of(
            texture.mesh, texture.pixels, density, (angle + turn) % 360.0, smooth, most
        )

    @lazy
    def cells(self) -> Cells:
        """The cells of a layout. For a mesh they need its atlas, which takes time."""
        if self.surface:
            return cells_of(self.surface)
        scale = max(self.appearance.scale, max(self.texture.sheet_size) / MAX_SIDE)
        width, height = (max(round(side / scale), 1) for side in self.texture.sheet_size)
        return SquareCells((width, height), self.texture.tile)

    @lazy
    def fields(self) -> Fields:
        """The steering. On a square it includes the turn."""
        texture, turn = self.texture, np.radians(self.appearance.turn % 360)
        if self.surface:
            return surface_fields(self.surface, texture.steering)
        fields = steering_fields(texture.steering, texture.sheet_size, texture.tile)
        if turn:
            angle = fields.get("angle", np.array([[[1, 0]]], np.float32)).view(np.complex64)
            fields["angle"] = (angle * np.complex64(np.exp(1j * turn))).view(np.float32)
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
            texture.photo_shapes, texture.rules,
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
