import mne
import numpy as np
import pytest

import mne_unfold as uf
from mne_unfold.results import estimates_of, marks_of, methods_paragraph, with_absent
from tests.helpers import assert_close, make_events, make_raw


def fit_one(
    seed, formula="side + spl(x, 4)", change=lambda raw: raw, events=None, **options
):
    raw = make_raw(
        make_events(seed=seed) if events is None else events, n_channels=3, seed=seed
    )
    return uf.fit_raw(
        change(raw), {"a": formula}, **{"tmin": 0, "tmax": 0.1, **options}
    )


def test_lists_are_aligned_by_name_and_fit_mne():
    def shuffle(raw):
        raw.info["bads"] = ["E0"]
        return raw.reorder_channels(["E2", "E0", "E1"])

    group = uf.FitCollection({"p": fit_one(0), "q": fit_one(1, change=shuffle)})
    first, second = group["a/side[right]"]
    assert_close(second.data, fit_one(1)["a/side[right]"].data)
    assert (first.info["bads"], second.info["bads"]) == ([], ["E0"])
    assert mne.grand_average([first, second], interpolate_bads=False).ch_names == [
        "E1",
        "E2",
    ]
    assert mne.viz.plot_compare_evokeds(
        group.effects("a", {"x": [2, 3]}), "E1", show_sensors=False, show=False
    )
    assert_close(group.contrast({"a/side[right]": 2})[1].data, 2 * second.data)


def test_splines_on_different_knots():
    group = uf.FitCollection([fit_one(0), fit_one(1)])
    with pytest.raises(ValueError, match=r"knots.* \.effects"):
        group["a/spl(x)[1]"]
    with pytest.warns(RuntimeWarning, match="Left out 'a/spl"):
        assert set(group.to_data_frame()["coefficient"]) == {"Intercept", "side[right]"}
    values = [
        make_events(seed=seed).query("description == 'a'")["x"] for seed in (0, 1)
    ]
    low, high = group.common_range("a", "x")
    assert (low, high) == (max(v.min() for v in values), min(v.max() for v in values))
    assert len(group.effects("a", {"x": np.linspace(low, high, 3)})) == 3
    with pytest.raises(ValueError, match=r"^\d: x=.* common_range"):
        group.effects("a", {"x": low - 1e-3})
    fixed = uf.FitCollection([fit_one(seed, "spl(x, knots=[1, 5])") for seed in (0, 1)])
    assert len(fixed["a/spl(x)[1]"]) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"events": make_events().query("level > 1")},
            "lacks '1' among the levels of 'a/level'",
        ),
        ({"formula": "cat(level, ref=2)"}, "differs in the coding"),
        ({"formula": "x"}, "differs in the terms"),
        ({"tmax": 0.2}, "differs in the window of 'a': 0 to 0.2 s"),
        (
            {"change": lambda raw: raw.resample(50)},
            "differs in the sampling rate: 50 Hz",
        ),
        ({"deconvolve": False}, "differs in the kind of fit"),
    ],
)
def test_the_odd_one_is_named(options, message):
    fits = {"odd": fit_one(0, **{"formula": "cat(level)", **options})}
    with pytest.raises(ValueError, match=f"comparable. 'odd' {message}"):
        uf.FitCollection(fits | {name: fit_one(1, "cat(level)") for name in "pq"})


def test_differing_channel_sets():
    fits = {"p": fit_one(0), "q": fit_one(1, picks=["E2", "E1"])}
    with pytest.warns(RuntimeWarning, match="'q' lack some of the channels 'E0'"):
        group = uf.FitCollection(fits)
    assert [evoked.ch_names for evoked in group["a/Intercept"]] == [["E1", "E2"]] * 2
    with pytest.raises(ValueError, match="none is common"):
        uf.FitCollection({**fits, "r": fit_one(2, picks="E0")})


def test_a_tfr_collection_made_of_another_keeps_who_was_absent():
    raw = make_raw(make_events(seed=0), n_channels=3, seed=0)
    fit = uf.fit_tfr(raw, {"a": "1"}, [30], n_cycles=2, tmin=0, tmax=0.1)
    group = with_absent(uf.TFRCollection({"p": fit}), {"q": "has no such run"})
    assert uf.TFRCollection(group).left_out == {"q": "has no such run"}


@pytest.mark.filterwarnings("ignore::mne_unfold.exceptions.PenaltyWarning")
@pytest.mark.parametrize("kind", [np.bool_, int])
@pytest.mark.parametrize("shrink", [True, False])
def test_a_solvers_flags_count_whatever_their_type(kind, shrink):
    plain, other = (
        fit_one(0, "x", solver=uf.Ridge(1.0, center=on, shrink_intercepts=shrinks))
        for on, shrinks in [(True, shrink), (kind(True), kind(shrink))]
    )
    assert marks_of(other["a/Intercept"]) == marks_of(plain["a/Intercept"])
    methods = methods_paragraph(estimates_of(other))
    assert methods == methods_paragraph(estimates_of(plain))
    assert "each term centred" in methods
    assert ("no penalty on each event" in methods) != shrink
