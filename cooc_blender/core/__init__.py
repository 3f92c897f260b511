"""Cooc without Blender or PyTorch: exemplar -> swatches -> layout -> engine -> maps.

The names below are the public API (docs/api.md). The modules behind them may change.
"""

from .composite.arrangement import auto_layout
from .composite.subtextures import Subtextures, find_subtextures
from .errors import CoocError
from .export import save_maps
from .generation import generate, generate_files
from .model import Model
from .model_file import load_model
from .morph import Morph
from .photos import photo_model
from .sequence import bake_morph
from .steering import Ramp, Steering
from .suggest import suggest_swatches
from .swatch import Swatch
from .texture import Layer, Texture

__all__ = [
    "CoocError",
    "Layer",
    "Model",
    "Morph",
    "Ramp",
    "Steering",
    "Subtextures",
    "Swatch",
    "Texture",
    "auto_layout",
    "bake_morph",
    "find_subtextures",
    "generate",
    "generate_files",
    "load_model",
    "photo_model",
    "save_maps",
    "suggest_swatches",
]
