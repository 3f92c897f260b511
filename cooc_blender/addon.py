"""Registration. Each module lists its `CLASSES`, and has `start` and `stop` if it needs more."""

from types import ModuleType

import bpy

from .data import (
    appearance_properties,
    browser,
    look_browser,
    mapping,
    mask_properties,
    steering_properties,
)
from .data import properties as canvas_properties
from .features import preferences as preferences_panel
from .features.auto import operators as auto_operators
from .features.auto import panel as auto_panel
from .features.canvas import export, progress, starting
from .features.canvas import operators as canvas_operators
from .features.canvas import panel as canvas_panel
from .features.headless import operators as headless_operators
from .features.layers import operators as layer_operators
from .features.layers import overlay as layer_overlay
from .features.layers import paint, session
from .features.layers import panel as layer_panel
from .features.looks import operators as look_operators
from .features.looks import panel as look_panel
from .features.masks import operators as mask_operators
from .features.models import operators as model_operators
from .features.models import panel as model_panel
from .features.morph import operators as morph_operators
from .features.morph import panel as morph_panel
from .features.morph import picking as morph_picking
from .features.preparing import adjusting, display, preview
from .features.refine import operators as refine_operators
from .features.refine import panel as refine_panel
from .features.sidebar import panel as sidebar_panel
from .features.steering import images as steering_images
from .features.steering import panel as steering_panel
from .features.steering import strokes
from .features.surface import operators as surface_operators
from .features.swatches import operators as swatch_operators
from .features.swatches import panel as swatch_panel
from .features.swatches import picking
from .features.training import installing, process
from .features.training import operators as training_operators
from .features.weathering import operators as weathering_operators
from .live import handlers, scheduler
from .support import icons, undo

# Modules are registered in this order, and unregistered in the reverse.
_MODULES: tuple[ModuleType, ...] = (
    icons,
    preferences_panel,
    undo,
    steering_properties,
    mask_properties,
    appearance_properties,
    canvas_properties,
    browser,
    look_browser,
    mapping,
    progress,
    scheduler,
    handlers,
    process,
    installing,
    preview,
    display,
    adjusting,
    model_operators,
    training_operators,
    starting,
    canvas_operators,
    surface_operators,
    weathering_operators,
    swatch_operators,
    picking,
    layer_operators,
    layer_overlay,
    paint,
    session,
    auto_operators,
    strokes,
    steering_images,
    morph_operators,
    morph_picking,
    mask_operators,
    look_operators,
    refine_operators,
    headless_operators,
    look_panel,
    sidebar_panel,
    model_panel,
    swatch_panel,
    layer_panel,
    canvas_panel,
    auto_panel,
    steering_panel,
    morph_panel,
    export,
    refine_panel,
)


def register() -> None:
    if hasattr(bpy.types.Material, "cooc"):  # Each repository can hold a copy.
        raise RuntimeError("Another copy of Cooc is enabled: disable or uninstall that one first.")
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
