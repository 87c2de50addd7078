"""How many events lie in each cell of a model's factors."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..formula import Categorical, as_columns, factor_columns, typed_covariates
from ._events import EventPart, select_rows
from ._losses import usable_trials
from ._matlab_fields import for_formulas
from ._spec import DesignSpec

Cell = tuple[int, ...]  # the position of a level in each factor


def count_cells(design: DesignSpec, part: EventPart) -> dict[Cell, tuple[int, int]]:
    """Return the recorded and the usable events of each cell that has any."""
    factors = _factors(part)
    kept = _cells(factors, part.covariates)
    recorded = pd.Series([*kept, *_cells(factors, _dropped(design, part))])
    usable = pd.Series(kept)[usable_trials(design, part)].value_counts().to_dict()
    counts = recorded.value_counts().items()
    return {cell: (count, usable.get(cell, 0)) for cell, count in counts}


def name_of_cell(part: EventPart, cell: Cell) -> str:
    """Name a cell as ``effects`` does."""
    pairs = zip(_factors(part), cell, strict=True)
    names = [f"{factor.name}={factor.state['levels'][at]}" for factor, at in pairs]
    return ", ".join(names) or "all"


def _factors(part: EventPart) -> list[Categorical]:
    # A factor may stand in a formula under two codings.
    named = {f.name: f for f in part.coding.factors if isinstance(f, Categorical)}
    return list(named.values())


def _cells(factors: Sequence[Categorical], events: pd.DataFrame) -> list[Cell]:
    if not factors or not len(events):
        return [()] * len(events)
    codes = [factor.codes(as_columns(events)).tolist() for factor in factors]
    return list(zip(*codes, strict=True))


def _dropped(design: DesignSpec, part: EventPart) -> pd.DataFrame:
    """Return the events that lacked a covariate, but whose cell is known."""
    if not len(part.dropped_onsets):
        return part.covariates[:0]
    table = for_formulas(design).table
    rows = np.setdiff1d(select_rows(table, part.types), part.covariates.index)
    factors = _factors(part)
    columns = list(dict.fromkeys(name for item in factors for name in item.columns))
    as_levels = factor_columns(part.coding.expressions)
    events = typed_covariates(table.iloc[rows], columns, as_levels).dropna()
    for factor in factors:
        if len(events):
            events = events[factor.knows(as_columns(events))]
    return events
