"""The tutorials as text, and the extensions that build the site."""

import ast
import inspect
import re
import runpy

import pytest

from tests.test_package import PUBLIC, ROOT

TUTORIALS = {
    path: path.read_text("utf-8") for path in sorted(ROOT.glob("tutorials/**/*.py"))
}


def called(source):
    """Return the full names of what a script imports and then calls."""
    nodes, imported = list(ast.walk(ast.parse(source))), {}
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            imported |= {a.asname or a.name: prefix + a.name for a in node.names}
    calls = [ast.unparse(n.func).split(".") for n in nodes if isinstance(n, ast.Call)]
    return {".".join([imported[a], *rest]) for a, *rest in calls if a in imported}


def test_only_calls_count():
    source = "import a as b\nfrom c import d, e\nb.f.g(d(), 'b.h()', e)  # b.i()\nj()"
    assert called(source) == {"a.f.g", "c.d"}


def test_every_public_name_is_in_a_tutorial():
    used = set().union(*map(called, TUTORIALS.values()))
    # Nobody constructs a result, so a class may be introduced in the text instead.
    named = re.findall(r":class:`~?([\w.]+)`", "".join(TUTORIALS.values()))
    used |= {name for name in named if inspect.isclass(PUBLIC.get(name))}
    assert set(PUBLIC) - used == set()


@pytest.mark.parametrize("path", TUTORIALS, ids=lambda path: path.stem)
def test_a_tutorial_has_a_section_and_no_empty_code_box(path):
    assert path.parent.parent.name == "tutorials"
    assert path.with_name("README.rst").exists()
    # A setting would show as text after a comment, and leave an empty box by itself.
    assert not re.search(r"^(#.*|\s*)\n# sphinx_gallery_", TUTORIALS[path], re.M)


def test_links_to_tutorials_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        text = page.read_text("utf-8").replace("images/sphx_glr_", "")
        for name in re.findall(
            r"tutorials/([\w/]+?)(?:_\d{3}\.png|\.py|\.rst|\))", text
        ):
            assert name == "index" or ROOT / f"tutorials/{name}.py" in TUTORIALS, page


@pytest.mark.parametrize(
    ("name", "ending"),
    [
        ("mne.io.Raw", "mne.tools/stable/generated/mne.io.Raw.html"),
        ("mne.io.Raw.filter", "generated/mne.io.Raw.html#mne.io.Raw.filter"),
        ("mne.stats", "mne.tools/stable/api/statistics.html"),
        ("pandas.DataFrame.query", "reference/api/pandas.DataFrame.query.html"),
        ("mne.Raw", None),
        ("mne.io.Raw.sieve", None),
        ("mne.viz", None),
    ],
)
def test_addresses_of_other_libraries(name, ending):
    pytest.importorskip("sphinx")
    found = runpy.run_path(ROOT / "docs/_extensions/type_links.py")["address"](name)
    assert found.endswith(ending) if ending else found is None
