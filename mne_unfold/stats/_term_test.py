"""Main effects and interactions of the events' predictors, across participants."""

from collections.abc import Mapping
from functools import reduce
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from mne.utils import verbose
from scipy.linalg import helmert

from .._utils import Seed, listing, option, resolve_rng
from ..design import EventPart
from ..formula import Hypothesis, hypothesis_of, minus_first
from ..results import (
    Collection,
    combine_responses,
    first_design,
    members_of,
    responses_at,
)
from ._group import Within, over_participants
from ._notes import noting_warnings
from ._result import ClusterResult


@noting_warnings
@verbose
def term_test(
    fits: Collection,
    term: str,
    formula: str = "1",
    participants: pd.DataFrame | None = None,
    *,
    between: str | None = None,
    threshold: str | float | Mapping[str, float] | None = "tfce",
    n_permutations: int = 1024,
    rng: Seed = None,
    tail: int = 0,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    adjacency: Any = None,
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
) -> ClusterResult:
    """Test a main effect or an interaction, corrected over channels and time.

    At each point it is a repeated-measures analysis of variance. The term is averaged
    with equal weights over the other factors, so no coding or reference level changes
    it. Numeric predictors are averaged over each participant's events.

    Parameters
    ----------
    fits : FitCollection | TFRCollection
        The fits of a study, or the replicates of one fit.
    term : str
        A term of the events' model, such as ``"face/mood"`` or ``"face/mood:gaze"``.
        The name of a numeric predictor stands for its whole effect, such as a spline,
        which is read at up to ten quantiles within everybody's range.
        ``"face/Intercept"`` is the mean of all conditions.
    formula : str
        A model over participants, as in :func:`group_test`. With ``"group"``, the test
        asks whether the term's effect differs between groups.
    participants : pandas.DataFrame | None
        A row per participant. By default, ``fits.participants``.
    between : str | None
        The term of ``formula`` to test, as ``term`` is in :func:`group_test`.
    threshold, n_permutations, rng, tail, picks, tmin, tmax, fmin, fmax
        As in :func:`group_test`.
    adjacency, n_jobs, verbose
        As in :func:`cluster_test`.

    Returns
    -------
    result : ClusterResult
        With one degree of freedom, t of the later level minus the earlier; with more,
        F. Its ``description`` names the levels, and its plots show them.

    References
    ----------
    The F values are those of :func:`mne.stats.f_mway_rm`.

    The documentation of :func:`mne.stats.permutation_cluster_1samp_test` describes
    cluster tests and TFCE, and lists their sources.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> recordings = uf.simulation.simulate_words(10, effect=-3e-6, rng=0)
    >>> model = {"word": "1 + cat(rare)", "press": "1"}
    >>> group = uf.fit_group(recordings, model, drift="auto")
    >>> result = uf.term_test(group, "word/rare", rng=0)
    >>> result.description
    'repeated-measures test of rare=0.5 minus rare=-0.5'
    """
    part = _part_of(fits, term)
    designs = dict.fromkeys(item.design for item in members_of(fits).values())
    owns = [(design.event_part(part.name), design) for design in designs]
    fitted = [(own, design.used(own)) for own, design in owns]
    hypothesis = hypothesis_of(fitted, term.removeprefix(f"{part.name}/"))
    labels, shown = _curves(hypothesis)
    cells = responses_at(fits, part.name, hypothesis)
    curves = [[combine_responses(own, row) for own in cells] for row in shown]
    # Orthonormal contrasts of the cells, written as contrasts of the curves
    contrasts: np.ndarray = np.ones((1, 1))
    for size in hypothesis.sizes:
        contrasts = np.kron(contrasts, -helmert(size))
    within = Within(
        labels, contrasts @ np.linalg.pinv(shown), term, hypothesis.describe()
    )
    return over_participants(
        curves,
        within,
        formula,
        fits.participants if participants is None else participants,
        between,
        (picks, (tmin, tmax), (fmin, fmax)),
        threshold=threshold,
        n_permutations=n_permutations,
        seed=resolve_rng(rng, "seed", None, as_generator=True),
        tail=tail,
        adjacency=adjacency,
        n_jobs=n_jobs,
    )


def _part_of(fits: Any, term: Any) -> EventPart:
    if not isinstance(fits, Collection):
        raise TypeError(
            f"term_test takes the fits of a study, got {type(fits).__name__}. For one "
            "participant pass fit.replicates(raw); a mixed model's cluster_test "
            "takes " + option("averaged", True) + "."
        )
    if len(fits.fits) < 2:
        raise ValueError("A test needs two or more fits, and this collection has one.")
    design = first_design(fits)
    parts = [part for part in design.parts if str(term).startswith(f"{part.name}/")]
    if not isinstance(term, str) or not parts:
        raise ValueError(
            f"term must be an event's name and one of its terms, got {term!r}. The "
            f"model has {listing(design.terms)}."
        )
    part = max(parts, key=lambda part: len(part.name))
    if not isinstance(part, EventPart):
        raise ValueError(
            f"{part.name!r} is a Signal, which has no factors. Test its response "
            f"function with cluster_test(fits[{part.keys[0]!r}])."
        )
    return part


def _curves(hypothesis: Hypothesis) -> tuple[list[str], np.ndarray]:
    """Return the names and the (curves, cells) of what a figure of the test shows.

    Those are the levels of the longest axis, and in an interaction the differences
    along the other axes at each of them. Of two curves the later comes first, because
    a figure subtracts the second.
    """
    sizes = hypothesis.sizes
    if not sizes:
        return ["mean"], np.ones((1, 1))
    kept = len(sizes) - 1 - int(np.argmax(sizes[::-1]))
    weights, words = [], []
    for axis, size in enumerate(sizes):
        first, *later = levels = hypothesis.levels(axis)
        weights.append(np.eye(size) if axis == kept else minus_first(size))
        words.append(levels if axis == kept else [f"{x} minus {first}" for x in later])
    labels = []
    for own in product(*words):
        differences = " by ".join(own[:kept] + own[kept + 1 :])
        labels.append(f"{differences}, at {own[kept]}" if differences else own[kept])
    step = -1 if len(labels) == 2 else 1
    return labels[::step], reduce(np.kron, weights)[::step]
