"""Fits of one model, from participants or from replicates."""

from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from .._utils import TableRepr, collecting_warnings, listing, unknown_name, warn
from ..design import DesignSpec
from ..exceptions import ChannelWarning, DroppedDataWarning
from ..formula import effect_grid, factor_levels, fitted_range, typical_values
from ._baseline import Interval
from ._comparability import differing_bases, find_misfits
from ._description import describe_fit
from ._determined import UndeterminedError
from ._evoked import RegressionEvoked, name_response
from ._fit import RegressionFit, contrast_rows, estimates_of
from ._participants import choose_participants, participant_rows
from ._tidy import tidy_tables


class FitCollection(TableRepr, Mapping[str, list[RegressionEvoked]]):
    """Fits of one model, as a mapping from a coefficient to a list of responses.

    The lists go straight into :func:`mne.grand_average`,
    :func:`mne.viz.plot_compare_evokeds`, :func:`standard_error` and
    :func:`cluster_test`. Their channels are those that all fits have, in one order;
    each participant's bad channels stay marked. Each response has the name of its fit
    in ``info["subject_info"]["his_id"]``, by which tests match participants.

    Parameters
    ----------
    fits : dict of RegressionFit | list of RegressionFit
        The fits, by name. They must agree in events, terms, factor levels and coding,
        windows and sampling rate.
    failed : dict | None
        Why each participant without a fit has none.
    participants : pandas.DataFrame | None
        A row for each fit, matched by name as in :func:`fit_group`.
    excluded : list of str
        Who was left out on purpose, for the report.
    """

    def __init__(
        self,
        fits: Mapping[str, RegressionFit] | Sequence[RegressionFit],
        failed: Mapping[str, str] | None = None,
        *,
        participants: pd.DataFrame | None = None,
        excluded: Sequence[str] = (),
    ) -> None:
        named = fits.items() if isinstance(fits, Mapping) else enumerate(fits)
        self._fits = {str(name): fit for name, fit in named}
        self._failed = dict(failed or {})
        if not self._fits:
            raise ValueError("A FitCollection needs at least one fit.")
        for name, fit in self._fits.items():
            if not isinstance(fit, RegressionFit):
                raise TypeError(
                    f"{name!r} is a {type(fit).__name__}, but a FitCollection takes a "
                    "dict or list of RegressionFit, as fit_raw and read_fit return."
                )
        self._estimates = {name: estimates_of(fit) for name, fit in self._fits.items()}
        self._first = next(iter(self._fits.values()))
        blocks = {item.blocks for item in self._estimates.values()}
        self._blocks = blocks.pop() if len(blocks) == 1 else None  # of replicates
        if misfits := find_misfits(self._designs):
            raise ValueError(describe_misfits(misfits))
        self._check_baselines()
        self._ch_names = self._common_channels()
        self._participants = participant_rows(participants, list(self._fits))
        self._excluded = [str(name) for name in excluded]

    def __getitem__(self, key: str) -> list[RegressionEvoked]:
        self._check_comparable(key)
        if self._blocks is not None:
            self._blocks.warn_if_few({key: contrast_rows(self._first, {key: 1})})
        return [self._aligned(fit[key], name) for name, fit in self._fits.items()]

    def __iter__(self) -> Iterator[str]:
        return iter(self._first)

    def __len__(self) -> int:
        return len(self._first)

    def __contains__(self, key: object) -> bool:
        return key in self._first

    @property
    def fits(self) -> Mapping[str, RegressionFit]:
        """The :class:`RegressionFit` of each participant or block, by name."""
        return MappingProxyType(self._fits)

    @property
    def failed(self) -> dict[str, str]:
        """Why each participant without a fit has none."""
        return dict(self._failed)

    @property
    def excluded(self) -> list[str]:
        """Who was left out by ``exclude`` or by :meth:`select`."""
        return list(self._excluded)

    @property
    def participants(self) -> pd.DataFrame:
        """A copy of the participants' table, with a row per fit, indexed by name."""
        return self._participants.copy()

    def select(self, names_or_query: Any) -> "FitCollection":
        """Return a collection of some of the participants.

        Parameters
        ----------
        names_or_query : str | list of str | array of bool
            Their names, a mask, or a :meth:`pandas.DataFrame.query` on
            :attr:`participants`, such as ``"age > 30 and group == 'control'"``. Whoever
            lacks a value that the query needs is left out, with a warning.

        Returns
        -------
        collection : FitCollection
            The same fits, in the order of the names if these are given.
        """
        names = choose_participants(self._participants, names_or_query)
        return self._derived({name: self._fits[name] for name in names})

    def with_baseline(
        self, baseline: Interval | Mapping[Any, Interval | None] | None
    ) -> "FitCollection":
        """Return a collection in which every fit is baseline-corrected.

        Parameters
        ----------
        baseline : (float | None, float | None) | dict | None
            As in :meth:`RegressionFit.with_baseline`.

        Returns
        -------
        collection : FitCollection
            A new collection. This one stays as it is.
        """
        return self._derived(
            {name: fit.with_baseline(baseline) for name, fit in self._fits.items()}
        )

    def effects(
        self,
        event: str | int,
        values: Mapping[str, Any] | str | None = None,
        *,
        marginal: str = "average",
    ) -> dict[str, list[RegressionEvoked]]:
        """Predict each fit's response at chosen values of the predictors.

        Unlike spline coefficients, these are comparable whatever the knots. Name every
        predictor that is distributed differently between the fits: the others are
        averaged over each fit's own events.

        Parameters
        ----------
        event : str | int
            Its name in the model.
        values : dict | str | None
            The values of each predictor, within :meth:`common_range`. The name of one
            predictor stands for all its levels, or for five round values in that range.
        marginal : "average" | "mean"
            As in :meth:`RegressionFit.effects`, over each fit's own events.

        Returns
        -------
        effects : dict of list of RegressionEvoked
            One list per combination of values.
        """
        if isinstance(values, str):  # everybody gets the same values
            values = {values: common_values(self, event, values)}
        effects: dict[str, list[RegressionEvoked]] = {}
        for name, fit in self._fits.items():
            try:
                predicted = fit.effects(event, values, marginal=marginal)
            except ValueError as error:
                hint = " common_range() gives the range that all fits cover."
                kind = (
                    UndeterminedError
                    if isinstance(error, UndeterminedError)
                    else ValueError
                )
                raise kind(f"{name}: {error}{hint * ('range' in str(error))}") from None
            for key, evoked in predicted.items():
                effects.setdefault(key, []).append(self._aligned(evoked, name))
        if self._blocks is not None:
            design = first_design(self)
            part = design.event_part(event)
            names, rows, _ = effect_grid(part, design.used(part), values, marginal)
            self._blocks.warn_if_few(
                {n: {part: r} for n, r in zip(names, rows, strict=True)}
            )
        return effects

    def contrast(self, weights: Mapping[str, float]) -> list[RegressionEvoked]:
        """Return a weighted sum of coefficients for each fit.

        Parameters
        ----------
        weights : dict
            The weight of each key.

        Returns
        -------
        contrasts : list of RegressionEvoked
            One per fit.
        """
        for key in weights:
            self._check_comparable(key)
        if self._blocks is not None:
            self._blocks.warn_if_few(
                {"the contrast": contrast_rows(self._first, weights)}
            )
        return [
            self._aligned(fit.contrast(weights), name)
            for name, fit in self._fits.items()
        ]

    def common_range(self, event: str | int, covariate: str) -> tuple[float, float]:
        """Return the range of a covariate that every fit covers.

        Parameters
        ----------
        event : str | int
            Its name in the model.
        covariate : str
            A numeric predictor of that event.

        Returns
        -------
        low, high : float
            The largest minimum and the smallest maximum.
        """
        lows, highs = {}, {}
        for name, design in self._designs.items():
            part = design.event_part(event)
            numeric = [
                item for item in part.covariates if item not in factor_levels(part)
            ]
            if covariate not in numeric:
                raise ValueError(unknown_name("numeric predictor", covariate, numeric))
            lows[name], highs[name] = fitted_range(part, design.used(part), covariate)
        above, below = (
            max(lows, key=lows.__getitem__),
            min(highs, key=highs.__getitem__),
        )
        if lows[above] > highs[below]:
            raise ValueError(
                f"No value of {covariate} is common to all: {above} starts at "
                f"{lows[above]:g} and {below} ends at {highs[below]:g}. Check its unit."
            )
        return float(lows[above]), float(highs[below])

    def to_data_frame(self) -> pd.DataFrame:
        """Return the coefficients of all fits as a tidy table.

        Returns
        -------
        table : pandas.DataFrame
            ``fit``, then the columns of :meth:`RegressionFit.to_data_frame`. Spline
            coefficients on different knots are left out, with a warning.
        """
        lists = comparable_responses(self)
        return tidy_tables(
            {
                name: {key: evokeds[index] for key, evokeds in lists.items()}
                for index, name in enumerate(self._fits)
            }
        )

    @property
    def _designs(self) -> dict[str, DesignSpec]:
        return {name: item.design for name, item in self._estimates.items()}

    def _derived(self, fits: Mapping[str, RegressionFit]) -> "FitCollection":
        with collecting_warnings():  # any lack of channels has been told of
            return FitCollection(
                fits,
                self._failed,
                participants=self._participants,
                excluded=[*self._excluded, *(n for n in self._fits if n not in fits)],
            )

    def _check_baselines(self) -> None:
        first = self._first.baseline
        for name, fit in self._fits.items():
            own = fit.baseline
            if own.keys() != first.keys() or not all(
                np.allclose(own[event], first[event]) for event in own
            ):
                raise ValueError(
                    f"{name!r} has the baseline {own or None}, and the first fit "
                    f"{first or None}. Give all the same one, with with_baseline."
                )

    def _check_comparable(self, key: str) -> None:
        if factor := differing_bases(self._designs, key):
            raise ValueError(
                f"{key!r} means something else in each fit, because the knots or the "
                f"basis of {factor} follow each one's own values. Compare predictions "
                "with .effects(event, {covariate: values}), or give all the same knots."
            )

    def _common_channels(self) -> list[str]:
        channels = {name: set(e.info.ch_names) for name, e in self._estimates.items()}
        common, every = (
            set.intersection(*channels.values()),
            set.union(*channels.values()),
        )
        if common != every:
            lacking = listing(name for name, has in channels.items() if has != every)
            found = (
                f"{lacking} lack some of the channels {listing(sorted(every - common))}"
            )
            if not common:
                raise ValueError(
                    f"{found}, and none is common to all. Rename them alike."
                )
            warn(
                f"{found}. Only the {len(common)} common to all are returned; to keep "
                "more, add and interpolate the others before fitting.",
                ChannelWarning,
            )
        return [
            name for name in estimates_of(self._first).info.ch_names if name in common
        ]

    def _aligned(self, evoked: RegressionEvoked, name: str) -> RegressionEvoked:
        if evoked.ch_names != self._ch_names:
            evoked.reorder_channels(self._ch_names)
        return name_response(evoked, name)

    def _describe(self) -> tuple[str, pd.DataFrame]:
        heading = (
            f"{len(self._fits)} fits ({listing(self._fits, 3)}), {len(self)} "
            f"coefficients, {len(self._ch_names)} channels"
        )
        if self._failed:
            heading += f"; failed: {listing(self._failed)}"
        table = describe_fit(estimates_of(self._first))[1]
        for part in first_design(self).event_parts:
            counts = [
                each.used(each.event_part(part.name)).sum()
                for each in self._designs.values()
            ]
            table["events"] = table["events"].astype(object)
            ends = dict.fromkeys([min(counts), max(counts)])
            table.loc[part.name, "events"] = " to ".join(map(str, ends))
        return heading, table


def first_design(collection: FitCollection) -> DesignSpec:
    """Return the design of the first fit, whose model is that of all."""
    return estimates_of(collection._first).design


def common_values(collection: FitCollection, event: str | int, name: str) -> list[Any]:
    """Return the values that a predictor's name stands for in ``effects``."""
    designs = dict.fromkeys(collection._designs.values())  # replicates share one
    parts = [(design.event_part(event), design) for design in designs]
    return typical_values([(part, design.used(part)) for part, design in parts], name)


def comparable_keys(collection: FitCollection) -> list[str]:
    """Return the coefficients whose basis is the same in all fits."""
    return [key for key in collection if not differing_bases(collection._designs, key)]


def comparable_responses(
    collection: FitCollection,
) -> dict[str, list[RegressionEvoked]]:
    """Return the lists of those coefficients, and tell of the others."""
    keys = comparable_keys(collection)
    if not keys:
        raise ValueError(
            "No coefficient means the same in all fits, because their bases differ. "
            "Use effects()."
        )
    if skipped := [key for key in collection if key not in keys]:
        warn(
            f"Left out {listing(skipped)}, whose bases differ. Compare effects().",
            DroppedDataWarning,
        )
    fits = collection.fits.items()
    return {k: [collection._aligned(fit[k], name) for name, fit in fits] for k in keys}


def describe_misfits(misfits: Mapping[str, str]) -> str:
    """Say which fits cannot join the others, and why."""
    reasons = " ".join(f"{name!r} {reason}." for name, reason in misfits.items())
    return f"The fits are not comparable. {reasons}"
