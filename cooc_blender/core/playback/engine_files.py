"""Writing a playback for a game engine or the web: its stages, its timing and a shader."""

import os
import re
from pathlib import Path

from ..base.errors import CoocError, suggest
from ..base.files import MARK, FileSet, check_made_by_cooc, delete, read_head, writing
from ..formats.image_files.png import png_bytes
from ..mesh.mesh import Mesh
from . import shaders
from .playback import Playback
from .web_page import web_page

FLIPBOOK = "flipbook"
MORPH_PRESETS = {
    "web": ("Web", "A page that plays it on the mesh with three.js, and its GLSL"),
    "godot": ("Godot 4", "A shader with its material"),
    "unity": ("Unity", "An HLSL function for Shader Graph"),
    "unreal": ("Unreal", "HLSL for a material's Custom node"),
    FLIPBOOK: (
        "Flipbook",
        "Up to 64 frames in one picture, which plays with no shader",
    ),
}
_TEXTURE = re.compile(r"(color|normal|orm|timing)\d\.png")
_TEXTS = ("index.html", "morph.glsl", "morph.gdshader", "morph.tres", "morph.hlsl")


def check_morph_preset(preset: str) -> None:
    if preset not in MORPH_PRESETS:
        raise CoocError(f"A morph has no preset '{preset}'. {suggest(preset, MORPH_PRESETS)}")


def _texts(
    playback: Playback, preset: str, images: dict[str, bytes], title: str, mesh: Mesh | None
) -> dict[str, str]:
    if preset == "web":
        page = web_page(playback, images, title, mesh)
        return {"index.html": page, "morph.glsl": shaders.glsl(playback)}
    if preset == "godot":
        material = shaders.godot_material(playback, "morph.gdshader")
        return {"morph.tres": material, "morph.gdshader": shaders.godot_shader(playback)}
    hlsl = shaders.unity_hlsl if preset == "unity" else shaders.unreal_hlsl
    return {"morph.hlsl": hlsl(playback)}


def write_playback(
    playback: Playback, folder: Path, preset: str, title: str, mesh: Mesh | None
) -> list[Path]:
    """Write all files or none, and return them. Those of an earlier export that it lacks go."""
    images = {
        name: png_bytes(playback.timings[n] if role == "timing" else playback.stages[n][role])
        for name, (role, n) in shaders.textures_of(playback).items()
    }
    texts = _texts(playback, preset, images, title, mesh)
    files = {folder / name: text.encode() for name, text in texts.items()}
    files |= {folder / f"{name}.png": data for name, data in images.items()}
    check_made_by_cooc(files)
    for name in images if preset == "godot" else ():
        if not os.path.exists(settings := folder / f"{name}.png.import"):  # Godot takes it over.
            files[settings] = shaders.GODOT_IMPORT.encode()
    with FileSet() as together:
        for path, data in files.items():
            with writing(path):
                together.add(path).write_bytes(data)
    for path in set(folder.iterdir()) - files.keys():
        ours = path.name in _TEXTS or _TEXTURE.fullmatch(path.name)
        if ours and path.is_file() and MARK in read_head(path):
            delete(path)
    return list(files)
