"""Fitting one time-frequency model to every participant."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from mne.utils import verbose
from numpy.typing import ArrayLike

from .._utils import PathLike
from ..design import Model
from ..fitting import Wavelets
from ..results import TFRCollection
from ._fit import fit_study
from ._preprocess import Preprocess
from ._study import find_study


@verbose
def fit_group_tfr(
    recordings: Any,
    model: Model,
    freqs: ArrayLike,
    *,
    transform: str = "amplitude",
    n_cycles: ArrayLike = 7,
    scaling: str = "wavelet",
    decim: int = 1,
    preprocess: Preprocess | None = None,
    out_dir: PathLike | None = None,
    n_jobs: int | None = None,
    on_error: str = "raise",
    task: str | None = None,
    session: str | Sequence[str] | None = None,
    processing: str | None = None,
    datatype: str | None = None,
    read_options: Mapping[str, Any] | None = None,
    events: Mapping[str, Any] | None = None,
    participants: pd.DataFrame | PathLike | None = None,
    exclude: str | Sequence[str] | Mapping[str, str] = (),
    pool: bool = False,
    verbose: bool | str | int | None = None,
    **options: Any,
) -> TFRCollection:
    """Estimate the time-frequency responses of each participant of a study.

    It is :func:`fit_group`, with :func:`fit_tfr` in the place of :func:`fit_raw`.

    Parameters
    ----------
    recordings, model
        As in :func:`fit_group`.
    freqs, transform, n_cycles, scaling, decim
        As in :func:`fit_tfr`.
    preprocess, out_dir, n_jobs, on_error, task, session, processing, datatype
        As in :func:`fit_group`.
    read_options, events, participants, exclude, pool, verbose
        As in :func:`fit_group`.
    **options
        ``tmin``, ``tmax``, ``picks`` and the other arguments of :func:`fit_tfr`.

    Returns
    -------
    collection : TFRCollection
        A list of responses per coefficient, in the order of ``recordings``.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> recordings = uf.simulation.simulate_words(8, ch_names=["Cz", "Pz"], rng=0)
    >>> model = {"word": "1 + rare", "press": "1"}
    >>> group = uf.fit_group_tfr(recordings, model, [10, 20], n_cycles=3, decim=2)
    >>> result = uf.cluster_test(group["word/rare"], rng=0)
    """
    wavelets = Wavelets(freqs, n_cycles, transform, scaling, decim)
    if len(np.unique(wavelets.freqs)) < wavelets.freqs.size:
        raise ValueError(f"freqs has a frequency twice: {wavelets.freqs}. Keep one.")
    if "solver" in options:
        raise TypeError("Time-frequency fits are by least squares. Leave solver out.")
    wanted = {
        "task": task,
        "session": session,
        "processing": processing,
        "datatype": datatype,
    }
    return fit_study(
        find_study(recordings, wanted, participants, exclude, events),
        model,
        options,
        wavelets,
        preprocess=preprocess,
        out_dir=out_dir,
        n_jobs=n_jobs,
        on_error=on_error,
        read_options=read_options,
        events=events,
        pool=pool,
    )
