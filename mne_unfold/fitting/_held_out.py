"""Least squares on a block of time and on the rest, each without sight of the other."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import mne
import numpy as np

from .._utils import check_count, option, progress, spanset
from ..design import Design, DesignSpec, Model, Options, blaming_masks
from ..engine import (
    Expansion,
    InverseGram,
    NormalEquations,
    Penalty,
    Problem,
    Roughness,
    System,
)
from ..recording import Runs
from ..solvers import as_solver, checked_inverse, naming_terms
from ._fit import prepare
from ._solve import check_request, checking_offsets, screen, with_level

_METHODS = ("auto", "cholesky", "cg")
# A block may lack a level or a feature. This penalty, far below any noise, lets it be
# solved all the same.
_JITTER = 1e-10


@dataclass(frozen=True, eq=False)
class Folds:
    """A regression in orthonormal columns, to be cut into contiguous blocks."""

    design: DesignSpec
    info: mne.Info
    names: list[str]  # of the channels that are fitted
    problem: Problem
    inverse: InverseGram  # of the whole; it leads back to the model's own columns
    method: str
    n_folds: int

    @classmethod
    def of(
        cls, raw: Runs, model: Model | Design, n_folds: int, options: dict[str, Any]
    ) -> "Folds":
        """Check a model as `fit_raw` does, with a level if it has no drift."""
        options, n_folds = dict(options), check_count("n_folds", n_folds, 2)
        picks, deconvolve = options.pop("picks", None), options.pop("deconvolve", True)
        method = options.pop("solver", "auto")
        if not isinstance(method, str) or method not in _METHODS:
            raise ValueError(
                f"This needs least squares, got {method!r}. A penalty copies "
                "effects between terms. Leave "
                + option("solver", text="solver")
                + " out; against noise, use a time basis or reject."
            )
        design, read, info = prepare(
            raw, model, picks, deconvolve, Options.from_keywords(options)
        )
        check_request(design, info, as_solver(method))
        design, names = screen(with_level(design), read, info)
        problem = checking_offsets(design, read, info, names).problem
        with blaming_masks(design), naming_terms(problem):
            inverse = checked_inverse(problem, method)
        problem = replace(problem, expansion=inverse.expansion)
        return cls(design, info, names, problem, inverse, method, n_folds)

    def __iter__(self) -> Iterator[tuple[Problem, Problem]]:
        """Yield the training and the held-out problem of each fold."""
        usable = self.problem.expansion.usable
        for rows in progress(self.problem.split(self.n_folds, None), "Folds"):
            yield (
                self.problem.part(spanset.subtract(usable, rows)),
                self.problem.part(rows),
            )

    def with_own_drifts(self) -> "Folds":
        """Cut the drift at the blocks' edges, so that their X'y add up."""
        expansion = self.problem.expansion
        if expansion.drift is None:
            return self
        model, blocks = expansion.drift.model, self.problem.split(self.n_folds, None)
        pieces = [spanset.clip(model.pieces, *rows[0]) for rows in blocks]
        model = model._replace(pieces=np.concatenate(pieces))
        cut = Expansion(expansion.blocks, expansion.usable, model)
        return replace(self, problem=replace(self.problem, expansion=cut))

    def equations(self, problem: Problem) -> NormalEquations:
        """Return the normal equations of a block."""
        return NormalEquations(problem.expansion, self.method, len(self.names))

    def system(self, equations: NormalEquations, *more: Roughness) -> System:
        """Prepare to solve equations that may be singular."""
        jitter = np.full(equations.expansion.n_unknowns, _JITTER * self.scale)
        return equations.system(Penalty(jitter, more))

    @cached_property
    def scale(self) -> float:
        """The size of the diagonal of X'X."""
        return float(self.problem.diagonal.mean())
