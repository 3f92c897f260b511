"""`cooc refine`."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from cooc_blender.core.base.arrays import Array, Size
from cooc_blender.core.base.errors import CoocError
from cooc_blender.core.base.files import check_not_inputs, check_writable
from cooc_blender.core.base.filters import resize
from cooc_blender.core.base.limits import REFINED_SIDES, check_range
from cooc_blender.core.base.settings import check_settings
from cooc_blender.core.exemplar.exemplar import DEFAULT_LONGEST_SIDE
from cooc_blender.core.exemplar.scale import Scale
from cooc_blender.core.formats.export import check_bits, map_paths, save_maps
from cooc_blender.core.jobs.notation import parse_size
from cooc_blender.core.jobs.presets import REFINE_NETWORK, REFINE_STEPS
from cooc_blender.core.layout.texture import Texture
from cooc_blender.core.model.model import Model
from cooc_blender.core.model.photos import load_source
from cooc_blender.core.sheet.phases import snap_stretch

from ..images import read_image
from ..progress import Reporter
from ..stopping import reporting, stop_request
from . import options
from .flags import setting_flags, with_flags

_DEFAULT_SIZE = (256, 256)


@with_flags(*setting_flags(Texture, "seed", "edition"))
def refine(
    photo: Annotated[Path, Argument(metavar="PHOTO", help="A photo, or a model to take it from.")],
    output: Annotated[Path, Option("--output", "-o", metavar="OUT.png", help="PNG or EXR.")],
    *,
    size: Annotated[
        str | None, Option(metavar="WxH", help="Size in pixels. Default: that of --init, or 256.")
    ] = None,
    init: Annotated[
        Path | None, Option(metavar="IMAGE", help="Start from this image instead of noise.")
    ] = None,
    weights: Annotated[
        Path | None, Option(metavar="FILE", help="VGG-16 or VGG-19. Default: download VGG-16.")
    ] = None,
    download: Annotated[
        bool | None, Option(help="Whether to fetch that if need be. Default: ask.")
    ] = None,
    steps: Annotated[int, Option(help="More are slower, and finer.")] = REFINE_STEPS,
    correlation: Annotated[
        float, Option(help="How firmly to keep the photo's long-range order: 0 to 10.")
    ] = 1.0,
    device: options.Device = "auto",
    max_size: Annotated[int, Option(help="Reduce the photo to this.")] = DEFAULT_LONGEST_SIDE,
    bits: options.Bits = 8,
    progress: options.Progress = "bar",
    stop_on_eof: options.StopOnEof = False,
    **given: Any,
) -> None:
    """Slowly optimise one tiling colour image, to have a photo's detail and regular order."""
    with reporting(progress) as reporter:
        check_range("number of steps", steps, 1, 100_000)
        check_range("correlation", correlation, 0, 10)
        check_settings(texture := Texture(**given))
        start = None if init is None else read_image(init)[..., :3]
        shape = _output_size(size, start)
        _check_output(output, photo, init, bits)
        model = load_source(
            photo, read_image, Reporter().message, find=False, scale=Scale(max_size)
        )
        source = _fitted_photo(model, shape)

        from ..learning.pretrained.weights import download_weights, load_network  # noqa: PLC0415
        from ..learning.refining import Refinement  # noqa: PLC0415
        from ..learning.trial import REFINING, choose_device  # noqa: PLC0415

        weights = weights or _default_weights(download)
        where = choose_device(device, REFINING)
        with stop_request(stop_on_eof) as stop:
            network = load_network(weights or download_weights(reporter.message, stop))
            reporter.device(str(where), where.fallback)
            reporter.message(f"Refining on {where}. Ctrl-C stops and keeps the image.")
            run = Refinement(network, where, reporter, stop, steps, correlation)
            save_maps({"color": run.make(source, start, shape, texture.seed)}, output, bits=bits)
        reporter.done(output, not stop.is_set())


def _default_weights(may_download: bool | None) -> Path | None:
    """Return the default network's file, or None if it is missing and may be downloaded.

    If `may_download` is None, the user is asked. Without a terminal the download is allowed, since
    nobody can answer and a script must not stop halfway.
    """
    from ..learning.pretrained.weights import downloaded_weights, not_downloaded  # noqa: PLC0415

    if path := downloaded_weights():
        return path
    if may_download is None and sys.stdin and sys.stdin.isatty():
        may_download = False
        with suppress(typer.Abort):
            may_download = typer.confirm(f"Refining needs {REFINE_NETWORK}. Download it?", True)
    if may_download is False:
        raise not_downloaded()
    return None


def _output_size(text: str | None, start: Array | None) -> Size:
    own = _DEFAULT_SIZE if start is None else (start.shape[1], start.shape[0])
    size = own if text is None else parse_size(text)
    for side in size:
        check_range("side of a refined image (--size)", side, *REFINED_SIDES)
    return size


def _check_output(output: Path, photo: Path, init: Path | None, bits: int) -> None:
    """Check that the result can be saved, before refining spends minutes on it."""
    map_paths(output, ["color"])
    check_bits(bits)
    check_not_inputs([output], filter(None, (photo, init)))
    check_writable(output)


def _fitted_photo(model: Model, size: Size) -> Array:
    """Return the first photo in sRGB, stretched so that whole periods of its lattice fit `size`."""
    exemplar, photo = model.exemplar, model.exemplar.photos[0]
    if not exemplar.valid[photo.box.slices].all():
        raise CoocError(f"{photo.name} has transparent parts: refine needs an opaque crop of it.")
    across, down = snap_stretch(model.lattice, size)
    stretched = round(photo.box.width * across), round(photo.box.height * down)
    return resize(exemplar.color[photo.box.slices], stretched)
