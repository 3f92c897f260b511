import numpy as np
import pytest
import torch
from PIL import Image

from tests.support import PHOTO


@pytest.fixture
def photo(tmp_path):
    """A small crop across the sample's edge between grass and rock."""
    path = tmp_path / "phöto.png"
    Image.open(PHOTO).crop((160, 100, 352, 260)).save(path)
    return path


@pytest.fixture
def save(tmp_path):
    def call(name, values, **options):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        Image.fromarray(np.asarray(values, np.uint8)).save(path, **options)
        return path

    return call


@pytest.fixture
def one_thread(monkeypatch):
    """Beside another test file, a long run on several threads takes three times as long."""
    earlier = torch.get_num_threads()
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(earlier)
