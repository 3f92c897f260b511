"""The layouts of a texture's swatches, which are kept from one plan to the next."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ..base.arrays import Array
from ..base.editions import FIRST_EDITION, Edition
from ..base.noise import SeedMix, mix_seeds
from ..exemplar.swatch import Swatch
from ..model.model import Model
from ..sheet.sourcing import Sourcing
from ..stack.picture import Picture
from .cells import Cells
from .layout import exemplar_layout, guide_layout, image_layout, swatch_layout, whole_layout
from .samples import Source
from .strips import courses_of

T = TypeVar("T")

_UNEVEN_STREAM, _UNEVENNESS = -4, 0.35


class SourceLayouts:
    """Makes layouts, and keeps those that the last plan has used."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._kept: dict[object, Any] = {}
        self._used: dict[object, Any] = {}
        self.begin(FIRST_EDITION, mix_seeds(0, 0), 0, 1.0)

    def begin(self, rules: Edition, seeds: SeedMix, guide_seed: int, variation: float) -> None:
        """Begin a plan with these settings."""
        self._kept, self._used = self._used, {}
        self.rules = rules
        self.seeds = seeds
        self.guide_seed = guide_seed
        self.variation = variation

    def keep(self, key: object, compute: Callable[[], T]) -> T:
        """Whatever was computed for `key` in this plan or the last, or else a new value."""
        if key not in self._used:
            self._used[key] = self._kept[key] if key in self._kept else compute()
        return self._used[key]

    def photo(self, cells: Cells) -> Array:
        """The layout of a base that keeps the photo."""
        key = "kept", cells, self.seeds
        return self.keep(key, lambda: exemplar_layout(self.model, cells, self.seeds))

    def sourcing(self, source: Source, cells: Cells) -> Sourcing | None:
        """How the patch search is to draw on the photo for a source, from edition 3."""
        model, seed = self.model, self.guide_seed
        if not self.rules.full_size:
            return None
        if isinstance(source, np.ndarray):
            return Sourcing(whole=True)
        key = "courses", repr(source), cells, seed
        return Sourcing(
            source is None, self.keep(key, lambda: courses_of(model, source, cells, seed))
        )

    def layout(self, source: Source, cells: Cells, seeds: SeedMix | None = None) -> Array:
        model, seeds, variation = self.model, seeds or self.seeds, self.variation
        sourcing = self.sourcing(source, cells)
        if source is None:
            return self.keep(
                ("whole", cells, seeds, sourcing, variation),
                lambda: whole_layout(model, cells, seeds, sourcing, variation),
            )
        if isinstance(source, Swatch):
            widely = self.rules.vary_patches and model.detail is None
            return self.keep(
                (repr(source), cells, seeds, variation, widely, sourcing),
                lambda: swatch_layout(
                    model, source, cells, seeds, variation, widely=widely, sourcing=sourcing
                ),
            )
        size = cells.surface.size if cells.surface else cells.size
        return cells.from_image(image_layout(model, source, size))

    def guide(self, source: Source, cells: Cells) -> Array:
        """The layout from which photo detail takes its shapes.

        Edits, variation and seed travel are left out, so that cracks stay where they are while
        those change.
        """
        seeds = mix_seeds(self.guide_seed, 0)
        sourcing = self.sourcing(source, cells)
        if source is None:
            key = "guide", "whole", cells, seeds, sourcing
            return self.keep(key, lambda: whole_layout(self.model, cells, seeds, sourcing))
        if not isinstance(source, Swatch):
            return self.layout(source, cells, seeds)
        crop = Swatch(source.x, source.y, source.size, source.photo)
        key = "guide", repr(crop), cells, seeds, sourcing
        return self.keep(key, lambda: guide_layout(self.model, crop, cells, seeds, sourcing))

    def between(self, first: Source, second: Source, share: float, cells: Cells) -> Picture:
        """The picture whose matrices lie about a `share` of the way from one source to another."""

        shares: Array | None = None
        if share not in (0, 1):
            # One matrix everywhere would have the search take the same few patches in rows.
            noise = cells.smooth_noise(mix_seeds(self.guide_seed, 0), _UNEVEN_STREAM)[..., None]
            spread = _UNEVENNESS * min(share, 1 - share)
            shares = (share + (noise - noise.mean()) * np.float32(spread)).clip(0, 1)

        def blend(layout_of: Callable[[Source, Cells], Array]) -> Array:
            if shares is None:
                return layout_of(second if share else first, cells)
            start = layout_of(first, cells)
            return start + shares * (layout_of(second, cells) - start)

        guide = blend(self.guide) if self.model.detail == "photo" else None
        sourcing = self.sourcing(second if share > 0.5 else first, cells)
        return Picture(self.model, blend(self.layout), guide, sourcing=sourcing)
