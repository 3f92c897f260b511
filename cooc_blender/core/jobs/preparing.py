"""Preparing a photo from file to file, which the command, job files and Blender all do."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ..base.arrays import Maps
from ..base.errors import CoocError, Say
from ..base.files import atomic_write, check_made_by_cooc, check_not_inputs
from ..base.maps import MAP_KINDS
from ..exemplar.statistics import CROP
from ..formats.export import map_paths, write_maps
from ..formats.image_files.png import PngWriter
from ..formats.image_files.reading import ImageReader
from ..formats.material_sets import ESTIMATED, estimated_maps, read_maps
from ..model.photos import map_files
from ..preparation.faults import find_faults
from ..preparation.steps import prepare_photo
from .kinds import PrepareJob
from .loading import read_mask


def check_output(path: Path) -> Path:
    if path.suffix.lower() != ".png":
        raise CoocError(f"Cannot save a prepared photo as '{path.name}': end the name in .png.")
    return path


def _save(maps: Maps, paths: dict[str, Path]) -> None:
    """Write the colour with its alpha, if it needs any, and the other maps beside it."""
    color, others = maps["color"], {name: paths[name] for name in maps if name != "color"}
    channels = 3 if color[..., 3].all() else 4
    with atomic_write(paths["color"]) as file:
        writer = PngWriter(file, (color.shape[1], color.shape[0]), channels)
        writer.write(color[..., :channels])
        writer.finish()
        write_maps(maps, others, 8)


def run_prepare(job: PrepareJob, read: ImageReader, say: Say) -> list[Path]:
    """Prepare the job's photo, say what is still wrong with it, and return the files written."""
    plain = map_paths(check_output(job.output), MAP_KINDS)
    marked = {name: path.with_stem(f"{path.stem}_{ESTIMATED}") for name, path in plain.items()}
    files = map_files(job.photo, say, {}, job.find_maps)
    given = read_maps(files, read)
    steps = replace(job.steps, mask=read_mask(job.mask, read)) if job.mask else job.steps
    maps = prepare_photo(given, steps)
    color = maps["color"]
    if min(color.shape[:2]) < CROP:
        raise CoocError(
            f"The prepared photo would be {color.shape[1]} x {color.shape[0]} pixels: "
            f"keep at least {CROP} on each side."
        )
    fresh = [name for name in maps if name not in given]
    estimated = {*fresh, *estimated_maps(files)}
    paths = {name: (marked if name in estimated else plain)[name] for name in maps}
    check_not_inputs(paths.values(), [*files.values(), *job.inputs])
    _save(maps, paths)
    # An earlier run's estimates no longer line up, and would be taken for this photo's.
    for path in set(marked.values()) - {*paths.values(), *files.values()}:
        with suppress(CoocError, OSError):
            check_made_by_cooc([path])
            path.unlink()
    if fresh:
        say("Normal, roughness and height are estimates, made from the colour alone.")
    for fault in find_faults(color[..., :3], color[..., 3] > 0):
        say(fault.text, fault.step)
    return list(paths.values())
