import errno
import io
import json
import os
import zipfile

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cooc_blender.core import CoocError, Texture, generate, load_model, save_maps
from cooc_blender.core.color import to_linear
from cooc_blender.core.files import safe_name
from cooc_blender.core.model_file import load_thumbnail, save_model
from tests.support import MODEL, difference
from trainer.images import read_image

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


def rewritten(path, replacements):
    with zipfile.ZipFile(MODEL) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            target.writestr(name, replacements.get(name) or source.read(name))
    return path


def header():
    with zipfile.ZipFile(MODEL) as source:
        return json.loads(source.read("header.json"))


def test_a_model_survives_saving(pbr_model, tmp_path):
    save_model(pbr_model, tmp_path / "é m.cooc")
    again = load_model(tmp_path / "é m.cooc")
    assert (again.id, again.training) == (pbr_model.id, pbr_model.training)
    texture = Texture(size=(96, 96))
    for name, image in generate(pbr_model, texture).items():
        assert np.array_equal(image, generate(again, texture)[name])
    assert load_thumbnail(tmp_path / "é m.cooc").std() > 0.02


def test_missing_foreign_truncated_and_newer_models_get_plain_messages(tmp_path):
    (tmp_path / "text.cooc").write_text("hello")
    (tmp_path / "short.cooc").write_bytes(MODEL.read_bytes()[:50_000])
    zipfile.ZipFile(tmp_path / "other.cooc", "w").close()
    rewritten(tmp_path / "new.cooc", {"header.json": json.dumps(header() | {"version": 99})})
    for name, message in {
        "none": "Cannot read",
        "text": "not a Cooc model",
        "short": "damaged",
        "other": "not a Cooc model",
        "new": "newer Cooc",
    }.items():
        with pytest.raises(CoocError, match=message):
            load_model(tmp_path / f"{name}.cooc")


@pytest.mark.parametrize(
    "array", [np.array([{"a": 1}]), np.full((4, 3), np.nan, np.float32), np.zeros((4, 2), "f4")]
)
def test_pickled_or_senseless_arrays_are_refused(tmp_path, array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    with pytest.raises(CoocError, match="damaged"):
        load_model(rewritten(tmp_path / "m.cooc", {"palette/centers.npy": buffer.getvalue()}))


def test_an_array_that_claims_to_be_huge_is_refused_unread(tmp_path):
    buffer = io.BytesIO()
    claim = {"descr": "|u1", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(buffer, claim)
    with pytest.raises(CoocError, match="unpacks to more than"):
        load_model(rewritten(tmp_path / "m.cooc", {"exemplar/valid.npy": buffer.getvalue()}))


def works_or_is_refused(path):
    try:
        return np.isfinite(generate(load_model(path), Texture(size=(32, 32)))["color"]).all()
    except CoocError as error:
        return "\n" not in str(error)


@seeded
@given(at=st.integers(-4000, 2000), byte=st.integers(0, 255))
def test_a_mutated_file_works_or_is_refused(tmp_path, at, byte):
    data = bytearray(MODEL.read_bytes())
    data[at] = byte
    (tmp_path / "m.cooc").write_bytes(data)
    assert works_or_is_refused(tmp_path / "m.cooc")


@seeded
@given(data=st.data(), junk=st.sampled_from([None, -1, 0, 10**12, 1.5, "x\n", [], {}, [[]], True]))
def test_a_mutated_header_works_or_is_refused(tmp_path, data, junk):
    node = changed = header()
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not (isinstance(node[key], dict | list) and node[key] and data.draw(st.integers(0, 4))):
            break
        node = node[key]
    node[key] = junk
    assert works_or_is_refused(rewritten(tmp_path / "m.cooc", {"header.json": json.dumps(changed)}))


@pytest.mark.parametrize(
    ("name", "bits", "tolerance"), [("a.png", 8, 0.002), ("a.PNG", 16, 1e-5), ("a.exr", 8, 1e-6)]
)
def test_other_libraries_read_what_we_write(tmp_path, name, bits, tolerance):
    rng = np.random.default_rng(0)
    maps = {key: rng.random((601, 45, n), np.float32) for key, n in (("color", 3), ("height", 1))}
    color, height = save_maps(maps, tmp_path / name, bits=bits)
    assert height.stem == "a_height"
    stored = to_linear(maps["color"]) if name.endswith("exr") else maps["color"]
    assert difference(read_image(color, data=True)[..., :3], stored) < tolerance
    assert difference(read_image(height, data=True)[..., :1], maps["height"]) < 1e-5


def test_a_full_disk_leaves_the_earlier_file_whole(tmp_path, monkeypatch):
    (path,) = save_maps({"color": np.zeros((4, 4, 3))}, tmp_path / "a.png")
    earlier = path.read_bytes()

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(CoocError, match="No space left"):
        save_maps({"color": np.ones((4, 4, 3))}, path)
    assert path.read_bytes() == earlier
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", ["../up", "C:\\x", "..", "", "NUL", "a/b#?", "é" * 300])
def test_any_name_becomes_one_file_in_its_folder(tmp_path, name):
    (tmp_path / safe_name(name)).touch()
    assert len(list(tmp_path.iterdir())) == 1
