"""The system's errors are named for what they are, and names are compared as it would."""

import errno
import os
import sys
from pathlib import Path

import pytest

from cooc_blender.core import CoocError
from cooc_blender.core.base.errors import explain
from cooc_blender.core.base.files import atomic_path, cannot_read, check_made_by_cooc
from cooc_blender.core.jobs.reader import read_jobs
from cooc_blender.core.model.backups import back_up, backups_of
from tests.support import MODEL

REMEDIES = {
    errno.ENOSPC: "Free some space",
    errno.EMFILE: "limit on open files",
    errno.EACCES: "permissions",
    errno.ENOENT: "Check the path",
    errno.EFBIG: "larger files",
    errno.EIO: "",
}


@pytest.mark.parametrize("number", REMEDIES, ids=errno.errorcode.get)
def test_each_error_has_its_own_remedy_and_no_other(number, tmp_path):
    error = OSError(number, os.strerror(number), "a.png")
    with pytest.raises(CoocError) as writing, atomic_path(tmp_path / "a.png"):
        raise error
    for message in map(explain, (writing.value, cannot_read(Path("a.png"), error), error)):
        assert f"a.png: {os.strerror(number)}." in message
        given = {one for one in REMEDIES.values() if one in message}
        assert given == {"", REMEDIES[number]}


def test_a_file_that_cannot_be_read_is_not_taken_for_our_own(tmp_path, monkeypatch):
    def locked(*arguments):
        raise PermissionError(errno.EACCES, "Permission denied")

    (tmp_path / "a.png").write_text("an artist's own")
    monkeypatch.setattr(Path, "open", locked)
    with pytest.raises(CoocError, match="Permission denied"):
        check_made_by_cooc([tmp_path / "missing.png", tmp_path, tmp_path / "a.png"])


def test_backups_are_found_under_any_spelling_that_finds_the_model(tmp_path):
    (tmp_path / "Rust.cooc").write_text("a model")
    back_up(tmp_path / "Rust.cooc")
    other = tmp_path / "rust.cooc"
    assert backups_of(other) == [tmp_path / "rust.cooc1"] * other.exists()


@pytest.mark.parametrize("system", ["win32", "darwin", "linux"])
def test_outputs_that_differ_in_case_clash_where_they_are_one_file(system, tmp_path, monkeypatch):
    job = f'[[texture]]\nmodel = "{MODEL.as_posix()}"\noutput = "{{}}.png"\n'
    (tmp_path / "jobs.toml").write_text(job.format("Wall") + job.format("wall"), "utf-8")
    monkeypatch.setattr(sys, "platform", system)
    if system == "linux":
        assert len(read_jobs(tmp_path / "jobs.toml")) == 2
    else:
        with pytest.raises(CoocError, match="too: use another name"):
            read_jobs(tmp_path / "jobs.toml")
