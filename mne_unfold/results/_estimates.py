"""Coefficients on a design: what every kind of fit holds, and all that is read from it.

The public classes only hand their verbs on to this one. Keys, effects, contrasts and
baselines therefore mean the same in an ERP, a time-frequency and a mixed fit.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import mne
import numpy as np

from .._utils import Notice, check_option, option, require_memory, unknown_name
from ..design import DesignSpec, EventPart, Part
from ..engine import column_norms
from ..formula import Hypothesis, Probes, effect_grid, factor_levels, is_learned
from ..recording import channel_rows
from ._baseline import Baselines, baseline_weights, check_baselines, response_covariance
from ._coverage import Blocks
from ._determined import check_determined
from ._evoked import RegressionEvoked, mark_deconvolved, start_at
from ._marks import Mark, event_marks, note_marks, overlap_marks, penalty_marks
from ._spectrum import MODES, Changes, Spectrum

# An Evoked or an AverageTFR. Naming the latter would load it with this module.
Response = Any
Rows = Mapping[Part, np.ndarray]  # the weight of each column, for some of the parts


@dataclass(frozen=True, eq=False)
class Estimates:
    """The content of a fit."""

    design: DesignSpec
    info: mne.Info
    coefs: np.ndarray  # (unknowns, channels), or (unknowns, channels, frequencies)
    solver_info: Mapping[str, Any]
    covariance: np.ndarray | None = None  # of all coefficients, for an effective nave
    blocks: Blocks | None = None  # of a replicate
    baselines: Baselines = field(default_factory=dict)  # `coefs` are without them
    spectrum: Spectrum | None = None  # of a time-frequency fit
    notices: tuple[Notice, ...] = ()  # the warnings that the fit gave

    @cached_property
    def columns(self) -> dict[str, tuple[Part, int]]:
        """The part and the column of each key."""
        return {
            key: (part, column)
            for part in self.design.parts
            for column, key in enumerate(part.keys)
        }

    def coefficient(self, key: str) -> Response:
        """Return the response of one key."""
        ((part, weights),) = self.rows_of({key: 1}).items()
        n_events = self.design.count_events(part, weights)
        response = self.response({part: weights}, key, n_events, term=self.term_of(key))
        return note_marks(response, self._marks({part: weights}))

    def effects(self, event: Any, values: Any, marginal: str) -> dict[str, Response]:
        """Return the predicted response at each point of a grid."""
        part = self.design.event_part(event)
        grid = effect_grid(part, self.design.used(part), values, marginal)
        n_values = self.coefs[0].size * part.window.n_lags
        require_memory(
            len(grid.names) * (8.0 * n_values + 1500 * self.info["nchan"]),
            f"A dict of {len(grid.names):,} responses",
            "Ask for fewer values.",
        )
        self.check_determined(part, grid.rows, grid.names, refuse=True)
        named = [values] if isinstance(values, str) else list(values or ())
        effects = {}
        for name, row, match in zip(*grid, strict=True):
            found = self.response(
                {part: row}, name, int(match.sum()), is_predicted=True
            )
            effects[name] = note_marks(found, self._marks({part: row}, named))
        return effects

    def cells(self, event: Any, hypothesis: Hypothesis) -> list[Response]:
        """Return the response in each cell of a term, averaged over other factors."""
        part = self.design.event_part(event)
        # Decibels are not linear in the coefficients, so they are averaged afterwards.
        crossed = self.spectrum is not None and self.spectrum.mode == "db"
        rows = hypothesis.rows(part, self.design.used(part), crossed)
        tested = hypothesis.differences() @ rows.mean(axis=1)
        self.check_determined(part, tested, [hypothesis.describe()] * len(tested), True)
        named = [*hypothesis.predictors, *factor_levels(part)]
        cells = []
        for own in rows:
            found = [self.response({part: r}, "", 1, is_predicted=True) for r in own]
            found[0].data = np.mean([response.data for response in found], axis=0)
            cells.append(note_marks(found[0], self._marks({part: own.mean(0)}, named)))
        return cells

    def contrast(self, weights: Mapping[str, float]) -> Response:
        """Return a weighted sum of coefficients."""
        rows, name = self.rows_of(weights), name_of_contrast(weights)
        if len(rows) == 1:
            ((part, row),) = rows.items()
            self.check_determined(part, row[None], [name], refuse=False)
        n_events = sum(self.design.count_events(*pair) for pair in rows.items())
        return note_marks(self.response(rows, name, n_events), self._marks(rows))

    def with_baseline(self, baseline: Any, mode: str = "mean") -> "Estimates":
        """Return the same coefficients with another baseline."""
        baselines = check_baselines(self.design, baseline)
        changed = replace(self, baselines=baselines)
        if self.covariance is not None:
            covariance = response_covariance(self.design, baselines)
            changed = replace(changed, covariance=covariance)
        if self.spectrum is None:
            if mode != "mean":
                raise ValueError(
                    f"mode={mode!r} is for time-frequency fits. An evoked response has "
                    "no ongoing level to be relative to, so leave mode out."
                )
            return changed
        check_option("mode", mode, MODES)
        if mode != "mean":
            _require_level(self.design, self.spectrum, baselines, mode)
        return replace(changed, spectrum=replace(self.spectrum, mode=mode))

    def term_of(self, key: str) -> str:
        """Return the name of the term that a coefficient belongs to."""
        part, column = self.columns[key]
        return next(name for name, at in part.term_columns.items() if column in at)

    def rows_of(self, weights: Mapping[str, float]) -> Rows:
        """Check the weights of some keys, and return a row for each part with one."""
        if not isinstance(weights, Mapping) or not weights:
            raise ValueError(
                f"weights must be a dict like {{key: 1}}, got {weights!r}."
            )
        rows: dict[Part, np.ndarray] = {}
        for key, weight in weights.items():
            if key not in self.columns:
                raise KeyError(unknown_name("coefficient", key, self.columns))
            if not np.isfinite(weight):
                raise ValueError(
                    f"The weight of {key!r} is {weight}; it must be finite."
                )
            part, column = self.columns[key]
            rows.setdefault(part, np.zeros(len(part.names)))[column] = weight
        if len({(p.window.first_lag, p.window.n_lags) for p in rows}) > 1:
            raise ValueError(
                f"{' and '.join(repr(part.name) for part in rows)} have different "
                "windows. Crop their responses alike, and use mne.combine_evoked."
            )
        return rows

    def check_determined(
        self, part: Part, rows: np.ndarray, names: Sequence[str], refuse: bool
    ) -> None:
        """Refuse, or warn of, the rows of weights that the data leave open."""
        check_determined(self.design, self.solver_info, part, rows, names, refuse)

    def responses(
        self, part: Part, channels: Sequence[str] | None = None
    ) -> np.ndarray:
        """Return a part's coefficients as (columns, lags, channels[, frequencies])."""
        coefs = self.coefs_of(part)
        if channels is not None:
            coefs = coefs[:, :, channel_rows(self.info.ch_names, channels)]
        lagged = part.window.to_lags(coefs.reshape(*coefs.shape[:2], -1))
        return lagged.reshape(len(coefs), -1, *coefs.shape[2:])

    def coefs_of(self, part: Part) -> np.ndarray:
        """Return a part's share, as (columns, functions, channels[, frequencies])."""
        own = self.design.split(self.coefs)[self.design.parts.index(part)]
        return own.reshape(*own.shape[:2], *self.coefs.shape[1:])

    def corrected(self, part: Part, waves: np.ndarray) -> np.ndarray:
        """Return a part's waveforms, with the lags last, less their baseline."""
        if part.name not in self.baselines:
            return waves
        return waves - self._baseline_of(part, waves)[..., None]

    def response(
        self,
        rows: Rows,
        comment: str,
        n_events: int,
        *,
        term: str | None = None,
        is_predicted: bool = False,
    ) -> Response:
        """Return a weighted sum of coefficients, of parts that share one window."""
        first, *others = rows
        data = self._waves(first, rows[first], is_predicted)
        for part in others:
            data += self._waves(part, rows[part], is_predicted)
        times, nave = self.design.times(first), self._nave(rows, n_events)
        if self.spectrum is not None:
            # MNE's time-frequency module is slow to load, and most fits never need it.
            from ._average_tfr import AverageTFRArray, ChangeTFR

            kind = AverageTFRArray if self._holds_level(rows) else ChangeTFR
            freqs = self.spectrum.freqs.copy()
            details = {"nave": nave, "comment": comment, "method": "morlet"}
            return kind(self.info.copy(), data, times, freqs, **details)
        event = None if others else first.name
        evoked = RegressionEvoked(
            data, self.info, times[0], comment, nave, event=event, term=term
        )
        baselines = {self.baselines.get(part.name) for part in rows}
        evoked.baseline = baselines.pop() if len(baselines) == 1 else None
        return start_at(mark_deconvolved(evoked, self.design.deconvolve), times[0])

    def _marks(self, rows: Rows, named: Collection[str] | None = None) -> list[Mark]:
        """Return what a response owes to this fit; ``named`` is for effects."""
        marks: list[Mark] = []
        for part, row in rows.items():
            if isinstance(part, EventPart) and _follows_events(part, named):
                if part not in self._probes:
                    self._probes[part] = Probes.of(part)
                marks += event_marks(part, self._probes[part], row, named)
            if isinstance(part, EventPart) and self.spectrum is None:
                fit = self.design, self.solver_info, self.info
                marks += overlap_marks(*fit, part, row)
            marks += penalty_marks(self.design, self.solver_info, self.info, part, row)
        return marks

    @cached_property
    def _probes(self) -> dict[Part, Probes]:
        return {}  # filled on demand, as most responses need none

    def _waves(self, part: Part, weights: np.ndarray, is_predicted: bool) -> np.ndarray:
        """Return a new array of (channels[, frequencies], lags)."""
        if self.spectrum is None or self.spectrum.mode == "mean":
            return self.corrected(part, self._summed(part, weights))
        if is_predicted:
            return self._changes[part].of_prediction(weights)
        return self._changes[part].of_coefficients(weights)

    def _summed(self, part: Part, weights: np.ndarray) -> np.ndarray:
        used = weights != 0
        coefs = np.tensordot(weights[used], self.coefs_of(part)[used], 1)
        lagged = part.window.to_lags(coefs.reshape(len(coefs), -1))
        return lagged.T.copy().reshape(*coefs.shape[1:], -1)

    def _baseline_of(self, part: Part, waves: np.ndarray) -> np.ndarray:
        inside = baseline_weights(self.design, part, self.baselines) > 0
        return waves[..., inside].mean(axis=-1)

    @cached_property
    def _changes(self) -> dict[Part, Changes]:
        spectrum, changes = self.spectrum, {}
        assert spectrum is not None and spectrum.level is not None
        for part in self.design.parts:
            responses = np.moveaxis(self.responses(part), 1, -1)
            events, level = _whole_events(self.design, part), spectrum.level
            # All conditions share one level, that before the average event. With one
            # each, the same response would differ by the noise of their baselines.
            if events is not None and part.name in self.baselines:
                average = np.tensordot(events.mean(axis=0), responses, 1)
                level = level + self._baseline_of(part, average)
            responses = self.corrected(part, responses)
            changes[part] = Changes(spectrum, part.name, responses, level, events)
        return changes

    def _holds_level(self, rows: Rows) -> bool:
        """Tell whether a response is the level plus a change, as an average is."""
        assert self.spectrum is not None
        if self.design.deconvolve or self.spectrum.transform == "log":
            return False
        if any(part.name in self.baselines for part in rows):
            return False
        shares = [row @ _constant_in(self.design, part) for part, row in rows.items()]
        return bool(np.isclose(sum(shares), 1))

    def _nave(self, rows: Rows, n_events: int) -> float:
        if self.covariance is None:
            return max(n_events, 1)
        weights = np.concatenate(
            [rows.get(part, np.zeros(len(part.names))) for part in self.design.parts]
        )
        return 1 / (max(float(weights @ self.covariance @ weights), 0) or 1)


def name_of_contrast(weights: Mapping[str, float]) -> str:
    """Spell out a weighted sum."""
    return " ".join(f"{weight:+g} × {key}" for key, weight in weights.items())


def _follows_events(part: EventPart, named: Collection[str] | None) -> bool:
    """Tell whether coefficients, or effects, can depend on how events are spread."""
    if named is None:
        return any(map(is_learned, part.coding.factors))
    return not set(part.covariates) <= set(named)


def _whole_events(design: DesignSpec, part: Part) -> np.ndarray | None:
    """Return the design matrix, unless the response is per unit or per second."""
    if not isinstance(part, EventPart):
        return None
    if part.durations is not None and part.durations.kind == "boxcar":
        return None
    return part.values[design.used(part)]


def _constant_in(design: DesignSpec, part: Part) -> np.ndarray:
    """Return the coefficients that a level of 1 would get; NaN if none can hold it."""
    events = _whole_events(design, part)
    assert events is not None  # only deconvolution has the other kinds
    norms = column_norms(events)
    coefs = np.linalg.lstsq(events / norms, np.ones(len(events)))[0] / norms
    return coefs if np.allclose(events @ coefs, 1) else np.full(len(coefs), np.nan)


def _require_level(
    design: DesignSpec, spectrum: Spectrum, baselines: Baselines, mode: str
) -> None:
    """Refuse a relative change of a fit that cannot know the ongoing level."""
    needs = f"mode={mode!r} is relative to the ongoing level"
    if spectrum.level is None:
        raise ValueError(
            f"{needs}, which the release that saved this fit did not keep. Fit again."
        )
    if design.deconvolve:
        return
    for part in design.parts:
        if part.name not in baselines:
            raise ValueError(
                f"{needs}. Without deconvolution it is known only from a baseline, and "
                f"{part.name!r} has none. Give an interval, such as (None, 0)."
            )
        if np.isnan(_constant_in(design, part)).any():
            raise ValueError(
                f"{needs}, and the formula of {part.name!r} has no intercept to hold "
                "it. Add one, or fit with " + option("deconvolve", True) + "."
            )
