"""Maps on their way out to game engines, and in from libraries."""

from pathlib import Path

import numpy as np
import pytest

from cooc_blender.core import CoocError, save_maps
from cooc_blender.core.formats.export import map_paths, tile_paths, write_maps
from cooc_blender.core.formats.export_presets import EXPORT_PRESETS
from cooc_blender.core.formats.image_files.header import read_header
from cooc_blender.core.formats.material_sets import find_set
from cooc_blender.core.model.photos import load_exemplar
from tests.support import LEVEL, PBR_MODEL, difference
from trainer.images import read_image

VALUES = {"ao": 0.8, "roughness": 0.4, "metallic": 0.2, "height": 0.6}
MAPS = {
    "color": np.random.default_rng(0).random((128, 128, 3), np.float32),
    "normal": np.full((128, 128, 3), (0.4, 0.8, 0.9), np.float32),
    **{name: np.full((128, 128, 1), value, np.float32) for name, value in VALUES.items()},
}
ORM, MASK, OPENGL = (0.8, 0.4, 0.2, 1), (0.2, 0.8, 0, 0.6), (0.4, 0.8, 0.9, 1)


@pytest.mark.parametrize(
    ("preset", "files"),
    [
        ("unreal", {"T_a_N": (0.4, 0.2, 0.9, 1), "T_a_ORM": ORM}),
        ("unity-urp", {"a_Normal": OPENGL, "a_MaskMap": MASK}),
        ("unity-hdrp", {"a_NormalMap": OPENGL, "a_MaskMap": MASK}),
        ("godot", {"a_normal": OPENGL, "a_orm": ORM}),
        ("gltf", {"a_normal": OPENGL, "a_occlusionRoughnessMetallic": ORM}),
    ],
)
def test_each_engine_gets_its_own_channels(preset, files, tmp_path):
    assert len(save_maps(MAPS, tmp_path / "a.png", preset=preset)) == 4
    for name, rgba in files.items():
        assert difference(read_image(tmp_path / f"{name}.png", data=True), rgba) <= LEVEL


@pytest.mark.parametrize("preset", [None, *EXPORT_PRESETS])
@pytest.mark.parametrize("name", ["bark", "Rusty metal", "red_color"])
def test_every_export_is_read_back_as_it_was(preset, name, tmp_path):
    color, *_ = save_maps(MAPS, tmp_path / f"{name}.png", preset=preset)
    maps = load_exemplar([color], read_image, print).maps
    assert maps.keys() == MAPS.keys()
    assert all(difference(maps[name], image) <= LEVEL for name, image in MAPS.items())


def test_a_missing_map_is_neutral_and_a_file_of_nothing_is_left_out(tmp_path):
    rough = {name: MAPS[name] for name in ("color", "roughness")}
    _, packed = save_maps(rough, tmp_path / "a.png", preset="godot")
    assert difference(read_image(packed, data=True), (1, 0.4, 0, 1)) <= LEVEL
    assert len(save_maps({"color": MAPS["color"]}, tmp_path / "b.png", preset="godot")) == 1


def test_a_preset_replaces_no_strangers_file_and_mistakes_are_named(tmp_path):
    (tmp_path / "T_a_D.png").write_text("mine")
    for name, preset, cause in (
        ("a.png", "unreal", "not made by Cooc"),
        ("b.exr", "unreal", "PNG"),
        ("b.png", "unity", "unity-urp"),
    ):
        with pytest.raises(CoocError, match=cause):
            save_maps(MAPS, tmp_path / name, preset=preset)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(("preset", "color_bits"), [("unreal", 8), ("godot", 16)])
def test_only_unreals_colour_is_held_to_8_bits(tmp_path, preset, color_bits):
    paths = save_maps(MAPS, tmp_path / "a.png", bits=16, preset=preset)
    assert [read_header(path).bits for path in paths] == [color_bits, 16, 16, 16]
    assert difference(read_image(paths[0])[..., :3], MAPS["color"]) <= LEVEL


@pytest.mark.parametrize(
    ("name", "stem"),
    [
        ("Old Wall.001", "T_Old_Wall_001_D"),
        ("a',&!~@#(){}[]=;^%$`b", f"T_a{'_' * 19}b_D"),
        ("Mür-2_苔+", "T_Mür-2_苔+_D"),
    ],
)
def test_a_name_for_unreal_loses_only_what_unreal_forbids(tmp_path, name, stem):
    assert save_maps(MAPS, tmp_path / f"{name}.png", preset="unreal")[0].stem == stem
    assert save_maps(MAPS, tmp_path / f"{name}.png", preset="godot")[0].stem == f"{name}_albedo"


@pytest.mark.parametrize("tile", [None, 1002])
@pytest.mark.parametrize(("first", "second"), [("a b", "a.b"), ("a b", "a_b"), ("a_b", "a b")])
def test_names_that_become_equal_do_not_replace_each_other(tmp_path, first, second, tile):
    def export(name, maps):
        paths = tile_paths(map_paths(tmp_path / f"{name}.png", maps, "unreal"), tile)
        write_maps(maps, paths, 16)
        return paths["color"]

    darker = MAPS | {"color": MAPS["color"] / 2}
    color = export(first, darker)
    assert export(first, MAPS) == color and read_header(color).bits == 8
    with pytest.raises(CoocError, match="under another name"):
        export(second, darker)
    assert difference(read_image(color)[..., :3], MAPS["color"]) <= LEVEL


def test_a_job_file_gets_unreals_names_and_depth(cooc):
    job = "[[texture]]\nmodel = '{}'\noutput = '{}'\nsize = 64\nbits = 16\npreset = 'unreal'\n"
    Path("j.toml").write_text("".join(job.format(PBR_MODEL, one) for one in ("a b.png", "a.b.png")))
    assert "under another name" in cooc("batch", "j.toml", fails=True).out
    assert [read_header(Path(f"T_a_b_{end}.png")).bits for end in "DN"] == [8, 16]


def test_a_set_is_found_by_any_spelling_that_the_disk_accepts(tmp_path, monkeypatch):
    """A link that the folder does not list stands in for a disk that ignores case."""
    files = {"color": tmp_path / "Mu\u0308r_Color.png", "normal": tmp_path / "Mu\u0308r_Normal.png"}
    for path in files.values():
        path.touch()
    if not (typed := tmp_path / "m\u00fcr_color.png").exists():
        typed.hardlink_to(files["color"])
    monkeypatch.setattr(Path, "iterdir", lambda folder: iter(files.values()))
    assert find_set(typed).files == files


def test_the_command_takes_a_preset_and_says_what_it_reads(cooc):
    cooc("generate", PBR_MODEL, "-o", "Oak.png", "--size", 128, "--preset", "unreal")
    Path("T_Oak_Specular.png").touch()
    assert (
        "Took T_Oak_D.png for Color, T_Oak_N.png for Normal (DirectX), T_Oak_ORM.png for AO and "
        "Roughness and Metallic. Passed over T_Oak_Specular.png."
    ) in cooc("generate", "T_Oak_D.png", "-o", "again.png", "--size", 32).out


@pytest.mark.parametrize(
    ("taken", "passed_over"),
    [
        (  # Poliigon
            "color=B01_COL_VAR1_2K normal=B01_NRM_2K height=B01_DISP16_2K gloss=B01_GLOSS_2K",
            "B01_COL_VAR2_2K B01_REFL_2K B01_DISP_2K",
        ),
        (
            "color=Metal01_COL_4K_METALNESS roughness=Metal01_ROUGHNESS_4K_METALNESS "
            "metallic=Metal01_METALNESS_4K_METALNESS",
            "Metal01_BUMP_4K_METALNESS",
        ),
        (  # Megascans
            "color=ab_2K_Albedo normal=ab_2K_Normal_LOD0 roughness=ab_2K_Roughness ao=ab_2K_AO",
            "ab_2K_Gloss ab_2K_Cavity ab_2K_Specular",
        ),
        ("color=T_ab_2K_B normal_dx=T_ab_2K_N ord=T_ab_2K_ORDp", ""),
        (  # Substance
            "color=m_Base_Color normal=m_Normal_OpenGL ao=m_Mixed_AO",
            "m_Normal_DirectX m_Emissive",
        ),
        ("color=m_BaseColor normal_dx=m_Normal orm=m_OcclusionRoughnessMetallic", ""),
        ("color=m_AlbedoTransparency normal=m_Normal metallic_smoothness=m_MetallicSmoothness", ""),
        ("color=T_Bark_BC normal_dx=T_Bark_N roughness=T_Bark_R rma=T_Bark_RMA", ""),  # Unreal
        ("color=bark_albedo_1024 normal=bark_normal_1024 orm=bark_orm_1024", ""),
    ],
)
def test_the_sets_of_libraries(tmp_path, taken, passed_over):
    pairs = (pair.split("=") for pair in taken.split())
    files = {role: tmp_path / f"{name}.png" for role, name in pairs}
    others = {tmp_path / f"{name}.png" for name in passed_over.split()}
    for path in (*files.values(), *others, tmp_path / "plan_b.png", tmp_path / "other_rough.png"):
        path.touch()
    for source in (tmp_path, files["color"], list(files.values())[1]):
        found = find_set(source)
        assert (found.files, set(found.passed_over)) == (files, others)


def test_the_chosen_variant_and_size_count_and_a_lone_photo_stays_alone(tmp_path):
    names = "a_COL_VAR1_2K a_COL_VAR2_2K a_NRM_2K a_COL_VAR2_4K a_NRM_4K wall_d wall_n metal"
    for name in names.split():
        (tmp_path / f"{name}.jpg").touch()
    chosen = find_set(tmp_path / "a_COL_VAR2_2K.jpg").files.values()
    assert [path.stem for path in chosen] == ["a_COL_VAR2_2K", "a_NRM_2K"]
    for name in ("wall_d.jpg", "metal.jpg"):
        assert find_set(tmp_path / name) == ({"color": tmp_path / name}, ())
