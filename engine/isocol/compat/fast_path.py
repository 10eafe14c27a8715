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


class FastPath:
    """A flat operation in pyproj's order and units, and the boxes in which it is trusted."""

    def __init__(
        self, operation: Flat, inputs: Bounds, outputs: Bounds, dimensions: int, is_timeless: bool
    ) -> None:
        self._operation = operation
        self._inputs = inputs
        self._outputs = outputs
        self._boxes = np.array([*inputs, *outputs], float)
        # Where the inputs are geocentric, the third is no height.
        self._highest = FINITE if inputs is PLANE else HIGHEST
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
        (x, y, *heights), (a, b) = points, results[:2]
        # On a plane only failure matters, which shows in either output; one is quicker to read.
        second = a if self._outputs is PLANE else b
        if not compiled(screening.surely_within)(self._boxes, x, y, a, second):
            conditions += within(self._inputs, x, y), within(self._outputs, a, b)
        for z in heights:
            limits = np.repeat([-1, 1, -1, 1], 2) * self._highest
            if not compiled(screening.surely_within)(limits, z, z, z, z):
                conditions.append(abs(z) <= self._highest)
        if not conditions:
            return None
        rows = np.flatnonzero(~np.logical_and.reduce(conditions))
        for old, new in zip(points, results, strict=True):
            new[rows] = old[rows]
        return rows
