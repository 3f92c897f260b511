"""Running each kind of job inside Blender."""

from pathlib import Path
from typing import Any

import bpy

from ...core.base.errors import CoocError, print_line, suggest
from ...core.base.files import atomic_path, check_made_by_cooc, folded, safe_name
from ...core.base.maps import MAP_KINDS
from ...core.base.steps import finished
from ...core.formats.export import map_paths
from ...core.formats.export_names import name_files, tile_paths
from ...core.jobs.kinds import CanvasJob, Job, LookJob, MorphJob, PrepareJob, RenderJob, TextureJob
from ...core.jobs.loading import Readers
from ...core.jobs.preparing import run_prepare
from ...core.jobs.running import (
    PRINT_WITH_KEYS,
    UnsupportedJobError,
    describe_bake,
    describe_files,
    run_morph,
    run_texture,
)
from ...core.pipeline.sequence import baked_maps, frame_numbers
from ...data.access import Canvas, all_canvases, is_playing
from ...data.ages import age_keys
from ...data.library import check_models
from ...data.mapping import is_out_of_date, users_of
from ...data.material import (
    add_maps,
    new_material,
    set_darkening,
    set_images,
    set_playback,
    set_tiles,
)
from ...data.surfaces import canvas_tiles
from ...live import live_morphs
from ...live.bake import bake_steps, check_frame_is_baked, load_frames
from ...live.scheduler import refresh_mesh_masks, update_canvas
from ...support.images import load_file, read_image
from ...support.packing import UDIM
from ...support.tiles import load_tiles
from ...support.ui import blender_said
from ..canvas.export import export_steps
from ..looks.applying import give_look
from ..weathering.props import family_of, prop_of
from .mesh_files import read_mesh_file

Only = tuple[int, int] | None

_READERS = Readers(read_image, read_mesh_file)


def check_names(jobs: list[Job]) -> None:
    """Check what only the open file can tell, before any job runs."""
    objects = bpy.data.objects.keys()
    known = {"objects": objects, "object": objects, "name": [name for name, _ in _canvases()]}
    problems = []
    for job in jobs:
        for key, names in known.items():
            given = getattr(job, key, None) or ()
            for name in (
                one for one in ([given] if isinstance(given, str) else given) if one not in names
            ):
                hint = suggest(name, names) if names else "Open the .blend file that has it."
                problems.append(f"{job.label}, key '{key}': This file has no '{name}'. {hint}")
    if problems:
        raise CoocError("\n  ".join(["Nothing was run:", *problems]))


def run_job(job: Job, only: Only) -> str:
    if isinstance(job, PrepareJob):
        return ", ".join(map(str, run_prepare(job, read_image, PRINT_WITH_KEYS)))
    if isinstance(job, TextureJob):
        return _texture(job)
    if isinstance(job, MorphJob):
        return _morph(job, only)
    if isinstance(job, LookJob):
        return _look(job)
    if isinstance(job, CanvasJob):
        return _canvas(job, only)
    if isinstance(job, RenderJob):
        return _render(job, only)
    raise UnsupportedJobError("Training runs outside Blender: use `cooc batch` for it.")


def _dress(name: str, title: str, images: dict[str, bpy.types.Image]) -> Any:
    material = new_material(title, bpy.data.objects[name])
    add_maps(material, list(images))
    set_darkening(material, True)  # These materials are for rendering.
    set_images(material, images)
    return material


def _load_map(files: dict[int | None, dict[str, Path]], name: str) -> bpy.types.Image:
    tile, paths = next(iter(files.items()))
    image = load_file(paths[name], data=name != "color")
    if tile:
        load_tiles(image, str(paths[name].with_stem(paths[name].stem[:-4] + UDIM)))
    return image


def _texture(job: TextureJob) -> str:
    files = run_texture(job, _READERS)
    if job.object:
        names = (name for name in next(iter(files.values())) if name in MAP_KINDS)
        images = {name: _load_map(files, name) for name in names}
        _dress(job.object, job.output.stem, images)
    return describe_files(files)


def _morph(job: MorphJob, only: Only) -> str:
    result = run_morph(job, _READERS, only)
    if job.object:
        tiles = read_mesh_file(job.stops[0].mesh).tiles if job.stops[0].mesh else ()
        frames = {name: load_frames(job.output, name, tiles) for name in baked_maps(job.output)}
        images = {name: sequence for name, (sequence, _) in frames.items()}
        material = _dress(job.object, job.output.name, images)
        for name, (_, group) in frames.items():
            set_tiles(material, name, group)
        set_playback(material, job.start, job.settings.frames, job.settings.repeat != "once")
    return result


def _look(job: LookJob) -> str:
    named = [bpy.data.objects[name] for name in job.objects]
    if not (targets := family_of(named) if named else prop_of(bpy.context)):
        raise CoocError("There is no mesh to give the look to: name some objects.", "objects")
    canvases, notes = give_look(targets, job.look, job.size, job.age)
    for note in notes:
        print_line(note)
    for canvas in canvases:
        update_canvas(canvas, wait=True)
    return ", ".join(f"'{canvas.id_data.name}'" for canvas in canvases)


def _canvases() -> list[tuple[str, Canvas]]:
    return [(canvas.id_data.name, canvas) for canvas in all_canvases()]


def _names_taken(job: CanvasJob, canvas: Canvas, stem: str) -> set[str]:
    """The names of a canvas's folder or files. A preset can make those of two materials equal."""
    if job.bake or job.morph:
        return {folded(stem)}
    paths = name_files(Path(f"{stem}.{job.format}"), canvas.outputs.keys(), job.preset)
    return set(map(folded, paths.values()))


def _canvas(job: CanvasJob, only: Only) -> str:
    if not _canvases():
        raise CoocError("The open file has no canvas: name a .blend before --python.")
    results, taken = [], set[str]()
    for name, canvas in _canvases():
        stem = safe_name(name)
        if not taken.isdisjoint(_names_taken(job, canvas, stem)):
            stem += f"-{safe_name(canvas.uid[:6])}"
        taken |= _names_taken(job, canvas, stem)
        if job.name not in (None, name):
            continue
        if any(is_out_of_date(canvas, one) for one in users_of(canvas)):
            print_line(f"The mesh of '{name}' has changed since its texture was made.")
        refresh_mesh_masks(canvas)
        if job.morph == "live":
            finished(live_morphs.prepare_steps(canvas))
            results.append(f"'{name}' plays live")
        elif job.morph:
            finished(live_morphs.export_steps(canvas, job.output / stem, job.morph))
            results.append(str(job.output / stem))
        elif job.bake:
            *_, last = bake_steps(canvas, job.output / stem, only, job.bits)
            wanted = len(frame_numbers(canvas.morph.frames, only))
            results.append(describe_bake(last.written, wanted, job.output / stem))
        else:
            check_models(canvas)  # A farm must not pass off old pixels as fresh ones.
            path = job.output / f"{stem}.{job.format}"
            paths = map_paths(path, canvas.outputs.keys(), job.preset)
            check_made_by_cooc(paths.values())
            list(export_steps(canvas, path, job.bits, job.preset, job.layer_masks))
            update_canvas(canvas, wait=True)
            tiles = canvas_tiles(canvas) or (None,)
            results += [str(tile_paths(paths, tile)["color"]) for tile in tiles]
    return ", ".join(results)


def _in_use() -> list[Canvas]:
    """The canvases of the objects that the scene renders."""
    shown = (target for target in bpy.context.scene.objects if not target.hide_render)
    materials = {slot.material for target in shown for slot in target.material_slots}
    return list(all_canvases(filter(None, materials)))


def _finish_canvases() -> None:
    """Refuse to render a texture that was saved unfinished, if it cannot be finished here."""
    for canvas in _in_use():
        if canvas.unfinished and not is_playing(canvas):
            try:
                update_canvas(canvas, wait=True)
            except CoocError as error:
                name = canvas.id_data.name
                raise CoocError(f"The texture of '{name}' is out of date. {error}") from error


def _render(job: RenderJob, only: Only) -> str:
    scene = bpy.context.scene
    if scene.camera is None:
        raise CoocError(f"The scene '{scene.name}' has no camera: add one.")
    if scene.render.is_movie_format:
        raise CoocError("The scene renders to a video: choose an image format in its Output tab.")
    frames = list(job.frames or range(scene.frame_start, scene.frame_end + 1, scene.frame_step))
    # Like a sequence's frames, the scene's are counted from 1 at its start.
    if only:
        frames = [frame for frame in frames if only[0] <= frame - scene.frame_start + 1 <= only[1]]
    _finish_canvases()
    for frame in frames:
        scene.frame_set(frame)
        for canvas in _in_use():
            check_frame_is_baked(canvas)
            if age_keys(canvas) and not is_playing(canvas):
                update_canvas(canvas, wait=True)
        bpy.ops.render.render()
        _save_render(job.output / f"render_{frame:04d}{scene.render.file_extension}")
    return f"{len(frames)} renders in {job.output}"


def _save_render(path: Path) -> None:
    result = next(image for image in bpy.data.images if image.type == "RENDER_RESULT")
    with atomic_path(path) as scratch:
        try:
            result.save_render(str(scratch))
        except RuntimeError as error:
            raise CoocError(f"Cannot write {path}: {blender_said(error)}.") from error
