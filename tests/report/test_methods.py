"""The methods of a report say what was done, and list the sources that they cite."""

import re
from html import unescape

import numpy as np
import pytest

import mne_unfold as uf
from mne_unfold._report._methods import Paragraph, fit_methods
from mne_unfold._report._page import Page
from mne_unfold._report._tests import describe_tests
from mne_unfold.results import estimates_of, methods_paragraph
from mne_unfold.simulation import simulate_words
from tests.helpers import make_events, make_raw


def cited_and_listed(html):
    """Return the first authors and years in the text, and in the references."""
    text, references = unescape(html).split("<ul>")
    return (
        set(re.findall(r"\((\w+)[^()]*, (\d{4})\)", text)),
        set(re.findall(r"<li>(\w+), [^(]*\((\d{4})\)", references)),
    )


def methods_of(report):
    titles, _, pages = report.get_contents()
    return pages[titles.index("Methods")]


def as_methods(*paragraphs):
    page = Page("title")
    page.add_methods(*paragraphs)
    return methods_of(page.to_report())


def test_a_name_that_looks_like_a_citation_is_none():
    html = as_methods(Paragraph("The response to “Smith & Nichols, 2009”."))
    assert "<li>" not in html


def test_a_fit_lists_what_it_cites():
    events = make_events()
    events["rt"] = np.random.default_rng(0).uniform(0.1, 0.3, len(events))
    raw, always = make_raw(events), {("Ehinger", "2019"), ("Gramfort", "2013")}
    for event, more in ("1", set()), (uf.Event(stretch="rt"), {("Hassall", "2022")}):
        fit = uf.fit_raw(raw, {"a": event}, tmax=0.2, verbose="error")
        html = as_methods(fit_methods(estimates_of(fit)))
        assert cited_and_listed(html) == (always | more, always | more)


@pytest.mark.parametrize(
    ("n_conditions", "threshold", "source", "words"),
    [
        (2, "tfce", ("Smith", "2009"), "of t in steps of 0.2"),
        (3, "tfce", ("Smith", "2009"), "of the square root of F in steps of 0.2"),
        (3, 4.0, ("Maris", "2007"), "clusters beyond 4"),
    ],
)
def test_a_test_lists_what_it_cites(raw, n_conditions, threshold, source, words):
    rng, first = np.random.default_rng(0), uf.fit_raw(raw, {"a": "1"})["a/Intercept"]
    responses = {
        str(condition): [
            first.copy().apply_function(lambda x: rng.normal(size=len(x)), "all")
            for _ in range(8)
        ]
        for condition in range(n_conditions)
    }
    result = uf.group_test(responses, threshold=threshold, seed=0, verbose="error")
    html = as_methods(describe_tests({"test": result}))
    assert words in html and cited_and_listed(html) == ({source}, {source})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "the penalty chosen by cross-validation over contiguous blocks of time."),
        ({"per_term": True}, "a penalty per term chosen"),
        ({"per_channel": True}, "a penalty per channel chosen"),
        ({"rule": "1se"}, "within one standard error"),
    ],
)
def test_the_choice_of_a_penalty_is_told(raw, options, words):
    solver = uf.Ridge(alphas=[0.1, 1], n_folds=2, **options)
    fit = uf.fit_raw(raw, {"a": "x"}, tmax=0.1, solver=solver, verbose="error")
    assert words in methods_paragraph(estimates_of(fit))


@pytest.mark.slow
def test_a_mixed_model_lists_what_it_cites():
    raws = simulate_words(6, 24, sfreq=25, ch_names=["Pz", "Cz"], random_state=0)
    model = {"word": "rare", "press": "1"}
    trials = uf.group_trials(raws, model, "word", n_jobs=1, verbose="error")
    mixed = uf.fit_mixed(trials, "rare + (1 + rare | participant)", verbose="error")
    sources = {("Ehinger", "2019"), ("Gramfort", "2013"), ("Satterthwaite", "1946")}
    assert cited_and_listed(methods_of(uf.make_report(mixed))) == (sources, sources)


@pytest.mark.parametrize(
    ("prepare", "words"),
    [
        (lambda raw: raw, "no record of a filter. The EEG kept the reference"),
        (
            lambda raw: raw.filter(0.7, 27),
            "high-pass filtered at 0.7 Hz and low-pass filtered at 27 Hz.",
        ),
        (
            lambda raw: uf.filter_raw(raw, 0.5, None, method="iir"),
            "0.5 Hz (method: iir)",
        ),
        (lambda raw: raw.set_eeg_reference(), "to the average"),
        (lambda raw: raw.set_eeg_reference(projection=True), "to the average"),
        (lambda raw: raw.set_eeg_reference(["E0"]), "re-referenced [name"),
    ],
)
def test_filters_and_the_reference_are_told(prepare, words):
    raw = prepare(make_raw(make_events(), n_channels=3))
    fit = uf.fit_raw(raw, {"a": "1"}, tmax=0.1, drift="auto", verbose="error")
    assert words in methods_paragraph(estimates_of(fit))


def test_a_decimated_transform_is_not_called_filtered(raw):
    options = {"n_cycles": 2, "decim": 4, "tmax": 0.2, "verbose": "error"}
    fit = uf.fit_tfr(raw, {"a": "1"}, [10], **options)
    assert "no record of a filter" in methods_paragraph(estimates_of(fit))
    fit = uf.fit_tfr(raw.filter(None, 30), {"a": "1"}, [10], **options)
    assert "low-pass filtered at 30 Hz" in methods_paragraph(estimates_of(fit))


def test_participants_who_differ_and_their_trials_are_told():
    raws = [make_raw(make_events(a=60 + 10 * n), seed=n) for n in range(3)]
    raws[0].filter(None, 20)
    group = uf.fit_group(raws, {"a": "side"}, tmin=0, tmax=0.1)
    text = methods_paragraph(*map(estimates_of, group.fits.values()))
    assert "a filter in 2 participant(s)" in text and "20 Hz in 1 participant" in text
    low, middle, high = sorted(
        (uf.event_table(r)["side"] == "left").sum() for r in raws
    )
    assert f"{low} to {high} (median {middle}) for side=left" in text
