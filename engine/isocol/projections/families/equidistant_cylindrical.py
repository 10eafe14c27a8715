"""The equidistant cylindrical projection, or plate carrée."""

import math
from collections.abc import Mapping

from isocol_kernels import equidistant_cylindrical
from isocol_kernels.compiler import pack

from ... import parameters
from ...crs.methods import FIRST_PARALLEL, LATITUDE, NATURAL_ORIGIN, Conversion, Method, Values
from ...geodesy.ellipsoid import Ellipsoid, Geometry
from ...geodesy.spheres import meridian_constants
from ..evaluator import KernelEvaluator
from ..parametric import Parametric

_TERMS = {FIRST_PARALLEL: "standard_parallel", **NATURAL_ORIGIN}
_SPHERICAL = Method(1029, "Equidistant Cylindrical (Spherical)", _TERMS, optional=(LATITUDE,))
# Older releases of PROJ compute this method on a sphere too. A CRS gets the reading that agrees.
_ELLIPSOIDAL = Method(1028, "Equidistant Cylindrical", _TERMS, optional=(LATITUDE,))
_AS_IF_SPHERICAL = _ELLIPSOIDAL._replace()


@parameters.family
class EquidistantCylindrical(Parametric):
    """With ``spherical``, the ellipsoid's latitudes go into the sphere's formulas."""

    origin_latitude: float = parameters.number(0.0, limit=90)
    standard_parallel: float = parameters.number(0.0, limit=89.99)
    spherical: bool = parameters.flag()

    is_conformal = False

    _family = "equidistant-cylindrical"
    _methods = (_SPHERICAL, _AS_IF_SPHERICAL, _ELLIPSOIDAL)

    @classmethod
    def _from_method(
        cls, method: Method, values: Values, ellipsoid: Ellipsoid
    ) -> Mapping[str, object]:
        return {**values, "spherical": method is not _ELLIPSOIDAL}

    def _conversion(self) -> Conversion:
        return self._written_as(_SPHERICAL if self.spherical else _ELLIPSOIDAL)

    def _make_evaluator(self) -> KernelEvaluator:
        figure = Ellipsoid(self.ellipsoid.semimajor_axis) if self.spherical else self.ellipsoid
        geometry = Geometry(figure)
        cylinder = geometry.parallel_radius(math.radians(self.standard_parallel))
        origin = geometry.meridian_arc(math.radians(self.origin_latitude))
        constants = pack(
            equidistant_cylindrical.LAYOUT,
            lon0=self.origin_longitude,
            width=math.radians(cylinder) * self._gain,
            gain=self._gain,
            false_easting=self.false_easting,
            equator_northing=self.false_northing - origin * self._gain,
            unit=self.unit,
            figure=meridian_constants(figure),
            ellipsoid=meridian_constants(self.ellipsoid),
        )
        seam = self.origin_longitude
        return KernelEvaluator(equidistant_cylindrical, constants, self.ellipsoid, self.unit, seam)
