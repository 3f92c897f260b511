"""The matrix product, with each library that may be behind it."""

import importlib.util
import pickle
import threading
import time

import numpy as np
import pytest

from cooc_blender.core import Texture, find_subtextures, generate, photo_model
from cooc_blender.core.base import blas
from cooc_blender.core.base.lazy import lazy
from cooc_blender.core.base.openblas import OneThread, numpy_openblas
from cooc_blender.core.base.parallel import parallel_map
from tests.support import LEVEL, difference


@pytest.fixture(params=["numpy", "wheel", "plain"])
def backend(request, monkeypatch):
    found = {"numpy": blas.numpy_backend, "wheel": blas.wheel_backend, "plain": lambda: blas.PLAIN}
    chosen = found[request.param]()
    assert chosen
    monkeypatch.setattr(blas, "backend", lambda: chosen)
    return chosen


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_the_product_of_any_layout_equals_numpys(backend, dtype):
    values = np.random.default_rng(0).normal(size=(2, 3, 40, 40)).astype(dtype)
    one, stack = values[0, 0], values[0]
    unaligned = np.frombuffer(b"\0" + one.tobytes(), dtype, offset=1).reshape(one.shape)
    pairs = [
        (one[:7, :9], one[:9, :5]),
        (one.T, one[:, 3:8]),
        (one[:3], one.T[:, :11]),
        (one[::-1, ::2], one[::2, ::-3]),
        (one[:1], one[:, :1]),
        (one[:, :1], one[:1]),
        (one[:, :0], one[:0]),
        (one[:0], one),
        (np.broadcast_to(one[0], (5, 40)), unaligned),
        (one.astype(np.int8), one.astype(np.float32)),
        (stack, one),
        (one[:4], stack),
        (stack.swapaxes(1, 2), stack[::-1, :, :6]),
        (values[:, :1], stack),
    ]
    for a, b in pairs:
        got, wanted = blas.matmul(a, b), a @ b
        assert (got.shape, got.dtype) == (wanted.shape, wanted.dtype) and got.flags.c_contiguous
        assert np.allclose(got, wanted, atol=1e-4 if got.dtype == "f4" else 1e-12)


def test_shapes_that_do_not_fit_are_refused(backend):
    with pytest.raises(ValueError):
        blas.matmul(np.ones((3, 4)), np.ones((5, 2)))


@pytest.fixture(scope="module")
def made(pbr_model):
    def make():
        instant = photo_model({"color": pbr_model.exemplar.color[:320, :320]})
        images = [generate(one, Texture(size=(300, 200)))["color"] for one in (pbr_model, instant)]
        return images, find_subtextures(instant).labels

    return make, make()


def test_every_library_gives_the_same_pictures_within_one_level(made, backend):
    make, (wanted, wanted_labels) = made
    images, labels = make()
    assert difference(images, wanted) <= LEVEL and np.array_equal(labels, wanted_labels)


def test_a_slow_blas_gives_way_to_the_wheel_and_that_to_plain_numpy(monkeypatch):
    assert blas.backend.__wrapped__().name == "NumPy's own BLAS"
    monkeypatch.setattr(np, "matmul", lambda a, b: time.sleep(0.02) or a @ b)
    assert blas.backend.__wrapped__().name == "the bundled OpenBLAS"
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert blas.backend.__wrapped__() is blas.PLAIN


def test_a_wheel_that_does_not_load_is_passed_over_with_the_reason(tmp_path, monkeypatch):
    (tmp_path / "scipy_openblas32" / "lib").mkdir(parents=True)
    (tmp_path / "scipy_openblas32" / "__init__.py").touch()
    (tmp_path / "scipy_openblas32" / "lib" / "libscipy_openblas.so").write_text("not a library")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(blas, "numpy_backend", lambda: None)
    chosen = blas.backend.__wrapped__()
    assert chosen.name == blas.PLAIN.name and "libscipy_openblas.so" in chosen.problem


def test_the_blas_threads_change_no_bit_and_are_left_as_they_were():
    a = np.random.default_rng(0).normal(size=(333, 777)).astype(np.float32)
    control, products = OneThread(numpy_openblas()), []
    earlier = control._get()
    for threads in (1, 2, 3):
        control._set(threads)
        products += parallel_map(lambda _: blas.matmul(a[:301], a.T), range(3))
        assert control._get() == threads
    control._set(earlier)
    assert all(np.array_equal(one, products[0]) for one in products)


class Slow:
    def __init__(self, meeting=None):
        self.meeting, self.calls = meeting, 0

    @lazy
    def value(self):
        self.calls += 1
        self.meeting.wait(10) if self.meeting else time.sleep(0.05)
        return 7


def test_a_lazy_value_is_computed_once_and_objects_do_not_wait_for_each_other(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "4")
    shared, meeting = Slow(), threading.Barrier(2)
    assert parallel_map(lambda one: one.value, [shared] * 4) == [7] * 4 and shared.calls == 1
    assert parallel_map(lambda one: one.value, [Slow(meeting), Slow(meeting)]) == [7, 7]
    assert pickle.dumps(vars(shared))
