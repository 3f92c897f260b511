"""The kinds of job that a job file can hold. They refer to images by path and hold no pixels."""

from collections.abc import Container
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..base.arrays import Size
from ..base.settings import settings_of
from ..exemplar.lattice import Structure
from ..exemplar.swatch import Swatch
from ..layout.subtextures.settings import AutoSettings
from ..layout.texture import Layer, Texture
from ..pipeline.morph import Morph
from ..preparation.steps import Preparation
from ..sheet.steering import Steering
from ..stack.appearance import Appearance
from .mask_notation import MeshMaskSpec
from .notation import RampSpec
from .training import TrainingSpec

NOT_FOR_MORPHS = ("travel", "keep_photo", "vary_patches")
"""The settings of a texture that a morph has its own of, or that are only for Instant."""
APPEARANCE_KEYS = ("color", "affects", *settings_of(Appearance))
_NEW_KEYS = (
    *("mode", "clean", "prefer", "span", "see_through", "over", "layer_masks", "layer_source"),
    *("feature_size", "look"),
    *(f"{whose}_{key}" for whose in ("base", "layer") for key in APPEARANCE_KEYS),
)


def implied_edition(given: Container[str]) -> int:
    """The earliest edition that has all the `given` keys of a job, or flags of a command."""
    return 3 if any(key in given for key in _NEW_KEYS) else 1


def mask_files(mask: Path | MeshMaskSpec | None) -> list[Path]:
    files = (*mask.images, mask.paint) if isinstance(mask, MeshMaskSpec) else (mask,)
    return [path for path in files if path]


@dataclass(frozen=True)
class LayerSpec:
    """A `layer`, with its mask and its own model or photo as files.

    If it `finds_wear`, its swatch is only a stand-in for the one that `find_wear` gives.
    """

    layer: Layer
    mask: Path | MeshMaskSpec | None
    source: Path | None = None
    finds_wear: bool = False


@dataclass(frozen=True, kw_only=True)
class TextureSpec:
    """A `Texture` whose images are given as files. With no size it takes the base image's."""

    settings: Texture
    """Everything that the fields below do not hold."""
    base: Swatch | Path | AutoSettings | None = None
    layers: tuple[LayerSpec, ...] = ()
    size: Size | None = None
    controls: dict[str, float | RampSpec] = field(default_factory=dict)
    tint_color: tuple[float, float, float] = Steering.tint_color
    mesh: Path | None = None
    fill: Path | None = None
    """Where this mask is on, a kept photo is inpainted."""
    over: Path | None = None
    """A picture to go over, or any file of a material set."""
    look: Path | None = None
    """The file of a look, whose layers go under the others."""

    def at_least(self, edition: int) -> "TextureSpec":
        """The same texture in `edition`, or in a later one if it has or implies that."""
        masks = (one.mask.mask for one in self.layers if isinstance(one.mask, MeshMaskSpec))
        implied = 3 * (self.settings.age != 1 or any(mask.is_new for mask in masks))
        edition = max(edition, self.settings.edition, implied)
        return replace(self, settings=replace(self.settings, edition=edition))

    @property
    def files(self) -> list[Path]:
        """Every file that the texture reads: its base, sources, masks, steering images and mesh."""
        patterns = (one.pattern for one in self.controls.values() if isinstance(one, RampSpec))
        masks = (path for layer in self.layers for path in mask_files(layer.mask))
        sources = (layer.source for layer in self.layers)
        named = self.base, self.over, self.look, self.fill, *sources, *masks, *patterns, self.mesh
        return [path for path in named if isinstance(path, Path)]


@dataclass(frozen=True, kw_only=True)
class Job:
    """What all jobs have: a label, and the file or folder to write."""

    label: str
    """The job's position in its file, such as "texture 2", which names it in messages."""
    output: Path

    @property
    def inputs(self) -> list[Path]:
        """The files it reads that another job could write."""
        return []


@dataclass(frozen=True, kw_only=True)
class PrepareJob(Job):
    """Prepare a photo. The file `mask` gives the mask of the `steps`."""

    photo: Path
    steps: Preparation
    mask: Path | None = None
    find_maps: bool = True

    @property
    def inputs(self) -> list[Path]:
        return [self.photo, *mask_files(self.mask)]


@dataclass(frozen=True, kw_only=True)
class TextureJob(Job):
    """Generate one texture. In Blender, `object` names an object to get it as a material."""

    model: Path
    """A model, a photo for the patch engine, or a look that brings its own."""
    texture: TextureSpec
    instant: bool = False
    find_maps: bool = True
    max_size: int | None = None
    feature_size: int | None = None
    structure: Structure = "auto"
    bits: int = 8
    preset: str | None = None
    """The game engine to name and pack the files for."""
    object: str | None = None
    layer_masks: bool = False

    @property
    def inputs(self) -> list[Path]:
        return [self.model, *self.texture.files]


@dataclass(frozen=True, kw_only=True)
class MorphJob(Job):
    """Bake a morph into the folder `output`, or export it there with a `preset`.

    In Blender, `object` names an object to get it as a material, playing from scene frame `start`.
    """

    model: Path
    stops: tuple[TextureSpec, ...]
    settings: Morph
    """Everything but the stops and the timing map."""
    timing: Path | MeshMaskSpec | None = None
    bits: int = 8
    object: str | None = None
    start: int = 1
    preset: str | None = None
    instant: bool = False
    feature_size: int | None = None

    @property
    def inputs(self) -> list[Path]:
        images = [path for stop in self.stops for path in stop.files]
        return [self.model, *images, *mask_files(self.timing)]


@dataclass(frozen=True, kw_only=True)
class LookJob(Job):
    """Give a look to `objects` of the open .blend with their children, or else to its selection."""

    look: Path
    objects: tuple[str, ...] = ()
    age: float | None = None
    size: Size | None = None


@dataclass(frozen=True, kw_only=True)
class CanvasJob(Job):
    """Export or bake the canvas called `name` in the open .blend, or all of them."""

    name: str | None
    bake: bool
    format: str
    bits: int
    morph: str | None = None
    """The preset to export their animations with, or "live" to have those play."""
    preset: str | None = None
    layer_masks: bool = False


@dataclass(frozen=True, kw_only=True)
class RenderJob(Job):
    """Render the scene of the open .blend, at `frames`, or else over its own frame range."""

    frames: tuple[int, ...] | None


@dataclass(frozen=True, kw_only=True)
class TrainJob(Job):
    """Train one model."""

    spec: TrainingSpec

    @property
    def inputs(self) -> list[Path]:
        return [*self.spec.photos, *self.spec.maps.values()]
