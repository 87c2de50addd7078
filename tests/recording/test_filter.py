"""filter_raw against MNE's filter on each stretch, cut out by hand."""

from itertools import pairwise

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import mne_unfold as uf
from tests.helpers import assert_close, make_events, make_raw

# The name of a break, how far before its sample it stands, and its duration.
MARKS = [
    ("boundary", 0.5, 700),
    ("-99", 0.5, 0),
    ("STATUS/boundary", 0.5, 0),
    ("New Segment/", 0, 1),
    ("EDGE boundary", 0, 0),
]


def by_stretch(data, cuts, **options):
    pieces = [make_raw(data=data[:, a:b].copy()) for a, b in pairwise([0, *cuts, None])]
    return np.hstack(
        [p.filter(2, 30, verbose="error", **options)[:][0] for p in pieces]
    )


@pytest.mark.slow
@given(
    st.dictionaries(st.integers(1, 2999), st.sampled_from(MARKS), max_size=4),
    st.sampled_from([0, 333]),
    st.sampled_from(["fir", "iir"]),
)
def test_it_stops_where_the_fit_does(marks, first_samp, method):
    raw = make_raw(make_events(a=20), first_samp=first_samp)
    for sample, (name, early, length) in marks.items():
        raw[:, sample:] = raw[:, sample:][0] + 1000
        raw.annotations.append((first_samp + sample - early) / 100, length / 100, name)
    expected, before = (
        by_stretch(raw.get_data(), sorted(marks), method=method),
        raw.copy(),
    )
    assert uf.filter_raw(raw, 2, 30, method=method, verbose="error") is raw
    assert_close(raw.get_data(), expected)
    assert raw.annotations == before.annotations and raw.info["highpass"] == 2
    assert uf.event_table(raw).equals(uf.event_table(before))
    edges = uf.make_design(raw, {"a": "1"})._spec.timeline.edges
    assert edges.tolist() == [0, *sorted(marks), 3000]


def test_all_channels_but_stim_by_default(tmp_path):
    types = ["eeg", "eog", "pupil", "misc", "stim"]
    data = np.tile(np.random.default_rng(0).integers(0, 9, 3000), (5, 1)).astype(float)
    make_raw(data=data, types=types).save(tmp_path / "a_raw.fif")
    raw = uf.filter_raw(mne.io.read_raw(tmp_path / "a_raw.fif"), 2, 30)
    assert_close(raw.get_data()[:4], by_stretch(data[:4], []))
    assert_array_equal(raw.get_data()[4], data[4])
    picked = uf.filter_raw(make_raw(data=data.copy(), types=types), 2, 30, picks="eog")
    assert (picked.get_data() != data).any(axis=1).tolist() == [0, 1, 0, 0, 0]


def test_nan_do_not_spread(raw):
    data = raw.get_data()
    raw[1, 1000:1020] = np.nan
    with pytest.warns(RuntimeWarning, match="'E1' hold NaN"):
        uf.filter_raw(raw, 2, 30)
    assert_close(raw.get_data()[:1], by_stretch(data[:1], []))
    expected = by_stretch(data[1:], [1000, 1020])
    expected[:, 1000:1020] = np.nan
    np.testing.assert_allclose(raw.get_data()[1:], expected, atol=1e-12)


def test_a_refusal_changes_nothing(raw):
    raw.annotations.append(10, 0, "boundary")
    before = raw.copy()
    with pytest.raises(ValueError, match="Nyquist"):
        uf.filter_raw(raw, 1, 80)
    assert raw.annotations == before.annotations
    assert_array_equal(raw.get_data(), before.get_data())
