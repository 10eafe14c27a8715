"""Where a grid's axes point at each of its pixels, as vectors in space.

A wind's eastward and northward components jump at a pole, and those along a grid at its cuts. Its
three Cartesian components are smooth everywhere, so those are what is resampled.
"""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from ..arrays.kinds import Array, ComplexArray, Pair
from ..grids.curvilinear.nodes import unit_vectors
from ..grids.spec import Window
from ..projections.base import evaluator_of
from ..projections.geographic import Geographic, System, as_stored, flat_map
from ..rasters.raster import CurvilinearGeoBox, GeoBox

# What fixes the directions of x and y: a curvilinear grid itself, or else its system.
GridAxes: TypeAlias = GeoBox | System

_NEAR_POLE = 90 - 1e-5  # on the pole itself, some maps have no partials
_STEP = 0.25  # pixels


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


def _compass(lon: Array, lat: Array) -> Pair[Array]:
    lon, lat = np.radians(lon), np.radians(lat)
    sin_lon, cos_lon, sin_lat = np.sin(lon), np.cos(lon), np.sin(lat)
    east = np.array([-sin_lon, cos_lon, 0 * lon])
    return east, np.array([-sin_lat * cos_lon, -sin_lat * sin_lon, np.cos(lat)])


def _squared(x_axis: ComplexArray, y_axis: ComplexArray) -> Pair[ComplexArray]:
    """The pair at right angles that is nearest to two directions, each given as east + i·north."""
    x_axis, y_axis = x_axis / abs(x_axis), y_axis / abs(y_axis)
    quarter_turn = 1j * np.sign((y_axis * x_axis.conj()).imag)
    middle = x_axis - quarter_turn * y_axis
    middle /= abs(middle)
    return middle, quarter_turn * middle


def _map_axes(system: System, lon: Array, lat: Array) -> Pair[ComplexArray]:
    """The directions in which x alone grows, and y alone."""
    x_e, y_e, x_n, y_n = partials_at(system, lon, lat)
    sign = np.sign(x_e * y_n - x_n * y_e)
    return sign * (y_n - 1j * y_e), sign * (1j * x_e - x_n)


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

    def at(self, window: Window) -> Pair[Array]:
        """Two unit vectors for each pixel, with their three components first."""
        column, row = np.meshgrid(np.add(window.columns, 0.5), np.add(window.rows, 0.5))
        lon, lat = lonlat_at(self.geobox, column, row)
        east, north = _compass(lon, lat)
        if not self.is_along_grid or has_compass_axes(self.geobox):
            return east, north
        with np.errstate(invalid="ignore"):  # off the map
            if isinstance(self.geobox, CurvilinearGeoBox):
                steps = _grid_lines(self.geobox, column, row, unit_vectors(lon, lat))
                axes = [(step * east).sum(0) + 1j * (step * north).sum(0) for step in steps]
            else:
                axes = list(_map_axes(self.geobox.system, lon, lat))
            x_axis, y_axis = _squared(*axes)
        return x_axis.real * east + x_axis.imag * north, y_axis.real * east + y_axis.imag * north


def axes_of(geobox: GeoBox) -> GridAxes:
    return geobox if isinstance(geobox, CurvilinearGeoBox) else geobox.system


def has_compass_axes(geobox: GeoBox) -> bool:
    return isinstance(axes_of(geobox), Geographic)
