"""Generating a texture in one call, from its description to its maps or files."""

from pathlib import Path

from ..base.arrays import Maps
from ..formats.export import map_paths
from ..layout.texture import Texture, plan_texture
from ..model.model import Model
from ..render.render import render, render_to_files


def generate(model: Model, texture: Texture) -> Maps:
    """The texture's maps by name: float32 (height, width, channels) in 0..1, top row first."""
    return render(model, plan_texture(model, texture))


def generate_files(
    model: Model, texture: Texture, path: Path | str, *, bits: int = 8, preset: str | None = None
) -> list[Path]:
    """Like `generate` followed by `save_maps`, without ever holding the whole image."""
    paths = map_paths(path, model.maps, preset)
    for _ in render_to_files(model, plan_texture(model, texture), paths, bits):
        pass
    return list(paths.values())
