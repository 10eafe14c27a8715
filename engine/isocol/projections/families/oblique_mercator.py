"""Hotine's oblique Mercator, and the Swiss projection that is a case of it."""

import math
from collections.abc import Mapping

from isocol_kernels import oblique_mercator
from isocol_kernels.compiler import pack

from ... import parameters
from ...checks import Bounds
from ...crs.methods import CENTRE_LATITUDE, OFFSETS, Conversion, Method, Term, Values
from ...geodesy.ellipsoid import Ellipsoid
from ...geodesy.spheres import GaussSphere, sincos
from ...parameters import DerivedNumber, Number, Parameter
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


@parameters.family
class ObliqueMercator(Parametric):
    """Hotine's oblique Mercator, true to scale along a line through the origin at ``azimuth``.

    ``grid_angle`` is that line's bearing on the map; by default the azimuth, which keeps north up
    at the origin. An azimuth of 90 gives the Swiss projection. The false origin is that of the
    origin (EPSG's variant B) or, with ``natural_origin``, of the point where the line meets the
    equator (variant A). It is within 1 µm of PROJ out to 60° from the origin.

    >>> ObliqueMercator(origin_longitude=46.4, origin_latitude=-18.9, azimuth=18.9)
    """

    origin_latitude: Number = parameters.number(0.0, limit=89.99)
    azimuth: Number = parameters.number(limit=360)
    grid_angle: DerivedNumber = parameters.derived_number(limit=360)
    natural_origin: Parameter[bool, bool] = parameters.flag()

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
