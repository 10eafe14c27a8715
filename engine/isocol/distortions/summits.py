"""The highest and the lowest ground in each neighbourhood of a region.

Samples fall between summits, and a summit is where the worst error at ground level is. Bilinear
heights have their extremes at pixel centres or on the border, so those are what is searched.
"""

import dataclasses
import math
import warnings

import numpy as np
import shapely

from ..arrays.kinds import Array, Indices
from ..errors import AccuracyWarning
from ..geodesy.angles import nearest_turn
from ..grids.scanlines import GridMask
from ..grids.spec import GridSpec, Window, pixel_grid
from ..projections.geographic import Geographic
from ..rasters.raster import Raster
from ..regions.outlines import along_lines, lines_of, parts_of
from ..regions.region import Region, to_lonlat
from ..transforms.pipeline import Pipeline
from .heights import GridHeights, heights_at

_BLOCKS = 20_000  # neighbourhoods in the region
_STRETCHES = 4000  # and along its lines
_PER_PIXEL, _MOST_STATIONS = 4, 2_000_000
_TILE = 1024
_INSET = 0.01  # degrees, which is more than a shift of datum


class _SummitSearch:
    def __init__(self, region: Region, raster: Raster) -> None:
        self.raster = raster
        self.datum = region.known_datum
        self.system = raster.geobox.system
        self.pipeline = Pipeline(Geographic(self.datum), self.system, quiet=True, is_stored=True)
        self.region = self._within_domain(region)
        self.mapped = shapely.transform(shapely.segmentize(self.region.shape, 0.05), self._to_map)
        a, b, _, d, e, _ = raster.geobox.transform
        # The centres of a rotated or uneven raster lie on no grid, so a finer one comes near them.
        fineness = 1 if raster.geobox.is_grid else 3
        self.dx = math.hypot(a, d) / fineness
        self.dy = math.hypot(b, e) / fineness

    def _within_domain(self, region: Region) -> Region:
        """A raster's projection may end before the region does."""
        x, _ = self.pipeline(*shapely.get_coordinates(region.shape).T)
        if isinstance(self.system, Geographic) or not np.isnan(x).any():
            return region
        domain = shapely.box(*self.system.domain).buffer(-_INSET)
        return dataclasses.replace(region, shape=region.shape & domain)

    def _to_map(self, points: Array) -> Array:
        x, y = self.pipeline(*points.T)
        if isinstance(self.system, Geographic):
            period = self.raster.geobox.period
            x = x + period * np.rint(points[:, 0] / 360 - x / period)
        return np.c_[x, y]

    def along_lines(self) -> Array:
        lines = lines_of(parts_of(self.region.shape))
        pixels = shapely.length(self.mapped) / min(self.dx, self.dy)
        each = math.ceil(min(pixels * _PER_PIXEL, _MOST_STATIONS) / _STRETCHES)
        stations = along_lines(lines, each * _STRETCHES, 0.5)[:, :2]
        height = heights_at(self.raster, self.datum, *stations.T.copy())
        stretch, station = _extremes(height.reshape(_STRETCHES, each))
        return stations[stretch * each + station]

    def _grid(self) -> GridSpec:
        """The raster's own pixels, over the region's box."""
        west, south, east, north = self.mapped.bounds
        _, _, left, _, _, top = self.raster.geobox.transform
        west = left + math.floor((west - left) / self.dx) * self.dx
        north = top + math.ceil((north - top) / self.dy) * self.dy
        return pixel_grid(self.system, (self.dx, self.dy), (west, south, east, north), snap=False)

    def inside(self) -> Array:
        grid = self._grid()
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            heights, mask = GridHeights(self.raster, grid), GridMask(self.region, grid)
        pixels = self.mapped.area / (self.dx * self.dy)
        side = min(math.ceil(math.sqrt(pixels / _BLOCKS)), _TILE)
        xs, ys = grid.x, grid.y
        found = [np.empty((0, 2))]
        for window in self._tiles(grid, _TILE // side * side):
            values = heights.read(window)
            mask.blank(window, [values])
            row, column = _block_extremes(values, side)
            found.append(np.c_[xs[window.columns.start + column], ys[window.rows.start + row]])
        lon, lat = to_lonlat(self.system, self.datum, *np.vstack(found).T.copy())
        west, _, east, _ = self.region.bounds
        return np.c_[nearest_turn(lon, (west + east) / 2), lat]

    def _tiles(self, grid: GridSpec, size: int) -> list[Window]:
        """Only those that the region enters: a corridor leaves most of its box unread."""
        xs, ys = grid.x, grid.y
        tiles = list(Window(range(ys.size), range(xs.size)).tiles(size, size))
        boxes = [
            shapely.box(xs[columns[0]], ys[rows[-1]], xs[columns[-1]], ys[rows[0]])
            for rows, columns in tiles
        ]
        entered = shapely.STRtree(boxes).query(parts_of(self.mapped), "intersects")[1]
        return [tiles[k] for k in np.unique(entered)]


def _extremes(groups: Array) -> tuple[Indices, Indices]:
    """The rows and columns of each row's greatest and least value, if it has any."""
    missing = np.isnan(groups)
    highest = np.where(missing, -np.inf, groups).argmax(axis=1)
    lowest = np.where(missing, np.inf, groups).argmin(axis=1)
    rows = np.flatnonzero(~missing.all(axis=1))
    uneven = np.flatnonzero(highest != lowest)
    return np.r_[rows, uneven], np.r_[highest[rows], lowest[uneven]]


def _block_extremes(values: Array, side: int) -> tuple[Indices, Indices]:
    padded = np.pad(values, [(0, -size % side) for size in values.shape], constant_values=np.nan)
    across = padded.shape[1] // side
    blocks = padded.reshape(-1, side, across, side).swapaxes(1, 2).reshape(-1, side * side)
    block, pixel = _extremes(blocks)
    return block // across * side + pixel // side, block % across * side + pixel % side


def summits(region: Region, raster: Raster) -> Array:
    """Rows of longitude and latitude, of hollows as well as of summits."""
    rank = shapely.get_dimensions(region.shape)
    if rank == 0:
        return np.empty((0, 2))
    search = _SummitSearch(region, raster)
    return search.along_lines() if rank == 1 else np.vstack([search.along_lines(), search.inside()])
