"""`cooc segment`."""

import colorsys
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from PIL import Image, ImageDraw
from typer import Option

from cooc_blender.core.base.arrays import Array
from cooc_blender.core.base.color import dequantize, quantize
from cooc_blender.core.base.errors import CoocError, printer
from cooc_blender.core.base.files import atomic_write, check_made_by_cooc, check_not_inputs
from cooc_blender.core.exemplar.scale import scale_of
from cooc_blender.core.exemplar.swatch import crop_box
from cooc_blender.core.formats.export import save_maps
from cooc_blender.core.jobs.notation import SwatchParser
from cooc_blender.core.layout.subtextures.features import SITE
from cooc_blender.core.layout.subtextures.segmentation import DEFAULT_THRESHOLD, upsample_labels
from cooc_blender.core.layout.subtextures.settings import AutoSettings
from cooc_blender.core.layout.subtextures.subtextures import Subtextures, find_subtextures
from cooc_blender.core.layout.suggest import name_swatch
from cooc_blender.core.layout.texture import Texture
from cooc_blender.core.model.model import Model
from cooc_blender.core.model.photos import load_source

from ..images import read_image
from ..progress import as_flag
from . import options
from .flags import setting_flags, with_flags


def _label_colors(count: int) -> Array:
    """Return clearly different 8-bit RGB colours, (count, 3)."""
    number = np.arange(count)
    hsv = zip(number * 0.382 % 1, 0.9 - number % 3 * 0.2, 1 - number // 3 % 3 * 0.25, strict=True)
    return quantize(np.array([colorsys.hsv_to_rgb(*one) for one in hsv]))


def _preview_picture(model: Model, found: Subtextures, labels: Array, colors: Array) -> Array:
    """Return the photo beside a copy that is tinted by label, with each swatch's crop outlined."""
    photo = quantize(model.exemplar.color)
    tinted = Image.fromarray(photo // 2 + colors[labels] // 2 * (labels >= 0)[..., None])
    pen = ImageDraw.Draw(tinted)
    for label, swatch in enumerate(found.swatches):
        x, y, width, height = crop_box(model.exemplar, swatch)
        pen.rectangle((x, y, x + width - 1, y + height - 1), outline="white", width=2)
        pen.text((x + 7, y + 3), str(label), "white", font_size=24, stroke_width=2, stroke_fill=0)
    return dequantize(np.hstack([photo, np.asarray(tinted)]))


@with_flags(
    *setting_flags(AutoSettings, "threshold", "by_grain"), *setting_flags(Texture, "edition")
)
def segment(
    source: options.Source,
    output: Annotated[
        Path, Option("--output", "-o", metavar="LABELS.png", help="A picture goes beside it.")
    ],
    *,
    split: options.Splits = None,
    **given: Any,
) -> None:
    """Find a photo's subtextures, and write them as a map with a palette entry for each."""
    preview = output.with_name(f"{output.stem}_preview.png")
    if output.suffix.lower() != ".png":
        raise CoocError(f"Cannot save labels as '{output.name}': end the name in .png.")
    check_not_inputs([output, preview], [source])
    check_made_by_cooc([preview])
    model = load_source(source, read_image, printer(as_flag), False, scale_of(given["edition"]))
    splits = list(map(SwatchParser(source), split or ()))
    # A script that has tuned the threshold or the splits did so as its edition has it.
    if given["by_grain"] is None and given["threshold"] == DEFAULT_THRESHOLD and not splits:
        given["by_grain"] = True
    found = find_subtextures(model, splits=splits, **given)
    exemplar = model.exemplar
    (rows, columns), (width, height) = found.labels.shape, exemplar.size
    labels = upsample_labels(found.labels, (columns * SITE, rows * SITE))[:height, :width]
    count, colors = len(found.swatches), _label_colors(len(found.swatches))

    indexed = Image.fromarray(np.where(labels < 0, count, labels).astype(np.uint8))
    if len(exemplar.photos) == 1:
        indexed = indexed.resize(exemplar.photos[0].size, Image.Resampling.NEAREST)
    indexed.putpalette(colors.tobytes() + bytes(3))
    with atomic_write(output) as file:
        indexed.save(file, "PNG", **({"transparency": count} if labels.min() < 0 else {}))
        save_maps({"color": _preview_picture(model, found, labels, colors)}, preview)
    for label, (swatch, share) in enumerate(zip(found.swatches, found.shares, strict=True)):
        place = f"{swatch.x},{swatch.y}" + f",{swatch.photo}" * (len(exemplar.photos) > 1)
        print(f"Label {label}  {share:4.0%}  swatch {place}  {name_swatch(model, swatch)}")
    print(f"Saved {output}, {preview}")
