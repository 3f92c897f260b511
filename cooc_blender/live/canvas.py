"""Keeping one canvas's images in step with its properties and masks, a slice at a time."""

import time
from collections.abc import Iterator
from enum import Enum

from ..core.base.errors import FIXABLE, CoocError, explain
from ..core.model.model import Model
from ..core.pipeline.dirty_region import DirtyRegion
from ..core.pipeline.planner import Planner
from ..data import file_cache, outputs
from ..data.access import Canvas, input_images
from ..data.creation import add_outputs
from ..data.describe import has_drips, measure_canvas, plan_canvas
from ..data.freshness import note_fresh
from ..data.library import canvas_model
from ..data.material import show_images
from ..data.ownership import settle_in
from .buffers import Buffers
from .masks import MaskWatcher

_KEEP_BUFFERS, _KEEP_ATLAS = 30.0, 300.0
_QUICK_TO_RENDER, _QUICK_TO_STORE = 2**20, 5 * 2**22
"""Saving waits for a texture that has at most this many pixels left to render, and to store."""


class Status(Enum):
    """What a canvas does next. An edit leads from any of these to PLANNING."""

    PLANNING = "Finds the cells that an edit has made dirty, and goes on to RENDERING if any are."
    RENDERING = "Renders dirty cells into the buffers. It turns to SHOWING at times, and when done."
    SHOWING = "Hands the buffers to Blender, and goes back to RENDERING or on to STORING."
    STORING = "Makes the buffers the images' files once the artist pauses, and is then CURRENT."
    CURRENT = "Has nothing to do."
    CANCELLED = "Leaves its dirty cells until the plan changes or Generate is pressed."
    FAILED = "Shows its error until a new plan succeeds."


class LiveCanvas:
    """What is known about a canvas's images between ticks. It holds no Blender data.

    Any difference between the properties and what the images show is simply more work to do, so
    undo needs no special case.
    """

    def __init__(self) -> None:
        self.masks, self.buffers = MaskWatcher(), Buffers()
        self.dirty: DirtyRegion | None = None
        self.needs_plan, self.cancelled, self.error = True, False, ""
        self.animated, self.last_change = False, time.monotonic()
        self.edits = self.plans = 0
        """How often it has been edited and planned since the file was opened."""
        self.resting = False
        """Whether it has been left alone for so long that it has given back all its memory."""
        self._can_store = True
        self.planner: Planner | None = None
        self._measuring: Iterator[None] = iter(())
        self._identities: dict[str, object] | None = None
        self._drafted = False
        """Whether the stack is a draft, whose streaks run from where the chips were before an edit.

        A draft is quicker. Once it is on show, the canvas is planned again exactly.
        """
        self._exact_at: int | None = 0
        """The value of `edits` for which an exact plan is due. A further edit brings a draft."""

    @property
    def status(self) -> Status:
        rendering = self.remaining and not (self.cancelled or self.error)
        if self.buffers.unshown and (self.buffers.show_now or not (self.needs_plan or rendering)):
            return Status.SHOWING
        if self.needs_plan:
            return Status.PLANNING
        if self.error:
            return Status.FAILED
        if self.remaining:
            return Status.RENDERING if rendering else Status.CANCELLED
        return Status.STORING if self.buffers.unstored else Status.CURRENT

    @property
    def remaining(self) -> float:
        return self.dirty.remaining if self.dirty else 0.0

    @property
    def tiled(self) -> bool:
        """Whether the images have UDIM tiles. Those show new pixels only once they are stored."""
        return self.dirty is not None and None not in self.dirty.stack.images

    @property
    def has_work(self) -> bool:
        return self.status in (Status.PLANNING, Status.RENDERING, Status.SHOWING)

    @property
    def has_urgent_work(self) -> bool:
        """Whether the last edit is not yet on show. The rest can wait while the brush is down."""
        return bool(self.needs_plan or self.buffers.unshown or (self.dirty and self.dirty.urgent))

    @property
    def wants_storing(self) -> bool:
        """After a failure to store, the next try waits for the next plan."""
        return bool(self.buffers.unstored) and self._can_store

    def forget_masks(self) -> None:
        self.masks.forget()
        self.needs_plan = True

    def restart(self, shown: bool = False) -> None:
        """Mark every cell as dirty, or with `shown`, as already in the images."""
        self.cancelled = False
        if self.dirty:
            self.dirty = DirtyRegion(self.dirty.stack, shown)

    def poll_masks(self, canvas: Canvas, now: bool = False, stroking: bool = False) -> bool:
        """Whether a mask has been painted. `now` looks however recently that was last done."""
        changed = self.masks.poll(input_images(canvas), now, stroking)
        self.needs_plan |= changed is not False
        return bool(changed)

    def check_outputs(self, canvas: Canvas) -> None:
        """Start again from the images' files if a bake, a brush, undo or a script changed one."""
        file_cache.restore()
        images = {output.name: output.image for output in canvas.outputs if output.image}
        ours = () if self.tiled else self.buffers.unstored
        if self._identities == outputs.identities(canvas) and all(
            image.is_dirty == (name in ours) for name, image in images.items()
        ):
            return
        for image in images.values():
            if self._identities is not None or image.is_dirty:
                outputs.revert(image)
        settle_in(canvas)
        self._forget_pixels(canvas)
        self.needs_plan = True

    def step(self, canvas: Canvas, watched: bool = True) -> None:
        """Do one slice of planning, rendering or showing. Unless `watched`, it skips drafts."""
        self.last_change = time.monotonic()
        try:
            self.check_outputs(canvas)
            match self.status:
                case Status.PLANNING:
                    self._plan(
                        canvas, watched and self._exact_at != self.edits and has_drips(canvas)
                    )
                case Status.RENDERING:
                    self._render(canvas)
                case Status.SHOWING:
                    self.buffers.show_step(canvas)
            if self._drafted and not (self.has_work or self.remaining or self.error):
                self.needs_plan, self._exact_at = True, self.edits
            self._note_if_current(canvas)
        except FIXABLE as error:
            self.fail(explain(error))

    def fail(self, message: str) -> None:
        if self.buffers.unshown:  # Their cells count as done, but will never reach the images.
            self.restart()
        self.error, self.needs_plan = message, False
        self.buffers.abandon()

    def store_step(self, canvas: Canvas) -> None:
        """Do one slice of storing. Unfinished pictures are stored too, but with no fingerprint."""
        self._can_store = False
        try:
            if files := self.buffers.encode_step(canvas):
                shows = "" if self.remaining else self.dirty.stack.fingerprint
                self.buffers.store(canvas, files, shows)
                self._identities = outputs.identities(canvas)
                self._note_if_current(canvas)
            self._can_store = True
        except FIXABLE as error:
            self.fail(explain(error))

    def catch_up(self, canvas: Canvas) -> None:
        """Do all the work at once, until the images show the canvas."""
        self.check_outputs(canvas)
        while self.has_work:
            self.buffers.last_shown = time.monotonic()  # Nobody is watching, so show only the end.
            self.step(canvas, watched=False)

    def finish(self, canvas: Canvas) -> None:
        """Like `catch_up`, and store the images too. Raises the error, if there is one."""
        self.catch_up(canvas)
        while self.wants_storing:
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
        pixels = self.dirty.stack.box.width * self.dirty.stack.box.height
        maps = canvas.outputs if self.remaining or self.buffers.unshown else self.buffers.unstored
        return self.remaining * pixels <= _QUICK_TO_RENDER and len(maps) * pixels <= _QUICK_TO_STORE

    def rest(self) -> None:
        """Give memory back once the canvas has been left alone for a while."""
        idle = not (self.has_work or self.buffers.unstored)
        waited = time.monotonic() - self.last_change
        if idle and waited > _KEEP_BUFFERS:
            self.buffers.free()
            self.masks.rest()
        if idle and self.dirty and waited > _KEEP_ATLAS and not self.resting:
            self.dirty.rest()
        self.resting = idle and waited > _KEEP_ATLAS

    def _note_if_current(self, canvas: Canvas) -> None:
        if self.status is Status.CURRENT:
            note_fresh(canvas, self.masks.read)

    def _forget_pixels(self, canvas: Canvas) -> None:
        self.dirty, self.buffers, self._identities = None, Buffers(), outputs.identities(canvas)

    def _plan(self, canvas: Canvas, draft: bool) -> None:
        self.animated = canvas.morph.preview or canvas.id_data.animation_data is not None
        self.masks.keep_only(input_images(canvas))
        model = canvas_model(canvas)
        if self._measure_step(canvas, model, draft):
            return
        self.needs_plan, self._can_store = False, True
        self._drafted, self._exact_at = draft, None
        if self.planner is None or self.planner.model is not model:
            self.planner = Planner(model)
        stack = plan_canvas(canvas, model, self.masks.read, self.planner, draft)
        self.plans += 1
        add_outputs(canvas, stack.maps)
        if outputs.refit_outputs(canvas, stack):
            self._forget_pixels(canvas)
            for output in canvas.outputs:
                if output.image.is_dirty:  # Its old picture has been scaled, and has no file.
                    self.buffers.touch(output)
                    self.buffers.unstored.append(output.name)
            show_images(canvas)
            self.dirty = DirtyRegion(stack)
        elif self.dirty is None:
            shown = {outputs.shown_stack(output.image) for output in canvas.outputs}
            self.dirty = DirtyRegion(stack, shown == {stack.fingerprint})
        elif not self.dirty.retarget(stack) and not self.error:
            return
        self.cancelled, self.error = False, ""
        if not self.buffers.unshown:
            self.buffers.last_shown = time.monotonic()

    def _measure_step(self, canvas: Canvas, model: Model, draft: bool) -> bool:
        """A swatch's first use takes several slices. Do one, and say if there was any."""
        if draft and self._exact_at is not None:  # An edit does not wait for the last one's chips.
            self._measuring, self._exact_at = iter(()), None
        for _ in self._measuring:
            return True
        self._measuring = measure_canvas(canvas, model, self.masks.read, draft)
        return any(True for _ in self._measuring)

    def _render(self, canvas: Canvas) -> None:
        if not self.buffers.load_step(canvas):
            was_urgent = self.dirty.urgent
            try:
                self.buffers.write(canvas, self.dirty.stack.images, self.dirty.render_some())
            except BaseException:  # Cells count as done from the moment that they are begun.
                self.restart()
                raise
            self.buffers.show_now |= not self.remaining or (was_urgent and not self.dirty.urgent)
