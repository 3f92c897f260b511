"""The settings of finding subtextures and of laying them out anew."""

from dataclasses import dataclass

from ...base.settings import setting
from ...exemplar.swatch import Swatch
from .segmentation import DEFAULT_THRESHOLD

MAX_COVERAGE = 20


@dataclass(frozen=True, kw_only=True)
class AutoSettings:
    """The arguments of `find_subtextures` and `auto_layout`."""

    splits: tuple[Swatch, ...] = ()
    coverage: tuple[float, ...] = ()
    # fmt: off
    threshold: float = setting(
        DEFAULT_THRESHOLD, "Fewer / More", "Higher finds more kinds of ground", (0.05, 0.95))
    by_grain: bool | None = setting(
        None, "By Grain", "Also tell apart materials that have much the same colour")
    patch_size: float = setting(
        1.0, "Patch Size", "How large the patches of an automatic layout are: 1 is as in the photo",
        (0.25, 8))
    # fmt: on
