"""The drift of a large base: how its tone changes over more than the photo can show.

Real walls and fields have as much contrast between their far parts as between near ones. A photo
knows nothing of that, so a texture that is several photos wide would look even from afar.
"""

import numpy as np

from ..base.arrays import Array
from ..base.color import quantize
from ..base.filters import fit_size
from ..base.noise import mix_seeds
from ..layout.texture import Texture
from ..mesh.baking import bake
from ..mesh.frozen_mask import FrozenMask
from ..mesh.samples import Samples
from ..mesh.space_noise import fractal_noise
from ..model.model import Model
from ..sheet.sheet import Sheet
from ..sheet.value_noise import DEVIATION, value_noise
from ..stack.stack import DRIFT_RANGE, Drift

_SIDE = 384
_OCTAVES = (0.8, 1, 0.9, 0.65, 0.45, 0.3)
_LARGEST = 3
"""The largest blotches are this many photos wide."""
_PHOTOS, _STRENGTHS = (1.2, 4), (0, 0.06)
"""Between these widths of a texture, in photos, the deviation of its brightness grows to that."""
_STREAM = 2000


def _as_bytes(noise: Array) -> Array:
    return quantize(noise * np.float32(0.5 / DRIFT_RANGE) + np.float32(0.5))


def _on_square(size: tuple[int, int], photo: float, seed: int) -> FrozenMask:
    width, height = fit_size(size, _SIDE)
    sheet = Sheet(np.zeros(0), (width, height), mix_seeds(seed, 0), True)
    largest = _LARGEST * photo * width / size[0]
    ys, xs = np.arange(height, dtype=np.float32), np.arange(width, dtype=np.float32)
    noise = sum(
        weight
        * value_noise(sheet, _STREAM + octave, max(0.7 * largest / 2**octave, 1), 1, ys, xs)[..., 0]
        for octave, weight in enumerate(_OCTAVES)
    )
    return FrozenMask(_as_bytes((noise - np.mean(noise)) / (DEVIATION * np.linalg.norm(_OCTAVES))))


def drift_of(model: Model, texture: Texture, density: float | None) -> Drift | None:
    """The drift of a texture's base, if any. A surface has a `density` of exemplar pixels."""
    own_layout = texture.keep_photo or isinstance(texture.base, np.ndarray)
    if not (texture.rules.full_size and texture.has_base) or own_layout:
        return None
    photo = model.exemplar.side * texture.appearance.scale
    mesh = texture.mesh
    seed = int(texture.seed)
    photo = photo / density if density else photo * model.zoom
    extent = np.ptp(mesh.facets.points, axis=0).max() if mesh else max(texture.sheet_size)
    strength = round(float(np.interp(extent / photo, _PHOTOS, _STRENGTHS) * texture.variation), 4)
    if not strength:
        return None
    if mesh is None:
        key = texture.sheet_size, photo, seed
        return Drift(
            model.exemplar.analysis.get("drift", key, lambda: _on_square(*key), 4), strength
        )

    def on_surface() -> FrozenMask:
        def values(places: Samples) -> Array:
            return _as_bytes(fractal_noise(places.points / (_LARGEST * photo), seed, _OCTAVES))

        return FrozenMask(bake(mesh, fit_size(texture.pixels, _SIDE), values, np.uint8(128)))

    return Drift(mesh.cache.get("drift", (texture.pixels, photo, seed), on_surface, 2), strength)
