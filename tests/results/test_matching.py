"""Every route gives a participant the same row of a table, and the right one."""

import warnings
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mne_unfold as uf
from mne_unfold._utils import message_of
from mne_unfold.cli._main import main
from mne_unfold.exceptions import ParticipantWarning
from mne_unfold.results import name_response, participant_rows
from tests.files import bids_name, write_tsv
from tests.helpers import make_events, make_raw
from tests.stats.helpers import noise, responses

NUMBERS = [1, 2, 3, 5, 8, 13]
NAMES = [f"sub-{number:02}" for number in NUMBERS]
AGES, MIXED = [31.0, 25, 60, 44, 19, 52], [3, 0, 5, 1, 4, 2]
PLAIN = pd.DataFrame({"age": AGES})
NAMED = PLAIN.assign(participant_id=NAMES)
RAWS = [make_raw(make_events(seed=seed), seed=seed) for seed in range(6)]
MODEL, WINDOW = {"a": "1"}, {"tmin": 0, "tmax": 0.05}

pytestmark = pytest.mark.filterwarnings(
    "ignore::mne_unfold.exceptions.PowerWarning",
    "ignore::mne_unfold.exceptions.ChannelWarning",
)


@pytest.fixture(scope="module")
def fits():
    return [uf.fit_raw(raw, MODEL, **WINDOW) for raw in RAWS]


def keyed(items, names):
    return items if names is None else dict(zip(names, items, strict=True))


def through_fit_group(fits, names, table):
    group = uf.fit_group(keyed(RAWS, names), MODEL, participants=table, **WINDOW)
    assert list(group.participants["age"]) == AGES


def through_collection(fits, names, table):
    group = uf.FitCollection(keyed(fits, names), participants=table)
    assert list(group.participants["age"]) == AGES


def through_select(fits, names, table):
    # A mask has no columns, so names that stand in one go into its index.
    if "participant_id" in table:
        table = table.set_index("participant_id")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*the chosen ones keep")
        chosen = uf.FitCollection(keyed(fits, names)).select(table["age"] > 40)
    assert list(map(id, chosen.fits.values())) == [id(fits[at]) for at in (2, 3, 5)]


def through_group_test(fits, names, table):
    evokeds = uf.FitCollection(keyed(fits, names))["a/Intercept"]
    t = uf.group_test(evokeds, "age", table, n_permutations=2).stat.data[0, 0]
    line = stats.linregress(AGES, [evoked.data[0, 0] for evoked in evokeds])
    assert t == pytest.approx(line.slope / line.stderr)


ROUTES = [through_fit_group, through_collection, through_select, through_group_test]
STRANGER = pd.DataFrame({"age": [9.0], "participant_id": ["sub-99"]})
# The participants' names, the table, and what the warning says.
SHAPES = {
    "column": (NAMES, NAMED.iloc[MIXED], None),
    "more rows": (NAMES, pd.concat([STRANGER, NAMED, NAMED[:1]]), None),
    "text index": (NAMES, PLAIN.set_axis(NAMES).iloc[MIXED], None),
    "numbers": (NAMES, PLAIN.set_axis(NUMBERS).iloc[MIXED], None),
    "floats": (NAMES, PLAIN.set_axis(np.multiply(NUMBERS, 1.0)).iloc[MIXED], None),
    "floats as text": (NAMES, PLAIN.set_axis([f"{n}.0" for n in NUMBERS])[::-1], None),
    "numeric column": (NAMES, PLAIN.assign(participant_id=NUMBERS)[::-1], None),
    "names from 0": (range(6), PLAIN.rename_axis("id").iloc[MIXED], None),
    "nothing to go by": (None, PLAIN, None),
    "joined": (None, PLAIN.set_axis([0, 1, 2, 0, 1, 2]), None),
    "nameless table": (NAMES, PLAIN, "no names"),
    "nameless fits": (None, NAMED, "sub-01"),
    "sorted": (NAMES, PLAIN.set_axis(MIXED), "index has '3', '0'"),
    "sorted and nameless": (None, PLAIN.set_axis(MIXED), "index has '3', '0'"),
    "filtered": (NAMES, PLAIN.set_axis([0, 1, 2, 4, 7, 12]), "index has '0', '1'"),
    "from 1 against 0": (None, PLAIN.assign(participant_id=range(1, 7)), "'1', '2'"),
    "from 0 against 1": (range(1, 7), PLAIN, "no names"),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("shape", SHAPES)
def test_every_route_gives_the_right_rows(fits, shape, route):
    names, table, said = SHAPES[shape]
    before = table.copy()
    warns = pytest.warns(ParticipantWarning, match=f"by position.*{said}")
    with warns if said else nullcontext():
        route(fits, names, table)
    pd.testing.assert_frame_equal(table, before)
    if said:  # the way out that every one of these warnings gives
        route(fits, NAMES, table.assign(participant_id=NAMES).iloc[MIXED])


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_refuses(fits, route):
    for table, message in (
        (NAMED[1:], "no row for 'sub-01'"),
        (pd.concat([NAMED, NAMED[:1].assign(age=99)]), "differ for 'sub-01'"),
        (PLAIN[:5], "5 rows for 6"),
        (pd.DataFrame({"age": 50}, range(1, 14)), "13 rows for 6.*rename_axis"),
    ):
        with pytest.raises(ValueError, match=message):
            route(fits, NAMES, table)


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["column", "more rows", "numeric column"])
def test_a_file_gives_the_same_rows(shape, tmp_path):
    root, out = tmp_path / "bids", tmp_path / "out"
    for seed, name in enumerate(NAMES):
        RAWS[seed].save(bids_name(root, f"{name}_task-t_eeg.fif"))
        write_tsv(bids_name(root, f"{name}_task-t_events.tsv"), make_events(seed=seed))
    SHAPES[shape][1].to_csv(root / "participants.tsv", sep="\t", index=False)
    for given_file in None, root / "participants.tsv":
        group = uf.fit_group(root, MODEL, participants=given_file, **WINDOW)
        assert list(group.participants["age"]) == AGES
    options = ["--event", "a", "--tmin", "0", "--select", "age > 40", "--no-report"]
    main(["group", str(root), "--out", str(out), *options])
    fitted = {path.name[:6] for path in (out / "fits").glob("sub-*")}
    assert fitted == {"sub-03", "sub-05", "sub-13"}


def ages(table, names=NAMES, **options):
    return list(participant_rows(table, names, **options)["age"])


def test_numbers_under_any_header():
    table = PLAIN.assign(nr=NUMBERS)
    assert ages(table) == AGES
    mixed = table.iloc[MIXED].reset_index(drop=True)
    with pytest.warns(ParticipantWarning, match=r"set_index\('nr'\)"):
        ages(mixed)
    assert ages(mixed.set_index("nr")) == AGES
    nameless = [f"row {at}" for at in range(6)]
    for column in np.add(MIXED, 101), list("fedcba"):
        with pytest.warns(ParticipantWarning, match="its column 'nr'"):
            ages(PLAIN.assign(nr=column), nameless)
    assert ages(PLAIN.assign(sex=list("fmfmfm"), nr=range(1, 7)), nameless) == AGES


def test_an_index_with_a_zero():
    names, table = [f"sub-{at}" for at in range(6)], PLAIN.iloc[MIXED]
    with pytest.warns(ParticipantWarning, match=r"rename_axis\('participant'\)"):
        ages(table, names)
    assert ages(table.rename_axis("participant"), names) == AGES
    assert ages(PLAIN[::2], ["participant 0", "participant 2", "participant 4"])


def test_two_sets_of_names():
    assert ages(PLAIN.assign(id=NUMBERS[::-1], subject=NAMES)) == AGES
    assert ages(PLAIN.assign(id=NUMBERS, subject=NUMBERS)) == AGES
    for table in PLAIN.assign(id=NUMBERS[::-1]), PLAIN.set_axis(NUMBERS[::-1]):
        header = "subject" if "id" in table else "nr"
        with pytest.warns(ParticipantWarning, match="would match them otherwise"):
            ages(table.assign(**{header: NUMBERS}))
    assert ages(table.assign(participant_id=NUMBERS)) == AGES


def test_numbers_from_zero_that_look_like_names():
    names = [f"sub-{at}" for at in range(6)]
    table = PLAIN.set_axis(names).iloc[MIXED]
    with pytest.warns(ParticipantWarning, match="only numbered from 0"):
        assert ages(table, list("012345")) == AGES
    assert ages(table, names) == AGES


def test_selecting_from_a_list_warns_that_its_numbers_pass_for_names(fits):
    with pytest.warns(ParticipantWarning, match="keep '1', '3' as their names"):
        uf.FitCollection(fits).select(["1", "3"])
    uf.FitCollection(fits).select(["0", "3"])  # a table from 1 lacks a row for these
    table = PLAIN.assign(participant_id=range(1, 7))
    for names, rows in (range(1, 7), table), (None, PLAIN):  # the two ways out
        group = uf.FitCollection(keyed(fits, names), participants=rows)
        chosen = group.select([False, True, False, True, False, False])
        assert list(chosen.participants["age"]) == [AGES[1], AGES[3]]


def test_a_saved_table_selects_the_same_participants(fits, tmp_path):
    days = pd.date_range("2020-03-27", periods=6)  # the clocks change on the third
    table = NAMED.assign(
        day=days,
        local=days.tz_localize("Europe/Berlin"),
        exact=days.where(np.arange(6) != 1) + pd.to_timedelta(range(6), "ms"),
        never=pd.NaT,
        delay=pd.to_timedelta([1, 20, 3, 100, 2, 0], "D"),
        gap=pd.to_timedelta([-1.5, None, 3, 100, 2, 0], "s"),
        visits=pd.array([1, None, 3, 4, 5, 6], "UInt8"),
    )
    table["score", "mean"] = AGES
    group = uf.FitCollection(keyed(fits, NAMES), participants=table)
    group.save(tmp_path / "group.h5")
    read = uf.read_fit(tmp_path / "group.h5")
    pd.testing.assert_frame_equal(read.participants, group.participants)
    assert list(read.select("day <= '2020-03-28'").fits) == NAMES[:2]
    assert list(read.select("delay > '3 days'").fits) == [NAMES[1], NAMES[3]]


def test_the_excluded_need_no_row():
    table = PLAIN.set_axis(NUMBERS)
    for rows in table, table[1:]:
        assert ages(rows[::-1], but=NAMES[:1]) == AGES[1:]
    with pytest.raises(ValueError, match="no row") as caught:
        ages(NAMED[1:], but=())
    assert "--exclude" in message_of(caught.value).worded(lambda o: f"--{o.name}")


def test_lists_are_paired_in_any_spelling():
    first = list(map(name_response, responses(noise(6)), NAMES))
    second = responses(noise(6, 1))
    expected = stats.ttest_rel(noise(6), noise(6, 1)).statistic
    with pytest.warns(ParticipantWarning, match="paired by position"):
        uf.cluster_test(first, second)
    for spelling in "{}", "{:03}", "Sub-{}_task-b":
        second = list(map(name_response, second, map(spelling.format, NUMBERS)))
        assert uf.cluster_test(first, second[::-1]).t.data == pytest.approx(expected)
        with pytest.raises(ValueError, match="'sub-01' are in only one"):
            uf.group_test({"a": first, "b": second[1:]})


def test_sessions_that_share_a_row():
    names = [f"{name}_ses-{session}" for name in NAMES for session in "ab"]
    evokeds = list(map(name_response, responses(noise(12)), names))
    with pytest.warns(ParticipantWarning, match="12 responses count as 6"):
        uf.group_test(evokeds, "age", NAMED, n_permutations=2)


SPELLINGS = st.sampled_from(["sub-{:02}".format, "{:03}".format, str, int, float])
PEOPLE = st.lists(st.integers(0, 12), min_size=3, max_size=8, unique=True)


@given(PEOPLE, SPELLINGS, st.sampled_from(["id", "nr", None]), st.data())
def test_no_order_of_the_rows_misleads_in_silence(numbers, spell, header, data):
    names = [f"sub-{number:02}" for number in numbers]
    truth = [number + 0.5 for number in numbers]
    table = pd.DataFrame({"age": truth, "id": list(map(spell, numbers))})
    table = table.iloc[data.draw(st.permutations(range(len(numbers))))]
    if header is None:
        table = table.set_index("id").rename_axis(None)
    else:
        table = table.rename(columns={"id": header})
        if data.draw(st.booleans()):
            table = table.reset_index(drop=True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = ages(table, names)
    assert found == truth or caught
    if header == "id":
        assert found == truth and not caught
