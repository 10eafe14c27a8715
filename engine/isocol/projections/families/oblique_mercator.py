"""Hotine's oblique Mercator, and the Swiss projection that is a case of it."""

from __future__ import annotations

import math
from collections.abc import Mapping

from isocol_kernels import oblique_mercator
from isocol_kernels.compiler import pack

from ... import docstrings, parameters
from ...checks import Bounds
from ...crs.methods import CENTRE_LATITUDE, OFFSETS, Conversion, Method, Term, Values
from ...geodesy.ellipsoid import Ellipsoid
from ...geodesy.spheres import GaussSphere, sincos
from ...parameters import Parameter
from ..evaluator import KernelEvaluator
from ..parametric import Parametric, area_about

_LINE = {
    CENTRE_LATITUDE: "origin_latitude",
    Term(8812, "Longitude of projection centre", "degree"): "origin_longitude",
    Term(8813, "Azimuth of initial line", "degree"): "azimuth",
    Term(8814, "Angle from Rectified to Skew Grid", "degree"): "grid_angle",
    Term(8815, "Scale factor on initial line", "unity"): "scale_factor",
}
_VARIANT_A = Method(9812, "Hotine Oblique Mercator (variant A)", _LINE | OFFSETS)
_VARIANT_B = Method(
    9815,
    "Hotine Oblique Mercator (variant B)",
    {
        **_LINE,
        Term(8816, "Easting at projection centre", "length"): "false_easting",
        Term(8817, "Northing at projection centre", "length"): "false_northing",
    },
)


@docstrings.shared(docstrings.FAMILY)
@parameters.family
class ObliqueMercator(Parametric):
    """Hotine's oblique Mercator projection.

    Its scale is nearly constant along a centre line through the origin. It agrees with PROJ to 1 µm
    up to 60° from the origin.

    Parameters
    ----------
    azimuth : float
        The direction of the centre line at the origin, in degrees clockwise from true north. An
        azimuth of 90 gives the Swiss projection.
    grid_angle : float, optional
        The direction of the centre line on the map, in degrees clockwise from grid north. By
        default it equals ``azimuth``, so that north is up at the origin.
    natural_origin : bool, default False
        If false, the false easting and northing belong to the origin (EPSG's variant B). If true,
        they belong to the point where the centre line meets the equator (variant A).
    origin_longitude, origin_latitude, scale_factor, false_easting, false_northing : see help()
    datum, unit, area, name : see help()

    Raises
    ------
    IsocolError
        If a parameter is out of range, or the datum is unknown.

    Examples
    --------
    >>> p = isocol.ObliqueMercator(origin_longitude=46.4, origin_latitude=-18.9, azimuth=18.9)
    >>> round(p.factors(49.3, -12.3).scale, 6)
    1.000051
    """

    origin_latitude: float = parameters.number(0.0, limit=89.99)
    azimuth: float = parameters.number(limit=360)
    grid_angle: Parameter[float | None, float] = parameters.derived_number(limit=360)
    natural_origin: bool = parameters.flag()

    _family = "oblique-mercator"
    _methods = (_VARIANT_B, _VARIANT_A)

    @classmethod
    def _from_method(
        cls, method: Method, values: Values, ellipsoid: Ellipsoid
    ) -> Mapping[str, object]:
        return {**values, "natural_origin": method is _VARIANT_A}

    def _conversion(self) -> Conversion:
        """Always variant B, heading north: PROJ reads a line that heads south as its mirror."""
        east, north = self._centre
        turn = 180 if sincos(self.azimuth)[1] < 0 else 0
        values = self._written_as(_VARIANT_B).values
        values |= {"false_easting": east, "false_northing": north}
        values |= {name: (values[name] - turn) % 360 for name in ("azimuth", "grid_angle")}
        return Conversion(_VARIANT_B, values)

    def _default_grid_angle(self) -> float:
        return self.azimuth

    def _default_area(self) -> Bounds:
        return area_about(self.origin_longitude, self.origin_latitude)

    @property
    def _sphere(self) -> GaussSphere:
        return GaussSphere.about(self.ellipsoid, self.origin_latitude)

    @property
    def _centre(self) -> tuple[float, float]:
        """The map coordinates of the origin."""
        if not self.natural_origin:
            return self.false_easting, self.false_northing
        sphere = self._sphere
        _, heading = sincos(self.azimuth)
        arc = math.atan2(math.tan(math.radians(sphere.latitude)), abs(heading))
        along = math.copysign(1, heading or 1) * arc * sphere.radius * self._gain
        sine, cosine = sincos(self.grid_angle)
        return self.false_easting + along * sine, self.false_northing + along * cosine

    def _make_evaluator(self) -> KernelEvaluator:
        sphere = self._sphere
        sin_azimuth, cos_azimuth = sincos(self.azimuth)
        sin_grid, cos_grid = sincos(self.grid_angle)
        east, north = self._centre
        constants = pack(
            oblique_mercator.LAYOUT,
            radius=sphere.radius * self._gain,
            sin_azimuth=sin_azimuth,
            cos_azimuth=cos_azimuth,
            sin_grid=sin_grid,
            cos_grid=cos_grid,
            centre_easting=east,
            centre_northing=north,
            unit=self.unit,
            sphere=sphere.constants(self.origin_longitude, sphere.latitude),
        )
        return KernelEvaluator(oblique_mercator, constants, self.ellipsoid, self.unit)
