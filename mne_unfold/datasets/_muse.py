"""A visual oddball task, recorded with a Muse headband."""

from pathlib import Path

import mne
import pandas as pd

from .._utils import PathLike, existing_file
from ..events import set_event_table
from ._fetch import Dataset, fetch
from ._headband import read_headband

DATASET = Dataset(
    title="the Muse oddball runs",
    repository="NeuroTechX/eeg-notebooks_v0.1",
    commit="5ee39e4f91080937ead13c208a65089cbb13b7f6",
    folder="data/visual/P300/subject1/session1",
    local_folder="muse_oddball",
    sha256={
        "data_2017-02-04-15_45_13.csv": (
            "a383d9a381019a9a5453ea6b6e358a8039265ff85f7cbaa660321b6f4604e6d2"
        ),
        "data_2017-02-04-15_47_49.csv": (
            "a1fdffdf1fe31be64e525ae76f5a66a4222d835e023350439bbaaf9380c4b06e"
        ),
        "data_2017-02-04-15_51_07.csv": (
            "ae425485d202b7a3b7d875b883abafe5eff1836e6d150dd5c99464f762439a0d"
        ),
        "data_2017-02-04-15_55_07.csv": (
            "a3346a2c576568622c638318440d199869479a9ad26effcd9c3131f78a2b6dc8"
        ),
        "data_2017-02-04-15_58_30.csv": (
            "4aad7d0688a9df0dafbffc4ec7065cdecd9319bdbc318e3d37a33cac0225e892"
        ),
        "data_2017-02-04-16_03_08.csv": (
            "07aee84cfb34663bd3c76a7125a74a6f824aa6f4fef6f2864a0ecc9568a8101d"
        ),
    },
)
KINDS = {1: "frequent", 2: "rare"}


def fetch_muse_oddball(
    path: PathLike | None = None, *, download: bool = True
) -> list[Path]:
    """Return the paths of six runs of an oddball task, downloading them once (10 MB).

    One participant wore a Muse headband, and saw a picture about every 0.6 s: 976 of
    a frequent kind and 185 of a rare one. Each run lasts two minutes. They are by
    Alexandre Barachant and the NeuroTechX community, under the BSD 3-Clause licence,
    and come from ``data/visual/P300/subject1/session1`` of
    github.com/NeuroTechX/eeg-notebooks_v0.1 at commit
    5ee39e4f91080937ead13c208a65089cbb13b7f6.

    Parameters
    ----------
    path : path-like | None
        The folder that has, or is to get, the folder ``muse_oddball``. By default, that
        in the environment variable ``MNE_UNFOLD_DATA``, or else the user's cache. The
        files are verified by checksum, and never replaced.
    download : bool
        Whether to download files that are absent.

    Returns
    -------
    fnames : list of pathlib.Path
        The CSV files in the order of recording, for :func:`read_muse_oddball`.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> len(uf.datasets.fetch_muse_oddball())
    6
    """
    return fetch(DATASET, path, download)


def read_muse_oddball(fname: PathLike) -> mne.io.RawArray:
    """Read one run of :func:`fetch_muse_oddball`.

    Parameters
    ----------
    fname : path-like
        Its CSV file.

    Returns
    -------
    raw : mne.io.RawArray
        TP9, AF7, AF8 and TP10 at their standard positions, in volts at 256 Hz. They are
        unfiltered, and their reference is Fpz. The auxiliary input is left out. Each
        ``picture`` event has a ``kind``, ``"frequent"`` or ``"rare"``.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> fnames = uf.datasets.fetch_muse_oddball()
    >>> runs = [uf.datasets.read_muse_oddball(fname) for fname in fnames]
    """
    path = existing_file(fname)
    try:
        raw, markers = read_headband(path, "Marker", KINDS)
    except ValueError as error:
        raise ValueError(
            f"{path} is no run of the Muse oddball task ({error}). Pass one of the "
            "files that fetch_muse_oddball returns."
        ) from None
    events = {"onset": markers.index, "description": "picture"}
    return set_event_table(raw, pd.DataFrame(events | {"kind": markers.map(KINDS)}))
