"""The exemplar: the source photos and their maps, at the resolution that the model uses."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array, Box, Maps, Size
from ..base.cache import Cache
from ..base.lazy import lazy
from ..base.maps import pack, unpack
from .residual import Residual, enlarged_rows
from .statistics import CROP

DEFAULT_LONGEST_SIDE = 1024


@dataclass(frozen=True)
class Photo:
    """One source photo: its original `size`, and the `box` that it fills in the exemplar."""

    name: str
    size: Size
    box: Box

    @property
    def scale(self) -> float:
        """Exemplar pixels for each pixel of the photo."""
        return self.box.width / self.size[0]


@dataclass(frozen=True, eq=False)
class Exemplar:
    """One or more photos side by side in one image, with their aligned maps.

    `valid` (h, w) is false in the gaps between photos and where they are transparent. `estimated`
    names the maps that were guessed from the colour. The `residual`, if there is one, has the grain
    that was lost in reducing the photos.
    """

    maps: Maps
    valid: Array
    photos: tuple[Photo, ...]
    estimated: tuple[str, ...] = ()
    residual: Residual | None = None

    @property
    def zoom(self) -> int:
        """How many pixels of the photos at their full size go across one of its own."""
        return self.residual.zoom if self.residual else 1

    @property
    def side(self) -> int:
        """The side of a square that is as large as its first photo."""
        return round((self.photos[0].box.width * self.photos[0].box.height) ** 0.5)

    @property
    def feature_size(self) -> int:
        """The size of the largest things that stay whole, in pixels of the first photo."""
        return round(CROP / self.photos[0].scale / 8) * 8

    @property
    def full_size(self) -> Size:
        """Its size times its zoom, but for a single photo no more than that photo's own size."""
        width, height = (side * self.zoom for side in self.size)
        own = self.photos[0].size if len(self.photos) == 1 else (width, height)
        return min(width, own[0]), min(height, own[1])

    @property
    def color(self) -> Array:
        return self.maps["color"]

    @property
    def size(self) -> Size:
        return self.valid.shape[1], self.valid.shape[0]

    @lazy
    def analysis(self) -> Cache:
        """All that has been worked out from it. Every model of this exemplar shares that."""
        return Cache()

    @lazy
    def mean_color(self) -> Array:
        """The mean sRGB colour (3,) of the valid pixels."""
        return self.color[self.valid].mean(axis=0, dtype=np.float64).astype(np.float32)

    def middle(self, side: int) -> Box:
        """The middle of the first photo, at most `side` pixels wide and high."""
        x, y, whole_width, whole_height = self.photos[0].box
        width, height = min(whole_width, side), min(whole_height, side)
        return Box(x + (whole_width - width) // 2, y + (whole_height - height) // 2, width, height)

    def parts(self) -> Iterator["Exemplar"]:
        """Each photo as an exemplar of its own."""
        for photo in self.photos:
            maps = {name: image[photo.box.slices] for name, image in self.maps.items()}
            alone = replace(photo, box=photo.box._replace(x=0, y=0))
            yield Exemplar(maps, self.valid[photo.box.slices], (alone,), self.estimated)

    def full_images(self, photo: Photo) -> Maps:
        """The maps of one of its photos at their full size. The colour has an alpha channel."""
        box, residual = photo.box.enlarged(self.zoom), self.residual
        channels = pack(self.maps)[photo.box.slices]
        if residual:
            channels = enlarged_rows(channels, self.zoom, slice(0, box.height))
            channels += residual.at(self.zoom)[box.slices] * residual.units
        maps = unpack(channels, self.maps)
        opaque = self.valid[photo.box.slices].repeat(self.zoom, 0).repeat(self.zoom, 1)
        maps["color"] = np.dstack([maps["color"], opaque])
        return {name: one[: photo.size[1], : photo.size[0]] for name, one in maps.items()}

    def photo_at(self, x: float, y: float) -> tuple[float, float, int]:
        """Convert a point of the exemplar to (x, y, number) in the nearest photo.

        x and y are in that photo's original pixels, clamped to it. Numbers count from 1.
        """

        def distance(index: int) -> float:
            box = self.photos[index].box
            return max(box.x - x, x - box.x - box.width, box.y - y, y - box.y - box.height)

        index = min(range(len(self.photos)), key=distance)
        photo = self.photos[index]
        across = min(max((x - photo.box.x) / photo.scale, 0), photo.size[0])
        down = min(max((y - photo.box.y) / photo.scale, 0), photo.size[1])
        return across, down, index + 1
