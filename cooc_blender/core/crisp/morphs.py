"""The cuts of a morph's frame: the front between two stops, and the stops' own crisp layers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..layout.stacking import evened, mix_layouts
from ..stack.picture import Picture
from ..stack.stack import Overlay, Stack
from .cut import Cut
from .pacing import SHARP_FRONT, front_shares
from .strokes import Stroke


def blend_cuts(cuts: Sequence[Overlay | None], weights: Sequence[Array]) -> Cut:
    """Average the cuts that the stops have at one height in their stacks, by the stops' `weights`.

    A stop that has none there adds no paint, so toward that stop the layer fades out.
    """
    found = [cut for cut in cuts if isinstance(cut, Cut)]
    weights = [weight for cut, weight in zip(cuts, weights, strict=True) if cut in found]
    strokes: dict[object, Stroke] = {}
    for cut, weight in zip(found, weights, strict=True):
        for stroke in cut.strokes:
            # Strokes of the same mask become one.
            key = stroke.mask and stroke.mask.digest
            earlier = strokes[key].weight if key in strokes else 0
            strokes[key] = stroke._replace(weight=evened(earlier + stroke.weight * weight))
    shares = [np.asarray(weight + 1e-6) for weight in weights]
    means = [float(share.mean()) for share in shares]
    crispness, lift, relief, *pace = (
        np.average([cut.settings for cut in found], 0, means).round(5).tolist()
    )
    layout = mix_layouts([cut.picture.layout for cut in found], shares)
    picture = replace(found[0].picture, layout=layout, mean_relief=relief)
    return Cut(picture, tuple(strokes.values()), crispness, lift, np.array(pace, "f4"))


def _turned(picture: Picture, toward: Picture, share: Array) -> Picture:
    return replace(picture, layout=mix_layouts([picture.layout, toward.layout], [1 - share, share]))


def crisp_front(
    stops: Sequence[Stack], position: Array, crispness: float, paces: Sequence[Array]
) -> Stack:
    """The bases of `stops` at `position`, with each one cut into the one before it.

    With a timing map, some cells may be a stop or more ahead of others. The stop that the slowest
    cell has reached is the base, and each later one that any cell has set out for is a cut. All
    guides have the first stop's seed, so that a stop looks the same as a cut and as the base.
    """
    position = np.broadcast_to(position, stops[0].cells).astype(np.float32)
    first = min(int(position.min()), len(stops) - 2)
    # With photo detail, a sharp front has each stop's own shapes. Those suit no other layout.
    apart = stops[0].guided and crispness >= SHARP_FRONT
    bases = [stop.pictures[0] for stop in stops]
    shapes = bases if apart else [bases[0]] * len(stops)
    base = replace(bases[first], guide_layout=shapes[first].guide_layout)
    cuts: list[Cut] = []
    for index in range(first + 1, min(int(position.max()) + 2, len(stops))):
        progress, stop = np.clip(position - index + 1, 0, 1), bases[index]
        below, own = (
            (0 * progress, 0 * progress + 1) if apart else front_shares(progress, crispness)
        )
        base = _turned(base, stop, below)
        cuts = [replace(cut, picture=_turned(cut.picture, stop, below)) for cut in cuts]
        layout = _turned(bases[index - 1], stop, own).layout
        picture = replace(stop, layout=layout, guide_layout=shapes[index].guide_layout)
        stroke = Stroke(None, progress, np.array(1, np.float32))
        cuts.append(Cut(picture, (stroke,), crispness, 0, paces[index - 1]))
    return replace(stops[0], base=base, overlays=tuple(cuts))
