"""What each method costs in memory and time, and so which one to use."""

from collections.abc import Sequence

from .._utils import fits_in_memory, require_memory
from ._blocks import EventBlock, Shape
from ._expansion import Expansion
from ._lasting import StretchBlock
from ._toeplitz import masked_rows

_ALWAYS_CHOLESKY = 1500  # unknowns
_LARGE_MATRIX = 4e8  # bytes
REDUCE_MODEL = (
    "Use fewer splines or predictors, a shorter window, a time basis, or a lower "
    "sampling rate."
)


def least_bytes(shapes: Sequence[Shape], n_channels: int) -> float:
    """Return the memory of the leaner of Cholesky and conjugate gradients."""
    return min(matrix_bytes(shapes), operator_bytes(shapes, n_channels))


def matrix_bytes(shapes: Sequence[Shape]) -> float:
    """Return the memory that building a dense G takes."""
    n_unknowns = sum(shape.n_columns * shape.n_functions for shape in shapes)
    n_lagged = sum(shape.n_columns * shape.n_lags for shape in shapes)
    widest = max(
        max(shape.n_lags for shape in shapes), sum(s.n_columns for s in shapes)
    )
    return 8.0 * n_unknowns**2 + 24.0 * widest * n_lagged


def operator_bytes(shapes: Sequence[Shape], n_channels: int) -> float:
    """Return the memory that conjugate gradients take, without masks."""
    n_columns = sum(shape.n_columns for shape in shapes)
    n_lags = max(shape.n_lags for shape in shapes)
    return n_lags * n_columns * (56.0 * n_columns + 128.0 * min(n_channels, 128))


def choose_method(
    expansion: Expansion, n_channels: int, n_solves: int, method: str
) -> str:
    """Pick the quicker method among those that fit in memory."""
    n, shapes = expansion.n_unknowns, expansion.shapes
    dense = matrix_bytes(shapes) * (2 if n_solves > 1 else 1)
    small = n <= _ALWAYS_CHOLESKY and n_solves == 1
    if method == "cholesky" or (method == "auto" and small and fits_in_memory(dense)):
        return "cholesky"
    masked = masked_rows(expansion)
    entries = [block.count_entries(masked) for block in expansion.shifting]
    stored = sum(
        count
        for count, block in zip(entries, expansion.shifting, strict=True)
        if isinstance(block, EventBlock)
    )
    iterative = operator_bytes(shapes, n_channels) + 12.0 * stored
    if method == "auto" and fits_in_memory(dense):
        # Rough seconds on two cores; only their ratio matters.
        n_lagged = expansion.lag_slices[-1].stop
        padded = expansion.column_slices[-1].stop * expansion.max_lags
        cholesky = 1.5e-8 * n_lagged**2 + n_solves * 5e-12 * n**2 * (n + 6 * n_channels)
        step = 1e-3 + (n_channels + 8) * (4e-8 * padded + 4e-10 * sum(entries))
        if expansion.drift is not None:
            cholesky += 2e-11 * expansion.drift.rank * n**2
            step += 5e-11 * expansion.drift.rank * n_lagged * (n_channels + 32)
        # The preconditioner knows nothing of how a stretched block overlaps others.
        is_stretched = any(isinstance(b, StretchBlock) for b in expansion.blocks)
        quicker = cholesky < n_solves * (100 if is_stretched else 10) * step
        is_modest = dense < max(_LARGE_MATRIX, iterative)
        if (quicker and is_modest) or not fits_in_memory(iterative):
            return "cholesky"
    require_memory(iterative, f"A fit of {n:,} unknowns with masks (cg)", REDUCE_MODEL)
    return "cg"
