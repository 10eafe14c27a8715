"""The oblique and the polar stereographic projection."""

import math
from collections.abc import Mapping

from isocol_kernels import stereographic
from isocol_kernels.compiler import pack

from ... import parameters
from ...checks import Bounds
from ...crs.methods import (
    LONGITUDE_OF_ORIGIN,
    OFFSETS,
    SCALED_ORIGIN,
    Conversion,
    Method,
    Term,
    Values,
)
from ...geodesy.ellipsoid import Ellipsoid, Geometry
from ...geodesy.spheres import GaussSphere
from ...parameters import Number
from ..evaluator import KernelEvaluator
from ..parametric import Parametric, area_about

_OBLIQUE = Method(9809, "Oblique Stereographic", SCALED_ORIGIN)
_POLAR_A = Method(9810, "Polar Stereographic (variant A)", SCALED_ORIGIN)
_POLAR_B = Method(
    9829,
    "Polar Stereographic (variant B)",
    {
        Term(8832, "Latitude of standard parallel", "degree"): "true_latitude",
        LONGITUDE_OF_ORIGIN: "origin_longitude",
        **OFFSETS,
    },
)


def _polar_scale(ellipsoid: Ellipsoid, true_latitude: float) -> float:
    """The scale at the pole that makes it 1 on a parallel."""
    if abs(true_latitude) == 90:
        return 1.0
    geometry, b = Geometry(ellipsoid), math.radians(abs(true_latitude))
    sphere = GaussSphere.about(ellipsoid, 90)
    distance = 2 * sphere.radius * math.exp(-geometry.isometric_step(0.0, b) - sphere.offset)
    return float(geometry.parallel_radius(b) / distance)


@parameters.family
class Stereographic(Parametric):
    """The stereographic projection about an origin, through Gauss's sphere.

    It is EPSG's oblique stereographic and, with the origin on a pole, its polar one. It holds but
    at the antipode and on the meridian opposite, and is within 1 µm of PROJ out to 90°.

    >>> Stereographic(origin_longitude=19, origin_latitude=52, scale_factor=0.9995, datum="ETRS89")
    """

    origin_latitude: Number = parameters.number(0.0, limit=90)

    _family = "stereographic"
    _methods = (_OBLIQUE, _POLAR_A, _POLAR_B)

    @classmethod
    def _from_method(
        cls, method: Method, values: Values, ellipsoid: Ellipsoid
    ) -> Mapping[str, object]:
        if method is _POLAR_B:
            true_latitude = values.pop("true_latitude")
            values["origin_latitude"] = math.copysign(90, true_latitude)
            values["scale_factor"] = _polar_scale(ellipsoid, true_latitude)
        return values

    def _conversion(self) -> Conversion:
        return self._written_as(_POLAR_A if abs(self.origin_latitude) == 90 else _OBLIQUE)

    def _default_area(self) -> Bounds:
        return area_about(self.origin_longitude, self.origin_latitude)

    def _make_evaluator(self) -> KernelEvaluator:
        sphere = GaussSphere.about(self.ellipsoid, self.origin_latitude)
        constants = pack(
            stereographic.LAYOUT,
            diameter=2 * sphere.radius * self._gain,
            false_easting=self.false_easting,
            false_northing=self.false_northing,
            unit=self.unit,
            sphere=sphere.constants(self.origin_longitude, sphere.latitude),
        )
        return KernelEvaluator(stereographic, constants, self.ellipsoid, self.unit)
