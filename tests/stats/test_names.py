"""Participants are matched by name wherever there are names."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mne_unfold as uf
from mne_unfold.results import name_response
from mne_unfold.stats import group_test, measure
from tests.stats.helpers import noise, responses

NAMES = [f"sub-{number:02}" for number in range(1, 9)]
AGES, MIXED = np.array([31.0, 25, 60, 44, 19, 52, 38, 70]), [3, 0, 7, 1, 6, 2, 5, 4]
DATA = noise(8)
TABLE = pd.DataFrame({"age": AGES}, NAMES)


def named(names=NAMES, data=DATA):
    return list(map(name_response, responses(data), names))


def check_slope(evokeds, table):
    before = table.copy()
    t = group_test(evokeds, "age", table, n_permutations=2).stat.data[0, 0]
    line = stats.linregress(AGES, DATA[:, 0, 0])
    assert_allclose(t, line.slope / line.stderr)
    pd.testing.assert_frame_equal(table, before)


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        TABLE.reset_index(names="participant_id"),
        TABLE.reset_index(names="code"),
        TABLE.reset_index(names="code").set_axis(list("abcdefgh")),
        TABLE.rename(lambda name: name[4:]),
        TABLE.assign(subject=range(1, 9)).reset_index(drop=True),
        TABLE.set_axis(pd.Index(range(1, 9), name="id")),
        TABLE.set_axis(range(1, 9)),
    ],
)
def test_a_table_in_another_order(table):
    check_slope(named(), table.iloc[MIXED])


def test_numbers_that_may_or_may_not_be_names():
    table = TABLE.reset_index(drop=True)
    check_slope(named(), table.assign(rank=range(1, 9)))
    with pytest.warns(RuntimeWarning, match=r"by position.*set_index\('rank'\)"):
        check_slope(named(), table.assign(rank=np.add(MIXED, 1)))


def test_a_response_that_lost_its_name():
    with pytest.warns(RuntimeWarning, match="Only 7 of 8 responses have a name"):
        check_slope(named([*NAMES[:7], ""]), TABLE.reset_index(drop=True))


def test_names_in_one_fif_file(tmp_path):
    uf.export_fit(tmp_path / "all-ave.fif", {"a": named()})
    evokeds = mne.read_evokeds(tmp_path / "all-ave.fif")
    t = group_test(evokeds, "age", TABLE.iloc[MIXED], n_permutations=2).stat.data[0, 0]
    line = stats.linregress(AGES, DATA[:, 0, 0])
    assert_allclose(t, line.slope / line.stderr, rtol=1e-5)
    mne.write_evokeds(tmp_path / "mne-ave.fif", named())
    with pytest.warns(RuntimeWarning, match="matched by position"):
        group_test(mne.read_evokeds(tmp_path / "mne-ave.fif"), "age", TABLE)


def test_other_rows_do_not_count():
    check_slope(
        named(), pd.concat([pd.DataFrame({"age": [np.nan]}, ["sub-99"]), TABLE])
    )


def test_without_names_on_one_side_the_order_counts():
    check_slope(responses(DATA), TABLE.reset_index(drop=True))
    for nameless in responses(DATA), named(["anonymous"] * 8):
        with pytest.warns(RuntimeWarning, match="by position.* has 'sub-01'"):
            check_slope(nameless, TABLE)
    plain = TABLE.reset_index(drop=True)
    for names, table in (
        (NAMES, plain),
        (NAMES, TABLE.set_axis(MIXED)),
        ("01234567", TABLE.set_axis(MIXED)),
        ("01234567", TABLE.set_axis(pd.Index(range(1, 9), name="id"))),
        ("01234567", plain.assign(rank=MIXED)),
        ("01230123", TABLE.set_axis([f"sub-{at}" for at in range(8)])),
        (map("participant {}".format, range(8)), TABLE),
    ):
        with pytest.warns(RuntimeWarning, match="matched by position"):
            check_slope(named(names), table)


@pytest.mark.parametrize(
    ("names", "table", "message"),
    [
        (NAMES, TABLE.drop("sub-03"), "no row for 'sub-03'"),
        (NAMES, TABLE.rename({"sub-03": "sub-30"}), "no row for 'sub-03'"),
        (NAMES, TABLE.rename({"sub-03": "x"}).reset_index(), "no row for 'sub-03'"),
        (NAMES, TABLE.set_axis(list("abcdefgh")), "no row for 'sub-01'.* lists 'a'"),
        (NAMES, pd.concat([TABLE, TABLE[1:2] + 1]), "differ for 'sub-02'"),
        (NAMES, TABLE.replace(60, np.nan)[::-1], "value in 'age' for 'sub-03'"),
        (NAMES[:4] * 2, TABLE, "Several responses are those of 'sub-01'"),
        (
            list("12345678"),
            TABLE.iloc[[0, *range(8)]].reset_index(drop=True),
            "9 rows for 8",
        ),
    ],
)
def test_a_table_that_does_not_match(names, table, message):
    with pytest.raises(ValueError, match=message):
        group_test(named(names), "age", table)


def test_a_participant_who_counts_twice():
    with pytest.warns(RuntimeWarning, match="Several responses are those of 'sub-01'"):
        assert uf.cluster_test(named(NAMES[:4] * 2)).degrees_of_freedom == (3,)
    group_test(named(list("0123") * 2))  # two collections of nameless fits


def test_conditions_are_paired_by_name():
    first, second = named(), named(data=noise(8, 1))
    expected = stats.ttest_rel(DATA, noise(8, 1)).statistic
    mixed = [second[at] for at in MIXED]
    assert_allclose(uf.cluster_test(first, mixed).t.data, expected)
    assert_allclose(group_test({"a": first, "b": mixed}).stat.data, expected)
    with pytest.warns(RuntimeWarning, match="paired by position"):
        assert_allclose(uf.cluster_test(responses(DATA), second).t.data, expected)
    with pytest.raises(ValueError, match="'sub-01', 'sub-08' are in only one of"):
        uf.cluster_test(first[1:], second[:-1])
    with pytest.raises(ValueError, match="'sub-08' are in only one of 'a' and 'b'"):
        group_test({"a": first, "b": second[:-1]})
    strangers = named("abcdefgh", noise(8, 1))
    with pytest.warns(RuntimeWarning, match="share no participant.* paired=False"):
        assert_allclose(uf.cluster_test(first, strangers).t.data, expected)
    with pytest.raises(ValueError, match="share no participant.* independent groups"):
        group_test({"a": first, "b": strangers})


def test_a_collections_responses_keep_their_names(tmp_path):
    names = ["Zoë", "sub-02", "李"]
    raws = [
        uf.simulation.simulate_face_house(40, sfreq=20, random_state=seed)[0]
        for seed in range(3)
    ]
    raws[0].info["subject_info"] = {"his_id": "other", "hand": 1}
    fits = [uf.fit_raw(raw, {"stimulus": "1 + stim_type"}) for raw in raws]
    group = uf.FitCollection(dict(zip(names, fits, strict=True)))
    effects = group.effects("stimulus", {"stim_type": ["face", "house"]})
    key = "stimulus/Intercept"
    for index, evoked in enumerate(group[key]):
        evoked.save(tmp_path / f"{index}-ave.fif")
    for evokeds in (
        group[key],
        group.contrast({key: 2}),
        [e.copy().crop(-0.1, 0.3).apply_baseline().to_evoked() for e in group[key]],
        [mne.combine_evoked(p, [1, -1]) for p in zip(*effects.values(), strict=True)],
        [mne.read_evokeds(tmp_path / f"{index}-ave.fif")[0] for index in range(3)],
    ):
        assert measure(evokeds, 0, 0.2)["observation"].tolist() == names
    assert group[key][0].info["subject_info"]["hand"] == 1
    assert fits[0][key].info["subject_info"]["his_id"] == "other"
    assert measure(group[key][1], 0, 0.2)["observation"].item() == "sub-02"
    assert measure(mne.grand_average(group[key]), 0, 0.2)["observation"].item() == 0
    assert uf.cluster_test(group[key]).stat.info["subject_info"] is None
    assert not uf.standard_error(group[key]).info["subject_info"]
