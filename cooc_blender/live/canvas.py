"""Keeping one canvas's images in step with its properties and masks, a slice at a time."""

import time
from collections.abc import Iterator

import bpy
import numpy as np

from ..core.base.arrays import Array
from ..core.base.errors import CoocError, explain
from ..core.base.maps import MAP_KINDS
from ..core.base.parallel import thread_count
from ..core.layout.calibration import calibration_steps
from ..core.model.model import Model
from ..core.pipeline.dirty_region import DirtyRegion
from ..core.plan.plan import Plan
from ..core.render.render import render_boxes
from ..data.access import Canvas, input_images, is_ours
from ..data.describe import plan_canvas, swatches_in_use
from ..data.library import canvas_model
from ..data.material import show_images
from ..support.images import image_size, read_buffer, read_mask, set_color_space, write_buffer
from ..support.ui import redraw

SHOWS = "cooc_shows"
"""The custom property in which a saved output image names the plan that it shows."""

_SHOW_EVERY = 0.35
_KEEP_BUFFERS = 30.0


class LiveCanvas:
    """What is known about a canvas's images between ticks. It holds no Blender data.

    Undo restores properties but leaves image pixels alone, so this, not the file, knows what
    the images show. Any difference from the properties is simply more work to do.
    """

    def __init__(self) -> None:
        self.dirty: DirtyRegion | None = None
        self.needs_plan = True
        self.animated = False
        self.paused = False
        self.error = ""
        self.last_change = time.monotonic()
        self._masks: dict[str, Array] = {}
        self._next_poll = 0.0
        self._preparing: Iterator[None] = iter(())
        self._buffers: dict[str, Array] = {}
        self.unshown: list[str] = []
        self._showing = False
        self._last_shown = 0.0

    @property
    def remaining(self) -> float:
        return self.dirty.remaining if self.dirty else 0.0

    @property
    def up_to_date(self) -> bool:
        return not (self.needs_plan or self.error or self.remaining or self.unshown)

    @property
    def has_work(self) -> bool:
        return bool(self.needs_plan or self.unshown or (self.remaining and not self.paused))

    def forget_masks(self) -> None:
        self._masks.clear()
        self.needs_plan = True

    def redo_all(self) -> None:
        self.forget_masks()
        self.paused = False
        self._buffers.clear()
        self.unshown.clear()
        if self.dirty:
            self.dirty = DirtyRegion(self.dirty.model, self.dirty.plan)

    def poll_masks(self, canvas: Canvas, now: bool = False) -> bool:
        """Whether a mask has been painted. Blender sends no event for a stroke, so we look.

        `now` looks at our own masks however recently they were seen, as packing them requires.
        """
        started = time.monotonic()
        due = started >= self._next_poll
        changed = False
        for image in input_images(canvas):
            if image.is_dirty and image.name in self._masks and (due or (now and is_ours(image))):
                values = read_mask(image)
                changed |= not np.array_equal(values, self._masks[image.name])
                self._masks[image.name] = values
        # A large mask is slow to read, so it is looked at less often.
        if due:
            self._next_poll = started + (time.monotonic() - started) * 8
        self.needs_plan |= changed
        return changed

    def step(self, canvas: Canvas) -> None:
        """Do one slice: plan, or load a buffer, or hand one to Blender, or render a few tiles."""
        self.last_change = time.monotonic()
        try:
            if self._showing and self.unshown:
                self._show_one(canvas)
            elif self.needs_plan:
                self._plan(canvas)
            elif self.remaining and not self.paused:
                self._render(canvas)
            else:
                self._showing = True
        except (CoocError, MemoryError) as error:
            self.error = explain(error)
            self.paused = True
            self.unshown.clear()

    def finish(self, canvas: Canvas) -> None:
        while self.has_work:
            self._last_shown = time.monotonic()  # Nobody is watching, so show only the end.
            self.step(canvas)
        if self.error:
            raise CoocError(self.error)

    def rest(self) -> None:
        """Give memory back once the canvas has been left alone for a while."""
        if not self.has_work and time.monotonic() - self.last_change > _KEEP_BUFFERS:
            self._buffers.clear()

    def _read(self, image: bpy.types.Image) -> Array:
        if image.name not in self._masks:
            self._masks[image.name] = read_mask(image)
        return self._masks[image.name]

    def _plan(self, canvas: Canvas) -> None:
        self.needs_plan = False
        self.animated = canvas.morph.preview or canvas.id_data.animation_data is not None
        used = {image.name for image in input_images(canvas)}
        self._masks = {name: mask for name, mask in self._masks.items() if name in used}
        model = canvas_model(canvas)
        if not self._prepared(canvas, model):
            self.needs_plan = True
            return
        plan = plan_canvas(canvas, model, self._read)
        if self._fit_images(canvas, model, plan):
            self.dirty = DirtyRegion(model, plan)
        elif self.dirty is None:
            fingerprint = plan.fingerprint(model.id)
            shown = all(output.image.get(SHOWS) == fingerprint for output in canvas.outputs)
            self.dirty = DirtyRegion(model, plan, shown)
        elif not self.dirty.retarget(model, plan) and not self.error:
            return
        self.paused, self.error = False, ""
        if not self.unshown:
            self._last_shown = time.monotonic()

    def _prepared(self, canvas: Canvas, model: Model) -> bool:
        """A swatch's first use takes several slices. Do one, or say that none is left."""
        for _ in self._preparing:
            return False
        swatches = swatches_in_use(canvas)
        self._preparing = (step for swatch in swatches for step in calibration_steps(model, swatch))
        for _ in self._preparing:
            return False
        return True

    def _fit_images(self, canvas: Canvas, model: Model, plan: Plan) -> bool:
        """Make the images that are missing or of the wrong size, and say if there were any."""
        changed = False
        for output in canvas.outputs:
            kind = MAP_KINDS[output.name]
            if output.image is None or not output.image.size[0]:
                name = f"{canvas.id_data.name} {kind.label}"
                output.image = bpy.data.images.new(name, *plan.size, float_buffer=kind.bits > 8)
                set_color_space(output.image, data=output.name != "color")
                # Until it is generated, the surface has the photo's average look.
                mean = model.exemplar.maps[output.name][::8, ::8].mean(axis=(0, 1))
                output.image.generated_color = (*np.broadcast_to(mean, 3), 1)
                changed = True
            elif image_size(output.image) != plan.size:
                output.image.scale(*plan.size)
                changed = True
        if changed or set(self._buffers) - set(model.maps):
            self._buffers.clear()
            self.unshown.clear()
            show_images(canvas)
        return changed

    def _intact(self, canvas: Canvas) -> bool:
        """The user may delete or resize an image between any two slices."""
        size = self.dirty.plan.size
        self.needs_plan |= not all(
            one.image and image_size(one.image) == size for one in canvas.outputs
        )
        return not self.needs_plan

    def _render(self, canvas: Canvas) -> None:
        if not self._intact(canvas):
            return
        for output in canvas.outputs:
            if output.name not in self._buffers:
                self._buffers[output.name] = read_buffer(output.image)
                return
        dirty = self.dirty
        threads = thread_count() if dirty.model.engine.capabilities.threaded else 1
        urgent, boxes = dirty.urgent, dirty.take(threads)
        for box, maps in zip(boxes, render_boxes(dirty.model, dirty.plan, boxes), strict=True):
            for name, pixels in maps.items():
                self._buffers[name][::-1][box.slices][..., :3] = pixels
        self.unshown = list(dirty.model.maps)
        # Blender takes an image only whole, which is slow, so do that only now and then.
        waited = time.monotonic() - self._last_shown
        edit_done = urgent and not dirty.urgent
        self._showing = not self.remaining or edit_done or waited > _SHOW_EVERY

    def _show_one(self, canvas: Canvas) -> None:
        name = self.unshown.pop(0)
        output = canvas.outputs.get(name)
        if output and output.image and image_size(output.image) == self.dirty.plan.size:
            write_buffer(output.image, self._buffers[name])
            redraw()
        else:
            self.redo_all()
        self._showing = bool(self.unshown)
        self._last_shown = time.monotonic()
