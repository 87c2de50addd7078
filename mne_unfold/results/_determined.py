"""Which combinations of coefficients the data determine."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._utils import listing, solver_option, spanset, warn
from ..design import DesignSpec, EventPart, Part
from ..engine import decompose
from ..exceptions import DesignWarning
from ..solvers import allows_singular


class UndeterminedError(ValueError):
    """An effect that would be another for an equally good fit."""


def _undetermined(
    design: DesignSpec, info: Mapping[str, Any], part: Part, rows: np.ndarray
) -> np.ndarray:
    """Mark the rows of weights whose sum of coefficients the data leave open."""
    if not allows_singular(info["method"]):
        return np.zeros(len(rows), dtype=bool)
    if isinstance(part, EventPart):
        values = part.values[design.used(part)]
    elif len(part.features) > 1 or "undetermined" in info:
        values = part.signal[spanset.to_samples(design.usable)]
    else:
        return np.zeros(len(rows), dtype=bool)
    norms, singular, directions = decompose(values)
    if "undetermined" in info:  # it knows of overlap too
        free = info["undetermined"][design.parts.index(part)]
    else:
        free = directions[singular <= 1e-10 * singular[0]].T
    scaled = rows / norms
    return np.linalg.norm(scaled @ free, axis=1) > 1e-6 * np.linalg.norm(scaled, axis=1)


def check_determined(
    design: DesignSpec,
    info: Mapping[str, Any],
    part: Part,
    rows: np.ndarray,
    names: Sequence[str],
    refuse: bool,
) -> None:
    """Refuse such rows, or warn of them. A penalty settles them, and only warns."""
    marked = _undetermined(design, info, part, rows)
    if not marked.any():
        return
    message = (
        "The data do not determine "
        f"{listing(dict.fromkeys(np.array(names)[marked]), 5)} of {part.name!r}: it "
        "needs, or averages over, a combination of predictors that no event has, or "
        "responses that cannot be told apart. Its value would be an artifact of "
        + solver_option(info["solver"], "solver=")
        + ". Give every predictor values that occur together, or fit a model that "
        "needs no such solver."
    )
    if refuse and info["method"] == "pinv":
        raise UndeterminedError(message)
    warn(message, DesignWarning)
