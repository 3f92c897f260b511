"""`cooc morph`."""

import os
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from typing import Annotated, Any

from PIL import Image
from typer import Option

from cooc_blender.core.base.errors import CoocError, printer
from cooc_blender.core.base.files import atomic_write, check_not_inputs, check_writable
from cooc_blender.core.base.filters import fit_size
from cooc_blender.core.exemplar.swatch import Swatch
from cooc_blender.core.formats.export import map_paths, save_maps
from cooc_blender.core.formats.image_files.header import IMAGE_SUFFIXES
from cooc_blender.core.jobs.kinds import NOT_FOR_MORPHS, MorphJob, TextureSpec
from cooc_blender.core.jobs.loading import Loader, load_morph
from cooc_blender.core.jobs.mask_notation import parse_mask
from cooc_blender.core.jobs.notation import SwatchParser, parse_frames
from cooc_blender.core.jobs.running import morph_model, run_morph
from cooc_blender.core.jobs.training import TrainingSpec
from cooc_blender.core.layout.texture import Texture
from cooc_blender.core.pipeline.morph import Morph
from cooc_blender.core.pipeline.morph_planner import morph_grid, morph_strip
from cooc_blender.core.pipeline.sequence import frame_numbers, frame_path
from cooc_blender.core.playback.engine_files import MORPH_PRESETS, check_morph_preset

from ..images import read_image
from ..jobs import READERS
from ..progress import as_flag
from . import options
from .flags import base_flags, layer_flags, setting_flags, settings_from, steering_flags, with_flags

_PREVIEW_SIDE = 512
_PREVIEW_FRAMES = 120
_FRAME_MILLISECONDS = 1000 / 24


def _parse_stop(text: str, parse_swatch: SwatchParser) -> Swatch | Path:
    """Parse one stop of the morph, which is either an image's path or a swatch."""
    is_image = text.lower().endswith(IMAGE_SUFFIXES) or os.path.isfile(text)
    return Path(text) if is_image else parse_swatch(text)


def _stops(
    shared: TextureSpec, bases: list[Swatch | Path | None], ages: list[float]
) -> tuple[TextureSpec, ...]:
    """A stop for each base or each age. A single base or a single age serves for all stops."""
    if (count := max(len(bases), len(ages))) < 2:
        raise CoocError("Say what the morph ends as: give --to, or an --age for each stop.")
    if len(bases) > 1 and len(ages) not in (1, len(bases)):
        raise CoocError(
            f"There are {len(bases)} stops but {len(ages)} --age: "
            "give it once for all, or once for each."
        )
    stops = [
        replace(shared, base=base, settings=replace(shared.settings, age=age)).at_least(1)
        for base, age in islice(zip(cycle(bases), cycle(ages)), count)
    ]
    return tuple(one.at_least(max(stop.settings.edition for stop in stops)) for one in stops)


@with_flags(
    *setting_flags(Morph, skip=("repeat", "crispness")),
    *setting_flags(Texture, skip=(*NOT_FOR_MORPHS, "age")),
    *base_flags(),
    *layer_flags(),
    *steering_flags(),
    *setting_flags(TrainingSpec, "feature_size"),
)
def morph(
    source: options.SourceUnlessLook = None,
    *,
    output: options.Folder,
    start: Annotated[
        str | None,
        Option("--from", metavar="X,Y", help="A swatch, or an image whose layout to take."),
    ] = None,
    to: Annotated[
        list[str] | None, Option(metavar="X,Y", help="The same. Repeat it for more stops.")
    ] = None,
    look: options.Look = None,
    age: Annotated[
        list[float] | None,
        Option(metavar="0..2", help="The Age of the layers. Once for all stops, or once for each."),
    ] = None,
    size: options.Size = None,
    loop: Annotated[bool, Option("--loop", help="Go on from the last stop to the first.")] = False,
    ping_pong: Annotated[bool, Option("--ping-pong", help="Go back the same way.")] = False,
    timing: Annotated[
        str | None,
        Option(metavar="IMAGE|mesh:KIND", help="When each place turns: dark first, white last."),
    ] = None,
    swatch: Annotated[
        list[str] | None, Option(metavar="X,Y", help="A layer over all stops. It takes a mask.")
    ] = None,
    mask: options.Masks = None,
    mesh: options.MeshFile = None,
    bits: options.Bits = 8,
    only: options.Only = None,
    preview: Annotated[
        Path | None, Option(metavar="FILE", help="Also write a small animated .webp or .gif.")
    ] = None,
    strip: Annotated[
        Path | None, Option(metavar="FILE", help="Also write the morph across one still.")
    ] = None,
    grid: Annotated[
        Path | None, Option(metavar="FILE", help="Also write a grid of stops against seeds.")
    ] = None,
    preset: Annotated[
        str | None,
        Option(metavar="|".join(MORPH_PRESETS), help="Export it for an engine, not as frames."),
    ] = None,
    instant: options.Instant = False,
    **given: Any,
) -> None:
    """Bake a morph as DIR/color_0001.png and up. Frames that are up to date are kept."""
    if loop and ping_pong:
        raise CoocError("--loop and --ping-pong are two ways to repeat: choose one.")
    model, look_file = options.source_and_look(source, look)
    if start is None and not (given["over"] or look):
        raise CoocError("Say what the morph starts as: give --from, or --over.")
    if preset is not None:
        check_morph_preset(preset)
        if preview or only:
            raise CoocError("--preview and --only are for frames: leave them out, or --preset.")
    if preview and preview.suffix.lower() not in (".webp", ".gif"):
        raise CoocError(f"Cannot save a preview as '{preview.name}': end it in .webp or .gif.")
    for still in filter(None, (strip, grid)):
        map_paths(still, ())
    frames, part = given["frames"], None if only is None else parse_frames(only)
    if part and part[0] > frames:
        raise CoocError(
            f"--only {only} lies past the morph's {frames} frames: choose frames in it."
        )
    parse_swatch = SwatchParser(model)
    swatches, masks = swatch or [], mask or []
    if len(swatches) != len(masks):
        raise CoocError(f"Layers have {len(swatches)} --swatch but {len(masks)} --mask: pair them.")
    shared = options.texture_spec(
        given | {"travel": None}, size, mesh, swatches, masks, parse_swatch
    )
    shared = replace(shared, look=look_file).at_least(3 if preset or look else 1)
    texts = start, *(to or ())
    bases = [None if text is None else _parse_stop(text, parse_swatch) for text in texts]
    stops = _stops(shared, bases, age or [Texture.age])
    # One --crisp for all layers is the morph's own too.
    crisp = given["crisp"][0] if len(given["crisp"] or ()) == 1 else None
    repeat = "loop" if loop else "ping-pong" if ping_pong else "once"
    settings = Morph(stops=(), repeat=repeat, **settings_from(given | {"crisp": crisp}, Morph))
    job = MorphJob(
        label="morph",
        model=model,
        output=output,
        stops=stops,
        settings=settings,
        timing=None if timing is None else parse_mask(timing),
        bits=bits,
        preset=preset,
        instant=instant,
        feature_size=given["feature_size"],
    )
    extras = [path for path in (preview, strip, grid) if path]
    check_not_inputs(extras, job.inputs)
    for path in extras:
        check_writable(path)
    print(f"Saved {run_morph(job, READERS, part, printer(as_flag))}")
    if preview:
        _write_preview(output, frame_numbers(frames, part), preview)
    if strip or grid:
        _write_stills(job, strip, grid)


def _write_stills(job: MorphJob, strip: Path | None, grid: Path | None) -> None:
    model = morph_model(job, read_image, lambda *_: None)
    flat = load_morph(model, job, Loader(read_image, lambda *_: None, job.instant), None)
    if strip:
        save_maps(morph_strip(model, flat), strip)
    if grid:
        save_maps({"color": morph_grid(model, flat)}, grid)


def _write_preview(folder: Path, numbers: range, path: Path) -> None:
    """Write the frames as a small animation. A long one skips frames, to save space and memory."""
    step = -(-len(numbers) // _PREVIEW_FRAMES)
    pictures = []
    for number in numbers[::step]:
        plain = frame_path(folder, "color", number)
        # Of UDIM tiles, the first is shown.
        with Image.open(min(folder.glob(f"{plain.stem}.1???.png"), default=plain)) as frame:
            pictures.append(
                frame.resize(fit_size(frame.size, _PREVIEW_SIDE), Image.Resampling.LANCZOS)
            )
    with atomic_write(path) as file:
        pictures[0].save(
            file,
            path.suffix[1:].upper(),
            save_all=True,
            append_images=pictures[1:],
            duration=round(step * _FRAME_MILLISECONDS),
            loop=0,
        )
