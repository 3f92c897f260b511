"""Checkpoints: all that resuming needs, in a file of its own beside the model."""

import io
import pickle
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

import torch

from cooc_blender.core.base.errors import CoocError
from cooc_blender.core.base.files import cannot_read

from .device import explaining_memory_errors
from .gan import Gan


@dataclass
class TrainingState:
    """The training loop's counters, which a checkpoint holds along with the networks."""

    steps: int = 0
    seconds: float = 0.0
    rate_scale: float = 1.0
    """Multiplies the learning rates; halved whenever the run diverges."""
    best_error: float = float("inf")
    """The lowest `Preview.error` so far, against which divergence is judged."""
    planned_steps: int = 0
    """For a run that lasts as long as it gains, the step at which it now means to end."""
    error: float = 0.0
    """That run's last validation error, or 0 before the first."""


_STATE_KEYS = ("steps", "seconds", "caution", "best_error", "planned_steps", "error")
"""The keys under which a checkpoint file stores the fields of a `TrainingState`, in order.
An older file lacks the last two."""


def snapshot(gan: Gan, state: TrainingState, run_id: str) -> bytes:
    """Serialise the networks, the optimisers and `state` into the bytes of a checkpoint."""
    buffer, stored = io.BytesIO(), dict(zip(_STATE_KEYS, astuple(state), strict=True))
    torch.save({"run": run_id, "standing": stored, "gan": gan.state_dict()}, buffer)
    return buffer.getvalue()


def _load(data: bytes) -> dict[str, Any]:
    return torch.load(io.BytesIO(data), map_location="cpu", weights_only=True)


def restore(gan: Gan, data: bytes, run_id: str) -> TrainingState | None:
    """Load a snapshot into `gan` and return its state, or return None if it is of another run."""
    state = _load(data)
    if state["run"] != run_id:
        return None
    gan.load_state_dict(state["gan"])
    stored = {"planned_steps": 0, "error": 0.0} | state["standing"]
    return TrainingState(*(stored[key] for key in _STATE_KEYS))


def checkpoint_run_id(path: Path) -> str | None:
    """The id of the run that wrote a checkpoint, or None if there is no such file."""
    data = _read(path)
    with _explaining_damage(path):
        return None if data is None else _load(data)["run"]


def read_checkpoint(path: Path, gan: Gan, run_id: str) -> TrainingState | None:
    """Restore `gan` from a file and return its state, or None if it is missing or another run's."""
    data = _read(path)
    with _explaining_damage(path):
        return None if data is None else restore(gan, data, run_id)


def _read(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise cannot_read(path, error) from error


@contextmanager
def _explaining_damage(path: Path) -> Iterator[None]:
    """Turn any failure to parse the checkpoint at `path` into a `CoocError`."""
    try:
        with explaining_memory_errors("close other programs, or train on the CPU"):
            yield
    except torch.AcceleratorError:  # That is the GPU's fault, and not the file's.
        raise
    except (
        OSError,
        RuntimeError,
        EOFError,
        LookupError,
        TypeError,
        ValueError,
        pickle.PickleError,
        struct.error,
    ) as error:
        raise CoocError(
            f"The checkpoint {path} is damaged: delete it, or restart the run.", "restart"
        ) from error
