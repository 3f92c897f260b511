"""An error names its true cause, and a sound file is not called damaged."""

import errno
import json
import ssl
import zipfile
from threading import Event

import numpy as np
import pillow_heif
import pytest
import torch
from PIL import Image

from cooc_blender.core import CoocError, load_model
from tests.support import MODEL
from trainer.images import read_image
from trainer.learning.checkpoint import checkpoint_run_id
from trainer.learning.pretrained import weights
from trainer.meshes import read_mesh

DISK_FAULT = OSError(errno.EIO, "Input/output error")


def raising(error):
    def fail(*arguments, **options):
        raise error

    return fail


def message(function, *arguments):
    with pytest.raises(CoocError) as caught:
        function(*arguments)
    assert "damaged" not in str(caught.value).replace(str(arguments[0]), "")
    return str(caught.value)


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (DISK_FAULT, "Input/output error"),
        (OSError("out of memory when reading image file"), "not enough memory"),
        (RuntimeError("Memory allocation error: Unspecified"), "not enough memory"),
        (SyntaxError("Unsupported feature: Unsupported codec"), "Unsupported codec"),
    ],
)
def test_a_decoder_that_fails_on_a_sound_image(photo, tmp_path, monkeypatch, error, cause):
    (tmp_path / "a.heic").write_bytes(b"\0\0\0\x18ftypheic")
    monkeypatch.setattr(pillow_heif, "open_heif", raising(error))
    monkeypatch.setattr(Image, "open", raising(error))
    assert cause in message(read_image, photo if type(error) is OSError else tmp_path / "a.heic")


def test_a_disk_that_fails_under_a_model(monkeypatch):
    monkeypatch.setattr(zipfile.ZipExtFile, "read", raising(DISK_FAULT))
    assert "Input/output error" in message(load_model, MODEL)


def test_a_checkpoint_that_cannot_be_opened(tmp_path):
    assert "Cannot read" in message(checkpoint_run_id, tmp_path)


def test_weights_that_do_not_fit_in_memory(photo, monkeypatch):
    monkeypatch.setattr(
        torch, "load", raising(RuntimeError("DefaultCPUAllocator: not enough memory"))
    )
    assert "computer is out of memory" in message(weights.load_network, photo)


@pytest.mark.parametrize(
    ("first", "cause"),
    [
        (ssl.SSLCertVerificationError(1, "certificate verify failed"), "certificate verify failed"),
        (OSError(errno.ENOSPC, "No space left on device"), "Cannot write"),
    ],
)
def test_a_download_names_the_first_cause(monkeypatch, first, cause):
    wrapped = FileNotFoundError("Cannot locate the file. Please check your connection.")
    wrapped.__cause__ = first
    monkeypatch.setattr(weights, "hf_hub_download", raising(wrapped))
    assert cause in message(weights.download_weights, print, Event())


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig"])
def test_an_obj_file_from_windows_is_read(tmp_path, encoding):
    lines = "v 0 0 0", "v 1 0 0", "v 0 1 0", "vt 0 0", "vt 1 0", "vt 0 1", "o Tür", "f 1/1 2/2 3/3"
    (tmp_path / "a.obj").write_bytes("\r\n".join(lines).encode(encoding))
    assert len(read_mesh(tmp_path / "a.obj").triangles) == 1


def test_a_gltf_files_buffer_is_found_by_its_escaped_name_or_named_as_missing(tmp_path):
    points = np.float32([[0, 0, 0], [1, 0, 0], [0, 1, 0]])
    floats = {"componentType": 5126, "count": 3}
    tree = {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0, "TEXCOORD_0": 1}}]}],
        "accessors": [floats | {"bufferView": n, "type": f"VEC{3 - n}"} for n in (0, 1)],
        "bufferViews": [
            {"buffer": 0, "byteOffset": 36 * n, "byteLength": 36 - 12 * n} for n in (0, 1)
        ],
        "buffers": [{"uri": "old%20t%C3%BCr.bin", "byteLength": 60}],
    }
    (tmp_path / "a.gltf").write_text(json.dumps(tree))
    assert "needs the file old tür.bin" in message(read_mesh, tmp_path / "a.gltf")
    (tmp_path / "old tür.bin").write_bytes(points.tobytes() + points[:, :2].tobytes())
    assert len(read_mesh(tmp_path / "a.gltf").triangles) == 1
