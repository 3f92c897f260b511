"""`OwnMaps`: the maps that an object has already, and that layers are laid over."""

import hashlib
from collections.abc import Mapping, Sequence

import numpy as np

from ..base.arrays import Array, Box, Maps, Size
from ..base.cache import Cache
from ..base.color import dequantize, needed_bits, quantize
from ..base.errors import CoocError
from ..base.filters import fit_size, resize
from ..base.lazy import lazy
from ..base.maps import FORM_MAPS, MAP_KINDS, checked_maps, neutral_texel
from ..exemplar.building import check_proportions
from ..exemplar.joints import height_axis
from ..mesh.udim import FIRST_TILE, Mask

_SAMPLE_SIDE, _LARGEST_RELIEF = 192, 4096
_RELIEF_REACH = 1 / 128
"""Relief is the height above what lies round about, within this share of the image's side."""
_FAINT = {"height": 0.01, "normal": 0.03, "ao": 0.05, "color": 0.04}
"""In each map, detail with less than this deviation is mere noise, and is not amplified."""
_DEEPEST = 4
_GRAIN = 1.4
"""The deviation in texels of a blur, without which a layer would settle as dust on the grain."""


class OwnMaps:
    """Maps that never change, by UDIM tile. Those of the tile None serve for all.

    Each is (h, w, channels) of unsigned integers, of any size. The colour may have an alpha.
    """

    def __init__(self, tiles: Mapping[int | None, Maps]) -> None:
        self.tiles, self.cache = tiles, Cache()
        self.names = tuple(one for one in MAP_KINDS if any(one in maps for maps in tiles.values()))
        self.has_alpha = any(maps["color"].shape[2] == 4 for maps in tiles.values())

    @property
    def size(self) -> Size:
        """That of its largest map."""
        images = (image for maps in self.tiles.values() for image in maps.values())
        height, width, _ = max(images, key=lambda one: one[..., 0].size).shape
        return width, height

    @property
    def is_flat(self) -> bool:
        """Whether it has no map of form."""
        return set(self.names).isdisjoint(FORM_MAPS)

    @lazy
    def digest(self) -> str:
        digest = hashlib.sha256()
        for tile, maps in self.tiles.items():
            for name, image in maps.items():
                digest.update(repr((tile, name, image.shape)).encode())
                digest.update(np.ascontiguousarray(image).data)
        return digest.hexdigest()[:32]

    def has(self, tile: int | None) -> bool:
        return None in self.tiles or (tile or FIRST_TILE) in self.tiles

    def _maps(self, tile: int | None) -> Maps:
        return self.tiles[None if None in self.tiles else tile or FIRST_TILE]

    def _image(self, name: str, tile: int | None) -> Array:
        """A map at its own size. One that a tile lacks is a neutral texel."""
        image = self._maps(tile).get(name)
        return quantize(np.array([[neutral_texel(name)]]), 16) if image is None else image

    def _resized(self, name: str, tile: int | None, size: Size) -> Array:
        """A map at `size`, or as one texel if it is flat."""
        image = self._image(name, tile)
        if image.shape[1::-1] in (size, (1, 1)):
            return image
        most = len(self.tiles) * len(self.names)
        return self.cache.get(
            "resized",
            (id(image), size),
            lambda: quantize(resize(dequantize(image), size), 16),
            most,
        )

    def whole(self, name: str, tiles: Sequence[int]) -> Mask:
        """A map at its own size, or one for each of the UDIM `tiles` if there are any."""
        return {one: self._image(name, one) for one in tiles} if tiles else self._image(name, None)

    def window(self, name: str, tile: int | None, size: Size, box: Box, wrap: bool) -> Array:
        """A map in a `box` of an image of `size`, which it may overhang: float32 (h, w, c)."""
        return dequantize(_window(self._resized(name, tile, size), box, wrap))

    def relief(self, tile: int | None, size: Size, box: Box, wrap: bool) -> Array:
        """Like `window`, how far each texel stands above those round it, in deviations: (h, w)."""
        maps = self._maps(tile)
        whole = self.cache.get(
            "relief", (id(maps), size), lambda: _relief(maps, size), len(self.tiles)
        )
        return dequantize(_window(whole, box, wrap)) * np.float32(2 * _DEEPEST) - _DEEPEST

    @lazy
    def sample(self) -> Array:
        """The packed maps (n, count) of some of its texels."""
        places = (np.arange(_SAMPLE_SIDE) + 0.5) / _SAMPLE_SIDE

        def pick(name: str, tile: int | None) -> Array:
            image = self._image(name, tile)
            rows, columns = ((places * side).astype(np.intp) for side in image.shape[:2])
            return dequantize(image[rows][:, columns, : MAP_KINDS[name].learned])

        tiles = [np.dstack([pick(name, tile) for name in self.names]) for tile in self.tiles]
        values = np.vstack(tiles).reshape(-1, tiles[0].shape[2]).T
        used = values[:3].any(axis=0)  # The space between UV islands is often black.
        return values[:, used] if used.any() else values


def _window(image: Array, box: Box, wrap: bool) -> Array:
    rows, columns = (
        pixels % side if wrap else pixels.clip(0, side - 1)
        for part, side in zip(box.slices, image.shape, strict=False)
        for pixels in [np.arange(part.start, part.stop)]
    )
    left, right = int(columns.min()), int(columns.max()) + 1
    return image[rows, left:right].take(columns - left, 1)


def _relief(maps: Maps, size: Size) -> Array:
    """Bytes for the relief, from the maps of form or else from the colour."""
    varying = [one for one in _FAINT if one in maps and (maps[one] != maps[one][0, 0]).any()]
    if not varying:
        return quantize(np.full((1, 1), 0.5), 16)
    names = varying[:1] + ["ao"] * ("ao" in varying[1:])
    small = fit_size(size, _LARGEST_RELIEF)
    total = sum(_detail(name, resize(dequantize(maps[name]), small)) for name in names)
    scaled = np.asarray(total / (2 * _DEEPEST * np.sqrt(len(names))) + 0.5, np.float32)
    return quantize(resize(scaled.clip(0, 1), size))


def _as_height(color: Array) -> Array:
    small = resize(color[..., :3], fit_size(color.shape[1::-1], 1024))
    return np.einsum("hwc,c->hw", color[..., :3], height_axis(small))


def _detail(name: str, image: Array) -> Array:
    """The high-passed height that a map (h, w, c) stands for, in deviations."""
    shape = image.shape[:2]
    down = (2j * np.pi * np.fft.fftfreq(shape[0])).astype(np.complex64)[:, None]
    across = (2j * np.pi * np.fft.rfftfreq(shape[1])).astype(np.complex64)
    reach = max(max(shape) * _RELIEF_REACH, 8)
    squared = down.imag**2 + across.imag**2
    if name == "normal":  # This solves Poisson's equation, screened so that islands stay apart.
        x, y = (np.fft.rfft2((2 * image[..., axis] - 1).clip(-0.7, 0.7)) for axis in (0, 1))
        spectrum = (across * x - down * y) / reach
    else:
        spectrum = np.fft.rfft2(_as_height(image) if name == "color" else image[..., 0]) * squared
    spectrum *= np.exp(-0.5 * _GRAIN**2 * squared) / (squared + reach**-2)
    detail = np.fft.irfft2(spectrum, shape).astype(np.float32)
    return detail / max(float(detail.std()), _FAINT[name])


def compact(image: Array) -> Array:
    """A map in 0..1 as the smallest array that `OwnMaps` can hold it in."""
    if image.shape[2] == 4 and image[..., 3].min() >= 1:
        image = image[..., :3]
    if (image == image[0, 0]).all():
        return quantize(image[:1, :1], 16)
    return quantize(image, needed_bits(image))


def own_maps(given: "OwnMaps | Maps | Mapping[int, Maps] | Array") -> OwnMaps:
    """Check and copy a caller's maps by name, those of each UDIM tile, or a colour map alone."""
    if isinstance(given, OwnMaps):
        return given
    if not isinstance(given, Mapping | np.ndarray):
        raise CoocError("Give the maps to go over as arrays, by their names.", "over")
    sets: dict = dict(given) if isinstance(given, Mapping) else {"color": given}
    if not (sets and all(isinstance(key, int) for key in sets)):
        sets = {None: sets}
    tiles = {}
    for tile, maps in sets.items():
        images = checked_maps(maps)
        height, width, _ = images["color"].shape
        for name, image in images.items() if width * height > 1 else ():
            check_proportions(name, image, "the colour map", (width, height))
        tiles[tile] = {name: _sized(name, image) for name, image in images.items()}
    return OwnMaps(tiles)


def _sized(name: str, image: Array) -> Array:
    """A flat colour map still says how large the texture is."""
    small = compact(image)
    return np.broadcast_to(small, (*image.shape[:2], small.shape[2])) if name == "color" else small
