import hashlib
import re
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from itertools import chain

import pytest

from mne_unfold import datasets
from mne_unfold.datasets import _cueing, _eeglab, _eyelink, _fetch, _muse

MODULES = {
    datasets.fetch_eeglab_tutorial: _eeglab,
    datasets.fetch_eyelink_recording: _eyelink,
    datasets.fetch_muse_oddball: _muse,
    datasets.fetch_muse_cueing: _cueing,
}


@pytest.fixture(params=MODULES, ids=lambda function: function.__name__)
def fetcher(request):
    return request.param


@pytest.fixture
def served(fetcher, tmp_path, monkeypatch):
    """The files of a site on loopback, which stands in for the real one."""
    real, site = MODULES[fetcher].DATASET, tmp_path / "site"
    (folder := site / real.repository / real.commit / real.folder).mkdir(parents=True)
    names = list(real.sha256)[:6]
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text((folder / name).name)
    server = HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=site)
    )
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    sums = {n: hashlib.sha256((folder / n).read_bytes()).hexdigest() for n in names}
    monkeypatch.setattr(MODULES[fetcher], "DATASET", replace(real, sha256=sums))
    monkeypatch.setattr(_fetch, "HOST", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("MNE_UNFOLD_DATA", str(tmp_path / "cache"))
    yield [folder / name for name in names]
    server.shutdown()
    server.server_close()


def files_in(folder):
    return sorted(path for path in folder.rglob("*") if path.is_file())


def test_the_real_files_match_their_checksums(shared, monkeypatch):
    monkeypatch.setenv("MNE_UNFOLD_DATA", str(folder := shared / "data"))
    *others, study = [fetcher(download=False) for fetcher in MODULES]
    assert [*chain(*study.values())] == sorted(folder.glob("muse_cueing/*/*/*.csv"))
    assert others == [
        folder / "eeglab_data.set",
        folder / "test_eyelink.asc",
        sorted((folder / "muse_oddball").glob("*.csv")),
    ]


def test_the_source_is_pinned_and_credited(fetcher):
    dataset = MODULES[fetcher].DATASET
    assert re.fullmatch("[0-9a-f]{40}", dataset.commit)
    for word in dataset.repository, dataset.commit, dataset.folder, "licence":
        assert word in fetcher.__doc__


def test_downloads_once_and_replaces_nothing(fetcher, served, tmp_path):
    with pytest.raises(FileNotFoundError, match=f"{served[0].name} into .*UNFOLD_DATA"):
        fetcher(download=False)
    result, files = fetcher(), files_in(tmp_path / "cache")
    assert [file.read_text() for file in files] == sorted(file.name for file in served)
    if isinstance(result, dict):
        assert [*chain(*result.values())] == [f for f in files if f.suffix == ".csv"]
    else:
        assert result == files or result in files
    for file in served:
        file.unlink()
    assert fetcher() == result
    files[-1].write_text("mine")
    with pytest.raises(ValueError, match="checksum differs"):
        fetcher()
    assert files[-1].read_text() == "mine"


def test_a_given_folder_comes_before_the_variable(fetcher, served, tmp_path):
    fetcher(tmp_path / "mine")
    assert len(files_in(tmp_path / "mine")) == len(served)
    assert not (tmp_path / "cache").exists()


@pytest.mark.parametrize(
    "spoil", [lambda file: file.write_text("wrong"), lambda file: file.unlink()]
)
def test_a_failed_download_leaves_nothing(fetcher, served, tmp_path, spoil):
    spoil(served[0])
    with pytest.raises(OSError, match="could not be downloaded"):
        fetcher()
    assert not files_in(tmp_path / "cache")
