"""The public interface as plain values, to record once per release.

Run: python -m tests.promises.interface tests/promises/interface_<version>.json
"""

import argparse
import dataclasses
import inspect
import json
import sys

import mne_unfold as uf
from mne_unfold.cli._arguments import make_parser

# Their arguments are internal objects, which no program can get hold of.
NOT_CONSTRUCTED = ("Design", "RegressionFit", "TFRFit")
PROTOCOLS = ("__getitem__", "__iter__", "__len__", "__contains__", "_repr_html_")


def interface():
    """Return the arguments of each name, member and command; None if it has none."""
    found = {}
    for module in uf, uf.viz, uf.simulation, uf.datasets, uf.exceptions:
        for name in module.__all__:
            found |= _describe(f"{module.__name__}.{name}", getattr(module, name))
    found["mne_unfold.__version__"] = None
    return found | _commands("mne-unfold", make_parser(uf.__version__))


def _describe(name, item):
    if not inspect.isclass(item):
        return {name: _arguments(item) if callable(item) else None}
    if issubclass(item, Warning):
        return {f"{name} is a {kind.__name__}": None for kind in item.__mro__[:-4]}
    found = {name: None if item.__name__ in NOT_CONSTRUCTED else _arguments(item)}
    own = [kind for kind in item.__mro__ if kind.__module__.startswith("mne_unfold")]
    for kind in item.__mro__[1:]:
        if kind not in own and kind.__name__ in ("Mapping", "Evoked", "EvokedArray"):
            found[f"{name} is a {kind.__name__}"] = None
    members = [member for kind in own for member in vars(kind)]
    if dataclasses.is_dataclass(item):
        members += [field.name for field in dataclasses.fields(item)]
    for member in members:
        if not member.startswith("_") or member in PROTOCOLS:
            value = getattr(item, member, None)
            is_method = inspect.isfunction(value)
            found[f"{name}.{member}"] = _arguments(value) if is_method else None
    return found


def _arguments(function):
    found = {}
    for index, item in enumerate(inspect.signature(function).parameters.values()):
        stars = {item.VAR_POSITIONAL: "*", item.VAR_KEYWORD: "**"}.get(item.kind)
        positional = item.kind in (item.POSITIONAL_ONLY, item.POSITIONAL_OR_KEYWORD)
        found[stars or item.name] = {
            "required": item.default is item.empty and not stars,
            **({} if item.default is item.empty else {"default": repr(item.default)}),
            **({"position": index} if positional else {}),
        }
    return found


def _commands(name, parser):
    found, n_positional = {name: {}}, 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command, own in action.choices.items():
                found |= _commands(f"{name} {command}", own)
            continue
        described = {
            "required": action.required,
            "default": repr(action.default),
            "action": type(action).__name__.strip("_"),
            "nargs": action.nargs,
            "type": getattr(action.type, "__name__", None)
            if action.type in (int, float)
            else None,
            "choices": action.choices and list(action.choices),
        }
        for flag in action.option_strings:
            found[name][flag] = described
        if not action.option_strings:
            found[name][f"argument {n_positional}"] = described
            n_positional += 1
    return found


def breaks(released, current):
    """Yield all that would stop a program written against the released interface."""
    for name, arguments in released.items():
        if name not in current:
            yield f"{name} is gone"
            continue
        if arguments is None:
            continue
        now = current[name] or {}
        for argument in now.keys() - arguments.keys():
            if now[argument]["required"]:
                yield f"{name} has a new required {argument}"
        for argument, facts in arguments.items():
            if argument not in now:
                yield f"{name} lost {argument}"
                continue
            for fact, old in facts.items():
                if not _still_holds(fact, old, now[argument].get(fact)):
                    yield f"{name}: the {fact} of {argument} was {old}"


def _still_holds(fact, old, new):
    if fact == "required":
        return old or not new
    if fact == "choices":
        return new is None or (old is not None and set(old) <= set(new))
    return old == new


if __name__ == "__main__":
    lines = [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in interface().items()]
    with open(sys.argv[1], "x") as file:  # noqa: PTH123  (never written again)
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
