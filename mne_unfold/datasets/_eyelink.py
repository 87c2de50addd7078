"""A minute of eye tracking, from MNE's test data."""

from pathlib import Path

from .._utils import PathLike
from ._fetch import Dataset, fetch

DATASET = Dataset(
    title="the EyeLink recording",
    repository="mne-tools/mne-testing-data",
    commit="e31ecb0ab137b3d89c938d0985d42f1d2ffb2bad",
    folder="eyetrack",
    sha256={
        "test_eyelink.asc": (
            "e4d8db9426762cfe22ff391c2d7eb26e0b1048c16e2443dba15aeec3863e1ebc"
        ),
    },
)


def fetch_eyelink_recording(
    path: PathLike | None = None, *, download: bool = True
) -> Path:
    """Return the path of an EyeLink recording, downloading it once (2 MB).

    It has a minute of gaze and pupil size from both eyes at 500 Hz, with the tracker's
    fixations, saccades and blinks, and no EEG. Dominik Welke contributed it to MNE's
    test data. It comes from ``eyetrack`` of github.com/mne-tools/mne-testing-data at
    commit e31ecb0ab137b3d89c938d0985d42f1d2ffb2bad, which states no licence.

    Parameters
    ----------
    path : path-like | None
        The folder that has, or is to get, ``test_eyelink.asc``. By default, that in the
        environment variable ``MNE_UNFOLD_DATA``, or else the user's cache. The file is
        verified by checksum, and never replaced.
    download : bool
        Whether to download the file if it is absent.

    Returns
    -------
    fname : pathlib.Path
        The ``.asc`` file, for :func:`mne_unfold.read_recording`.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw = uf.read_recording(uf.datasets.fetch_eyelink_recording())
    """
    return fetch(DATASET, path, download)[0]
