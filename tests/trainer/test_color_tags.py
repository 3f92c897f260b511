"""HEIC photos that name their colour space by `nclx`. They are encoded here from known colours."""

import numpy as np
import pillow_heif
import pytest
from PIL import Image

from cooc_blender.core import CoocError
from cooc_blender.core.base.color import to_linear
from tests.real_files import CLEAN, DISPLAY_P3, SRGB, convert
from tests.support import difference
from trainer.images import read_image

PICTURE = CLEAN[:64, :64]
LINEAR = to_linear(PICTURE / 255)
TO_BT_2020 = [[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]]
"""From linear BT.709, as BT.2087 gives it."""
WIDE = LINEAR @ np.transpose(TO_BT_2020)
P3 = np.asarray(convert(Image.fromarray(PICTURE), SRGB, DISPLAY_P3)) / 255


def bt_709(light):
    return np.where(light < 0.018, 4.5 * light, 1.099 * light**0.45 - 0.099)


def pq(nits):
    power = (nits / 10_000) ** 0.1593017578125
    return ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375


def hlg(nits):
    """For a display of 1000 cd/m2."""
    shown = nits / 1000
    scene = shown * (shown @ [0.2627, 0.6780, 0.0593])[..., None] ** (-0.2 / 1.2)
    log = 0.17883277 * np.log(np.maximum(12 * scene - 0.28466892, 1e-9)) + 0.55991073
    return np.where(scene <= 1 / 12, np.sqrt(3 * scene), log)


def heic(path, values, primaries, curve, **options):
    levels = (values * 65535).round().astype(np.uint16)
    picture = pillow_heif.from_bytes("RGB;16", values.shape[1::-1], levels.tobytes())
    tags = {"color_primaries": primaries, "transfer_characteristics": curve}
    picture.save(path, quality=-1, chroma=444, **tags, **options)
    return path


@pytest.mark.parametrize(
    ("values", "primaries", "curve", "options"),
    [
        (PICTURE / 255, 2, 2, {}),
        (P3, 12, 13, {}),
        (P3, 9, 1, {"icc_profile": DISPLAY_P3}),
        (LINEAR ** (1 / 2.2), 1, 4, {}),
        (bt_709(WIDE), 9, 14, {"matrix_coefficients": 9}),
        (pq(203 * WIDE), 9, 16, {"matrix_coefficients": 9}),
        (hlg(203 * WIDE), 9, 18, {"matrix_coefficients": 9}),
    ],
    ids=["unspecified", "P3", "ICC first", "gamma", "BT.2020", "PQ", "HLG"],
)
def test_a_tagged_heic_comes_out_in_srgb(tmp_path, values, primaries, curve, options):
    path = heic(tmp_path / "a.heic", values, primaries, curve, **options)
    assert difference(read_image(path)[..., :3], PICTURE / 255) < 3 / 255
    assert difference(read_image(path, data=True)[..., :3], values) < 1 / 255


def test_a_curve_that_cannot_be_undone_is_named(tmp_path):
    with pytest.raises(CoocError, match="transfer curve 9"):
        read_image(heic(tmp_path / "a.heic", PICTURE / 255, 1, 9))
