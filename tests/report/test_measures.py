"""The tables of sizes and latencies in a report."""

import pandas as pd
import pytest

from mne_unfold._report._measures import add_measures
from mne_unfold._report._page import Page


def html_of(value, low, high, **attrs):
    table = pd.DataFrame([{"condition": "a", "value": value, "low": low, "high": high}])
    table.attrs = attrs
    page = Page("Study")
    add_measures(page, {"Measure": table})
    return "".join(page.to_report().html)


@pytest.mark.parametrize(
    ("ci", "level"), [(0.95, "95%"), (0.975, "97.5%"), (0.999, "99.9%")]
)
def test_the_level_of_an_interval_is_not_rounded(ci, level):
    assert f">{level} interval<" in html_of(1.0, 0.5, 1.5, ci=ci)


def test_a_late_latency_keeps_its_milliseconds():
    html = html_of(1.172, 0.9843, 1.304, kind="peak_latency")
    assert ">1172<" in html
    assert ">984 to 1304<" in html
