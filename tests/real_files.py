"""One picture, saved in the ways in which people have theirs. Run it with a folder to fill.

Beside each file goes NAME.npz: the `color` and the `data` that it should give, and a `tolerance`.
"""

import io
import struct
import sys
import zlib
from pathlib import Path

import numpy as np
import OpenImageIO as oiio  # noqa: N813
from PIL import Image, ImageCms, PngImagePlugin

from cooc_blender.core.base.color import to_linear
from tests.support import LEVEL, PHOTO

CLEAN = np.array(Image.open(PHOTO).crop((150, 100, 310, 236)))
CLEAN[:16, :48] = np.repeat([(200, 70, 50), (70, 180, 80), (60, 80, 200)], 16, axis=0)
ALPHA = np.tile(np.repeat(np.uint8([255, 255, 255, 160, 0]), 32), (136, 1))

STORED = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_90,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_270,
}
"""What a camera does to the upright picture, for each EXIF orientation."""


def fixed(*values):
    return struct.pack(f">{len(values)}i", *(round(value * 2**16) for value in values))


def profile(curve, primaries=None):
    tags = {}
    for letter, primary in zip("rgb", primaries or (), strict=False):
        tags[f"{letter}XYZ".encode()] = b"XYZ \0\0\0\0" + fixed(*primary)
    tags |= {f"{letter}TRC".encode(): curve for letter in ("rgb" if primaries else "k")}
    return packed(b"mntr" + (b"RGB " if primaries else b"GRAY") + b"XYZ ", tags)


def packed(kind, tags):
    white = fixed(0.9642, 1, 0.8249)
    tags = tags | {b"wtpt": b"XYZ \0\0\0\0" + white}
    table, body = struct.pack(">I", len(tags)), b""
    for name, tag in tags.items():
        table += struct.pack(">4sII", name, 132 + 12 * len(tags) + len(body), len(tag))
        body += tag + bytes(-len(tag) % 4)
    head = struct.pack(">I4xI12s12x4s28x", 128 + len(table + body), 4 << 24, kind, b"acsp")
    return (head + white).ljust(128, b"\0") + table + body


ADOBE_RGB = profile(
    b"curv\0\0\0\0" + struct.pack(">IH", 1, 563),
    [(0.60974, 0.31111, 0.01947), (0.20528, 0.62567, 0.06087), (0.14919, 0.06322, 0.74457)],
)
DISPLAY_P3 = profile(
    b"para\0\0\0\0\0\3\0\0" + fixed(2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045),
    [(0.51512, 0.24120, -0.00105), (0.29198, 0.69225, 0.04189), (0.15710, 0.06657, 0.78407)],
)
GREY_TABLE = (np.linspace(0, 1, 256) ** 1.8 * 65535).astype(">u2")
GREY = profile(b"curv\0\0\0\0" + struct.pack(">I", 256) + GREY_TABLE.tobytes())
SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def convert(image, source, target):
    """By Little CMS, which shares no code with Cooc's conversion."""
    return ImageCms.profileToProfile(image, io.BytesIO(source), io.BytesIO(target), 1, "RGB")


def interlaced(rgb):
    passes = ((0, 0, 8, 8), (0, 4, 8, 8), (4, 0, 8, 4), (0, 2, 4, 4), (2, 0, 4, 2), (0, 1, 2, 2))
    rows = [row for y, x, dy, dx in (*passes, (1, 0, 2, 1)) for row in rgb[y::dy, x::dx]]
    chunks = [
        b"IHDR" + struct.pack(">IIBBBBB", *rgb.shape[1::-1], 8, 2, 0, 0, 1),
        b"IDAT" + zlib.compress(b"".join(b"\0" + row.tobytes() for row in rows)),
        b"IEND",
    ]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(one) - 4) + one + struct.pack(">I", zlib.crc32(one)) for one in chunks
    )


class Folder:
    def __init__(self, path):
        self.path = path

    def expect(self, name, color, data=None, tolerance=1e-6):
        def rgba(values):
            values = np.atleast_3d(values)
            values = values / 255 if values.dtype == np.uint8 else values
            colors = 3 if values.shape[2] >= 3 else 1
            alpha = values[..., colors] if values.shape[2] > colors else np.ones(values.shape[:2])
            return np.dstack([values[..., :colors] * np.ones(3), alpha])

        data = color if data is None else data
        np.savez(self.path / f"{name}.npz", color=rgba(color), data=rgba(data), tolerance=tolerance)

    def plain(self, name, image, color=CLEAN, data=None, tolerance=1e-6, **options):
        image.save(self.path / name, **options)
        self.expect(name, color, data, tolerance)

    def deep(self, name, values, kind, color=None, data=None, tolerance=2e-5, **attributes):
        values = np.ascontiguousarray(np.atleast_3d(values), np.float32)
        spec = oiio.ImageSpec(*values.shape[1::-1], values.shape[2], kind)
        spec.attribute("oiio:UnassociatedAlpha", 1)
        if values.shape[2] == 2:
            spec.channelnames, spec.alpha_channel = ("Y", "A"), 1
        if icc := attributes.pop("icc", None):
            spec.attribute(
                "ICCProfile", oiio.TypeDesc(f"uint8[{len(icc)}]"), np.frombuffer(icc, np.uint8)
            )
        for key, value in attributes.items():
            spec.attribute(key, value)
        file = oiio.ImageOutput.create(name)
        assert file.open(str(self.path / name), spec) and file.write_image(values) and file.close()
        self.expect(name, values if color is None else color, data, tolerance)


def turned(folder):
    for number in range(1, 9):
        image, exif = Image.fromarray(CLEAN), Image.Exif()
        stored = image.transpose(STORED[number]) if number > 1 else image
        exif[0x0112] = number
        jpeg = {"tolerance": 0.025, "quality": 100, "subsampling": 0}
        folder.plain(f"turned {number}.jpg", stored, exif=exif, **jpeg)
        folder.plain(f"turned {number}.tif", stored, exif=exif)
        if number in (6, 7):
            folder.plain(f"turned {number}.png", stored, exif=exif)
            folder.plain(f"turned {number}.webp", stored, exif=exif, lossless=True)
            values = np.asarray(stored) / 255
            folder.deep(f"turned {number} deep.tif", values, "uint16", CLEAN, Orientation=number)


def plain(folder):
    image, see_through = Image.fromarray(CLEAN), Image.fromarray(np.dstack([CLEAN, ALPHA]))
    for name in ("a.png", "LOUD.PNG", "лёд 苔 é.png", "a.tif", "a.bmp", "a.tga"):
        folder.plain(name, image)
    for name, kind in (("png.jpg", "PNG"), ("tiff.exr", "TIFF"), ("no extension", "PNG")):
        folder.plain(name, image, format=kind)
    folder.plain("big.tif", image, big_tiff=True)
    folder.plain(
        "progressive.jpg", image, tolerance=0.025, quality=100, subsampling=0, progressive=1
    )
    folder.plain("cmyk.jpg", image.convert("CMYK"), tolerance=0.025, quality=100)
    folder.plain("cmyk.tif", image.convert("CMYK"))
    folder.plain("a.webp", image, lossless=True)
    image.save(folder.path / "lossy.webp")
    folder.expect("lossy.webp", np.asarray(Image.open(folder.path / "lossy.webp")))
    (folder.path / "interlaced.png").write_bytes(interlaced(CLEAN))
    folder.expect("interlaced.png", CLEAN)
    few = image.quantize()
    folder.plain("palette.tif", few, np.asarray(few.convert("RGB")), tolerance=LEVEL)
    for name, one in {
        "grey.png": image.convert("L"),
        "grey.tif": image.convert("L"),
        "one bit.png": image.convert("1"),
        "palette.png": image.quantize(),
        "palette alpha.png": see_through.quantize(),
        "grey alpha.png": see_through.convert("LA"),
        "alpha.png": see_through,
        "alpha.tif": see_through,
        "alpha.webp": see_through,
    }.items():
        folder.plain(name, one, np.asarray(one.convert("RGBA")), lossless=True)


def deep(folder):
    fine = (CLEAN * 256.0 + np.random.default_rng(0).integers(0, 256, CLEAN.shape)) / 65535
    alpha = ALPHA[..., None] / 255
    for suffix in ("png", "tif"):
        folder.deep(f"deep.{suffix}", fine, "uint16")
        folder.deep(f"deep grey.{suffix}", fine[..., 1], "uint16")
        folder.deep(f"deep alpha.{suffix}", np.dstack([fine, alpha]), "uint16")
    folder.deep("deep grey alpha.png", np.dstack([fine[..., 1], alpha]), "uint16")
    (folder.path / "deep png.jpg").write_bytes((folder.path / "deep.png").read_bytes())
    folder.expect("deep png.jpg", fine)
    linear = to_linear(fine)
    folder.deep("half.exr", linear, "half", fine, linear, tolerance=5e-4)
    folder.deep("float.tif", linear, "float", fine, linear)
    folder.deep("grey.exr", linear[..., 1], "float", fine[..., 1], linear[..., 1])
    expected = (np.dstack([one, alpha]) for one in (fine, linear))
    folder.deep("alpha.exr", np.dstack([linear * alpha, alpha]), "float", *expected)


def profiled(folder):
    image = Image.fromarray(CLEAN)
    folder.plain("srgb.png", image, icc_profile=SRGB)
    folder.plain("broken profile.png", image, icc_profile=DISPLAY_P3[:200])
    for name, icc in (("adobe", ADOBE_RGB), ("p3", DISPLAY_P3)):
        wide = convert(image, SRGB, icc)
        known = {"data": np.asarray(wide), "icc_profile": icc, "tolerance": 2.5 / 255}
        for suffix in ("png", "tif", "webp"):
            folder.plain(f"{name}.{suffix}", wide, **known, lossless=True)
        folder.plain(f"{name}.jpg", wide, **known | {"tolerance": 0.04}, quality=100, subsampling=0)
        values = np.asarray(wide) / 255
        folder.deep(f"{name} deep.tif", values, "uint16", CLEAN, values, 2.5 / 255, icc=icc)
    grey = image.convert("L")
    seen = np.asarray(convert(grey, GREY, SRGB))
    folder.plain("grey profile.png", grey, seen, np.asarray(grey), 1.5 / 255, icc_profile=GREY)


def tagged(folder):
    def png(name, image, tolerance, icc=None, **chunks):
        info = PngImagePlugin.PngInfo()
        for kind, body in chunks.items():
            info.add(kind.encode(), body)
        data = np.asarray(image)
        folder.plain(f"{name}.png", image, CLEAN, data, tolerance, pnginfo=info, icc_profile=icc)

    def numbers(*values):
        return struct.pack(f">{len(values)}I", *(round(value * 1e5) for value in values))

    image, close = Image.fromarray(CLEAN), 2.5 / 255
    p3 = convert(image, SRGB, DISPLAY_P3)
    p3_points = numbers(0.3127, 0.329, 0.68, 0.32, 0.265, 0.69, 0.15, 0.06)
    png("cicp", p3, close, cICP=bytes([12, 13, 0, 1]))
    png("cicp before icc", p3, close, ADOBE_RGB, cICP=bytes([12, 13, 0, 1]))
    png("cicp narrow", image.point(lambda v: round(16 + v * 219 / 255)), close, cICP=b"\1\15\0\0")
    png("unknown cicp", p3, close, DISPLAY_P3, cICP=bytes([99, 13, 0, 1]))
    png("chrm", p3, close, cHRM=p3_points)
    png("icc before gama", p3, close, DISPLAY_P3, gAMA=numbers(1))
    png("srgb before gama", image, 1e-6, sRGB=b"\0", gAMA=numbers(1), cHRM=p3_points)
    png("usual gama", image, 1e-6, gAMA=numbers(1 / 2.2))
    png("broken tags", image, 1e-6, gAMA=bytes(4), cHRM=bytes(32))
    old_mac = (to_linear(CLEAN / 255) ** (1 / 1.8) * 255).round().astype(np.uint8)
    png("gama", Image.fromarray(old_mac), close, gAMA=numbers(1 / 1.8))


def fill(path):
    for write in (turned, plain, deep, profiled, tagged):
        write(Folder(path))


if __name__ == "__main__":
    fill(Path(sys.argv[1]))
