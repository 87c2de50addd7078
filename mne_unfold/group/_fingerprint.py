"""Fingerprints of all that a fit depends on, to tell when a saved one still holds."""

import hashlib
import json
import sys
import types
from collections.abc import Mapping
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

import joblib
import mne
import numpy as np
import pandas as pd
from mne.io import BaseRaw

from .._utils import file_checksum
from ._reach import (
    environment_read_by,
    is_library,
    modules_imported_by,
    names_in,
    require_plain_reach,
)

_PLAIN = str | bytes | int | float | complex | Path


def fingerprint(value: Any) -> str:
    """Hash a value. A user's function counts with its code and all it refers to.

    It raises if it cannot be sure to have seen all that.
    """
    return str(joblib.hash(_Description().of(value), "sha1"))


def recording_fingerprint(raw: BaseRaw | mne.BaseEpochs) -> str:
    """Hash a recording's samples, channels and annotations, or those of epochs."""
    digest = hashlib.sha256()
    if raw.preload:
        for index in range(len(raw.ch_names)):
            digest.update(raw.get_data([index], verbose=False).tobytes())
    else:
        for name in raw.filenames:
            digest.update(bytes.fromhex(file_checksum(Path(name))))
    info = {
        k: v
        for k, v in raw.info.to_json_dict().items()
        if k not in ("file_id", "meas_id")
    }
    header = _events_of(raw) if isinstance(raw, mne.BaseEpochs) else _marks_of(raw)
    digest.update(json.dumps([info, header], default=str).encode())
    return digest.hexdigest()


def _marks_of(raw: BaseRaw) -> list[Any]:
    marks = raw.annotations
    columns = marks.onset, marks.duration, marks.description, marks.ch_names
    return [
        [int(raw.first_samp), int(raw.n_times)],
        [column.tolist() for column in columns],
        [getattr(extra, "data", extra) for extra in marks.extras],
        [Path(name or "").name for name in raw.filenames],  # they give the session
    ]


def _events_of(epochs: mne.BaseEpochs) -> list[Any]:
    name = Path(epochs.filename or "").name
    times = epochs.times.tolist()
    table = fingerprint(epochs.metadata)
    return [epochs.events.tolist(), epochs.event_id, times, table, name]


class _Description:
    """Turns values into nested lists of text, which are equal if they behave alike."""

    def __init__(self) -> None:
        # Code and modules refer to each other, so each is described once. Holding them
        # keeps their ids from being used again.
        self._seen: dict[int, tuple[int, Any]] = {}
        self._parents: list[Any] = []

    def of(self, value: Any) -> Any:
        if value is None or isinstance(value, _PLAIN):
            return repr(value)
        if isinstance(value, type | types.FunctionType | types.ModuleType):
            if id(value) in self._seen:
                return f"definition {self._seen[id(value)][0]}"
            self._seen[id(value)] = len(self._seen), value
            return self._definition(value)
        if any(value is parent for parent in self._parents):
            return "recursion"
        self._parents.append(value)
        try:
            return [type(value).__name__, self._content(value)]
        finally:
            self._parents.pop()

    def _content(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            return [[self.of(key), self.of(item)] for key, item in value.items()]
        if isinstance(value, list | tuple):
            return [self.of(item) for item in value]
        if isinstance(value, set | frozenset):
            return [self.of(item) for item in sorted(value, key=repr)]
        if isinstance(value, pd.DataFrame):
            return self.of([value.index, list(value.items())])
        if isinstance(value, pd.Series | pd.Index):
            return self._column(value)
        if isinstance(value, np.ndarray | np.generic):
            if value.dtype == object:
                return self.of(value.tolist())
            return joblib.hash(np.ascontiguousarray(value))
        if isinstance(value, partial):
            return self.of([value.func, value.args, value.keywords])
        if isinstance(value, types.MethodType):
            return self.of([value.__func__, value.__self__])
        if isinstance(value, types.CodeType):
            return self.of([value.co_code, value.co_consts, value.co_names])
        if isinstance(value, staticmethod | classmethod):
            return self.of(value.__func__)
        if isinstance(value, property):
            return self.of(value.fget)
        return self._object(value)

    def _column(self, column: pd.Series | pd.Index) -> Any:
        """Describe values with their types: "1" is not 1, and levels have an order."""
        levels = getattr(column.dtype, "categories", None)
        index = column.index if isinstance(column, pd.Series) else None
        kind = [str(column.dtype), getattr(column.dtype, "ordered", None), column.name]
        return self.of([kind, levels, index, column.to_numpy()])

    def _object(self, value: Any) -> Any:
        owner = type(value).__module__
        is_ours = owner.startswith("mne_unfold.")
        if hasattr(value, "__dict__") and is_ours:
            return self.of([type(value), vars(value)])
        if hasattr(value, "cache_info") and not is_library(value.__module__):
            raise ValueError(f"{value.__name__} remembers what it read before")
        if isinstance(value, types.BuiltinFunctionType | np.ufunc):
            bound = getattr(value, "__self__", None)
            return self.of([value.__name__, bound])
        # What pickle would save, in which a user's functions would count by name only.
        reduced = value.__reduce_ex__(4)
        if isinstance(reduced, str):
            return [owner, reduced]
        contents = [list(item or ()) for item in reduced[3:5]]
        return self.of([type(value), reduced[:3], contents])

    def _definition(self, value: Any) -> Any:
        if isinstance(value, types.ModuleType):
            return self._module(value)
        module = value.__module__ or "__main__"
        cells = [_held_by(cell) for cell in getattr(value, "__closure__", None) or ()]
        if isinstance(value, types.FunctionType):
            # A decorator's wrapper takes the module of what it wraps, or keeps its own.
            module = value.__globals__.get("__name__", module)
        if is_library(module):
            version = _version(module)
            return [module, version, value.__qualname__, self.of(cells)]
        if isinstance(value, type):
            return self.of([value.__bases__, _members(value)])
        code, known = value.__code__, value.__globals__
        used = {name: known[name] for name in names_in(code) if name in known}
        imported = modules_imported_by(value)
        require_plain_reach(value, [*used.values(), *imported])
        defaults = value.__defaults__, value.__kwdefaults__
        outside = used, imported, environment_read_by(code), _source(module)
        return self.of([code, defaults, cells, vars(value), outside])

    def _module(self, module: types.ModuleType) -> Any:
        """Describe all of a user's module, since getattr can reach any of it."""
        if is_library(module.__name__):
            return [module.__name__, _version(module.__name__)]
        return self.of([_members(module), _source(module.__name__)])


def _members(owner: type | types.ModuleType) -> dict[str, Any]:
    slots = types.MemberDescriptorType | types.GetSetDescriptorType
    return {
        name: item
        for name, item in vars(owner).items()
        if not isinstance(item, slots)
        and (
            not name.startswith(("__", "_abc")) or isinstance(item, types.FunctionType)
        )
    }


def _source(module: str) -> str:
    """Hash a module's file, which a worker imports even if this process has not."""
    file = getattr(sys.modules.get(module), "__file__", None)
    if module == "__main__" or file is None or not Path(file).is_file():
        return ""
    return file_checksum(Path(file))


def _held_by(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # its variable has no value yet
        return None


def _version(module: str) -> str:
    package = module.partition(".")[0]
    if package in sys.stdlib_module_names:
        return ""
    version = getattr(sys.modules.get(package), "__version__", None)
    try:
        return str(version or metadata.version(package))
    except metadata.PackageNotFoundError:
        return ""
