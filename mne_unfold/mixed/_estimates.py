"""What a mixed fit holds, for the package's own use, and its part of the file."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .._utils import listing, unknown_name, warn
from ..exceptions import InferenceWarning
from ..formula import Coding, DesignMatrix
from ..results import (
    RegressionEvoked,
    describe_table,
    mark_deconvolved,
    rebuild_table,
    require_functions,
    start_at,
    written_by,
)
from ._solve import MixedSolution


@dataclass(frozen=True, eq=False)
class MixedEstimates:
    """The content of a `MixedFit`. Its points are channels by times, flattened."""

    formula: str
    reml: bool
    deconvolved: bool
    info: mne.Info
    tmin: float
    matrix: DesignMatrix  # of the fixed effects
    to_original: np.ndarray  # from the solution's coefficients to the matrix's
    groups: Mapping[str, np.ndarray]  # each trial's level of each grouping factor
    random_keys: list[str]
    participants: str  # the grouping factor that stands for them
    without_slope: np.ndarray  # the fixed columns that they have no slope of
    without_interaction: np.ndarray  # those of theirs that lack a product with one
    solution: MixedSolution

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

    def response(
        self,
        row: np.ndarray,
        comment: str,
        term: str | None = None,
        nave: int | None = None,
    ) -> RegressionEvoked:
        """Return a weighted sum of coefficients."""
        if nave is None:
            nave = int(self.matrix.values[:, row != 0].any(axis=1).sum())
        evoked = RegressionEvoked(
            self.shaped(self.solution.coefs @ (row @ self.to_original)),
            self.info,
            self.tmin,
            comment,
            max(nave, 1),
            event=self.matrix.name,
            term=term,
        )
        return start_at(mark_deconvolved(evoked, self.deconvolved), self.tmin)

    def contrast(self, weights: Mapping[str, float]) -> tuple[str, np.ndarray]:
        """Return the name and the row of a weighted sum of coefficients."""
        if not isinstance(weights, Mapping) or not weights:
            raise ValueError(
                f"weights must be a dict like {{key: 1}}, got {weights!r}."
            )
        keys = self.matrix.keys
        row = np.zeros(len(keys))
        for key, weight in weights.items():
            if key not in keys:
                raise KeyError(unknown_name("coefficient", key, keys))
            if not np.isfinite(weight):
                raise ValueError(
                    f"The weight of {key!r} is {weight}; it must be finite."
                )
            row[keys.index(key)] = weight
        return " ".join(f"{value:+g} × {key}" for key, value in weights.items()), row

    def hypothesis(self, tested: Any) -> tuple[str, np.ndarray]:
        """Return the name of a key, term or contrast, and the rows that it tests."""
        matrix = self.matrix
        if isinstance(tested, str):
            known = {key: [at] for at, key in enumerate(matrix.keys)} | {
                matrix.term_key(term): list(columns)
                for term, columns in matrix.term_columns.items()
            }
            if tested not in known:
                raise KeyError(unknown_name("coefficient or term", tested, known))
            name, rows = tested, np.eye(len(matrix.keys))[known[tested]]
        elif isinstance(tested, Mapping):
            name, row = self.contrast(tested)
            if not row.any():
                raise ValueError(f"All weights are 0 in {tested}, which tests nothing.")
            rows = row[None]
        else:
            raise TypeError(
                "Name a coefficient or a term, or give a dict of weights; got "
                f"{tested!r}."
            )
        if (lacking := rows.any(axis=0) & self.without_slope).any():
            warn(
                f"{listing(np.array(matrix.names)[lacking], 5)} varies within each "
                f"{self.participants!r}, but the formula gives them no slope of it. If "
                "the effect differs between them, standard errors and pointwise p are "
                "too small. Add it to their term, as in (1 + a | "
                f"{self.participants}).",
                InferenceWarning,
            )
        if (lacking := rows.any(axis=0) & self.without_interaction).any():
            warn(
                f"{listing(np.array(matrix.names)[lacking], 5)} differs between the "
                f"levels of {self.participants!r}, but has no interaction with their "
                "correlated random slopes. With so few of them, p is then too small. "
                "Add the interaction, as in a * group + (1 + a | participant).",
                InferenceWarning,
            )
        return name, rows


def describe_mixed(estimates: MixedEstimates) -> dict[str, Any]:
    """Return what the file holds."""
    matrix = estimates.matrix
    mixed = {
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
    }
    return {"written_by": written_by(), "mixed": mixed}


def rebuild_mixed(
    saved: dict[str, Any], functions: Mapping[str, Any]
) -> MixedEstimates:
    """Return the fit that the entry ``mixed`` of a file describes."""
    require_functions(saved["coding"]["functions"], functions)
    matrix = DesignMatrix(
        saved["name"],
        Coding.from_json(saved["coding"], functions),
        rebuild_table(saved["covariates"]),
        dict(saved["n_missing"]),
        None,
    )
    return MixedEstimates(
        saved["formula"],
        saved["reml"],
        saved["deconvolved"],
        mne.Info.from_json_dict(saved["info"]),
        saved["tmin"],
        matrix,
        saved["to_original"],
        dict(saved["groups"]),
        saved["random_keys"],
        saved["participants"],
        saved["without_slope"],
        saved["without_interaction"],
        MixedSolution(**saved["points"]),
    )
