"""The verbs that every kind of fit has."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self, TypeVar

import mne
import pandas as pd

from .._utils import Notice
from ._baseline import Interval
from ._description import describe_fit
from ._estimates import Estimates, Response
from ._evoked import RegressionEvoked
from ._result import Result
from ._storage import describe_design, describe_estimates
from ._tidy import tidy_fit


class Fit(Result):
    """The public face of `Estimates`."""

    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates

    @property
    def info(self) -> mne.Info:
        """A copy of the :class:`mne.Info` of the fitted channels."""
        return self._estimates.info.copy()

    @property
    def terms(self) -> dict[str, list[str]]:
        """The keys of the coefficients of each ``"<event>/<term>"``."""
        return self._estimates.design.terms

    @property
    def baseline(self) -> dict[str, tuple[float, float]]:
        """The interval that :meth:`with_baseline` set, for each event that has one."""
        return dict(self._estimates.baselines)

    @property
    def warnings(self) -> list[Warning]:
        """The warnings that the fit gave, as instances of their classes.

        They are kept even if they were silenced. See :mod:`mne_unfold.exceptions`.
        """
        return as_warnings(self._estimates.notices)

    def effects(
        self,
        event: str | int,
        values: Mapping[str, Any] | str | None = None,
        *,
        marginal: str = "average",
    ) -> dict[str, Response]:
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
        effects : dict of RegressionEvoked | dict of mne.time_frequency.AverageTFR
            Keyed like ``"position=1, rt=0.4"``, or by the event's name without
            ``values``. ``nave`` counts the events at the chosen levels of factors.
        """
        return self._content().effects(event, values, marginal)

    def contrast(self, weights: Mapping[str, float]) -> Response:
        """Return a weighted sum of coefficients.

        Parameters
        ----------
        weights : dict
            The weight of each key. Their event types must share one window.

        Returns
        -------
        contrast : RegressionEvoked | mne.time_frequency.AverageTFR
            The sum.
        """
        return self._content().contrast(weights)

    def with_baseline(
        self, baseline: Interval | Mapping[Any, Interval | None] | None
    ) -> Self:
        """Return a fit whose responses are baseline-corrected.

        So are its effects, contrasts, replicates, plots and exports, and it is saved
        that way. Predictions, residuals and trials still use the whole responses.

        Parameters
        ----------
        baseline : (float | None, float | None) | dict | None
            The interval whose mean is subtracted, in seconds, with both ends. As in
            MNE, None is an end of the window. A dict has an interval per event or
            signal, and leaves the others uncorrected. It replaces any earlier baseline,
            and None removes that.

        Returns
        -------
        fit : same type
            A new fit. This one stays as it is.
        """
        return self._holding(self._content().with_baseline(baseline))

    def to_data_frame(self) -> pd.DataFrame:
        """Return all coefficients as a tidy table.

        Returns
        -------
        table : pandas.DataFrame
            ``event``, ``term``, ``coefficient``, ``channel``, ``freq`` (Hz) if there
            are frequencies, ``time`` (seconds) and ``value`` (SI units).
        """
        return tidy_fit(self._content())

    def _content(self) -> Estimates:
        return self._estimates

    def _holding(self, estimates: Estimates) -> Self:
        """Return a fit like this one, with other estimates."""
        return type(self)(estimates)

    def _to_saved(self) -> dict[str, Any]:
        estimates = self._content()
        design = describe_design(estimates.design)
        return {"design": design, **describe_estimates(estimates)}

    def _describe(self) -> tuple[str, pd.DataFrame]:
        return describe_fit(self._estimates)


class EvokedFit(Fit, Mapping[str, RegressionEvoked]):
    """A fit that makes a new Evoked at each look-up."""

    def __getitem__(self, key: str) -> RegressionEvoked:
        return self._estimates.coefficient(key)

    def __iter__(self) -> Iterator[str]:
        return iter(self._estimates.columns)

    def __len__(self) -> int:
        return len(self._estimates.columns)

    def __contains__(self, key: object) -> bool:
        return key in self._estimates.columns


AnyFit = TypeVar("AnyFit", bound=Fit)


def estimates_of(fit: Fit) -> Estimates:
    """Return what a fit holds. It is no member, since those are promises."""
    return fit._content()


def with_estimates(fit: AnyFit, estimates: Estimates) -> AnyFit:
    """Return a fit of the same type that holds other estimates."""
    return fit._holding(estimates)


def with_warnings(fit: AnyFit, notices: Sequence[Notice]) -> AnyFit:
    """Return a fit that keeps these warnings."""
    return fit._holding(replace(fit._content(), notices=tuple(notices)))


def as_warnings(notices: Sequence[Notice]) -> list[Warning]:
    """Return notices as users see them."""
    return [(category or RuntimeWarning)(message) for message, category in notices]
