"""The share of the variance that only one term explains.

With b fitted to the training blocks, and M what removes the other terms and the drift
in the held-out block, the share is the sum over folds of (M X b)'y, over y'y. Without
an effect of the term, M y is noise that b has not seen, so the expectation is zero.

With c the held-out block's own fit, t and s the term's parts of b and c, and O the
other columns, (M X b)'y = t'G s - (O'G t)' inv(O'G O) (O'G s). In this form, an inexact
inverse changes the share in proportion, and cannot lend it another term's effect.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import mne
import numpy as np
from mne.utils import verbose
from scipy.linalg import null_space

from .._utils import (
    listing,
    progress,
    spanset,
    thread_pool,
    unknown_name,
    use_threads,
    warn,
)
from ..design import Design, DesignSpec, EventPart, Model
from ..engine import Expansion, GramOperator, Problem, dots, join
from ..exceptions import DesignWarning
from ..formula import INTERCEPT
from ..recording import Runs
from ._held_out import Folds
from ._nesting import tested_directions

Terms = str | Sequence[str] | Mapping[str, str | Sequence[str]] | None
_ROUGHLY = 1e-2
_MOSTLY = 0.7


@verbose
def unique_variance(
    raw: Runs,
    model: Model | Design,
    *,
    n_folds: int = 5,
    terms: Terms = None,
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
    **options: Any,
) -> dict[str, mne.EvokedArray]:
    """Estimate the share of each channel's variance that only one term explains.

    The model is fitted without a block of time. In that block, the term's prediction is
    freed of all that the other terms and the drift can explain, and compared with the
    data. For a term without effect the expectation is zero, so values can be negative,
    and :func:`cluster_test` can test them across participants.

    No coding of a factor or zero of a covariate changes the result. A main effect is
    judged beside the other main effects, and an intercept is the mean response.

    Parameters
    ----------
    raw : mne.io.Raw | list of mne.io.Raw
        The recording or its runs.
    model : dict | Design
        As in :func:`fit_raw`.
    n_folds : int
        The number of contiguous blocks.
    terms : str | list of str | dict | None
        The terms, such as ``"word/frequency"``, or whole events and signals by name. A
        dict names sets of them, each judged as one. None takes every term.
    n_jobs, verbose
        As in :func:`fit_raw`.
    **options
        ``tmin``, ``tmax``, ``drift``, ``picks`` and the other arguments of
        :func:`fit_raw`. The fit is by least squares, and always has a level.

    Returns
    -------
    shares : dict of mne.Evoked
        For each term or set, a share per channel at one time. 0.01 is one per cent of
        the variance that the drift leaves. Plot it with ``scalings=1``.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type", "button": "1"}
    >>> shares = uf.unique_variance(raw, model, drift="auto")
    >>> figure = shares["button/Intercept"].plot_topomap(0, scalings=1, units="share")
    """
    with use_threads(n_jobs):
        folds = Folds.of(raw, model, n_folds, options).with_own_drifts()
        parts, transforms = folds.design.parts, folds.inverse.across_columns
        tested = {
            name: [
                tested_directions(part, own, transform) if own else transform[:, :0]
                for part, own, transform in zip(parts, chosen, transforms, strict=True)
            ]
            for name, chosen in _sets(folds.design, terms).items()
        }
        sums, total = np.zeros((len(tested), len(folds.names))), 0.0
        within = dict.fromkeys(tested, 0.0)
        blocks = [
            folds.problem.part(rows) for rows in folds.problem.split(n_folds, None)
        ]
        whole = sum(held.rhs for held in blocks)
        for held in progress(blocks, "Terms"):
            for name, directions in tested.items():
                within[name] += _share_within(folds, held, directions)
            usable = folds.problem.expansion.usable
            rest = spanset.subtract(usable, held.expansion.usable)
            training = folds.system(folds.equations(folds.problem.part(rest)))
            trained = training.solve(whole - held.rhs, 1e-5)
            del training  # a factorisation, as large as the next one
            equations = folds.equations(held)
            own = folds.system(equations).solve(held.rhs)
            product = partial(_product, folds, held, equations.operator, (trained, own))
            with thread_pool() as run:
                sums += run(product, tested.values())
            total = total + held.squares
    if low := {name: share for name, share in within.items() if share < _MOSTLY}:
        warn(
            f"The unique variance of {listing(low)} is too small: as little as "
            f"{min(low.values()):.0%} of the true one. Within a block of time, it can "
            "hardly be told from other terms, such as a condition that comes in long "
            "blocks, or a rare level. Judge it together with those, as a set in terms.",
            DesignWarning,
        )
    shares = np.full((len(tested), len(folds.info.ch_names), 1), np.nan)
    fitted = np.isin(folds.info.ch_names, folds.names)
    shares[:, fitted, 0] = sums / np.where(total > 0, total, np.inf)
    return {
        name: mne.EvokedArray(share, folds.info, comment=name, verbose=False)
        for name, share in zip(tested, shares, strict=True)
    }


def _sets(design: DesignSpec, terms: Terms) -> dict[str, list[list[str]]]:
    """Return for each set the terms that it takes of each part."""
    known: dict[str, list[tuple[int, str]]] = {}
    for at, part in enumerate(design.parts):
        known |= {part.term_key(term): [(at, term)] for term in part.term_columns}
        known[part.name] = [(at, term) for term in {INTERCEPT, *part.term_columns}]
    if not isinstance(terms, Mapping):
        names = [terms] if isinstance(terms, str) else terms
        terms = {name: name for name in (design.terms if names is None else names)}
    sets = {}
    for name, members in terms.items():
        members = [members] if isinstance(members, str) else list(members)
        for member in members or [""]:
            if member not in known:
                raise ValueError(unknown_name("term, event or signal", member, known))
        chosen = {item for member in members for item in known[member]}
        sets[str(name)] = [
            [term for index, term in chosen if index == at]
            for at in range(len(design.parts))
        ]
    return sets


def _share_within(
    folds: Folds, held: Problem, directions: Sequence[np.ndarray]
) -> float:
    """Return how much of a term's own variation across events lies in one block."""
    found = total = 0.0
    blocks = folds.problem.expansion.blocks, held.expansion.blocks, directions
    for part, whole, block, own in zip(folds.design.parts, *blocks, strict=True):
        if isinstance(part, EventPart) and own.size:
            tested, others = block.values @ own, block.values @ null_space(own.T)
            if others.size:
                tested = tested - others @ np.linalg.lstsq(others, tested, 1e-8)[0]
            found += np.sum(tested**2)
            total += np.sum((whole.values @ own) ** 2)
    return found / total if total else 1 / folds.n_folds


def _product(
    folds: Folds,
    held: Problem,
    gram: GramOperator,
    fits: tuple[np.ndarray, np.ndarray],
    directions: Sequence[np.ndarray],
) -> np.ndarray:
    """Return (M X b)'y of one term in one held-out block, per channel."""
    expansion = held.expansion
    trained, own = (_across(expansion, [d @ d.T for d in directions], b) for b in fits)
    by_own = gram @ own
    product = dots(trained, by_own)
    others = [null_space(d.T) if d.size else np.eye(len(d)) for d in directions]
    if not any(item.size for item in others):
        return product
    reduced = folds.equations(replace(held, expansion=_on(expansion, others)))
    to_others = [item.T for item in others]
    explained = folds.system(reduced).solve(
        _across(expansion, to_others, by_own), _ROUGHLY
    )
    by_trained = _across(expansion, to_others, gram @ trained)
    return product - dots(by_trained, explained)


def _across(
    expansion: Expansion, matrices: Sequence[np.ndarray], coefs: np.ndarray
) -> np.ndarray:
    """Multiply each block's coefficients by a matrix, across its columns."""
    parts = zip(matrices, expansion.split(coefs), strict=True)
    return join(np.tensordot(matrix, part, 1) for matrix, part in parts if matrix.size)


def _on(expansion: Expansion, transforms: Sequence[np.ndarray]) -> Expansion:
    """Return X on new columns; a block that has none is left out."""
    if all(item.size for item in transforms):
        return expansion.recombined(transforms)
    keep = np.concatenate([np.full(len(item), item.size > 0) for item in transforms])
    kept = [item for item in transforms if item.size]
    return expansion.select_columns(keep).recombined(kept)
