"""EEGLAB's tutorial recording."""

from pathlib import Path

from .._utils import PathLike
from ._fetch import Dataset, fetch

DATASET = Dataset(
    title="EEGLAB's tutorial",
    repository="sccn/eeglab",
    commit="94b8557aa27484c4e2cb4775315802d420b93f32",
    folder="sample_data",
    sha256={
        "eeglab_data.set": (
            "27594dc378685d25d5f5f762f4f8332e7a3d988b6d5d41832bb2252d93988718"
        ),
        "eeglab_data.fdt": (
            "3ec388b9a080c723c00cd380403d64cc754929d828375bbd53bd83b468136759"
        ),
    },
)


def fetch_eeglab_tutorial(
    path: PathLike | None = None, *, download: bool = True
) -> Path:
    """Return the path of EEGLAB's tutorial recording, downloading it once (4 MB).

    It has 32 channels at 128 Hz for 238 s, with 80 ``square`` stimuli at two positions
    and 74 ``rt`` button presses. It is by the Swartz Center for Computational
    Neuroscience, and comes from ``sample_data`` of github.com/sccn/eeglab at commit
    94b8557aa27484c4e2cb4775315802d420b93f32. EEGLAB's code has the BSD 2-Clause
    licence; no separate one is stated for its data.

    Parameters
    ----------
    path : path-like | None
        The folder that has, or is to get, ``eeglab_data.set`` and ``eeglab_data.fdt``.
        By default, that in the environment variable ``MNE_UNFOLD_DATA``, or else the
        user's cache. The files are verified by checksum, and never replaced.
    download : bool
        Whether to download files that are absent.

    Returns
    -------
    fname : pathlib.Path
        The ``.set`` file, for :func:`mne_unfold.read_raw_eeglab`.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw = uf.read_recording(uf.datasets.fetch_eeglab_tutorial())
    """
    return fetch(DATASET, path, download)[0]
