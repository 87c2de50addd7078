"""The events of a second recording, moved onto the clock of the first."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mne_unfold as uf
from mne_unfold.exceptions import DroppedDataWarning
from tests.helpers import make_raw


def rows(onsets, name, **columns):
    return pd.DataFrame({"onset": onsets, "description": name, **columns})


def two_clocks(seed=0, ppm=100, offset=431.7, lost=0.05, triggers=None):
    """EEG's table, and the tracker's, whose saccades know their time in the EEG."""
    rng = np.random.default_rng(seed)
    if triggers is None:
        triggers = 5 + rng.uniform(1, 5, 300).cumsum()
    saccades = np.sort(rng.uniform(triggers[0], triggers[-1], 500))

    def recorded():
        kept = triggers[rng.random(len(triggers)) >= lost]
        return kept + rng.uniform(-1e-3, 1e-3, len(kept))

    other = pd.concat(
        [rows(recorded(), "sync"), rows(saccades, "saccade", truth=saccades)]
    )
    other["onset"] = offset + other["onset"] * (1 + ppm * 1e-6)
    return rows(recorded(), "sync"), other.sort_values("onset", ignore_index=True)


def errors(table):
    saccades = table.query("description == 'saccade'")
    return (saccades["onset"] - saccades["truth"]).abs()


@given(st.integers(0, 10**6), st.floats(-100, 100), st.floats(0, 3600))
@pytest.mark.filterwarnings("ignore::mne_unfold.exceptions.DroppedDataWarning")
def test_events_land_within_a_millisecond(seed, ppm, offset):
    table, other = two_clocks(seed, ppm, offset)
    found = errors(uf.align_events(table, other, "sync"))
    assert len(found) > 480 and found.max() < 1e-3


def test_evenly_spaced_triggers_and_strangers_are_refused():
    table, other = two_clocks(triggers=5 + 2.0 * np.arange(300))
    with pytest.raises(ValueError, match="fit in several ways"):
        uf.align_events(table, other, "sync")
    with pytest.raises(ValueError, match="match poorly"):
        uf.align_events(two_clocks(1)[0], two_clocks(2)[1], "sync")


def test_a_block_that_repeats_its_schedule_is_refused():
    block = np.random.default_rng(0).uniform(1, 5, 40).cumsum()
    table, other = two_clocks(triggers=np.r_[block, block + 200], lost=0)
    with pytest.raises(ValueError, match="fit in several ways"):
        uf.align_events(table[:40], other, "sync")


def test_a_pause_before_the_last_trigger_is_not_bridged():
    table, other = two_clocks(ppm=0, offset=0, lost=0, triggers=np.arange(1, 40) ** 1.5)
    other.loc[other["onset"] > table["onset"].iloc[-2] + 1, "onset"] += 20
    with pytest.warns(DroppedDataWarning, match="in a pause"):
        assert errors(uf.align_events(table, other, "sync")).max() < 1e-3


@pytest.mark.parametrize("pause", [0.02, 0.7, 60])
@pytest.mark.parametrize("in_eeg", [True, False])
def test_a_pause_is_never_bridged(pause, in_eeg):
    table, other = two_clocks(ppm=0, offset=0, lost=0)

    def paused(times):
        return times.where(times < 400, times - pause).mask(
            times.between(400, 400 + pause)
        )

    if in_eeg:
        table["onset"], other["truth"] = paused(table["onset"]), paused(other["truth"])
    else:
        other["onset"] = paused(other["onset"])
    table, other = table.dropna(subset="onset"), other.dropna(subset="onset")
    with pytest.warns(DroppedDataWarning, match="in a pause"):
        aligned = uf.align_events(table, other, "sync")
    found = errors(aligned)
    assert len(found) > 440 and found.notna().all() and found.max() < 1e-3
    assert "sync" not in aligned.attrs


def test_the_matched_times_serve_realign_raw():
    table, other = two_clocks(offset=20, lost=0)
    times = np.arange(95_000) / 100
    eeg = make_raw(data=np.sin(times)[None])
    tracker = make_raw(data=np.sin((times - 20) / (1 + 1e-4))[None])
    other["description"] = other["description"].replace("sync", "MSG 1")
    aligned = uf.align_events(table, other, {"sync": "MSG 1"})
    assert set(aligned["description"]) == {"sync", "saccade"}
    mne.preprocessing.realign_raw(eeg, tracker, **aligned.attrs["sync"])
    both = [raw.get_data(start=500, stop=80_000) for raw in (eeg, tracker)]
    np.testing.assert_allclose(*both, atol=0.02)
