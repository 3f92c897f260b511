"""Generating a texture in one call, from its description to its maps or files."""

from collections.abc import Iterable
from pathlib import Path

from ..base.arrays import Maps
from ..base.errors import CoocError
from ..base.maps import layer_masks_of
from ..base.steps import finished
from ..formats.export import map_paths
from ..formats.leftovers import remove_leftovers
from ..layout.texture import Texture
from ..model.model import Model
from ..render.render import files_of, render, render_to_files
from .backing import texture_maps
from .planner import plan_texture


def generate(
    model: Model, texture: Texture, *, udim: int | None = None, layer_masks: bool = False
) -> Maps:
    """The texture's maps by name: float32 (height, width, channels) in 0..1, top row first.

    If its mesh has UDIM tiles, `udim` says which of them to make. `layer_masks` adds what each
    layer finally covers, as "layer1" and up.
    """
    stack = plan_texture(model, texture, layer_masks=layer_masks)
    if udim not in stack.images:
        tiles = ", ".join(str(tile) for tile in stack.images if tile)
        has = f"the UDIM tiles {tiles}: choose one" if tiles else "no UDIM tiles: leave it out"
        raise CoocError(f"Cannot make udim={udim}. This texture has {has}.")
    return render(stack, stack.images[udim])


def output_names(model: Model, texture: Texture, layer_masks: bool) -> list[str]:
    """The names of all that `generate` gives."""
    return [*texture_maps(model, texture), *layer_masks_of(len(texture.layers) * layer_masks)]


def generate_files(
    model: Model,
    texture: Texture,
    path: Path | str,
    *,
    bits: int = 8,
    preset: str | None = None,
    spared: Iterable[Path] = (),
    layer_masks: bool = False,
) -> list[Path]:
    """Like `generate` followed by `save_maps`, without ever holding the whole image.

    UDIM tiles become `OUT.1001.png` and so on. Maps and tiles that Cooc has saved under that name
    before, and that this texture lacks, are deleted unless they are among `spared`.
    """
    paths = map_paths(path, output_names(model, texture, layer_masks), preset)
    stack = plan_texture(model, texture, layer_masks=layer_masks)
    finished(render_to_files(stack, paths, bits))
    written = files_of(stack, paths)
    remove_leftovers(Path(path), preset, written, spared)
    return written
