"""pyproj's ``Geod``, whose calls on many lines go to the kernels."""

from typing import TYPE_CHECKING

import pyproj

from .arguments import AnyKind, is_large, is_large_geometry

if TYPE_CHECKING:
    from .geodesics import Geodesics


class Geod(pyproj.Geod):
    """A ``pyproj.Geod`` that computes on the kernels where they give pyproj's answer.

    ``inv``, ``fwd``, ``line_length``, ``line_lengths`` and ``geometry_length`` do so from 1,000
    points. Every other call is pyproj's own, and so is every line that the kernels decline, such
    as a nearly antipodal one.

    Parameters
    ----------
    initstring : str, optional
        The ellipsoid as PROJ's text, such as ``"+ellps=GRS80"``.
    **kwargs
        The ellipsoid as ``ellps``, or as ``a`` (metres) and ``b``, ``rf``, ``f``, ``es`` or ``e``.

    Examples
    --------
    >>> geod = Geod(ellps="WGS84")
    >>> azimuth, back_azimuth, length = geod.inv(32.85, 39.92, 28.98, 41.01)
    """

    def _geodesics(self, radians: bool) -> "Geodesics | None":
        from .geodesics import geodesics_for

        return geodesics_for(self, bool(radians))

    if not TYPE_CHECKING:  # which keeps pyproj's overloads

        def fwd(self, lons, lats, az, dist, radians=False, inplace=False, return_back_azimuth=True):
            """As ``pyproj.Geod.fwd``."""
            if is_large(lons) and (kernels := self._geodesics(radians)):
                results = kernels.fwd((lons, lats, az, dist), inplace, return_back_azimuth)
                if results is not None:
                    return results
            return super().fwd(lons, lats, az, dist, radians, inplace, return_back_azimuth)

        def inv(
            self, lons1, lats1, lons2, lats2, radians=False, inplace=False, return_back_azimuth=True
        ):
            """As ``pyproj.Geod.inv``."""
            if is_large(lons1) and (kernels := self._geodesics(radians)):
                results = kernels.inv((lons1, lats1, lons2, lats2), inplace, return_back_azimuth)
                if results is not None:
                    return results
            return super().inv(lons1, lats1, lons2, lats2, radians, inplace, return_back_azimuth)

    def line_length(self, lons: AnyKind, lats: AnyKind, radians: bool = False) -> float:
        """As ``pyproj.Geod.line_length``."""
        kernels = self._geodesics(radians) if is_large(lons) else None
        line = kernels.segments(lons, lats) if kernels else None
        if line is None:
            return super().line_length(lons, lats, radians)
        return float(line.output[:-1].sum())

    def line_lengths(self, lons: AnyKind, lats: AnyKind, radians: bool = False) -> AnyKind:
        """As ``pyproj.Geod.line_lengths``."""
        kernels = self._geodesics(radians) if is_large(lons) else None
        line = kernels.segments(lons, lats) if kernels else None
        if line is None:
            return super().line_lengths(lons, lats, radians)
        lengths: AnyKind = line.result()
        return lengths[:-1]

    def geometry_length(self, geometry: object, radians: bool = False) -> float:
        """As ``pyproj.Geod.geometry_length``, which leaves out the holes of polygons."""
        kernels = self._geodesics(radians) if is_large_geometry(geometry) else None
        if kernels is None:
            return super().geometry_length(geometry, radians)
        return kernels.geometry_length(geometry)
