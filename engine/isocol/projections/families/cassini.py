"""The Cassini–Soldner projection."""

import math

from isocol_kernels import cassini
from isocol_kernels.compiler import pack

from ... import parameters
from ...checks import Bounds
from ...crs.methods import NATURAL_ORIGIN, Method
from ...errors import IsocolError
from ...geodesy.spheres import meridian_constants
from ..evaluator import KernelEvaluator
from ..parametric import Parametric, area_about


@parameters.family
class Cassini(Parametric):
    origin_latitude: float = parameters.number(0.0, limit=90)

    is_conformal = False

    _family = "cassini"
    _methods = (Method(9806, "Cassini-Soldner", NATURAL_ORIGIN),)

    def _check(self) -> None:
        if not self.ellipsoid.flattening:
            raise IsocolError("Cassini's series is for an ellipsoid. Use +proj=cass on a sphere.")

    def _default_area(self) -> Bounds:
        return area_about(self.origin_longitude, self.origin_latitude)

    def _make_evaluator(self) -> KernelEvaluator:
        origin = self._geometry.meridian_arc(math.radians(self.origin_latitude))
        constants = pack(
            cassini.LAYOUT,
            lon0=self.origin_longitude,
            ep2=self._geometry.ep2,
            gain=self._gain,
            false_easting=self.false_easting,
            equator_northing=self.false_northing - origin * self._gain,
            scale=self.scale_factor,
            meridian=meridian_constants(self.ellipsoid),
        )
        return KernelEvaluator(cassini, constants, self.ellipsoid, self.unit, self.origin_longitude)
