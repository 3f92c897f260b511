"""The table of engines."""

from .engine import Engine
from .neural.engine import NeuralEngine
from .patch.engine import PatchEngine

ENGINES: dict[str, type[Engine]] = {one.architecture: one for one in (NeuralEngine, PatchEngine)}
"""Every engine, by its name in a model file."""

INSTANT: Engine = PatchEngine()
"""The engine that needs no training, and so works with any model's photo."""
