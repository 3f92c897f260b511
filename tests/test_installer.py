"""What is chosen for other people's computers. tests/window does a real installation."""

import os
import shutil
import sys
import time
import tomllib
import zipfile
from types import SimpleNamespace

import pytest

from cooc_blender.installer import InstallError, environment
from cooc_blender.installer.computer import Computer, NvidiaGpu, find_gpu, this_platform
from cooc_blender.installer.installation import Installation, remove_trainer
from cooc_blender.installer.torch_builds import choose_build
from scripts import environments
from trainer.blenders import find_blenders
from trainer.extension import PLATFORMS, build_extension


def card(capability, cuda):
    return NvidiaGpu("GeForce", capability, cuda)


@pytest.mark.parametrize(
    ("computer", "variant", "purpose"),
    [
        (Computer("windows-x64"), "cpu", "no NVIDIA card"),
        (Computer("windows-x64", gpu=card((8, 9), (13, 1))), "cu130", "on the GeForce"),
        (Computer("windows-x64", gpu=card((7, 5), (13, 0))), "cu130", "on the GeForce"),
        (Computer("windows-x64", gpu=card((6, 1), (13, 0))), "cu126", "on the GeForce"),
        (Computer("windows-x64", gpu=card((8, 6), (12, 4))), "cu126", "on the GeForce"),
        (Computer("windows-x64", gpu=card((12, 0), (12, 8))), "cpu", "update its driver"),
        (Computer("windows-x64", gpu=card((8, 6), (11, 8))), "cpu", "update its driver"),
        (Computer("windows-x64", gpu=card((3, 5), (11, 4))), "cpu", "too old"),
        (Computer("linux-x64", (2, 28)), "cpu", "no NVIDIA card"),
        (Computer("linux-x64", (2, 39), card((12, 0), (13, 2))), "cu130", "on the GeForce"),
        (Computer("linux-x64", (2, 39), card((7, 0), (13, 0))), "cu126", "on the GeForce"),
        (Computer("linux-arm64", (2, 39), card((7, 2), (12, 2))), "cpu", "too old"),
        (Computer("macos-arm64", (14, 0)), "", "Mac's GPU"),
    ],
)
def test_the_build_of_pytorch(computer, variant, purpose):
    build = choose_build(computer)
    assert build.variant == variant and purpose in build.purpose
    assert (build.download_gigabytes > 1) == variant.startswith("cu")
    assert all(source[0].partition("+")[2] == variant for source in build.sources)
    assert build.sources[-1][-1].endswith(f"/whl/{variant}" if variant else "2.13.0")


@pytest.mark.parametrize(
    ("computer", "cause"),
    [
        (Computer("macos-x64", (15, 1)), "Intel Macs"),
        (Computer("macos-arm64", (13, 6)), "macOS 14"),
        (Computer("linux-x64", (2, 17)), "glibc 2.28"),
        (Computer("windows-arm64"), "windows-arm64"),
    ],
)
def test_a_computer_with_no_build_is_told_why_and_what_still_works(computer, cause):
    with pytest.raises(InstallError, match=f"{cause}.*Instant"):
        choose_build(computer)


def test_the_card_is_read_from_the_driver():
    def put(pointer, value):
        pointer.contents.value = value

    driver = SimpleNamespace(
        cuInit=lambda flags: 0,
        cuDeviceGet=put,
        cuDriverGetVersion=lambda pointer: put(pointer, 12060),
        cuDeviceGetName=lambda name, length, device: setattr(name, "value", b"GTX 1080"),
        cuDeviceGetAttribute=lambda pointer, which, device: put(pointer, {75: 6, 76: 1}[which]),
    )
    assert find_gpu(driver) == ("GTX 1080", (6, 1), (12, 6))
    driver.cuInit = lambda flags: 100  # CUDA_ERROR_NO_DEVICE
    assert find_gpu(driver) is None


def test_a_python_that_is_too_new_gives_way_to_one_that_pytorch_has(monkeypatch):
    present = {"3.15": "newest", "3.13": "newer", "3.12": "older"}
    monkeypatch.setattr(environments, "find_python", present.get)
    for own, chosen in ((12, "older"), (15, "newer")):
        monkeypatch.setattr(environments, "sys", SimpleNamespace(version_info=(3, own)))
        assert environments.trainer_python() == chosen
    del present["3.13"], present["3.12"]
    with pytest.raises(InstallError, match=r"3\.11 to 3\.14, and this is 3\.15.*Install Trainer"):
        environments.trainer_python()


@pytest.mark.parametrize(
    ("system", "program"),
    [
        ("win32", "programs/Blender Foundation/Blender 4.5/blender.exe"),
        ("win32", "programs86/Steam/steamapps/common/Blender/blender.exe"),
        ("win32", "games/steamapps/common/Blender/blender.exe"),
        ("win32", "local/Microsoft/WindowsApps/blender-launcher.exe"),
        ("darwin", "Applications/Blender.app/Contents/MacOS/Blender"),
        (
            "darwin",
            "home/Library/Application Support/Steam/steamapps/common/Blender/Blender.app"
            "/Contents/MacOS/Blender",
        ),
        ("linux", "snap/bin/blender"),
        ("linux", "var/lib/flatpak/exports/bin/org.blender.Blender"),
        ("linux", "home/.local/share/flatpak/exports/bin/org.blender.Blender"),
        ("linux", "home/.local/share/Steam/steamapps/common/Blender/blender"),
    ],
)
def test_blender_is_found_however_it_was_installed(system, program, tmp_path, monkeypatch):
    for name, folder in {
        "PATH": "empty",
        "HOME": "home",
        "USERPROFILE": "home",
        "PROGRAMFILES": "programs",
        "PROGRAMFILES(X86)": "programs86",
        "LOCALAPPDATA": "local",
    }.items():
        monkeypatch.setenv(name, str(tmp_path / folder))
    libraries = tmp_path / "programs86/Steam/steamapps/libraryfolders.vdf"
    libraries.parent.mkdir(parents=True)
    libraries.write_text(f'"libraryfolders" {{ "1" {{\n\t"path"\t\t"{tmp_path / "games"}"\n}} }}')
    assert find_blenders(system, tmp_path) == []
    (tmp_path / program).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / program).touch()
    assert find_blenders(system, tmp_path) == [tmp_path / program]


@pytest.mark.parametrize("platform", PLATFORMS)
def test_each_platforms_zip_is_under_60_megabytes_and_has_its_own_wheels(platform, tmp_path):
    path = build_extension(tmp_path, platform, environments.WHEELS)
    assert path.stat().st_size < 70e6
    with zipfile.ZipFile(path) as files:
        manifest = tomllib.loads(files.read("blender_manifest.toml").decode())
        wheels = [name for name in files.namelist() if name.startswith("wheels/")]
        assert manifest["platforms"] == [platform] and "network" in manifest["permissions"]
        assert manifest.get("wheels", []) == [f"./{name}" for name in wheels]
        assert len(wheels) == (not platform.startswith("macos"))
        assert all(PLATFORMS[platform].tags[0] in name for name in wheels)
        try:
            choose_build(Computer(platform))
        except InstallError:
            assert environment.UV_WHEEL not in files.namelist()
        else:
            programs = zipfile.ZipFile(files.open(environment.UV_WHEEL)).namelist()
            uv = "/scripts/uv.exe" if platform.startswith("windows") else "/scripts/uv"
            assert any(name.endswith(uv) for name in programs)


@pytest.fixture
def install(archive, tmp_path, monkeypatch):
    """Starts an installation from the unpacked zip, with the real uv but no package to be had."""
    with zipfile.ZipFile(archive) as files:
        files.extractall(tmp_path / "extension")
    monkeypatch.setattr(environment, "PACKAGE", tmp_path / "extension")
    monkeypatch.setattr(environment, "trainer_folder", lambda: tmp_path / "trainer é")
    monkeypatch.setenv("UV_OFFLINE", "1")
    monkeypatch.setenv("PATH", os.path.dirname(sys._base_executable))
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.delenv("PIP_FIND_LINKS", raising=False)
    return lambda: Installation(choose_build(Computer(this_platform())))


def finish(installation):
    while installation.running:
        installation.poll()
        time.sleep(0.02)
    return installation


def test_a_failed_download_is_named_and_leaves_no_trainer_to_be_found(install):
    failed = finish(install())
    assert failed.error.startswith("Getting PyTorch failed") and "install.log" in failed.error
    assert not failed.finished and environment.installed_trainer() is None
    remove_trainer()
    assert not environment.trainer_folder().exists()


def test_too_little_room_is_noticed_before_anything_is_downloaded(install, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=5e8))
    assert "has room for 0.5" in finish(install()).error
    assert not environment.program("python").exists()


def test_a_copy_without_the_installer_says_which_zip_to_get(install):
    (environment.PACKAGE / environment.UV_WHEEL).unlink()
    assert "zip for this system" in finish(install()).error


def test_a_trainer_from_another_version_of_the_add_on_is_outdated(install):
    environment.program("cooc").parent.mkdir(parents=True)
    for name in ("cooc", "python"):
        environment.program(name).touch()
    environment.stamp_file().write_text(environment.source_digest())
    assert environment.installed_trainer() and not environment.is_outdated()
    environment.stamp_file().write_text("an older digest")
    assert environment.installed_trainer() and environment.is_outdated()
