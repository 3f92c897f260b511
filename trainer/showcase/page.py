"""The demo's pictures, and the page that shows them."""

import base64
import io
from dataclasses import replace
from pathlib import Path

import numpy as np
from jinja2 import Environment
from PIL import Image

from cooc_blender.core import Layer, Model, Morph, Texture, generate, save_maps
from cooc_blender.core.base.arrays import Array
from cooc_blender.core.base.color import quantize
from cooc_blender.core.base.files import MARK, atomic_write
from cooc_blender.core.exemplar.swatch import crop_box
from cooc_blender.core.pipeline.morph_planner import morph_planner
from cooc_blender.core.render.render import render

from .lettering import word_mask

PAGE, WORD, TEXTURE = "index.html", "word.png", "texture.png"

_TEMPLATE = Path(__file__).with_name("page.html")
_GROUND, _PAINT = "Grey bark", "Moss"
_WORD_SIZE, _MORPH_SIZE, _FRAMES = (2048, 1024), (768, 384), 16


def _data_url(*frames: Array) -> str:
    """sRGB pictures as one WebP file, which moves if there are several."""
    first, *others = (Image.fromarray(quantize(frame)) for frame in frames)
    file = io.BytesIO()
    first.save(file, "WEBP", quality=88, save_all=True, append_images=others, duration=110, loop=0)
    return "data:image/webp;base64," + base64.b64encode(file.getvalue()).decode()


def _morph_frames(model: Model) -> list[Array]:
    """Moss that climbs the bark, and goes back."""
    stops = [Texture(base=model.swatches[name], size=_MORPH_SIZE) for name in (_GROUND, _PAINT)]
    stops = [replace(stop, tile=False) for stop in stops]
    rising = np.linspace(1, 0, 64)[:, None].repeat(64, axis=1)
    planner = morph_planner(model, Morph(stops=stops, frames=_FRAMES, timing=rising, crispness=0.4))
    frames = [render(planner.frame(n + 1))["color"] for n in range(_FRAMES)]
    return frames + frames[-2:0:-1]


def write_page(model: Model, word: str, folder: Path) -> None:
    """Write the painted word, a tiling texture, and a page with those and a morph."""
    ink = Layer(model.swatches[_PAINT], word_mask(word, _WORD_SIZE), crispness=0.9, lift=0.3)
    spelled = generate(model, Texture(base=model.swatches[_GROUND], layers=[ink], size=_WORD_SIZE))
    texture = generate(model, Texture())
    save_maps(spelled, folder / WORD)
    save_maps(texture, folder / TEXTURE)
    photo = model.exemplar.color
    template = Environment(autoescape=True).from_string(_TEMPLATE.read_text(encoding="utf-8"))
    page = template.render(
        software=MARK.decode(),
        facts=model.training,
        photo=_data_url(photo),
        size=model.exemplar.size,
        swatches=[
            (name, box, _data_url(photo[box.slices]))
            for name, swatch in model.swatches.items()
            for box in [crop_box(model.exemplar, swatch)]
        ],
        ground=_GROUND,
        paint=_PAINT,
        word=_data_url(spelled["color"]),
        texture=_data_url(texture["color"]),
        morph=_data_url(*_morph_frames(model)),
    )
    with atomic_write(folder / PAGE) as file:
        file.write(page.encode())
