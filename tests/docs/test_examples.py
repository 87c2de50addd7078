"""The example in the docstring of each public name runs by itself, as it is printed."""

import doctest
import inspect

import pytest

from tests.test_package import PUBLIC

pytestmark = pytest.mark.slow


def test_a_wrong_example_fails():
    assert "Expected" in failures(">>> 1 + 1\n3")


def failures(text):
    example = doctest.DocTestParser().get_doctest(text, {}, "example", None, 0)
    assert example.examples
    report = []
    doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    return "".join(report)


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize("name", PUBLIC)
def test_example(name, request, tmp_path, monkeypatch):
    text = inspect.getdoc(PUBLIC[name]).partition("Examples\n--------")[2]
    if "fetch_" in text:
        data = request.getfixturevalue("shared") / "data"
        monkeypatch.setenv("MNE_UNFOLD_DATA", str(data))
    monkeypatch.chdir(tmp_path)
    found = failures(text)
    assert not found, found
