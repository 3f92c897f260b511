"""A word as a mask."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from cooc_blender.core.base.arrays import Array, Size
from cooc_blender.core.base.color import dequantize

_FONT_SIZE, _BOLD, _GAP = 200, 8, 22


def word_mask(word: str, size: Size) -> Array:
    """Draw `word` in bold white on black, as large as fits. Return (height, width) in 0..1.

    The letters are set apart, since paint spreads a little past its mask.
    """
    font = ImageFont.load_default(_FONT_SIZE)
    line, x = Image.new("L", (2 * _FONT_SIZE * len(word), 2 * _FONT_SIZE)), 0.0
    for letter in word:
        left, _, right, _ = font.getbbox(letter, stroke_width=_BOLD)
        ImageDraw.Draw(line).text(
            (x - left, _FONT_SIZE // 3), letter, 255, font, stroke_width=_BOLD
        )
        x += right - left + _GAP
    letters = line.crop(line.getbbox())
    scale = min(0.9 * size[0] / letters.width, 0.7 * size[1] / letters.height)
    letters = letters.resize((round(letters.width * scale), round(letters.height * scale)))
    mask = Image.new("L", size)
    mask.paste(letters, ((size[0] - letters.width) // 2, (size[1] - letters.height) // 2))
    return dequantize(np.asarray(mask))
