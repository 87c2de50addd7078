"""Tests of any term of a linear model over participants, with repeated measures."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from mne.utils import logger, verbose
from scipy.linalg import helmert

from .._utils import Seed, listing, option, resolve_rng, warn
from ..exceptions import PowerWarning
from ..formula import INTERCEPT, ParsedFormula
from ..results import Collection, Response, participant_rows
from ._between import Between, between_design
from ._confounds import warn_if_term_is_confounded
from ._leverage import warn_if_one_decides
from ._names import align, describe_strangers, names_of
from ._notes import noting_warnings
from ._permutation import permutation_test
from ._points import Limits, select_points
from ._result import ClusterResult, too_few_participants
from ._sessions import once_per_person
from ._spread import rounding_error
from ._stack import check_evokeds
from ._statistics import LinearTerm
from ._term_waves import term_waves
from ._waves import labels_of


class Within(NamedTuple):
    """What is compared within each participant."""

    labels: list[str]  # of the conditions
    contrasts: np.ndarray  # (degrees of freedom, conditions)
    name: str = ""
    meaning: str = ""


@noting_warnings
@verbose
def group_test(
    responses: Sequence[Response] | Mapping[Any, Sequence[Response]],
    formula: str = "1",
    participants: pd.DataFrame | None = None,
    *,
    term: str | None = None,
    threshold: str | float | Mapping[str, float] | None = "tfce",
    n_permutations: int = 1024,
    rng: Seed = None,
    seed: Any = None,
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
    """Test a term of a model over participants, corrected over channels and time.

    The permutations flip the signs of the residuals of the model without the term, a
    whole participant at a time. Neither equal variances nor sphericity are assumed.

    Parameters
    ----------
    responses : list | dict of list
        An Evoked or an AverageTFR per participant, which are regressed on
        ``participants``. A dict of such lists is a repeated measure: the intercept then
        tests whether the conditions differ, and another term whether it changes their
        differences. Of two conditions, the second is subtracted from the first.
    formula : str
        The model, on the columns of ``participants``, such as ``"age + group"``.
    participants : pandas.DataFrame | None
        A row per participant. Names in its index or in a column such as
        ``participant_id`` are matched with those that the responses of a
        :class:`FitCollection` carry, by the :ref:`rule <matching-rows>` of
        :func:`fit_group`.
    term : str | None
        The term to test given all others, or one column such as ``"group[old]"``. By
        default the last, where interactions follow main effects. The statistic is t
        for one degree of freedom, and F for several.
    threshold : "tfce" | "max" | float | dict | None
        As in :func:`cluster_test`. A number is a value of the statistic. TFCE takes
        the square root of an F, so that its steps mean what they mean for t.
    n_permutations, rng, seed, tail, picks, tmin, tmax, fmin, fmax
        As in :func:`cluster_test`. An F has no lower tail.
    adjacency, n_jobs, verbose
        As in :func:`cluster_test`.

    Returns
    -------
    result : ClusterResult
        The t or F values and the corrected p-values.

    References
    ----------
    The documentation of :func:`mne.stats.permutation_cluster_1samp_test` describes
    cluster tests and TFCE, and lists their sources.

    Examples
    --------
    >>> import pandas as pd
    >>> import mne_unfold as uf
    >>> recordings = uf.simulation.simulate_words(10, effect=-3e-6, rng=0)
    >>> model = {"word": "1 + rare", "press": "1"}
    >>> group = uf.fit_group(recordings, model, drift="auto")
    >>> people = pd.DataFrame({"age": range(20, 70, 5)}, index=list(recordings))
    >>> result = uf.group_test(group["word/rare"], "age", people, rng=0)
    >>> result.term
    'age'
    """
    conditions = _conditions(responses)
    within = Within(labels_of(conditions, "list"), np.ones((1, 1)))
    if isinstance(responses, Mapping):
        keys = [f"“{key}”" for key in responses]
        among = " minus ".join(keys) if len(keys) == 2 else f"{len(keys)} conditions"
        labels = list(map(str, responses))
        within = Within(labels, helmert(len(keys)), "conditions", among)
    return over_participants(
        conditions,
        within,
        formula,
        participants,
        term,
        (picks, (tmin, tmax), (fmin, fmax)),
        threshold=threshold,
        n_permutations=n_permutations,
        seed=resolve_rng(rng, "seed", seed, as_generator=True),
        tail=tail,
        adjacency=adjacency,
        n_jobs=n_jobs,
    )


def over_participants(
    conditions: list[list[Response]],
    within: Within,
    formula: str,
    participants: pd.DataFrame | None,
    term: str | None,
    where: tuple[Any, Limits, Limits],
    **options: Any,
) -> ClusterResult:
    """Test contrasts of aligned conditions. ``where`` is picks, times, frequencies."""
    if not isinstance(formula, str):
        raise TypeError(
            f"formula must be text such as 'age + group', got {type(formula).__name__}."
            " To compare two lists, put them into a dict or use cluster_test."
        )
    parsed = ParsedFormula(formula, {})
    conditions, table = _by_person(participants, parsed, conditions)
    design, n = between_design(parsed, table, term), len(table)
    everyone = [response for condition in conditions for response in condition]
    check_evokeds(everyone, allow_tfr=True)
    points = select_points(everyone, *where, n)
    samples = [points.take(condition) for condition in conditions]
    rounding = rounding_error(samples, points.info)
    data = within.contrasts @ np.stack(samples, axis=1).reshape(n, len(samples), -1)
    waves = term_waves(samples, within.labels, design)
    del samples
    warn_if_term_is_confounded(conditions, design)
    warn_if_one_decides(design.matrix, design.n_tested, data, design.names, design.term)
    tested, description = _describe(within, design, formula)
    logger.info(f"Testing {tested} in {formula!r} on {n} participants or replicates")
    result = permutation_test(
        LinearTerm(data, design.matrix, design.n_tested, rounding),
        points,
        description=description,
        term=tested,
        waves=waves,
        **options,
    )
    if result.smallest_p > 0.05:
        warn(too_few_participants(result.smallest_p, 0.05), PowerWarning)
    return result


def _describe(within: Within, design: Between, formula: str) -> tuple[str, str]:
    """Return the name of what is tested, and the test in words."""
    description = f"test of {design.meaning} in “{formula}”"
    if design.where:
        description += f" where {design.where}"
    if not within.name:
        return design.term, description
    if design.term != INTERCEPT:
        return f"{within.name}:{design.term}", f"{description}, on {within.meaning}"
    if design.matrix.shape[1] > 1:
        return within.name, f"{description}, on {within.meaning}"
    return within.name, f"repeated-measures test of {within.meaning}"


def _conditions(responses: Any) -> list[list[Response]]:
    """Return one list per condition, with the participants in one order."""
    if isinstance(responses, Collection):
        raise TypeError(
            f"Got a whole {type(responses).__name__}. Pass collection[key], "
            "collection.effects(...), or a dict of the responses to compare."
        )
    if not isinstance(responses, Mapping):
        check_evokeds(responses, fewest=2, allow_tfr=True)
        return [list(responses)]
    if len(responses) < 2:
        raise ValueError(
            f"A dict needs two or more conditions to compare, got {listing(responses)}."
            " To test one, pass its list."
        )
    lists = list(responses.values())
    for condition in lists:
        check_evokeds(condition, fewest=2, allow_tfr=True)
        if strangers := describe_strangers(lists[0], condition):
            raise ValueError(
                f"The conditions share no participant ({strangers}), but a dict is a "
                "repeated measure. For independent groups, join the lists and put the "
                "group into the formula. Sessions of one person need one name."
            )
    check_evokeds([item for condition in lists for item in condition], allow_tfr=True)
    return align(responses)


def _by_person(
    participants: Any, formula: ParsedFormula, conditions: list[list[Response]]
) -> tuple[list[list[Response]], pd.DataFrame]:
    """Return the responses and the table, with one entry for each person."""
    names = next(filter(None, map(names_of, conditions)), None)
    if participants is None and formula.columns:
        raise ValueError(
            f"{formula.text!r} needs {listing(formula.columns)} of each participant. "
            "Pass their table as " + option("participants") + "."
        )
    rows = names or [f"row {index}" for index in range(len(conditions[0]))]
    table = participant_rows(participants, rows, keep_names=True)
    predictors = table[[name for name in formula.columns if name in table]]
    conditions, kept = once_per_person(conditions, names, predictors)
    return conditions, table.iloc[kept]
