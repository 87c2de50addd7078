"""A fitted model."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
import pandas as pd

from .._utils import PathLike, TableRepr, require_memory, unknown_name
from ..design import Design, Events, Part
from ..engine import NotEstimableError
from ..formula import effect_grid
from ..recording import Runs
from ..solvers import supports_replicates
from ._baseline import Interval, check_baselines, response_covariance
from ._description import describe_fit
from ._determined import check_determined
from ._estimates import Estimates
from ._evoked import RegressionEvoked
from ._prediction import Names, prediction_for, select_columns
from ._replicates import pseudo_values
from ._storage import write_estimates
from ._tidy import tidy_table

if TYPE_CHECKING:
    from ._collection import FitCollection


class RegressionFit(TableRepr, Mapping[str, RegressionEvoked]):
    """A read-only mapping from ``"<event>/<coefficient>"`` to responses.

    Get one from :func:`fit_raw`, :func:`fit_epochs` or :func:`read_fit`. Each look-up
    returns a new :class:`RegressionEvoked`, so changing one leaves the fit as it is.

    Methods that take ``raw`` use the fit's own events and masks. To apply the fit to
    another recording, pass that recording's event table as ``events``. Predictions,
    residuals and trials have no baseline applied, even after :meth:`with_baseline`.
    With ``drift``, :meth:`predict` leaves it out, and the others remove it, as
    estimated by least squares from the data that they get.
    """

    def __init__(self, estimates: Estimates) -> None:
        self._estimates, self._design = estimates, estimates.design
        self._index = {
            key: (part, column)
            for part in self._design.parts
            for column, key in enumerate(part.keys)
        }

    def __getitem__(self, key: str) -> RegressionEvoked:
        part, column = self._locate(key)
        term = next(name for name, at in part.term_columns.items() if column in at)
        weights = np.zeros(len(part.names))
        weights[column] = 1
        return self._estimates.evoked(
            part, weights, key, self._design.count_events(part, weights), term
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self._index)

    def __len__(self) -> int:
        return len(self._index)

    def __contains__(self, key: object) -> bool:
        return key in self._index

    @property
    def design(self) -> Design:
        """The :class:`Design` that was fitted."""
        return Design(self._design)

    @property
    def info(self) -> mne.Info:
        """A copy of the :class:`mne.Info` of the fitted channels."""
        return self._estimates.info.copy()

    @property
    def terms(self) -> dict[str, list[str]]:
        """The keys of the coefficients of each ``"<event>/<term>"``."""
        return self._design.terms

    @property
    def solver_info(self) -> dict[str, Any]:
        """How it was solved: ``method``, ``n_iterations``, ``condition``, penalties."""
        return copy.deepcopy(dict(self._estimates.solver_info))

    @property
    def baseline(self) -> dict[str, tuple[float, float]]:
        """The interval that :meth:`with_baseline` set, for each event that has one."""
        return dict(self._estimates.baselines)

    def effects(
        self,
        event: str | int,
        values: Mapping[str, Any] | str | None = None,
        *,
        marginal: str = "average",
    ) -> dict[str, RegressionEvoked]:
        """Predict the response of an event at chosen values of its predictors.

        Parameters
        ----------
        event : str | int
            Its name in the model.
        values : dict | str | None
            The values of each predictor, such as ``{"position": [1, 2]}``, within the
            fitted range. All combinations are returned. The name of one predictor
            stands for all its levels, or for five round values across its range.
        marginal : "average" | "mean"
            For the other predictors: average the response over their observed values,
            or hold them at their means. Factors keep their observed shares either way.
            Masked events count too, as they do for knots and centring.

        Returns
        -------
        effects : dict of RegressionEvoked
            Keyed like ``"position=1, rt=0.4"``, or by the event's name without
            ``values``. ``nave`` counts the events at the chosen levels of factors.
        """
        part = self._design.event_part(event)
        grid = effect_grid(part, self._design.used(part), values, marginal)
        require_memory(
            len(grid.names)
            * self._estimates.info["nchan"]
            * (8.0 * part.window.n_lags + 1500),
            f"A dict of {len(grid.names):,} responses",
            "Ask for fewer values.",
        )
        check_determined(self._estimates, part, grid.rows, grid.names, refuse=True)
        return {
            name: self._estimates.evoked(part, row, name, int(match.sum()))
            for name, row, match in zip(*grid, strict=True)
        }

    def contrast(self, weights: Mapping[str, float]) -> RegressionEvoked:
        """Return a weighted sum of coefficients.

        Parameters
        ----------
        weights : dict
            The weight of each key. Their event types must share one window.

        Returns
        -------
        contrast : RegressionEvoked
            The sum.
        """
        rows = contrast_rows(self, weights)
        comment = " ".join(f"{weight:+g} × {key}" for key, weight in weights.items())
        for part, row in rows.items() if len(rows) == 1 else ():
            check_determined(self._estimates, part, row[None], [comment], refuse=False)
        nave = sum(self._design.count_events(part, row) for part, row in rows.items())
        first, *others = (
            self._estimates.evoked(p, row, comment, nave) for p, row in rows.items()
        )
        for other in others:
            first.data += other.data
            first.event = None
            first.baseline = (
                first.baseline if first.baseline == other.baseline else None
            )
        first.nave = self._estimates.nave(rows, nave)
        return first

    def with_baseline(
        self, baseline: Interval | Mapping[Any, Interval | None] | None
    ) -> "RegressionFit":
        """Return a fit whose responses are baseline-corrected.

        So are its effects, contrasts, replicates, plots and exports, and it is saved
        that way. :meth:`predict` and its kin still use the whole responses.

        Parameters
        ----------
        baseline : (float | None, float | None) | dict | None
            The interval whose mean is subtracted, in seconds, with both ends. As in
            MNE, None is an end of the window. A dict has an interval per event or
            signal, and leaves the others uncorrected. It replaces any earlier baseline,
            and None removes that.

        Returns
        -------
        fit : RegressionFit
            A new fit. This one stays as it is.
        """
        baselines = check_baselines(self._design, baseline)
        covariance = self._estimates.covariance
        if covariance is not None:
            covariance = response_covariance(self._design, baselines)
        return RegressionFit(
            replace(self._estimates, baselines=baselines, covariance=covariance)
        )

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
        if not supports_replicates(info["method"]):
            raise ValueError(
                "An effective nave needs a least-squares fit, and this one used "
                f"{info['solver']}, whose noise is another. Fit with solver='auto'."
            )
        try:
            covariance = response_covariance(self._design, self._estimates.baselines)
        except NotEstimableError:
            raise ValueError(
                "The data do not determine all coefficients of this fit, so their "
                "variance is infinite. Fit a model that solver='auto' accepts."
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
        columns = select_columns(self._design, keep, remove)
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
    ) -> "FitCollection":
        """Return jackknife pseudo-values over blocks of time.

        Their mean is the fit, and they vary like ``n_blocks`` participants, so their
        standard error holds under autocorrelated noise and under any baseline, filter,
        reference or contrast applied to them. Least-squares fits only. A response that
        rests on too few blocks for that gives a warning when you ask for it.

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
        from ._collection import FitCollection

        blocks = pseudo_values(self._estimates, raw, n_blocks, cut_at)
        return FitCollection(
            {f"block {n}": RegressionFit(block) for n, block in enumerate(blocks, 1)}
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return all coefficients as a tidy table.

        Returns
        -------
        table : pandas.DataFrame
            ``event``, ``term``, ``coefficient``, ``channel``, ``time`` (seconds) and
            ``value`` (SI units).
        """
        return tidy_table(self)

    def save(self, fname: PathLike, overwrite: bool = False) -> None:
        """Save the fit as one HDF5 file, for :func:`read_fit`.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``-fit.h5``.
        overwrite : bool
            Whether to replace an existing file.
        """
        write_estimates(fname, self._estimates, overwrite)

    def _locate(self, key: str) -> tuple[Part, int]:
        if key not in self._index:
            raise KeyError(unknown_name("coefficient", key, self._index))
        return self._index[key]

    def _describe(self) -> tuple[str, pd.DataFrame]:
        return describe_fit(self._estimates)


def estimates_of(fit: RegressionFit) -> Estimates:
    """Return what a fit holds. It is no member, since those are promises."""
    return fit._estimates


def contrast_rows(
    fit: RegressionFit, weights: Mapping[str, float]
) -> dict[Part, np.ndarray]:
    """Return the weights of a contrast as a row for each part that it touches."""
    if not isinstance(weights, Mapping) or not weights:
        raise ValueError(f"weights must be a dict like {{key: 1}}, got {weights!r}.")
    rows: dict[Part, np.ndarray] = {}
    for key, weight in weights.items():
        part, column = fit._locate(key)
        if not np.isfinite(weight):
            raise ValueError(f"The weight of {key!r} is {weight}; it must be finite.")
        rows.setdefault(part, np.zeros(len(part.names)))[column] = weight
    if len({(p.window.first_lag, p.window.n_lags) for p in rows}) > 1:
        raise ValueError(
            f"{' and '.join(repr(part.name) for part in rows)} have different "
            "windows. Crop their responses alike, and use mne.combine_evoked."
        )
    return rows
