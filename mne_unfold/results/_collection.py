"""Fits of one model, from participants or from replicates."""

from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from .._utils import (
    Notice,
    collecting_warnings,
    listing,
    message_of,
    option,
    unknown_name,
    warn,
)
from ..design import DesignSpec
from ..exceptions import DroppedDataWarning, ParticipantWarning
from ..formula import (
    Hypothesis,
    OutOfRangeError,
    effect_grid,
    factor_levels,
    fitted_range,
    typical_values,
)
from ._baseline import Interval
from ._comparability import (
    at_one_rate,
    common_channels,
    describe_misfits,
    differing_bases,
    find_misfits,
)
from ._description import describe_fit, describe_spectrum
from ._determined import UndeterminedError
from ._estimates import Estimates, Response
from ._evoked import name_response
from ._face import Fit, as_warnings, estimates_of, with_estimates
from ._matching import are_numbered, participant_rows
from ._participants import choose_participants, quality_in_query, why_not_selected
from ._quality import count_trials, quality_table
from ._result import Result
from ._saved_values import describe_table
from ._storage import describe_design, describe_estimates
from ._tidy import tidy_tables

ON_REQUEST = "excluded on request"


class Collection(Result, Mapping[str, list[Response]]):
    """Fits of one model and one kind. It has the verbs of every collection."""

    def __init__(
        self,
        fits: Mapping[str, Fit] | Sequence[Fit],
        failed: Mapping[str, str] | None = None,
        *,
        participants: pd.DataFrame | None = None,
        excluded: Sequence[str] | Mapping[str, str] = (),
    ) -> None:
        named = fits.items() if isinstance(fits, Mapping) else enumerate(fits)
        self._fits = {str(name): fit for name, fit in named}
        self._failed = dict(failed or {})
        self._check_types()
        self._as_fitted = {name: estimates_of(fit) for name, fit in self._fits.items()}
        self._estimates = at_one_rate(self._as_fitted)
        self._first = next(iter(self._estimates.values()))
        blocks = {item.blocks for item in self._estimates.values()}
        self._blocks = blocks.pop() if len(blocks) == 1 else None  # of replicates
        misfits = find_misfits(self._estimates)
        if misfits:
            raise ValueError(describe_misfits(misfits))
        self._check_baselines()
        self._ch_names = common_channels(
            {n: e.info for n, e in self._estimates.items()}
        )
        self._participants = participant_rows(participants, list(self._fits))
        reasons = excluded if isinstance(excluded, Mapping) else {}
        self._excluded = {str(name): reasons.get(name, ON_REQUEST) for name in excluded}
        self._absent: dict[str, str] = {}  # who has none of the chosen recordings

    def __getitem__(self, key: str) -> list[Response]:
        self._check_comparable(key)
        if self._blocks is not None:
            self._blocks.warn_if_few({key: self._first.rows_of({key: 1})})
        return self._coefficients(key)

    def __iter__(self) -> Iterator[str]:
        return iter(self._first.columns)

    def __len__(self) -> int:
        return len(self._first.columns)

    def __contains__(self, key: object) -> bool:
        return key in self._first.columns

    @property
    def fits(self) -> Mapping[str, Any]:
        """The fit of each participant or block, by name."""
        return MappingProxyType(self._fits)

    @property
    def terms(self) -> dict[str, list[str]]:
        """The keys of the coefficients of each ``"<event>/<term>"``."""
        return self._first.design.terms

    @property
    def baseline(self) -> dict[str, tuple[float, float]]:
        """The interval that :meth:`with_baseline` set, for each event that has one."""
        return dict(self._first.baselines)

    @property
    def warnings(self) -> list[Warning]:
        """The warnings that the fits gave: each once, after the names of its fits."""
        if self._blocks is not None:
            return as_warnings(self._first.notices)
        notices = {name: item.notices for name, item in self._estimates.items()}
        return as_warnings(by_participants(notices))

    @property
    def failed(self) -> dict[str, str]:
        """Why each participant without a fit has none."""
        return dict(self._failed)

    @property
    def excluded(self) -> list[str]:
        """The participants and runs that ``exclude`` or :meth:`select` left out."""
        return list(self._excluded)

    @property
    def left_out(self) -> dict[str, str]:
        """Why each was left out: excluded, failed, or without a chosen recording."""
        failed = {name: f"failed: {cause}" for name, cause in self._failed.items()}
        return self._excluded | self._absent | failed

    @property
    def participants(self) -> pd.DataFrame:
        """A copy of the participants' table, with a row per fit, indexed by name."""
        return self._participants.copy()

    @property
    def quality(self) -> pd.DataFrame:
        """How much data each participant has, and how noisy they are.

        ``seconds`` is the length of their recordings, and ``usable`` the share of the
        modelled samples that no mask took. ``fewest_trials`` is the smallest ``usable``
        of their :meth:`trial_counts`. ``noise`` is the standard deviation of the
        residuals in SI units: the median over the good channels of the first type.
        """
        return quality_table(self._estimates)

    def trial_counts(self) -> pd.DataFrame:
        """Count each participant's trials in each cell of the model's factors.

        Returns
        -------
        table : pandas.DataFrame
            ``participant``, ``event``, ``condition`` (such as ``"mood=sad"``, or
            ``"all"`` without factors), ``recorded`` and ``usable``. A trial is usable
            if it enters the fit with at least half of its window unmasked. Epochs that
            were dropped before the fit are not counted.
        """
        return count_trials(self._estimates)

    def select(self, names_or_query: Any) -> Self:
        """Return a collection of some of the participants.

        Parameters
        ----------
        names_or_query : str | list of str | array of bool
            Their names, a mask, or a :meth:`pandas.DataFrame.query` on
            :attr:`participants` and :attr:`quality`, such as ``"age > 30 and usable >
            0.5"``. Whoever lacks a value that the query needs is left out, with a
            warning.

        Returns
        -------
        collection : same type
            The same fits, in the order of the names if these are given.
        """
        table = self._participants
        asked = quality_in_query(names_or_query, table)
        if asked:
            table = table.join(self.quality[asked])
        names = choose_participants(table, names_or_query)
        self._warn_if_numbers_mislead(names)
        chosen = {name: self._fits[name] for name in names}
        return self._derived(chosen, why_not_selected(names_or_query))

    def with_baseline(
        self, baseline: Interval | Mapping[Any, Interval | None] | None
    ) -> Self:
        """Return a collection in which every fit is baseline-corrected.

        Parameters
        ----------
        baseline : (float | None, float | None) | dict | None
            As in :meth:`RegressionFit.with_baseline`.

        Returns
        -------
        collection : same type
            A new collection. This one stays as it is.
        """
        return self._with_baseline(baseline, "mean")

    def effects(
        self,
        event: str | int,
        values: Mapping[str, Any] | str | None = None,
        *,
        marginal: str = "average",
    ) -> dict[str, list[Response]]:
        """Predict each fit's response at chosen values of the predictors.

        Unlike spline coefficients, these are comparable whatever the knots. Name every
        predictor that is distributed differently between the fits: the others are
        averaged over each fit's own events, unless the study was pooled.

        Parameters
        ----------
        event : str | int
            Its name in the model.
        values : dict | str | None
            The values of each predictor, within :meth:`common_range`. The name of one
            predictor stands for all its levels, or for five round values in that range.
        marginal : "average" | "mean"
            As in :meth:`RegressionFit.effects`, over each fit's own events, or the
            study's if :func:`fit_group` pooled them.

        Returns
        -------
        effects : dict of list
            One list of responses per combination of values.
        """
        if isinstance(values, str):  # everybody gets the same values
            values = {values: common_values(self, event, values)}
        effects: dict[str, list[Response]] = {}
        for name, estimates in self._estimates.items():
            try:
                predicted = estimates.effects(event, values, marginal)
            except ValueError as error:
                said = f"{name}: " + message_of(error)
                if isinstance(error, OutOfRangeError):
                    said += " common_range() gives the range that all fits cover."
                is_open = isinstance(error, UndeterminedError)
                raise (UndeterminedError if is_open else ValueError)(said) from None
            for key, response in predicted.items():
                effects.setdefault(key, []).append(self._aligned(response, name))
        if self._blocks is not None:
            design = first_design(self)
            part = design.event_part(event)
            names, rows, _ = effect_grid(part, design.used(part), values, marginal)
            self._blocks.warn_if_few(
                {n: {part: r} for n, r in zip(names, rows, strict=True)}
            )
        return effects

    def contrast(self, weights: Mapping[str, float]) -> list[Response]:
        """Return a weighted sum of coefficients for each fit.

        Parameters
        ----------
        weights : dict
            The weight of each key.

        Returns
        -------
        contrasts : list
            One response per fit.
        """
        for key in weights:
            self._check_comparable(key)
        if self._blocks is not None:
            self._blocks.warn_if_few({"the contrast": self._first.rows_of(weights)})
        return [
            self._aligned(estimates.contrast(weights), name)
            for name, estimates in self._estimates.items()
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
        above = max(lows, key=lows.__getitem__)
        below = min(highs, key=highs.__getitem__)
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
            ``fit``, then the columns of :meth:`RegressionFit.to_data_frame`. Unless the
            fits are replicates, ``participant`` has the names once more. Spline
            coefficients on different knots are left out, with a warning.
        """
        lists = comparable_responses(self)
        by_fit = {
            name: {key: responses[index] for key, responses in lists.items()}
            for index, name in enumerate(self._fits)
        }
        return tidy_tables(by_fit, self._first)

    @property
    def _designs(self) -> dict[str, DesignSpec]:
        return {name: item.design for name, item in self._estimates.items()}

    def _derived(self, fits: Mapping[str, Fit], reason: str = "") -> Self:
        dropped = {name: reason for name in self._fits if name not in fits}
        with collecting_warnings():  # any lack of channels has been told of
            derived = type(self)(
                fits,
                self._failed,
                participants=self._participants,
                excluded=self._excluded | dropped,
            )
        return with_absent(derived, self._absent)

    def _warn_if_numbers_mislead(self, chosen: Sequence[str]) -> None:
        """Tell of positions that will pass for names, once the 0 is gone."""
        has_table = len(self._participants.columns) > 0  # which has been matched
        loses_zero = "0" in self._fits and "0" not in chosen
        if loses_zero and not has_table and are_numbered(list(self._fits)):
            warn(
                "These fits are only numbered from 0, and the chosen ones keep "
                f"{listing(chosen, 3)} as their names. A table that counts from 1 "
                "would give each the row of the one before. Pass the recordings or "
                "fits as a dict by name, or the table as "
                + option("participants")
                + " before selecting.",
                ParticipantWarning,
            )

    def _with_baseline(self, baseline: Any, mode: str) -> Self:
        fits = {
            name: with_estimates(self._fits[name], item.with_baseline(baseline, mode))
            for name, item in self._as_fitted.items()
        }
        return self._derived(fits)

    def _coefficients(self, key: str) -> list[Response]:
        return [
            self._aligned(estimates.coefficient(key), name)
            for name, estimates in self._estimates.items()
        ]

    def _check_types(self) -> None:
        if not self._fits:
            raise ValueError(f"A {type(self).__name__} needs at least one fit.")

    def _check_baselines(self) -> None:
        first = self._first.baselines
        for name, estimates in self._estimates.items():
            own = estimates.baselines
            if own.keys() != first.keys() or not all(
                np.allclose(own[event], first[event]) for event in own
            ):
                raise ValueError(
                    f"{name!r} has the baseline {own or None}, and the first fit "
                    f"{first or None}. Give all the same one, with "
                    + option("with_baseline", text="with_baseline")
                    + "."
                )

    def _check_comparable(self, key: str) -> None:
        factor = differing_bases(self._designs, key)
        if factor:
            raise ValueError(
                f"{key!r} means something else in each fit, because the knots or the "
                f"basis of {factor} follow each one's own values. Compare predictions "
                "with .effects(event, {covariate: values}), or give all the same "
                "knots, as " + option("pool", True) + " does."
            )

    def _aligned(self, response: Response, name: str) -> Response:
        if self._ch_names and response.ch_names != self._ch_names:
            response.reorder_channels(self._ch_names)
        return name_response(response, name)

    def _to_saved(self) -> dict[str, Any]:
        designs = list(dict.fromkeys(e.design for e in self._as_fitted.values()))
        fits = [
            {"name": name, "design": designs.index(e.design), **describe_estimates(e)}
            for name, e in self._as_fitted.items()
        ]
        return {
            "designs": [describe_design(design) for design in designs],
            "fits": fits,
            "participants": describe_table(self._participants.reset_index(drop=True)),
            "failed": list(self._failed.items()),
            "excluded": list(self._excluded.items()),
            "absent": list(self._absent.items()),
        }

    def _describe(self) -> tuple[str, pd.DataFrame]:
        heading = (
            f"{len(self._fits)} fits ({listing(self._fits, 3)}), {len(self)} "
            f"coefficients, {len(self._ch_names) or 'their own'} channels"
        )
        if self._first.spectrum is not None:
            heading += f", {describe_spectrum(self._first.spectrum)}"
        if self._failed:
            heading += f"; failed: {listing(self._failed)}"
        table = describe_fit(self._first)[1]
        for part in first_design(self).event_parts:
            counts = [
                each.used(each.event_part(part.name)).sum()
                for each in self._designs.values()
            ]
            table["events"] = table["events"].astype(object)
            ends = dict.fromkeys([min(counts), max(counts)])
            table.loc[part.name, "events"] = " to ".join(map(str, ends))
        return heading, table


AnyCollection = TypeVar("AnyCollection", bound=Collection)


def members_of(collection: Collection) -> dict[str, Estimates]:
    """Return what each fit holds, by name."""
    return dict(collection._estimates)


def shares_channels(collection: Collection) -> bool:
    """Tell whether the fits can be averaged: not if each patient has own contacts."""
    return bool(collection._ch_names)


def absent_from(collection: Collection) -> dict[str, str]:
    """Return who had no recording to fit, and why."""
    return dict(collection._absent)


def with_absent(collection: AnyCollection, absent: Mapping[str, str]) -> AnyCollection:
    """Note on a new collection who had no recording to fit, and why."""
    collection._absent = dict(absent)
    return collection


def first_design(collection: Collection) -> DesignSpec:
    """Return the design of the first fit, whose model is that of all."""
    return collection._first.design


def by_participants(notices: Mapping[str, Sequence[Notice]]) -> list[Notice]:
    """Return each distinct warning once, after the names of those who have it."""
    concerned: dict[Notice, list[str]] = {}
    for name, own in notices.items():
        for notice in own:
            concerned.setdefault(notice, []).append(name)
    merged = []
    for notice, names in concerned.items():
        who = ", ".join(names)
        if len(names) == len(notices) > 3:
            who = f"All {len(names)} participants"
        merged.append(notice.prefixed(f"{who}: "))
    return merged


def common_values(collection: Collection, event: str | int, name: str) -> list[Any]:
    """Return the values that a predictor's name stands for in ``effects``."""
    designs = dict.fromkeys(collection._designs.values())  # replicates share one
    parts = [(design.event_part(event), design) for design in designs]
    return typical_values([(part, design.used(part)) for part, design in parts], name)


def responses_at(
    collection: Collection, event: str, hypothesis: Hypothesis
) -> list[list[Response]]:
    """Return each fit's responses in the cells of a term."""
    found = []
    for name, estimates in collection._estimates.items():
        try:
            cells = estimates.cells(event, hypothesis)
        except ValueError as error:
            raise ValueError(f"{name}: " + message_of(error)) from None
        found.append([collection._aligned(response, name) for response in cells])
    if collection._blocks is not None:
        design = first_design(collection)
        part = design.event_part(event)
        rows = hypothesis.differences() @ hypothesis.rows(part, design.used(part))[:, 0]
        collection._blocks.warn_if_few(
            {f"contrast {n} of the term": {part: row} for n, row in enumerate(rows, 1)}
        )
    return found


def comparable_keys(collection: Collection) -> list[str]:
    """Return the coefficients whose basis is the same in all fits."""
    return [key for key in collection if not differing_bases(collection._designs, key)]


def comparable_responses(
    collection: Collection,
) -> dict[str, list[Response]]:
    """Return the lists of those coefficients, and tell of the others."""
    keys = comparable_keys(collection)
    if not keys:
        raise ValueError(
            "No coefficient means the same in all fits, because their bases differ. "
            "Use effects()."
        )
    skipped = [key for key in collection if key not in keys]
    if skipped:
        warn(
            f"Left out {listing(skipped)}, whose bases differ. Compare effects().",
            DroppedDataWarning,
        )
    return {key: collection._coefficients(key) for key in keys}
