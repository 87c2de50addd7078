"""The code and the commands on each page run, in order, and give no warning."""

import re
import shlex
import shutil
import webbrowser

import mne
import numpy as np
import pytest

import mne_unfold as uf
from mne_unfold.cli._main import main
from tests.docs import example_files
from tests.test_package import ROOT

pytestmark = pytest.mark.slow

NOT_RUN = [
    "SLURMCluster",  # needs a computing cluster
    "apply_inverse",  # needs head models; tests/stats/test_source_space.py runs it
    "mne-unfold demo",  # follows an installation; tests/cli runs it
]


def blocks_of(page):
    found = re.findall(r"```(python|sh|toml)\n(.*?)```", page.read_text("utf-8"), re.S)
    return [
        (kind, code)
        for kind, code in found
        if (kind != "sh" or code.startswith("mne-unfold"))
        and not any(word in code for word in NOT_RUN)
    ]


PAGES = [page for page in sorted(ROOT.glob("docs/*.md")) if blocks_of(page)]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    example_files.write_all(folder)
    return folder


def run_commands(code, capsys):
    for line in code.replace("\\\n", "").splitlines():
        assert main(shlex.split(line)[1:]) == 0
        assert "warning" not in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
# MNE warns of how few triggers the short eye-tracking file has.
@pytest.mark.filterwarnings("ignore:Fewer than 20 times passed")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_page(page, files, request, tmp_path, monkeypatch, capsys):
    shutil.copytree(files, tmp_path, dirs_exist_ok=True)
    if "sub-01.asc" in page.read_text("utf-8"):
        asc = request.getfixturevalue("shared") / "data" / "test_eyelink.asc"
        example_files.write_eye_tracking(tmp_path, asc)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(webbrowser, "open_new_tab", lambda url: None)
    # What how_to.md sets up, but smaller.
    raw, model = example_files.recording(), {"stimulus": "1 + stim_type", "button": "1"}
    names = {"mne": mne, "np": np, "uf": uf, "raw": raw, "model": model}
    names["fit"] = uf.fit_raw(raw, model, drift="auto")
    for kind, code in blocks_of(page):
        if kind == "python":
            exec(compile(code, page.name, "exec"), names)
        elif kind == "sh":
            run_commands(code, capsys)
        else:
            (tmp_path / "own.toml").write_text(code)
            run_commands("mne-unfold group --config own.toml --out own", capsys)
