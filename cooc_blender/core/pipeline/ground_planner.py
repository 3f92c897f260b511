"""Planning the ground: the base's picture with the Blend layers in it, and the crisp cuts."""

import numpy as np

from ..base.arrays import Array
from ..crisp.layers import crisp_coat, fringe_cut, layer_cut
from ..layout.cells import Cells
from ..layout.samples import mean_relief, measured
from ..layout.sources import SourceLayouts
from ..layout.stacking import Coat, LayerBlender, blend_guides, blend_pictures
from ..layout.texture import Layer, Texture
from ..mesh.fields import shape_mask
from ..mesh.frozen_mask import FrozenMask, freeze
from ..mesh.masks import MeshMask, with_paint
from ..stack.picture import Picture
from ..stack.stack import Overlay
from .masking import subject_of

_TILING_CELLS = 2
"""The width in cells of the border of a kept photo that is resynthesised, so that it tiles."""


def is_cut(texture: Texture, layer: Layer) -> bool:
    """Whether a layer has a crisp cut. In an edition with Grow layers it grows instead."""
    return bool(layer.crispness) and not texture.rules.grows


class GroundPlanner:
    """Blends the layouts of `sources` by the layers' masks, and keeps them for the next stroke."""

    def __init__(self, sources: SourceLayouts) -> None:
        self._sources = sources
        self._pictures, self._guides = LayerBlender(blend_pictures), LayerBlender(blend_guides)

    def pictures(
        self, texture: Texture, layers: list[Layer], cells: Cells
    ) -> tuple[Picture, tuple[Overlay, ...]]:
        """The picture of the base with the soft `layers` blended in, and the cuts of the others."""
        model, sources, coats, crisp = self._sources.model, self._sources, [], []
        for layer in layers:
            layout = sources.layout(layer.swatch, cells)
            if is_cut(texture, layer):
                mask = self._frozen(layer, texture)
                coverage = self._coverage(cells, mask, True)
                coats.append(crisp_coat(layer, layout, coverage))
                crisp.append((layer, mask, coverage))
            else:
                weight = self.weight(texture, layer, cells)
                coats.append(Coat(layout, weight, weight))
        ground = sources.photo(cells) if texture.keep_photo else sources.layout(texture.base, cells)
        layouts = self._pictures.blend(ground, coats)
        guides: list[Array] | list[None] = [None] * len(layouts)
        if model.detail == "photo":
            shapes = [
                coat._replace(
                    layout=sources.guide(layer.swatch, cells),
                    below=coat.below * (not layer.animated),
                )
                for layer, coat in zip(layers, coats, strict=True)
            ]
            guides = self._guides.blend(sources.guide(texture.base, cells), shapes)
        kept = _kept_cells(texture, layers, cells, coats) if texture.keep_photo else None
        relief = measured(model, mean_relief, texture.base) if crisp else 0.0
        sourcing = None if texture.keep_photo else sources.sourcing(texture.base, cells)
        return Picture(model, layouts[0], guides[0], kept, relief, sourcing), tuple(
            layer_cut(layer, Picture(model, layout, guide), texture, mask, coverage)
            for (layer, mask, coverage), layout, guide in zip(
                crisp, layouts[1:], guides[1:], strict=True
            )
        )

    def over_plate(
        self, texture: Texture, layers: list[Layer], cells: Cells | None
    ) -> tuple[Overlay, ...]:
        """The picture of a surface's Blend layers, which is made only where they are painted."""
        if not (layers and cells):
            return ()
        weights = [self.weight(texture, layer, cells) for layer in layers]
        return (fringe_cut(self.pictures(texture, layers, cells)[0], np.sum(weights, axis=0)),)

    def weight(self, texture: Texture, layer: Layer, cells: Cells) -> Array:
        """A soft layer's share of each cell."""
        coverage = self._coverage(cells, self._frozen(layer, texture), False)
        return (np.float32(layer.opacity) * coverage).astype(np.float32)

    def _frozen(self, layer: Layer, texture: Texture) -> FrozenMask | None:
        mask, keep = layer.mask, self._sources.keep
        if not isinstance(mask, MeshMask):
            return None if mask is None else freeze(mask)
        subject = subject_of(texture, mask)
        key = subject.mesh, *((subject.key(a), a.threshold, a.operation) for a in mask.chain)
        shape = keep(key, lambda: FrozenMask(shape_mask(subject, mask)))
        if mask.paint is None:
            return shape
        paint = freeze(mask.paint)
        return keep((shape, paint), lambda: with_paint(shape, paint))

    def _coverage(self, cells: Cells, mask: FrozenMask | None, crisp: bool) -> Array:
        if mask is None:
            return np.ones(cells.shape, np.float32)
        return self._sources.keep(
            (cells, mask, crisp), lambda: cells.coverage(mask.coarse if crisp else mask.exact)
        )


def _kept_cells(texture: Texture, layers: list[Layer], cells: Cells, coats: list[Coat]) -> Array:
    """The cells in which a kept photo's own pixels stay."""
    kept = np.ones(cells.shape, bool)
    for layer, coat in zip(layers, coats, strict=True):
        weight = coat.weight * np.float32(1 - layer.crispness * is_cut(texture, layer))
        # Weights lie at the cells' corners, so a cell is judged by two opposite ones.
        corners = np.pad(weight, (0, 1), "wrap" if texture.tile else "edge")
        kept &= weight + corners[1:, 1:] < 0.25
    if texture.tile:
        for edges in (kept, kept.T):
            edges[:_TILING_CELLS] = edges[-_TILING_CELLS:] = False
    return kept
