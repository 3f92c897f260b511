"""A canvas's keyframes and drivers: finding them, and keeping them with their layer or swatch."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ..support.compat import action_curves
from .access import Canvas


def _with_inner_strips(strips: Iterable[Any]) -> Iterator[Any]:
    for strip in strips:
        yield strip
        yield from _with_inner_strips(strip.strips)


def nla_strips(animation: Any) -> list[Any]:
    """All NLA strips of some animation data, with those inside meta strips."""
    return list(_with_inner_strips(one for track in animation.nla_tracks for one in track.strips))


def curve_lists(animation: Any) -> list[Any]:
    """The collections of curves in some animation data: its drivers, action and NLA strips."""
    if animation is None:
        return []
    found = [animation.drivers]
    for player in (animation, *nla_strips(animation)):
        found += action_curves(player)
    return list({tuple(one.as_pointer() for one in curves): curves for curves in found}.values())


def animated_items(canvas: Canvas, collection: str) -> set[int]:
    """The indices of the "layers" or "swatches" that have a keyframe or a driver."""
    curves = (one for curves in curve_lists(canvas.id_data.animation_data) for one in curves)
    matches = (re.match(rf"cooc\.{collection}\[(\d+)", one.data_path) for one in curves)
    return {int(match[1]) for match in matches if match}


def _own_actions(animation: Any) -> None:
    """Copy each action that anything else plays too, before its curves are changed."""
    if animation.use_tweak_mode:  # Actions cannot be assigned while a strip is being tweaked.
        animation.use_tweak_mode = False
    players = [one for one in (animation, *nla_strips(animation)) if one.action]
    for action in {one.action for one in players}:
        ours = [one for one in players if one.action == action]
        if action.library or action.users - action.use_fake_user > len(ours):
            copy = action.copy()
            for player in ours:
                slot = getattr(player, "action_slot", None)
                player.action = copy
                if slot:
                    player.action_slot = copy.slots[slot.identifier]


def move_curves(canvas: Canvas, places: Sequence[str], order: Sequence[int]) -> None:
    """Curves name items by their `places`. `order` has those that remain, as they now lie."""
    moves = dict.fromkeys(places, "") | {places[old]: places[new] for new, old in enumerate(order)}
    animation = canvas.id_data.animation_data
    if animation:
        _own_actions(animation)
    for curves in curve_lists(animation):
        for curve in list(curves):
            path = curve.data_path
            if (old := next((one for one in moves if path.startswith(one)), None)) and moves[old]:
                curve.data_path = moves[old] + path.removeprefix(old)
            elif old:
                curves.remove(curve)


def _reorder_curves(canvas: Canvas, collection: str, order: list[int]) -> None:
    count = len(getattr(canvas, collection))
    move_curves(canvas, [f"cooc.{collection}[{index}]" for index in range(count)], order)


def remove_item(canvas: Canvas, collection: str, index: int) -> None:
    """Remove a layer or swatch with its keyframes. `collection` is "layers" or "swatches"."""
    items: Any = getattr(canvas, collection)
    _reorder_curves(canvas, collection, [old for old in range(len(items)) if old != index])
    items.remove(index)


def move_item(canvas: Canvas, collection: str, index: int, to: int) -> None:
    """Move a layer or swatch to position `to`, and its keyframes with it."""
    items: Any = getattr(canvas, collection)
    order = list(range(len(items)))
    order.insert(to, order.pop(index))
    _reorder_curves(canvas, collection, order)
    items.move(index, to)
