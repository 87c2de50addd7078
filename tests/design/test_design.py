import mne
import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.outliers_influence import variance_inflation_factor

import mne_unfold as uf
from mne_unfold.design._folds import time_blocks
from tests.helpers import make_events, make_raw


def test_summary_accounts_for_every_second():
    events = pd.DataFrame(
        {"onset": [0.1, 5, 5.5, 10, 15, 20, 25], "description": [*"aabaaaa"]}
    )
    raw = make_raw(events)
    raw.annotations.append([10, 14, 25.5], [0.3, 3, 0], ["BAD_a", "bad b", "boundary"])
    raw[0, 1020:1040] = np.nan
    options = {"model": {"a": "1", "b": "1"}, "tmin": -0.2, "tmax": 0.79}
    summary = uf.make_design(raw, **options).summary().drop(columns="noise_gain")
    assert summary.loc["a"].to_dict() == pytest.approx(
        {
            "events_found": 6,
            "events_used": 5,
            "values_imputed": 0,
            "seconds_modelled": 4.2,
            "lost_edge": 0.1 + 0.3,
            "lost_annotation": 0.3 + 1,
            "lost_reject": 0,
            "lost_flat": 0,
            "lost_nan": 0.1,
            "lost_dropped": 0,
            "share_overlapped": 0.5 / 4.2,
        }
    )
    row = uf.fit_raw(raw, **options, deconvolve=False).design.summary().loc["a"]
    assert row[["events_used", "seconds_modelled", "lost_dropped"]].tolist() == [
        2,
        2,
        2.2,
    ]


def test_bad_annotations_and_breaks_count_beside_an_event_table(raw):
    raw.annotations.append([10, 20], [2, 0], ["BAD", "boundary"])
    own, given = (
        uf.make_design(raw, {"a": "1"}, events=table) for table in (None, make_events())
    )
    pd.testing.assert_frame_equal(own.summary(), given.summary())
    assert own.summary().loc["a", "lost_annotation"] > 1


def test_vif(raw):
    events = uf.event_table(raw).assign(
        z=lambda t: t["x"] + t["y"], w=lambda t: t["x"] + t["angle"] / 300
    )
    design = uf.make_design(
        raw, {"a": "x + w + side", "b": "x + y + z + angle"}, events=events
    )
    vif, values = design.vif(), design.matrix("a").to_numpy()
    assert vif[:3].tolist() == pytest.approx(
        [variance_inflation_factor(values, i) for i in (1, 2, 3)]
    )
    assert np.isinf(vif[["b/x", "b/y", "b/z"]]).all() and vif["b/angle"] < 1.5
    assert uf.make_design(raw, {"a": "1"}).vif().empty


def test_reprs_escape_names():
    raw = make_raw(make_events(**{"<b>$x": 100}))
    fit = uf.fit_raw(raw, {"<b>$x": "I(x < 3)"})
    for item in fit.design, fit, fit.replicates(raw, 5):
        assert "<b>$x" in repr(item) and "I(x < 3)" in repr(item)
        assert "&lt;b&gt;$x" in item._repr_html_() and "<b>$x" not in item._repr_html_()


class TestBlocks:
    onsets = (np.arange(14)[:, None] * 2 + [0.5, 0.7, 0.9]).ravel()

    def cuts(self, n_blocks, marks=(), name="boundary", **options):
        raw = make_raw(pd.DataFrame({"onset": self.onsets, "description": "a"}))
        for onset in marks:
            raw.annotations.append(onset, 0, name)
        design = uf.make_design(raw, {"a": "1"}, tmin=0, tmax=0.5)._spec
        edges = np.array(time_blocks(design, n_blocks, **options))
        assert (edges[1:, 0] == edges[:-1, 1]).all()
        return design.timeline.to_recording(edges[1:, 0]) / 100

    def test_no_window_is_cut_where_there_is_room(self):
        assert self.cuts(3).tolist() == [10.5, 18.5]

    def test_a_break_nearby_is_preferred(self):
        assert self.cuts(2, [11.8]) == pytest.approx(11.8, abs=0.3)
        assert self.cuts(2, [3.8]) == pytest.approx(14.5)

    def test_at_named_events(self):
        assert self.cuts(3, [0, 4, 6, 25], "block", cut_at="block").tolist() == [6, 25]
        with pytest.raises(ValueError, match="5 blocks at 'block' events .3 can serve"):
            self.cuts(5, [0, 4, 6, 25], "block", cut_at="block")


def test_runs_that_name_an_event_differently():
    plain, tagged = (
        make_raw(make_events(**{name: 50})) for name in ("press", "press/1")
    )
    for runs in [plain, tagged], mne.concatenate_raws([plain.copy(), tagged.copy()]):
        with pytest.warns(RuntimeWarning, match="leaves out the 50 called 'press/1'"):
            uf.make_design(runs, {"press": "1"})
        uf.make_design(runs, {"press": uf.Event(types=["press", "press/1"])})
    both = make_raw(make_events(**{"press": 50, "press/end": 50}))
    uf.make_design([both, both], {"press": "1"})


@pytest.mark.parametrize("name", ["reject", "flat"])
def test_thresholds_of_the_wrong_kind_are_refused_in_words(name):
    raw = make_raw(pd.DataFrame({"onset": [1, 5], "description": "a"}))
    with pytest.raises(TypeError, match=f"{name} must map channel types"):
        uf.make_design(raw, {"a": "1"}, **{name: 250e-6})
    with pytest.raises(ValueError, match="must be 0 or more, got None"):
        uf.make_design(raw, {"a": "1"}, **{name: {"eeg": None}})
