"""The passes over a study that come before its fits, if these are pooled.

The first collects everybody's covariates, and the second their held-out errors. Each is
skipped if the model does not need it, and sends back only a small summary.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import mne
import pandas as pd

from .._utils import collecting_warnings, listing, option, solver_option
from ..design import (
    Event,
    Options,
    Signal,
    design_for,
    design_for_epochs,
    naming,
    with_formula,
)
from ..formula import (
    ParsedFormula,
    PooledFormula,
    UncodedFormula,
    pool_coding,
    uncovered_spline,
)
from ..results import describe_table, rebuild_table
from ..solvers import Smooth, Solver, as_solver, on_common_grid, pool_penalty
from ._epochs import model_for_epochs
from ._fingerprint import fingerprint
from ._passes import Passes, Summaries
from ._worker import Recipe, fit_data

Entries = Mapping[str, Event | Signal]


def pooled_recipe(recipe: Recipe, passes: Passes) -> Recipe | None:
    """Return the recipe with the study's values; None if somebody was left out."""
    formulas = {
        name: ParsedFormula(entry.formula, entry.functions or {})
        for name, entry in recipe.model.items()
        if isinstance(entry, Event)
    }
    formulas = {name: item for name, item in formulas.items() if item.columns}
    if formulas:
        found = passes.summarise(
            replace(recipe, summarise=covariates), "Pooling events"
        )
        with_codings = _with_codings(recipe, formulas, found, passes)
        if with_codings is None:
            return None
        recipe = with_codings
    solver = as_solver(recipe.options["solver"])
    searching = on_common_grid(solver)
    if searching is None:
        return recipe
    options = {**recipe.options, "solver": searching}
    trial = replace(recipe, options=options, summarise=held_out_errors)
    n_pooled = len(passes.jobs)
    accounts = passes.summarise(trial, "Pooling penalties")
    if formulas and len(accounts) < n_pooled:
        return None
    with collecting_warnings() as passes.of_study:
        solvers = pool_penalty(solver, accounts)
    return replace(recipe, solvers=solvers, fingerprint=_marked(recipe, solvers))


def covariates(raw: Any, model: Entries, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the complete covariates of each event type.

    Gaps are filled from the participant's own values. The study's mean would be too
    high for one group and too low for the other, and so make them differ.
    """
    uncoded = dict(model)
    for name, entry in model.items():
        if isinstance(entry, Event):
            formula = UncodedFormula(entry.formula, entry.functions or {})
            uncoded[name] = with_formula(entry, formula)
    if isinstance(raw, mne.BaseEpochs):
        filling = options["missing"], options["random_state"]
        design = design_for_epochs(raw, model_for_epochs(uncoded, raw), *filling)
    else:
        given = {f.name: options[f.name] for f in fields(Options) if f.name in options}
        # Masked events count for knots and centres, so the samples need not be read.
        unmasked = replace(Options(**given), reject=None, flat=None)
        design, _ = design_for(raw, uncoded, unmasked)
    return {part.name: describe_table(part.covariates) for part in design.event_parts}


def held_out_errors(
    raw: Any, model: Entries, options: Mapping[str, Any]
) -> dict[str, Any]:
    """Return what cross-validation finds in one participant."""
    fit = fit_data(raw, model, options)
    info, account = fit.info, fit.solver_info
    kept = "alpha", "alphas", "cv_error", "cv_standard_error"
    found = {key: account[key] for key in kept if key in account}
    return {**found, "channels": list(info.ch_names), "bads": list(info["bads"])}


def _with_codings(
    recipe: Recipe,
    formulas: Mapping[str, ParsedFormula],
    found: Summaries,
    passes: Passes,
) -> Recipe | None:
    model, learned = dict(recipe.model), []
    for event, formula in formulas.items():
        tables = {name: rebuild_table(found[name][event]) for name in sorted(found)}
        odd = _of_other_types(event, tables)
        if not odd:
            with naming(event):
                coding = pool_coding(formula, list(tables.values()))
            # Its penalty continues a spline in a straight line, of which a fit warns.
            if not isinstance(recipe.options["solver"], Smooth):
                gaps = {n: uncovered_spline(coding, own) for n, own in tables.items()}
                odd = _uncovered(event, gaps)
        for name, reason in odd.items():
            passes.fail(name, reason)
        if odd:
            return None
        entry = model[event]
        assert isinstance(entry, Event)
        model[event] = with_formula(entry, PooledFormula(coding, formula.functions))
        learned.append([coding.to_json(), coding.pool])
    return replace(recipe, model=model, fingerprint=_marked(recipe, learned))


def _of_other_types(event: str, tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    """Find those who have text in a column where most have numbers, or the like."""
    words = {"f": "numbers", "b": "truth values"}
    odd = {}
    for column in next(iter(tables.values())):
        kinds = {n: words.get(t[column].dtype.kind, "text") for n, t in tables.items()}
        usual = Counter(kinds.values()).most_common(1)[0][0]
        for name, kind in kinds.items():
            if kind != usual:
                odd[name] = (
                    f"{column!r} of their {event!r} events holds {kind}, where others "
                    f"have {usual}, so it cannot be pooled. Code it alike in all."
                )
    return odd


def _uncovered(event: str, gaps: Mapping[str, str | None]) -> dict[str, str]:
    advice = (
        "Use fewer splines (4 have no inner knot), or "
        + solver_option("Smooth()", "solver=")
        + ", or fit without "
        + option("pool", True)
        + " and compare effects() within common_range()."
    )
    odd: dict[str, str] = {
        name: f"In {event!r}, {gap}. " + advice
        for name, gap in gaps.items()
        if gap is not None
    }
    # Leaving out so many would choose the participants by their covariate.
    if len(odd) > max(1, len(gaps) / 4):
        first = next(iter(odd))
        raise ValueError(
            f"The pooled splines cannot be estimated for {listing(odd, 5)}. {first}: "
            + odd[first]
        )
    return odd


def _marked(recipe: Recipe, pooled: list[Any] | Mapping[str, Solver]) -> str:
    """Return the fingerprint with pooled values, so that no stale fit is reused."""
    if recipe.out_dir is None:
        return recipe.fingerprint
    if isinstance(pooled, Mapping):
        pooled = [[name, pooled[name]] for name in sorted(pooled)]
    return fingerprint([recipe.fingerprint, pooled])
