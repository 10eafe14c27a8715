"""The ordinary projections that come nearest to a series, by least squares."""

import contextlib
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays.kinds import Array, ComplexArray
from ..errors import IsocolError
from ..projections.base import Projection, altered
from ..projections.families.conic import LambertConic
from ..projections.families.transverse_mercator import TransverseMercator

_PARALLELS = (0.1, 89.0)  # a flatter cone's radius is too long for other software
_MOST_POINTS = 2000


class _ScaleAndOffset(NamedTuple):
    scale: float
    offset: complex
    residuals: Array


def _positions(p: Projection, lon: Array, lat: Array) -> ComplexArray:
    east, north = p.forward(lon, lat)
    return east + 1j * north


def _placement(found: ComplexArray, wanted: ComplexArray) -> _ScaleAndOffset:
    """The scale and the false origin enter linearly, so only the shape needs a search."""
    if not np.isfinite(found).all():
        raise IsocolError("This shape does not reach every point.")
    u, v = found - found.mean(), wanted - wanted.mean()
    scale = float(np.vdot(u, v).real / np.vdot(u, u).real)
    return _ScaleAndOffset(scale, wanted.mean() - scale * found.mean(), (scale * u - v).view(float))


class _Fitter:
    def __init__(self, series: Projection, lon: Array, lat: Array) -> None:
        self._series = series
        stride = math.ceil(lon.size / _MOST_POINTS)
        self._points = lon[::stride], lat[::stride]
        self._wanted = _positions(series, *self._points)
        self._area = lon.min(), lat.min(), lon.max(), lat.max()
        self._meridian = float(lon.min() + lon.max()) / 2
        self._parallel = float(lat.min() + lat.max()) / 2

    def _conic(self, meridian: float, parallel: float) -> Projection:
        return LambertConic(
            origin_longitude=math.remainder(meridian, 360),
            standard_parallels=parallel,
            datum=self._series.ellipsoid,
            unit=self._series.unit,
        )

    def _transverse_mercator(self, meridian: float) -> Projection:
        return TransverseMercator(
            origin_longitude=math.remainder(meridian, 360),
            datum=self._series.ellipsoid,
            unit=self._series.unit,
        )

    def _place(self, shape: Projection) -> _ScaleAndOffset:
        return _placement(_positions(shape, *self._points), self._wanted)

    def _best(
        self, member: Callable[..., Projection], start: list[float], limits: list[list[float]]
    ) -> Projection:
        """With parameters that are short enough to type. The grid takes up their rounding."""
        from scipy.optimize import least_squares

        def residuals(angles: Array) -> Array:
            return self._place(member(*angles)).residuals

        found = least_squares(residuals, start, bounds=np.transpose(limits), max_nfev=30)
        shape = member(*found.x.round(6).tolist())
        scale, offset, _ = self._place(shape)
        return altered(
            shape,
            scale_factor=round(scale, 9),
            false_easting=round(offset.real, 3),
            false_northing=round(offset.imag, 3),
            area=self._area,
        )

    def conic(self) -> Projection:
        parallels = sorted(math.copysign(limit, self._parallel) for limit in _PARALLELS)
        start = [self._meridian, min(max(self._parallel, min(parallels)), max(parallels))]
        meridians = [self._meridian - 90, self._meridian + 90]
        return self._best(self._conic, start, [meridians, parallels])

    def transverse_mercator(self) -> Projection:
        meridians = [self._meridian - 20, self._meridian + 20]
        return self._best(self._transverse_mercator, [self._meridian], [meridians])


def nearest_bases(series: Projection, lon: Array, lat: Array) -> list[Projection]:
    """The nearest conic on one parallel and the nearest transverse Mercator, if they can serve."""
    fitter = _Fitter(series, lon, lat)
    bases = []
    for fit in fitter.conic, fitter.transverse_mercator:
        with contextlib.suppress(IsocolError):
            bases.append(fit())
    return bases
