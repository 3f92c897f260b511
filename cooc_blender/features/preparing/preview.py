"""The photo that is being prepared, and what the artist has done to it so far."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.props import IntProperty, PointerProperty

from ...core.base.arrays import Array
from ...core.base.errors import CoocError
from ...core.base.filters import fit_size, resize
from ...core.base.settings import settings_of
from ...core.exemplar.exemplar import DEFAULT_LONGEST_SIDE
from ...core.model.photos import map_files
from ...core.preparation.faults import Fault, find_faults
from ...core.preparation.perspective import view_of
from ...core.preparation.steps import Preparation, prepare_photo
from ...support.images import read_image
from ...support.settings import feature_size_property, setting_property
from ...support.ui import redraw

_BACKDROP_SIDE = 384
SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], float)
"""A picture's corners. Points here run from 0 to 1, across and down from its top left."""


class Preview:
    """A small copy of the photo. `corners` and `mask` lie in it, and `crop` in `straightened`."""

    def __init__(self, path: Path, find_maps: bool) -> None:
        self.path, self.find_maps = path, find_maps
        self.notes: list[str] = []
        files = map_files(path, lambda text, *settings: self.notes.append(text), {}, find_maps)
        photo = read_image(files["color"])
        self.has_maps, self.size = len(files) > 1, (photo.shape[1], photo.shape[0])
        self.photo = resize(photo, fit_size(self.size, DEFAULT_LONGEST_SIDE))
        self.mask = np.zeros(self.photo.shape[:2], np.float32)
        self.corners, self.crop = SQUARE.copy(), SQUARE[::2].copy()
        self.cropping = False
        self.straightened = self.result = self.photo
        self.faults: list[Fault] = []
        self.error = ""
        self.refresh()

    def steps(self, small: bool = False) -> Preparation:
        """The steps for the photo itself, or for its `small` copy."""
        size = (self.photo.shape[1], self.photo.shape[0]) if small else self.size
        corners = None if np.array_equal(self.corners, SQUARE) else (self.corners * size).tolist()
        start, end = np.rint(self.crop * view_of(corners, size).size).astype(int)
        return Preparation(
            mask=self.mask if self.mask.any() else None,
            corners=corners,
            crop=None if np.array_equal(self.crop, SQUARE[::2]) else [*start, *(end - start)],
            even_light=settings().even_light,
            estimate_maps=settings().estimate_maps and not (self.has_maps or small),
        )

    def paint_out(self, start: Array, end: Array, erase: bool = False) -> None:
        """Draw a stroke of the brush on the mask."""
        scale, radius = np.array(self.mask.shape[::-1]), self.brush_radius * max(self.mask.shape)
        first, last = (complex(*(point * scale)) for point in (start, end))
        ys, xs = np.ogrid[: scale[1], : scale[0]]
        offsets, way = (xs + 1j * ys - first).astype(np.complex64), last - first
        along = (offsets / way).real.clip(0, 1) if way else 0
        self.mask = np.where(
            np.abs(offsets - along * way) < radius, np.float32(not erase), self.mask
        )

    @property
    def brush_radius(self) -> float:
        """As a share of the photo's longer side."""
        return settings().brush / 200

    def refresh(self) -> None:
        """Make the pictures and look for faults again. If the steps cannot be done, note why."""
        try:
            steps, maps = self.steps(small=True), {"color": self.photo}
            self.straightened = self.result = prepare_photo(maps, steps)["color"]
            if steps.crop:
                whole = replace(steps, crop=None, even_light=False, max_size=_BACKDROP_SIDE)
                self.straightened = prepare_photo(maps, whole)["color"]
            self.faults, self.error = find_faults(self.result[..., :3], self.result[..., 3] > 0), ""
        except CoocError as error:
            self.faults, self.error = [], str(error)
        redraw()


_open: list[Preview] = []


def current() -> Preview | None:
    return _open[0] if _open else None


def begin(path: Path, find_maps: bool) -> None:
    end()
    settings().even_light, settings().feature_size = False, 0
    _open.append(Preview(path, find_maps))


def end() -> None:
    _open.clear()
    redraw()


def _refresh(self: Any, context: bpy.types.Context) -> None:
    if preview := current():
        preview.refresh()


class PhotoSettings(bpy.types.PropertyGroup):
    feature_size: feature_size_property()
    even_light: setting_property(settings_of(Preparation)["even_light"], update=_refresh)
    estimate_maps: setting_property(settings_of(Preparation)["estimate_maps"], default=True)
    brush: IntProperty(
        name="Brush Size",
        description="How wide a stroke paints out, as a share of the photo",
        subtype="PERCENTAGE",
        default=6,
        min=1,
        max=30,
    )


def settings() -> Any:
    return bpy.context.window_manager.cooc_photo  # type: ignore[attr-defined]


def start() -> None:
    bpy.types.WindowManager.cooc_photo = PointerProperty(type=PhotoSettings)  # type: ignore[attr-defined]


def stop() -> None:
    _open.clear()
    del bpy.types.WindowManager.cooc_photo  # type: ignore[attr-defined]


CLASSES = (PhotoSettings,)
