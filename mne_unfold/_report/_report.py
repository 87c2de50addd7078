"""The report of a fit or of a study."""

from collections.abc import Mapping, Sequence

import mne
from mne.utils import verbose

from ..mixed import MixedFit
from ..recording import Runs
from ..results import FitCollection, RegressionFit, estimates_of
from ..stats import ClusterResult
from ._fit import fill_fit
from ._group import fill_group
from ._mixed import fill_mixed
from ._page import Page
from ._tests import named_tests


@verbose
def make_report(
    fit: RegressionFit | FitCollection | MixedFit,
    raw: Runs | None = None,
    *,
    tests: Mapping[str, ClusterResult] | Sequence[ClusterResult] | None = None,
    title: str = "mne-unfold report",
    verbose: bool | str | int | None = None,
) -> mne.Report:
    """Describe a fit or a study: data used and lost, results, tests and methods.

    A fit's report has its design and diagnostics too. A study's has the data of each
    participant, names those who are unlike the others, and shows grand averages.

    Parameters
    ----------
    fit : RegressionFit | FitCollection | MixedFit
        A fit, those of a study, or a mixed model.
    raw : mne.io.Raw | list of mne.io.Raw | None
        The recording of a single fit, to add the explained variance and ERP images.
    tests : dict of ClusterResult | list of ClusterResult | None
        Results of :func:`cluster_test` or :func:`group_test`, by heading. Each gets its
        table of clusters at p ≤ 0.05, a figure, and a sentence in the methods.
    title : str
        The heading of the page.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    report : mne.Report
        Add to it, and write it with ``report.save("report.html")``.
    """
    page, named = Page(title), named_tests(tests)
    if isinstance(fit, RegressionFit):
        fill_fit(page, fit, raw, named)
    elif isinstance(fit, FitCollection):
        if any(estimates_of(item).blocks is not None for item in fit.fits.values()):
            raise TypeError(
                "These are replicates, not participants. Pass the fit that they are "
                "of, and their tests as tests=."
            )
        if raw is not None:
            raise TypeError(
                f"Got {type(raw).__name__} as raw, but the report of a collection "
                "takes no recording. Pass any tests as tests=."
            )
        fill_group(page, fit, named)
    elif isinstance(fit, MixedFit):
        if raw is not None:
            raise TypeError(
                f"Got {type(raw).__name__} as raw, but the report of a mixed model "
                "takes no recording. Pass any tests as tests=."
            )
        fill_mixed(page, fit, named)
    else:
        raise TypeError(
            "make_report takes a RegressionFit or a FitCollection, or a MixedFit; got "
            f"{type(fit).__name__}."
        )
    return page.report
