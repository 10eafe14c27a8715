"""Run a flat operation, and then let pyproj compute the points that the operation declined."""

from array import array
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays.flat import BLOCK
from ..arrays.kinds import Array, Flat, Indices
from ..arrays.threads import split


def run_with_fallback(
    operation: Flat,
    by_pyproj: Callable[..., Sequence[ArrayLike]],
    inputs: Sequence[Array],
    outputs: Sequence[Array],
) -> None:
    """``operation`` declines a point by NaN in its last output. An output may be an input."""
    is_overwritten = [any(np.may_share_memory(old, new) for new in outputs) for old in inputs]
    declined: list[tuple[Indices, list[Array]]] = []

    def work(start: int, stop: int) -> None:
        for first in range(start, stop, BLOCK):
            part = slice(first, min(first + BLOCK, stop))
            given = [
                column[part].copy() if must_copy else column[part]
                for column, must_copy in zip(inputs, is_overwritten, strict=True)
            ]
            operation(*given, *(column[part] for column in outputs))
            rows = np.flatnonzero(np.isnan(outputs[-1][part]))
            if rows.size:
                declined.append((first + rows, [column[rows] for column in given]))

    split(work, outputs[0].size)
    if not declined:
        return
    declined.sort(key=lambda block: block[0][0])  # so that errcheck reports the first bad point
    rows = np.concatenate([rows for rows, _ in declined])
    columns = np.concatenate([given for _, given in declined], axis=1)
    # Not NumPy's arrays: pyproj would first try one of a single row as a scalar, and warn.
    results = by_pyproj(*(array("d", column.tobytes()) for column in columns))
    for output, result in zip(outputs, results, strict=True):
        output[rows] = np.asarray(result)
