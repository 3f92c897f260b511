"""Keeping one canvas's images in step with its properties and masks, a slice at a time."""

import time
from collections.abc import Iterator
from typing import Any

from ..core.base.arrays import Array
from ..core.base.errors import FIXABLE, CoocError, explain
from ..core.layout.calibration import calibration_steps
from ..core.layout.planner import Planner
from ..core.model.model import Model
from ..core.pipeline.dirty_region import DirtyRegion
from ..core.plan.plan import Plan
from ..data import outputs
from ..data.access import Canvas, input_images
from ..data.describe import plan_canvas, swatches_in_use
from ..data.library import canvas_model
from ..data.material import show_images
from ..data.ownership import settle_in
from ..support.packing import Files, image_files
from ..support.ui import redraw
from .masks import MaskWatcher

_SHOW_EVERY, _PATIENCE = 0.35, 5
"""Work is shown after that many seconds, or that many times as long as showing it takes."""
_KEEP_BUFFERS, _KEEP_ATLAS = 30.0, 300.0
_QUICK_TO_RENDER, _QUICK_TO_STORE = 2**20, 5 * 2**22
"""The pixels that saving may wait for."""


class LiveCanvas:
    """What is known about a canvas's images between ticks. It holds no Blender data.

    Pixels are rendered into buffers, which are shown in Blender's images now and then, and stored
    as those images' files once the work is done. Any difference between the properties and what
    the images show is simply more work to do, so undo needs no special case.
    """

    def __init__(self) -> None:
        self.dirty: DirtyRegion | None = None
        self.needs_plan = True
        self.masks_in_doubt = False
        """Whether a mask may have changed without `poll_masks` having seen it."""
        self.animated = False
        self.paused = False
        self.error = ""
        self.last_change = time.monotonic()
        self.unshown: list[str] = []
        self.unstored: list[str] = []
        self.mesh_in_doubt = False
        """Whether a vertex group or a colour attribute may have been painted."""
        self.last_packed = time.monotonic()
        self._masks, self._stroking = MaskWatcher(), False
        self._planner: Planner | None = None
        self._preparing: Iterator[None] = iter(())
        self._buffers: dict[tuple[str, int | None], Array] = {}
        self._touched: set[tuple[str, int | None]] = set()
        """The buffers that differ from their files."""
        self._identities: dict[str, tuple[object, ...]] | None = None
        self._encoding: Iterator[Files] | None = None
        self._showing = False
        self._last_shown = self._show_seconds = 0.0

    @property
    def remaining(self) -> float:
        return self.dirty.remaining if self.dirty else 0.0

    @property
    def tiled(self) -> bool:
        """Whether the images have UDIM tiles. Those show new pixels only once they are stored."""
        return self.dirty is not None and None not in self.dirty.plan.images

    @property
    def has_work(self) -> bool:
        return bool(self.needs_plan or self.unshown or (self.remaining and not self.paused))

    @property
    def has_urgent_work(self) -> bool:
        """Whether the last edit is not yet on show. The rest can wait while the brush is down."""
        return bool(self.needs_plan or self.unshown or (self.dirty and self.dirty.urgent))

    def forget_masks(self) -> None:
        self._masks.forget()
        self.needs_plan = self.masks_in_doubt = True

    def redo_all(self) -> None:
        self.forget_masks()
        self.paused = False
        if self.dirty:
            self.dirty = DirtyRegion(self.dirty.model, self.dirty.plan)

    def poll_masks(self, canvas: Canvas, now: bool = False, stroking: bool = False) -> bool:
        """Whether a mask has been painted. `now` looks however recently that was last done."""
        ended, self._stroking = self._stroking and not stroking, stroking
        changed = self._masks.poll(input_images(canvas), now or ended, stroking)
        self.masks_in_doubt |= changed is None
        self.needs_plan |= changed is not False
        return bool(changed)

    def check_outputs(self, canvas: Canvas) -> None:
        """Notice if something else has changed an image, and start again from the images' files.

        That may be a Cycles bake, a brush, undo, a reload or a script.
        """
        images = {output.name: output.image for output in canvas.outputs}
        ours = {name: name in self.unstored and not self.tiled for name in images}
        if self._identities == self._identify(canvas) and all(
            image.is_dirty == ours[name] for name, image in images.items() if image
        ):
            return
        for image in filter(None, images.values()):
            if self._identities is not None or image.is_dirty:
                outputs.revert(image)
        settle_in(canvas)
        self._forget_pixels()
        self._identities = self._identify(canvas)

    def step(self, canvas: Canvas) -> None:
        """Do one slice: plan, or load a buffer, or hand one to Blender, or render a few tiles."""
        self.last_change = time.monotonic()
        try:
            self.check_outputs(canvas)
            if self._showing and self.unshown:
                self._show_one(canvas)
            elif self.needs_plan:
                self._plan(canvas)
            elif self.remaining and not self.paused:
                self._render(canvas)
            else:
                self._showing = True
        except FIXABLE as error:
            self.fail(explain(error))

    def fail(self, message: str) -> None:
        """Stop with an error, until the next edit."""
        self.error, self.paused, self.needs_plan = message, True, False
        self.unshown.clear()
        self._encoding = None

    def store_step(self, canvas: Canvas) -> None:
        """Do one slice of turning the buffers into the images' files."""
        output = canvas.outputs[self.unstored[0]]
        self._encoding = self._encoding or self._encode(output.name, output.image.is_float)
        if not (files := next(self._encoding)):
            return
        name = output.name
        complete = not (self.error or self.remaining)
        shows = self.dirty.plan.fingerprint(self.dirty.model.id) if complete else ""
        outputs.store(
            output.image, image_files(output.image) | files if self.tiled else files, shows
        )
        self._encoding, self.unstored = None, self.unstored[1:]
        self._touched = {key for key in self._touched if key[0] != name}
        self._identities = self._identify(canvas)
        redraw()

    def _encode(self, name: str, deep: bool) -> Iterator[Files]:
        """Yield nothing but {} until the end, and then the files of the tiles that have changed."""
        files: Files = {}
        tiles = [tile for touched, tile in self._touched if touched == name]
        for tile in tiles or [tile for held, tile in self._buffers if held == name]:
            for data in outputs.encode_steps(name, self._buffers[name, tile], deep):
                files[tile] = data
                yield {}
        yield files

    def finish(self, canvas: Canvas) -> None:
        """Do all the work at once, up to storing the images. Raises the error, if there is one."""
        self.check_outputs(canvas)
        while self.has_work:
            self._last_shown = time.monotonic()  # Nobody is watching, so show only the end.
            self.step(canvas)
        while self.unstored:
            self.store_step(canvas)
        if self.error:
            raise CoocError(self.error)

    def is_nearly_finished(self, canvas: Canvas) -> bool:
        """Plan if need be, and say whether `finish` would then take no more than a moment."""
        self.check_outputs(canvas)
        while self.needs_plan:
            self.step(canvas)
        if self.dirty is None or self.error:
            return True
        pixels = self.dirty.plan.box.width * self.dirty.plan.box.height
        maps = len(canvas.outputs) if self.remaining or self.unshown else len(self.unstored)
        return self.remaining * pixels <= _QUICK_TO_RENDER and maps * pixels <= _QUICK_TO_STORE

    def rest(self) -> None:
        """Give memory back once the canvas has been left alone for a while."""
        idle = not (self.has_work or self.unstored)
        waited = time.monotonic() - self.last_change
        if idle and waited > _KEEP_BUFFERS:
            self._buffers.clear()
            self._masks.rest()
        if idle and self.dirty and waited > _KEEP_ATLAS:
            self.dirty.rest()
            self.last_change = time.monotonic()

    def _identify(self, canvas: Canvas) -> dict[str, tuple[object, ...]]:
        return {output.name: outputs.identity(output.image) for output in canvas.outputs}

    def _forget_pixels(self) -> None:
        self.dirty, self.needs_plan, self._encoding = None, True, None
        self._buffers, self._touched, self.unshown, self.unstored = {}, set(), [], []

    def _plan(self, canvas: Canvas) -> None:
        self.needs_plan = False
        self.animated = canvas.morph.preview or canvas.id_data.animation_data is not None
        self._masks.keep_only(input_images(canvas))
        model = canvas_model(canvas)
        if not self._prepared(canvas, model):
            self.needs_plan = True
            return
        if self._planner is None or self._planner.model is not model:
            self._planner = Planner(model)
        plan = plan_canvas(canvas, model, self._masks.read, self._planner)
        if self._fit_images(canvas, model, plan):
            self.dirty = DirtyRegion(model, plan)
        elif self.dirty is None:
            shown = {outputs.shown_plan(output.image) for output in canvas.outputs}
            self.dirty = DirtyRegion(model, plan, shown == {plan.fingerprint(model.id)})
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
        self._preparing = (step for one in swatches for step in calibration_steps(model, one))
        for _ in self._preparing:
            return False
        return True

    def _fit_images(self, canvas: Canvas, model: Model, plan: Plan) -> bool:
        """Make the images that are missing or of the wrong size, and say if there were any."""
        if not outputs.refit_outputs(canvas, model, plan):
            return False
        self._forget_pixels()
        self.needs_plan, self._identities = False, self._identify(canvas)
        for output in canvas.outputs:
            if output.image.is_dirty:
                self._buffer(output, None)
                self.unstored.append(output.name)
        show_images(canvas)
        return True

    def _buffer(self, output: Any, tile: int | None) -> Array:
        """The pixels of a map's tile, for changing them."""
        key = output.name, tile
        if key not in self._buffers:
            self._buffers[key] = outputs.read_output(output, tile)
        self._touched.add(key)
        return self._buffers[key]

    def _render(self, canvas: Canvas) -> None:
        for output in () if self.tiled else canvas.outputs:
            if (output.name, None) not in self._buffers:  # Loading one is a slice of its own.
                self._buffers[output.name, None] = outputs.read_output(output)
                return
        dirty, self._encoding = self.dirty, None
        urgent, made = dirty.urgent, dirty.render_some()
        for box, maps in made:
            tile, image = next(one for one in dirty.plan.images.items() if one[1].overlap(box))
            for name, pixels in maps.items():
                buffer = self._buffer(canvas.outputs[name], tile)
                buffer[::-1][box.within(image).slices][..., :3] = pixels
        if made:
            self.unshown = list(dirty.model.maps)
        # Blender takes an image only whole, which is slow, so do that only now and then.
        waited = time.monotonic() - self._last_shown
        interval = max(_SHOW_EVERY, _PATIENCE * self._show_seconds * len(dirty.model.maps))
        edit_done = urgent and not dirty.urgent
        self._showing = not self.remaining or edit_done or waited > interval

    def _show_one(self, canvas: Canvas) -> None:
        name, started = self.unshown.pop(0), time.monotonic()
        if not self.tiled:
            outputs.write_output(canvas.outputs[name], self._buffers[name, None])
        self.unstored = list(dict.fromkeys([*self.unstored, name]))
        redraw()
        self._showing = bool(self.unshown)
        self._last_shown = time.monotonic()
        self._show_seconds = self._last_shown - started
