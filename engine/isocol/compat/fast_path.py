"""Run a call's points on the kernels, and list those that must go to pyproj."""

import sys
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from isocol_kernels import screening
from isocol_kernels.compiler import compiled

from ..arrays.flat import BLOCK
from ..arrays.kinds import Array, Flat, Indices, Mask
from ..arrays.threads import split
from ..checks import Bounds

_SPAN = 4 * BLOCK  # in shorter steps, Python would slow the quickest kernels
FINITE = sys.float_info.max
HIGHEST = 1e5  # in the CRS's unit: the greatest height at which the kernels are tried
PLANE = -FINITE, -FINITE, FINITE, FINITE

# x, y, z and t, of which the last two may be None.
CallColumns: TypeAlias = Sequence[Array | None]


def within(box: Bounds, x: Array, y: Array) -> Mask:
    west, south, east, north = box
    return (x >= west) & (x <= east) & (y >= south) & (y <= north)


def _ranges(inputs: Bounds, outputs: Bounds, dimensions: int) -> list[tuple[int, float, float]]:
    """Each array that must be checked, by its number among the inputs and outputs, and its range.

    On a plane only failure matters, which shows in either output. Geocentric inputs are on one.
    """
    ranges = [(dimensions, outputs[0], outputs[2])]
    if outputs is not PLANE:
        ranges.append((dimensions + 1, outputs[1], outputs[3]))
    if inputs is not PLANE:
        ranges += (0, inputs[0], inputs[2]), (1, inputs[1], inputs[3])
        ranges += [(2, -HIGHEST, HIGHEST)] * (dimensions == 3)
    return ranges


class FastPath:
    """A flat operation in pyproj's order and units, and the boxes in which it is trusted."""

    def __init__(
        self, operation: Flat, inputs: Bounds, outputs: Bounds, dimensions: int, is_timeless: bool
    ) -> None:
        self._operation = operation
        self._ranges = _ranges(inputs, outputs, dimensions)
        self._dimensions = dimensions
        self._is_timeless = is_timeless

    def takes(self, has_heights: bool, has_times: bool) -> bool:
        return has_heights == (self._dimensions == 3) and (self._is_timeless or not has_times)

    def run(self, inputs: CallColumns, outputs: CallColumns) -> Indices:
        """Fill the outputs, and return the rows that were declined. Those hold their inputs."""
        olds, news = ([c for c in columns[:3] if c is not None] for columns in (inputs, outputs))
        times, new_times = inputs[3], outputs[3]
        if new_times is not None and new_times is not times:
            new_times[:] = times
        declined = {0: np.empty(0, np.intp)}

        def work(start: int, stop: int) -> None:
            for first in range(start, stop, _SPAN):
                part = slice(first, min(first + _SPAN, stop))
                pairs = zip(olds, news, strict=True)
                points = [old[part].copy() if old is new else old[part] for old, new in pairs]
                conditions = [] if times is None else [np.isfinite(times[part])]
                rows = self._block(points, [new[part] for new in news], conditions)
                if rows is not None:
                    declined[first] = first + rows

        split(work, olds[0].size)
        return np.concatenate([declined[first] for first in sorted(declined)])

    def _block(
        self, points: list[Array], results: list[Array], conditions: list[Mask]
    ) -> Indices | None:
        self._operation(*points, *results)
        arrays = *points, *results
        for k, low, high in self._ranges:
            if not compiled(screening.surely_within)(low, high, arrays[k]):
                conditions.append((arrays[k] >= low) & (arrays[k] <= high))
        if not conditions:
            return None
        rows = np.flatnonzero(~np.logical_and.reduce(conditions))
        for old, new in zip(points, results, strict=True):
            new[rows] = old[rows]
        return rows
