"""Storing a residual compactly, by the discrete cosine transform of 8 x 8 blocks, as JPEG does.

Decoding adds up only whole numbers that float32 holds exactly, so every machine gets the same.
"""

import zlib
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.blas import matmul
from ..base.parallel import parallel_map

STEPS = (2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64)
"""What the coefficients may be rounded to. The mean error is about a quarter of that."""
STRIP = 64
"""So many rows are packed together."""

_SIDE, _ONE = 8, 1024
_COSINES = np.cos(np.pi * np.outer(np.arange(_SIDE), np.arange(_SIDE) + 0.5) / _SIDE) / 2
_COSINES[0] *= 0.5**0.5
_BASIS = np.rint(np.kron(_COSINES, _COSINES) * _ONE).astype(np.float32)
_ANALYSIS = (np.linalg.inv(_BASIS.T.astype(float)) * _ONE).astype(np.float32)
_TRIED_STRIPS = 4


class Packed(NamedTuple):
    """An int8 image of `shape` (h, w, c), as one zlib stream for each strip of rows."""

    shape: tuple[int, int, int]
    step: int
    strips: tuple[bytes, ...]


def _pack_strip(rows: Array, step: int) -> bytes:
    padding = (0, STRIP - len(rows)), (0, -rows.shape[1] % _SIDE), (0, 0)
    values = np.pad(rows, padding).astype(np.float32)
    values[..., 0:3:2] -= values[..., 1:2]  # Red and blue follow green.
    blocks = values.reshape(STRIP // _SIDE, _SIDE, -1, _SIDE, rows.shape[2])
    blocks = blocks.transpose(1, 3, 4, 0, 2).reshape(_SIDE**2, -1)
    numbers = np.rint(matmul(_ANALYSIS / np.float32(step), blocks)).astype(np.int16)
    folded = ((numbers << 1) ^ (numbers >> 15)).astype("<i2").view(np.uint8)
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    return packer.compress(folded.reshape(-1, 2).T.tobytes()) + packer.flush()


def pack_image(image: Array, most_bytes: int) -> Packed:
    """Pack an int8 image (h, w, c) that begins with a colour, as finely as `most_bytes` allow."""
    strips = [image[top : top + STRIP] for top in range(0, len(image), STRIP)]
    some = strips[len(strips) // (2 * _TRIED_STRIPS) :: max(1, len(strips) // _TRIED_STRIPS)]
    for step in STEPS:
        for tried in (some, strips):
            packed = parallel_map(lambda rows, step=step: _pack_strip(rows, step), tried)  # type: ignore[misc]
            if sum(map(len, packed)) / len(tried) * len(strips) > most_bytes and step < STEPS[-1]:
                break
        else:
            break
    return Packed(image.shape, step, tuple(packed))


def unpack_image(packed: Packed) -> Array:
    """The int8 image. A strip that is not as `pack_image` makes it raises ValueError."""
    _, width, count = packed.shape
    image, padded = np.empty(packed.shape, np.int8), width + -width % _SIDE

    def unpack(index: int) -> None:
        length, unpacker = 2 * STRIP * padded * count, zlib.decompressobj()
        try:
            octets = np.frombuffer(unpacker.decompress(packed.strips[index], length + 1), np.uint8)
        except zlib.error as error:
            raise ValueError("a strip cannot be unpacked") from error
        if len(octets) != length or not unpacker.eof:
            raise ValueError("a strip has the wrong length")
        low, high = octets.reshape(2, _SIDE**2, count, -1)
        rows, green = image[index * STRIP : (index + 1) * STRIP], np.zeros(0)
        for channel in (1, 0, *range(2, count)):  # One at a time stays in the processor's cache.
            folded = high[:, channel].astype(np.int16) << 8 | low[:, channel]
            blocks = matmul(((folded >> 1) ^ -(folded & 1)).astype(np.float32).T, _BASIS)
            green = blocks.copy() if channel == 1 else green
            blocks += green if channel in (0, 2) else 0
            blocks *= np.float32(packed.step / _ONE)
            values = np.rint(blocks, out=blocks).clip(-127, 127, out=blocks).astype(np.int8)
            plane = values.view(np.int64).reshape(STRIP // _SIDE, -1, _SIDE).swapaxes(1, 2).copy()
            rows[..., channel] = plane.view(np.int8).reshape(STRIP, -1)[: len(rows), :width]

    parallel_map(unpack, range(len(packed.strips)))
    return image
