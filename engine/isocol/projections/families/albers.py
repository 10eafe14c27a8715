"""Albers's equal-area conic."""

import math

from isocol_kernels import albers
from isocol_kernels.compiler import pack

from ... import parameters
from ...crs.methods import TWO_PARALLELS, Method
from ...errors import IsocolError
from ...geodesy.spheres import authalic_sphere, sincos
from ..evaluator import KernelEvaluator
from ..parametric import Parametric

_FLATTEST_CONE = 1e-3  # at which the radii are so long that their rounding reaches 1 µm


@parameters.family
class Albers(Parametric):
    origin_latitude: float = parameters.number(0.0, limit=90)
    first_parallel: float = parameters.number(limit=90)
    second_parallel: float = parameters.number(limit=90)

    is_conformal = False

    _family = "albers"
    _methods = (Method(9822, "Albers Equal Area", TWO_PARALLELS),)

    def _on_sphere(self, latitude: float) -> tuple[float, float]:
        """sin β, and the square of the parallel's true radius in authalic radii."""
        sphere = authalic_sphere(self.ellipsoid)
        radius = self._geometry.parallel_radius(math.radians(latitude)) / sphere.radius
        return sphere.sine(sincos(latitude)[0]), float(radius**2)

    @property
    def _cone_constant(self) -> float:
        if self.first_parallel == self.second_parallel:
            return sincos(self.first_parallel)[0]
        sine1, square1 = self._on_sphere(self.first_parallel)
        sine2, square2 = self._on_sphere(self.second_parallel)
        return (square1 - square2) / (2 * (sine2 - sine1))

    def _check(self) -> None:
        if abs(self._cone_constant) < _FLATTEST_CONE:
            raise IsocolError(
                "These standard parallels make a cylinder, not a cone. Choose parallels that are "
                "not symmetric about the equator."
            )

    def _make_evaluator(self) -> KernelEvaluator:
        sphere = authalic_sphere(self.ellipsoid)
        n = self._cone_constant
        sine1, square1 = self._on_sphere(self.first_parallel)
        sine0, _ = self._on_sphere(self.origin_latitude)
        c = square1 + 2 * n * sine1
        radius = sphere.radius * self._gain / n
        constants = pack(
            albers.LAYOUT,
            lon0=self.origin_longitude,
            n=n,
            c=c,
            radius=radius,
            false_easting=self.false_easting,
            apex_northing=self.false_northing + radius * math.sqrt(max(c - 2 * n * sine0, 0)),
            scale=self.scale_factor,
            authalic=sphere.constants,
        )
        return KernelEvaluator(albers, constants, self.ellipsoid, self.unit, self.origin_longitude)
