"""The large calls of a ``Geod``, on the kernels."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyproj

from isocol_kernels import geod as loops
from isocol_kernels.compiler import compiled

from ..arrays.kinds import Array
from ..geodesy.constants import geodesic_constants
from ..geodesy.ellipsoid import MIN_INVERSE_FLATTENING, Ellipsoid
from .buffers import Buffer, whole_buffers_for
from .fallback import run_with_fallback

if TYPE_CHECKING:
    from numpy.typing import NDArray


def _outlines(geometry: object) -> "NDArray[np.object_]":
    """The parts that pyproj measures: lines, and the outer rings of polygons."""
    import shapely

    parts = np.array([geometry])
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    is_polygon = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
    return np.where(is_polygon, shapely.get_exterior_ring(parts), parts)


class Geodesics:
    """A method gives None if its arguments are odd, so that the answer or the error is pyproj's."""

    def __init__(self, geod: pyproj.Geod, ellipsoid: Ellipsoid, radians: bool) -> None:
        self._geod = geod
        self._radians = radians
        self._setting = geodesic_constants(ellipsoid), math.degrees(1) if radians else 1.0

    def fwd(
        self, values: Sequence[object], inplace: bool, is_back: bool
    ) -> tuple[object, ...] | None:
        return self._solve(loops.fwd, pyproj.Geod.fwd, values, inplace, bool(is_back))

    def inv(
        self, values: Sequence[object], inplace: bool, is_back: bool
    ) -> tuple[object, ...] | None:
        return self._solve(loops.inv, pyproj.Geod.inv, values, inplace, bool(is_back))

    def _solve(
        self,
        loop: Callable[..., None],
        method: Callable[..., Sequence[Sequence[float]]],
        values: Sequence[object],
        inplace: bool,
        is_back: bool,
    ) -> tuple[object, ...] | None:
        """The three results take the kinds of the first three of the four arguments."""
        buffers = whole_buffers_for(values, inplace)
        if buffers is None:
            return None
        run_with_fallback(
            functools.partial(compiled(loop), *self._setting, is_back),
            lambda *columns: method(self._geod, *columns, self._radians, True, is_back),
            [buffer.input for buffer in buffers],
            [buffer.output for buffer in buffers[:3]],
        )
        return tuple(buffer.result() for buffer in buffers[:3])

    def _measure(self, lon: Array, lat: Array, lengths: Array) -> None:
        by_pyproj = functools.partial(pyproj.Geod.inv, self._geod, radians=self._radians)
        run_with_fallback(
            functools.partial(compiled(loops.lengths), *self._setting),
            lambda *ends: by_pyproj(*ends)[2:],
            [lon[:-1], lat[:-1], lon[1:], lat[1:]],
            [lengths],
        )

    def segments(self, lons: object, lats: object) -> Buffer | None:
        """The buffer of ``lons``. All but the last of its output are the segments' lengths."""
        buffers = whole_buffers_for((lons, lats))
        if buffers is None or buffers[0].input.size < 2:
            return None
        line, lat = buffers[0], buffers[1].input
        # A segment's length would overwrite the end of the segment before it.
        lon = line.input.copy() if line.input is line.output else line.input
        self._measure(lon, lat, line.output[:-1])
        line.output[-1] = lon[-1]
        return line

    def geometry_length(self, geometry: object) -> float:
        """Of a shapely geometry. All its parts are measured as one line, less the steps between."""
        import shapely

        vertices, part = shapely.get_coordinates(_outlines(geometry), return_index=True)
        lon, lat = np.ascontiguousarray(vertices.T)
        is_segment = part[:-1] == part[1:]
        lengths = np.empty(is_segment.size)
        self._measure(lon, lat, lengths)
        return float(lengths[is_segment].sum())


def geodesics_for(geod: pyproj.Geod, radians: bool) -> Geodesics | None:
    """None for a body that is too flat for the kernels, or prolate."""
    if not (0 < geod.a < math.inf and 0 <= geod.f <= 1 / MIN_INVERSE_FLATTENING):
        return None
    return Geodesics(geod, Ellipsoid(geod.a, 1 / geod.f if geod.f else 0), radians)
