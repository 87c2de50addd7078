"""What a mixed fit holds, for the package's own use, and its part of the file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import mne
import numpy as np

from .._utils import python_only
from ..design import EventPart, design_for_trials
from ..formula import Coding, DesignMatrix
from ..results import (
    Estimates,
    describe_table,
    describe_warnings,
    rebuild_table,
    rebuild_warnings,
    require_functions,
    start_at,
)
from ._solve import MixedSolution


@dataclass(frozen=True, eq=False)
class MixedEstimates:
    """The content of a `MixedFit`. Its points are channels by times, flattened."""

    fixed: Estimates  # the fixed effects, on a design of one part
    formula: str
    reml: bool
    to_original: np.ndarray  # from the solution's coefficients to the matrix's
    groups: Mapping[str, np.ndarray]  # each trial's level of each grouping factor
    random_keys: list[str]
    participants: str  # the grouping factor that stands for them
    without_slope: np.ndarray  # the fixed columns that they have no slope of
    without_interaction: np.ndarray  # those of theirs that lack a product with one
    solution: MixedSolution
    alias: str | None = None  # what keys began with before they kept the event's name
    # The fixed columns that other crossed factors, such as items, have no slope of
    without_item_slope: Mapping[str, np.ndarray] = field(default_factory=dict)

    @property
    def matrix(self) -> EventPart:
        """The design matrix of the fixed effects."""
        return self.fixed.design.event_parts[0]

    @property
    def info(self) -> mne.Info:
        """The channels."""
        return self.fixed.info

    @property
    def deconvolved(self) -> bool:
        """Whether the trials were corrected for overlap."""
        return self.fixed.design.deconvolve

    @property
    def tmin(self) -> float:
        """The first time."""
        return float(self.fixed.design.times(self.matrix)[0])

    def renamed(self, name: Any) -> Any:
        """Return an event's name, a key or a dict of weights without the alias."""
        if isinstance(name, Mapping):
            return {self.renamed(key): weight for key, weight in name.items()}
        if (
            self.alias is None
            or not isinstance(name, str)
            or name in self.fixed.columns
        ):
            return name
        if name == self.alias or name.startswith(f"{self.alias}/"):
            return self.matrix.name + name.removeprefix(self.alias)
        return name

    def require_no_baseline(self, what: str) -> None:
        """Refuse what the variances of the uncorrected trials do not tell."""
        if self.fixed.baselines:
            raise ValueError(
                python_only("with_baseline")
                + f" corrects a mixed model's fixed effects only, and not {what}, "
                "since the variances were estimated without it. Correct the trials, "
                "with group_trials(..., baseline=...) or their apply_baseline, and fit "
                "again. "
                + python_only("with_baseline(None)")
                + " returns to the fit as it was."
            )

    def shaped(self, values: np.ndarray) -> np.ndarray:
        """Return a copy of a value per point as (channels, times)."""
        return values.reshape(self.info["nchan"], -1).copy()

    def evoked(self, values: np.ndarray, comment: str) -> mne.EvokedArray:
        """Return a value per point."""
        data, nave = self.shaped(values), len(self.matrix.covariates)
        evoked = mne.EvokedArray(
            data, self.info, self.tmin, comment, nave, verbose=False
        )
        return start_at(evoked, self.tmin)


def fixed_effects(
    matrix: DesignMatrix,
    info: mne.Info,
    tmin: float,
    deconvolved: bool,
    coefs: np.ndarray,
) -> Estimates:
    """Return coefficients of the shape (points, columns) as those of any fit."""
    by_channel = coefs.reshape(info["nchan"], -1, len(matrix.names))
    n_times = by_channel.shape[1]
    design = design_for_trials(matrix, tmin, n_times, info["sfreq"], deconvolved)
    unknowns = by_channel.transpose(2, 1, 0).reshape(-1, info["nchan"])
    return Estimates(design, info, unknowns, {"method": "mixed", "solver": "mixed"})


def describe_mixed(estimates: MixedEstimates) -> dict[str, Any]:
    """Return what the file holds."""
    matrix = estimates.matrix
    return {
        "info": estimates.info.to_json_dict(),
        "formula": estimates.formula,
        "reml": estimates.reml,
        "deconvolved": estimates.deconvolved,
        "tmin": estimates.tmin,
        "name": matrix.name,
        "keys": matrix.keys,
        "coding": matrix.coding.to_json(),
        "covariates": describe_table(matrix.covariates),
        "n_missing": list(matrix.n_missing.items()),
        "to_original": estimates.to_original,
        "groups": list(estimates.groups.items()),
        "random_keys": estimates.random_keys,
        "participants": estimates.participants,
        "without_slope": estimates.without_slope,
        "without_interaction": estimates.without_interaction,
        "points": estimates.solution._asdict(),
        "alias": estimates.alias,
        "without_item_slope": list(estimates.without_item_slope.items()),
        "baselines": list(estimates.fixed.baselines.items()),
        "warnings": describe_warnings(estimates.fixed.notices),
    }


def rebuild_mixed(
    saved: dict[str, Any], functions: Mapping[str, Any]
) -> MixedEstimates:
    """Invert `describe_mixed`."""
    require_functions(saved["coding"]["functions"], functions)
    matrix = DesignMatrix(
        saved["name"],
        Coding.from_json(saved["coding"], functions),
        rebuild_table(saved["covariates"]),
        dict(saved["n_missing"]),
        None,
    )
    solution = MixedSolution(**saved["points"])
    fixed = fixed_effects(
        matrix,
        mne.Info.from_json_dict(saved["info"]),
        saved["tmin"],
        saved["deconvolved"],
        solution.coefs @ saved["to_original"].T,
    )
    baselines = {name: (low, high) for name, (low, high) in saved["baselines"]}
    return MixedEstimates(
        replace(
            fixed, baselines=baselines, notices=rebuild_warnings(saved["warnings"])
        ),
        saved["formula"],
        saved["reml"],
        saved["to_original"],
        dict(saved["groups"]),
        saved["random_keys"],
        saved["participants"],
        saved["without_slope"],
        saved["without_interaction"],
        solution,
        saved["alias"],
        dict(saved.get("without_item_slope", ())),
    )
