"""Permutation tests in a report: their tables, figures and sentences."""

from collections.abc import Mapping
from typing import Any

from .._utils import collecting_warnings
from ..stats import ClusterResult
from ._methods import Paragraph
from ._page import Page

_ALPHA = 0.05
_MAX_ROWS = 50


def named_tests(tests: Any) -> dict[str, ClusterResult]:
    """Check the ``tests`` of a report, and name those that have no name."""
    if tests is None:
        return {}
    if not isinstance(tests, Mapping):
        listed = tests if isinstance(tests, list | tuple) else [tests]
        tests = {f"Test {number}": item for number, item in enumerate(listed, 1)}
    for name, result in tests.items():
        if not isinstance(result, ClusterResult):
            raise TypeError(
                f"tests takes results of cluster_test or group_test, by name, but "
                f"{name!r} is a {type(result).__name__}."
            )
    return {str(name): result for name, result in tests.items()}


def add_tests(page: Page, tests: Mapping[str, ClusterResult]) -> None:
    """Add the clusters and the figures of each test."""
    for name, result in tests.items():
        # Whoever reads the page must learn that a test could not have succeeded.
        with collecting_warnings() as cautions:
            table = result.clusters(_ALPHA)
            found = f"{len(table)} connected region(s) at p ≤ {_ALPHA}"
            if len(table) > _MAX_ROWS:
                found += f", of which these are the first {_MAX_ROWS}"
            note = (
                f"{_statistic(result)}, {_kind(result)}: {found}; the lowest "
                f"corrected p found is {result.p.min():.3g}. A region shows that there "
                "is an effect, and not where it begins or ends."
            )
            table["channels"] = table["channels"].map(", ".join)
            table.index += 1
            shown = table[:_MAX_ROWS] if len(table) else None
            page.add(
                "Tests",
                f"{name}: clusters",
                " ".join([note, *(notice.message for notice in cautions)]),
                shown,
            )
            page.add_plots(
                "Tests",
                [(f"{name}: waveforms", result.plot_clusters), (name, result.plot)],
            )


def describe_tests(tests: Mapping[str, ClusterResult]) -> Paragraph:
    """Return a sentence of the methods for each test."""
    sentences, citations = [], []
    for name, result in tests.items():
        stat, threshold = result.stat, result.threshold
        axes = [f"{len(stat.ch_names)} channels"]
        if result.p.ndim == 3:
            axes.append(f"{stat.freqs[0]:g} to {stat.freqs[-1]:g} Hz")
        if isinstance(threshold, dict):
            of = "the square root of F" if len(result.degrees_of_freedom) == 2 else "t"
            source = "Smith & Nichols, 2009"
            method = (
                f"threshold-free cluster enhancement ({source}) of {of} "
                f"in steps of {abs(threshold['step']):g}"
            )
        else:
            source = "Maris & Oostenveld, 2007"
            method = f"the mass of clusters beyond {threshold:.3g} ({source})"
        citations.append(source)
        sentences.append(
            f"“{name}” was tested with {_statistic(result)} at each point "
            f"({_kind(result)}), and "
            f"corrected over {', '.join(axes)} and {stat.times[0]:.3g} to "
            f"{stat.times[-1]:.3g} s by {method}, with "
            f"{len(result.null_distribution)} permutations."
        )
    return Paragraph(" ".join(sentences), tuple(citations))


def _kind(result: ClusterResult) -> str:
    if len(result.degrees_of_freedom) == 2:
        return result.description
    sides = {0: "two-tailed", 1: "for positive t only", -1: "for negative t only"}
    return ", ".join(filter(None, [result.description, sides[result.tail]]))


def _statistic(result: ClusterResult) -> str:
    freedom = result.degrees_of_freedom
    name = f"{'F' if len(freedom) == 2 else 't'}({', '.join(map(str, freedom))})"
    return f"{name} for {result.term}" if result.term else name
