"""Which cells of one curvilinear grid overlap which of another, and by how much true area."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from isocol_kernels import polygon_overlaps as kernels
from isocol_kernels.compiler import compiled, pack

from ..arrays.kinds import Array, Indices
from ..geodesy.ellipsoid import Geometry
from ..grids.curvilinear.index import BoxTree, box_tree
from ..grids.curvilinear.nodes import lonlat_of, unit_vectors
from ..grids.spec import Window
from ..transforms.pipeline import Pipeline
from .cells import CurvilinearCells

_TILE = 128, 256  # of the output's cells, whose overlaps are held at one time


class PolygonOverlaps(NamedTuple):
    """The cells are given as their rows and their columns. ``shares`` are of the output's cells."""

    source: Indices
    output: Indices
    areas: Array
    shares: Array


def _cells_in(window: Window) -> list[Indices]:
    return [v.ravel() for v in np.meshgrid(window.rows, window.columns, indexing="ij")]


def _boxes(corners: Array) -> Array:
    return np.hstack([corners.min(axis=-1).T, corners.max(axis=-1).T])


def _flat(corners: Array) -> Array:
    return np.moveaxis(corners, 0, -1).ravel()


class PolygonOverlapFinder:
    def __init__(
        self, source: CurvilinearCells, output: CurvilinearCells, pipeline: Pipeline
    ) -> None:
        self.source, self.output, self.pipeline = source, output, pipeline

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in self.__dict__.items() if name != "_index"}

    @functools.cached_property
    def _index(self) -> tuple[BoxTree, Array]:
        """Of the source's cells, and their corners on the output's datum in the tree's order."""
        lon, lat = lonlat_of(self.source.corners(*_cells_in(self.source.geobox.window)))
        flat = lon.ravel(), lat.ravel()
        self.pipeline.forward(*flat, *flat)
        corners = unit_vectors(*flat).reshape(3, -1, 4)
        tree = box_tree(_boxes(corners))
        return tree, _flat(corners[:, tree.order])

    def overlaps(self, window: Window, is_clipped: bool = True) -> Iterator[PolygonOverlaps]:
        """Each output cell meets the source's in an order that does not depend on the window."""
        tree, sources = self._index
        e2 = Geometry(self.output.geobox.system.datum.ellipsoid).e2
        for tile in window.cells(*_TILE):
            rows, columns = _cells_in(tile)
            corners = self.output.corners(rows, columns)
            cells = BoxTree.bulged(_boxes(corners)).ravel(), _flat(corners)
            fixed = {"count": rows.size, "first_leaf": tree.first_leaf, "is_clipped": is_clipped}
            room, found = 0, 16 * rows.size
            while found > room:
                room, table = found, np.empty((4, found))
                found = compiled(kernels.find)(
                    pack(kernels.LAYOUT, room=room, e2=e2, **fixed),
                    *(tree.boxes, sources, *cells, np.empty(kernels.SCRATCH), table.ravel()),
                )
            leaves, own = table[[kernels.SOURCE, kernels.OUTPUT], :found].astype(int)
            under = np.array(np.divmod(tree.order[leaves], self.source.geobox.columns))
            areas, shares = table[[kernels.AREA, kernels.SHARE], :found]
            yield PolygonOverlaps(under, np.array([rows[own], columns[own]]), areas, shares)

    def cells_under(self, window: Window) -> Window | None:
        found = (each.source for each in self.overlaps(window, is_clipped=False))
        ends = [(cells.min(axis=1), cells.max(axis=1) + 1) for cells in found if cells.size]
        if not ends:
            return None
        return Window(*map(range, np.min(ends, (0, 1)).tolist(), np.max(ends, (0, 1)).tolist()))
