"""Exporting a canvas's maps as files."""

from collections.abc import Generator
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty

from ...core.base.errors import CoocError
from ...core.base.files import FileSet, check_made_by_cooc, safe_name
from ...core.base.maps import MAP_KINDS
from ...core.formats.export import map_paths, write_maps
from ...core.formats.export_names import tile_paths
from ...core.formats.export_presets import EXPORT_PRESETS
from ...core.formats.leftovers import remove_leftovers
from ...core.pipeline.planner import plan_texture
from ...core.render.render import files_of, render_to_files
from ...core.stack.stack import Stack
from ...data.access import Canvas, active_canvas, input_images, is_playing
from ...data.describe import describe_texture, previews_morph
from ...data.file_cache import restore
from ...data.freshness import is_fresh
from ...data.library import canvas_model, missing_models
from ...data.outputs import read_output
from ...live.animations import plan_shown
from ...live.scheduler import run_task, why_busy
from ...support.images import absolute_path
from ...support.packing import path_of, tile_numbers
from ...support.ui import BrowsesFiles, file_filter, file_path
from ..common import CanvasOperator, check_edition
from ..surface.operators import catch_up_with_mesh


def _save_images(canvas: Canvas, paths: dict[str, Path], bits: int) -> list[Path]:
    """Write the canvas's images as they are, and return the files."""
    restore()
    tiles = {tile: tile_paths(paths, tile) for tile in tile_numbers(canvas.outputs[0].image)}
    written = [path for files in tiles.values() for path in files.values()]
    if None not in tiles:  # These are not the names that were given.
        check_made_by_cooc(written)
    with FileSet() as together:
        for tile, files in tiles.items():
            maps = {
                one.name: read_output(one, tile)[::-1, :, : MAP_KINDS[one.name].channels]
                for one in canvas.outputs
            }
            write_maps(maps, files, bits, together)
    return written


def _check_images_will_do(canvas: Canvas) -> None:
    """With a model missing, raise `CoocError` unless the canvas's images are up to date."""
    if canvas.morph.show_baked and any(output.sequence for output in canvas.outputs):
        problem = "A baked frame cannot be exported without the model."
    elif not is_fresh(canvas):
        problem = "The texture is out of date, and cannot be made again without the model."
    else:
        return
    raise CoocError(" ".join([problem, *missing_models(canvas).values()]))


def _plan(canvas: Canvas, layer_masks: bool) -> Stack:
    model = canvas_model(canvas)
    if not layer_masks:
        return plan_shown(canvas, model)
    check_edition(canvas, "layers have no masks to export")
    if is_playing(canvas) or previews_morph(canvas, model):
        raise CoocError(
            "Layer masks are for a still: switch off the morph's preview, and stop it playing."
        )
    return plan_texture(model, describe_texture(canvas, model), layer_masks=True)


def export_steps(
    canvas: Canvas, path: Path, bits: int, preset: str | None = None, layer_masks: bool = False
) -> Generator[float, None, None]:
    """Write all maps in small steps, yielding the progress in 0..1.

    They are generated afresh, so that 16-bit and EXR files get true precision. If the model is
    missing, the images are saved as they are, provided that they are up to date.
    """
    inputs = [path_of(image) for image in input_images(canvas)]
    if layer_masks or not missing_models(canvas):
        stack = _plan(canvas, layer_masks)
        paths = map_paths(path, stack.outputs, preset)
        yield from render_to_files(stack, paths, bits)
        written = files_of(stack, paths)
    else:
        _check_images_will_do(canvas)
        written = _save_images(canvas, map_paths(path, canvas.outputs.keys(), preset), bits)
    remove_leftovers(path, preset, written, inputs)


class Export(BrowsesFiles, CanvasOperator):
    """Save the colour map as a file, with any other maps beside it"""

    bl_idname = "cooc.export"
    bl_label = "Export Maps"
    bl_options = set()

    filepath: file_path("File")
    filter_glob: file_filter("*.png", "*.exr")
    check_existing: BoolProperty(default=True, options={"HIDDEN"})
    format: EnumProperty(
        name="Format",
        description="The kind of file to write",
        items=[
            ("PNG", "PNG, 8 Bit", "Small files. Height still gets 16 bits"),
            ("PNG16", "PNG, 16 Bit", "Finer steps. Colour for Unreal still gets 8 bits"),
            ("EXR", "OpenEXR", "Linear 32-bit float"),
        ],
    )
    preset: EnumProperty(
        name="For",
        description="Whose file names, channel packing and normal convention to use",
        items=[
            ("NONE", "Any Program", "A file for each map, with OpenGL normals"),
            *(
                (name.upper().replace("-", "_"), one.label, f"Named and packed for {one.label}")
                for name, one in EXPORT_PRESETS.items()
            ),
        ],
        options={"SKIP_SAVE"},
    )
    layer_masks: BoolProperty(
        name="Layer Masks",
        description="Also save what each visible layer finally covers, from the bottom up",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def why_not(cls, context: bpy.types.Context) -> str | None:
        return super().why_not(context) or why_busy()

    def _with_suffix(self) -> str:
        suffix = ".exr" if self.format == "EXR" else ".png"
        known = self.filepath.lower().endswith((".png", ".exr"))
        return (self.filepath[:-4] if known else self.filepath) + suffix

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        if self.preset != "NONE" and self.format == "EXR":
            self.format = "PNG"
        self.filepath = safe_name(active_canvas(context).id_data.name)
        self.filepath = self._with_suffix()
        return super().invoke(context, event)

    def check(self, context: bpy.types.Context) -> bool:
        """The file browser calls this, so that its overwrite warning is about the real name."""
        typed, self.filepath = self.filepath, self._with_suffix()
        return typed != self.filepath

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        absolute_path(self.filepath)  # This refuses an empty path before it is given a suffix.
        if self.filepath.lower().endswith(".exr") and not self.properties.is_property_set("format"):
            self.format = "EXR"
        path = absolute_path(self._with_suffix())
        preset = None if self.preset == "NONE" else self.preset.lower().replace("_", "-")
        if not self.filepath.lower().endswith(path.suffix):  # That is not the name that was given.
            check_made_by_cooc([path])
        catch_up_with_mesh(self, context)
        bits = 16 if self.format == "PNG16" else 8
        steps = export_steps(canvas, path, bits, preset, self.layer_masks)
        run_task("Exporting", steps, wait=not self.interactive)


CLASSES = (Export,)
