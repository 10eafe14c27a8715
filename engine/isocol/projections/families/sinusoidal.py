"""The sinusoidal projection, as in the MODIS tiles."""

from isocol_kernels import sinusoidal
from isocol_kernels.compiler import pack

from ... import parameters
from ...crs.methods import MERIDIAN, Method
from ...geodesy.spheres import meridian_constants
from ..evaluator import KernelEvaluator
from ..parametric import Parametric


@parameters.family
class Sinusoidal(Parametric):
    is_conformal = False

    _family = "sinusoidal"
    _methods = (Method(0, "Sinusoidal", MERIDIAN),)

    def _make_evaluator(self) -> KernelEvaluator:
        constants = pack(
            sinusoidal.LAYOUT,
            lon0=self.origin_longitude,
            gain=self._gain,
            false_easting=self.false_easting,
            false_northing=self.false_northing,
            scale=self.scale_factor,
            meridian=meridian_constants(self.ellipsoid),
        )
        seam = self.origin_longitude
        return KernelEvaluator(sinusoidal, constants, self.ellipsoid, self.unit, seam)
