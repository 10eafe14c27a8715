"""Where a grid's axes point at each of its pixels, as vectors in space.

A wind's eastward and northward components jump at a pole, and those along a grid at its cuts. Its
three Cartesian components are smooth everywhere, so those are what is resampled.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from isocol_kernels import frames
from isocol_kernels.compiler import compiled

from ..arrays.kinds import Array, Pair, Pixels
from ..grids.curvilinear.nodes import unit_vectors
from ..grids.spec import Window
from ..projections.base import evaluator_of
from ..projections.geographic import Geographic, System, as_stored, flat_map
from ..rasters.raster import CurvilinearGeoBox, GeoBox

# What fixes the directions of x and y: a curvilinear grid itself, or else its system.
GridAxes: TypeAlias = GeoBox | System

_NEAR_POLE = 90 - 1e-5  # on the pole itself, some maps have no partials
_STEP = 0.25  # pixels
_BLOCK = 8192  # pixels, whose arrays stay in the cache


def lonlat_at(geobox: GeoBox, column: Array, row: Array) -> Pair[Array]:
    """NaN off the map."""
    x, y = (np.array(v, float, order="C") for v in np.broadcast_arrays(*geobox.to_map(column, row)))
    x, y = as_stored(geobox.system, x, y)
    flat_map(geobox.system).inverse(*(values.reshape(-1) for values in (x, y, x, y)))
    return x, y


def partials_at(system: System, lon: Array, lat: Array) -> Array:
    """The change of the stored x and y for a step east, and then for a step north."""
    assert not isinstance(system, Geographic)
    evaluator, partials = evaluator_of(system), np.empty((4, lon.size))
    evaluator.partials(lon.ravel(), lat.clip(-_NEAR_POLE, _NEAR_POLE).ravel(), *partials)
    partials[0::2] *= evaluator.east_sign
    partials[1::2] *= evaluator.north_sign
    return partials[[*as_stored(system, 0, 1), *as_stored(system, 2, 3)]].reshape(4, *lon.shape)


def _in_space(lon: Array, lat: Array, axes: Sequence[Array]) -> Array:
    """From the eastward and northward parts of both axes to the three components of each."""
    vectors = np.empty((6, lon.size))
    compiled(frames.axes)(lon, lat, *axes, *vectors)
    return vectors


def _compass(lon: Array, lat: Array) -> Array:
    one, zero = np.ones(lon.size), np.zeros(lon.size)
    return _in_space(lon, lat, (one, zero, zero, one))


def _map_axes(system: System, lon: Array, lat: Array) -> list[Array]:
    """The directions in which x alone grows, and y alone."""
    x_e, y_e, x_n, y_n = partials_at(system, lon, lat)
    sign = np.sign(x_e * y_n - x_n * y_e)
    return [sign * y_n, -sign * y_e, -sign * x_n, sign * x_e]


def _grid_lines(geobox: GeoBox, column: Array, row: Array, centre: Array) -> Iterator[Array]:
    """Steps towards the next column and the next row. Beside a cut, one side of a pixel tells."""
    for right, down in (_STEP, 0), (0, _STEP):
        ahead, behind = (
            unit_vectors(*geobox.to_map(column + way * right, row + way * down)) - centre
            for way in (1, -1)
        )
        yield np.nan_to_num(ahead) - np.nan_to_num(behind)


class Directions(NamedTuple):
    """The axes of a grid if it ``is_along_grid``, or else east and north."""

    geobox: GeoBox
    is_along_grid: bool

    def _at_points(self, column: Array, row: Array) -> Array:
        lon, lat = lonlat_at(self.geobox, column, row)
        if not self.is_along_grid or has_compass_axes(self.geobox):
            return _compass(lon, lat)
        if not isinstance(self.geobox, CurvilinearGeoBox):
            return _in_space(lon, lat, _map_axes(self.geobox.system, lon, lat))
        compass = _compass(lon, lat).reshape(2, 3, -1)
        steps = _grid_lines(self.geobox, column, row, unit_vectors(lon, lat))
        return _in_space(lon, lat, [(step * way).sum(axis=0) for step in steps for way in compass])

    def at(self, window: Window, dtype: np.dtype) -> Pair[Pixels]:
        """Two unit vectors for each pixel, with their three components first."""
        height, width = window.shape
        vectors, count = np.empty((6, height * width), dtype), _BLOCK // max(width, 1) + 1
        rows, columns = (np.arange(span.start, span.stop, span.step) + 0.5 for span in window)
        for top in range(0, height, count):
            part = rows[top : top + count]
            places = np.tile(columns, part.size), part.repeat(width).astype(float)
            vectors[:, top * width : (top + count) * width] = self._at_points(*places)
        first, second = vectors.reshape(2, 3, height, width)
        return first, second


def axes_of(geobox: GeoBox) -> GridAxes:
    return geobox if isinstance(geobox, CurvilinearGeoBox) else geobox.system


def has_compass_axes(geobox: GeoBox) -> bool:
    return isinstance(axes_of(geobox), Geographic)
