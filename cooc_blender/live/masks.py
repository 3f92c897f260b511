"""Watching a canvas's masks. Blender sends no event for a stroke, so their pixels are compared."""

import time

import bpy
import numpy as np

from ..core.base.arrays import Array
from ..core.base.color import mask_from_rgba, quantize
from ..core.mesh.frozen_mask import FrozenMask
from ..core.mesh.udim import same_mask
from ..data.describe_masks import read_frozen, takes_bytes
from ..support.images import read_buffer

_LEISURE = 8
"""After each look at the masks, this many times as long passes before the next is due."""


def _row_checksums(rgba: Array) -> Array:
    """A number (h,) for each row of float32 pixels (h, w, 4), which changes when the row does.

    Each place has a weight of its own, since a plain sum stays the same when paint only moves
    along the row, as it does when an image is flipped.
    """
    words = rgba.reshape(len(rgba), -1).view(np.uint64)
    odd_weights = np.random.PCG64(0).random_raw(words.shape[1]) | np.uint64(1)
    return np.einsum("rw,w->r", words, odd_weights)


class MaskWatcher:
    """The masks as they were last seen, by each image's session uid. It holds no Blender data."""

    def __init__(self) -> None:
        self.in_doubt = False
        """Whether a mask may have changed without `poll` having seen it."""
        self.mesh_in_doubt = False
        """Whether a vertex group or a colour attribute may have been painted."""
        self.last_packed = time.monotonic()
        self._masks: dict[int, FrozenMask] = {}
        self._row_sums: dict[int, Array] = {}
        self._dirty: set[int] = set()
        self._scratch: Array | None = None
        self._next_poll, self._stroking = 0.0, False

    def forget(self) -> None:
        self._masks.clear()
        self._row_sums.clear()
        self.in_doubt = True

    def keep_only(self, images: list[bpy.types.Image]) -> None:
        used = {image.session_uid for image in images}
        self._masks = {key: mask for key, mask in self._masks.items() if key in used}

    def rest(self) -> None:
        self._scratch = None

    def read(self, image: bpy.types.Image) -> FrozenMask:
        """The same object comes back for as long as no poll has seen the image change."""
        if image.session_uid not in self._masks:
            self._look(image)
        return self._masks[image.session_uid]

    def poll(self, images: list[bpy.types.Image], now: bool, stroking: bool) -> bool | None:
        """Whether any of `images` has changed, or None if one was not known before.

        Only those with unsaved changes are read: at once if they are new to that, if a stroke has
        ended or if asked `now`, and otherwise when it is due.
        """
        now, self._stroking = now or (self._stroking and not stroking), stroking
        started, results = time.monotonic(), []
        dirty = [image for image in images if image.is_dirty]
        for image in dirty:
            due = now or started >= self._next_poll or image.session_uid not in self._dirty
            # Reading tiles packs them, which must not happen in the middle of a stroke.
            if due and not (stroking and image.source == "TILED"):
                results.append(self._look(image))
        self._dirty = {image.session_uid for image in dirty}
        if results:
            self._next_poll = started + (time.monotonic() - started) * _LEISURE
        self.in_doubt |= None in results and not any(results)
        return any(results) or (None if None in results else False)

    def _look(self, image: bpy.types.Image) -> bool | None:
        key = image.session_uid
        earlier = self._masks.get(key)
        mask = self._read_rows(image, earlier) if takes_bytes(image) else read_frozen(image)
        if earlier and (mask is earlier or same_mask(mask.values, earlier.values)):
            return False
        self._masks[key] = mask
        return True if earlier else None

    def _read_rows(self, image: bpy.types.Image, earlier: FrozenMask | None) -> FrozenMask:
        """Like `read_frozen`, but convert only the rows whose checksums have changed."""
        self._scratch = read_buffer(image, self._scratch)
        rgba = self._scratch[::-1]
        sums = _row_checksums(self._scratch)[::-1]
        known, self._row_sums[image.session_uid] = self._row_sums.get(image.session_uid), sums
        if earlier is None or known is None or earlier.tile(None).shape != rgba.shape[:2]:
            return FrozenMask(quantize(mask_from_rgba(rgba)))
        if not len(rows := np.flatnonzero(sums != known)):
            return earlier
        values = earlier.tile(None).copy()
        values[rows] = quantize(mask_from_rgba(rgba[rows]))
        return FrozenMask(values)
