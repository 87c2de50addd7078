"""The public collections: of evoked fits, and of time-frequency fits."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ._baseline import Interval
from ._collection import Collection, absent_from, with_absent
from ._result import kind_of
from ._tfr import TFRFit


class FitCollection(Collection):
    """Fits of one model, as a mapping from a coefficient to a list of responses.

    The lists go straight into :func:`mne.grand_average`,
    :func:`mne.viz.plot_compare_evokeds`, :func:`standard_error` and
    :func:`cluster_test`. Their channels are those that all fits have, in one order;
    each participant's bad channels stay marked. Intracranial patients who share no
    contact keep their own. Each response has the name of its fit in
    ``info["subject_info"]["his_id"]``, by which tests match participants.

    Parameters
    ----------
    fits : dict of RegressionFit | list of RegressionFit
        The fits, by name. They must agree in events, terms, factor levels and coding,
        windows and sampling rate. Of :class:`TFRFit` it makes a :class:`TFRCollection`.
    failed : dict | None
        Why each participant without a fit has none.
    participants : pandas.DataFrame | None
        A row for each fit, matched by name as in :func:`fit_group`.
    excluded : list of str | dict
        Who was left out on purpose, for the report. A dict gives the reasons.

    Examples
    --------
    >>> import mne
    >>> import mne_unfold as uf
    >>> recordings = uf.simulation.simulate_words(10, effect=-3e-6, rng=0)
    >>> model = {"word": "1 + rare", "press": "1"}
    >>> group = uf.fit_group(recordings, model, drift="auto")
    >>> average = mne.grand_average(group["word/rare"])
    >>> len(group.select("usable > 0.5").fits)
    10
    """

    _kind = "collection"

    def __new__(
        cls,
        fits: Any = (),
        failed: Mapping[str, str] | None = None,
        *,
        participants: pd.DataFrame | None = None,
        excluded: Sequence[str] | Mapping[str, str] = (),
    ) -> Any:
        """Return the collection that suits the fits."""
        members = list(fits.values()) if isinstance(fits, Mapping) else fits
        is_list = isinstance(members, list | tuple)
        if is_list and members and all(isinstance(fit, TFRFit) for fit in members):
            return TFRCollection(
                fits, failed, participants=participants, excluded=excluded
            )
        return super().__new__(cls)

    def _check_types(self) -> None:
        super()._check_types()
        for name, fit in self.fits.items():
            if kind_of(fit) != "fit":
                raise TypeError(
                    f"{name!r} is a {type(fit).__name__}, but a FitCollection takes a "
                    "dict or list of RegressionFit, as fit_raw and read_fit return."
                )


class TFRCollection(Collection):
    """A mapping from a coefficient to each participant's time-frequency response.

    Get one from :func:`fit_group_tfr` or :func:`read_fit`. Its lists of
    :class:`~mne.time_frequency.AverageTFR` go straight into :func:`cluster_test`,
    :func:`group_test` and :func:`mne.grand_average`. Each look-up returns new ones,
    named and on common channels as those of a :class:`FitCollection` are.

    Parameters
    ----------
    bands : dict of TFRFit | list of TFRFit | TFRCollection
        The fits, by name. They must agree in their model and in their wavelets.
    failed, participants, excluded
        As in :class:`FitCollection`.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> recordings = uf.simulation.simulate_words(8, ch_names=["Cz", "Pz"], rng=0)
    >>> model = {"word": "1 + rare", "press": "1"}
    >>> group = uf.fit_group_tfr(recordings, model, [10, 20], n_cycles=3, decim=2)
    >>> changes = group.with_baseline((-0.2, 0), mode="db")
    >>> len(changes["word/rare"])
    8
    """

    _kind = "time-frequency collection"

    def __init__(
        self,
        bands: Mapping[str, TFRFit] | Sequence[TFRFit] | Collection,
        failed: Mapping[str, str] | None = None,
        *,
        participants: pd.DataFrame | None = None,
        excluded: Sequence[str] | Mapping[str, str] = (),
    ) -> None:
        fits: Any = bands
        if isinstance(bands, Collection):
            fits, failed = bands.fits, failed or bands.failed
            excluded = excluded or {n: bands.left_out[n] for n in bands.excluded}
            participants = bands.participants if participants is None else participants
        super().__init__(fits, failed, participants=participants, excluded=excluded)
        if isinstance(bands, Collection):
            with_absent(self, absent_from(bands))

    @property
    def freqs(self) -> np.ndarray:
        """The frequencies, in Hz."""
        return next(iter(self.fits.values())).freqs

    def with_baseline(
        self,
        baseline: Interval | Mapping[Any, Interval | None] | None,
        mode: str = "mean",
    ) -> "TFRCollection":
        """Return a collection whose responses are changes from a baseline.

        Parameters
        ----------
        baseline, mode
            As in :meth:`TFRFit.with_baseline`. Each participant has their own level.

        Returns
        -------
        collection : TFRCollection
            A new collection. This one stays as it is.
        """
        return self._with_baseline(baseline, mode)

    def _check_types(self) -> None:
        super()._check_types()
        for name, fit in self.fits.items():
            if not isinstance(fit, TFRFit):
                raise TypeError(
                    f"{name!r} is a {type(fit).__name__}, but a TFRCollection takes a "
                    "dict or list of TFRFit, as fit_tfr and read_fit return."
                )
