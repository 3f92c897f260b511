"""Choosing between photo detail and invented detail, from the photo and the run's length."""

from typing import NamedTuple

import numpy as np

from cooc_blender.core.base.arrays import Array
from cooc_blender.core.base.filters import gaussian_blur, push_pull_fill
from cooc_blender.core.exemplar.bands import principal_colors
from cooc_blender.core.exemplar.exemplar import Exemplar
from cooc_blender.core.model.model import Model

FIRST_STEPS = {"photo": 600, "invented": 1200}
"""The fewest steps after which each kind of detail looks finished."""


class Patchiness(NamedTuple):
    """How well a photo is described as one material lying in patches on another."""

    borders: float
    """The share of the fine contrast that the borders between the two explain."""
    rarer: float
    """The share of the photo that the rarer one covers."""
    hue: float
    """How far apart their chromaticities are. A crack or a shadow is only darker."""
    clumping: float
    """The share of the pattern's variance that lies in features larger than about 100 pixels."""


_PATCHY = Patchiness(borders=0.55, rarer=0.1, hue=0.08, clumping=0.06)
"""A photo is patchy if it reaches all of these."""
_MOST_CLUMPING = 0.35
"""Beyond this most crops show one material alone, and invented borders come out as blobs."""
_BORDER_SCALE, _CLUMP_SCALE = 8, 24


def _split(tone: Array, valid: Array) -> Array:
    """Divide the pixels into a darker and a lighter class, by the isodata threshold."""
    values = tone[valid]
    threshold = values.mean()
    for _ in range(10):
        threshold = (values[values >= threshold].mean() + values[values <= threshold].mean()) / 2
    return tone > threshold


def measure_patchiness(exemplar: Exemplar) -> Patchiness:
    valid = exemplar.valid
    tone = gaussian_blur(push_pull_fill(principal_colors(exemplar), valid)[..., 0], 1)
    if tone[valid].std() < 1e-4:
        return Patchiness(0, 0, 0, 0)
    lighter = _split(tone, valid)
    pattern, share = lighter.astype(np.float32), float(lighter[valid].mean())
    fine = [(one - gaussian_blur(one, _BORDER_SCALE))[valid] for one in (pattern, tone)]
    first, second = (exemplar.color[valid & one].mean(axis=0) + 1e-3 for one in (lighter, ~lighter))
    return Patchiness(
        borders=float(np.corrcoef(fine)[0, 1] ** 2),
        rarer=min(share, 1 - share),
        hue=float(np.linalg.norm(first / first.sum() - second / second.sum())),
        clumping=float(gaussian_blur(pattern, _CLUMP_SCALE)[valid].var() / pattern[valid].var()),
    )


def choose_detail(source: Model, steps: int | None = None) -> tuple[str, str]:
    """Return "photo" or "invented" for a run of `steps`, and a sentence that tells the user why."""
    if source.lattice:
        return "photo", "Chose photo detail, which keeps the joints of a regular surface sharp."
    found = measure_patchiness(source.exemplar)
    if found.clumping > _MOST_CLUMPING:
        return "photo", (
            "Chose photo detail: the materials lie in large areas, and the photo's own borders "
            "between them stay sharpest."
        )
    if all(value >= least for value, least in zip(found, _PATCHY, strict=True)):
        if steps and steps < FIRST_STEPS["invented"]:
            return "photo", (
                "Chose photo detail, which learns sooner. Invented detail would suit these sharp "
                f"patches, but needs at least {FIRST_STEPS['invented']} steps."
            )
        return "invented", (
            "Chose invented detail: one material lies in sharp patches on another, and those can "
            "then grow and shrink."
        )
    return "photo", (
        "Chose photo detail: this surface is made more of grain and lines than of sharp patches, "
        "and the photo's own stay sharpest."
    )
