"""`cooc demo`."""

from pathlib import Path
from typing import Annotated

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from typer import Option

from cooc_blender.core import Layer, Texture, generate_files, load_model, suggest_swatches
from cooc_blender.core.base.arrays import Array, Size
from cooc_blender.core.base.color import dequantize
from cooc_blender.core.base.errors import CoocError
from cooc_blender.core.base.files import check_made_by_cooc
from cooc_blender.core.jobs.training import TrainingSpec

from ..progress import BarReporter
from .train import HOW_TO_RESUME, run_interruptibly

PHOTO = Path(__file__).parents[1] / "samples" / "grass_and_rock.jpg"
_SIZE = (2048, 1024)


def word_mask(word: str, size: Size) -> Array:
    """Draw `word` in bold white on black, as large as fits. Return (height, width) in 0..1."""
    font = ImageFont.load_default(200)
    left, top, right, bottom = font.getbbox(word, stroke_width=7)
    letters = Image.new("L", (int(right - left), int(bottom - top)))
    ImageDraw.Draw(letters).text((-left, -top), word, 255, font, stroke_width=7)
    scale = min(0.9 * size[0] / letters.width, 0.7 * size[1] / letters.height)
    letters = letters.resize((round(letters.width * scale), round(letters.height * scale)))
    mask = Image.new("L", size)
    mask.paste(letters, ((size[0] - letters.width) // 2, (size[1] - letters.height) // 2))
    return dequantize(np.asarray(mask))


def demo(
    output: Annotated[
        Path, Option("--output", "-o", metavar="DIR", help="The folder to write into.")
    ] = Path("cooc-demo"),
    minutes: Annotated[float, Option(help="How long to train.")] = 1.5,
    word: Annotated[str, Option(help="What to spell.")] = "Cooc",
) -> None:
    """Train briefly on a bundled photo, then spell a word in a second swatch."""
    if not word.strip() or not word.isprintable() or len(word) > 20:
        raise CoocError("--word needs 1 to 20 letters.")
    path, spelling, texture = (output / name for name in ("demo.cooc", "word.png", "texture.png"))
    check_made_by_cooc([spelling, texture])
    spec = TrainingSpec(photos=(PHOTO,), output=path, minutes=minutes)
    run_interruptibly(spec, BarReporter(HOW_TO_RESUME))
    model = load_model(path)
    base, ink = suggest_swatches(model, 2)
    spelled = Texture(base=base, layers=[Layer(ink, word_mask(word, _SIZE))], size=_SIZE)
    generate_files(model, spelled, spelling)
    generate_files(model, Texture(), texture)
    print(f"The photo it learned from: {PHOTO}")
    print(f"A word in a second swatch: {spelling.absolute()}")
    print(f"A seamless texture:        {texture.absolute()}")
