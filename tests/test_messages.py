"""Messages carry their arguments as data, and any console can show them."""

import ast
import pickle
import re

import mne
import numpy as np
import pandas as pd
import pytest

import mne_unfold as uf
from mne_unfold._utils import collecting_warnings, log_warning, message_of, option
from mne_unfold.cli._flags import FLAGS, SPELLINGS
from mne_unfold.io import read_participants
from tests.helpers import make_events, make_raw
from tests.test_package import ROOT

PACKAGE = ROOT / "mne_unfold"
SOURCES = {
    path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_text("utf-8"))
    for path in sorted(PACKAGE.rglob("*.py"))
}
# Other functions have arguments of these names, for which the flags do not stand.
AMBIGUOUS = {"alpha", "tmin", "tmax"}
FLAGGED = {*FLAGS, *(name for name, _ in SPELLINGS)} - AMBIGUOUS
MENTION = re.compile(
    rf"\b({'|'.join(FLAGGED)})="
    r"|\b(filter_raw|with_baseline|n_jobs|n_permutations|name_column|min_duration)\b"
    r"|\b(Ridge|ElasticNet|Smooth|Robust)\((center=True)?\)"
)
MARKERS = {"option", "solver_option", "python_only"}
# Their text is drawn, or is HTML, or holds the letters of files that are read.
NOT_PRINTED = ("viz/", "_report/")
NOT_PRINTED += (
    "io/_code_pages.py",
    "io/_edf_channels.py",
    "io/_tables.py",
    "io/_units.py",
    "io/_text.py",
    "formula/_parse.py",
)
PRINTERS = {"print", "warn", "log_warning", "info", "warning", "progress"}


def called(node):
    if not isinstance(node, ast.Call):
        return None
    return getattr(node.func, "id", None) or getattr(node.func, "attr", None)


def texts(node, but=()):
    """Yield the texts in some code, but for docstrings and those in certain calls."""
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    if is_docstring or called(node) in but:
        return
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    for child in ast.iter_child_nodes(node):
        yield from texts(child, but)


def plain_mentions(tree):
    sentences = [text for text in texts(tree, MARKERS) if not text.isidentifier()]
    return [text for text in sentences if MENTION.search(text)]


def test_no_message_names_a_flagged_argument_in_plain_text():
    found = {name: plain_mentions(tree) for name, tree in SOURCES.items()}
    del found["cli/_flags.py"]
    assert {name: items for name, items in found.items() if items} == {}


@pytest.mark.parametrize(
    ("source", "is_found"),
    [
        ('warn(f"Pass missing={x!r}.")', True),
        ('ADVICE = "Use Ridge(center=True)."', True),
        ('warn("Pass " + option("missing", text="missing=") + ".")', False),
        ('"""Takes picks=."""', False),
    ],
)
def test_the_scan_finds_plain_text(source, is_found):
    assert bool(plain_mentions(ast.parse(source))) == is_found


def test_every_class_of_warning_is_given():
    calls = [
        node
        for tree in SOURCES.values()
        for node in ast.walk(tree)
        if called(node) in ("warn", "Notice")
    ]
    given = {getattr(item, "id", None) for call in calls for item in call.args}
    kinds = {kind.name for kind in SOURCES["exceptions.py"].body[2:]}
    assert kinds >= set(uf.exceptions.__all__)
    assert kinds - given == {"UnfoldWarning"}


def printed_texts(name, tree):
    if not name.startswith(NOT_PRINTED):
        return list(texts(tree))
    said = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.Raise) or called(node) in PRINTERS
    ]
    return [text for node in said for text in texts(node)]


def test_what_is_printed_fits_a_windows_console():
    found = [
        (name, text)
        for name, tree in SOURCES.items()
        for text in printed_texts(name, tree)
        if text.encode("cp1252", "replace").decode("cp1252") != text
    ]
    assert found == []


@pytest.fixture
def waves():
    info = mne.create_info(["Cz"], 100.0, "eeg")
    noise = np.random.default_rng(0).normal(0, 1e-6, (8, 1, 10))
    return [mne.EvokedArray(data, info) for data in noise]


def test_the_observed_p_is_not_called_by_the_name_of_the_floor(waves):
    result = uf.cluster_test(waves, threshold=1.0, rng=0)
    assert f"lowest p found {result.p.min():.3g}" in repr(result)
    assert repr(result).encode("cp1252")
    shown = [text for tree in SOURCES.values() for text in texts(tree)]
    assert not [text for text in shown if re.search(r"smallest (\w+ )?p\b", text)]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (None, "no column 'life.events'"),
        ([np.inf, *range(7)], "'life.events' is infinite in 1 of 8 participants."),
        ([np.nan] * 8, "'life.events' is missing in all 8 participants.$"),
    ],
)
def test_a_participants_column_keeps_its_name(waves, values, words):
    table = pd.DataFrame({"age": range(8)})
    if values is not None:
        table["life.events"] = values
    with pytest.raises(ValueError, match=words):
        uf.group_test(waves, "`life.events`", table)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("participant_id,events,events\n1,2,3", "has 'events' twice"),
        ("participant_id,age", "no participants"),
        ("participant_id;age\na;1,234", "separator. Read it with pandas"),
    ],
)
def test_a_participants_file_is_refused_in_its_own_words(tmp_path, content, words):
    path = tmp_path / "people.csv"
    path.write_text(content)
    with pytest.raises(ValueError, match=words):
        read_participants(path)


@pytest.mark.parametrize("function", [uf.fit_raw, uf.cross_validate])
def test_a_wrapped_error_keeps_its_parts(function):
    raw = make_raw(make_events().assign(x=1.0))
    with pytest.raises(ValueError, match=r"solver=Ridge\(center=True\)") as caught:
        function(raw, {"a": "x"}, tmax=0.1)
    assert message_of(pickle.loads(pickle.dumps(caught.value))).mentions("solver")


def test_a_collected_log_line_keeps_its_parts():
    with collecting_warnings() as notices:
        log_warning("Pass " + option("picks") + ".")
    assert notices[0].prefixed("sub-01: ").message.mentions("picks")
