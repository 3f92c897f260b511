"""What tests in every environment share. It needs only NumPy."""

import os
import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
SAMPLES = ROOT / "cooc_blender" / "samples"
MODEL = SAMPLES / "grass_and_rock.cooc"
PBR_MODEL = SAMPLES / "oak_bark.cooc"
RUSTY_PAINT = SAMPLES / "procedural_rusty_paint.cooc"
MOSSY_OAK = SAMPLES / "mossy_oak.cooc"
PHOTO = ROOT / "trainer" / "samples" / "grass_and_rock.jpg"
FIXTURES = ROOT / "tests" / "fixtures" / "v1"
GUIDED_MODEL = FIXTURES.with_name("v2") / "photo_detail.cooc"

GRASS, ROCK = (90, 256), (420, 256)
"""Centres of the two kinds of ground in that photo."""

LEVEL = 1 / 255 + 1e-6


def own_profile(home):
    """Variables that keep Blender away from the user's files and trainer.

    Debian's Blender takes the first Python of its version on the PATH, so the system's comes
    first. The trainer's installer finds ours after it, and need not download one.
    """
    folders = "HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "BLENDER_USER_RESOURCES"
    path = os.pathsep.join(["/usr/bin", "/bin", os.path.join(sys.base_prefix, "bin")])
    return os.environ | dict.fromkeys(folders, str(home)) | {"PATH": path}


def difference(a, b):
    return float(np.abs(np.asarray(a, np.float32) - np.asarray(b, np.float32)).max())


def only_sheet(stack):
    """What an engine sees of the base of a square texture."""
    (sheet,) = stack.sheets[stack.base].values()
    return sheet


def is_grass(color):
    red, green, blue = color[..., :3].reshape(-1, 3).mean(axis=0)
    return green < 0.35 and blue < 0.67 * green and red <= green


def is_rock(color):
    _, green, blue = color[..., :3].reshape(-1, 3).mean(axis=0)
    return green > 0.38 and blue > 0.85 * green


def seam_strength(image):
    """The step across the wrapped edges, as a multiple of the usual step between neighbours."""
    strengths = []
    for turned in (image, image.swapaxes(0, 1)):
        steps = np.abs(turned - np.roll(turned, 1, axis=0)).mean(axis=(1, 2))
        strengths.append(steps[0] / steps[np.r_[1:9, -8:0]].mean())
    return max(strengths)


def angle_between(a, b):
    """Between two lines, in degrees: 0 to 90."""
    return abs((a - b + 90) % 180 - 90)


def right_half(side=64):
    mask = np.zeros((side, side), np.float32)
    mask[:, side // 2 :] = 1
    return mask


def misread(folder, read_image):
    """The files of tests/real_files.py that a reader gets wrong, with its errors."""
    wrong = {}
    assert len(list(folder.glob("*.npz"))) > 60
    for path in folder.glob("*.npz"):
        with np.load(path) as expected:
            for kind in ("color", "data"):
                got, wanted = read_image(path.with_suffix(""), data=kind == "data"), expected[kind]
                error = np.inf
                if got.shape == wanted.shape:
                    error = difference(
                        *(np.where(wanted[..., 3:], x, x[..., 3:]) for x in (got, wanted))
                    )
                if not error <= expected["tolerance"]:
                    wrong[path.stem, kind] = error
    return wrong


def changed_pixels(folder, read_image):
    """The files in which a run of the fixture's job file, in `folder`, differs from its first."""
    expected = sorted((FIXTURES / "expected").iterdir())
    assert [path.name for path in expected] == sorted(os.listdir(folder / "out"))
    return [
        path.name
        for path in expected
        if difference(read_image(path), read_image(folder / "out" / path.name)) > LEVEL
    ]
