"""The report of a fit or of a study."""

from collections.abc import Mapping, Sequence

import mne
import pandas as pd
from mne.utils import verbose

from ..mixed import MixedFit
from ..recording import Runs
from ..results import (
    Collection,
    FitCollection,
    RegressionFit,
    TFRCollection,
    TFRFit,
    members_of,
)
from ..stats import ClusterResult
from ._cautions import add_warnings, point_to_warnings
from ._fit import fill_fit
from ._group import fill_group
from ._measures import add_measures
from ._mixed import fill_mixed
from ._page import Page
from ._replicates import fill_replicates
from ._tests import add_tests, named_tests


@verbose
def make_report(
    fit: RegressionFit | TFRFit | MixedFit | FitCollection | TFRCollection,
    raw: Runs | None = None,
    *,
    tests: Mapping[str, ClusterResult] | Sequence[ClusterResult] | None = None,
    measures: Mapping[str, pd.DataFrame] | None = None,
    title: str = "mne-unfold report",
    verbose: bool | str | int | None = None,
) -> mne.Report:
    """Describe a fit or a study: the findings, the data, the methods and the details.

    The findings are each test in a sentence, with its figure, or else the responses.
    The part on data quality says who was left out and why, and has the warnings. The
    methods are written to be adapted for a paper. All else is folded.

    Parameters
    ----------
    fit : RegressionFit | TFRFit | MixedFit | FitCollection | TFRCollection
        A fit of any kind, those of a study, or the replicates of one.
    raw : mne.io.Raw | list of mne.io.Raw | None
        The recording of a RegressionFit, to add the explained variance and ERP images.
    tests : dict of ClusterResult | list of ClusterResult | None
        Results of :func:`cluster_test` or :func:`group_test`, by heading. They are
        reported at p ≤ 0.05.
    measures : dict of pandas.DataFrame | None
        Tables of :func:`measure_average`, by heading, to stand among the findings.
    title : str
        The heading of the page.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    report : mne.Report
        Add to it, and write it with ``report.save("report.html")``.

    Examples
    --------
    >>> import mne_unfold as uf
    >>> raw, _ = uf.simulation.simulate_face_house(100, rng=0)
    >>> model = {"stimulus": "1 + stim_type", "button": "1"}
    >>> fit = uf.fit_raw(raw, model, drift="auto", picks=["Oz", "Cz"])
    >>> _ = uf.make_report(fit).save("report.html", open_browser=False)
    """
    if not isinstance(fit, RegressionFit | TFRFit | MixedFit | Collection):
        raise TypeError(
            "make_report takes a RegressionFit or a FitCollection, a TFRFit or a "
            f"TFRCollection, or a MixedFit; got {type(fit).__name__}."
        )
    if raw is not None and not isinstance(fit, RegressionFit):
        raise TypeError(
            f"Got {type(raw).__name__} as raw, but the report of a "
            f"{type(fit).__name__} takes no recording. Pass any tests as tests=."
        )
    page, named = Page(title), named_tests(tests)
    point_to_warnings(page, fit.warnings)
    add_tests(page, named)
    add_measures(page, measures)
    if isinstance(fit, RegressionFit | TFRFit):
        fill_fit(page, fit, raw, named)
    elif isinstance(fit, MixedFit):
        fill_mixed(page, fit, named)
    elif any(item.blocks is not None for item in members_of(fit).values()):
        fill_replicates(page, fit, named)
    else:
        fill_group(page, fit, named)
    add_warnings(page, fit.warnings)
    return page.to_report()
