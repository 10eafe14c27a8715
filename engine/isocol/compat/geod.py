"""pyproj's ``Geod``, whose calls on many lines go to the kernels."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pyproj

from .. import docstrings
from .arguments import AnyKind, is_large, is_large_geometry

if TYPE_CHECKING:
    from .geodesics import Geodesics


class Geod(pyproj.Geod):
    """A ``pyproj.Geod`` that is faster on large arrays.

    For 1,000 points or more, ``inv``, ``fwd``, ``line_length``, ``line_lengths`` and
    ``geometry_length`` use isocol's compiled code, which agrees with pyproj to 0.1 mm. pyproj
    itself computes all other calls, and difficult lines such as those between nearly opposite
    points of the Earth.

    Parameters
    ----------
    initstring : str, optional
        The ellipsoid as a PROJ string, such as ``"+ellps=GRS80"``.
    **kwargs
        The ellipsoid by its name ``ellps``; or by ``a`` in metres, with one of ``b``, ``rf``,
        ``f``, ``es`` and ``e``.

    Examples
    --------
    >>> from isocol.compat import Geod  # was: from pyproj import Geod
    >>> lon, lat = [32.85] * 5000, [39.92] * 5000
    >>> azimuth, back_azimuth, length = Geod(ellps="WGS84").inv(lon, lat, lon, [40.92] * 5000)
    >>> round(length[0], 1)
    111042.7
    """

    def _geodesics(self, radians: bool) -> Geodesics | None:
        from .geodesics import geodesics_for

        return geodesics_for(self, bool(radians))

    if not TYPE_CHECKING:  # which keeps pyproj's overloads

        @docstrings.shared(docstrings.PYPROJ)
        def fwd(self, lons, lats, az, dist, radians=False, inplace=False, return_back_azimuth=True):
            """Find the end of each geodesic from its start, its azimuth and its length.

            Parameters
            ----------
            lons, lats : float or array
                The longitude and the latitude of each start.
            az : float or array
                The azimuth at each start, clockwise from north.
            dist : float or array
                The length of each line, in metres.
            radians, inplace, return_back_azimuth : see help()

            Returns
            -------
            lons, lats, azimuths : float or array
                The end of each line, and the azimuth there.

            Raises
            ------
            pyproj.exceptions.GeodError
                If the arrays differ in length.

            Examples
            --------
            >>> from isocol.compat import Geod
            >>> lon, lat, back_azimuth = Geod(ellps="WGS84").fwd(32.85, 39.92, 45, 100_000)
            >>> round(lon, 5), round(lat, 5)
            (33.68483, 40.55382)
            """
            if is_large(lons) and (kernels := self._geodesics(radians)):
                results = kernels.fwd((lons, lats, az, dist), inplace, return_back_azimuth)
                if results is not None:
                    return results
            return super().fwd(lons, lats, az, dist, radians, inplace, return_back_azimuth)

        @docstrings.shared(docstrings.PYPROJ)
        def inv(
            self, lons1, lats1, lons2, lats2, radians=False, inplace=False, return_back_azimuth=True
        ):
            """Find the azimuths and the length of the geodesic between each pair of points.

            Parameters
            ----------
            lons1, lats1 : float or array
                The longitude and the latitude of each start.
            lons2, lats2 : float or array
                The longitude and the latitude of each end.
            radians, inplace, return_back_azimuth : see help()

            Returns
            -------
            azimuths, end_azimuths, lengths : float or array
                The azimuths at the start and at the end, and the length in metres.

            Raises
            ------
            pyproj.exceptions.GeodError
                If the arrays differ in length.

            Examples
            --------
            >>> from isocol.compat import Geod
            >>> azimuth, back, length = Geod(ellps="WGS84").inv(32.85, 39.92, 28.98, 41.01)
            >>> round(azimuth, 3), round(length, 1)
            (-68.509, 349788.4)
            """
            if is_large(lons1) and (kernels := self._geodesics(radians)):
                results = kernels.inv((lons1, lats1, lons2, lats2), inplace, return_back_azimuth)
                if results is not None:
                    return results
            return super().inv(lons1, lats1, lons2, lats2, radians, inplace, return_back_azimuth)

    @docstrings.shared(docstrings.PYPROJ)
    def line_length(self, lons: AnyKind, lats: AnyKind, radians: bool = False) -> float:
        """Measure the whole length of a line whose vertices are joined by geodesics.

        Parameters
        ----------
        lons, lats, radians : see help()

        Returns
        -------
        float
            The length in metres.

        Raises
        ------
        pyproj.exceptions.GeodError
            If the arrays differ in length.

        Examples
        --------
        >>> from isocol.compat import Geod
        >>> round(Geod(ellps="WGS84").line_length([0, 1, 1], [0, 0, 1]), 1)
        221893.9
        """
        kernels = self._geodesics(radians) if is_large(lons) else None
        line = kernels.segments(lons, lats) if kernels else None
        if line is None:
            return super().line_length(lons, lats, radians)
        return float(line.output[:-1].sum())

    @docstrings.shared(docstrings.PYPROJ)
    def line_lengths(self, lons: AnyKind, lats: AnyKind, radians: bool = False) -> AnyKind:
        """Measure each segment of a line whose vertices are joined by geodesics.

        Parameters
        ----------
        lons, lats, radians : see help()

        Returns
        -------
        array
            The length of each segment in metres, in the same kind of array as ``lons``.

        Raises
        ------
        pyproj.exceptions.GeodError
            If the arrays differ in length.

        Examples
        --------
        >>> from isocol.compat import Geod
        >>> [round(s, 1) for s in Geod(ellps="WGS84").line_lengths([0, 1, 1], [0, 0, 1])]
        [111319.5, 110574.4]
        """
        kernels = self._geodesics(radians) if is_large(lons) else None
        line = kernels.segments(lons, lats) if kernels else None
        if line is None:
            return super().line_lengths(lons, lats, radians)
        lengths: AnyKind = line.result()
        return lengths[:-1]

    @docstrings.shared(docstrings.PYPROJ)
    def geometry_length(self, geometry: object, radians: bool = False) -> float:
        """Measure the length of a shapely geometry on the ellipsoid.

        Parameters
        ----------
        geometry : shapely.Geometry
            A geometry in longitude and latitude. As in pyproj, the holes of a polygon are left out.
        radians : see help()

        Returns
        -------
        float
            The length in metres.

        Raises
        ------
        pyproj.exceptions.GeodError
            If the argument is not a geometry.

        Examples
        --------
        >>> import shapely
        >>> from isocol.compat import Geod
        >>> round(Geod(ellps="WGS84").geometry_length(shapely.LineString([(0, 0), (1, 0)])), 1)
        111319.5
        """
        kernels = self._geodesics(radians) if is_large_geometry(geometry) else None
        if kernels is None:
            return super().geometry_length(geometry, radians)
        return kernels.geometry_length(geometry)
