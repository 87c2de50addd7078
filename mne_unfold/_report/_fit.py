"""The report of one fit."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import pandas as pd

from .. import viz
from ..recording import Runs
from ..results import (
    Estimates,
    EventOutline,
    RegressionFit,
    TFRFit,
    describe_fit,
    estimates_of,
    outline_events,
)
from ..stats import ClusterResult
from ._methods import fit_methods
from ._page import DETAILS, MAX_FIGURES, QUALITY, Page, Plot
from ._responses import add_responses
from ._tests import describe_tests

OneFit = RegressionFit | TFRFit


def fill_fit(
    page: Page, fit: OneFit, raw: Runs | None, tests: Mapping[str, ClusterResult]
) -> None:
    """Describe the results, the data, the model and the diagnostics."""
    estimates = estimates_of(fit)
    events = outline_events(estimates)
    note = "The estimates of one recording, without their uncertainty."
    add_responses(page, fit, estimates, note, bool(tests))
    add_model(page, fit, estimates)
    scalars = {
        k: v
        for k, v in estimates.solver_info.items()
        if isinstance(v, str | int | float)
    }
    solver = pd.Series(
        {k: f"{v:.3g}" if isinstance(v, float) else v for k, v in scalars.items()}
    )
    page.add(
        DETAILS,
        "Solver",
        "A condition number above 1e7 means strongly amplified noise.",
        solver.to_frame("value"),
    )
    if len(vif := fit.design.vif()):
        page.add(
            DETAILS,
            "Variance inflation",
            "1 is independent of the other predictors. The functions of one spline "
            "always correlate.",
            vif.nlargest(20).to_frame(),
        )
    if raw is not None and isinstance(fit, RegressionFit):
        page.add(
            DETAILS,
            "Explained variance",
            "R² of the best channels, on the fitted data.",
            fit.score(raw).nlargest(8).to_frame().T,
        )
    page.add_plots(DETAILS, _diagnostic_plots(events, fit))
    if raw is not None and isinstance(fit, RegressionFit):
        page.add_plots(DETAILS, _trial_plots(events, fit, raw))
    page.add_methods(fit_methods(estimates), describe_tests(tests))


def add_model(page: Page, fit: OneFit, estimates: Estimates) -> None:
    """Add the terms, the data used and lost, and the figures of the design."""
    heading, model = describe_fit(estimates)
    page.add(DETAILS, "Terms", heading[0].upper() + heading[1:], model)
    page.add(
        QUALITY,
        "Data used and lost",
        "Times are seconds within each event type's windows. The noise gain is how "
        "many times noisier its worst coefficient is than without overlap.",
        fit.design.summary().T,
    )
    page.add_plots(DETAILS, _design_plots(outline_events(estimates), fit))


def _design_plots(events: Sequence[EventOutline], fit: OneFit) -> Iterator[Plot]:
    if any(event.covariates for event in events):
        yield "Design matrix", partial(viz.plot_design_matrix, fit)
        yield "Covariates", partial(viz.plot_covariates, fit)
    if any(event.has_splines for event in events):
        yield "Spline bases", partial(viz.plot_spline_bases, fit)


def _diagnostic_plots(events: Sequence[EventOutline], fit: OneFit) -> Iterator[Plot]:
    if any(event.neighbour for event in events):
        yield "Lags between events", partial(viz.plot_event_lags, fit)
        yield "Noise added by overlap", partial(viz.plot_noise_gain, fit)
    if any(event.n_coefficients > 2 for event in events):
        yield "Correlations", partial(viz.plot_correlations, fit)
    if isinstance(fit, RegressionFit) and "cv_error" in fit.solver_info:
        yield "Choice of penalty", partial(viz.plot_penalty_curve, fit)


def _trial_plots(
    events: Sequence[EventOutline], fit: RegressionFit, raw: Runs
) -> Iterator[Plot]:
    for event in events[:MAX_FIGURES]:
        if event.n_complete > 1 and event.neighbour:
            neighbour, direction = event.neighbour
            plot = partial(
                viz.plot_erp_image,
                fit,
                raw,
                event.name,
                sort_by=neighbour,
                direction=direction,
            )
            yield f"Trials of {event.name}", plot
