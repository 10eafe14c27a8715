"""The oblique and the polar stereographic projection."""

from __future__ import annotations

import math
from collections.abc import Mapping

from isocol_kernels import stereographic
from isocol_kernels.compiler import pack

from ... import docstrings, parameters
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


@docstrings.shared(docstrings.FAMILY)
@parameters.family
class Stereographic(Parametric):
    """The oblique or polar stereographic projection.

    This is EPSG's oblique stereographic, which goes through Gauss's conformal sphere. If
    ``origin_latitude`` is 90 or −90, it is EPSG's polar stereographic. It is valid everywhere
    except at the antipode and on the meridian opposite the origin. It agrees with PROJ to 1 µm up
    to 90° from the origin.

    Parameters
    ----------
    origin_longitude, origin_latitude, scale_factor, false_easting, false_northing : see help()
    datum, unit, area, name : see help()

    Raises
    ------
    IsocolError
        If a parameter is out of range, or the datum is unknown.

    Examples
    --------
    >>> p = isocol.Stereographic(origin_longitude=19, origin_latitude=52, scale_factor=0.9995)
    >>> round(p.factors(21.0, 52.27).scale, 6)
    0.999621
    """

    origin_latitude: float = parameters.number(0.0, limit=90)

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
