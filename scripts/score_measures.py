"""The measures behind score.py. Images are sRGB (height, width, 3) in 0..1.

A pretrained VGG network is the yardstick for texture here. No training in Cooc uses it.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch.nn import functional

from cooc_blender.core import Mesh, Model
from cooc_blender.core.base.arrays import Array
from cooc_blender.core.exemplar.statistics import matrix_distance, measure_layout
from cooc_blender.core.mesh.udim import look_up
from trainer.evaluation.measures import best_match, blur, fine_detail
from trainer.learning.pretrained.vgg import Vgg

_PATCH, _PATCHES, _COPY = 32, 48, 0.9


@torch.no_grad()
def _features(vgg: Vgg, image: Array) -> Array:
    """The output (positions, channels) of VGG's third block, with the published max pooling."""
    x = (torch.tensor(image).permute(2, 0, 1)[None] - vgg.mean) / vgg.deviation
    for index, block in enumerate(vgg.blocks[:3]):
        x = functional.max_pool2d(x, 2) if index else x
        for conv in block:
            x = conv(x).relu_()
    return x[0].flatten(1).T.double().numpy()


def texture_distance(vgg: Vgg, image: Array, photo: Array) -> float:
    """The Fréchet distance between the two images' features, over the photo's feature variance."""
    ours, theirs = (_features(vgg, one) for one in (image, photo))
    our_spread, their_spread = np.cov(ours.T), np.cov(theirs.T)
    variances, axes = np.linalg.eigh(their_spread)
    root = axes * np.sqrt(variances.clip(0))
    shared = np.sqrt(np.linalg.eigvalsh(root.T @ our_spread @ root).clip(0)).sum()
    offset = np.square(ours.mean(axis=0) - theirs.mean(axis=0)).sum()
    return float((offset + np.trace(our_spread) - 2 * shared) / variances.sum() + 1)


def layout_error(model: Model, image: Array) -> float:
    """How far an image's matrices are from the photo's in the same place. 1 is as far as chance."""
    cells = model.layout.reshape(-1, *model.layout.shape[2:])
    chance = np.mean([matrix_distance(cell, cells).mean() for cell in cells])
    return float(
        matrix_distance(measure_layout(image, model.palette), model.layout).mean() / chance
    )


def copied_share(image: Array, photo: Array) -> float:
    """The share of small patches whose fine detail is somewhere in the photo, the same way up."""
    ours, theirs = fine_detail(image), fine_detail(photo)
    corners = np.random.default_rng(0).integers(
        np.subtract(image.shape[:2], _PATCH), size=(_PATCHES, 2)
    )
    patches = (ours[y : y + _PATCH, x : x + _PATCH] for y, x in corners)
    return float(np.mean([best_match(patch, theirs) > _COPY for patch in patches]))


def _autocorrelation(values: Array, near: int, far: int, wrap: bool) -> Array:
    """The correlation of `values` with itself at each offset of more than `near`, up to `far`."""
    shape = [side if wrap else side + far for side in values.shape[:2]]

    def sums(planes: Array) -> Array:
        power = np.square(np.abs(np.fft.rfft2(planes, shape, axes=(0, 1)))).sum(axis=2)
        return np.fft.irfft2(power, shape)

    means = sums(values) / np.maximum(sums(np.ones_like(values[..., :1])), 1)
    offsets = np.arange(-far, far + 1)
    beyond = np.maximum(np.abs(offsets[:, None]), np.abs(offsets)) > near
    return means[np.ix_(offsets, offsets)][beyond] / means[0, 0]


def repetition(image: Array) -> float:
    """The most that a tiling image's fine detail resembles itself elsewhere, from 0 to 1."""
    return float(_autocorrelation(fine_detail(image), 24, min(image.shape[:2]) // 2, True).max())


def structure_match(image: Array, photo: Array) -> float:
    """How alike the two are in what repeats after 32 to 160 pixels, from 0 to 1."""
    ours, theirs = (
        _autocorrelation(blur(one, 5) - blur(one, 65), 32, 160, False) for one in (image, photo)
    )
    return float(2 * ours @ theirs / (ours @ ours + theirs @ theirs))


def largest_step(frames: Sequence[Array]) -> float:
    """The largest change from one frame to the next, over the mean change."""
    steps = [np.abs(after - before).mean() for before, after in pairwise(frames)]
    return float(max(steps) / np.mean(steps))


def midway_sharpness(frames: Sequence[Array]) -> float:
    """The fine contrast of the middle frame over that of the ends. A cross-fade has about 0.7."""
    first, middle, last = (fine_detail(frames[n]).std() for n in (0, len(frames) // 2, -1))
    return float(2 * middle / (first + last))


def stroke_contrast(image: Array, mask: Array, ground: Array, paint: Array) -> float:
    """How much the strokes of `mask` stand out. 1 is as much as `paint` does from `ground`."""
    wanted = paint.mean(axis=(0, 1)) - ground.mean(axis=(0, 1))
    got = image[mask > 0.9].mean(axis=0) - image[mask < 0.1].mean(axis=0)
    return float(got @ wanted / (wanted @ wanted))


def seam_step(image: Array, mesh: Mesh) -> float:
    """The step in colour across the edges that are UV seams, over that across the other edges."""
    twins, uv = mesh.facets.twins, mesh.facets.uv
    edges, start, end = np.flatnonzero(twins >= 0), uv.ravel(), np.roll(uv, -1, axis=1).ravel()
    inward = uv.mean(axis=1).repeat(3) - (start + end) / 2
    colors = look_up(image, (start + end + inward / np.abs(inward) / len(image)) / 2)
    steps = np.abs(colors[edges] - colors[twins[edges]]).mean(axis=1)
    is_seam = np.abs(start[edges] - end[twins[edges]]) > 1e-5
    return float(steps[is_seam].mean() / steps[~is_seam].mean())
