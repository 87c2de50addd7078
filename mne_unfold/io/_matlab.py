"""MATLAB files: reading any version, and writing structures that Octave reads too."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from .._utils import source_option
from ..events import is_missing

EMPTY = np.zeros((0, 0))


def read_variables(
    path: Path, names: Sequence[str] | None = None, uint16_codec: str | None = None
) -> dict[str, Any]:
    """Read variables of a MATLAB file, with struct arrays as dicts of lists."""
    from pymatreader import read_mat

    try:
        return read_mat(path, variable_names=names, uint16_codec=uint16_codec)
    except (PermissionError, MemoryError):
        raise
    except Exception as error:  # the parsers raise all kinds on a foreign file
        raise ValueError(
            source_option(path)
            + f" cannot be read as a MATLAB file ({error}). It is truncated, or in "
            "another format; copy or save it again."
        ) from None


def records(struct: Any, scalar_field: str) -> list[dict[str, Any]]:
    """Return the elements of a struct array; one has a scalar in ``scalar_field``."""
    if not isinstance(struct, Mapping):
        return [dict(item) for item in np.ravel(struct) if isinstance(item, Mapping)]
    probe = struct.get(scalar_field)
    if not isinstance(probe, list | np.ndarray):
        return [dict(struct)]
    return [
        {name: values[row] for name, values in struct.items()}
        for row in range(len(probe))
    ]


def scalar(value: Any) -> Any:
    """Return a field as a number or text; None if empty, and text if it is an array."""
    if isinstance(value, list | tuple | np.ndarray):
        items = list(np.ravel(value) if isinstance(value, np.ndarray) else value)
        if len(items) > 1:
            return f"[{' '.join(str(scalar(item)) for item in items)}]"
        return scalar(items[0]) if items else None
    value = value.item() if isinstance(value, np.generic) else value
    if is_missing(value) or value == "":
        return None
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    return value if isinstance(value, str | int | float) else str(value)


def struct_array(rows: Sequence[Mapping[str, Any]]) -> np.ndarray:
    """Return a 1-by-n struct array; numbers become doubles, and gaps become []."""
    if not rows:
        return EMPTY
    fields = list(dict.fromkeys(name for row in rows for name in row))
    array = np.empty((1, len(rows)), dtype=[(name, object) for name in fields])
    for name in fields:
        for index, row in enumerate(rows):
            value: Any = row.get(name)
            if isinstance(value, int | np.number | np.bool_):
                value = float(value)
            array[name][0, index] = EMPTY if is_missing(value) else value
    return array


def cell(items: Sequence[Any], column: bool = False) -> np.ndarray:
    """Return a cell array with one row, or one column."""
    array = np.empty((1, len(items)), dtype=object)
    for index, item in enumerate(items):
        array[0, index] = item
    return array.T if column else array


def write_variables(path: Path, variables: Mapping[str, Any]) -> None:
    """Write a MATLAB version 5 file."""
    savemat(path, variables, appendmat=False, long_field_names=True)
