"""An Evoked that knows which part of a model it is."""

import re
from collections.abc import Sequence
from typing import Any, Self

import mne
import numpy as np


class RegressionEvoked(mne.EvokedArray):
    """A regression-based response: an :class:`mne.Evoked` in every respect.

    It carries no standard errors, because MNE's in-place methods would leave them
    stale. For uncertainty, use :meth:`RegressionFit.replicates`.

    Parameters
    ----------
    data : array, shape (n_channels, n_times)
        The response, in SI units per unit of its predictor.
    info : mne.Info
        The channels.
    tmin : float
        The first lag, in seconds.
    comment : str
        Its key in the fit.
    nave : int | float
        The number of events behind it: those of the fit in which its predictor is
        not zero. For source estimates, see :meth:`RegressionFit.with_effective_nave`.
    event : str | None
        The name of its event type or signal in the model.
    term : str | None
        The term it belongs to, such as ``"position"``. Effects and contrasts have none.

    Attributes
    ----------
    event : str | None
        As above.
    term : str | None
        As above.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type", "button": "1"}
    >>> fit = uf.fit_raw(raw, model, drift="auto")
    >>> evoked = fit["stimulus/stim_type[house]"]
    >>> evoked.term, evoked.nave
    ('stim_type', 50)
    """

    _deconvolved = True  # MATLAB unfold files keep the two kinds in different fields

    def __init__(
        self,
        data: np.ndarray,
        info: mne.Info,
        tmin: float = 0.0,
        comment: str = "",
        nave: float = 1,
        *,
        event: str | None = None,
        term: str | None = None,
    ) -> None:
        super().__init__(data, info, tmin, comment, nave, verbose=False)
        self.event, self.term = event, term

    def to_evoked(self) -> mne.Evoked:
        """Return a copy as a plain Evoked, for lists that mix both kinds.

        Returns
        -------
        evoked : mne.EvokedArray
            The same data, without ``event`` and ``term``.
        """
        evoked = _as_type(self.copy(), mne.EvokedArray)
        del evoked.event, evoked.term
        return evoked

    def add_channels(
        self, add_list: Sequence[mne.Evoked], force_update_info: bool = False
    ) -> Self:
        """Append the channels of other evoked responses, in place.

        Parameters
        ----------
        add_list : list of mne.Evoked
            The responses, of any subclass.
        force_update_info : bool
            Whether to overwrite their measurement info where it differs.

        Returns
        -------
        evoked : RegressionEvoked
            The same object.
        """
        # MNE accepts only this very class, also for the channels it makes itself.
        if isinstance(add_list, list | tuple):
            add_list = [
                _as_type(item, type(self)) if isinstance(item, mne.Evoked) else item
                for item in add_list
            ]
        return super().add_channels(add_list, force_update_info)


def _as_type(evoked: mne.Evoked, kind: type) -> Any:
    converted: Any = object.__new__(kind)
    vars(converted).update(vars(evoked))
    return converted


def start_at(evoked: Any, tmin: float) -> Any:
    """Move a new Evoked to a first time that may lie between samples."""
    if abs(evoked.times[0] - tmin) * evoked.info["sfreq"] > 1e-4:
        evoked.shift_time(tmin, relative=False)
    return evoked


def mark_deconvolved(evoked: RegressionEvoked, deconvolved: bool) -> RegressionEvoked:
    """Note on a new response which kind of fit it is from."""
    evoked._deconvolved = deconvolved
    return evoked


def is_deconvolved(evoked: mne.Evoked) -> bool:
    """Tell whether a response is, as far as is known, corrected for overlap."""
    return not isinstance(evoked, RegressionEvoked) or evoked._deconvolved


def name_response(response: Any, name: str) -> Any:
    """Note on a new Evoked or AverageTFR whose it is.

    MNE's own field survives its methods, ``combine_evoked`` and a FIF file of its own.
    """
    subject = response.info["subject_info"] or {}
    response.info["subject_info"] = {**subject, "his_id": name}
    return response


def name_of_block(number: int) -> str:
    """Return what a replicate is called."""
    return f"block {number}"


def is_replicate(name: str) -> bool:
    """Tell the name of a replicate from that of a participant."""
    return re.fullmatch(r"block \d+", name) is not None


def participant_of(response: Any) -> str | None:
    """Return whose an Evoked or AverageTFR is, if it says so."""
    name = (response.info["subject_info"] or {}).get("his_id") or ""
    # FIF files spell out what Latin-1 lacks.
    return re.sub(r"&#(\d{3,6});", lambda code: chr(int(code[1])), name) or None
