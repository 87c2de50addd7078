"""P-values from the largest score of each draw, for any statistic."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from mne.utils import logger
from scipy import stats

from .._utils import check_option, listing, progress, thread_pool, use_threads
from ._adjacency import isolated_channels
from ._points import Points
from ._result import ClusterResult, too_few_participants
from ._scores import Scorer, check_threshold, lattice, make_scorer
from ._statistics import Statistic
from ._waves import Waves

_BATCH = 2**17  # numbers that a thread holds per array
_ROUND = 64  # batches between updates of the progress bar


def permutation_test(
    statistic: Statistic,
    points: Points,
    *,
    threshold: Any,
    n_permutations: Any,
    seed: Any,
    tail: int,
    adjacency: Any,
    n_jobs: int | None,
    description: str,
    term: str | None = None,
    waves: Waves | None = None,
) -> ClusterResult:
    """Correct a statistic over its points. The options are `cluster_test`'s."""
    check_option("tail", tail, (0, 1, -1))
    effect, error = statistic.freedom
    is_f = effect > 1
    if is_f:
        if tail == -1:
            raise ValueError(
                f"This test has {effect} degrees of freedom, so its statistic is F, "
                "which has no lower tail. Leave tail at 0, or test one contrast."
            )
        name, tail, critical = "F", 0, stats.f.isf(0.05, effect, error)
    else:
        name, critical = "t", stats.t.isf(0.05 if tail else 0.025, error)
    threshold = check_threshold(threshold, name, float(critical))
    is_pointwise = threshold == "max"
    adjacency = points.adjacency(adjacency, is_needed=not is_pointwise)
    draws = statistic.draw(n_permutations, tail, seed)
    logger.info(f"Testing {statistic.observed.size} points with {len(draws)} draws")
    scorer = make_scorer(threshold, lattice(adjacency, points.shape[1:]), tail)

    def score(maps: np.ndarray) -> np.ndarray:
        # The powers and steps of TFCE were chosen for t, which is the root of an F.
        if is_f and isinstance(threshold, dict):
            maps = np.sqrt(maps)
        return scorer(maps)

    scores = score(statistic.observed[None])[0]
    with use_threads(n_jobs):
        maxima = progress(_maxima(statistic, draws, score), "Permutations", len(draws))
        p, null = corrected_p(scores, np.fromiter(maxima, float))
    if is_pointwise:
        p[tail * statistic.observed < 0] = 1
    smallest_p = statistic.smallest_p(0 if is_pointwise else tail)
    notes = [too_few_participants(smallest_p, 0.05)] if smallest_p > 0.05 else []
    alone = isolated_channels(adjacency, points.info.ch_names)
    if alone and not is_pointwise:
        notes.append(_without_neighbours(alone, points))
        logger.info(notes[-1])
    return ClusterResult(
        points.response(statistic.observed, name),
        p.reshape(points.shape),
        threshold,
        adjacency,
        null,
        degrees_of_freedom=statistic.freedom if is_f else (error,),
        term=term,
        smallest_p=smallest_p,
        tail=tail,
        description=description,
        notes=tuple(notes),
        _waves=waves,
    )


def _without_neighbours(alone: list[str], points: Points) -> str:
    who = f"{listing(alone, 5)} have no neighbours among the tested channels"
    if len(alone) == points.info["nchan"]:
        who = "No tested channel has neighbours"
    return (
        f"{who}, so an effect that spreads over them counts as several. The "
        "correction still covers all channels."
    )


def corrected_p(
    scores: np.ndarray, maxima: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return how often each score is reached, and the maxima with the observed one."""
    null = np.r_[scores.max(), maxima]
    # Ties count against an effect, and rounding must not break them. It is largest in a
    # draw that repeats the observed arrangement, where sums of squares cancel.
    null[np.isclose(null, null[0], rtol=1e-7, atol=0)] = null[0]
    below = np.searchsorted(np.sort(null), scores * (1 - 1e-12))
    return (len(null) - below) / len(null), null


def _maxima(statistic: Statistic, draws: np.ndarray, score: Scorer) -> Iterator[float]:
    size = max(_BATCH // (statistic.observed.size * statistic.width), 1)
    batches = [draws[at : at + size] for at in range(0, len(draws), size)]
    with thread_pool() as run:
        for at in range(0, len(batches), _ROUND):
            for maxima in run(
                lambda batch: score(statistic.maps(batch)).max(axis=1),
                batches[at : at + _ROUND],
            ):
                yield from maxima
