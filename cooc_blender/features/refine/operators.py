"""Starting `cooc refine` on a canvas, and taking in its image."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

import bpy
from bpy.props import IntProperty

from ...core.base.files import safe_name
from ...core.base.filters import fit_size
from ...core.base.limits import REFINED_SIDES
from ...core.formats.export import save_maps
from ...core.jobs.presets import REFINE_NETWORK, REFINE_STEPS
from ...core.layout.texture import flattened
from ...core.pipeline.generation import generate
from ...data.access import active_canvas
from ...data.describe import describe_texture
from ...data.library import canvas_model, linked_path
from ...installer import MAY_DOWNLOAD
from ...support.images import new_image, read_image
from ...support.preferences import model_folder, refine_weights, training_device
from ...support.ui import DIALOG_WIDTH, paragraph, split_column
from ..training import process
from ..training.installing import draw_offline
from ..training.operators import StartsTrainerOnCanvas

_BRING_WEIGHTS = (
    "Refine needs the VGG-16 network, which this add-on does not download. Get model.safetensors "
    "from huggingface.co/timm/vgg16.tv_in1k, and choose it as VGG Weights in Cooc's preferences."
)


@dataclass
class Refining(process.Run):
    """Its file stays in the model folder, so the result outlives an undo or a closed Blender."""

    model: Path
    output: Path
    steps: int
    image: str = ""
    """The name of the image that it gave."""

    def arguments(self) -> list[str]:
        may_download = "--download" if MAY_DOWNLOAD and bpy.app.online_access else "--no-download"
        return [
            "refine",
            str(self.model),
            f"--output={self.output}",
            f"--init={_start_file(self.output)}",
            f"--steps={self.steps}",
            f"--device={training_device()}",
            f"--weights={refine_weights()}" if refine_weights() else may_download,
        ]

    def ended(self) -> None:
        with suppress(OSError):  # Windows refuses while a viewer has it open.
            _start_file(self.output).unlink()
        if not MAY_DOWNLOAD and REFINE_NETWORK in self.error:  # It offers to download that.
            self.error = _BRING_WEIGHTS
        if not self.error and self.output.exists():
            image = new_image(self.output.stem, read_image(self.output)[..., :3], data=False)
            image.use_fake_user, self.image = True, image.name


def _start_file(output: Path) -> Path:
    return output.with_suffix(".start.png")


class Refine(StartsTrainerOnCanvas):
    """Optimise a small, tiling version of this texture into a new colour image. Takes minutes"""

    bl_idname = "cooc.refine"
    bl_label = "Refine"

    size: IntProperty(
        name="Size",
        description="The new image's longer side, at most. Twice the size takes four times as long",
        default=256,
        min=REFINED_SIDES[0],
        max=REFINED_SIDES[1],
        subtype="PIXEL",
    )
    steps: IntProperty(
        name="Steps",
        description="More steps take longer, and give finer detail",
        default=REFINE_STEPS,
        min=1,
    )

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        return context.window_manager.invoke_props_dialog(self, width=DIALOG_WIDTH)

    def draw(self, context: bpy.types.Context) -> None:
        column = split_column(self.layout)
        column.prop(self, "size")
        column.prop(self, "steps")
        if refine_weights():
            return
        if MAY_DOWNLOAD:
            paragraph(
                self.layout, f"The first use downloads {REFINE_NETWORK}.", "IMPORT", DIALOG_WIDTH
            )
            draw_offline(self.layout, DIALOG_WIDTH)
        else:
            paragraph(self.layout, _BRING_WEIGHTS, "INFO", DIALOG_WIDTH)

    def run(self, context: bpy.types.Context) -> None:
        canvas = active_canvas(context)
        model, folder = canvas_model(canvas), model_folder() / "Refined"
        names = (f"{safe_name(canvas.id_data.name)} refined {n}.png" for n in count(1))
        output = next(folder / name for name in names if not (folder / name).exists())
        texture = flattened(describe_texture(canvas, model))
        width, height = (max(side, REFINED_SIDES[0]) for side in fit_size(texture.size, self.size))
        made = generate(model, replace(texture, size=(width, height), span=None, tile=True))
        save_maps({"color": made["color"]}, _start_file(output))
        self.start_run(Refining(linked_path(canvas), output, self.steps))


CLASSES = (Refine,)
