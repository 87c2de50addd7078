"""Why a problem cannot be solved, or only badly, in the user's terms."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from .._utils import listing, option, solver_option, warn
from ..engine import (
    BoxcarBlock,
    InverseGram,
    NotConvergedError,
    NotEstimableError,
    Problem,
    SignalBlock,
    StretchBlock,
    noise_gain,
    noisy_blocks,
)
from ..exceptions import DesignWarning

_BADLY_CONDITIONED = 1e7
_USUAL_GAIN, _FAR_NOISIER = 2.0, 2.0
_WAYS_OUT = (
    "To see waveforms all the same, "
    + solver_option("Ridge(center=True)", "solver=")
    + " or "
    + option("solver", "pinv")
    + " share out what the data leave open. That can make conditions differ, so do "
    "not test those terms."
)


@contextmanager
def naming_terms(problem: Problem) -> Iterator[None]:
    """Turn a `NotEstimableError` into a message that names the coefficients."""
    try:
        yield
    except NotEstimableError as error:
        reason = _reason(problem, error.cause, error.involved, error.lags)
        raise ValueError("The design cannot be estimated: " + reason) from None


def _warn_of_condition(problem: Problem, inverse: InverseGram) -> None:
    warn(
        f"The design is badly conditioned (condition number {inverse.condition:.0e}), "
        "so noise is strongly amplified in "
        f"{listing(_keys(problem, inverse.weakest), 8)}. Look for nearly duplicate "
        "predictors (design.vif()), a covariate far from zero (center it), or events "
        "at a nearly fixed lag (design.noise_gain()). A penalty lowers the noise, but "
        "copies effects between such terms.",
        DesignWarning,
    )


def _reason(
    problem: Problem, cause: str, involved: np.ndarray, lags: np.ndarray | None
) -> str:
    keys = _keys(problem, involved)
    blocks = [
        at for at, item in enumerate(problem.labels) if set(item.keys) & set(keys)
    ]
    are_signals = all(
        isinstance(problem.expansion.blocks[at], SignalBlock) for at in blocks
    )
    if cause == "columns" and are_signals:
        return (
            f"{listing(keys)} are collinear across the usable samples: a feature is "
            "zero there, or duplicates or combines others. Remove one. " + _WAYS_OUT
        )
    if cause == "columns":
        return (
            f"{listing(keys)} are collinear across the usable events: a predictor is "
            "constant, duplicates or combines others, or a level or part of a spline "
            "has no usable event. Remove a predictor, merge levels, or use fewer "
            "splines or " + solver_option("Smooth()", "solver=") + ". " + _WAYS_OUT
        )
    if cause == "lags":
        where = "some lags"
        if lags is not None:
            times = problem.labels[blocks[0]].times[lags]
            where = f"{len(times)} lag(s) between {times[0]:.4g} and {times[-1]:.4g} s"
        return (
            f"no usable sample reaches {where} of {listing(keys)}: they are masked or "
            "past an edge in every event, or the predictor is zero there. Shorten the "
            "window, mask less, or remove the term. "
            + option("solver", "pinv")
            + " sets them to zero."
        )
    if far := _far_from_zero(problem, involved):
        return (
            f"{listing(far)} varies by under a ten-thousandth of its mean, which this "
            "solver cannot tell from a constant. Write center(...) around it."
        )
    if are_signals:
        why = (
            "A signal that is constant, periodic, low-pass filtered or a copy of "
            "another leaves its lags undetermined: use a time basis or a lower "
            "sampling rate."
        )
    else:
        why = (
            "This happens when two event types always come at a fixed lag, when events "
            "are strictly periodic, or when there are too few of them: model only one "
            "of the types, or shorten the windows so that they do not overlap."
        )
    lasting = BoxcarBlock | StretchBlock
    if any(isinstance(problem.expansion.blocks[at], lasting) for at in blocks):
        why += (
            " A boxcar is also confused with fixed responses to both its onset and its "
            "end, and a stretch needs durations that vary and that reach its tmax."
        )
    if problem.expansion.drift is not None:
        why += (
            " The drift can also take a response's place: that of a constant signal, "
            "of windows that fill all time evenly, or if its knots are too close."
        )
    return f"the responses of {listing(keys)} cannot be told apart. {why} " + _WAYS_OUT


def _far_from_zero(problem: Problem, involved: np.ndarray) -> list[str]:
    blocks = problem.expansion.blocks
    spread = np.concatenate([block.values.std(axis=0) for block in blocks])
    mean = np.concatenate([np.abs(block.values.mean(axis=0)) for block in blocks])
    return _keys(problem, involved & (spread > 1e-13 * mean) & (spread < 1e-4 * mean))


def _keys(problem: Problem, marked: np.ndarray) -> list[str]:
    return [key for key, chosen in zip(problem.keys, marked, strict=True) if chosen]


def checked_inverse(problem: Problem, method: str = "auto") -> InverseGram:
    """Return the inverse for a problem, with a warning if it amplifies noise."""
    inverse = InverseGram(problem.expansion, method, problem.samples.n_channels)
    if inverse.condition > _BADLY_CONDITIONED:
        _warn_of_condition(problem, inverse)
    else:
        _warn_if_noisy(problem, inverse)
    return inverse


def inverse_if_any(problem: Problem, n_channels: int = 1) -> InverseGram | None:
    """Return the inverse of G, for a solver that does not depend on there being one."""
    with suppress(NotEstimableError, NotConvergedError, MemoryError):
        return InverseGram(problem.expansion, "auto", n_channels)
    return None


def is_well_determined(inverse: InverseGram) -> bool:
    """Tell whether a least-squares fit would give no warning of its noise."""
    return inverse.condition <= _BADLY_CONDITIONED and not noisy_blocks(inverse)


def is_far_noisier(inverse: InverseGram, other: Problem) -> bool:
    """Tell whether overlap costs much more precision than in another problem."""
    gain = noise_gain(inverse, _USUAL_GAIN, with_level=False).max()
    if gain <= _USUAL_GAIN:
        return False
    theirs = inverse_if_any(other)
    if theirs is None:
        return False
    return bool(gain > _FAR_NOISIER * noise_gain(theirs, with_level=False).max())


def check_overlap(problem: Problem) -> InverseGram | None:
    """Warn of noisy responses, for a solver that neither inverts G nor tames them."""
    if (inverse := inverse_if_any(problem)) is not None:
        _warn_if_noisy(problem, inverse)
    return inverse


def _warn_if_noisy(problem: Problem, inverse: InverseGram) -> None:
    expansion = problem.expansion
    worst = {
        problem.labels[at].name: gain for at, gain in noisy_blocks(inverse).items()
    }
    if worst:
        has_knots = expansion.drift is not None and expansion.drift.order > 1
        drift = (
            "; a lower high-pass filter and wider knots help too" if has_knots else ""
        )
        warn(
            f"The responses to {listing(worst)} are poorly determined: up to "
            f"{max(worst.values()):.0f} times as noisy as without overlap, mostly in "
            "slow waves that can pass for components. Events at a nearly fixed lag or "
            "rate do that, as does a duration that is the gap to the next event; see "
            "design.noise_gain() and viz.plot_event_lags. Model only one of such a "
            f"pair, or shorten the windows as far as the responses allow{drift}. A "
            "penalty lowers the noise, but leaves some overlap in the responses.",
            DesignWarning,
        )
