"""The exemplar: the source photos and their maps, at the resolution that the model uses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array, Box, Maps, Size
from ..base.cache import Cache
from ..base.color import dequantize, needed_bits, quantize
from ..base.errors import CoocError
from ..base.filters import fit_size, resize
from ..base.lazy import lazy
from ..base.limits import MAX_EXEMPLAR_PIXELS, MAX_EXEMPLAR_SIDE, MAX_PHOTO_SIDE, check_range
from ..base.maps import MAP_KINDS
from .statistics import CELL, CROP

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
    names the maps that were guessed from the colour.
    """

    maps: Maps
    valid: Array
    photos: tuple[Photo, ...]
    estimated: tuple[str, ...] = ()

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


def check_proportions(kind: str, image: Array, photo: str, size: Size) -> None:
    """Refuse a map that would have to be stretched to fit a photo of `size`, unless it is flat."""
    mismatch = image.shape[1] / image.shape[0] * size[1] / size[0]
    if abs(mismatch - 1) > 0.02 and (image != image[0, 0]).any():
        raise CoocError(
            f"The {kind} map is {image.shape[1]} x {image.shape[0]} but {photo} is "
            f"{size[0]} x {size[1]}: use maps of the same proportions."
        )


def make_exemplar(name: str, images: Maps, longest: int = DEFAULT_LONGEST_SIDE) -> Exemplar:
    """Build the exemplar of one photo, scaled down to at most `longest` pixels on a side.

    All `images` are resized to the same size, and any alpha of the colour says which pixels are
    valid. Maps are quantised as the model file will store them, so a saved model behaves as it
    trained. A data map of more than 8 bits keeps 16.
    """
    check_range("largest size", longest, CROP, MAX_EXEMPLAR_SIDE, "max_size")
    color = images["color"]
    height, width = color.shape[:2]
    size = fit_size((width, height), longest)
    if min(size) < CROP:
        reduced = "" if size == (width, height) else f", {size[0]} x {size[1]} once reduced"
        raise CoocError(
            f"{name} is {width} x {height} pixels{reduced}: use at least {CROP} on each side."
        )
    opaque = color[..., 3] > 0.5 if color.shape[2] == 4 else np.ones((height, width), bool)
    valid = resize(opaque.astype(np.float32), size) > 0.9
    if not valid.any():
        raise CoocError(f"{name} is transparent all over: use a photo with something in it.")
    maps = {}
    for kind in MAP_KINDS:
        if kind not in images:
            continue
        image = images[kind][..., : MAP_KINDS[kind].channels]
        check_proportions(kind, image, name, (width, height))
        bits = 8 if kind == "color" else max(MAP_KINDS[kind].bits, needed_bits(image))
        if image.shape[:2] == opaque.shape and not opaque.all():
            mean = image[opaque].mean(axis=0, dtype=np.float64).astype(np.float32)
            image = np.where(opaque[..., None], image, mean)
        maps[kind] = dequantize(quantize(resize(image, size), bits))
    return Exemplar(maps, valid, (Photo(name, (width, height), Box(0, 0, *size)),))


def join(parts: Sequence[Exemplar]) -> Exemplar:
    """Put single-photo exemplars side by side, with gaps that no co-occurrence pair can span."""
    first = parts[0]
    for part in parts:
        if list(part.maps) != list(first.maps):
            raise CoocError(
                f"{first.photos[0].name} has the maps {', '.join(first.maps)} but "
                f"{part.photos[0].name} has {', '.join(part.maps)}: give every photo the same ones."
            )
    height = max(len(part.valid) for part in parts)
    width = sum(part.valid.shape[1] + CELL for part in parts) - CELL
    if width * height > MAX_EXEMPLAR_PIXELS or width > MAX_PHOTO_SIDE:
        raise CoocError(
            f"Side by side the photos are {width} x {height}, which is more than a model holds: "
            "use fewer, or reduce them further.",
            "max_size",
        )
    maps = {
        name: np.zeros((height, width, image.shape[2]), np.float32)
        for name, image in first.maps.items()
    }
    valid = np.zeros((height, width), bool)
    photos, x = [], 0
    for part in parts:
        (photo,) = part.photos
        box = photo.box._replace(x=x)
        for name, image in part.maps.items():
            maps[name][box.slices] = image
        valid[box.slices] = part.valid
        photos.append(Photo(photo.name, photo.size, box))
        x += box.width + CELL
    estimated = tuple(name for name in maps if any(name in part.estimated for part in parts))
    return Exemplar(maps, valid, tuple(photos), estimated)
