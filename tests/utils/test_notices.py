import pickle
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import mne
import pytest

from mne_unfold._utils import (
    collecting_warnings,
    message_of,
    option,
    recording_warnings,
    warn,
    warn_all,
)
from mne_unfold.exceptions import EventWarning, OffsetWarning


def test_each_thread_gets_its_own_warnings_of_every_origin():
    class Special(FutureWarning):
        pass

    barrier = threading.Barrier(2)

    def work(name):
        with collecting_warnings() as held:
            barrier.wait()
            warn(f"ours {name}", EventWarning)
            mne.utils.warn(f"MNE's {name}")
            warnings.warn("the same", Special, stacklevel=1)
            mne.utils.logger.warning(f"logged {name}")
            barrier.wait()
        return pickle.loads(pickle.dumps(held))

    before = warnings.showwarning, list(warnings.filters)
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(work, "ab"))
    assert (warnings.showwarning, warnings.filters) == before
    for name, held in zip("ab", found, strict=True):
        assert held == [
            (f"ours {name}", EventWarning),
            (f"MNE's {name}", RuntimeWarning),
            ("the same", FutureWarning),
            (f"logged {name}", None),
        ]
    with pytest.warns(FutureWarning, match="b: the same"):
        warn_all([held[2].prefixed("b: ")])


def test_a_record_has_what_is_given_and_not_what_is_dropped():
    with mne.use_log_level("error"), recording_warnings() as recorded:
        warn("unseen", OffsetWarning)
        with collecting_warnings():
            warn("dropped", EventWarning)
        with collecting_warnings() as held:
            warn("delayed", EventWarning)
        warn_all(held)
    assert recorded == [("unseen", OffsetWarning), ("delayed", EventWarning)]


def test_a_message_keeps_its_options_apart_from_the_users_words():
    message = "No file drift=5. Pass " + option("drift", 5) + "."
    with pytest.warns(OffsetWarning) as caught:
        warn(message, OffsetWarning)
    for carrier in caught[0].message, pickle.loads(pickle.dumps(KeyError(message))):
        said = "sub-01: " + message_of(carrier)
        assert said == "sub-01: No file drift=5. Pass drift=5."
        flags = said.worded(lambda item: f"--{item.name} {item.value}")
        assert flags == "sub-01: No file drift=5. Pass --drift 5."


def test_what_the_user_ignores_stays_ignored():
    warnings.filterwarnings("ignore", "dull")
    with collecting_warnings() as held:
        warnings.warn("dull news", stacklevel=1)
    assert not held
