"""Straightening a photo that was taken at a slant, by the four corners of a rectangle in it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, Box, Size
from ..base.errors import CoocError
from ..base.filters import cubic_taps, resize
from ..base.parallel import parallel_map

Corners = Sequence[Sequence[float]]
"""Four points (x, y), in pixels from a photo's top left corner."""

_PHONE_FOCAL_LENGTH, _FOCAL_LENGTHS = 0.8, (0.45, 3)
"""In multiples of a photo's longer side: the usual one, and the range of the believable."""
_MOST_STRETCH = 2.5
_PIECE = 256


class View(NamedTuple):
    """A rectangle of the surface, seen straight on."""

    homography: Array
    """The matrix (3, 3) from (u, v, 1), across and down the rectangle in 0..1, to the photo."""
    size: Size
    """In pixels of about the photo's own size."""

    @property
    def rotation(self) -> complex:
        """The direction in the photo of the rectangle's rows, as a unit number with y down."""
        ends = self.homography @ np.array([[0, 1], [0.5, 0.5], [1, 1]])
        start, end = (ends[0] + 1j * ends[1]) / ends[2]
        return complex((end - start) / abs(end - start))

    def part(self, box: Box) -> "View":
        """The view of a box of this one's pixels."""
        within = np.array([[box.width, 0, box.x], [0, box.height, box.y], [0, 0, 1]])
        return View(self.homography @ (within / np.array([*self.size, 1])[:, None]), box[2:])


def _in_order(corners: Corners, size: Size) -> Array:
    """Check the corners, and return them as complex numbers, clockwise from the top left."""
    if len(corners) != 4 or any(len(one) != 2 for one in corners):
        raise CoocError("Straightening needs four corners, each with an x and a y.", "corners")
    given = np.array(corners, float)
    if not (np.abs(given / size - 0.5) <= 0.6).all():
        raise CoocError(
            f"A corner lies outside the photo, which is {size[0]} x {size[1]}: count in its "
            "pixels, from the top left.",
            "corners",
        )
    points = given[:, 0] + 1j * given[:, 1]
    points = points[np.argsort(np.angle(points - points.mean()))]
    edges = np.roll(points, -1) - points
    turns = (np.roll(edges, -1) * edges.conj()).imag
    if not (turns > 0.05 * np.abs(edges * np.roll(edges, -1)) + 1).all():
        raise CoocError(
            "These corners enclose no rectangle: put one on each of its corners.", "corners"
        )
    return np.roll(points, -np.argmax((edges - np.roll(edges, 2)).real / np.abs(edges)))


def _aspect(homography: Array, size: Size) -> float:
    """The rectangle's true width over its height, with the lens on the middle of the photo.

    The focal length follows from the sides being at right angles, unless two are nearly parallel.
    """
    across, down = homography[:, :2].T
    flat = [(side[:2] - side[2] * np.array(size) / 2) / max(size) for side in (across, down)]
    depths = across[2] * down[2]
    squared = -flat[0] @ flat[1] / depths if abs(depths) > 1e-3 else 0
    believable = _FOCAL_LENGTHS[0] ** 2 < squared < _FOCAL_LENGTHS[1] ** 2
    focal = squared**0.5 if believable else _PHONE_FOCAL_LENGTH
    width, height = (
        np.hypot(np.linalg.norm(part), focal * side[2])
        for part, side in zip(flat, (across, down), strict=True)
    )
    return float(width / height)


def view_of(corners: Corners | None, size: Size) -> View:
    """The view of the rectangle with these corners in a photo of `size`, or of the whole photo."""
    if corners is None:
        return View(np.diag([*size, 1.0]), size)
    points = _in_order(corners, size)
    first, second, third, fourth = np.column_stack([points.real, points.imag, np.ones(4)])
    weights = np.linalg.solve(np.column_stack([second, fourth, -third]), first)
    homography = np.column_stack([weights[0] * second - first, weights[1] * fourth - first, first])
    top, right, bottom, left = np.abs(np.roll(points, -1) - points)
    width, height = (top + bottom) / 2, (left + right) / 2
    stretch = np.clip(_aspect(homography, size) * height / width, 1 / _MOST_STRETCH, _MOST_STRETCH)
    sides = width * stretch**0.5, height / stretch**0.5
    return View(homography, (max(1, round(sides[0])), max(1, round(sides[1]))))


def resample(image: Array, view: View, photo_size: Size, size: Size) -> Array:
    """Show `image` (h, w, channels), which covers the photo, through `view` in `size` pixels."""
    shrink = size[0] / view.size[0] * photo_size[0] / image.shape[1]
    if shrink < 0.9:  # Bicubic samples that far apart would alias.
        width, height = (max(1, round(side * shrink)) for side in image.shape[1::-1])
        image = resize(image, (width, height))
    to_image = view.homography * np.array([*np.divide(image.shape[1::-1], photo_size), 1])[:, None]
    result = np.zeros((size[1], size[0], image.shape[2]), np.float32)

    def fill(box: Box) -> None:
        v, u = np.ogrid[box.slices]
        u, v = (u + 0.5) / size[0], (v + 0.5) / size[1]
        x, y, depth = (row[0] * u + row[1] * v + row[2] for row in to_image)
        (left, across), (top, down) = (
            cubic_taps((at / depth - 0.5).astype(np.float32), np.float32(1)) for at in (x, y)
        )
        for j, i in np.ndindex(4, 4):
            taps = image[(top + j).clip(0, len(image) - 1), (left + i).clip(0, image.shape[1] - 1)]
            result[box.slices] += taps * (down[j] * across[i])[..., None]
        if image.shape[2] == 4:  # What lies beyond the photo is transparent.
            inside = (x <= image.shape[1] * depth) & (y <= len(image) * depth)
            result[box.slices][..., 3] *= inside & (np.minimum(x, y) >= 0)

    parallel_map(fill, Box(0, 0, *size).split(_PIECE))
    return result.clip(0, 1, out=result)
