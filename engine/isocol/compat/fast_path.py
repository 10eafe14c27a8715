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
PLANE = -FINITE, -FINITE, FINITE, FINITE

# x, y, z and t, of which the last two may be None.
CallColumns: TypeAlias = Sequence[Array | None]


def within(box: Bounds, x: Array, y: Array) -> Mask:
    west, south, east, north = box
    return (x >= west) & (x <= east) & (y >= south) & (y <= north)


class FastPath:
    """A flat operation in pyproj's order and units, and the boxes in which it is trusted.

    ``highest`` is the greatest |z| that PROJ only passes on, or None if it changes even 0.
    """

    def __init__(
        self,
        operation: Flat,
        inputs: Bounds,
        outputs: Bounds,
        highest: float | None,
        is_timeless: bool,
    ) -> None:
        self._operation = operation
        self._inputs = inputs
        self._outputs = outputs
        self._boxes = np.array([*inputs, *outputs], float)
        self._highest = highest
        self._is_timeless = is_timeless

    def takes(self, has_heights: bool, has_times: bool) -> bool:
        changes_heights = has_heights and self._highest is None
        return not changes_heights and (self._is_timeless or not has_times)

    def run(self, inputs: CallColumns, outputs: CallColumns) -> Indices:
        """Fill the outputs, and return the rows that were declined. Those hold their inputs."""
        x, y, z, t = inputs
        a, b = outputs[:2]
        assert x is not None and y is not None and a is not None and b is not None
        for old, new in zip(inputs[2:], outputs[2:], strict=True):
            if new is not None and new is not old:
                new[:] = old
        limits = (z, self._highest or 0.0), (t, FINITE)
        passed = [(values, most) for values, most in limits if values is not None]
        declined = {0: np.empty(0, np.intp)}

        def work(start: int, stop: int) -> None:
            for first in range(start, stop, _SPAN):
                part = slice(first, min(first + _SPAN, stop))
                old_x = x[part].copy() if a is x else x[part]
                old_y = y[part].copy() if b is y else y[part]
                conditions = [abs(values[part]) <= most for values, most in passed]
                rows = self._block(old_x, old_y, a[part], b[part], conditions)
                if rows is not None:
                    declined[first] = first + rows

        split(work, x.size)
        return np.concatenate([declined[first] for first in sorted(declined)])

    def _block(
        self, x: Array, y: Array, a: Array, b: Array, conditions: list[Mask]
    ) -> Indices | None:
        self._operation(x, y, a, b)
        # On a plane only failure matters, which shows in either output; one is quicker to read.
        second = a if self._outputs is PLANE else b
        if not compiled(screening.surely_within)(self._boxes, x, y, a, second):
            conditions += within(self._inputs, x, y), within(self._outputs, a, b)
        if not conditions:
            return None
        rows = np.flatnonzero(~np.logical_and.reduce(conditions))
        a[rows] = x[rows]
        b[rows] = y[rows]
        return rows
