import os
from pathlib import Path

import matplotlib
import mne
import numpy as np
import pytest
import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that it can be limited)
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

import mne_unfold as uf
from tests.helpers import make_events, make_raw

if "PYTEST_XDIST_WORKER" in os.environ:
    # Parallel test workers would otherwise spin on each other's BLAS threads.
    threadpool_limits(1)
matplotlib.use("agg")
mne.set_log_level("WARNING")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings and reference results, beside the checkout."""
    folder = Path(__file__).resolve().parents[2].joinpath("shared").resolve()
    if not (folder / "data").is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{folder} is absent")
    return folder


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture(scope="session")
def _tutorial(shared):
    return uf.read_raw_eeglab(shared / "data" / "eeglab_data.set", preload=True)


@pytest.fixture
def tutorial(_tutorial):
    """EEGLAB's tutorial recording."""
    return _tutorial.copy()


@pytest.fixture(scope="session")
def reference(shared):
    """What MATLAB unfold computes for the tutorial recording."""
    return dict(np.load(shared / "reference" / "unfold_matlab.npz"))


@pytest.fixture
def eyelink(shared):
    return mne.io.read_raw_eyelink(
        shared / "data" / "test_eyelink.asc", verbose="error"
    )


@pytest.fixture
def raw():
    """30 s of noise with 120 'a' and 80 'b' events."""
    return make_raw(make_events())


@pytest.fixture(scope="session")
def bids_root(tmp_path_factory):
    """Three participants with two runs each, and an n/a in a numeric column."""
    import mne_bids

    root = tmp_path_factory.mktemp("bids")
    for subject, run in np.ndindex(3, 2):
        seed = 2 * subject + run
        events = make_events(seed=seed).assign(duration=0.0)
        raw = make_raw(events[["onset", "description"]], seed=seed)
        raw.apply_function(lambda data: 1e-5 * data)
        path = mne_bids.BIDSPath(
            f"0{subject + 1}", task="look", run=run + 1, datatype="eeg", root=root
        )
        mne_bids.write_raw_bids(
            raw, path, allow_preload=True, format="EEGLAB", verbose="error"
        )
        events.loc[events.index[events["description"] == "a"][0], "x"] = np.nan
        table = events.rename(columns={"description": "trial_type"})
        name = path.copy().update(suffix="events", extension=".tsv").fpath
        table.to_csv(name, sep="\t", index=False, na_rep="n/a")
    return root


@pytest.fixture(scope="session")
def cueing(shared):
    """The files of each participant of the Muse cueing study."""
    return uf.datasets.fetch_muse_cueing(shared / "data", download=False)
