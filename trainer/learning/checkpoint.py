"""Checkpoints: all that resuming needs, in a file of its own beside the model."""

import io
import pickle
import struct
from dataclasses import asdict, dataclass
from pathlib import Path

import torch

from cooc_blender.core.errors import CoocError
from cooc_blender.core.files import atomic_write

from .gan import Gan


@dataclass
class Standing:
    """How far a run has come."""

    steps: int = 0
    seconds: float = 0.0
    caution: float = 1.0
    """Multiplies the learning rates; halved whenever the run diverges."""
    best_error: float = float("inf")


def checkpoint_path(model: Path) -> Path:
    return model.with_suffix(".checkpoint")


def snapshot(gan: Gan, standing: Standing, run_id: str) -> bytes:
    buffer = io.BytesIO()
    torch.save({"run": run_id, "standing": asdict(standing), "gan": gan.state_dict()}, buffer)
    return buffer.getvalue()


def restore(gan: Gan, data: bytes, run_id: str) -> Standing | None:
    """Load a snapshot into `gan`, unless it is of another photo or other settings."""
    state = torch.load(io.BytesIO(data), map_location="cpu", weights_only=True)
    if state["run"] != run_id:
        return None
    gan.load_state_dict(state["gan"])
    return Standing(**state["standing"])


def write_checkpoint(path: Path, data: bytes) -> None:
    with atomic_write(path) as file:
        file.write(data)


def read_checkpoint(path: Path, gan: Gan, run_id: str) -> Standing | None:
    if not path.exists():
        return None
    try:
        return restore(gan, path.read_bytes(), run_id)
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
            f"The checkpoint {path} is damaged: use --restart to start afresh."
        ) from error
