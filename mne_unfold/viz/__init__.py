"""Plots of designs, fits and tests."""

from ._clusters import plot_clusters
from ._coefficients import plot_coefficients, plot_topographies
from ._design import (
    plot_correlations,
    plot_covariates,
    plot_design_matrix,
    plot_event_lags,
    plot_expanded_matrix,
    plot_spline_bases,
)
from ._effects import (
    plot_circular_effect,
    plot_effect_image,
    plot_effect_surface,
    plot_effects,
)
from ._features import plot_features
from ._mixed import plot_fixed_effects, plot_random_sd
from ._noise import plot_noise_gain
from ._quality import plot_quality
from ._statistics import plot_cluster_test, plot_penalty_curve
from ._trials import plot_erp_image

__all__ = [
    "plot_circular_effect",
    "plot_cluster_test",
    "plot_clusters",
    "plot_coefficients",
    "plot_correlations",
    "plot_covariates",
    "plot_design_matrix",
    "plot_effect_image",
    "plot_effect_surface",
    "plot_effects",
    "plot_erp_image",
    "plot_event_lags",
    "plot_expanded_matrix",
    "plot_features",
    "plot_fixed_effects",
    "plot_noise_gain",
    "plot_penalty_curve",
    "plot_quality",
    "plot_random_sd",
    "plot_spline_bases",
    "plot_topographies",
]
