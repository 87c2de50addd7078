"""Products with the time-expanded matrix X, with G = X'X, and with its inverse.

X is described but never built. Arrays in, arrays out: it knows nothing of MNE, of
pandas, or of which solver asks.
"""

from ._blocks import EventBlock, Shape, SignalBlock
from ._clipping import clip_residuals
from ._detrended import Detrended
from ._drift import Drift, DriftModel
from ._errors import NotConvergedError, NotEstimableError
from ._expansion import Expansion, column_norms, decompose, join
from ._gram import gram_diagonal, gram_matrix, lag_energy
from ._inverse import InverseGram, check_lags_reached, diagnose
from ._lasting import Block, BoxcarBlock, StretchBlock
from ._noise import NOISY, noise_gain, noisy_blocks, unit_covariance
from ._penalty import Penalty, Roughness
from ._penalty_line import line_tasks, solve_along
from ._problem import BlockLabels, Fold, Problem, TermLabels
from ._products import correlate, correlate_with_drift, explicit_problem
from ._residuals import Convolution, Residuals
from ._samples import (
    Channels,
    Derived,
    Samples,
    StackedWindows,
    chunk_length,
    chunks,
    read_rows,
    read_windows,
    stacked_pieces,
    window_batches,
)
from ._sizing import REDUCE_MODEL, least_bytes, matrix_bytes, operator_bytes
from ._systems import NormalEquations, System, dots
from ._toeplitz import GramOperator, masked_rows, multiply_circulant

__all__ = [
    "NOISY",
    "REDUCE_MODEL",
    "Block",
    "BlockLabels",
    "BoxcarBlock",
    "Channels",
    "Convolution",
    "Derived",
    "Detrended",
    "Drift",
    "DriftModel",
    "EventBlock",
    "Expansion",
    "Fold",
    "GramOperator",
    "InverseGram",
    "NormalEquations",
    "NotConvergedError",
    "NotEstimableError",
    "Penalty",
    "Problem",
    "Residuals",
    "Roughness",
    "Samples",
    "Shape",
    "SignalBlock",
    "StackedWindows",
    "StretchBlock",
    "System",
    "TermLabels",
    "check_lags_reached",
    "chunk_length",
    "chunks",
    "clip_residuals",
    "column_norms",
    "correlate",
    "correlate_with_drift",
    "decompose",
    "diagnose",
    "dots",
    "explicit_problem",
    "gram_diagonal",
    "gram_matrix",
    "join",
    "lag_energy",
    "least_bytes",
    "line_tasks",
    "masked_rows",
    "matrix_bytes",
    "multiply_circulant",
    "noise_gain",
    "noisy_blocks",
    "operator_bytes",
    "read_rows",
    "read_windows",
    "solve_along",
    "stacked_pieces",
    "unit_covariance",
    "window_batches",
]
