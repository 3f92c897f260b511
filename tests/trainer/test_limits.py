"""The limits of docs/formats.md, in a process that cannot have much memory."""

import io
import os
import struct
import subprocess
import sys
import zipfile
import zlib

import numpy as np
import pytest
from PIL import Image

from tests.mutation import SMALL_MODEL, members, rewritten
from tests.real_files import CLEAN, DISPLAY_P3
from tests.support import PHOTO, is_grass, is_rock
from trainer.images import read_image

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (int(sys.argv.pop(1)) << 20,) * 2)
from trainer.cli import main
main()
"""


@pytest.fixture
def capped(tmp_path):
    def run(megabytes, *arguments):
        return subprocess.run(
            [sys.executable, "-c", CAPPED, *map(str, (megabytes, *arguments))],
            cwd=tmp_path,
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            capture_output=True,
            text=True,
            timeout=300,
            check=False,
        )

    return run


@pytest.fixture(scope="module")
def huge(tmp_path_factory):
    folder = tmp_path_factory.mktemp("huge")
    Image.fromarray(CLEAN).save(folder / "photo.png")
    data = bytearray((folder / "photo.png").read_bytes())
    data[16:24] = struct.pack(">II", 30_000, 30_000)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    (folder / "photo.png").write_bytes(data)

    for name, shape in (("shape", (10**6, 10**6)), ("claim", (4096, 60_000))):
        claim = io.BytesIO()
        np.lib.format.write_array_header_1_0(
            claim, {"descr": "|u1", "fortran_order": False, "shape": shape}
        )
        rewritten(folder / f"{name}.cooc", {"exemplar/valid.npy": claim.getvalue()})

    with zipfile.ZipFile(folder / "bomb.cooc", "w", zipfile.ZIP_DEFLATED, True, 1) as bomb:
        bomb.writestr("header.json", members()["header.json"])
        with bomb.open("exemplar/valid.npy", "w") as member:
            for _ in range(65):
                member.write(bytes(2**24))
    (folder / "deep.toml").write_text("a = " + "[" * 9999)
    (folder / "long.toml").write_text("#" * 2**25)
    return folder


MORPH = ["morph", SMALL_MODEL, "-o", "f", "--from", "24,64", "--to", "136,64"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["generate", "{}/photo.png", "-o", "a.png"], "limit of 200 megapixels"),
        (["generate", SMALL_MODEL, "-o", "a.png", "--size", 16385], "1 to 16384"),
        (["generate", PHOTO, "-o", "a.png", "--max-size", 9000], "128 to 4096"),
        ([*MORPH, "--frames", 100_001], "2 to 100000"),
        (["info", "{}/bomb.cooc"], "more than 1024 MB"),
        (["info", "{}/shape.cooc"], "wrong shape"),
        (["info", "{}/claim.cooc"], "cut short"),
        (["batch", "{}/deep.toml"], "not valid TOML"),
        (["batch", "{}/long.toml"], "over 16 MB"),
    ],
)
def test_past_a_limit_comes_one_line(capped, huge, tmp_path, arguments, message):
    ran = capped(400, *(str(one).replace("{}", str(huge)) for one in arguments))
    assert ran.returncode == 1 and message in ran.stderr and ran.stderr.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_a_48_megapixel_phone_photo(capped, tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    on_its_side = Image.open(PHOTO).transpose(Image.Transpose.ROTATE_90).resize((8000, 6000), 0)
    on_its_side.save(tmp_path / "IMG_1.JPG", exif=exif, icc_profile=DISPLAY_P3)
    command = "generate", "IMG_1.JPG", "-o", "a.png", "--keep-photo", "--max-size", 512, "--no-tile"
    assert "Out of memory" in capped(500, *command).stderr
    assert "6000 x 8000; using it at 384 x 512" in capped(2000, *command).stdout
    made = read_image(tmp_path / "a.png")
    assert is_grass(made[:, :100]) and is_rock(made[:, -100:])
