import unicodedata

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mne_unfold as uf
from tests.helpers import make_events, make_raw

NAMES = ["sub-01", "sub-02", "sub-03", "sub-10"]
AGES = [21.5, 34.0, 58.0, 40.0]
ROWS = [
    ["participant_id", "age", "group"],
    ["sub-10", "40", "âgé"],
    ["sub-02", "34", "jeune"],
    ["sub-01", "21.5", "jeune"],
    ["sub-99", "n/a", "n/a"],
    ["sub-03", "58", "âgé"],
]
TSV = "\n".join(map("\t".join, ROWS)) + "\n"


@pytest.fixture
def root(tmp_path):
    for seed, name in enumerate(NAMES):
        (folder := tmp_path / "bids" / name / "eeg").mkdir(parents=True)
        raw = make_raw(make_events(seed=seed), seed=seed)
        raw.save(folder / f"{name}_task-t_eeg.fif")
        table = make_events(seed=seed).rename(columns={"description": "trial_type"})
        table.to_csv(folder / f"{name}_task-t_events.tsv", sep="\t", index=False)
    (tmp_path / "bids" / "participants.tsv").write_text(TSV, "utf-8")
    return tmp_path / "bids"


def fit(recordings, **options):
    return uf.fit_group(recordings, {"a": "1"}, tmin=0, tmax=0.1, **options)


@pytest.mark.parametrize(
    "content",
    [
        TSV.encode(),
        TSV.replace("\n", "\r\n").encode("utf-8-sig"),
        TSV.encode("utf-16"),
        unicodedata.normalize("NFD", TSV).encode(),
        TSV.replace("\t", ";").replace(".", ",").encode(),
        ("My study\n\n" + TSV.replace("\t", " , ") + ",,\n").encode(),
        TSV.replace("sub-", "").replace("participant_id", "Subject ID").encode(),
        TSV.replace("sub-0", "").replace("sub-", "Sub-").encode(),
        (TSV + "sub-02\t34\tjeune\n").encode(),
    ],
)
def test_the_table_of_a_dataset_is_matched_by_name(root, content):
    (root / "participants.tsv").write_bytes(content)
    table = fit(root).participants
    assert list(table.index) == NAMES and list(table) == ["age", "group"]
    assert list(table["age"]) == AGES
    assert list(table["group"]) == ["jeune", "jeune", "âgé", "âgé"]


def test_every_route_finds_the_table(root, tmp_path):
    files = sorted(root.glob("*/eeg/*.fif"))
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    book.save(tmp_path / "people.xlsx")
    frame = pd.DataFrame({"age": AGES[::-1]}, NAMES[::-1])
    numbered = pd.DataFrame({"id": [10, 3, 2, 1], "age": AGES[::-1]})
    for given in None, tmp_path / "people.xlsx", frame, numbered:
        assert list(fit(files, participants=given).participants["age"]) == AGES
    derived = root / "derivatives" / "clean"
    derived.mkdir(parents=True)
    for name in NAMES:
        (root / name).rename(derived / name)
    assert list(fit(derived).participants["age"]) == AGES


def test_a_table_that_nobody_asked_for_stops_no_fit(root):
    path = root / "participants.tsv"
    path.write_text(TSV.replace("sub-02", "sub-20"), "utf-8")
    with pytest.warns(RuntimeWarning, match="no row for 'sub-02'"):
        group = fit(root)
    with pytest.raises(ValueError, match="missing value in 'age' for 'sub-02'"):
        uf.group_test(group["a/Intercept"], "age", group.participants)
    with pytest.warns(RuntimeWarning, match="'sub-02' have a missing value in 'group'"):
        assert list(group.select("group != 'âgé'").fits) == ["sub-01"]
    assert len(group.select("age.notna()").fits) == 3
    with pytest.raises(ValueError, match=r"no row for 'sub-02'.*exclude="):
        fit(root, participants=path)
    assert len(fit(root, participants=path, exclude="02").fits) == 3
    path.write_text("who\tage\n")
    with pytest.warns(RuntimeWarning, match="not used.*'participant_id'"):
        assert fit(root).participants.shape == (4, 0)
    path.write_text("participant_id\nsub-01\n")
    assert fit(root).participants.shape == (4, 0)
    path.write_text(TSV.replace("34\tjeune", "34\tJeune"), "utf-8")
    with pytest.warns(RuntimeWarning, match="'Jeune', 'jeune', which count as diff"):
        fit(root)


def test_rows_without_names_count_in_their_order(files):
    table = pd.DataFrame({"age": AGES})
    raws = [make_raw(make_events(seed=seed), seed=seed) for seed in range(4)]
    assert list(fit(raws, participants=table).participants["age"]) == AGES
    with pytest.warns(RuntimeWarning, match="no names.*'s0', 's1'"):
        group = fit(files, participants=table, exclude=["s1"])
    assert list(group.participants["age"]) == [21.5, 58, 40]
    with pytest.raises(ValueError, match="3 rows for 4 participants"):
        fit(files, participants=table[:3])
    twice = pd.DataFrame({"age": [1, 2, 3, 4, 5]}, ["s0", "s1", "s2", "s3", "s1"])
    with pytest.raises(ValueError, match="rows that differ for 's1'"):
        fit(files, participants=twice)


def test_the_excluded_are_not_read(files):
    files[1].write_text("broken")
    events = {f"s{seed}": make_events(seed=seed) for seed in range(4)}
    group = fit(files, exclude=["s1"], events=events)
    assert list(group.fits) == ["s0", "s2", "s3"] and group.excluded == ["s1"]
    with pytest.raises(ValueError, match="exclude: There is no participant 's7'"):
        fit(files, exclude="s7")
    with pytest.raises(ValueError, match="leaves nobody"):
        fit(files, exclude=list(events))


def test_select(root):
    group, limit = fit(root), 35  # noqa: F841
    older = ["sub-03", "sub-10"]
    ages = group.participants["age"]
    for which in (
        "age > @limit",
        "group == 'âgé'",
        older,
        [3, "10"],
        (ages > 35)[::-1],
        np.array(AGES) > 35,
    ):
        chosen = group.select(which)
        assert list(chosen.fits) == list(chosen.participants.index) == older
        assert chosen.fits["sub-10"] is group.fits["sub-10"]
        assert chosen.excluded == NAMES[:2]
    assert list(group.select("sub-02").participants["age"]) == [34]
    for which, message in {
        "sub-04": "no participant 'sub-04'",
        "age > 99": "selects nobody",
        "group == old": "quote text",
        "age": "not true or false",
    }.items():
        with pytest.raises(ValueError, match=message):
            group.select(which)
