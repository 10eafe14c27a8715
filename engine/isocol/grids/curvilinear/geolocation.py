"""Between the pixels of a curvilinear grid and longitudes and latitudes."""

import functools
import hashlib
import math

import numpy as np

from isocol_kernels import geolocation as kernels
from isocol_kernels.compiler import compiled
from isocol_kernels.geolocation import CUT, EXTRAPOLATED, REVERSED

from ...arrays.kinds import Array, Indices, Mask, Pair, Pixels
from .index import SearchIndex, search_index
from .nodes import GridNodes, median


class Geolocation:
    """The degrees of each pixel's centre. A place is counted from the first pixel's corner."""

    def __init__(self, lon: Pixels, lat: Pixels) -> None:
        self.lon, self.lat = lon, lat

    def __reduce__(self) -> tuple[object, ...]:
        return Geolocation, (self.lon, self.lat)

    @functools.cached_property
    def _digest(self) -> str:
        digest = hashlib.sha256(repr((self.lon.shape, self.lon.dtype, self.lat.dtype)).encode())
        for values in (self.lon, self.lat):
            digest.update(np.ascontiguousarray(values).data)
        return digest.hexdigest()

    def __dask_tokenize__(self) -> str:
        return self._digest

    @functools.cached_property
    def nodes(self) -> GridNodes:
        return GridNodes(self.lon, self.lat)

    @functools.cached_property
    def _index(self) -> SearchIndex:
        return search_index(self.nodes)

    def to_pixels(self, x: Array, y: Array) -> None:
        """In place. A point over half a pixel outside the grid gets NaN."""
        self._index.locate(self.nodes, x, y)

    def to_lonlat(self, column: Array | float, row: Array | float) -> Pair[Array]:
        """Longitudes are within ±180°. NaN within a cut, and among missing coordinates."""
        x, y = (np.array(v, float, order="C") for v in np.broadcast_arrays(column, row))
        grid = self.nodes.constants(), self.nodes.vectors.ravel(), self.nodes.flags.ravel()
        compiled(kernels.to_lonlat)(*grid, x.reshape(-1), y.reshape(-1))
        return x, y

    @functools.cached_property
    def typical_degrees(self) -> float:
        """The side of a square of longitude and latitude that is as large as a typical pixel."""
        rows, columns = (slice(1, -1, size // 64 + 1) for size in self.nodes.shape)
        cosine = median(np.hypot(*self.nodes.vectors[:2, rows, columns]))
        return math.degrees(self.nodes.step) / math.sqrt(cosine if cosine > 0 else 1)

    @property
    def is_placed(self) -> Mask | None:
        """Which pixels have a position, unless all do."""
        is_placed = np.isfinite(self.nodes.vectors[0, 1:-1, 1:-1])
        is_placed &= self.nodes.flags[1:-1, 1:-1] < EXTRAPOLATED
        return None if is_placed.all() else is_placed

    def rim(self) -> Pair[Array]:
        """Columns and rows: the corners and centres of the pixels beside an edge, hole or cut."""
        i, j = self.nodes.uneven[:, self.nodes.flags[*self.nodes.uneven] < EXTRAPOLATED]
        is_outer = np.zeros(i.size, bool)
        for up, back in np.ndindex(2, 2):
            is_outer |= self.nodes.flags[i - up, j - back] & (CUT | kernels.OUTER) > 0
        right, down = np.array([[0, 0, 1, 1, 0.5], [0, 1, 0, 1, 0.5]])[..., None]
        return (j[is_outer] - 1 + right).ravel(), (i[is_outer] - 1 + down).ravel()

    def _distances(self, is_barrier: Mask) -> Indices | None:
        if not is_barrier.any():
            return None
        from scipy.ndimage import distance_transform_cdt

        return distance_transform_cdt(~is_barrier)

    @functools.cached_property
    def _from_cuts(self) -> Indices | None:
        return self._distances(self.nodes.flags & (CUT | REVERSED) == CUT)

    @functools.cached_property
    def _from_breaks(self) -> Indices | None:
        ends_scan = (self.nodes.flags & REVERSED).any(axis=1, keepdims=True)
        return self._distances(ends_scan | (self.nodes.flags & CUT > 0))

    def clearance(self, column: Array, row: Array, counts_scans: bool) -> Array | None:
        """How many quadrilaterals each place is from a cut, or None if the grid has no cut.

        With ``counts_scans``, a row that anywhere steps back to an overlapping scan is a cut too.
        """
        distances = self._from_breaks if counts_scans else self._from_cuts
        if distances is None:
            return None
        i, j = (np.nan_to_num(v + 0.5).astype(int) for v in (row, column))
        return distances[i, j].astype(float)
