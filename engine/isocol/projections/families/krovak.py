"""Křovák's oblique conic, of Czechia and Slovakia."""

import math
from collections.abc import Mapping

from isocol_kernels import krovak
from isocol_kernels.compiler import pack

from ... import parameters
from ...checks import Bounds
from ...crs.methods import (
    CENTRE_LATITUDE,
    LONGITUDE_OF_ORIGIN,
    OFFSETS,
    WEST_SOUTH,
    Conversion,
    Method,
    Term,
    Values,
)
from ...geodesy.ellipsoid import Ellipsoid
from ...geodesy.spheres import GaussSphere
from ..evaluator import KernelEvaluator
from ..parametric import Parametric

_TERMS = {
    CENTRE_LATITUDE: "origin_latitude",
    LONGITUDE_OF_ORIGIN: "origin_longitude",
    Term(1036, "Co-latitude of cone axis", "degree"): "axis_colatitude",
    Term(8818, "Latitude of pseudo standard parallel", "degree"): "pseudo_parallel",
    Term(8819, "Scale factor on pseudo standard parallel", "unity"): "scale_factor",
    **OFFSETS,
}
_SOUTH = Method(9819, "Krovak", _TERMS, axes=WEST_SOUTH)
_NORTH = Method(1041, "Krovak (North Orientated)", _TERMS)

# EPSG's 30°17′17.30311″. Older files round it by 3 mm, and PROJ computes them with this value.
_AXIS = 30 + 17 / 60 + 17.30311 / 3600


@parameters.family
class Krovak(Parametric):
    """Křovák's projection. With ``turned``, it gives westing and southing."""

    origin_latitude: float = parameters.number(limit=89.99)
    axis_colatitude: float = parameters.number(limit=90)
    pseudo_parallel: float = parameters.positive()
    turned: bool = parameters.flag()

    _family = "krovak"
    _methods = (_NORTH, _SOUTH)

    @classmethod
    def _from_method(
        cls, method: Method, values: Values, ellipsoid: Ellipsoid
    ) -> Mapping[str, object]:
        if abs(values["axis_colatitude"] - _AXIS) < 1e-6:
            values["axis_colatitude"] = _AXIS
        return {**values, "turned": method is _SOUTH}

    def _conversion(self) -> Conversion:
        return self._written_as(_SOUTH if self.turned else _NORTH)

    def _default_area(self) -> Bounds:
        lon, lat = self.origin_longitude, self.origin_latitude
        return lon - 13, max(lat - 2, -90), lon - 2, min(lat + 2, 90)

    @property
    def _sign(self) -> int:
        return -1 if self.turned else 1

    def _make_evaluator(self) -> KernelEvaluator:
        sphere = GaussSphere.about(self.ellipsoid, self.origin_latitude)
        tangent = math.tan(math.radians(self.pseudo_parallel))
        n = math.sin(math.radians(self.pseudo_parallel))
        radius = sphere.radius / tangent * math.exp(n * math.asinh(tangent))
        constants = pack(
            krovak.LAYOUT,
            n=n,
            radius=self._sign * self._gain * radius,
            false_easting=self.false_easting,
            false_northing=self.false_northing,
            unit=self.unit,
            sphere=sphere.constants(self.origin_longitude, 90 - self.axis_colatitude),
        )
        return KernelEvaluator(krovak, constants, self.ellipsoid, self.unit, sign=self._sign)
