"""A fitted mixed model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import mne
import numpy as np
import pandas as pd
from mne.utils import verbose

from .._utils import Seed, resolve_rng
from ..results import (
    Estimates,
    EvokedFit,
    Interval,
    RegressionEvoked,
    describe_baselines,
)
from ..stats import ClusterResult, noting_warnings
from ._checks import warn_of_first_stage_error
from ._cluster import mixed_cluster_test
from ._estimates import MixedEstimates, describe_mixed
from ._hypothesis import what_to_test
from ._pointwise import MixedTest, pointwise_test


class _Terms(dict[str, list[str]]):
    """Terms that are listed once, and also found under the event's other name."""

    aliases: dict[str, str]

    def __missing__(self, key: str) -> list[str]:
        return self[self.aliases[key]]

    def __contains__(self, key: object) -> bool:
        return super().__contains__(key) or key in self.aliases

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401


class MixedFit(EvokedFit):
    """A read-only mapping from ``"<event>/<coefficient>"`` to fixed effects.

    Get one from :func:`fit_mixed` or :func:`read_fit`. Each look-up returns a new
    :class:`RegressionEvoked`, so changing one leaves the fit as it is.

    Effects are those of an average participant and an average item. A baseline that
    :meth:`with_baseline` sets holds for them, but not for the tests: for those, correct
    the trials before the fit.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> recordings = uf.simulation.simulate_words(8, ch_names=["Cz", "Pz"], rng=0)
    >>> model = {"word": "1 + rare", "press": "1"}
    >>> trials = uf.group_trials(recordings, model, "word", drift="auto")
    >>> mixed = uf.fit_mixed(trials, "rare + (rare | participant) + (1 | item)")
    >>> list(mixed)
    ['word/Intercept', 'word/rare']
    """

    _kind = "mixed fit"

    def __init__(self, estimates: MixedEstimates) -> None:
        super().__init__(estimates.fixed)
        self._mixed = estimates

    def __getitem__(self, key: str) -> RegressionEvoked:
        return super().__getitem__(self._mixed.renamed(key))

    def __contains__(self, key: object) -> bool:
        return super().__contains__(self._mixed.renamed(key))

    @property
    def terms(self) -> dict[str, list[str]]:
        """The keys of the coefficients of each ``"<event>/<term>"``."""
        alias, name = self._mixed.alias, self._mixed.matrix.name
        if alias is None or alias == name:
            return super().terms
        terms = _Terms(super().terms)
        terms.aliases = {alias + key.removeprefix(name): key for key in terms}
        return terms

    @property
    def formula(self) -> str:
        """The formula that was fitted."""
        return self._mixed.formula

    @property
    def n_levels(self) -> dict[str, int]:
        """The number of levels of each grouping factor."""
        groups = self._mixed.groups
        return {name: int(codes.max()) + 1 for name, codes in groups.items()}

    @property
    def random_sd(self) -> dict[str, mne.Evoked]:
        """The standard deviations, keyed ``"<factor>/<column>"`` and ``"residual"``.

        Those of participants also hold the error of each one's own deconvolution. For
        the trials of :func:`group_trials`, it warns if that error is a large part.
        """
        estimates = self._mixed
        estimates.require_no_baseline("its standard deviations")
        warn_of_first_stage_error(estimates)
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
        return self._mixed.shaped(self._mixed.solution.criterion)

    @property
    def singular(self) -> np.ndarray:
        """Where a variance is zero or a correlation is 1, as (channels, times)."""
        return self._mixed.shaped(self._mixed.solution.singular)

    @property
    def converged(self) -> np.ndarray:
        """Where the search ended at a minimum, as (channels, times)."""
        return self._mixed.shaped(self._mixed.solution.converged)

    def effects(
        self,
        event: str | int,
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
        name = self._mixed.renamed(event)
        effects = super().effects(name, values, marginal=marginal)
        if name != event and list(effects) == [name]:  # keyed as it was asked for
            return {str(event): effects[name]}
        return effects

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
        return super().contrast(self._mixed.renamed(weights))

    def with_baseline(
        self, baseline: Interval | Mapping[Any, Interval | None] | None
    ) -> Self:
        """Return a fit whose fixed effects are baseline-corrected.

        Parameters
        ----------
        baseline : (float | None, float | None) | dict | None
            As in :meth:`RegressionFit.with_baseline`.

        Returns
        -------
        fit : MixedFit
            A new fit. This one stays as it is.
        """
        return super().with_baseline(self._mixed.renamed(baseline))

    def test(
        self,
        key_or_term_or_weights: str | Mapping[str, float],
        *,
        averaged: bool = False,
    ) -> MixedTest:
        """Test a fixed effect at each channel and time, without correction.

        Parameters
        ----------
        key_or_term_or_weights : str | dict
            A coefficient, one of :attr:`terms`, or the weights of a contrast. It is
            tested given all other terms: within an interaction, at the reference level
            or the zero of the other predictors. The result's ``description`` says so.
        averaged : bool
            With True, a term is tested as in an analysis of variance: averaged with
            equal weights over the other factors, and over the trials' values of
            numeric predictors. No coding changes that. For factors it is the type III
            test of lmerTest.

        Returns
        -------
        test : MixedTest
            t, or F for a term of several columns, with Satterthwaite's degrees of
            freedom.
        """
        tested = what_to_test(self._mixed, key_or_term_or_weights, averaged)
        return pointwise_test(self._mixed, tested)

    @noting_warnings
    @verbose
    def cluster_test(
        self,
        key_or_term_or_weights: str | Mapping[str, float],
        *,
        averaged: bool = False,
        threshold: str | float | Mapping[str, float] | None = "tfce",
        n_permutations: int = 1024,
        rng: Seed = None,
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
        key_or_term_or_weights, averaged
            As in :meth:`test`.
        threshold, n_permutations, rng, seed, tail, picks, tmin, tmax
            As in :func:`cluster_test`. An F has no lower tail.
        adjacency, n_jobs, verbose
            As in :func:`cluster_test`.

        Returns
        -------
        result : ClusterResult
            The t or F values and the corrected p-values.
        """
        return mixed_cluster_test(
            self._mixed,
            what_to_test(self._mixed, key_or_term_or_weights, averaged),
            picks,
            (tmin, tmax),
            threshold=threshold,
            n_permutations=n_permutations,
            seed=resolve_rng(rng, "seed", seed, as_generator=True),
            tail=tail,
            adjacency=adjacency,
            n_jobs=n_jobs,
        )

    def _holding(self, estimates: Estimates) -> "MixedFit":
        return MixedFit(replace(self._mixed, fixed=estimates))

    def _to_saved(self) -> dict[str, Any]:
        return describe_mixed(self._mixed)

    def _describe(self) -> tuple[str, pd.DataFrame]:
        estimates, singular = self._mixed, self.singular
        heading = (
            f"{len(estimates.matrix.covariates)} trials, {singular.shape[0]} channels, "
            f"{singular.shape[1]} times, {'REML' if estimates.reml else 'ML'}"
        )
        if self.baseline:
            intervals = describe_baselines(self._estimates.design, self.baseline)
            heading += f", baseline {intervals}"
        if self.warnings:
            heading += f", {len(self.warnings)} warning(s)"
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
    return fit._mixed
