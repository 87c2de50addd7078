"""A fitted mixed model."""

from collections.abc import Iterator, Mapping
from typing import Any

import mne
import numpy as np
import pandas as pd
from mne.utils import verbose

from .._utils import PathLike, TableRepr, require_memory, unknown_name
from ..formula import effect_grid
from ..results import RegressionEvoked, tidy_table, write_description
from ..stats import ClusterResult
from ._cluster import mixed_cluster_test
from ._estimates import MixedEstimates, describe_mixed
from ._pointwise import MixedTest, pointwise_test


class MixedFit(TableRepr, Mapping[str, RegressionEvoked]):
    """A read-only mapping from ``"<event>/<coefficient>"`` to fixed effects.

    Get one from :func:`fit_mixed` or :func:`read_fit`. Each look-up returns a new
    :class:`RegressionEvoked`, so changing one leaves the fit as it is.
    """

    def __init__(self, estimates: MixedEstimates) -> None:
        self._estimates = estimates

    def __getitem__(self, key: str) -> RegressionEvoked:
        matrix = self._estimates.matrix
        if key not in matrix.keys:
            raise KeyError(unknown_name("coefficient", key, matrix.keys))
        column = matrix.keys.index(key)
        term = next(name for name, at in matrix.term_columns.items() if column in at)
        return self._estimates.response(np.eye(len(self))[column], key, term)

    def __iter__(self) -> Iterator[str]:
        return iter(self._estimates.matrix.keys)

    def __len__(self) -> int:
        return len(self._estimates.matrix.keys)

    def __contains__(self, key: object) -> bool:
        return key in self._estimates.matrix.keys

    @property
    def formula(self) -> str:
        """The formula that was fitted."""
        return self._estimates.formula

    @property
    def info(self) -> mne.Info:
        """A copy of the :class:`mne.Info` of the fitted channels."""
        return self._estimates.info.copy()

    @property
    def terms(self) -> dict[str, list[str]]:
        """The keys of the coefficients of each fixed ``"<event>/<term>"``."""
        matrix = self._estimates.matrix
        return {
            matrix.term_key(term): matrix.keys[at.start : at.stop]
            for term, at in matrix.term_columns.items()
        }

    @property
    def n_levels(self) -> dict[str, int]:
        """The number of levels of each grouping factor."""
        groups = self._estimates.groups
        return {name: int(codes.max()) + 1 for name, codes in groups.items()}

    @property
    def random_sd(self) -> dict[str, mne.Evoked]:
        """The standard deviations, keyed ``"<factor>/<column>"`` and ``"residual"``."""
        estimates = self._estimates
        keys = [*estimates.random_keys, "residual"]
        return {
            key: estimates.evoked(values, key)
            for key, values in zip(keys, estimates.solution.deviations.T, strict=True)
        }

    @property
    def criterion(self) -> np.ndarray:
        """The REML criterion, or the deviance, as (channels, times).

        It is lme4's, for the data in SI units. Lower is better; a flat point has NaN.
        """
        return self._estimates.shaped(self._estimates.solution.criterion)

    @property
    def singular(self) -> np.ndarray:
        """Where a variance is zero or a correlation is 1, as (channels, times)."""
        return self._estimates.shaped(self._estimates.solution.singular)

    @property
    def converged(self) -> np.ndarray:
        """Where the search ended at a minimum, as (channels, times)."""
        return self._estimates.shaped(self._estimates.solution.converged)

    def effects(
        self,
        event: str,
        values: Mapping[str, Any] | str | None = None,
        *,
        marginal: str = "average",
    ) -> dict[str, RegressionEvoked]:
        """Predict the response of an average participant to an average item.

        Parameters
        ----------
        event : str
            The name with which the keys begin.
        values, marginal
            As in :meth:`RegressionFit.effects`.

        Returns
        -------
        effects : dict of RegressionEvoked
            Keyed like ``"frequency=2"``, or by the event's name without ``values``.
        """
        estimates, matrix = self._estimates, self._estimates.matrix
        if not isinstance(event, str | int) or str(event) != matrix.name:
            raise ValueError(unknown_name("event", event, [matrix.name]))
        used = np.ones(len(matrix.covariates), dtype=bool)
        grid = effect_grid(matrix, used, values, marginal)
        require_memory(
            len(grid.names)
            * (8.0 * len(estimates.solution.coefs) + 1500 * estimates.info["nchan"]),
            f"A dict of {len(grid.names):,} responses",
            "Ask for fewer values.",
        )
        return {
            name: estimates.response(row, name, nave=int(match.sum()))
            for name, row, match in zip(*grid, strict=True)
        }

    def contrast(self, weights: Mapping[str, float]) -> RegressionEvoked:
        """Return a weighted sum of coefficients.

        Parameters
        ----------
        weights : dict
            The weight of each key.

        Returns
        -------
        contrast : RegressionEvoked
            The sum.
        """
        name, row = self._estimates.contrast(weights)
        return self._estimates.response(row, name)

    def test(self, key_or_term_or_weights: str | Mapping[str, float]) -> MixedTest:
        """Test a fixed effect at each channel and time, without correction.

        Parameters
        ----------
        key_or_term_or_weights : str | dict
            A coefficient, one of :attr:`terms`, or the weights of a contrast. It is
            tested given all other terms: within an interaction, at the reference level
            or the zero of the other predictors.

        Returns
        -------
        test : MixedTest
            t, or F for a term of several columns, with Satterthwaite's degrees of
            freedom.
        """
        tested = self._estimates.hypothesis(key_or_term_or_weights)
        return pointwise_test(self._estimates, *tested)

    @verbose
    def cluster_test(
        self,
        key_or_term_or_weights: str | Mapping[str, float],
        *,
        threshold: str | float | Mapping[str, float] | None = "tfce",
        n_permutations: int = 1024,
        seed: Any = None,
        tail: int = 0,
        picks: Any = None,
        tmin: float | None = None,
        tmax: float | None = None,
        adjacency: Any = None,
        n_jobs: int | None = None,
        verbose: bool | str | int | None = None,
    ) -> ClusterResult:
        """Test a fixed effect, corrected over channels and time.

        It generalises over all grouping factors: each participant's and each item's
        contribution to the estimate has its sign flipped. The statistic divides the
        estimate by the spread of those contributions, so it is near that of
        :meth:`test`, but not the same.

        Parameters
        ----------
        key_or_term_or_weights : str | dict
            As in :meth:`test`.
        threshold, n_permutations, seed, tail, picks, tmin, tmax
            As in :func:`cluster_test`. An F has no lower tail.
        adjacency, n_jobs, verbose
            As in :func:`cluster_test`.

        Returns
        -------
        result : ClusterResult
            The t or F values and the corrected p-values.
        """
        return mixed_cluster_test(
            self._estimates,
            *self._estimates.hypothesis(key_or_term_or_weights),
            picks,
            (tmin, tmax),
            threshold=threshold,
            n_permutations=n_permutations,
            seed=seed,
            tail=tail,
            adjacency=adjacency,
            n_jobs=n_jobs,
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return all fixed effects as a tidy table.

        Returns
        -------
        table : pandas.DataFrame
            As from :meth:`RegressionFit.to_data_frame`.
        """
        return tidy_table(self)

    def save(self, fname: PathLike, overwrite: bool = False) -> None:
        """Save the fit as one HDF5 file, for :func:`read_fit`. Tests need no trials.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``-fit.h5``.
        overwrite : bool
            Whether to replace an existing file.
        """
        write_description(fname, describe_mixed(self._estimates), overwrite)

    def _describe(self) -> tuple[str, pd.DataFrame]:
        estimates, singular = self._estimates, self.singular
        heading = (
            f"{len(estimates.matrix.covariates)} trials, {singular.shape[0]} channels, "
            f"{singular.shape[1]} times, {'REML' if estimates.reml else 'ML'}"
        )
        row = {
            "formula": self.formula,
            "coefficients": ", ".join(estimates.matrix.names),
            "levels": ", ".join(f"{n} of {name}" for name, n in self.n_levels.items()),
            "singular": f"{singular.sum()} of {singular.size} points",
            "not converged": f"{(~self.converged).sum()} points",
        }
        return heading, pd.DataFrame([row], [estimates.matrix.name])


def mixed_estimates_of(fit: MixedFit) -> MixedEstimates:
    """Return what a fit holds. It is no member, since those are promises."""
    return fit._estimates
