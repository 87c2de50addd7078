"""What a user's function reaches beyond its code: modules, variables and files."""

import dis
import importlib
import inspect
import os
import sys
import types
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

# What these run or read cannot be seen from Python.
_OPAQUE_BUILTINS = {"eval", "exec", "globals", "input", "__import__"}
_OPAQUE_MODULES = {"importlib", "runpy", "subprocess", "ctypes", "h5py", "sqlite3"}
_OPAQUE_NAMES = {"system", "popen", "modules", "exists", "is_file", "isfile", "is_dir"}
_READING = {"open", "os.listdir", "os.scandir"}  # Python's audit events
_OPENED: ContextVar[set[Path] | None] = ContextVar("opened", default=None)


def is_library(module: str) -> bool:
    """Tell installed code, which counts by name and version, from the user's own."""
    package = module.partition(".")[0]
    if package in sys.stdlib_module_names or package in ("mne", "mne_unfold"):
        return True
    found = sys.modules.get(module)
    place = getattr(found, "__file__", None) or next(
        iter(getattr(found, "__path__", ())), ""
    )
    return package != "__main__" and _is_installed(Path(place))


def names_in(code: types.CodeType) -> list[str]:
    """Return the global names and attributes that some code mentions."""
    return [name for item in _nested(code) for name in item.co_names]


def modules_imported_by(function: types.FunctionType) -> list[types.ModuleType]:
    """Import what a function imports in its body, as it will when it runs."""
    modules = []
    for code in _nested(function.__code__):
        steps = [s for s in dis.get_instructions(code) if s.opname != "EXTENDED_ARG"]
        for at, step in enumerate(steps):
            if step.opname != "IMPORT_NAME":
                continue
            # Python loads the number of leading dots, then the names after "import".
            level, wanted = steps[at - 2].argval, steps[at - 1].argval
            name = "." * level + step.argval
            package = function.__globals__.get("__package__")
            modules.append(importlib.import_module(name, package))
            for inner in wanted or ():  # these may be modules too
                with suppress(ImportError):
                    importlib.import_module(f"{modules[-1].__name__}.{inner}")
    return modules


def environment_read_by(code: types.CodeType) -> dict[str, str]:
    """Return the environment variables that some code may read."""
    if not {"environ", "getenv"} & set(names_in(code)):
        return {}
    texts = [c for item in _nested(code) for c in item.co_consts if isinstance(c, str)]
    return {text: os.environ[text] for text in texts if text in os.environ}


def require_plain_reach(function: types.FunctionType, used: Iterable[Any]) -> None:
    """Refuse a function whose code does not tell what it will depend on."""
    steps = [s for c in _nested(function.__code__) for s in dis.get_instructions(c)]
    found = {s.argval for s in steps if s.opname == "LOAD_GLOBAL"} & _OPAQUE_BUILTINS
    found |= _OPAQUE_NAMES & set(names_in(function.__code__))
    for item in used:
        is_module = isinstance(item, types.ModuleType)
        module = item.__name__ if is_module else getattr(item, "__module__", None)
        found |= {str(module).partition(".")[0]} & _OPAQUE_MODULES
    if found:
        raise ValueError(f"{function.__name__} uses {sorted(found)[0]!r}")


@contextmanager
def noting_opened_files() -> Iterator[set[Path]]:
    """Collect the files that this thread opens to read, other than libraries' own."""
    _listen()
    opened: set[Path] = set()
    token = _OPENED.set(opened)
    try:
        yield opened
    finally:
        _OPENED.reset(token)


@cache
def _listen() -> None:
    """Add the hook, once: Python cannot remove one."""
    sys.addaudithook(_note_opening)


def _note_opening(event: str, arguments: tuple[Any, ...]) -> None:
    opened = _OPENED.get() if event in _READING else None
    if opened is None or isinstance(arguments[0], int):
        return
    caller = inspect.currentframe().f_back  # type: ignore[union-attr]
    if caller and caller.f_globals.get("__name__", "").startswith("importlib"):
        return  # an import lists the folders of sys.path; code counts elsewhere
    path = Path(os.fsdecode(arguments[0] or ".")).absolute()
    is_written = event == "open" and arguments[2] & (os.O_WRONLY | os.O_CREAT)
    if not is_written and not _is_installed(path) and not _is_of_system(path):
        opened.add(path)


def _is_installed(path: Path) -> bool:
    return bool({"site-packages", "dist-packages"} & set(path.parts))


def _is_of_system(path: Path) -> bool:
    """Tell Python's own files, settings and caches, and what the kernel shows."""
    homes = Path(os.__file__).parent, Path("/proc"), Path("/sys"), Path("/dev")
    is_hidden = bool({"__pycache__", ".mne", ".cache"} & set(path.parts))
    return is_hidden or any(map(path.is_relative_to, homes))


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for item in code.co_consts:
        if isinstance(item, types.CodeType):
            yield from _nested(item)
