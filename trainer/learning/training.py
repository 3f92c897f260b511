"""The training run, from photo to saved model."""

import hashlib
import math
import time
from contextlib import suppress
from dataclasses import replace
from itertools import product
from threading import Event

import numpy as np
import torch

from cooc_blender.core.base.errors import CoocError
from cooc_blender.core.base.files import atomic_write, check_made_by_cooc, check_writable
from cooc_blender.core.engines.neural.engine import NeuralEngine
from cooc_blender.core.formats.export import save_maps
from cooc_blender.core.jobs.presets import PRESETS, Recipe
from cooc_blender.core.jobs.training import TrainingSpec
from cooc_blender.core.model.backups import back_up
from cooc_blender.core.model.model import TrainingFacts
from cooc_blender.core.model.model_file import load_model, save_model

from ..detail import choose_detail
from ..progress import Reporter
from ..sampling import choose_held_out
from ..sources import untrained_model
from .checkpoint import TrainingState, checkpoint_run_id, read_checkpoint, restore, snapshot
from .dataset import Crops, WarpedCrops
from .device import explaining_memory_errors
from .gans import make_gan, recipes_for
from .length import OpenLength
from .monitor import has_diverged, make_preview
from .small_gan import SmallGan
from .threads import step_helper
from .trial import choose_device
from .validation import validation_errors

_FIRST_SAVE_SECONDS, _SAVE_INTERVAL_SECONDS = 5.0, 30.0
_REPORT_INTERVAL_SECONDS = 0.5
_MIN_RATE_SCALE = 0.25
_DETAILS = ("invented", "photo")
_GPU_PATIENCE = 4
"""A GPU's steps are so quick that small gains are worth waiting for."""


def train_model(spec: TrainingSpec, reporter: Reporter, stop: Event) -> bool:
    """Train until the run is over, or `stop` is set. Return True if it finished."""
    with explaining_memory_errors("close other programs, or train on the CPU"):
        return Run(spec, reporter).train(stop)


def step_seed(seed: int, step: int) -> int:
    """Hash a run's seed and a step number into 32 bits, all that PyTorch's CPU generator reads."""
    return int(np.random.SeedSequence([seed, step]).generate_state(1)[0])


class Run:
    """One training run. It resumes from a checkpoint, saves as it goes and undoes divergence."""

    def __init__(self, spec: TrainingSpec, reporter: Reporter) -> None:
        spec.check()
        self.spec, self.reporter = spec, reporter
        self.device = choose_device(spec.device, spec.preset)
        recipes = recipes_for(spec.preset, self.device)
        self.source = source = untrained_model(spec, reporter.message)
        self.checkpoint = spec.output.with_suffix(".checkpoint")
        self.preview_path = spec.output.with_suffix(".preview.png")
        check_made_by_cooc([self.preview_path])
        for path in (spec.output, self.checkpoint, self.preview_path):
            check_writable(path)
        self.exemplar, self.palette, self.layout = source.exemplar, source.palette, source.layout
        self.held_out = choose_held_out(self.exemplar, self.layout)

        # A run that began on the other kind of device keeps the networks that it has, and one that
        # may choose its detail keeps that too.
        saved_id = None if spec.restart else checkpoint_run_id(self.checkpoint)
        choices = list(product(recipes, _DETAILS if spec.detail == "auto" else [spec.detail]))
        saved = next((one for one in choices if self._run_id(*one) == saved_id), None)
        self.recipe, self.detail = saved or (recipes[0], self._choose_detail())
        paper = spec.preset == "paper"
        torch.manual_seed(spec.seed)
        crops_type = WarpedCrops if spec.steerable else Crops
        crops = crops_type(source, self.held_out, whiten=not paper, guided=self.detail == "photo")
        self.gan = make_gan(self.recipe, crops, self.palette, self.device)
        self.steps = spec.steps or (None if spec.minutes else self.recipe.steps)
        self.seconds = 60 * (spec.minutes or 0)

        self.id = self._run_id(self.recipe, self.detail)
        resumed = None if spec.restart else read_checkpoint(self.checkpoint, self.gan, self.id)
        self.state = resumed or TrainingState()
        self.open_length = None if self.steps or self.seconds else self._plan_length()
        self.replaces_another = spec.output.exists() and not (
            resumed and self._output_is_from_this_run()
        )
        self.has_saved = False
        self.last_good = snapshot(self.gan, self.state, self.id)

    def _choose_detail(self) -> str:
        if self.spec.preset == "paper":
            return "invented"
        if self.spec.detail != "auto":
            return self.spec.detail
        detail, reason = choose_detail(self.source, self.spec.steps)
        self.reporter.message(reason, "detail")
        return detail

    def _plan_length(self) -> OpenLength:
        preset, state = PRESETS[self.spec.preset], self.state
        patience = preset.patience * (1 if self.device.name == "cpu" else _GPU_PATIENCE)
        length = OpenLength(self.detail, patience, most_seconds=2 * 60 * preset.minutes)
        if not state.planned_steps and state.seconds >= 60 * preset.minutes:
            state.planned_steps = state.steps  # It was given a length, and that was long enough.
        length.begin(state)
        return length

    def _run_id(self, recipe: Recipe, detail: str) -> str:
        """Hash the exemplar and the settings. A run resumes only a checkpoint with the same hash.

        The length of the run and the device are left out, so those may change.
        """
        settings = recipe, len(self.palette), self.spec.seed, self.spec.steerable
        digest = hashlib.sha256(repr((settings, len(self.source.lattice))).encode())
        digest.update(b"guided" * (detail == "photo"))
        for array in (*self.exemplar.maps.values(), self.exemplar.valid):
            digest.update(array.tobytes())
        return digest.hexdigest()

    def _output_is_from_this_run(self) -> bool:
        """Return whether the model file goes with the checkpoint. Another may have replaced it."""
        try:
            model = load_model(self.spec.output)
        except CoocError:
            return False
        facts = model.training
        alike = facts and (facts.preset, facts.seed) == (self.recipe.name, self.spec.seed)
        return bool(alike) and np.array_equal(model.exemplar.color, self.exemplar.color)

    @property
    def progress(self) -> float:
        """How far the run has come, from 0 to 1: by time if that is limited, else by steps."""
        state, steps = self.state, self.steps or self.state.planned_steps
        return min(1, state.seconds / self.seconds if self.seconds else state.steps / steps)

    def train(self, stop: Event) -> bool:
        """Train and save, until done or until `stop` is set. Return True if the run finished."""
        if self.progress == 1 and self.spec.output.exists() and not self.replaces_another:
            self.reporter.message(
                "This model is trained already: ask for more minutes to go on, or restart it.",
                "restart",
            )
        else:
            self.reporter.device(str(self.device), self.device.fallback)
            resuming = f", from step {self.state.steps}" if self.state.steps else ""
            self.reporter.message(
                f"Training {len(self.palette)} colours on {self.device}{resuming}."
            )
            # A last save that finds the run diverged rolls it back, and training goes on.
            while True:
                self._take_steps(stop)
                if self._save():
                    break
        self.reporter.done(self.spec.output, self.progress == 1)
        return self.progress == 1

    def _take_steps(self, stop: Event) -> None:
        clock = reported = time.monotonic()
        next_save = self.state.seconds + _FIRST_SAVE_SECONDS
        with step_helper(self.device.name == "cpu" and self.recipe.name != "paper") as helper:
            while self.progress < 1 and not stop.is_set():
                state = self.state
                # Seeding each step makes a resumed run equal to an unbroken one.
                torch.manual_seed(step_seed(self.spec.seed, state.steps))
                self.gan.step(state.steps, self.progress, state.rate_scale, helper)
                if self.gan.device != self.device:
                    self.device = self.gan.device
                    self.reporter.device(str(self.device), self.device.fallback)
                now = time.monotonic()
                state.steps += 1
                state.seconds += now - clock
                clock = now
                if self.open_length:
                    self.open_length.after_step(state, self._validate)
                if now - reported >= _REPORT_INTERVAL_SECONDS or self.progress == 1:
                    reported = now
                    seconds_left = state.seconds * (1 / self.progress - 1)
                    self.reporter.progress(self.progress, state.steps, seconds_left)
                if state.seconds >= next_save and self.progress < 1:
                    self._save()
                    # Saves come quickly at first, for the preview, and never take much of the time.
                    pause = max(
                        min(state.seconds, _SAVE_INTERVAL_SECONDS), 20 * (time.monotonic() - now)
                    )
                    next_save = self.state.seconds + pause

    def _validate(self) -> float:
        assert isinstance(self.gan, SmallGan)
        return math.prod(validation_errors(self.gan, self.held_out)) ** 0.5

    def _save(self) -> bool:
        """Save the model, a checkpoint and the preview. If diverged, roll back and return False."""
        state, output = self.state, self.spec.output
        facts = TrainingFacts(
            preset=self.recipe.name,
            steps=state.steps,
            seconds=round(state.seconds, 1),
            seed=self.spec.seed,
            device=self.device.name,
            finished=self.progress == 1,
            held_out=self.held_out,
        )
        model = replace(self.source, engine=NeuralEngine(self.gan.export()), training=facts)
        preview = make_preview(model, self.layout)
        if preview is None or has_diverged(preview, state.steps, state.best_error):
            self._roll_back()
            return False
        state.best_error = min(state.best_error, preview.error)
        # Even this run's own earlier model may be in use, by a canvas that was painted with it.
        if not self.has_saved and output.exists():
            self.reporter.message(f"The earlier model is kept as {back_up(output)}.")
        self.has_saved = True
        save_model(model, output)
        self.last_good = snapshot(self.gan, state, self.id)
        with atomic_write(self.checkpoint) as file:
            file.write(self.last_good)
        with suppress(CoocError):  # A viewer that holds the preview open must not end the run.
            save_maps({"color": preview.picture}, self.preview_path)
            self.reporter.preview(self.preview_path)
        return True

    def _roll_back(self) -> None:
        """Restore the last good snapshot and halve the learning rates. The third time, give up."""
        failed = self.state
        earlier = restore(self.gan, self.last_good, self.id)
        assert earlier is not None
        if failed.rate_scale <= _MIN_RATE_SCALE:
            kept = (
                f"{self.spec.output} holds step {earlier.steps}"
                if earlier.steps
                else "nothing was saved"
            )
            raise CoocError(
                f"Training diverged three times, so {kept}: try another seed, or the CPU.",
                "seed",
                "device",
            )
        self.state = replace(earlier, rate_scale=failed.rate_scale / 2)
        self.reporter.message(
            f"Training diverged by step {failed.steps}: going back to {earlier.steps}, more slowly."
        )
