"""Hold an array that we did not make to the shape and the type that it declared.

The kernels are chosen by the declared type, and check no index. So each block of a dask array and
each read of a ``View`` passes ``as_declared``, and so do the pixels that are handed to a kernel.
"""

import functools
from typing import TYPE_CHECKING

import numpy as np

from ..arrays.kinds import Pixels
from ..errors import IsocolError

if TYPE_CHECKING:
    import dask.array as da


def _filled(values: "np.ma.MaskedArray") -> Pixels:
    if values.dtype.kind not in "fc":
        raise IsocolError(
            f"A part of the raster is a masked array of {values.dtype}, and this type has no NaN "
            "for the masked pixels. Fill those pixels with one value, and declare that value as "
            "the raster's _FillValue."
        )
    return values.filled(np.nan)


def as_declared(values: object, shape: tuple[int, ...], dtype: np.dtype) -> Pixels:
    """The values as a NumPy array, in either order of bytes. Masked ones become NaN."""
    is_masked = hasattr(values, "mask") and np.ma.is_masked(values)
    array = _filled(np.ma.asarray(values)) if is_masked else np.asarray(values)
    if array.shape != shape or not np.can_cast(array.dtype, dtype, "equiv"):
        raise IsocolError(
            f"A part of the raster was declared as {dtype} of shape {shape}, but it is "
            f"{array.dtype} of shape {array.shape}. If it comes from dask's map_blocks or "
            "from_delayed, give that call the true dtype, and the true chunks or shape."
        )
    return array


def _block(
    chunks: tuple[tuple[int, ...], ...], dtype: np.dtype, values: object, block_id: tuple[int, ...]
) -> Pixels:
    shape = tuple(sizes[k] for sizes, k in zip(chunks, block_id, strict=True))
    return as_declared(values, shape, dtype)


def with_declared_blocks(data: "da.Array") -> "da.Array":
    """Each block is checked whole: a cut or a conversion of it would hide that it is amiss."""
    check = functools.partial(_block, data.chunks, data.dtype)
    meta = np.empty((0,) * data.ndim, data.dtype)
    return data.map_blocks(check, dtype=data.dtype, meta=meta)
