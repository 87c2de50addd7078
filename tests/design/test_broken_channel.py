"""One broken channel can make rejection take everything."""

import pytest

import mne_unfold as uf
from mne_unfold.exceptions import DroppedDataWarning
from tests.helpers import make_events, make_raw


def test_it_is_named_and_marking_it_helps():
    raw = make_raw(make_events()).apply_function(lambda y: 1e-6 * y)
    raw.apply_function(lambda y: 1000 * y, picks=[1])
    with (
        pytest.warns(DroppedDataWarning, match="'E1' alone causes 100%"),
        pytest.raises(ValueError, match="masked"),
    ):
        uf.fit_raw(raw, {"a": "1"}, reject={"eeg": 20e-6})
    raw.info["bads"] = ["E1"]
    assert uf.fit_raw(raw, {"a": "1"}, reject={"eeg": 20e-6})["a/Intercept"].nave == 120
