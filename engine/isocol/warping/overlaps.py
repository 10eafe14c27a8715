"""Which cells of one grid overlap which pixels of a regular one, and by how much true area.

A cell whose image is too bent for parabolas is quartered, and so on. So is one that a cut or the
map's edge tears, until what is left out is a small part of a pixel.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from isocol_kernels import overlaps as kernels
from isocol_kernels.compiler import compiled, pack

from ..arrays.kinds import Array, Indices, Mask, Pair
from ..grids.spec import Window
from .cells import Cells, CurvilinearCells, RegularCells
from .mappings import PixelMap

_BATCH = 1 << 13  # pieces
_BLOCKS = 64  # along a side of the cells, in the index
_LATTICE = np.linspace(0, 1, 7)  # of a block's samples
_MARGIN = 0.15  # of a block's size: how far it may bulge beyond its samples
_LEAST_PART, _LEAST_METRES = 1 / 32, 1000  # of a pixel, and at most: the side of the last pieces
_INSET = 1e-9  # of a piece, so that a side that lies on a cut stays on its own side of it
_QUARTERS = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])
_RIGHT, _DOWN = _INSET + (0.5 - _INSET) * np.array(
    [[0, 1, 2, 2, 2, 1, 0, 0, 1], [0, 0, 0, 1, 2, 2, 2, 1, 1]]
)


class Overlaps(NamedTuple):
    """``pixels`` count through their window. ``shares`` are of the cells, by the map's area."""

    rows: Indices
    columns: Indices
    pixels: Indices
    areas: Array
    shares: Array


class _Pieces(NamedTuple):
    """Squares within cells, counted from the cell's first corner in their own size."""

    rows: Indices
    columns: Indices
    down: Indices
    right: Indices

    def taken(self, index: slice | Mask) -> "_Pieces":
        return _Pieces(*(values[index] for values in self))

    def quartered(self) -> "_Pieces":
        down, right = 2 * np.array([self.down, self.right])[..., None] + _QUARTERS[:, None]
        return _Pieces(self.rows.repeat(4), self.columns.repeat(4), down.ravel(), right.ravel())


def _batches(pieces: _Pieces) -> Iterator[_Pieces]:
    return (pieces.taken(slice(k, k + _BATCH)) for k in range(0, pieces.rows.size, _BATCH))


class OverlapFinder:
    """``mapping`` leads from the ``cells`` to the ``pixels``."""

    def __init__(self, cells: Cells, pixels: RegularCells, mapping: PixelMap) -> None:
        self.cells, self.pixels, self.mapping = cells, pixels, mapping
        geobox = cells.geobox
        self._fineness = geobox.pixel_metres / pixels.geobox.pixel_metres
        least = min(pixels.geobox.pixel_metres * _LEAST_PART, _LEAST_METRES)
        self._depth = int(np.clip(math.ceil(math.log2(geobox.pixel_metres / least)), 2, 16))
        self._side = max(math.isqrt(geobox.rows * geobox.columns) // _BLOCKS, 4)
        starts = np.mgrid[0 : geobox.rows : self._side, 0 : geobox.columns : self._side]
        self._starts = starts.reshape(2, -1)
        self._stops = np.minimum(self._starts + self._side, [[geobox.rows], [geobox.columns]])
        self._boxes = self._block_boxes()

    def _places(self, rows: Indices, columns: Indices, right: Array, down: Array) -> Pair[Array]:
        x, y = self.cells.to_map(rows, columns, right, down)
        pipeline, flat = self.mapping.pipeline, (x.reshape(-1), y.reshape(-1))
        (pipeline.backward if self.mapping.is_backward else pipeline.forward)(*flat, *flat)
        self.pixels.geobox.to_even_pixels(*flat)
        return x, y

    def _holds_landmark(self, rows: Indices, columns: Indices, size: float) -> Mask:
        """Whether squares of cells hold part of a map that is too small for their samples."""
        if isinstance(self.cells, CurvilinearCells) or not rows.size:
            return np.zeros(rows.size, bool)
        x, y = (np.floor((values + 0.5) / size) for values in self.mapping.landmarks)
        return np.isin(columns + 1j * rows, (x + 1j * y)[np.isfinite(x + y)])

    def _block_samples(self) -> Pair[Array]:
        places = self._starts[..., None] + (self._stops - self._starts)[..., None] * _LATTICE
        rows, columns = np.broadcast_arrays(places[0, :, :, None], places[1, :, None, :])
        i, j = (
            np.minimum(values, stop[:, None, None] - 1).astype(int).ravel()
            for values, stop in zip((rows, columns), self._stops, strict=True)
        )
        right, down = (
            (values.ravel() - index).clip(_INSET, 1 - _INSET)[:, None]
            for values, index in ((columns, j), (rows, i))
        )
        x, y = self._places(i, j, right, down)
        return x.reshape(len(rows), -1), y.reshape(len(rows), -1)

    def _block_boxes(self) -> Array:
        """Rows of left, top, right and bottom among the pixels; NaN for a block off the map."""
        x, y = self._block_samples()
        if period := self.pixels.period:
            x -= period * np.rint((x - np.fmax.reduce(x, axis=1)[:, None]) / period)
        low, high = (
            np.array([pick.reduce(x, axis=1), pick.reduce(y, axis=1)])
            for pick in (np.fmin, np.fmax)
        )
        size, is_partial = np.hypot(*(high - low)), np.array(np.isnan(x).any(axis=1))
        margin = np.where(is_partial, size + self._side * self._fineness, _MARGIN * size)
        boxes = np.vstack([low - margin, high + margin])
        if isinstance(self.cells, RegularCells):
            blocks = self._starts[:, is_partial] // self._side
            is_partial[is_partial] = self._holds_landmark(blocks[0], blocks[1], self._side)
        boxes[:, is_partial] = [[-1e18], [-1e18], [1e18], [1e18]]
        return boxes

    def _blocks(self, cells: Window, pixels: Window) -> Mask:
        """Those of some cells that may meet some pixels."""
        x_edges, y_edges = self.pixels.edges_of(pixels)
        left, top, right, bottom = self._boxes
        if period := self.pixels.period:
            is_near = np.ceil((x_edges[0] - right) / period) <= (x_edges[-1] - left) / period
        else:
            is_near = (left <= x_edges[-1]) & (right >= x_edges[0])
        is_near &= (top <= y_edges[-1]) & (bottom >= y_edges[0])
        for span, starts, stops in zip(cells, self._starts, self._stops, strict=True):
            is_near &= (starts < span.stop) & (stops > span.start)
        return is_near

    def cells_over(self, pixels: Window) -> Window | None:
        near = self._blocks(self.cells.geobox.window, pixels)
        if not near.any():
            return None
        first, stop = self._starts[:, near].min(axis=1), self._stops[:, near].max(axis=1)
        return Window(*map(range, first.tolist(), stop.tolist()))

    def pixels_under(self, cells: Window) -> Window | None:
        near = self._blocks(cells, self.pixels.geobox.window)
        if not near.any():
            return None
        left, top, right, bottom = self._boxes[:, near]
        x_edges, period = self.pixels.x_edges, self.pixels.period
        if period:  # each box's first turn that meets the pixels, and its last
            first, last = np.ceil((x_edges[0] - right) / period), (x_edges[-1] - left) // period
            left, right = left + first * period, right + last * period
        spans = (self.pixels.y_edges, top, bottom), (x_edges, left, right)
        rows, columns = (
            range(int((edges[1:] < low.min()).sum()), int((edges[:-1] <= high.max()).sum()))
            for edges, low, high in spans
        )
        return Window(rows, columns) if rows and columns else None

    def _whole_cells(self, cells: Window, pixels: Window) -> Iterator[_Pieces]:
        """In an order that does not depend on the windows."""
        starts = self._starts[:, self._blocks(cells, pixels)]
        steps = np.indices((self._side, self._side)).reshape(2, 1, -1)
        count = max(_BATCH // self._side**2, 1)
        for k in range(0, starts.shape[1], count):
            rows, columns = (starts[:, k : k + count, None] + steps).reshape(2, -1)
            is_inside = (rows >= cells.rows.start) & (rows < cells.rows.stop)
            is_inside &= (columns >= cells.columns.start) & (columns < cells.columns.stop)
            yield from _batches(_Pieces(rows, columns, 0 * rows, 0 * rows).taken(is_inside))

    def _find(
        self, pieces: _Pieces, level: int, pixels: Window, densities: Array
    ) -> tuple[Overlaps, Array]:
        """The overlaps, and the fate of each piece."""
        size, count = 0.5**level, pieces.rows.size
        right, down = (pieces.right[:, None] + _RIGHT) * size, (pieces.down[:, None] + _DOWN) * size
        x, y = self._places(pieces.rows, pieces.columns, right, down)
        fixed = {"count": count, "level": level, "depth": self._depth}
        fixed |= {"is_zonal": self.pixels.is_zonal}
        fates, room, found = np.empty(count), 0, 8 * count + math.prod(pixels.shape)
        while found > room:
            room = found
            (first_pole, second_pole), period = self.pixels.poles, self.pixels.period
            where = {"period": period, "first_pole": first_pole, "second_pole": second_pole}
            table = np.empty((4, room))
            found = compiled(kernels.find)(
                pack(kernels.LAYOUT, room=room, **fixed, **where),
                *(x.flatten(), y.ravel(), *self.pixels.edges_of(pixels), densities.ravel()),
                *np.empty((2, kernels.VERTICES)),
                *(fates, table.ravel()),
            )
        piece, pixel = table[[kernels.PIECE, kernels.PIXEL], :found].astype(int)
        areas, shares = table[kernels.AREA, :found], table[kernels.SHARE, :found] * size**2
        return Overlaps(pieces.rows[piece], pieces.columns[piece], pixel, areas, shares), fates

    def overlaps(self, cells: Window, pixels: Window, densities: Array) -> Iterator[Overlaps]:
        """``densities`` are those of the pixels' window."""
        batches, level = self._whole_cells(cells, pixels), 0
        while True:
            unfinished = []
            for pieces in batches:
                found, fates = self._find(pieces, level, pixels, densities)
                yield found
                is_split, lost = fates == kernels.SPLIT, pieces.taken(fates == kernels.LOST)
                squares = (lost.rows << level) + lost.down, (lost.columns << level) + lost.right
                is_split[fates == kernels.LOST] = self._holds_landmark(*squares, 0.5**level)
                if is_split.any():
                    unfinished.append(pieces.taken(is_split))
            if not unfinished:
                return
            batches = _batches(_Pieces(*np.hstack(unfinished)).quartered())
            level += 1
