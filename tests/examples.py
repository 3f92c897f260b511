"""The examples in the manual, and a folder that holds the files they name."""

import re
import shutil

import numpy as np

from cooc_blender.core import load_model, save_maps
from tests.meshes import on_ball, sheet, write_obj
from tests.support import GUIDED_MODEL, MODEL, PHOTO, ROOT, right_half
from tests.walls import wall

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def furnish(folder):
    shutil.copy(MODEL, folder / "ground.cooc")
    shutil.copy(GUIDED_MODEL, folder / "oak.cooc")
    for name in ("photo.jpg", "other.jpg", "photos/one.jpg", "bark_set/color.jpg"):
        (folder / name).parent.mkdir(exist_ok=True)
        shutil.copy(PHOTO, folder / name)
    color = load_model(MODEL).exemplar.color
    for name in ("normal.png", "height.png", "bark_set/roughness.png"):
        save_maps({"color": color}, folder / name)
    write_obj(sheet(on_ball), folder / "ball.obj")
    save_maps({"color": wall()}, folder / "wall.png")
    save_maps({"color": np.dstack([right_half()] * 3)}, folder / "mask.png")
