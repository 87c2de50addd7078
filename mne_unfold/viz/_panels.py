"""What stands for a fit in a figure: its coefficients, and its splines' effects."""

from collections.abc import Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from mne import use_log_level

from .._utils import log_warning, message_of
from ..design import DesignSpec, EventPart, Part
from ..formula import SplineFactor, effect_grid, factor_levels
from ..results import (
    Collection,
    Response,
    common_values,
    comparable_keys,
    first_design,
)
from ._data import (
    coefficient_unit,
    effects_of,
    factors_of,
    is_slope,
    response_unit,
    select_keys,
)
from ._grids import near_events, observed

Curves = dict[str, list[Response]]
_WIDE = 4  # coefficients of a term; such terms are the first to be left out


class Panel(NamedTuple):
    """A coefficient, the effect of a spline term, or an event's mean response."""

    name: str
    part: Part
    curves: Curves
    values: Mapping[str, list[Any]]  # a spline's grid; empty for a coefficient
    numbers: list[float] | None = None  # of each curve, if the grid is one number

    @property
    def times(self) -> np.ndarray:
        """The window."""
        return np.asarray(next(iter(self.curves.values()))[0].times)

    @property
    def scale(self) -> str:
        """What the panels that can share a scale have in common."""
        alone = self.name in self.part.keys and is_slope(self.part, self.name)
        return f"slope {self.name}" if alone else response_unit(self.part, "")

    def unit(self, unit: str) -> str:
        """Return its unit, given that of the data."""
        if self.name not in self.part.keys:
            return response_unit(self.part, unit)
        return coefficient_unit(self.part, self.name, unit)


def select_panels(
    collection: Collection, keys: Any, limit: int, n_axes: int | None
) -> list[Panel]:
    """Return the named coefficients; by default all, with splines as their effects.

    ``n_axes`` that suit the coefficients themselves ask for those.
    """
    splines, panels = _spline_terms(first_design(collection)), []
    if keys is None and splines and not _one_each(collection, limit, n_axes):
        panels = _with_effects(collection, splines, limit)
    panels = panels or [
        _coefficient(collection, key) for key in select_keys(collection, keys, limit)
    ]
    if not panels:
        raise ValueError(
            "No coefficient means the same in all fits, because their bases differ. "
            "Use plot_effects."
        )
    return panels


def compared_curves(other: Collection, panel: Panel) -> Curves:
    """Return another fit's counterparts of a panel's curves, if it has them."""
    if panel.name in panel.part.keys:
        return {panel.name: other[panel.name]} if panel.name in other else {}
    if panel.values and panel.name not in first_design(other).terms:
        return {}
    try:
        if not panel.values:
            return effects_of(other, panel.part.name)
        return _deviations(other, panel.part.name, panel.values)
    except ValueError as error:
        log_warning(
            f"The effect of {panel.name} in compare is not shown. " + message_of(error)
        )
        return {}


def effect_rows(
    collection: Collection, event: str, values: Any = None
) -> dict[str, np.ndarray]:
    """Return the weight of each column in the first fit's effects, by their keys."""
    design = first_design(collection)
    part = design.event_part(event)
    grid = effect_grid(part, design.used(part), values, "average")
    return dict(zip(grid.names, grid.rows, strict=True))


def curve_rows(collection: Collection, panel: Panel) -> dict[str, np.ndarray]:
    """Return the weight of each column in the first fit's curves of a panel."""
    if panel.name in panel.part.keys:
        keys = first_design(collection).part(panel.part.name).keys
        return {panel.name: np.eye(len(keys))[keys.index(panel.name)]}
    means = effect_rows(collection, panel.part.name)
    if not panel.values:
        return means
    (mean,) = means.values()
    rows = effect_rows(collection, panel.part.name, panel.values)
    return {key: rows[key] - mean for key in panel.curves}


def _with_effects(
    collection: Collection, splines: Mapping[str, EventPart], limit: int
) -> list[Panel]:
    comparable = comparable_keys(collection)
    names = [
        [term] if term in splines else [key for key in own if key in comparable]
        for term, own in first_design(collection).terms.items()
    ]
    chosen = [name for own in names for name in own]
    if (count := len(chosen)) > limit:
        chosen = [name for own in names if len(own) < _WIDE for name in own][:limit]
        log_warning(f"Showing {len(chosen)} of {count} panels; choose with keys=.")
    panels = []
    for name in chosen:
        if (part := splines.get(name)) is None:
            panels.append(_coefficient(collection, name))
            continue
        try:
            # Without an intercept, the first term holds the mean response as well.
            if name == part.term_key(part.coding.terms[0].name):
                mean = effects_of(collection, part.name)
                panels.append(Panel(f"{part.name}, mean response", part, mean, {}))
            panels.append(_effect(collection, name, part))
        except ValueError as error:  # no common range, or the data leave it open
            log_warning(f"The effect of {name} is not shown. " + message_of(error))
    return panels


def _one_each(collection: Collection, limit: int, n_axes: int | None) -> bool:
    if n_axes is None:
        return False
    with use_log_level("error"):
        return n_axes == len(select_keys(collection, None, limit))


def _spline_terms(design: DesignSpec) -> dict[str, EventPart]:
    return {
        part.term_key(term): part
        for part in design.event_parts
        for term, columns in part.term_columns.items()
        if len(columns)
        and any(
            isinstance(factor, SplineFactor)
            for factor in factors_of(part, part.keys[columns.start])
        )
    }


def _coefficient(collection: Collection, key: str) -> Panel:
    part = next(part for part in first_design(collection).parts if key in part.keys)
    return Panel(key, part, {key: collection[key]}, {})


def _effect(collection: Collection, term: str, part: EventPart) -> Panel:
    factors = factors_of(part, first_design(collection).terms[term][0])
    names = list(dict.fromkeys(name for factor in factors for name in factor.columns))
    levels = factor_levels(part)
    numeric = [name for name in names if name not in levels]
    values = {}
    for name in names:
        own = common_values(collection, part.name, name)
        if name in numeric and len(names) > 1 and len(own) > 3:  # few, to stay legible
            own = [own[1], own[-2]] if len(numeric) > 1 else own[::2]
        values[name] = own
    curves = _deviations(collection, part.name, values)
    if len(names) == len(numeric) == 2:
        points = np.array(list(product(*values.values())))
        near = near_events(observed(collection, part.name, names), points)
        if near.sum() < 2:
            raise ValueError(
                "Most of its plane has no events. Use plot_effect_surface."
            )
        curves = {
            key: curves[key] for key, keep in zip(curves, near, strict=True) if keep
        }
    numbers = values[names[0]] if len(names) == len(numeric) == 1 else None
    return Panel(term, part, curves, values, numbers)


def _deviations(
    collection: Collection, event: str, values: Mapping[str, Any]
) -> Curves:
    """Return the responses on a grid, less the mean response, in any coding."""
    (means,) = effects_of(collection, event).values()
    curves = effects_of(collection, event, values)
    for evokeds in curves.values():
        for evoked, mean in zip(evokeds, means, strict=True):
            evoked.data -= mean.data
    return curves
