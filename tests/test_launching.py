"""How the trainer is started, and what is said when a program fails."""

import os
import stat
import subprocess
import sys
import venv
from types import SimpleNamespace

import pytest

from cooc_blender.installer import InstallError, environment, failures
from cooc_blender.installer.download_failures import why_download_failed
from cooc_blender.installer.failures import why_it_failed
from cooc_blender.installer.launching import ask_trainer, child_variables, trainer_command, verdict
from scripts.environments import python_in

TRAINER = """import subprocess, sys
if sys.argv[1:] == ["fail"]:
    sys.exit("Error: Cannot read 草.heic.")
if sys.argv[1:] == ["again"]:
    subprocess.run([sys.executable, "-m", "trainer", "inner"])
print("Cooc", *sys.argv[1:])
print("A warning", end="")
"""


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """The Python of an environment with a tiny trainer, and a `cooc` that cannot be started."""
    folder = tmp_path_factory.mktemp("far é away")
    venv.create(folder, symlinks=os.name != "nt")
    (next(folder.rglob("site-packages")) / "trainer.py").write_text(TRAINER, "utf-8")
    python_in(folder).with_stem("cooc").touch()
    return python_in(folder)


def test_the_trainer_runs_through_its_python_and_prints_utf_8(python, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    monkeypatch.setenv("LC_ALL", "en_US.ISO-8859-1")
    for trainer in (python, python.with_stem("cooc")):
        assert verdict(ask_trainer(trainer, "草 é")) == "Cooc 草 é"
    with pytest.raises(InstallError, match=r"^It failed: Cannot read 草\.heic\.$"):
        ask_trainer(python, "fail")


def test_a_trainer_in_the_working_folder_never_runs(python, tmp_path, monkeypatch):
    (tmp_path / "trainer").mkdir()
    (tmp_path / "trainer" / "__init__.py").write_text("print('A stranger')")
    monkeypatch.chdir(tmp_path)
    printed = ask_trainer(python, "again")
    assert "Cooc inner" in printed and "stranger" not in printed


@pytest.mark.parametrize(
    ("files", "started"),
    [
        ("Scripts/cooc.EXE Scripts/python.exe pyvenv.cfg", "Scripts/python.exe"),
        ("Scripts/cooc.exe python.exe", "python.exe"),
        ("Python.exe", "Python.exe"),
        ("bin/python3.12", "bin/python3.12"),
        ("bin/cooc bin/python", None),
        ("bin/wrapper bin/python pyvenv.cfg", None),
    ],
)
def test_only_a_programs_own_python_stands_in_for_it(files, started, tmp_path):
    paths = [tmp_path / name for name in files.split()]
    for path in paths:
        path.parent.mkdir(exist_ok=True)
        path.touch()
    expected = [str(tmp_path / started), "-P", "-m", "trainer"] if started else [str(paths[0])]
    assert trainer_command(paths[0]) == expected


def test_only_blenders_own_certificates_are_kept_from_the_trainer(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "4.5" / "python"))
    for file, kept in {
        "4.5/python/lib/python3.11/site-packages/certifi/cacert.pem": False,
        "4.5/python/studio.pem": True,
        "studio/certifi/cacert.pem": True,
    }.items():
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / file))
        assert ("SSL_CERT_FILE" in child_variables()) == kept


@pytest.mark.parametrize(
    ("printed", "cause"),
    [
        ("error: Failed to fetch: https://a.test/b\n  cause: dns error", "a.test could not be"),
        ("error: Failed to download\n  cause: No space left on device (os error 28)", "is full"),
        ("error: Failed to download\n  cause: Speicherplatz (os error 112)", "is full"),
        ("error: Failed to download\n  cause: Too many open files (os error 24)", "files are open"),
        ("error: Failed to query Python\n  cause: Blockiert (os error 4551)", "Smart App Control"),
        ("OSError: [WinError 1260] Bloqué", "application control"),
        ("Microsoft Visual C++ Redistributable is not installed\nOSError", "Visual C++ runtime"),
        ("error: Failed to fetch\n  cause: invalid peer certificate: Expired", "cate: Expired"),
        ("Traceback\n  File x\nValueError: odd\x1b", "ValueError: odd"),
        ("", "exit code 3"),
    ],
)
def test_a_failure_is_named_or_quoted(printed, cause):
    assert cause in why_download_failed(printed, 3)


def test_a_killed_program_is_not_explained_by_its_last_warning_alone():
    assert why_it_failed("A warning\n", -9) == "A warning (exit code -9)"


def test_the_runtime_is_blamed_for_a_library_only_if_it_is_missing(tmp_path, monkeypatch):
    printed = "ImportError: DLL load failed while importing OpenImageIO"
    monkeypatch.setattr(failures, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setenv("SYSTEMROOT", str(tmp_path))
    assert "Visual C++" in why_it_failed(printed, 1)
    assert "Visual C++" in why_it_failed("", 0xC0000135)
    assert why_it_failed("", 0xC0000005) == "exit code 0xC0000005"
    (tmp_path / "System32").mkdir()
    for name in ("vcruntime140", "vcruntime140_1", "msvcp140"):
        (tmp_path / "System32" / f"{name}.dll").touch()
    assert why_it_failed(printed, 1) == printed


def test_a_program_that_windows_blocks_is_named_as_such(python, monkeypatch):
    def blocked(*arguments, **options):
        raise OSError("[WinError 4551] Eine Anwendungssteuerungsrichtlinie")

    monkeypatch.setattr(subprocess, "Popen", blocked)
    with pytest.raises(InstallError, match=r"Cannot start .*python.*Smart App Control"):
        ask_trainer(python, "doctor")


def test_read_only_files_with_long_paths_are_deleted(tmp_path):
    deep = environment.any_length(tmp_path / "env").joinpath(*["folder" * 10] * 5)
    deep.mkdir(parents=True)
    (deep / "locked").touch(stat.S_IREAD)
    environment.delete(tmp_path / "env")
    assert not any(tmp_path.iterdir())
