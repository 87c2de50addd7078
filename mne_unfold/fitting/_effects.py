"""The effects that a user may read from a fit, and the responses that may fake them.

Responses are an array of (columns, lags, ...) for each block. An effect's size at a
lag is in the unit of the data: for a term, twice its standard deviation over the
events, which is the difference between two equally frequent conditions.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .._utils import spanset
from ..engine import Block, EventBlock, Problem, SignalBlock
from ..solvers import constant_weights

Responses = Sequence[np.ndarray]
_SUBSAMPLE = 2**14  # values of a signal that tell its variance


class Effect(NamedTuple):
    """A term, a feature, a common response, or the difference of two event types."""

    name: str  # as a message gives it
    weights: Mapping[int, np.ndarray]  # by block, (degrees of freedom, columns)
    chance: float  # the size that noise of 1 gives it

    def sizes(self, responses: Responses) -> np.ndarray:
        """Return its size at each lag of one channel."""
        parts = [own @ responses[block] for block, own in self.weights.items()]
        return np.linalg.norm(np.sum(parts, axis=0), axis=0)


class Source(NamedTuple):
    """The responses of a world in which nothing but this has an effect."""

    name: str
    responses: Responses
    own: Sequence[Effect]  # the effects that it really has
    absent: Sequence[Effect]  # and those that it has not
    is_common: bool  # to all events of a type, so that only overlap can spread it

    @property
    def is_white_noise(self) -> bool:
        """Whether it is hardly larger than it jumps from lag to lag."""
        sizes = max((effect.sizes(self.responses) for effect in self.own), key=np.max)
        return len(sizes) > 2 and sizes.max() < 6 * np.median(abs(np.diff(sizes, 2)))

    def peak(self, responses: Responses) -> float:
        """Return the largest size of its own effects in some responses."""
        return max(float(effect.sizes(responses).max()) for effect in self.own)


def sources_in(
    problem: Problem, responses: Responses, n_terms: int, *, by_feature: bool = True
) -> list[Source]:
    """Split one channel's responses into the common ones and the largest terms."""
    blocks, nothing = problem.expansion.blocks, [0 * own for own in responses]
    found = {at: constant_weights(block) for at, block in enumerate(blocks)}
    constants = {at: weights for at, weights in found.items() if weights is not None}
    means = {at: blocks[at].values.mean(axis=0) for at in constants}
    terms = list(_terms(problem, means, by_feature))
    effects = [effect for effect, _, _ in terms]

    by_term = []
    for effect, at, columns in terms:
        if at in means and _is_far_from_zero(effect, at, means[at] * columns):
            continue
        alone = list(nothing)
        alone[at] = responses[at] * columns[:, None]
        if at in means:  # its mean belongs to the common response
            alone[at] -= np.outer(constants[at], means[at] @ alone[at])
        others = [other for other in effects if other is not effect]
        by_term.append(Source(effect.name, alone, [effect], others, False))
    by_term.sort(key=lambda source: -source.peak(source.responses))

    def sharing(name: str, waves: Mapping[int, np.ndarray], absent: list) -> Source:
        shared = list(nothing)
        for at, wave in waves.items():
            shared[at] = np.outer(constants[at], wave)
        own = [Effect(name, {at: means[at][None]}, 0) for at in waves]
        return Source(name, shared, own, absent, True)

    common = {at: mean @ responses[at] for at, mean in means.items()}
    sources = [sharing("the response that all events share", common, effects)]
    # Conditions may be event types of their own, which are then compared.
    pooled, differences = dict(common), []
    for group in _comparable_types(blocks, problem, list(means)):
        counts = [len(blocks[at].values) for at in group]
        wave = np.average([common[at] for at in group], axis=0, weights=counts)
        pooled |= dict.fromkeys(group, wave)
        differences += [_difference(problem, means, *p) for p in combinations(group, 2)]
    sources.append(sharing("a response that both share", pooled, differences))
    sources += by_term[:n_terms]
    return [source for source in sources if source.own and source.absent]


def _is_far_from_zero(effect: Effect, block: int, means: np.ndarray) -> bool:
    """Tell a term such as a time stamp, whose products with G are all rounding."""
    return bool(np.abs(means).max() > 1e4 * np.abs(effect.weights[block]).max())


def _terms(
    problem: Problem, means: Mapping[int, np.ndarray], by_feature: bool
) -> Iterator[tuple[Effect, int, np.ndarray]]:
    """Yield each term that varies, with its block and a mark on its columns."""
    for at, block in enumerate(problem.expansion.blocks):
        labels, values = problem.labels[at], block.values
        if not len(values):
            continue
        named = [(term.name, term.keys) for term in labels.terms]
        n_independent = float(len(values))
        if isinstance(block, SignalBlock):
            # Sized by what it adds to the data, to which all its lags contribute.
            values = values[:: len(values) // _SUBSAMPLE + 1] * block.n_lags**0.5
            values = values - values.mean(axis=0)
            n_independent = 4 * spanset.size(problem.expansion.usable) / block.n_lags**2
            if by_feature:
                named = [(key, [key]) for key in labels.keys]
        elif at in means:
            values = values - means[at]
        moments = values.T @ values / len(values)
        first = 0
        for name, keys in named:
            columns = np.zeros(block.n_columns, dtype=bool)
            columns[first : first + len(keys)] = True
            first += len(keys)
            variances, axes = linalg.eigh(moments * np.outer(columns, columns))
            varies = variances > 1e-12 * variances[-1]
            if varies.any():
                weights = 2 * (axes[:, varies] * np.sqrt(variances[varies])).T
                chance = 2 * np.sqrt(varies.sum() / n_independent)
                yield Effect(repr(name), {at: weights}, chance), at, columns


def _difference(
    problem: Problem, means: Mapping[int, np.ndarray], one: int, other: int
) -> Effect:
    names = [problem.labels[at].name for at in (one, other)]
    counts = [len(problem.expansion.blocks[at].values) for at in (one, other)]
    return Effect(
        f"the difference between {names[0]!r} and {names[1]!r}",
        {one: means[one][None], other: -means[other][None]},
        np.sqrt(1 / counts[0] + 1 / counts[1]),
    )


def _comparable_types(
    blocks: Sequence[Block], problem: Problem, candidates: Sequence[int]
) -> list[list[int]]:
    """Group the event types that may be conditions: alike, and not steps of a trial."""

    def are_comparable(one: int, other: int) -> bool:
        first, second = blocks[one], blocks[other]
        if not isinstance(first, EventBlock) or not isinstance(second, EventBlock):
            return False
        if not np.array_equal(problem.labels[one].times, problem.labels[other].times):
            return False
        if not np.array_equal(first.basis, second.basis):  # type: ignore[arg-type]
            return False
        starts = first.starts, second.starts
        return not _leads_to(*starts) and not _leads_to(*starts[::-1])

    groups: list[list[int]] = []
    for at in candidates:
        fitting = (g for g in groups if all(are_comparable(at, other) for other in g))
        group = next(fitting, None)
        if group is None:
            groups.append([at])
        else:
            group.append(at)
    return [group for group in groups if len(group) > 1]


def _leads_to(first: np.ndarray, second: np.ndarray) -> bool:
    """Tell whether one type is nearly always followed by the other, as by a press."""
    following = np.r_[second, np.inf][np.searchsorted(second, first)]
    share = np.mean(following < np.r_[first[1:], np.inf])
    by_chance = len(second) / (len(first) + len(second))
    # A rare condition is nearly always followed by the frequent one anyway.
    return bool(by_chance < 0.8 and share > (1 + by_chance) / 2)
