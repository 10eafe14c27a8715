"""Where the pixels of an output grid lie in a source raster, and what part of it they need."""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...arrays.kinds import Array
from ...projections.base import Projection, evaluator_of
from ...projections.geographic import Geographic, flat_map, system_traits
from ..lattice import Lattice, Window
from ..route import Route
from .footprint import footprint
from .raster import Frame

_HALO = 3  # the cubic's reach, and one pixel to spare
_LATTICE = 9


class Locator:
    def __init__(self, frame: Frame, grid: Lattice, way: Route, boxes: bool) -> None:
        self.frame, self.grid, self.way, self.boxes = frame, grid, way, boxes

    def to_pixels(self, x: Array, y: Array) -> None:
        self.way.backward(x, y, x, y)
        self.frame.to_pixels(x, y)

    def _place(self, x: Array, y: Array) -> list[Array]:
        """Columns and rows in place of x and y and, for boxes, how far each pixel reaches."""
        if not self.boxes:
            self.to_pixels(x, y)
            if system_traits(self.frame.system).has_outline:
                self._step_onto_map(x, y)
            return [x, y]
        dx, dy = self.grid.x_axis.step / 2, self.grid.y_axis.step / 2
        sides = np.array([[x + u, y + v] for u, v in ((dx, 0), (-dx, 0), (0, dy), (0, -dy))])
        for pair in (*sides, (x, y)):
            self.to_pixels(*pair)
        offsets = abs(sides - [x, y])
        # The nearer of two opposite sides, since the other may be off the map or across its cut.
        near, far = np.fmin(offsets[::2], offsets[1::2]), np.fmax(offsets[::2], offsets[1::2])
        half = np.where(far < 2 * near + 1, (near + far) / 2, np.nan_to_num(near))
        # This box has the spread of the pixel's image, however that is turned.
        reach = np.hypot(*half).clip(1e-6, [[self.frame.columns / 2], [self.frame.rows]])
        return [x, y, *reach]

    def _step_onto_map(self, column: Array, row: Array) -> None:
        """On a world map's outline, a point's pixel may have its centre off the map, and no value.

        Such a point moves to the nearest pixel that is on the map, or the outline would be a seam.
        """

        def off_map(j: Array, i: Array) -> Any:
            x, y = self.frame.to_map(j, i)
            flat_map(self.frame.system).inverse(x, y, x, y)
            return (
                np.isnan(x) | (j < 0) | (i < 0) | (j > self.frame.columns) | (i > self.frame.rows)
            )

        j, i = np.floor(column) + 0.5, np.floor(row) + 0.5
        inside = (j > 0) & (i > 0) & (j < self.frame.columns + 1) & (i < self.frame.rows + 1)
        stray = np.flatnonzero(off_map(j, i) & inside)
        dj, di = (d.ravel() for d in np.meshgrid(*[np.arange(-2, 3)] * 2))
        j, i = j[stray, None] + dj, i[stray, None] + di
        distance = np.hypot(j - column[stray, None], i - row[stray, None])
        distance[off_map(j.ravel(), i.ravel()).reshape(j.shape)] = np.inf
        found = np.isfinite(distance).any(axis=1)
        best = distance[found].argmin(axis=1)
        column[stray[found]], row[stray[found]] = j[found, best], i[found, best]

    def places(self, window: Window) -> Iterator[tuple[slice, list[Array]]]:
        target, source = self.way.target, self.frame.system
        locate = evaluator_of(target).locate if isinstance(target, Projection) else None
        direct = (
            isinstance(source, Geographic)
            and not source.native
            and self.frame.is_affine
            and self.way.shift is None
        )
        if direct and locate and not self.boxes:  # the usual case
            for part, across, down in self.grid.blocks(window):
                place = list(np.empty((2, across.size * down.size)))
                locate(self.frame.inverse, across, down, *place)
                yield part, place
        else:
            for part, x, y in self.grid.points(window):
                yield part, self._place(x, y)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "landmarks"}

    @functools.cached_property
    def landmarks(self) -> tuple[Array, Array]:
        """Points of the source, in the output's coordinates."""
        return footprint(self.frame, self.way)

    def has_landmark(self, window: Window) -> bool:
        (x, y), across, down = self.landmarks, self.grid.x_axis, self.grid.y_axis
        j, i = (x - across.edge) / across.step, (y - down.edge) / down.step
        rows, columns = window
        return bool(
            (
                (j >= columns.start) & (j <= columns.stop) & (i >= rows.start) & (i <= rows.stop)
            ).any()
        )

    def _outline(self, window: Window) -> tuple[list[Array], int]:
        """The places of all pixels around a window, in order, and then of a lattice within it."""
        xs, ys = self.grid.x_axis.values(window.columns), self.grid.y_axis.values(window.rows)
        u, v = np.meshgrid(*(np.linspace(axis[0], axis[-1], _LATTICE) for axis in (xs, ys)))
        x = np.r_[xs, np.full(ys.size, xs[-1]), xs[::-1], np.full(ys.size, xs[0]), u.ravel()]
        y = np.r_[np.full(xs.size, ys[0]), ys, np.full(xs.size, ys[-1]), ys[::-1], v.ravel()]
        return self._place(x, y), 2 * (xs.size + ys.size)

    def _ranges(self, place: list[Array]) -> Array:
        """−least and greatest of the rows, the columns, and the columns counted from the middle."""
        column, row, *reach = place
        x_reach, y_reach = reach or (0, 0)
        turned = np.where(column < self.frame.columns / 2, column + self.frame.columns, column)
        pairs = (row, y_reach), (column, x_reach), (turned, x_reach)
        return np.array([np.fmax.reduce(side * v + r) for v, r in pairs for side in (-1, 1)])

    def _is_smooth(self, place: Array, around: int) -> bool:
        """Whether a window's extremes are on its outline, as they are but about a singularity."""
        outline, lattice = place[:, :around], place[:, around:]
        steps = np.hypot(*np.diff(outline))
        low, high = outline.min(axis=1) - 0.5, outline.max(axis=1) + 0.5
        enclosed = (low <= lattice.T).all() and (high >= lattice.T).all()
        return bool(
            enclosed and steps.max() <= 8 * steps.mean() and high[0] - low[0] < 0.9 * self._turn
        )

    def needed(self, window: Window) -> Window | None:
        """The source's rows and columns that a window needs. Columns may run past the seam."""
        place, around = self._outline(window)
        known = np.isfinite(place[0])
        if not known.any() and not self.has_landmark(window):
            return None
        if known.all() and self._is_smooth(np.array(place[:2]), around):
            ranges = self._ranges(place)
        else:
            ranges = np.fmax.reduce([self._ranges(place) for _, place in self.places(window)])
        if np.isnan(ranges).any():
            return None
        rows, columns, turned = (
            range(math.floor(-low) - _HALO, math.ceil(high) + _HALO)
            for low, high in ranges.clip(-1e15, 1e15).reshape(3, 2)
        )
        rows, width = _clipped(rows, self.frame.rows), self.frame.columns
        if self.frame.is_periodic:
            columns = min(columns, turned, key=len)
            start = columns.start % width
            columns = range(start, start + len(columns)) if len(columns) < width else range(width)
        else:
            columns = _clipped(columns, width)
        return Window(rows, columns) if rows and columns else None

    @property
    def _turn(self) -> float:
        """A full turn of longitude in columns, for a geographic source."""
        a, b = self.frame.transform[:2]
        return self.frame.period / math.hypot(a, b) or math.inf


def _clipped(indices: range, size: int) -> range:
    return range(max(indices.start, 0), min(indices.stop, size))
