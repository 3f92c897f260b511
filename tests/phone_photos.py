"""Spoiling an even, straight photo as a phone would."""

import numpy as np
from PIL import Image

from cooc_blender.core.base.color import quantize, to_linear, to_srgb


def light(shape, across=0.35, down=0.0, vignette=0.2):
    y, x = np.mgrid[-1 : 1 : shape[0] * 1j, -1 : 1 : shape[1] * 1j]
    return (1 + across * x + down * y) * (1 - vignette * (x * x + y * y))


def lit(color, factors):
    return quantize(to_srgb(to_linear(color) * factors[..., None])).astype(np.float32) / 255


def slanted(color, tilt, turn, focal=0.9, size=(900, 700)):
    """The picture as a pinhole camera sees it on a wall, and where its corners are then."""
    height, width = color.shape[:2]
    (c, s), (d, t) = ((np.cos(one), np.sin(one)) for one in np.radians([tilt, turn]))
    axes = np.array([[1, 0, 0], [0, c, -s], [0, s, c]]) @ [[d, 0, t], [0, 1, 0], [-t, 0, d]]
    pose = np.column_stack([axes[:, 0], axes[:, 1], (0, 0, 1.7 * focal * max(height, width))])
    lens = [[focal * size[0], 0, size[0] / 2], [0, focal * size[0], size[1] / 2], [0, 0, 1]]
    forward = lens @ pose @ [[1, 0, -width / 2], [0, 1, -height / 2], [0, 0, 1]]
    back = np.linalg.inv(forward)
    picture = Image.fromarray(quantize(color)).transform(
        size, Image.PERSPECTIVE, (back / back[2, 2]).ravel()[:8], Image.BICUBIC
    )
    corners = forward @ [[0, width, width, 0], [0, 0, height, height], [1, 1, 1, 1]]
    return np.asarray(picture, np.float32) / 255, (corners[:2] / corners[2]).T.tolist()
