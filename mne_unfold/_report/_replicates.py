"""The report of one fit's replicates."""

from collections.abc import Mapping

from .._utils import collecting_warnings
from ..results import Collection, members_of
from ..stats import ClusterResult
from ._fit import add_model
from ._methods import Paragraph, fit_methods
from ._page import FINDINGS, Page
from ._responses import add_responses
from ._tests import describe_tests


def fill_replicates(
    page: Page, replicates: Collection, tests: Mapping[str, ClusterResult]
) -> None:
    """Describe the model, the responses in their bands, and the tests."""
    first, *others = members_of(replicates).values()
    if any(item.blocks is not first.blocks for item in others):
        raise ValueError(
            "This collection mixes replicates with other fits. Pass the replicates of "
            "one fit, or the fits of participants."
        )
    count = len(replicates.fits)
    note = (
        f"Means over {count} jackknife replicates of one recording, in pointwise 95% "
        "confidence bands. They hold for this recording, not for other participants."
    )
    # Whoever reads the page must learn that a band is too narrow.
    with collecting_warnings() as cautions:
        add_responses(page, replicates, first, note, bool(tests))
    page.add_cautions(FINDINGS, (notice.message for notice in cautions))
    add_model(page, next(iter(replicates.fits.values())), first)
    jackknife = Paragraph(
        f"Uncertainty was estimated from {count} such pseudo-values, one per block of "
        "the recording."
    )
    page.add_methods(fit_methods(first), jackknife, describe_tests(tests))
