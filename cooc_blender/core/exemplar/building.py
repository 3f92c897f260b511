"""Building an exemplar from the images of one photo, and joining several."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Array, Box, Maps, Size
from ..base.color import dequantize, needed_bits, quantize
from ..base.errors import CoocError
from ..base.filters import fit_size, resize
from ..base.limits import (
    MAX_EXEMPLAR_PIXELS,
    MAX_EXEMPLAR_SIDE,
    MAX_FULL_PIXELS,
    MAX_FULL_SIDE,
    MAX_PHOTO_SIDE,
    check_range,
)
from ..base.maps import MAP_KINDS
from ..base.parallel import parallel_map
from .exemplar import Exemplar, Photo
from .residual import Residual, find_residual
from .scale import REDUCING, Scale, allowed_zooms, choose_zoom
from .statistics import CELL, CROP

_MAPS_AT_ONCE = 2
"""More would take too much memory for a very large photo."""


def check_proportions(kind: str, image: Array, photo: str, size: Size) -> None:
    """Refuse a map that would have to be stretched to fit a photo of `size`, unless it is flat."""
    mismatch = image.shape[1] / image.shape[0] * size[1] / size[0]
    if abs(mismatch - 1) > 0.02 and (image != image[0, 0]).any():
        raise CoocError(
            f"The {kind} map is {image.shape[1]} x {image.shape[0]} but {photo} is "
            f"{size[0]} x {size[1]}: use maps of the same proportions."
        )


def _at_full_size(image: Array, size: Size, zoom: int) -> Array:
    """An image at that `size`, whose last pixels repeat up to a whole number of the exemplar's."""
    padding = [(0, -side % zoom) for side in size[::-1]] + [(0, 0)] * (image.ndim - 2)
    image = resize(image, size)
    return np.pad(image, padding, "edge") if np.any(padding) else image


def make_exemplar(name: str, images: Maps, scale: Scale = REDUCING) -> Exemplar:
    """Build the exemplar of one photo, reduced as `scale` asks.

    All `images` are resized to the same size, and any alpha of the colour says which pixels are
    valid. Maps are quantised as the model file will store them, so a saved model behaves as it
    trained. A data map of more than 8 bits keeps 16.
    """
    check_range("largest size", scale.longest, CROP, MAX_EXEMPLAR_SIDE, "max_size")
    color = images["color"]
    height, width = color.shape[:2]
    full = fit_size((width, height), MAX_FULL_SIDE if scale.keeps_grain else scale.longest)
    if min(full) < CROP or not allowed_zooms(full):
        least = full if min(full) < CROP else fit_size(full, MAX_EXEMPLAR_SIDE)
        reduced = "" if least == (width, height) else f", {least[0]} x {least[1]} once reduced"
        raise CoocError(
            f"{name} is {width} x {height} pixels{reduced}: use at least {CROP} on each side."
        )
    opaque = color[..., 3] > 0.5 if color.shape[2] == 4 else np.ones((height, width), bool)
    zoom = choose_zoom(color, opaque, full, scale)
    size = Box(0, 0, *full).reduced(zoom)[2:]
    valid = np.ones(size[::-1], bool)
    if not opaque.all():
        valid = resize(_at_full_size(opaque.astype(np.float32), full, zoom), size) > 0.9
    if not valid.any():
        raise CoocError(f"{name} is transparent all over: use a photo with something in it.")
    given = {one: images[one][..., : MAP_KINDS[one].channels] for one in MAP_KINDS if one in images}
    for kind, image in given.items():
        check_proportions(kind, image, name, (width, height))
    maps, residuals = dict(given), dict.fromkeys(given, (np.zeros(0), np.zeros(0)))

    def reduce(kind: str) -> None:
        image, learned = np.ascontiguousarray(given[kind]), np.s_[..., : MAP_KINDS[kind].learned]
        bits = 8 if kind == "color" else max(MAP_KINDS[kind].bits, needed_bits(image))
        if image.shape[:2] == opaque.shape and not opaque.all():
            mean = image[opaque].mean(axis=0, dtype=np.float64).astype(np.float32)
            image = np.where(opaque[..., None], image, mean)
        image = _at_full_size(image, full, zoom)
        maps[kind] = dequantize(quantize(resize(image, size), bits))
        if zoom > 1:
            residuals[kind] = find_residual(image[learned], maps[kind][learned], zoom, bits > 8)

    for start in range(0, len(given), _MAPS_AT_ONCE):
        parallel_map(reduce, list(given)[start : start + _MAPS_AT_ONCE])
    values, units = (np.concatenate(one, axis=-1) for one in zip(*residuals.values(), strict=True))
    photos = (Photo(name, (width, height), Box(0, 0, *size)),)
    return Exemplar(maps, valid, photos, (), Residual(zoom, units, values) if zoom > 1 else None)


def rescaled(exemplar: Exemplar, scale: Scale) -> Exemplar:
    """The exemplar of the same photos at another `scale`. Swatches stay where they are."""

    def part(photo: Photo) -> Exemplar:
        kept = photo.scale * exemplar.zoom  # An earlier edition may have reduced the photo.
        own = scale._replace(feature_size=scale.feature_size and round(scale.feature_size * kept))
        made = make_exemplar(photo.name, exemplar.full_images(photo), own)
        photos = (replace(made.photos[0], size=photo.size),)
        return replace(made, photos=photos, estimated=exemplar.estimated)

    return join([part(photo) for photo in exemplar.photos])


def _at_one_zoom(parts: Sequence[Exemplar]) -> list[Exemplar]:
    """The parts at the largest of their zooms that all can have."""
    zoom = max(part.zoom for part in parts)
    while any(min(part.full_size) < CROP * zoom for part in parts) and zoom > 1:
        zoom //= 2
    scales = (
        Scale(keeps_grain=True, feature_size=one.feature_size * zoom // one.zoom) for one in parts
    )
    return [
        one if one.zoom == zoom else rescaled(one, scale)
        for one, scale in zip(parts, scales, strict=True)
    ]


def _joined_residual(
    parts: Sequence[Exemplar], photos: Sequence[Photo], size: Size
) -> Residual | None:
    residuals = [part.residual for part in parts if part.residual]
    if not residuals:
        return None
    zoom, units = residuals[0].zoom, np.max([one.units for one in residuals], axis=0)
    values = np.zeros((size[1] * zoom, size[0] * zoom, len(units)), np.int8)
    for photo, one in zip(photos, residuals, strict=True):
        values[photo.box.enlarged(zoom).slices] = np.rint(one.at(zoom) * (one.units / units))
    return Residual(zoom, units, values)


def join(parts: Sequence[Exemplar]) -> Exemplar:
    """Put single-photo exemplars side by side, with gaps that no co-occurrence pair can span."""
    if len(parts) == 1:
        return parts[0]
    parts = _at_one_zoom(parts)
    if len({part.zoom for part in parts}) > 1:
        raise CoocError("The photos differ too much in size: enlarge or leave out the smallest.")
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
    if (pixels := width * height * first.zoom**2) > MAX_FULL_PIXELS:
        raise CoocError(
            f"Side by side the photos have {pixels // 10**6} megapixels, and a model holds "
            f"{MAX_FULL_PIXELS // 10**6}: use fewer, or reduce them with cooc prepare."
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
    residual = _joined_residual(parts, photos, (width, height))
    return Exemplar(maps, valid, tuple(photos), estimated, residual)
