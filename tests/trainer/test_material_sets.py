"""Maps on their way out to game engines, and in from libraries."""

from pathlib import Path

import numpy as np
import pytest

from cooc_blender.core import CoocError, save_maps
from cooc_blender.core.formats.export_presets import EXPORT_PRESETS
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
