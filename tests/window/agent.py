"""Runs inside a Blender with a window, and evaluates what the test leaves in a folder.

The test acts through real mouse and key events. This is only how it sets the stage and looks.
"""

import ast
import json
import sys
import time
import traceback
from pathlib import Path

import bpy
import numpy as np

ROOT, FOLDER = Path(__file__).resolve().parents[2], Path(sys.argv[-1])
sys.path.insert(0, str(ROOT))

PACKAGE = "bl_ext.user_default.cooc_blender"
preferences = bpy.context.preferences.addons[PACKAGE].preferences
bpy.context.preferences.view.show_splash = False
bpy.context.preferences.view.smooth_view = 0
bpy.context.preferences.view.show_tooltips = False
bpy.context.scene.eevee.taa_samples = 1

from bl_ext.user_default.cooc_blender import addon  # noqa: E402
from bl_ext.user_default.cooc_blender.core.base.blas import backend  # noqa: E402, F401
from bl_ext.user_default.cooc_blender.features.training import process  # noqa: E402, F401
from bl_ext.user_default.cooc_blender.live import preview as layer_preview  # noqa: E402
from bl_ext.user_default.cooc_blender.live import scheduler  # noqa: E402

from tests.blender.scene import active, pixels, shown  # noqa: E402, F401


def bind(operator, **properties):
    """Put an operator on F10: like a button, a key runs it from an event, with its undo step."""
    keys = bpy.context.window_manager.keyconfigs.addon.keymaps.new("Window").keymap_items
    for item in list(keys):
        keys.remove(item)
    item = keys.new(operator, "F10", "PRESS")
    for name, value in properties.items():
        setattr(item.properties, name, value)


def choose_tab(tab):
    bpy.context.window_manager.cooc_tab = tab
    area().tag_redraw()


def area():
    return max(bpy.context.window_manager.windows[0].screen.areas, key=lambda a: a.width * a.height)


def region(kind="WINDOW"):
    return next(one for one in area().regions if one.type == kind)


def on_screen(x, y, kind="WINDOW"):
    """A point of a region, as the X server counts."""
    window = bpy.context.window_manager.windows[0]
    return round(window.x + region(kind).x + x), round(window.height - region(kind).y - y)


def image_point(u, v):
    return on_screen(*region().view2d.view_to_region(u, v, clip=False))


def scene_point(*location):
    from bpy_extras.view3d_utils import location_3d_to_region_2d  # noqa: PLC0415

    return on_screen(*location_3d_to_region_2d(region(), area().spaces.active.region_3d, location))


def confirm_file_browser():
    window = bpy.context.window_manager.windows[-1]
    with bpy.context.temp_override(window=window, area=window.screen.areas[0], region=None):
        bpy.ops.file.execute()


def busy():
    states = [
        scheduler.is_due(canvas, state) or (state.tiled and state.buffers.unstored)
        for canvas, state in scheduler.watched()
    ]
    return bool(any(states) or scheduler.progress() or scheduler._state.listening)


def brush_is_ready():
    ready, making = layer_preview._state.ready, layer_preview._state.making
    return (
        bool(ready and not making and layer_preview.preview_nodes.installed(ready.token))
        and is_plain()
    )


def is_plain():
    return "Cooc preview" not in active().id_data.node_tree.nodes


def save(name, array):
    np.save(FOLDER / name, array)


drawn = set()


def our_panels():
    classes = (cls for module in addon._MODULES for cls in getattr(module, "CLASSES", ()))
    return [cls for cls in classes if issubclass(cls, bpy.types.Panel)]


def join_tabs():
    """Put the panels of all tabs into one, so that a single redraw tries them all."""
    for cls in our_panels():
        cls.tab = "LOOKS"
    choose_tab("LOOKS")


def reregister(opened=()):
    """Python cannot unfold a panel, so register them anew, with those in `opened` unfolded.

    None unfolds them all.
    """
    panels = our_panels()
    for cls in reversed(panels):
        if cls.is_registered:
            bpy.utils.unregister_class(cls)
    stamp = time.monotonic_ns() % 10**6
    for cls in panels:
        plain, short = cls.__bases__[0], cls.__name__.split("_")[2]
        cls.bl_idname = f"COOC_PT_{short}{stamp}_{cls.key}"
        if hasattr(cls, "parent"):
            cls.bl_parent_id = f"COOC_PT_{short}{stamp}_{cls.parent}"
        cls.bl_options = set(getattr(plain, "bl_options", ()))
        if opened is None or cls.key in opened:
            cls.bl_options -= {"DEFAULT_CLOSED"}

        def noting(plain):
            def draw(self, context):
                plain.draw(self, context)
                drawn.add(f"{context.area.type} {plain.key}")

            return draw

        cls.draw = noting(plain)
        bpy.utils.register_class(cls)
    area().tag_redraw()
    return [cls.key for cls in panels]


def serve():
    request = FOLDER / "request"
    if request.exists():
        program = ast.parse(request.read_text())
        last = program.body.pop().value if isinstance(program.body[-1], ast.Expr) else None
        request.unlink()
        window = bpy.context.window_manager.windows[0]
        try:
            with bpy.context.temp_override(window=window, area=area(), region=region()):
                exec(ast.unparse(program), globals())
                answer = {"value": last and eval(ast.unparse(last))}
        except Exception:
            answer = {"error": traceback.format_exc()}
        (FOLDER / "part").write_text(json.dumps(answer, default=str))
        (FOLDER / "part").rename(FOLDER / "answer")
    return 0.05


bpy.app.timers.register(serve, persistent=True)
