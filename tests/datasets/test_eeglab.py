import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from mne_unfold.datasets import _eeglab, fetch_eeglab_tutorial


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A folder that stands in for the download site, on loopback."""
    (folder := tmp_path / "site").mkdir()
    for name in _eeglab.SHA256:
        (folder / name).write_text(name)
    server = HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)
    )
    threading.Thread(target=server.serve_forever, daemon=True).start()
    checksums = {
        name: hashlib.sha256(name.encode()).hexdigest() for name in _eeglab.SHA256
    }
    monkeypatch.setattr(_eeglab, "SHA256", checksums)
    monkeypatch.setattr(_eeglab, "BASE_URL", f"http://127.0.0.1:{server.server_port}/")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("MNE_UNFOLD_DATA", str(tmp_path / "cache"))
    yield folder
    server.shutdown()
    server.server_close()


def test_the_real_files_match_their_checksums(shared, monkeypatch):
    monkeypatch.setenv("MNE_UNFOLD_DATA", str(shared / "data"))
    assert fetch_eeglab_tutorial(download=False) == shared / "data" / "eeglab_data.set"


def test_downloads_once_and_replaces_nothing(served, tmp_path):
    with pytest.raises(FileNotFoundError, match="MNE_UNFOLD_DATA"):
        fetch_eeglab_tutorial(download=False)
    path = fetch_eeglab_tutorial()
    assert path.parent == tmp_path / "cache" and path.with_suffix(".fdt").exists()
    (served / path.name).unlink()
    assert fetch_eeglab_tutorial().read_text() == path.name
    path.write_text("mine")
    with pytest.raises(ValueError, match="checksum differs"):
        fetch_eeglab_tutorial()
    assert path.read_text() == "mine"


@pytest.mark.parametrize(
    "spoil", [lambda file: file.write_text("wrong"), lambda file: file.unlink()]
)
def test_a_failed_download_leaves_nothing(served, tmp_path, spoil):
    spoil(served / "eeglab_data.set")
    with pytest.raises(OSError, match="could not be downloaded"):
        fetch_eeglab_tutorial()
    assert not list((tmp_path / "cache").iterdir())
