"""Registration. Each module lists its `CLASSES`, and has `start` and `stop` if it needs more."""

from types import ModuleType

import bpy

from . import icons, preferences_panel, scheduler, undo
from .auto import operators as auto_operators
from .auto import panel as auto_panel
from .canvas import export, handlers
from .canvas import operators as canvas_operators
from .canvas import panel as canvas_panel
from .canvas import properties as canvas_properties
from .headless import operators as headless_operators
from .layers import operators as layer_operators
from .layers import overlay as layer_overlay
from .layers import paint
from .layers import panel as layer_panel
from .models import browser
from .models import operators as model_operators
from .models import panel as model_panel
from .morph import operators as morph_operators
from .morph import panel as morph_panel
from .refine import operators as refine_operators
from .refine import panel as refine_panel
from .steering import images as steering_images
from .steering import panel as steering_panel
from .steering import properties as steering_properties
from .steering import strokes
from .swatches import operators as swatch_operators
from .swatches import panel as swatch_panel
from .swatches import picking
from .training import installing, process
from .training import operators as training_operators

# Panels appear in this order.
_MODULES: tuple[ModuleType, ...] = (
    icons,
    preferences_panel,
    undo,
    steering_properties,
    canvas_properties,
    browser,
    scheduler,
    handlers,
    process,
    installing,
    model_operators,
    training_operators,
    canvas_operators,
    swatch_operators,
    picking,
    layer_operators,
    layer_overlay,
    paint,
    auto_operators,
    strokes,
    steering_images,
    morph_operators,
    refine_operators,
    headless_operators,
    model_panel,
    canvas_panel,
    layer_panel,
    swatch_panel,
    auto_panel,
    steering_panel,
    morph_panel,
    refine_panel,
    export,
)


def register() -> None:
    for module in _MODULES:
        for cls in getattr(module, "CLASSES", ()):
            bpy.utils.register_class(cls)
        if hasattr(module, "start"):
            module.start()


def unregister() -> None:
    for module in reversed(_MODULES):
        if hasattr(module, "stop"):
            module.stop()
        for cls in reversed(getattr(module, "CLASSES", ())):
            bpy.utils.unregister_class(cls)
