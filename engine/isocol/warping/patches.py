"""Cut a raster into patches, over each of which a polynomial gives the places in another.

The map between two rasters is smooth almost everywhere, so a few exact points fix it over a whole
patch. A patch that misses at further points is quartered, and the smallest are computed pixel by
pixel. Patches are anchored to the whole raster, so a window changes no place.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from isocol_kernels import patches
from isocol_kernels.compiler import compiled
from isocol_kernels.patches import COLUMNS, FITTED, LEFT, ROWS, START, TOP

from ..arrays.kinds import Array, Mask, Pair
from ..grids.spec import Window

LARGEST, _SMALLEST = 256, 32  # pixels a side

# Samples reach a little beyond the patch, so that an edge cannot bulge into it between them.
_REACH = 1 + 1 / 16
_NODES = -_REACH * np.cos(np.linspace(0, np.pi, patches.ORDER))
_BETWEEN = -_REACH * np.cos(np.linspace(0, np.pi, 2 * patches.ORDER - 1))[1::2]
_SOLVER = np.linalg.inv(np.vander(_NODES, increasing=True)).ravel()
_S, _T = np.hstack([np.reshape(np.meshgrid(t, t), (2, -1)) for t in (_NODES, _BETWEEN)])


class PatchSamples(NamedTuple):
    """Points of patches, a row for each: their own columns and rows, and their places."""

    columns: Array
    rows: Array
    x: Array
    y: Array


class Boxes(NamedTuple):
    """Places, and how far each output pixel reaches from its own."""

    x: Array
    y: Array
    x_reach: Array
    y_reach: Array


class PixelMapping(Protocol):
    """From the pixels of one raster, counted from the first one's centre, to places in another."""

    @property
    def is_smooth(self) -> bool:
        """If it is not, nothing is fitted, and no patch is void."""

    def locate(self, x: Array, y: Array) -> None:
        """In place."""

    def tolerances(self, samples: PatchSamples) -> Array:
        """By how many pixels each patch may miss. None may if it is 0, as across a known step."""

    def is_void(self, samples: PatchSamples, is_fitted: Mask) -> Mask:
        """Which patches are sure to have no pixel that matters."""


class Plan(NamedTuple):
    """Patches, as the rows of a table. See the kernel ``patches``."""

    table: Array

    @property
    def size(self) -> int:
        return int((self.table[:, ROWS] * self.table[:, COLUMNS]).sum())

    @property
    def is_fitted(self) -> bool:
        return bool(self.table[:, FITTED].all())

    @property
    def fitted(self) -> "Plan":
        return Plan(self.table[self.table[:, FITTED] == 1])

    @property
    def exact(self) -> "Plan":
        return Plan(self.table[self.table[:, FITTED] == 0])

    def batches(self) -> Iterator["Plan"]:
        """In order, parts of one kind whose places fit in the cache, each with its starts."""
        sizes = self.table[:, ROWS] * self.table[:, COLUMNS]
        starts = np.cumsum(sizes) - sizes
        changes = np.diff(starts // LARGEST**2) + abs(np.diff(self.table[:, FITTED]))
        for rows in np.split(np.arange(sizes.size), np.flatnonzero(changes) + 1):
            if rows.size:
                table = self.table[rows]
                table[:, START] = starts[rows] - starts[rows[0]]
                yield Plan(table)

    def outlines(self) -> "Plan":
        """The first and the last row and column of each patch."""
        top, bottom, left, right = sides = np.tile(self.table, (4, 1, 1))
        bottom[:, TOP] += bottom[:, ROWS] - 1
        right[:, LEFT] += right[:, COLUMNS] - 1
        top[:, ROWS] = bottom[:, ROWS] = left[:, COLUMNS] = right[:, COLUMNS] = 1
        return Plan(sides.reshape(-1, patches.LENGTH))

    def grown(self) -> "Plan":
        """With a row and a column more, for the pixels' corners."""
        table = self.table.copy()
        table[:, [ROWS, COLUMNS]] += 1
        return Plan(table)

    def spelt_out(self) -> "Plan":
        """For a kernel that is to take the places from arrays."""
        table = self.table.copy()
        table[:, FITTED] = 0
        return Plan(table)


class PatchFitter:
    """Plans windows, and gives their places. If it ``is_exact``, it fits nothing."""

    def __init__(self, mapping: PixelMapping, is_exact: bool) -> None:
        self.mapping = mapping
        self.is_exact = is_exact

    def plan(self, window: Window) -> Plan:
        """The patches that matter, cut to the window, in an order that does not depend on it."""
        tops, lefts = (
            np.arange(span.start // LARGEST * LARGEST, span.stop, LARGEST) for span in window
        )
        corners = np.array(np.meshgrid(tops, lefts, indexing="ij"), float).reshape(2, -1)
        if not self.mapping.is_smooth:
            return Plan(_table(corners, LARGEST, window))
        tables, side = [], LARGEST
        while corners.size:
            table = _table(corners, side, window)
            is_void = self._fit(table)
            is_done = (table[:, FITTED] == 1) | self.is_exact | (side == _SMALLEST)
            tables.append(table[is_done & ~is_void])
            side //= 2
            corners = _quarters(corners[:, ~is_done & ~is_void], side, window)
        return Plan(np.concatenate(tables))

    def _fit(self, table: Array) -> Mask:
        """Fill in the polynomials that hold, and say which patches are void."""
        half = 1 / table[:, patches.SHRINK, None]
        columns = table[:, patches.MIDDLE_COLUMN, None] + half * _S
        rows = table[:, patches.MIDDLE_ROW, None] + half * _T
        x, y = columns.copy(), rows.copy()
        self.mapping.locate(x.ravel(), y.ravel())
        miss = np.empty(len(table))
        compiled(patches.fit)(_SOLVER, _S, _T, x.ravel(), y.ravel(), table.ravel(), miss)
        samples = PatchSamples(columns, rows, x, y)
        holds = miss < self.mapping.tolerances(samples)
        table[:, FITTED] = holds & (not self.is_exact)
        return self.mapping.is_void(samples, holds)

    def places(self, batch: Plan, right: float = 0.0, down: float = 0.0) -> Pair[Array]:
        """Of points so far right of the pixels' centres, and down."""
        x, y = np.empty(batch.size), np.empty(batch.size)
        if batch.is_fitted:
            compiled(patches.evaluate)(batch.table.ravel(), right, down, x, y)
            return x, y
        compiled(patches.centres)(batch.table.ravel(), right, down, x, y)
        self.mapping.locate(x, y)
        if not self.is_exact:
            compiled(patches.quantise)(x)
            compiled(patches.quantise)(y)
        return x, y


def _table(corners: Array, side: int, window: Window) -> Array:
    top, left = corners
    rows, columns = window
    table = np.zeros((top.size, patches.LENGTH))
    table[:, TOP] = np.maximum(top, rows.start)
    table[:, LEFT] = np.maximum(left, columns.start)
    table[:, ROWS] = np.minimum(top + side, rows.stop) - table[:, TOP]
    table[:, COLUMNS] = np.minimum(left + side, columns.stop) - table[:, LEFT]
    table[:, patches.MIDDLE_ROW] = top + (side - 1) / 2
    table[:, patches.MIDDLE_COLUMN] = left + (side - 1) / 2
    table[:, patches.SHRINK] = 2 / side
    return table


def _quarters(corners: Array, side: int, window: Window) -> Array:
    """The first row and column of those that meet the window."""
    steps = np.array([[0, 0, side, side], [0, side, 0, side]])
    top, left = quarters = (corners[:, :, None] + steps[:, None]).reshape(2, -1)
    rows, columns = window
    meets_rows = (top < rows.stop) & (top + side > rows.start)
    return quarters[:, meets_rows & (left < columns.stop) & (left + side > columns.start)]
