"""What every result can do."""

from typing import Any, ClassVar

import pandas as pd

from .._utils import PathLike, TableRepr
from ._file import write_file


class Result(TableRepr):
    """Anything with a summary, a table and a file."""

    _kind: ClassVar[str]  # its name in a file

    def to_data_frame(self) -> pd.DataFrame:
        """Return the result as a tidy table."""
        raise NotImplementedError

    def save(self, fname: PathLike, overwrite: bool = False) -> None:
        """Save it as one HDF5 file, which :func:`read_fit` opens as the same type.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``-fit.h5``, or in ``-test.h5``.
        overwrite : bool
            Whether to replace an existing file.
        """
        write_file(fname, {"kind": self._kind, **self._to_saved()}, overwrite)

    def _to_saved(self) -> dict[str, Any]:
        """Return what its file holds, as plain values and arrays."""
        raise NotImplementedError


def kind_of(result: Any) -> str | None:
    """Return the name that a result has in a file, or None if it is no result."""
    return result._kind if isinstance(result, Result) else None
