"""Reading a weathered canvas's original material again."""

from typing import Any

from ..core.base.arrays import Maps
from ..core.base.errors import CoocError
from .access import Canvas
from .creation import add_outputs
from .meshes import faces_with
from .own_base import store_own_maps
from .own_material import OwnMaterial
from .parts import Parts
from .signals import texture_changed
from .surfaces import canvas_tiles


def original_of(canvas: Canvas) -> Any:
    if not canvas.original:
        raise CoocError(
            "The original material has been deleted from this file. The canvas keeps its maps."
        )
    return canvas.original


def read_original(canvas: Canvas, tiles: tuple[int, ...]) -> dict[int | None, Maps]:
    """The maps of the original material as it is now, baked if need be at the canvas's size."""
    own, parts, material = OwnMaterial(original_of(canvas)), Parts(canvas), canvas.id_data
    users = {
        one: parts.uv_map(one)
        for one in parts.distinct()
        if one.data.is_editmode or faces_with(one, one.data, material).any()
    }
    if not users:
        raise CoocError(f"No mesh in this scene uses '{material.name}': assign it to one.")
    for one, uv_map in users.items():
        if uv_map not in one.data.uv_layers:
            raise CoocError(f"'{one.name}' has lost the UV map '{uv_map}': use Make a UV Map.")
    return own.read(users, tiles, (canvas.size[0], canvas.size[1]), material)


def use_own_maps(canvas: Canvas, maps: dict[int | None, Maps]) -> None:
    store_own_maps(canvas, maps)
    add_outputs(canvas, canvas.own.keys())
    texture_changed.send(canvas)


def refresh(canvas: Canvas) -> None:
    use_own_maps(canvas, read_original(canvas, canvas_tiles(canvas)))
