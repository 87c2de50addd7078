"""A change to any code or value that preprocessing uses changes its fingerprint."""

import functools
import importlib
import os
import sys
import types

import mne
import numpy as np
import pandas as pd
import pytest

import mne_unfold as uf
from mne_unfold.exceptions import FileWarning
from mne_unfold.group._fingerprint import fingerprint
from tests.helpers import assert_close

SOURCE = """
import numpy as np
LIMITS = {"low": 1.0}
WEIGHTS = np.ones(3)

class Cleaner:
    gain = 2
    def __init__(self, order):
        self.order = order
    def __call__(self, raw):
        return raw.filter(self.order, 30)

def helper(raw, side="left"):
    return [raw.pick(name) for name in {"a", "b"}], WEIGHTS, module.CUT

def make(rate):
    clean = Cleaner(4)
    return lambda raw: clean(helper(raw)).resample(rate).filter(LIMITS["low"])

preprocess = make(100)
"""


def fingerprint_of(source, cut=1):
    module = types.ModuleType("my_settings")
    module.CUT = cut
    namespace = {"__name__": "__main__", "module": module}
    exec(source, namespace)
    return fingerprint(namespace["preprocess"])


def test_comments_and_layout_do_not_count():
    assert fingerprint_of("# a comment\n\n" + SOURCE) == fingerprint_of(SOURCE)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1.0", "0.5"),
        ("ones", "zeros"),
        ("gain = 2", "gain = 3"),
        ("30", "40"),
        ("(4)", "(5)"),
        ("left", "right"),
        ('"b"', '"c"'),
        ("100", "200"),
        ("resample", "crop"),
    ],
)
def test_code_and_values_count(old, new):
    assert fingerprint_of(SOURCE.replace(old, new)) != fingerprint_of(SOURCE)


def test_values_in_the_users_modules_count():
    assert fingerprint_of(SOURCE, cut=2) != fingerprint_of(SOURCE)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (
            pd.Categorical(["a", "b"], ["a", "b"]),
            pd.Categorical(["a", "b"], ["b", "a"]),
        ),
        (np.array([1, "2"], object), np.array(["1", 2], object)),
        ([0.1 + 0.2, 0], [0.3, 0]),
        (["", "a"], [None, "a"]),
    ],
)
def test_tables_count_with_their_types_and_the_order_of_levels(first, second):
    tables = [pd.DataFrame({"x": values}) for values in (first, first, second)]
    same, again, other = map(fingerprint, tables)
    assert same == again != other


INDIRECT = {
    "import in the body": "def f(raw):\n    from lab import gain\n    return gain()",
    "module in the body": "def f(raw):\n    import lab\n    return lab.gain()",
    "getattr": "import lab\nf = lambda raw: getattr(lab, 'ga' + 'in')()",
    "nested function": "import lab\ndef g(m): return m.gain()\nf = lambda raw: g(lab)",
    "attribute": "from lab import gain\ndef f(raw): return f.step()\nf.step = gain",
    "library object": (
        "import lab, types\nsteps = types.SimpleNamespace(first=lab.gain)\n"
        "f = lambda raw: steps.first()"
    ),
    "library wrapper": "import lab, numpy as np\nf = np.vectorize(lab.gain)",
    "deque": "import lab, collections as c\nq = c.deque([lab.gain])\nf = lambda: q",
}


@pytest.mark.parametrize("source", INDIRECT.values(), ids=INDIRECT)
def test_code_that_is_reached_indirectly_counts(source, monkeypatch):
    def marked(value):
        lab = types.ModuleType("lab")
        exec(f"def gain(): return {value}", vars(lab))
        monkeypatch.setitem(sys.modules, "lab", lab)
        namespace = {"__name__": "__main__"}
        exec(source, namespace)
        return fingerprint(namespace["f"])

    assert marked(1) == marked(1) != marked(2)


def test_the_environment_counts(monkeypatch):
    marks = []
    for value in "112":
        monkeypatch.setenv("LAB_GAIN", value)
        marks.append(fingerprint(lambda raw: os.environ["LAB_GAIN"]))
    assert marks[0] == marks[1] != marks[2]


def scaled_by_file(path):
    def preprocess(raw):
        try:
            gain = float(path.read_text())
        except FileNotFoundError:
            gain = 1.0
        return raw.apply_function(lambda x: gain * x)

    return preprocess


def study(raw, preprocess, folder):
    options = {"preprocess": preprocess, "out_dir": folder, "tmin": 0, "tmax": 0.05}
    return uf.fit_group([raw], {"a": "1"}, **options)["a/Intercept"][0].data


def test_files_that_preprocess_reads_count(raw, tmp_path):
    path, folder = tmp_path / "gain.txt", tmp_path / "fits"
    plain = study(raw, scaled_by_file(path), folder)
    for gain in 2, 3, 2:
        path.write_text(str(gain))
        assert_close(study(raw, scaled_by_file(path), folder), gain * plain)
    assert len(list(folder.glob("*-fit.h5"))) == 3
    before = {file: file.stat().st_mtime_ns for file in folder.iterdir()}
    study(raw, scaled_by_file(path), folder)
    assert before == {file: file.stat().st_mtime_ns for file in folder.iterdir()}


@pytest.mark.parametrize(
    "expression",
    [
        "2 if path.exists() else 1",
        "eval('2 if path.is_file() else 1')",
        "importlib.import_module('os').path.lexists(path) + 1",
    ],
)
def test_where_it_cannot_be_sure_it_refits(raw, tmp_path, expression):
    path = tmp_path / "flag"
    namespace = {"__name__": "__main__", "path": path, "importlib": importlib}
    exec(f"f = lambda raw: raw.apply_function(lambda x: x * ({expression}))", namespace)
    with pytest.warns(FileWarning, match="No saved fit can be reused"):
        before = study(raw, namespace["f"], tmp_path)
        path.touch()
        assert_close(study(raw, namespace["f"], tmp_path), 2 * before)


def test_a_function_that_remembers_cannot_be_compared():
    with pytest.raises(ValueError, match="remembers"):
        fingerprint(functools.cache(scaled_by_file))


def test_objects_of_mne_count_by_their_content(raw):
    copy = raw.copy()
    assert fingerprint([raw.info, raw]) == fingerprint([copy.info, copy])
    assert fingerprint(raw) != fingerprint(copy.apply_function(lambda y: -y))
    montage = mne.channels.make_standard_montage
    assert fingerprint(montage("biosemi16")) == fingerprint(montage("biosemi16"))
    assert fingerprint(montage("biosemi16")) != fingerprint(montage("biosemi16", 0.1))
