"""Windows that are longer inside a fit than those that the user asked for."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from ._events import EventPart
from ._spec import DesignSpec, Part
from ._window import Window


def padded(design: DesignSpec, n_lags: int) -> DesignSpec:
    """Return a design with more lags at both ends of each window that can have them.

    The timeline stays, so at least as many samples must be masked around each break.
    """
    parts = [
        replace(part, window=_wider(part.window, n_lags)) if can_pad(part) else part
        for part in design.parts
    ]
    return replace(design, parts=parts)


def unpadded(wide: DesignSpec, coefs: np.ndarray, design: DesignSpec) -> np.ndarray:
    """Return those coefficients of a padded design that ``design`` has."""
    kept = []
    for own, part, inner in zip(
        wide.split(coefs), wide.parts, design.parts, strict=True
    ):
        extra = inner.window.first_lag - part.window.first_lag
        kept.append(own[:, extra : own.shape[1] - extra].reshape(-1, coefs.shape[1]))
    return np.concatenate(kept)


def can_pad(part: Part) -> bool:
    """Tell whether a window can grow."""
    if not isinstance(part, EventPart):
        # A signal has a basis because it is too smooth to tell single lags apart.
        return part.window.basis is None
    # A stretched window is its event's duration.
    return part.durations is None or part.durations.kind != "stretch"


def _wider(window: Window, n_lags: int) -> Window:
    basis = window.basis
    if basis is not None:  # the user's basis stays what it is, between free lags
        basis = linalg.block_diag(np.eye(n_lags), basis, np.eye(n_lags))
    first, length = window.first_lag - n_lags, window.n_lags + 2 * n_lags
    return Window(first, length, basis, window.basis_name)
