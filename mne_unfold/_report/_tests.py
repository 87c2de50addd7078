"""Permutation tests in a report: their tables, figures and sentences."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._utils import collecting_warnings
from ..stats import ClusterResult
from ._methods import Paragraph
from ._page import DETAILS, FINDINGS, Page

_ALPHA = 0.05
_MAX_ROWS = 50
_MOST_NAMED = 4  # channels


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
    """Add each test's sentence and figure, and among the details its clusters."""
    for name, result in tests.items():
        # Whoever reads the page must learn that a test could not have succeeded.
        with collecting_warnings() as cautions:
            table = result.clusters(_ALPHA)
            page.add(FINDINGS, name, _finding(name, result, table))
            page.add_cautions(FINDINGS, [*result.notes, *(c.message for c in cautions)])
            page.add_plots(FINDINGS, [("", result.plot_clusters)])
            page.add_plots(DETAILS, [(f"{name}: all points", result.plot)])
        if len(table):
            note = f"{len(table)} connected region(s) at p ≤ {_ALPHA}."
            if len(table) > _MAX_ROWS:
                note += f" These are the first {_MAX_ROWS}."
            table["channels"] = table["channels"].map(", ".join)
            table.index += 1
            page.add(DETAILS, f"{name}: clusters", note, table[:_MAX_ROWS])
    if any(r.threshold != "max" and r.p.min() <= _ALPHA for r in tests.values()):
        note = (
            "A cluster shows that there is an effect, and not where it begins or ends."
        )
        page.add(FINDINGS, "", note)


def _finding(name: str, result: ClusterResult, clusters: pd.DataFrame) -> str:
    """Return one sentence for the results section of a paper."""
    statistic, lowest = _statistic(result), f"{result.p.min():.2g}"
    if not len(clusters):
        values = result.stat.data.ravel()
        size = result.tail * values if result.tail else np.abs(values)
        return (
            f"There was no significant effect of “{name}” ({_kind(result)}; most "
            f"extreme {statistic} = {values[size.argmax()]:.2f}, lowest corrected p = "
            f"{lowest})."
        )
    first = clusters.iloc[0]
    peak = f"{first['peak_channel']} at {1000 * first['peak_time']:.0f} ms"
    extent = _extent(1000 * first["tmin"], 1000 * first["tmax"], ".0f", "ms")
    if "peak_freq" in first:
        peak += f" and {first['peak_freq']:.3g} Hz"
        extent += " and " + _extent(first["fmin"], first["fmax"], ".3g", "Hz")
    channels = ", ".join(first["channels"])
    if len(first["channels"]) > _MOST_NAMED:
        channels = f"{len(first['channels'])} channels"
    cluster = (
        "a cluster" if len(clusters) == 1 else f"the first of {len(clusters)} clusters"
    )
    return (
        f"There was a significant effect of “{name}” ({_kind(result)}; corrected p = "
        f"{lowest}), with {cluster} {extent} over {channels}, which peaked at "
        f"{peak}, {statistic} = {first['peak_stat']:.2f}."
    )


def _extent(low: float, high: float, style: str, unit: str) -> str:
    if low == high:
        return f"at {low:{style}} {unit}"
    return f"from {low:{style}} to {high:{style}} {unit}"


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
            citations.append(source)
        elif isinstance(threshold, str):
            method = "the largest statistic over all points"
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
    return f"{'F' if len(freedom) == 2 else 't'}({', '.join(map(str, freedom))})"
