"""The grain of copied patches: the residual, read through the coordinates that they came from."""

import numpy as np

from ...base.arrays import Array, Box
from ...base.maps import channel_of
from ...exemplar.reference import Reference
from ...sheet.sheet import Sheet
from ..sampling import Source, interpolate
from ..sketch import Trace
from ..views import turned_to_photo, turned_to_view

_SAME_PATCH = 1.5
"""Where the steering varies, neighbouring coordinates of one patch disagree by up to this much."""


def _offsets(zoom: int) -> Array:
    """The middles of the finer pixels in one of the sheet's, from its own middle."""
    return ((np.arange(zoom) + 0.5) / zoom - 0.5).astype(np.float32)


def _copied(values: Array, trace: Trace, zoom: int, normal: int | None) -> Array:
    """The block of `values` that belongs to each of the trace's pixels: (h x zoom, w x zoom, c)."""
    (x, y, views), (height, width, count) = trace.views.unfold(trace.at), values.shape
    ys = y.astype(np.intp).clip(0, height // zoom - 1)
    xs = x.astype(np.intp).clip(0, width // zoom - 1)
    view = np.zeros(ys.shape, np.uint8) if views is None else views
    # In each view, a block's pixels lie at these distances from its first.
    turned = turned_to_photo(
        np.arange(8)[:, None, None], _offsets(zoom) + 1j * _offsets(zoom)[:, None]
    )
    rows, columns = (
        np.floor((one + 0.5) * zoom).astype(np.intp) for one in (turned.imag, turned.real)
    )
    index = (rows * width + columns).take(view, 0) + ((ys * width + xs) * zoom)[..., None, None]
    index = index.swapaxes(1, 2).reshape(len(ys) * zoom, -1)
    grain = values.reshape(-1, count).take(index, 0)
    if normal is not None and view.any():  # A normal's y points up, and a coordinate's down.
        normals = np.moveaxis(grain.reshape(len(ys), zoom, -1, zoom, count), (1, 3), (2, 3))
        some = normals[view > 0, :, :, normal : normal + 2]
        right, down = turned_to_view(view[view > 0][:, None, None], some[..., 0], -some[..., 1])
        normals[view > 0, :, :, normal : normal + 2] = np.stack([right, -down], axis=-1)
    return grain


def _fine_coordinates(trace: Trace, zoom: int) -> tuple[Array, Array]:
    """The coordinates and the steps of the finer pixels of all but the trace's outermost.

    Within a patch they are interpolated, so that a varying angle or scale does not tear it.
    """
    assert trace.step is not None
    at, step, offsets = trace.at[1:-1, 1:-1], trace.step[1:-1, 1:-1], _offsets(zoom)
    fine = at[:, None, :, None] + np.zeros((zoom, 1, zoom), np.complex64)
    for moves, before, after, way in (
        (offsets, trace.at[1:-1, :-2], trace.at[1:-1, 2:], step),
        (offsets[:, None, None], trace.at[:-2, 1:-1], trace.at[2:, 1:-1], step * np.complex64(1j)),
    ):
        back, on = (
            np.where(np.abs(one - way) < _SAME_PATCH, one, way)[:, None, :, None]
            for one in (at - before, after - at)
        )
        fine += moves * np.where(moves < 0, back, on)
    return fine.reshape(len(at) * zoom, -1), step.repeat(zoom, 0).repeat(zoom, 1)


def _warped(reference: Reference, sheet: Sheet, trace: Trace, normals: tuple[int, ...]) -> Array:
    """Like `_copied` for patches that are turned or scaled, in the maps' own units."""
    residual, scales = reference.exemplar.residual, sheet.fields.get("scale", np.zeros(1))
    assert residual
    level = int(np.clip(sheet.zoom * 2 ** np.ceil(scales.mean() - 0.25), 2, residual.zoom))
    at, step = _fine_coordinates(trace, sheet.zoom)
    (x, y, view), size = trace.views.unfold(at), np.abs(step)
    values, footprint = residual.at(level), size * np.float32(level / sheet.zoom)
    grain = interpolate(values, (x + 0.5) * level - 0.5, (y + 0.5) * level - 0.5, footprint)
    grain *= residual.units
    if scales.min() < 0:  # Reduced patches have lost some of the exemplar's own detail too.
        image = reference.packed_maps
        grain += interpolate(image, x, y, size / sheet.zoom) - interpolate(image, x, y, size)
    source = Source(values, normals, 0)
    source.turn_normals(grain, view)
    source.rotate_normals(grain, step)
    return grain


def traced_grain(reference: Reference, sheet: Sheet, trace: Trace, box: Box) -> Array:
    """The grain (h, w, c) of a box of a sheet's picture. The trace must reach a pixel further."""
    residual, zoom, maps = reference.exemplar.residual, sheet.zoom, reference.maps
    assert residual
    normal, source = channel_of("normal", maps) if "normal" in maps else None, box.reduced(zoom)
    inner = box.within(source.enlarged(zoom)).slices
    if trace.step is None:
        grain = _copied(residual.at(zoom), trace.within(source), zoom, normal)[inner]
        # NumPy is slow along a few channels.
        rows = grain.reshape(box.height, -1).astype(np.float32)
        rows *= np.tile(residual.units, box.width)
        return rows.reshape(grain.shape)
    normals = (normal,) if normal else ()
    return _warped(reference, sheet, trace.within(source.grown(1)), normals)[inner]
