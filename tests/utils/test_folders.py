"""Folders for results: whether they can be written, and what killed runs left."""

import errno
import os
import subprocess
import sys
import tempfile

import pytest

import mne_unfold as uf
from mne_unfold._utils import atomic_write, clear_leftovers, writable_folder
from mne_unfold.cli._main import main


def test_a_folder_is_checked_and_not_made(tmp_path, monkeypatch):
    assert writable_folder(tmp_path / "a" / "b") == tmp_path / "a" / "b"
    assert not list(tmp_path.iterdir())

    def refuse(**_):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    with pytest.raises(PermissionError, match="cannot be written .Permission denied"):
        writable_folder(tmp_path / "a")


def test_it_is_refused_before_the_first_fit(raw, tmp_path, capsys):
    (tmp_path / "file").touch()
    below = tmp_path / "file" / "fits"
    with pytest.raises(NotADirectoryError, match="lies below .*file, a file"):
        uf.fit_group([raw], {"a": "absent"}, out_dir=below)
    assert main(["fit", "absent.fif", "--event", "a", "--out", str(below)]) == 1
    assert "a file. Choose a folder" in capsys.readouterr().err


def test_only_what_no_writer_needs_is_cleared(raw, tmp_path):
    ended = subprocess.Popen([sys.executable, "-S", "-c", ""])
    ended.wait()
    with atomic_write(tmp_path / "live.txt", False) as scratch:
        scratch.write_text("at work")
        ours = scratch.parent.name.replace(f"-{os.getpid()}-", f"-{ended.pid}-")
        for name in ours, ".partial-elsewhere", ".partial-old":
            (tmp_path / name).mkdir()
        os.utime(tmp_path / ".partial-old", (0, 0))
        clear_leftovers(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {
        "live.txt",
        ".partial-elsewhere",
    }
    os.utime(tmp_path / ".partial-elsewhere", (0, 0))
    uf.fit_group([raw], {"a": "1"}, tmax=0, out_dir=tmp_path)
    assert not list(tmp_path.glob(".partial-*"))
