"""What Open Photo and Train from Photo share: choosing a photo, and preparing it."""

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatVectorProperty,
    IntVectorProperty,
    StringProperty,
)

from ...core.base.editions import LATEST
from ...core.base.errors import CoocError
from ...core.base.files import safe_name
from ...core.base.limits import MAX_FULL_SIDE
from ...core.exemplar.scale import Scale, scale_of
from ...core.formats.material_sets import material_name
from ...core.jobs.kinds import PrepareJob
from ...core.jobs.loading import read_mask
from ...core.jobs.preparing import run_prepare
from ...core.model.model_file import is_model_file
from ...core.preparation.steps import Preparation
from ...data.library import file_state
from ...support.images import absolute_path, has_unusable_profile, read_image
from ...support.preferences import model_folder
from ...support.settings import chosen_feature_size, feature_size_property
from ...support.ui import BrowsesFiles, Operator, file_path, image_filter
from . import preview

_FOR_SCRIPTS: Any = {"SKIP_SAVE", "HIDDEN"}


class TakesPhoto(BrowsesFiles):
    """Goes before `Operator` among the bases. Subclasses write `use_photo`.

    The sidebar runs such an operator twice: to choose a file and open the preview, and then to go
    on from there. A script gives the steps as arguments instead.
    """

    filepath: file_path("Photo")
    filter_glob: image_filter()
    find_maps: BoolProperty(
        name="Find Maps",
        description="Also use the normal, roughness and other maps that lie beside the photo",
        default=True,
    )
    stage: EnumProperty(
        items=[(name, name, "") for name in ("DIRECT", "TO_PREVIEW", "FROM_PREVIEW")],
        options=_FOR_SCRIPTS,
    )
    even_light: BoolProperty(options=_FOR_SCRIPTS)
    estimate_maps: BoolProperty(options=_FOR_SCRIPTS)
    corners: FloatVectorProperty(size=8, options=_FOR_SCRIPTS)
    crop: IntVectorProperty(size=4, options=_FOR_SCRIPTS)
    mask: StringProperty(options=_FOR_SCRIPTS)
    feature_size: feature_size_property(options={"SKIP_SAVE"})

    def scale(self: Any) -> Scale:
        """How the photo is to be reduced. Layers of other photos exist only from edition 3."""
        edition, max_size = getattr(self, "edition", LATEST), getattr(self, "max_size", None)
        return scale_of(edition, max_size, chosen_feature_size(self))

    def use_photo(self, context: bpy.types.Context, photo: Path) -> None:
        raise NotImplementedError

    def invoke(self: Any, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        if self.stage == "FROM_PREVIEW":
            return self.execute(context)
        return BrowsesFiles.invoke(self, context, event)

    def run(self: Any, context: bpy.types.Context) -> None:
        if self.stage == "FROM_PREVIEW":
            if not (shown := preview.current()):
                raise CoocError("No photo is being prepared: open one.")
            self.find_maps, self.feature_size = shown.find_maps, preview.settings().feature_size
            self.use_photo(context, _prepared(self, shown.path, shown.steps()))
            preview.end()
            return
        photo = absolute_path(self.filepath)
        if self.stage == "DIRECT" or is_model_file(photo):
            self.use_photo(context, _prepared(self, photo, self._given_steps()))
            return
        preview.begin(photo, self.find_maps)
        if self.interactive:
            operators: Any = bpy.ops
            operators.cooc.adjust_photo("INVOKE_DEFAULT")

    def _given_steps(self) -> Preparation:
        corners = [self.corners[first : first + 2] for first in (0, 2, 4, 6)]
        return Preparation(
            mask=read_mask(absolute_path(self.mask) if self.mask else None, read_image),
            corners=corners if any(self.corners) else None,
            crop=self.crop[:] if any(self.crop) else None,
            even_light=self.even_light,
            estimate_maps=self.estimate_maps,
        )


def warn_of_profile(operator: Operator, photo: Path) -> None:
    if photo.is_file() and not is_model_file(photo) and has_unusable_profile(photo):
        operator.report(
            {"WARNING"},
            f"Blender cannot apply the colour profile of {photo.name}, so colours may be off. "
            "Convert it to sRGB, or train on it as it is",
        )


def _prepared(operator: Any, photo: Path, steps: Preparation) -> Path:
    """The photo itself if there is nothing to do, or else a prepared copy in the model folder."""
    settings = steps.corners, steps.crop, steps.even_light, steps.estimate_maps
    if steps.mask is None and not any(settings):
        return photo
    if is_model_file(photo):
        raise CoocError(f"{photo.name} is a model: to prepare a photo, give the photo itself.")
    warn_of_profile(operator, photo)
    scale = operator.scale()
    steps = replace(steps, max_size=MAX_FULL_SIDE if scale.keeps_grain else scale.longest)
    digest = hashlib.sha256(repr((settings, steps.max_size, operator.find_maps)).encode())
    digest.update(repr((str(photo), file_state(photo))).encode())
    digest.update(b"" if steps.mask is None else steps.mask.tobytes())
    name = safe_name(material_name(photo))
    output = model_folder() / "Photos" / digest.hexdigest()[:8] / f"{name}.png"
    job = PrepareJob(
        label="", output=output, photo=photo, steps=steps, find_maps=operator.find_maps
    )
    run_prepare(job, read_image, lambda text, *settings: None)
    operator.find_maps = True
    return output
