"""Arrow arrays to and from plain buffers.

pyarrow's own conversions import pandas, which would add a sixth to the time of a million rows.
"""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray


def from_numpy(values: NDArray[np.integer | np.bool_]) -> pa.Array:
    data = np.packbits(values, bitorder="little") if values.dtype == bool else values
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, values.size, [None, pa.py_buffer(data)])


def to_numpy(array: pa.Array) -> NDArray[np.number | np.bool_]:
    """A read-only view of numbers without nulls."""
    return np.from_dlpack(array)


def string(text: str) -> pa.Array:
    """An array of one string."""
    data = text.encode()
    offsets = np.array([0, len(data)], np.int32)
    return pa.StringArray.from_buffers(1, pa.py_buffer(offsets), pa.py_buffer(data))
