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


def check_proportions(kind: str, image: Array, photo: str, size: Size) -> None:
    """Refuse a map that would have to be stretched to fit a photo of `size`, unless it is flat."""
    mismatch = image.shape[1] / image.shape[0] * size[1] / size[0]
    if abs(mismatch - 1) > 0.02 and (image != image[0, 0]).any():
        raise CoocError(
            f"The {kind} map is {image.shape[1]} x {image.shape[0]} but {photo} is "
            f"{size[0]} x {size[1]}: use maps of the same proportions."
        )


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
    if min(full) < CROP:
        reduced = "" if full == (width, height) else f", {full[0]} x {full[1]} once reduced"
        raise CoocError(
            f"{name} is {width} x {height} pixels{reduced}: use at least {CROP} on each side."
        )
    opaque = color[..., 3] > 0.5 if color.shape[2] == 4 else np.ones((height, width), bool)
    zoom = choose_zoom(color, opaque, full, scale)
    size = -(-full[0] // zoom), -(-full[1] // zoom)

    def at_full_size(image: Array) -> Array:
        """Its last pixels repeat, so that it is a whole number of the exemplar's."""
        padding = [(0, -side % zoom) for side in full[::-1]] + [(0, 0)] * (image.ndim - 2)
        return (
            np.pad(resize(image, full), padding, "edge") if np.any(padding) else resize(image, full)
        )

    valid = np.ones(size[::-1], bool)
    if not opaque.all():
        valid = resize(at_full_size(opaque.astype(np.float32)), size) > 0.9
    if not valid.any():
        raise CoocError(f"{name} is transparent all over: use a photo with something in it.")
    kinds = [kind for kind in MAP_KINDS if kind in images]
    for kind in kinds:
        check_proportions(
            kind, images[kind][..., : MAP_KINDS[kind].channels], name, (width, height)
        )

    def reduce(kind: str) -> tuple[Array, tuple[Array, Array] | None]:
        image = np.ascontiguousarray(images[kind][..., : MAP_KINDS[kind].channels])
        bits = 8 if kind == "color" else max(MAP_KINDS[kind].bits, needed_bits(image))
        if image.shape[:2] == opaque.shape and not opaque.all():
            mean = image[opaque].mean(axis=0, dtype=np.float64).astype(np.float32)
            image = np.where(opaque[..., None], image, mean)
        image, learned = at_full_size(image), np.s_[..., : MAP_KINDS[kind].learned]
        small = dequantize(quantize(resize(image, size), bits))
        return small, find_residual(
            image[learned], small[learned], zoom, bits > 8
        ) if zoom > 1 else None

    # Two at a time is as much as the memory of a very large photo allows.
    made = [
        one for at in range(0, len(kinds), 2) for one in parallel_map(reduce, kinds[at : at + 2])
    ]
    maps = {kind: small for kind, (small, _) in zip(kinds, made, strict=True)}
    residuals = [one for _, one in made if one]
    photos, residual = (Photo(name, (width, height), Box(0, 0, *size)),), None
    if residuals:
        values, units = (np.concatenate(one, axis=-1) for one in zip(*residuals, strict=True))
        residual = Residual(zoom, units, values)
    return Exemplar(maps, valid, photos, residual=residual)


def rescaled(exemplar: Exemplar, scale: Scale) -> Exemplar:
    """The exemplar of the same photos at another `scale`. Swatches stay where they are."""

    def part(photo: Photo) -> Exemplar:
        made = make_exemplar(photo.name, exemplar.full_images(photo), scale)
        photos = (replace(made.photos[0], size=photo.size),)
        return replace(made, photos=photos, estimated=exemplar.estimated)

    return join([part(photo) for photo in exemplar.photos])


def _at_one_zoom(parts: Sequence[Exemplar]) -> list[Exemplar]:
    """The parts at the largest of their zooms that all can have."""
    most = min(allowed_zooms(part.full_size)[-1] for part in parts)
    zoom = min(max(part.zoom for part in parts), most)
    scale = Scale(keeps_grain=True, feature_size=zoom * CROP)
    return [part if part.zoom == zoom else rescaled(part, scale) for part in parts]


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
