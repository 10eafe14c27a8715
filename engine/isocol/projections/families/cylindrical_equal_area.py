"""Lambert's cylindrical equal-area projection, as in the EASE grids."""

import math

from isocol_kernels import cylindrical_equal_area
from isocol_kernels.compiler import pack

from ... import parameters
from ...crs.methods import FIRST_PARALLEL, MERIDIAN, Method
from ...geodesy.spheres import authalic_sphere
from ..evaluator import KernelEvaluator
from ..parametric import Parametric

_TERMS = {FIRST_PARALLEL: "standard_parallel", **MERIDIAN}


@parameters.family
class CylindricalEqualArea(Parametric):
    standard_parallel: float = parameters.number(0.0, limit=89.99)

    is_conformal = False

    _family = "cylindrical-equal-area"
    _methods = (
        Method(9835, "Lambert Cylindrical Equal Area", _TERMS),
        Method(9834, "Lambert Cylindrical Equal Area (Spherical)", _TERMS),
    )

    def _make_evaluator(self) -> KernelEvaluator:
        sphere = authalic_sphere(self.ellipsoid)
        cylinder = self._geometry.parallel_radius(math.radians(self.standard_parallel))
        squeeze = cylinder / sphere.radius
        constants = pack(
            cylindrical_equal_area.LAYOUT,
            lon0=self.origin_longitude,
            width=math.radians(cylinder) * self._gain,
            height=sphere.radius / squeeze * self._gain,
            false_easting=self.false_easting,
            false_northing=self.false_northing,
            x_scale=self.scale_factor * squeeze,
            y_scale=self.scale_factor / squeeze,
            authalic=sphere.constants,
        )
        seam = self.origin_longitude
        return KernelEvaluator(cylindrical_equal_area, constants, self.ellipsoid, self.unit, seam)
