"""Refusals that several plots share."""

from typing import Any

from ..mixed import MixedFit
from ..results import FitCollection, RegressionFit, TFRCollection, TFRFit

USE_IMAGES = (
    " Draw time-frequency responses with plot_coefficients or plot_effects, or with "
    "their own plot() and plot_topomap()."
)


def require_one_fit(fit: Any) -> None:
    """Refuse anything but the evoked fit of one recording."""
    if isinstance(fit, RegressionFit):
        return
    advice = ""
    if isinstance(fit, FitCollection):
        advice = (
            " Pass one participant's, as group.fits[name], or the fit that the "
            "replicates came from."
        )
    elif isinstance(fit, TFRFit | TFRCollection):
        advice = USE_IMAGES
    elif isinstance(fit, MixedFit):
        advice = " Pass one participant's, from fit_raw."
    raise TypeError(
        f"This plot takes one RegressionFit, got {type(fit).__name__}.{advice}"
    )
