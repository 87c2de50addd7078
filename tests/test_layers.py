"""The rules of docs/architecture.md, held against the source."""

import ast
import importlib
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "mne_unfold"
ORDER = [
    {"_utils"},
    {"engine"},
    {"solvers"},
    {"recording"},
    {"events"},
    {"formula"},
    {"design"},
    {"results"},
    {"fitting"},
    {"stats"},
    {"mixed"},
    {"io", "simulation", "datasets"},
    {"viz", "group"},
    {"_report"},
    {"cli"},
]
RANK = {layer: rank for rank, layers in enumerate(ORDER) for layer in layers}
INTERNALS = {"engine", "solvers", "design"}
UNKNOWN_TO = {
    "engine": {"mne", "pandas", "formulaic"},
    "solvers": {"mne", "pandas", "formulaic"},
    "formula": {"recording", "engine", "solvers"},
    "design": {"solvers"},
    "_report": INTERNALS,
    "cli": INTERNALS,
}
# The methods of a result that may import viz when they are called.
PLOTS = {"plot", "plot_clusters"}
NOT_PRIVATE = {"_replace", "_asdict"}  # of named tuples


def faults(layer, source):
    """Yield what a module of a layer does that the architecture forbids."""
    tree = ast.parse(source)
    plotting = inside_plots(tree)
    for node in ast.walk(tree):
        for path in imported(layer, node):
            name, is_ours = ".".join(path), path[0] == "mne_unfold"
            other = path[1] if is_ours and len(path) > 1 else path[0]
            if other in UNKNOWN_TO.get(layer, ()):
                yield f"knows of {other}"
            elif other == "mne" and any(part.startswith("_") for part in path):
                yield f"imports the private {name}"
            elif is_ours and other in RANK and other != layer:
                is_excused = other == "viz" and node in plotting
                if RANK[other] >= RANK[layer] and not is_excused:
                    yield f"imports {other}, which is not above it"
                offered = importlib.import_module(f"mne_unfold.{other}").__all__
                if path[2:] and (path[2] not in offered or path[3:]):
                    yield f"imports {name}, which {other} does not offer"
    yield from private_reads(tree)


def inside_plots(tree):
    classes = [node for node in tree.body if isinstance(node, ast.ClassDef)]
    methods = [item for kind in classes for item in kind.body]
    plots = [item for item in methods if getattr(item, "name", None) in PLOTS]
    return {node for method in plots for node in ast.walk(method)}


def imported(layer, node):
    if isinstance(node, ast.Import):
        return [alias.name.split(".") for alias in node.names]
    if not isinstance(node, ast.ImportFrom):
        return []
    base = ["mne_unfold", layer][: 3 - node.level] if node.level else []
    base += node.module.split(".") if node.module else []
    return [[*base, alias.name] for alias in node.names]


def private_reads(tree):
    """Only the module that defines a private member may use it on another object."""
    own, used = set(NOT_PRIVATE), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and node.attr[0] == "_" != node.attr[1]:
            is_own = getattr(node.value, "id", None) in ("self", "cls")
            (own if is_own else used).add(node.attr)
        elif isinstance(node, ast.FunctionDef):
            own.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            own.add(node.id)
    return [f"uses another object's {name}" for name in used - own]


@pytest.mark.parametrize("layer", sorted(RANK))
def test_a_layer_keeps_to_the_rules(layer):
    found = {
        path.name: list(faults(layer, path.read_text("utf-8")))
        for path in (PACKAGE / layer).glob("*.py")
    }
    assert found and not {name: items for name, items in found.items() if items}
    face = importlib.import_module(f"mne_unfold.{layer}")
    assert face.__doc__ and all(hasattr(face, name) for name in face.__all__)


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/**/*.py")} == set(RANK)


@pytest.mark.parametrize(
    ("layer", "source", "fault"),
    [
        ("design", "from ..results import read_fit", "not above"),
        ("stats", "from ..io import export_fit", "not above"),
        ("stats", "def test():\n from ..viz import plot_effects", "not above"),
        ("results", "def plot():\n from ..stats import measure", "not above"),
        ("results", "def plot():\n from ..viz import plot_effects", "not above"),
        (
            "stats",
            "class A:\n def test():\n  from ..mixed import fit_mixed",
            "not above",
        ),
        ("results", "if TYPE_CHECKING:\n from ..stats import measure", "not above"),
        ("design", "from ..formula._parse import parse_formula", "does not offer"),
        ("design", "import mne_unfold.formula._parse", "does not offer"),
        ("solvers", "import pandas", "knows of pandas"),
        ("design", "from ..solvers import Ridge", "knows of solvers"),
        ("io", "from mne._fiff import pick", "private"),
        ("viz", "fit._estimates", "another object's _estimates"),
    ],
)
def test_a_broken_rule_is_found(layer, source, fault):
    assert any(fault in item for item in faults(layer, source))
