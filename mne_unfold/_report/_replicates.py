"""The report of one fit's replicates."""

from collections.abc import Mapping

from .._utils import collecting_warnings
from ..results import Collection, members_of, outline_events
from ..stats import ClusterResult
from ._fit import add_model
from ._methods import Paragraph, fit_methods
from ._page import Page, coefficient_plots, effect_plots
from ._tests import add_tests, describe_tests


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
    count, events = len(replicates.fits), outline_events(first)
    add_model(page, next(iter(replicates.fits.values())), first)
    page.add(
        "Results",
        "Replicates",
        f"Means over {count} jackknife replicates of one recording, in pointwise 95% "
        "confidence bands. They hold for this recording, not for other participants.",
    )
    plots = [*coefficient_plots(replicates, first), *effect_plots(replicates, events)]
    # Whoever reads the page must learn that a band is too narrow.
    with collecting_warnings() as cautions:
        page.add_plots("Results", plots)
    for number, message in enumerate(dict.fromkeys(n.message for n in cautions), 1):
        page.add("Results", f"Caution {number}", message)
    add_tests(page, tests)
    jackknife = Paragraph(
        f"Uncertainty was estimated from {count} such pseudo-values, one per block of "
        "the recording."
    )
    page.add_methods(fit_methods(first), jackknife, describe_tests(tests))
