import numpy as np
import pytest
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
