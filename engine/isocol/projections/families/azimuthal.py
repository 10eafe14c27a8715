"""Lambert's azimuthal equal-area projection."""

from isocol_kernels import azimuthal
from isocol_kernels.compiler import pack

from ... import parameters
from ...crs.methods import NATURAL_ORIGIN, Method
from ...geodesy.spheres import authalic_sphere, centre_constants, sincos
from ..base import Traits
from ..evaluator import KernelEvaluator
from ..parametric import Parametric


@parameters.family
class LambertAzimuthal(Parametric):
    origin_latitude: float = parameters.number(0.0, limit=90)

    is_conformal = False

    _family = "lambert-azimuthal"
    _methods = (
        Method(9820, "Lambert Azimuthal Equal Area", NATURAL_ORIGIN),
        Method(1027, "Lambert Azimuthal Equal Area (Spherical)", NATURAL_ORIGIN),
    )

    def _traits(self) -> Traits:
        return super()._traits()._replace(centre=(self.origin_longitude, self.origin_latitude))

    def _make_evaluator(self) -> KernelEvaluator:
        sphere = authalic_sphere(self.ellipsoid)
        sine, _ = sincos(self.origin_latitude)
        stretch = sphere.stretch(sine)
        constants = pack(
            azimuthal.LAYOUT,
            lon0=self.origin_longitude,
            width=sphere.radius * self._gain / stretch,
            height=sphere.radius * self._gain * stretch,
            x_scale=self.scale_factor / stretch,
            y_scale=self.scale_factor * stretch,
            false_easting=self.false_easting,
            false_northing=self.false_northing,
            centre=centre_constants(sphere.latitude(self.origin_latitude)),
            authalic=sphere.constants,
        )
        return KernelEvaluator(azimuthal, constants, self.ellipsoid, self.unit)
