"""A fitted model."""

import copy
from dataclasses import replace
from typing import Any

import mne
import pandas as pd

from .._utils import option
from ..design import Design, Events
from ..engine import NotEstimableError
from ..recording import Runs
from ..solvers import is_least_squares
from ._baseline import response_covariance
from ._collections import FitCollection
from ._evoked import name_of_block
from ._face import EvokedFit
from ._prediction import Names, prediction_for, select_columns
from ._replicates import pseudo_values


class RegressionFit(EvokedFit):
    """A read-only mapping from ``"<event>/<coefficient>"`` to responses.

    Get one from :func:`fit_raw`, :func:`fit_epochs` or :func:`read_fit`. Each look-up
    returns a new :class:`RegressionEvoked`, so changing one leaves the fit as it is.

    Methods that take ``raw`` use the fit's own events and masks. To apply the fit to
    another recording, pass that recording's event table as ``events``. Predictions,
    residuals and trials have no baseline applied, even after :meth:`with_baseline`.
    With ``drift``, :meth:`predict` leaves it out, and the others remove it, as
    estimated by least squares from the data that they get.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type", "button": "1"}
    >>> fit = uf.fit_raw(raw, model, drift="auto")
    >>> list(fit)
    ['stimulus/Intercept', 'stimulus/stim_type[house]', 'button/Intercept']
    >>> list(fit.effects("stimulus", "stim_type"))
    ['stim_type=face', 'stim_type=house']
    """

    _kind = "fit"

    @property
    def design(self) -> Design:
        """The :class:`Design` that was fitted."""
        return Design(self._estimates.design)

    @property
    def solver_info(self) -> dict[str, Any]:
        """How it was solved: ``method``, ``n_iterations``, ``condition``, penalties."""
        return copy.deepcopy(dict(self._estimates.solver_info))

    def with_effective_nave(self) -> "RegressionFit":
        """Return a fit whose responses have the ``nave`` that scales MNE's noise.

        MNE divides a noise covariance by ``nave``, in dSPM, sLORETA and whitened plots.
        A count of events is right for an average only. Here ``nave`` is the reciprocal
        of a response's variance under white noise of unit variance, averaged over its
        lags: 20 for the difference of two conditions of 40, and less with overlap.
        With a baseline, set before or after, it is that of the corrected response.

        Returns
        -------
        fit : RegressionFit
            The same coefficients. Its effects and contrasts get such a ``nave`` too. It
            is no whole number, and ``-ave.fif`` files round it. Least squares only.
        """
        info = self._estimates.solver_info
        if not is_least_squares(info["method"]):
            raise ValueError(
                "An effective nave needs a least-squares fit, and this one used "
                f"{info['solver']}, whose noise is another. Fit with "
                + option("solver", "auto")
                + "."
            )
        try:
            covariance = response_covariance(
                self._estimates.design, self._estimates.baselines
            )
        except NotEstimableError:
            raise ValueError(
                "The data do not determine all coefficients of this fit, so their "
                "variance is infinite. Fit a model that "
                + option("solver", "auto")
                + " accepts."
            ) from None
        return RegressionFit(replace(self._estimates, covariance=covariance))

    def predict(
        self,
        raw: Runs,
        *,
        keep: Names = None,
        remove: Names = None,
        events: Events = None,
    ) -> Runs:
        """Return the recording as the model has it.

        Parameters
        ----------
        raw : mne.io.Raw | list of mne.io.Raw
            The recording.
        keep, remove : str | list of str | None
            Event, term or coefficient names to predict from, and to leave out.
        events : pandas.DataFrame | list of pandas.DataFrame | None
            The event table of ``raw``, if it is not the fitted recording.

        Returns
        -------
        predicted : mne.io.Raw | list of mne.io.Raw
            The fitted channels, with the annotations of ``raw``.
        """
        columns = select_columns(self._estimates.design, keep, remove)
        return prediction_for(self._estimates, raw, events).predicted_raw(columns)

    def residuals(self, raw: Runs, *, events: Events = None) -> Runs:
        """Return the data minus the prediction.

        Parameters
        ----------
        raw : mne.io.Raw | list of mne.io.Raw
            The recording.
        events : pandas.DataFrame | list of pandas.DataFrame | None
            The event table of ``raw``, if it is not the fitted recording.

        Returns
        -------
        residuals : mne.io.Raw | list of mne.io.Raw
            The fitted channels, with the annotations of ``raw``.
        """
        return prediction_for(self._estimates, raw, events).residual_raw()

    def single_trials(
        self, raw: Runs, event: str | int, *, events: Events = None
    ) -> mne.EpochsArray:
        """Return trials without the modelled responses to all other events.

        Neighbours of the same type are removed too. A fit without deconvolution cannot
        tell them from the response, and removes nothing.

        Do not train and test a decoder on these trials. Each holds the fit that all of
        them made, so it finds conditions that do not differ. Use :func:`decode`.

        Parameters
        ----------
        raw : mne.io.Raw | list of mne.io.Raw
            The recording.
        event : str | int
            Its name in the model.
        events : pandas.DataFrame | list of pandas.DataFrame | None
            The event table of ``raw``, if it is not the fitted recording.

        Returns
        -------
        epochs : mne.Epochs
            With the event table as metadata. An event whose window touches an unusable
            sample, a break or an end is left out, and listed in ``drop_log``.
        """
        prediction = prediction_for(self._estimates, raw, events)
        return prediction.single_trials(prediction.design.event_part(event))

    def score(self, raw: Runs, *, events: Events = None) -> pd.Series:
        """Return the share of variance that the model explains.

        Parameters
        ----------
        raw : mne.io.Raw | list of mne.io.Raw
            The recording.
        events : pandas.DataFrame | list of pandas.DataFrame | None
            The event table of ``raw``, if it is not the fitted recording.

        Returns
        -------
        r2 : pandas.Series
            R² per channel, over the usable samples inside any window. On the fitted
            recording it is optimistic; see :func:`cross_validate`. Without
            deconvolution, each complete window is predicted by its own event alone.
        """
        return prediction_for(self._estimates, raw, events).score()

    def replicates(
        self,
        raw: Runs | mne.BaseEpochs,
        n_blocks: int = 30,
        *,
        cut_at: str | int | None = None,
    ) -> FitCollection:
        """Return jackknife pseudo-values over blocks of time.

        Their mean is the fit, and they vary like ``n_blocks`` participants, so their
        standard error holds under autocorrelated noise and under any baseline, filter,
        reference or contrast applied to them. It takes a least-squares or a robust fit.
        A response that rests on too few blocks gives a warning when you ask for it.

        Parameters
        ----------
        raw : mne.io.Raw | list of mne.io.Raw | mne.Epochs
            The data that were fitted.
        n_blocks : int
            The number of blocks. Each should last several seconds or more.
        cut_at : str | int | None
            Begin blocks only at events of this type.

        Returns
        -------
        replicates : FitCollection
            One fit per block.
        """
        blocks = pseudo_values(self._estimates, raw, n_blocks, cut_at)
        return FitCollection(
            {
                name_of_block(n): RegressionFit(block)
                for n, block in enumerate(blocks, 1)
            }
        )
