"""Noticing effects that a filter, a penalty or a time basis would make up.

Plain least squares returns any responses exactly, however they overlap. Whatever
restricts a fit does not: part of one response is left in the data, and goes to the
terms that covary with it. So a part of the fitted responses, such as the one that all
events share, is fitted again in the same way, and whatever the other terms then get is
made up. That needs X'y of made-up data only, and no pass over the recording.

Some of it is chance, as the conditions of a random order never overlap quite alike.
That differs between participants, like noise. What a group test finds is the rest.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._utils import spanset
from ..engine import Expansion, GramOperator, Problem, dots, join
from ..solvers import Solution
from ._effects import Responses, Source

_NOTABLE = 0.03  # of the response that it comes from
_VISIBLE = 0.005  # of the largest response
# Times what chance gives. There are many pairs of terms, but one common response, and
# its leak can be closed at little cost.
_BEYOND_CHANCE, _COMMON_BEYOND_CHANCE = 4.0, 2.5

# From the sources' responses to what a fit adds to them, both with the sources last,
# and the sum of the squares that it leaves in each one's data.
Distortion = Callable[[Responses], tuple[Responses, np.ndarray]]


class Leak(NamedTuple):
    """A made-up effect."""

    effect: str
    source: Source
    share: float  # of the source's largest size

    @property
    def size(self) -> float:
        """Its size in the unit of the data."""
        return self.share * self.source.peak(self.source.responses)


def largest_leak(
    problem: Problem,
    sources: Sequence[Source],
    distort: Distortion,
    common_margin: float = _COMMON_BEYOND_CHANCE,
) -> Leak | None:
    """Return the largest effect that is made up, if any is notable and no chance."""
    sources = [source for source in sources if source.peak(source.responses) > 0]
    if not sources:
        return None
    expansion = problem.expansion
    changes, left = distort(stacked(sources))
    n_covered = [spanset.size(block.covered()) for block in expansion.blocks]
    refitted = [
        [own + more[..., index] for own, more in zip(s.responses, changes, strict=True)]
        for index, s in enumerate(sources)
    ]
    # The share of each source that a penalty keeps. It keeps as much of chance.
    kept = {
        source.name: min(source.peak(fitted) / source.peak(source.responses), 1)
        for source, fitted in zip(sources, refitted, strict=True)
    }
    of_terms = max((kept[s.name] for s in sources if not s.is_common), default=1)
    leaks = []
    for source, fitted, squares in zip(sources, refitted, left, strict=True):
        # A penalty shrinks the copy and the original, so they are compared as fitted.
        after = source.peak(fitted)
        margin = common_margin if source.is_common else _BEYOND_CHANCE
        touched = [block for effect in source.own for block in effect.weights]
        for effect in source.absent:
            sizes = effect.sizes(fitted)
            n_samples = max(n_covered[block] for block in [*touched, *effect.weights])
            usual = of_terms if len(effect.weights) == 1 else kept[source.name]
            noise = np.sqrt(max(squares, 0) / n_samples) * kept.get(effect.name, usual)
            is_real = np.sqrt(np.mean(sizes**2)) > margin * effect.chance * noise
            if is_real and sizes.max() > _NOTABLE * after > 0:
                leaks.append(Leak(effect.name, source, float(sizes.max() / after)))
    largest = max(source.peak(source.responses) for source in sources)
    leaks = [leak for leak in leaks if leak.size > _VISIBLE * largest]
    return max(leaks, key=lambda leak: leak.size, default=None)


def stacked(sources: Sequence[Source]) -> Responses:
    """Return the responses of all sources, as (columns, lags, sources) per block."""
    by_block = zip(*(source.responses for source in sources), strict=True)
    return [np.stack(own, axis=-1) for own in by_block]


def refitting(
    problem: Problem, solution: Solution, channel: int, gram: GramOperator
) -> Distortion:
    """Return the distortion by the solver and the time bases.

    ``gram`` is G on the lag axis, so that the responses need not lie on the bases.
    """

    def distort(responses: Responses) -> tuple[Responses, np.ndarray]:
        assert solution.respond is not None
        expansion, given = problem.expansion, join(responses)
        products = gram @ given  # X'y of data that hold just these responses
        rhs = expansion.from_lags(gram.expansion.split(products))
        change = join(expansion.to_lags(solution.respond(rhs, channel))) - given
        return gram.expansion.split(change), dots(change, gram @ change)

    return distort


def beyond_bases(
    problem: Problem, responses: Responses, channel: int, gram: GramOperator
) -> Responses:
    """Return one channel's responses with the part that their time bases leave out.

    That part is the residuals' own regression on each block's events, lag by lag.
    """
    free: Expansion = gram.expansion
    fitted = join([own[..., None] for own in responses])
    left = free.split(problem.on_lags.rhs[:, [channel]] - gram @ fitted)
    whole = []
    for block, own, sums in zip(problem.expansion.blocks, responses, left, strict=True):
        if block.basis is not None:
            moments = block.values.T @ block.values * block.weight**2
            outside = np.linalg.lstsq(moments, sums[..., 0])[0]
            outside -= outside @ np.linalg.pinv(block.basis).T @ block.basis.T
            own = own + outside
        whole.append(own)
    return whole
