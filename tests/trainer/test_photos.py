import numpy as np
import pytest
from PIL import Image

from cooc_blender.core import CoocError, Swatch
from cooc_blender.core.base.errors import printer
from cooc_blender.core.exemplar.palette import fit_palette
from cooc_blender.core.exemplar.scale import Scale
from cooc_blender.core.exemplar.statistics import measure_layout
from cooc_blender.core.exemplar.swatch import crop_box
from cooc_blender.core.formats.material_sets import find_set
from cooc_blender.core.model.photos import load_exemplar
from tests.support import PHOTO
from trainer.images import read_image
from trainer.progress import as_flag
from trainer.sampling import choose_held_out, crop_corners, draw_corners, window_sums

WHOLE = np.asarray(Image.open(PHOTO))


def load(*paths, **options):
    return load_exemplar(paths, read_image, printer(as_flag), **options)


def test_a_large_photo_is_reduced_with_a_message_and_keeps_its_coordinates(capsys):
    exemplar = load(PHOTO, scale=Scale(256))
    assert "using it at 256 x 256. See --max-size" in capsys.readouterr().out
    assert crop_box(exemplar, Swatch(300, 200)) == (86, 36, 128, 128)


def test_junk_under_transparency_is_not_learned(save):
    def with_junk(color):
        rgba = np.dstack([WHOLE, np.full((512, 512), 255)])
        rgba[100:300, 100:300] = (*color, 0)
        return load(save("holed.png", rgba), scale=Scale(400))

    first, second = with_junk((255, 0, 255)), with_junk((0, 255, 255))
    assert np.array_equal(first.color, second.color)
    corners = draw_corners(crop_corners(first), 300, np.random.default_rng(0))
    assert min(first.valid[y : y + 128, x : x + 128].mean() for y, x in corners) >= 0.98
    with pytest.raises(CoocError, match="transparent"):
        crop_box(first, Swatch(200, 200))


def test_held_out_pixels_are_never_drawn_and_edges_are(save):
    exemplar = load(save("big.png", np.tile(WHOLE, (2, 2, 1))))
    held_out = choose_held_out(exemplar, measure_layout(exemplar.color, fit_palette(exemplar)))
    corners = draw_corners(crop_corners(exemplar, held_out), 50_000, np.random.default_rng(0))
    counts = np.zeros((897, 897))
    np.add.at(counts, tuple(corners.T), 1)
    seen = window_sums(np.pad(counts, 127), 128)
    assert len(held_out) == 4
    assert not any(seen[box.slices].any() for box in held_out)
    assert np.median(seen[8]) > 0.25 * np.median(seen[500])


def test_the_palette_runs_from_dark_to_light_and_fits_what_is_there(save):
    assert np.all(np.diff(fit_palette(load(PHOTO)).centers.sum(axis=1)) > 0)
    two = fit_palette(load(save("two.png", (WHOLE[..., 1] > 100) * 255)), k=6)
    assert len(two) == 2 and two.variances.min() > 0


def test_a_photo_of_many_colours_gets_more_of_them(save):
    corners = np.array(list(np.ndindex(2, 2, 2))) * 200
    noise = np.random.default_rng(0).integers(0, 40, (256, 256, 3))
    many = corners[np.arange(256) // 32][None] + noise
    assert len(fit_palette(load(save("many.png", many)))) > len(fit_palette(load(PHOTO))) == 4


@pytest.mark.parametrize(
    "names",
    [
        "Rock_1K-JPG_Color Rock_1K-JPG_NormalGL Rock_1K-JPG_Roughness Rock_1K-JPG_Displacement "
        "Rock_1K-JPG_Metalness Rock_1K-JPG_AmbientOcclusion",
        "rough_metal_diff_2k rough_metal_nor_gl_2k rough_metal_rough_2k rough_metal_disp_2k "
        "rough_metal_metal_2k rough_metal_ao_2k",
        "color normal_gl roughness displacement metallic ao",
    ],
)
def test_a_set_is_found_from_its_folder_or_any_of_its_files(tmp_path, names):
    paths = [tmp_path / f"{name}.jpg" for name in names.split()]
    for path in (*paths, tmp_path / "preview.png", tmp_path / "other_nor_gl_2k.jpg"):
        path.touch()
    expected = dict(
        zip(["color", "normal", "roughness", "height", "metallic", "ao"], paths, strict=True)
    )
    assert [find_set(one).files for one in (tmp_path, paths[0], paths[2])] == [expected] * 3


def test_directx_normals_and_packed_maps_are_converted(save):
    color = save("set/a_diff_1k.png", WHOLE[:128, :128])
    normal = save("set/a_nor_dx_1k.png", np.full((128, 128, 3), (128, 200, 230)))
    save("set/a_arm_1k.png", np.full((64, 64, 3), (255, 102, 0)))
    maps = load(color.parent).maps
    assert maps["normal"][0, 0, 1] == pytest.approx(55 / 255)
    assert [maps[name].mean() for name in ("ao", "roughness", "metallic")] == pytest.approx(
        [1, 0.4, 0]
    )
    given = load(color, given={"normal": normal}).maps
    assert list(given) == ["color", "normal"] and np.array_equal(given["normal"], maps["normal"])
    assert list(load(color, find=False).maps) == ["color"]
