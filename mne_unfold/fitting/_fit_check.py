"""The warnings that a fit may have made up an effect, each with its way out."""

from dataclasses import dataclass
from functools import cached_property

import mne
import numpy as np

from .._utils import option, rounded, solver_option, warn
from ..design import DesignSpec
from ..engine import EventBlock, GramOperator, Problem
from ..exceptions import OverlapWarning, PenaltyWarning
from ..recording import Highpass, channel_rows, highpass_of, unit_of
from ..solvers import Solution, Solver
from ._edges import describe_edge, unfinished_edge
from ._effects import Responses, sources_in
from ._leaks import Leak, beyond_bases, largest_leak, refitting
from ._spreading import by_fading, by_kernel, spreading

# Sources beside the common responses. A filter's each cost as much as a channel.
_N_REFITTED, _N_FILTERED = 8, 2
_COARSE_RATE = 20  # Hz, and per Hz of a filter's edge above 1
# What a basis leaves out is orthogonal to it, so chance passes on less than of noise.
_BASIS_BEYOND_CHANCE = 1.0


@dataclass(frozen=True, eq=False)
class FitCheck:
    """A solved problem. It is checked on the channel with the largest responses."""

    design: DesignSpec
    problem: Problem
    solution: Solution
    info: mne.Info
    names: list[str]  # the channel of each column of the solution

    def warn_of_all(self, solver: Solver) -> None:
        """Check all that may bend a fit to the recording itself."""
        if self.solution.respond is None or not np.isfinite(self.solution.coefs).all():
            return
        has_warned = self._warn_of_penalty(solver)
        if self.design.deconvolve:
            has_warned = has_warned or self._warn_of_basis()
            # A filter also bends the edges, which its own advice mends.
            if not self._warn_of_filter(highpass_of(self.info)) and not has_warned:
                self.warn_of_edges()

    def warn_of_edges(self, with_size: bool = True) -> None:
        """Warn of a response that goes on beyond its window."""
        edge = unfinished_edge(self.problem, self.solution)
        if edge is None:
            return
        part = self.design.parts[edge.block]
        size = f"{edge.share:.0%} of its range"
        if with_size:
            size = f"{self._with_unit(edge.step, edge.channel)}, {size}"
        where = f"in {self.names[edge.channel]!r} it is off by {size}"
        message = describe_edge(part.name, self.design.times(part), edge.is_end, where)
        warn(message, OverlapWarning)

    def warn_of_wavelet(self, widths: np.ndarray) -> None:
        """Warn if windows that could not be padded lack a wavelet's spread.

        ``widths`` has the wavelet's standard deviation for each channel, in samples.
        """
        width = widths[self._channel]
        step = max(int(width / 3), 1)
        distort = spreading(*self._fitted, step, by_fading(width, step))
        sources = sources_in(self.problem, self._responses, _N_FILTERED)
        leak = largest_leak(self.problem, sources, distort)
        if leak is not None:
            warn(
                "The wavelet spreads each response beyond its window, and this design "
                "does not allow windows that are long enough to hold it. "
                f"{self._describe(leak, with_size=False)} Use fewer n_cycles, or leave "
                "out the lowest frequencies.",
                OverlapWarning,
            )

    def _warn_of_penalty(self, solver: Solver) -> bool:
        if not self.solution.may_leak:
            return False
        # Whoever smooths across features has declared neighbouring ones to be alike.
        by_feature = not getattr(solver, "features", False)
        sources = sources_in(
            self.problem, self._responses, _N_REFITTED, by_feature=by_feature
        )
        leak = largest_leak(self.problem, sources, refitting(*self._fitted, self._gram))
        if leak is None:
            return False
        advice = "To test it, fit by least squares, " + option("solver", "auto")
        if not leak.source.is_common:
            cause = f"{leak.effect} is correlated with {leak.source.name}, and takes "
            cause += "over what the penalty leaves of it"
        else:
            cause = "part of each response stays in the neighbours that it overlaps"
            if getattr(solver, "shrink_intercepts", False):
                name = type(solver).__name__
                code = f"{name}(center=True, shrink_intercepts=False)"
                advice = "Use " + solver_option(code, "solver=")
        warn(
            f"The penalty of {solver} makes up an effect: {cause}. "
            f"{self._describe(leak)} " + advice + ".",
            PenaltyWarning,
        )
        return True

    def _warn_of_basis(self) -> bool:
        if not self.problem.expansion.has_basis:
            return False
        whole = beyond_bases(self.problem, self._responses, self._channel, self._gram)
        sources = sources_in(self.problem, whole, _N_REFITTED)
        # What a basis leaves out of a term is mostly noise, unless the term is large.
        largest = max((source.peak(source.responses) for source in sources), default=0)
        sources = [s for s in sources if s.peak(s.responses) > largest / 2]
        sources = [source for source in sources if not source.is_white_noise]
        distort = refitting(*self._fitted, self._gram)
        leak = largest_leak(self.problem, sources, distort, _BASIS_BEYOND_CHANCE)
        if leak is None:
            return False
        warn(
            "The time basis cannot follow the responses, and what it leaves out stays "
            f"in the neighbours that they overlap. {self._describe(leak)} Give the "
            "basis more functions, or fit without one.",
            OverlapWarning,
        )
        return True

    def _warn_of_filter(self, highpass: Highpass) -> bool:
        drift, sfreq = self.design.options["drift"], self.design.sfreq
        if highpass.is_undone_by(drift) or highpass.edge >= sfreq / 4:
            return False
        step = max(int(sfreq / _COARSE_RATE / max(highpass.edge, 1)), 1)
        spread = by_kernel(highpass.spread(sfreq), step)
        blocks = self.problem.expansion.blocks
        unfiltered = [
            _from_zero_to_zero(own) if isinstance(block, EventBlock) else own
            for block, own in zip(blocks, self._responses, strict=True)
        ]
        sources = sources_in(self.problem, unfiltered, _N_FILTERED)
        leak = largest_leak(
            self.problem, sources, spreading(*self._fitted, step, spread)
        )
        if leak is None:
            return False
        advice = "Fit with " + option("drift", "auto")
        if not highpass.design:  # then its phase is not known
            advice += "; if the filter was causal, do so on the unfiltered data"
        if not highpass.is_helped_beyond(drift):
            margin = highpass.reach
            advice = (
                "Fit the unfiltered data with " + option("drift", "auto") + ", or "
                f"lengthen the windows by {margin:.2g} s at "
            )
            advice += "their end" if highpass.is_causal else "each end"
        warn(
            f"The high-pass filter at {highpass.edge:g} Hz spreads each response "
            "beyond its window, into its neighbours. "
            f"{self._describe(leak)} " + advice + ".",
            OverlapWarning,
        )
        return True

    @cached_property
    def _channel(self) -> int:
        explained = np.einsum("uc,uc->c", self.solution.coefs, self.problem.rhs)
        good = self.problem.good if self.problem.good.any() else ~self.problem.good
        # Other types have other units, and the same design.
        types = np.array(self.info.get_channel_types(self._rows))
        return int(np.where(good & (types == types[good][0]), explained, -1).argmax())

    @cached_property
    def _rows(self) -> np.ndarray:
        return channel_rows(self.info.ch_names, self.names)

    @cached_property
    def _responses(self) -> Responses:
        own = self.problem.expansion.to_lags(self.solution.coefs[:, [self._channel]])
        return [part[..., 0] for part in own]

    @cached_property
    def _gram(self) -> GramOperator:
        has_basis = self.problem.expansion.has_basis
        return GramOperator(
            (self.problem.on_lags if has_basis else self.problem).expansion
        )

    @property
    def _fitted(self) -> tuple[Problem, Solution, int]:
        return self.problem, self.solution, self._channel

    def _describe(self, leak: Leak, with_size: bool = True) -> str:
        size = f"about {leak.share:.0%} of {leak.source.name}"
        blocks = self.problem.expansion.blocks
        involved = [at for effect in leak.source.own for at in effect.weights]
        # The others' responses are per unit or per second.
        if with_size and all(isinstance(blocks[at], EventBlock) for at in involved):
            shown = self._with_unit(leak.size, self._channel)
            size += f" ({shown} in {self.names[self._channel]!r})"
        return (
            f"Even if it has no effect, {leak.effect} gets {size}, and a group test "
            "would find that."
        )

    def _with_unit(self, value: float, channel: int) -> str:
        scale, unit = unit_of(self.info.get_channel_types([self._rows[channel]])[0])
        return f"{rounded(value * scale)} {unit}"


def _from_zero_to_zero(responses: np.ndarray) -> np.ndarray:
    """Undo a filter roughly: each response began and ended at 0 before it."""
    width = max(responses.shape[1] // 20, 1)
    first, last = responses[:, :width].mean(axis=1), responses[:, -width:].mean(axis=1)
    return responses - np.linspace(first, last, responses.shape[1], axis=1)
