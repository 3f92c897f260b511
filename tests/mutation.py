"""Spoiling files, in the same ways on every run."""

import io
import json
import zipfile

import numpy as np
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from tests.support import FIXTURES

SMALL_MODEL = FIXTURES / "trained.cooc"

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


def members():
    with zipfile.ZipFile(SMALL_MODEL) as source:
        return {name: source.read(name) for name in source.namelist()}


def header():
    return json.loads(members()["header.json"])


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def rewritten(path, replacements=None, **entries):
    """A valid zip with other members, or other entries in its header."""
    changed = members() | {"header.json": json.dumps(header() | entries)} | (replacements or {})
    with zipfile.ZipFile(path, "w") as target:
        for name, content in changed.items():
            target.writestr(name, content)
    return path


def spoil(data, content):
    """Mostly near the ends, where a file describes itself."""
    spoiled, last = bytearray(content), len(content) - 1
    places = st.integers(0, last) | st.integers(-min(last, 3000), min(last, 140))
    for at, byte in data.draw(
        st.lists(st.tuples(places, st.integers(0, 255)), min_size=1, max_size=4)
    ):
        spoiled[at] = byte
    return bytes(spoiled[: data.draw(st.none() | st.none() | places)])
