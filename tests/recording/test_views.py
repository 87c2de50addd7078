"""A loaded recording is read without a copy, and cannot be changed that way."""

import numpy as np
import pytest

from mne_unfold.recording import Recording
from tests.helpers import make_raw


@pytest.mark.parametrize("rows", [[1, 2, 3], [3, 2, 1], [0, 2], [2]])
def test_any_choice_of_channels_is_read_in_its_order(rows):
    raw = make_raw(n_channels=4)
    channels = Recording(raw, True).channels([raw.ch_names[row] for row in rows])
    np.testing.assert_array_equal(channels.read(5, 50), raw.get_data()[rows, 5:50])


def test_adjacent_channels_are_read_only_but_the_recording_is_not():
    raw = make_raw(n_channels=4)
    data = Recording(raw, True).channels(raw.ch_names).read(0, 10)
    with pytest.raises(ValueError, match="read-only"):
        np.asarray(data)[0] = 0
    raw[0, :10] = 7
    assert (data[0] == 7).all()
