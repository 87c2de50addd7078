"""Work arrays that a thread keeps, as fresh memory costs as much as a copy into it.

The allocator hands a few freed megabytes back to the system, so a loop that makes them
anew for each tile can take twice as long.
"""

import math
import threading

import numpy as np

_MOST = 2**20  # values that are kept under one name
_KEPT = threading.local()


def scratch(name: str, *shape: int) -> np.ndarray:
    """Return an unfilled array, valid until this thread next asks for that name."""
    size = math.prod(shape)
    if size > _MOST:
        return np.empty(shape)
    if not hasattr(_KEPT, name) or len(getattr(_KEPT, name)) < size:
        setattr(_KEPT, name, np.empty(size))
    return getattr(_KEPT, name)[:size].reshape(shape)
