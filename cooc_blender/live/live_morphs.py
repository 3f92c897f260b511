"""Preparing a canvas's animation to play live, and exporting it."""

from collections.abc import Generator
from pathlib import Path

import bpy

from ..core.base.errors import FIXABLE, CoocError, explain, print_line
from ..core.base.steps import finished
from ..core.pipeline.live_morph import playback_steps
from ..core.pipeline.morph_export import engine_steps, flipbook_steps
from ..core.playback.engine_files import FLIPBOOK
from ..data.access import Canvas, all_canvases, find_canvas
from ..data.library import canvas_model
from ..data.material import morph_node
from ..data.playback_nodes import new_morph_group, page_steps, remove_if_unused
from ..data.progress_keys import key_progress
from ..data.surfaces import canvas_mesh, on_surface
from .animations import animation_of, digests_of, frame_planner, keeping_the_frame, leave_if_stale

STAGES, ERROR = "cooc_stages", "cooc_error"
"""Custom properties of a live morph's group, for the panel."""


def prepare_steps(canvas: Canvas) -> Generator[float, None, None]:
    """Make the live morph in small steps, and play it. Between steps it holds only names."""
    uid, digests, repeats = canvas.uid, digests_of(canvas), canvas.tile and not on_surface(canvas)
    animation = animation_of(canvas, canvas_model(canvas))
    with keeping_the_frame():
        playback = yield from playback_steps(animation)
    pages = yield from page_steps(playback, repeats)
    canvas = find_canvas(uid)
    if digests_of(canvas) != digests:
        raise CoocError("The canvas was changed while its morph was being prepared: try again.")
    group = new_morph_group(f"{canvas.id_data.name} Morph", playback, pages)
    group[STAGES], group[ERROR] = len(playback.stages), playback.error
    earlier, canvas.morph.live = canvas.morph.live, group
    canvas.version, canvas.morph.show_live = max(canvas.version, 3), True
    for key, digest in digests.items():
        morph_node(canvas.id_data)[key] = digest
    remove_if_unused(earlier)
    key_progress(canvas)
    bpy.context.scene.frame_set(bpy.context.scene.frame_current)


def export_steps(canvas: Canvas, folder: Path, preset: str) -> Generator[float, None, list[Path]]:
    model, morph = canvas_model(canvas), canvas.morph
    if preset == FLIPBOOK:
        loops = morph.repeat != "ONCE"
        steps = flipbook_steps(frame_planner(canvas, model), morph.frames, loops, folder)
    else:
        name, mesh = canvas.id_data.name, canvas_mesh(canvas)
        steps = engine_steps(animation_of(canvas, model), folder, preset, name, mesh)
    with keeping_the_frame():
        return (yield from steps)


def animated_in_use() -> list[Canvas]:
    """The canvases in use that play live, or whose animation an edit has stopped."""
    used = (one for one in all_canvases() if one.id_data.users > one.id_data.use_fake_user)
    return [one for one in used if one.morph.show_live or one.morph.interrupted != "NONE"]


def catch_up() -> list[str]:
    """Prepare outdated live morphs again. Print and return a warning for each that stays still."""
    warnings = []
    for canvas in animated_in_use():
        advice = "It was edited after it was baked: press Bake again."
        try:
            if canvas.morph.show_live:
                leave_if_stale(canvas, thorough=True)
            if canvas.morph.interrupted == "LIVE":
                finished(prepare_steps(canvas))
        except FIXABLE as error:
            advice = explain(error)
        if canvas.morph.interrupted != "NONE":
            warnings.append(f"'{canvas.id_data.name}' renders without its animation. {advice}")
            print_line(f"Cooc: {warnings[-1]}")
    return warnings
