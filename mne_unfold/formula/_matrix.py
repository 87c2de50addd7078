"""A formula applied to a table: the design matrix."""

import ast
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from .._utils import require_memory, warn
from ..exceptions import OptionWarning
from ._circles import centre
from ._coding import Coding, ParsedFormula, factor_columns
from ._covariates import handle_missing, log_missing, typed_covariates
from ._factors import as_columns


@dataclass(frozen=True, eq=False)
class DesignMatrix:
    """One row per event and one named column per coefficient."""

    name: str  # what the rows are; every key begins with it
    coding: Coding
    covariates: pd.DataFrame  # complete, and indexed by row of the table
    n_missing: dict[str, int]
    fitted_covariates: pd.DataFrame | None  # if the coding was learned elsewhere

    @property
    def names(self) -> list[str]:
        """The name of each coefficient."""
        return self.coding.names

    @property
    def keys(self) -> list[str]:
        """The key of each coefficient."""
        return [f"{self.name}/{name}" for name in self.names]

    @property
    def term_columns(self) -> dict[str, range]:
        """The coefficients of each term."""
        return self.coding.term_columns

    @property
    def averaged_over(self) -> pd.DataFrame:
        """The covariates that effects average over: the study's, if it is pooled."""
        pool = self.coding.pool
        return self.covariates if pool is None else pool.events

    @cached_property
    def values(self) -> np.ndarray:
        """The matrix itself."""
        shape = len(self.covariates), len(self.names)
        require_memory(
            24.0 * shape[0] * shape[1],
            f"A design matrix of {shape[0]:,} events by {shape[1]:,} columns",
            "Use fewer splines or levels.",
        )
        if not shape[0]:
            return np.zeros(shape)
        data = as_columns(self.covariates)
        fitted = (
            None
            if self.fitted_covariates is None
            else as_columns(self.fitted_covariates)
        )
        return np.hstack(
            [
                self.coding.matrix(item, data, shape[0], fitted)
                for item in self.coding.products()
            ]
        )

    def term_key(self, term: str) -> str:
        """Return the key of a term."""
        return f"{self.name}/{term}"

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "values"}


def make_design_matrix(
    name: str,
    formula: ParsedFormula | Coding,
    table: pd.DataFrame,
    missing: str,
    rng: np.random.Generator,
    like: DesignMatrix | None = None,
) -> DesignMatrix:
    """Code the rows of a table; ``like`` is the matrix that a Coding was fitted to.

    Under ``missing="drop"`` its covariates have fewer rows than the table.
    """
    factors = factor_columns(formula.expressions)
    typed = typed_covariates(table, formula.columns, factors)
    covariates, n_missing = handle_missing(
        typed, missing, factors, partial(centre, formula.expressions, typed), rng
    )
    log_missing(name, n_missing, missing, len(table))
    if isinstance(formula, ParsedFormula):
        _warn_if_pi_hides_a_column(formula, table)
        return DesignMatrix(name, formula.fit(covariates), covariates, n_missing, None)
    assert like is not None
    return DesignMatrix(name, formula, covariates, n_missing, like.covariates)


def _warn_if_pi_hides_a_column(formula: ParsedFormula, table: pd.DataFrame) -> None:
    if "pi" not in table:
        return
    for expression in formula.expressions:
        names = [n for n in ast.walk(expression.tree) if isinstance(n, ast.Name)]
        if any(node.id == "pi" and not expression.columns(node) for node in names):
            warn(
                f"In {expression.code}, pi is 3.14159..., though the table has a "
                "column of that name. Write `pi` for the column, or np.pi for the "
                "number.",
                OptionWarning,
            )
