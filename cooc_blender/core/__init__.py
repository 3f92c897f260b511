"""Cooc without Blender or PyTorch: exemplar -> swatches -> layout -> engine -> maps.

The names below are the public API (docs/api.md). The modules behind them may change.
"""

from .base.errors import CoocError
from .exemplar.swatch import Swatch
from .formats.export import save_maps
from .grow.wear import find_wear
from .layout.subtextures.arrangement import auto_layout
from .layout.subtextures.subtextures import Subtextures, find_subtextures
from .layout.suggest import suggest_swatches
from .layout.texture import Layer, Texture
from .looks.look import Look
from .looks.look_file import load_look, save_look
from .mesh.masks import MeshMask
from .mesh.mesh import Mesh
from .model.model import Model
from .model.model_file import load_model
from .model.photos import photo_model
from .pipeline.generation import generate, generate_files
from .pipeline.morph import Morph
from .pipeline.morph_export import export_morph
from .pipeline.sequence import bake_morph
from .preparation.steps import Preparation, prepare_photo
from .sheet.steering import Ramp, Steering
from .stack.appearance import Appearance

__all__ = [
    "Appearance",
    "CoocError",
    "Layer",
    "Look",
    "Mesh",
    "MeshMask",
    "Model",
    "Morph",
    "Preparation",
    "Ramp",
    "Steering",
    "Subtextures",
    "Swatch",
    "Texture",
    "auto_layout",
    "bake_morph",
    "export_morph",
    "find_subtextures",
    "find_wear",
    "generate",
    "generate_files",
    "load_look",
    "load_model",
    "photo_model",
    "prepare_photo",
    "save_look",
    "save_maps",
    "suggest_swatches",
]
