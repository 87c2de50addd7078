"""Fitting a mixed model to the trials of a study."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import mne
import numpy as np
from mne.utils import logger, verbose

from .._utils import (
    Seed,
    check_n_jobs,
    check_option,
    recording_warnings,
    resolve_rng,
    use_threads,
    warn,
)
from ..exceptions import ConvergenceWarning, DroppedDataWarning
from ..formula import MISSING_POLICIES
from ..results import event_of_trials, first_stage_of, with_warnings
from ._checks import (
    check_columns,
    participants_among,
    warn_if_first_stage_lacks,
    warn_of_shared_order,
    without_interaction,
    without_item_slopes,
    without_slope,
)
from ._estimates import MixedEstimates, fixed_effects
from ._matrices import Grouping, orthonormal
from ._random import MixedFormula
from ._result import MixedFit
from ._solve import MixedSolution, require_mixed_memory, solve_mixed
from ._trials import FEWER_POINTS, Trials, gather_trials


@verbose
def fit_mixed(
    epochs: mne.BaseEpochs | Mapping[Any, mne.BaseEpochs],
    formula: str,
    *,
    picks: Any = None,
    missing: str = "raise",
    reml: bool = True,
    functions: Mapping[str, Callable[..., Any]] | None = None,
    rng: Seed = None,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
) -> MixedFit:
    """Fit a linear mixed model at each channel and time.

    Use it where items, such as words or pictures, are a sample just as participants
    are. Epochs with NaN in a good channel are left out.

    Parameters
    ----------
    epochs : mne.Epochs | dict of mne.Epochs
        Everybody's trials, with their predictors and grouping columns as metadata.
        Those of :func:`group_trials` are corrected for overlap. The keys of a dict
        become the column ``participant``. They are not changed.
    formula : str
        Fixed effects as in :func:`fit_raw`, and random terms as in lme4:
        ``(1 + a | g)``, ``(1 + a || g)`` without correlations, ``(0 + a | g)``, and
        ``g:h`` or ``g/h`` for nested factors. Knots and centring come from all trials.
    picks : str | array-like | slice | None
        As in :func:`fit_raw`.
    missing : "raise" | "drop" | "mean" | "median" | "marginal"
        What to do with a missing covariate. A grouping column is never imputed.
    reml : bool
        False maximises the likelihood, whose criterion can compare fixed effects.
    functions : dict | None
        Your own formula functions, as in :class:`Event`.
    rng, random_state, n_jobs, verbose
        As in :func:`fit_raw`.

    Returns
    -------
    fit : MixedFit
        The fixed effects, with their tests. Keys begin with the event's name in the
        model that made the trials, or else as those of :func:`fit_epochs`.

    References
    ----------
    Bates, Mächler, Bolker and Walker (2015). Fitting linear mixed-effects models using
    lme4. Journal of Statistical Software, 67(1), 1-48.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> recordings = uf.simulation.simulate_words(8, ch_names=["Cz", "Pz"], rng=0)
    >>> model = {"word": "1 + rare", "press": "1"}
    >>> trials = uf.group_trials(recordings, model, "word", drift="auto")
    >>> mixed = uf.fit_mixed(trials, "rare + (rare | participant) + (1 | item)")
    >>> result = mixed.cluster_test("word/rare", rng=0)
    """
    check_option("missing", missing, MISSING_POLICIES)
    check_option("reml", reml, (True, False))
    check_n_jobs(n_jobs)
    parsed = MixedFormula.parse(formula, functions or {})
    rng = np.random.default_rng(resolve_rng(rng, "random_state", random_state))
    with use_threads(n_jobs), recording_warnings() as given:
        trials = gather_trials(epochs, picks)
        estimates = _estimate(
            trials, formula, parsed, missing, reml, functions or {}, rng
        )
    return with_warnings(MixedFit(estimates), given)


def _estimate(
    trials: Trials,
    formula: str,
    parsed: MixedFormula,
    missing: str,
    reml: bool,
    functions: Mapping[str, Any],
    rng: np.random.Generator,
) -> MixedEstimates:
    name, alias = _event_names(trials)
    fixed, random = parsed.code(name, trials.table, missing, rng)
    table = trials.table.loc[fixed.covariates.index]
    n_dropped = len(trials.table) - len(table)
    if n_dropped:
        warn(
            f"Dropped {n_dropped} of {len(trials.table)} trials with missing values.",
            DroppedDataWarning,
        )
    check_columns(fixed, random)
    participants = participants_among(random, table)
    # Elsewhere the onsets may be those that an EpochsArray makes up.
    if all("onset" in getattr(item.metadata, "columns", ()) for item in trials.epochs):
        seconds = float(np.ptp(trials.epochs[0].times))
        warn_of_shared_order(fixed, random, participants, table, seconds)
    first_stages = {first_stage_of(item.info) for item in trials.epochs}
    for first_stage in sorted(filter(None, first_stages)):
        warn_if_first_stage_lacks(first_stage, fixed, table, functions)
    groupings = [Grouping(r.codes, [term.values for term in r.terms]) for r in random]
    require_mixed_memory(fixed.values, groupings, trials.n_points, FEWER_POINTS)
    logger.info(f"Fitting {trials.n_points} mixed models to {len(table)} trials")
    read = partial(trials.read, table.index.to_numpy())
    solution = solve_mixed(fixed.values, groupings, read, trials.n_points, reml)
    _count_points(solution)
    to_original = orthonormal(fixed.values)[1]
    tmin, deconvolved = float(trials.epochs[0].times[0]), None not in first_stages
    coefs = solution.coefs @ to_original.T
    return MixedEstimates(
        fixed_effects(fixed, trials.info, tmin, deconvolved, coefs),
        formula,
        reml,
        to_original,
        {item.name: item.codes for item in random},
        [key for item in random for key in item.keys],
        participants.name,
        without_slope(fixed, random, participants),
        without_interaction(fixed, participants),
        solution,
        alias,
        without_item_slopes(fixed, random, participants),
    )


def _event_names(trials: Trials) -> tuple[str, str | None]:
    """Return what the keys begin with, and another name that is taken for it."""
    descriptions = trials.table["description"].unique()
    by_markers = descriptions[0] if len(descriptions) == 1 else "epochs"
    noted = {event_of_trials(item.info) for item in trials.epochs}
    name = noted.pop() if len(noted) == 1 else None
    if name is None or name == by_markers:
        return by_markers, None
    return name, by_markers  # released programs use the latter


def _count_points(solution: MixedSolution) -> None:
    """Say once how the points ended. Only a failure is worth a warning."""
    n_failed, n_flat = np.sum(~solution.converged), np.isnan(solution.criterion).sum()
    message = (
        f"Of {len(solution.coefs)} points, {solution.singular.sum()} are singular (a "
        "variance is zero or a correlation is 1, as is usual where responses are "
        f"small) and {n_failed} did not converge."
    )
    if n_flat:
        message += f" {n_flat} are flat or NaN, and have no test."
    if n_failed:
        warn(
            f"{message} See .converged for where. Their standard errors are not to be "
            "trusted: look for trials without noise, or use fewer random slopes.",
            ConvergenceWarning,
        )
    else:
        logger.info(message)
