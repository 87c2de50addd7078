"""The report of a mixed model."""

from collections.abc import Mapping
from functools import partial

import mne
import pandas as pd

from .. import viz
from .._utils import collecting_warnings, listing
from .._version import __version__
from ..mixed import MixedFit, mixed_estimates_of
from ..results import describe_baselines, describe_signals, study_of_trials
from ..stats import ClusterResult
from ._cautions import add_left_out, describe_left_out
from ._methods import Paragraph
from ._page import DETAILS, FINDINGS, MAX_FIGURES, QUALITY, Page
from ._tests import describe_tests

_PERMUTATIONS = Paragraph(
    "Permutations of the mixed model flip the signs of each level's contribution to "
    "the estimate, independently for crossed grouping factors."
)


def fill_mixed(page: Page, fit: MixedFit, tests: Mapping[str, ClusterResult]) -> None:
    """Add the model, its fixed and random effects, the tests and the methods."""
    estimates, singular = mixed_estimates_of(fit), fit.singular
    counts = {
        name: pd.Series(codes).value_counts().agg(["size", "min", "median", "max"])
        for name, codes in estimates.groups.items()
    }
    columns = ["levels", "fewest trials", "median", "most trials"]
    note = (
        f"{fit.formula}, on {len(estimates.matrix.covariates)} trials. Of "
        f"{singular.size} points, {singular.sum()} are singular and "
        f"{(~fit.converged).sum()} did not converge."
    )
    pairs = zip(fit, estimates.without_slope, strict=True)
    if lacking := [key for key, lacks in pairs if lacks]:
        note += (
            f" {estimates.participants!r} has no random slope of {listing(lacking)}, "
            "so those standard errors may be too small."
        )
    if fit.baseline:
        note += (
            " The fixed effects are baseline-corrected, and so have no bands. The "
            "random effects are those of the trials as they were fitted."
        )
    page.add(QUALITY, "Trials", note, pd.DataFrame(counts).T.set_axis(columns, axis=1))
    study = study_of_trials(fit.info)
    if study is not None:
        add_left_out(page, study.left_out)
    # The channel at which each test peaks, or else the plots' own choice.
    peaks = [
        r.stat.ch_names[abs(r.stat.data).max(axis=1).argmax()] for r in tests.values()
    ]
    picks = [name for name in dict.fromkeys(peaks) if name in fit.info.ch_names]
    for pick in picks[:MAX_FIGURES] or [None]:
        where = f" at {pick}" if pick else ""
        fixed = partial(viz.plot_fixed_effects, fit, pick)
        # A baseline moves only the fixed effects.
        random = partial(viz.plot_random_sd, fit.with_baseline(None), pick)
        page.add_plots(
            DETAILS if tests else FINDINGS, [(f"Fixed effects{where}", fixed)]
        )
        with collecting_warnings() as cautions:
            page.add_plots(DETAILS, [(f"Random effects{where}", random)])
        page.add_cautions(QUALITY, (notice.message for notice in cautions))
    data = describe_signals([estimates.fixed])
    if study is not None:
        data += [describe_left_out(study.left_out, study.failed), study.methods]
    paragraphs = [Paragraph(" ".join(data)), _model_methods(fit), describe_tests(tests)]
    if tests:
        paragraphs.append(_PERMUTATIONS)
    page.add_methods(*paragraphs)


def _model_methods(fit: MixedFit) -> Paragraph:
    estimates = mixed_estimates_of(fit)
    levels = ", ".join(f"{n} levels of {name}" for name, n in fit.n_levels.items())
    criterion = "maximum likelihood"
    if estimates.reml:
        criterion = "restricted maximum likelihood"
    text = (
        f"The linear mixed model {fit.formula} was fitted at each channel and time "
        f"by {criterion}, on {len(estimates.matrix.covariates)} trials with "
        f"{levels}, using mne-unfold {__version__} and "
        f"MNE-Python {mne.__version__} (Gramfort et al., 2013)."
    )
    citations = ["Gramfort et al., 2013"]
    if fit.baseline:
        interval = describe_baselines(estimates.fixed.design, fit.baseline)
        text += (
            " The fixed effects were then baseline-corrected by subtracting their mean "
            f"from {interval}."
        )
    else:
        text += (
            " Pointwise bands use approximate degrees of freedom (Satterthwaite, 1946)."
        )
        citations.append("Satterthwaite, 1946")
    if estimates.deconvolved:
        text = (
            "Each participant's trials were corrected for overlap by deconvolution "
            f"(Ehinger & Dimigen, 2019). {text}"
        )
        citations.append("Ehinger & Dimigen, 2019")
    return Paragraph(text, tuple(citations))
