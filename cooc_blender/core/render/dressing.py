"""What lies under a stack's layers: the ground with its appearance, and the object's own maps."""

import numpy as np

from ..base.arrays import Array, Box, Maps
from ..base.maps import FORM_MAPS, MAP_KINDS, NEUTRAL_MAPS, channel_of
from ..stack import formula
from ..stack.plate import RELIEF_RANGE, UNIT
from ..stack.stack import DRIFT_RANGE, Stack

_UNIT = np.float32(UNIT)
_DRIFT_COLOR = (0.9, 0.98, 1.15)
"""How far red, green and blue drift. Dark parts are browner, as damp and dirt make them."""


def own_window(stack: Stack, name: str, box: Box, margin: int = 0) -> Array:
    """One of the object's own maps (h, w, c) in a box, with its relief as strong as was asked.

    The box comes with a `margin`, which may overhang its image.
    """
    assert stack.own and stack.dressing
    tile, image = stack.image_at(box)
    place = box.grown(margin).within(image)
    values = stack.own.window(name, tile, stack.image_size, place, stack.tile)
    if (strength := stack.dressing.own_relief) == 1 or name not in ("normal", "height"):
        return values
    if name == "height":
        return (values - 0.5) * np.float32(strength) + 0.5
    values = (values - 0.5) * np.array([strength, strength, 1], np.float32)
    return values / (2 * np.linalg.norm(values, axis=2, keepdims=True) + 1e-6) + 0.5


def _below(stack: Stack, name: str, box: Box) -> Array:
    """A map (n, h, w) as it is where no base shows, in a plate's units.

    The maps of form are flat, since the object's own are added to them at the end.
    """
    count = MAP_KINDS[name].learned
    if stack.own and name in stack.own.names and name not in FORM_MAPS:
        return np.moveaxis(own_window(stack, name, box, 1)[..., :count] - 0.5, 2, 0) * _UNIT
    value = (NEUTRAL_MAPS.get(name, 0.5) - 0.5) * UNIT
    return np.full((count, box.height + 2, box.width + 2), value, np.float32)


def dressed(stack: Stack, ground: Array | None, box: Box) -> Array:
    """The stack's maps and the relief (n + 1, h, w) under its growths, in a plate's units.

    `ground` has the same of the base, if there is one. Both have a texel to spare round `box`.
    """
    if ground is None:
        parts = [_below(stack, name, box) for name in stack.ground_maps]
        ground = np.vstack([*parts, np.zeros_like(parts[0][:1])])
    planes = _graded(stack, ground, box)
    if drift := stack.drift:
        planes = planes.astype(np.float32, copy=planes is ground)
        tile, image = stack.image_at(box)
        noise = drift.noise.window(tile, stack.image_size, box.grown(1).within(image), stack.tile)
        noise = (noise - np.float32(0.5)) * np.float32(2 * DRIFT_RANGE * drift.strength)
        for plane, share in zip(planes, _DRIFT_COLOR, strict=False):
            np.add(plane, (plane + _UNIT / 2) * (noise * np.float32(share)), out=plane)
    return planes


def _graded(stack: Stack, ground: Array, box: Box) -> Array:
    if (dressing := stack.dressing) is None:
        return ground
    maps, share = ground[:-1], np.array(0, np.float32)
    planes = np.zeros((len(dressing.plain.rows) + 1, *ground.shape[1:]), np.float32)
    if dressing.material:
        material, share = maps, np.array(1, np.float32)
        if matte := dressing.matte:
            values = maps / _UNIT + np.float32(0.5)
            alpha = matte.alpha(values, smooth=False)
            share = 1 - alpha
            material = (values - matte.unmixed(values, alpha) - 0.5 * share) * _UNIT
        planes[:-1], maps = dressing.material.apply(material, share * _UNIT), maps - material
    planes[:-1] += dressing.plain.apply(maps, (1 - share) * _UNIT)
    for name in stack.maps:
        if not dressing.plain.covers[first := channel_of(name, stack.maps)]:
            planes[first : first + MAP_KINDS[name].learned] = _below(stack, name, box)
    planes[-1] = ground[-1]
    if stack.own and stack.growths and not (stack.base and stack.own.is_flat):
        tile, image = stack.image_at(box)
        relief = stack.own.relief(tile, stack.image_size, box.grown(1).within(image), stack.tile)
        planes[-1] += relief * np.float32(UNIT / RELIEF_RANGE)
    return planes


def add_own_form(stack: Stack, maps: Maps, box: Box) -> None:
    """Put the object's own normals, height and AO under the finished `maps` of a box.

    The colour gets its alpha back.
    """
    if not stack.own:
        return
    for name in set(FORM_MAPS).intersection(stack.own.names):
        own = own_window(stack, name, box)
        if name == "normal":
            base, detail = (np.moveaxis(2 * one - 1, 2, 0) for one in (own, maps[name]))
            values = np.dstack(formula.reoriented(list(base), list(detail))) / 2 + 0.5
        else:
            values = formula.over_own(name, own, maps[name])
        maps[name] = values.clip(0, 1)
    if stack.own.has_alpha:
        alpha = own_window(stack, "color", box)[..., 3:]
        maps["color"] = np.dstack(
            [maps["color"], alpha if alpha.size else np.ones(box[:1:-1], "f4")]
        )
