"""Run a flat operation over NumPy arrays of any shape, layout and type, without whole copies."""

import functools
import math
import os
from collections.abc import Sequence

import numpy as np

from ..errors import IsocolError
from .kinds import Array, Flat, Out, Pixels
from .memory import allocate
from .threads import GRAIN, split

# Points in a block: several such arrays stay in the L2 cache, and malloc recycles them.
BLOCK = 16000

_FLOAT = np.dtype(np.float64)

if os.environ.get("NUMBA_DISABLE_JIT", "").strip("0 "):
    raise IsocolError(
        "NUMBA_DISABLE_JIT is set, but isocol's kernels must be compiled and cannot run as plain "
        "Python. Unset this environment variable."
    )


def blockwise(method: Flat) -> Flat:
    """Feed a flat method by blocks, so that its temporaries stay small."""

    @functools.wraps(method)
    def by_blocks(owner: object, *arrays: Array) -> None:
        for start in range(0, arrays[0].size, BLOCK):
            method(owner, *[array[start : start + BLOCK] for array in arrays])

    return by_blocks


def scratch(count: int, like: Array) -> list[Array]:
    return [np.empty(like.size) for _ in range(count)]


def is_plain(array: object, shape: tuple[int, ...]) -> bool:
    """Whether a kernel can take the array's memory as it is."""
    if type(array) is not np.ndarray or array.dtype != _FLOAT or array.shape != shape:
        return False
    flags = array.flags
    return flags.c_contiguous and flags.aligned


def run_plain(operation: Flat, arrays: Sequence[Array]) -> None:
    if arrays[0].ndim != 1:
        arrays = [array.reshape(-1) for array in arrays]
    if arrays[0].size < GRAIN:
        operation(*arrays)
    else:
        split(lambda i, j: operation(*[array[i:j] for array in arrays]), arrays[0].size)


def _run_buffered(operation: Flat, inputs: Sequence[Pixels], outputs: Sequence[Array]) -> None:
    """Convert and broadcast a block at a time.

    ``np.nditer`` would do this, but some versions of NumPy give it wrong values for a scalar.
    """
    shape = outputs[0].shape or (1,)
    arrays = [np.broadcast_to(a, shape) for a in inputs] + [a.reshape(shape) for a in outputs]
    axis = next(k for k in range(len(shape)) if math.prod(shape[k + 1 :]) <= BLOCK)
    inner = math.prod(shape[axis + 1 :])
    step = min(BLOCK // inner, shape[axis])
    counts = (*shape[:axis], -(-shape[axis] // step))

    def work(start: int, stop: int) -> None:
        for block in range(start, stop):
            *outer, k = map(int, np.unravel_index(block, counts))
            index: tuple[int | slice, ...] = (*outer, slice(k * step, (k + 1) * step))
            views = [array[index] for array in arrays]
            plain = [v if is_plain(v, v.shape) else v.astype(float, "C") for v in views]
            operation(*(array.reshape(-1) for array in plain))
            for view, array in list(zip(views, plain, strict=True))[len(inputs) :]:
                if view is not array:
                    view[...] = array

    split(work, math.prod(counts), step * inner)


def checked_out(out: Out, count: int, shape: tuple[int, ...]) -> list[Array]:
    if not (
        isinstance(out, tuple | list)
        and len(out) == count
        and all(isinstance(a, np.ndarray) and not isinstance(a, np.ma.MaskedArray) for a in out)
        and all(a.dtype == _FLOAT and a.shape == shape and a.flags.writeable for a in out)
    ):
        raise IsocolError(f"out must be {count} writable float64 NumPy arrays of shape {shape}.")
    if any(np.shares_memory(a, b) for k, a in enumerate(out) for b in out[:k]):
        raise IsocolError("The arrays in out overlap. Pass separate arrays.")
    return list(out)


def _overlaps(array: Pixels, output: Array) -> bool:
    """Whether writing ``output`` could change a point of ``array`` before it is read."""
    if array is output or not np.may_share_memory(array, output):
        return False
    return array.__array_interface__ != output.__array_interface__ and np.shares_memory(
        array, output
    )


def run(operation: Flat, inputs: Sequence[Pixels], count: int, out: Out = None) -> list[Array]:
    try:
        shape = np.broadcast(*inputs).shape
    except ValueError:
        shapes = " and ".join(str(array.shape) for array in inputs)
        raise IsocolError(
            f"The shapes {shapes} do not broadcast. For a grid, pass lon[None, :] and lat[:, None]."
        ) from None
    if out is None:
        outputs = [allocate(shape) for _ in range(count)]
    else:
        outputs = checked_out(out, count, shape)
        inputs = [a.copy() if any(_overlaps(a, b) for b in outputs) else a for a in inputs]
    arrays = [*inputs, *outputs]
    if all(is_plain(array, shape) for array in arrays):
        run_plain(operation, arrays)
    elif outputs[0].size:
        _run_buffered(operation, inputs, outputs)
    return outputs
