"""Models come from strangers: whatever is in one, it works or gets a plain error."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cooc_blender.core import CoocError, Texture, generate, load_model, suggest_swatches
from cooc_blender.core.layout.suggest import name_swatch
from cooc_blender.core.model.model_file import load_thumbnail, save_model
from tests.mutation import SMALL_MODEL, header, members, npy, rewritten, seeded, spoil

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_a_model_survives_saving(pbr_model, tmp_path):
    save_model(pbr_model, tmp_path / "é m.cooc")
    again = load_model(tmp_path / "é m.cooc")
    assert (again.id, again.training) == (pbr_model.id, pbr_model.training)
    assert again.swatches == pbr_model.swatches
    texture = Texture(size=(96, 96))
    for name, image in generate(pbr_model, texture).items():
        assert np.array_equal(image, generate(again, texture)[name])
    assert load_thumbnail(tmp_path / "é m.cooc").std() > 0.02


def test_missing_foreign_truncated_and_newer_models_get_plain_messages(tmp_path):
    (tmp_path / "text.cooc").write_text("hello")
    (tmp_path / "short.cooc").write_bytes(SMALL_MODEL.read_bytes()[:50_000])
    zipfile.ZipFile(tmp_path / "other.cooc", "w").close()
    rewritten(tmp_path / "new.cooc", version=99)
    for name, message in {
        "none": "Cannot read",
        "text": "not a Cooc model",
        "short": "damaged",
        "other": "not a Cooc model",
        "new": "newer Cooc",
    }.items():
        with pytest.raises(CoocError, match=message):
            load_model(tmp_path / f"{name}.cooc")


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("ran"),)


@pytest.mark.parametrize(
    "array", [np.full((3, 3), Trap()), np.full((3, 3), np.nan, "f4"), np.zeros((3, 2), "f4")]
)
def test_pickled_or_senseless_arrays_are_refused_and_never_run(tmp_path, monkeypatch, array):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(CoocError, match="damaged"):
        load_model(rewritten(Path("m.cooc"), {"palette/centers.npy": npy(array)}))
    assert not Path("ran").exists()


def test_a_network_that_would_take_hours_is_refused(tmp_path):
    changed, last = {}, "network/4"
    for index, (inputs, outputs) in enumerate([(None, 2048), (2048, 16)]):
        weight = np.load(io.BytesIO(members()[f"{last}/{index}/weight.npy"]))
        shape = (1, 1, inputs or weight.shape[2], outputs)
        changed[f"{last}/{index}/weight.npy"] = npy(np.zeros(shape, "f4"))
        changed[f"{last}/{index}/bias.npy"] = npy(np.zeros(outputs, "f4"))
    with pytest.raises(CoocError, match="too large"):
        load_model(rewritten(tmp_path / "m.cooc", changed))


def test_names_cannot_drive_a_terminal(cooc, tmp_path):
    photos, swatches = header()["photos"], header()["swatches"]
    photos[0]["name"] = swatches[0]["name"] = "\x1b[2J\n$(touch ran)" + "x" * 9999
    printed = cooc("info", rewritten(tmp_path / "m.cooc", photos=photos, swatches=swatches)).out
    assert "\x1b" not in printed and printed.count("$(touch ran)") == 2 and len(printed) < 1000
    assert not Path("ran").exists()


def works_or_is_refused(path):
    try:
        model = load_model(path)
        load_thumbnail(path)
        swatches = [*model.swatches.values(), *suggest_swatches(model, 1)]
        assert all(name_swatch(model, swatch).isprintable() for swatch in swatches)
        texture = Texture(size=(32, 32))
        made = [*generate(model, texture).values(), *generate(model.instant, texture).values()]
        return all(np.isfinite(image).all() for image in made)
    except CoocError as error:
        return str(error).isprintable()


@seeded
@given(data=st.data())
def test_a_mutated_or_truncated_file(tmp_path, data):
    (tmp_path / "m.cooc").write_bytes(spoil(data, SMALL_MODEL.read_bytes()))
    assert works_or_is_refused(tmp_path / "m.cooc")


@seeded
@given(data=st.data(), name=st.sampled_from(sorted(members())))
def test_a_mutated_or_truncated_member_with_a_good_checksum(tmp_path, data, name):
    assert works_or_is_refused(rewritten(tmp_path / "m.cooc", {name: spoil(data, members()[name])}))


@seeded
@given(name=st.sampled_from(sorted(members())), value=st.sampled_from([0, -1, 1e-30, 1e9, 3e38]))
def test_an_array_of_extreme_values(tmp_path, name, value):
    if name.endswith(".npy"):
        array = np.load(io.BytesIO(members()[name]))
        array[:] = value if array.dtype.kind == "f" else 255 * bool(value)
        assert works_or_is_refused(rewritten(tmp_path / "m.cooc", {name: npy(array)}))


JUNK = [None, -1, 0, 1, 10**12, 10**400, 1.5, float("nan"), "x\n", [], {}, [[]], True]


@seeded
@given(data=st.data(), junk=st.sampled_from(JUNK))
def test_a_mutated_header(tmp_path, data, junk):
    node = changed = header()
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not (isinstance(node[key], dict | list) and node[key] and data.draw(st.integers(0, 4))):
            break
        node = node[key]
    node[key] = junk
    assert works_or_is_refused(rewritten(tmp_path / "m.cooc", {"header.json": json.dumps(changed)}))
