"""One-sample, paired and two-group t tests, corrected by permutation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from mne.utils import logger, verbose

from .._utils import Seed, collecting_warnings, resolve_rng, warn
from ..exceptions import ParticipantWarning
from ..results import Response, folds_of_score
from ._confounds import warn_if_groups_are_confounded
from ._names import align, describe_strangers, names_of
from ._notes import noting_warnings
from ._permutation import permutation_test
from ._points import select_points
from ._result import ClusterResult
from ._sessions import check_groups_are_apart, once_per_person
from ._spread import check_variances, rounding_error
from ._stack import check_evokeds
from ._statistics import LinearTerm, Statistic, TwoGroups
from ._waves import condition_waves, group_waves, labels_of

_SKEWED_SCORES = (
    "Without an effect, a decoder's score from more than two folds is skewed. This "
    "one-sided test can then give about twice as many false positives as p says. "
    "Decode in two folds, or test both sides."
)


@noting_warnings
@verbose
def cluster_test(
    evokeds: Sequence[Response],
    other: Sequence[Response] | None = None,
    *,
    threshold: str | float | Mapping[str, float] | None = "tfce",
    n_permutations: int = 1024,
    rng: Seed = None,
    seed: Any = None,
    paired: bool = True,
    equal_var: bool = True,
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
    """Test responses against zero or against others, corrected over channels and time.

    Parameters
    ----------
    evokeds : list of mne.Evoked | list of mne.time_frequency.AverageTFR
        One per participant, or one participant's replicates.
    other : list | None
        The responses to subtract. None tests against zero.
    threshold : "tfce" | "max" | float | dict | None
        "tfce" is threshold-free cluster enhancement in steps of 0.2 t. A number is a
        cluster-forming t value, and None is that for p = 0.05. A dict has TFCE's
        ``start``, ``step``, ``h_power`` and ``e_power``, as in :mod:`mne.stats`. "max"
        compares each point with the largest statistic over all points, as
        :func:`mne.stats.permutation_t_test` does. It has less power than TFCE, but each
        point's p is valid by itself.
    n_permutations : int
        The number of permutations.
    rng : int | numpy.random.Generator | None
        A seed gives the permutations that it gives as ``rng`` in :mod:`mne.stats`.
    seed : int | None
        The older argument, as in :mod:`mne.stats`: the same number gives other
        permutations than as ``rng``. Give only one of them.
    paired : bool
        Whether ``other`` has the same participants. They are matched by name if they
        have names, and else by position. False compares independent groups.
    equal_var : bool
        Whether independent groups have the same variance. False is Welch's t. For
        a smaller and noisier group, :func:`group_test` is more accurate than either.
    tail : 0 | 1 | -1
        Both directions, positive effects only, or negative ones only.
    picks : str | array-like | slice | None
        The channels. Those that are bad in any response are left out.
    tmin, tmax : float | None
        The time to test, in seconds.
    fmin, fmax : float | None
        The frequencies to test, in Hz, of time-frequency responses.
    adjacency : scipy.sparse array | tuple | None
        The neighbours of the tested channels, or a matrix and its channels' names, as
        :func:`mne.channels.find_ch_adjacency` returns. By default they come from the
        positions, within each sensor type. Channels without a position (ICA sources,
        pupil) have none, and cluster over time alone; the correction still covers all.
    n_jobs : int | None
        The number of threads. By default, as many as BLAS has.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    result : ClusterResult
        The t values and the corrected p-values.

    References
    ----------
    The documentation of :func:`mne.stats.permutation_cluster_1samp_test` describes
    cluster tests and TFCE, and lists their sources.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> recordings = uf.simulation.simulate_words(10, effect=-3e-6, rng=0)
    >>> model = {"word": "1 + rare", "press": "1"}
    >>> group = uf.fit_group(recordings, model, drift="auto")
    >>> result = uf.cluster_test(group["word/rare"], rng=0)
    >>> bool(result.p.min() < 0.05)
    True
    """
    independent = other is not None and not paired
    if not equal_var and not independent:
        raise ValueError(
            "equal_var=False is for two independent groups. Pass both, and "
            "paired=False."
        )
    groups: Sequence[Sequence[Response]] = (
        [evokeds] if other is None else [evokeds, other]
    )
    for group in groups:
        check_evokeds(group, fewest=2, allow_tfr=True)
    everyone = [response for group in groups for response in group]
    check_evokeds(everyone, allow_tfr=True)
    groups = _by_person(evokeds, other, paired)
    points = select_points(everyone, picks, (tmin, tmax), (fmin, fmax), len(groups[0]))
    samples = [points.take(group) for group in groups]
    rounding = rounding_error(samples, points.info)
    first, *rest = (sample.reshape(len(sample), -1) for sample in samples)
    statistic: Statistic
    if independent:
        statistic = two = TwoGroups(first, rest[0], equal_var, rounding)
        check_variances(first[:, two.varies], rest[0][:, two.varies], equal_var)
        warn_if_groups_are_confounded(groups[0], groups[1])
        kind = "Student's" if equal_var else "Welch's"
        description = f"{kind} test of the first group minus the second"
        waves = group_waves(samples, labels_of(groups, "group"), equal_var)
    else:
        data = first - rest[0] if rest else first
        statistic = LinearTerm(data[:, None], np.ones((len(data), 1)), 1, rounding)
        description = (
            "paired test of the first list minus the second"
            if rest
            else "one-sample test against zero"
        )
        waves = condition_waves(samples, labels_of(groups, "list"))
    result = permutation_test(
        statistic,
        points,
        threshold=threshold,
        n_permutations=n_permutations,
        seed=resolve_rng(rng, "seed", seed, as_generator=True),
        tail=tail,
        adjacency=adjacency,
        n_jobs=n_jobs,
        description=description,
        waves=waves,
    )
    is_skewed = any(folds_of_score(response.info) > 2 for response in everyone)
    if is_skewed and other is None and tail == 1:
        logger.info(_SKEWED_SCORES)
        return replace(result, notes=(*result.notes, _SKEWED_SCORES))
    return result


def _by_person(
    first: Sequence[Response], other: Sequence[Response] | None, paired: bool
) -> list[list[Response]]:
    """Return the lists in one order if they are paired, with each person once."""
    lists = [list(first)]
    if other is not None:
        lists.append(_partners(first, other) if paired else list(other))
    with collecting_warnings():  # of missing names, which only pairing needs
        names = [names_of(responses) for responses in lists]
    if paired or other is None:
        return once_per_person(lists, names[0] or names[-1])[0]
    check_groups_are_apart(*names)
    pairs = zip(lists, names, strict=True)
    return [once_per_person([group], own)[0][0] for group, own in pairs]


def _partners(first: Sequence[Response], other: Sequence[Response]) -> list[Response]:
    advice = "For independent groups, pass paired=False."
    if len(first) != len(other):
        raise ValueError(
            f"A paired test needs lists of one length, got {len(first)} and "
            f"{len(other)}. {advice}"
        )
    if strangers := describe_strangers(first, other):
        warn(
            f"The lists share no participant ({strangers}), so they are paired by "
            f"position. {advice}",
            ParticipantWarning,
        )
        return list(other)
    return align({"evokeds": first, "other": other})[1]
