"""Mercator's projection, and the web's imitation of it."""

import math
from dataclasses import dataclass

import numpy as np

from isocol_kernels import mercator
from isocol_kernels.compiler import pack

from .. import checks
from ..arrays.kinds import Array
from ..checks import Bounds
from ..geodesy.constants import latitude_constants
from ..geodesy.ellipsoid import Ellipsoid, Geometry
from .base import WORLD, Conformal
from .evaluator import KernelEvaluator


class _WebEvaluator(KernelEvaluator):
    """The sphere's formulas, with their true derivatives on the ellipsoid."""

    def partials(self, lon: Array, lat: Array, *outputs: Array) -> None:
        geometry = Geometry(self.ellipsoid)
        b = np.radians(np.where(abs(lat) < 90, lat, np.nan))
        super().partials(lon, lat, *outputs)
        outputs[0][:] *= geometry.a / geometry.normal_radius(b)
        outputs[3][:] *= geometry.a / geometry.meridian_radius(b)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Mercator(Conformal):
    """Mercator's projection, true to scale on ``standard_parallel``. It holds but at the poles.

    ``web=True`` puts the ellipsoid's latitudes into the sphere's formulas, as Web Mercator does.
    That is not conformal: its two scales differ by 0.7% on the equator.

    >>> Mercator(standard_parallel=41, datum="WGS84")
    """

    standard_parallel: float = 0.0
    web: bool = False

    _family = "mercator"
    domain = WORLD

    def _settle(self) -> Bounds:
        self._set(
            standard_parallel=checks.number(
                "standard_parallel", self.standard_parallel, -89.99, 89.99
            ),
            web=bool(self.web),
            is_conformal=not (self.web and self.ellipsoid.flattening),
        )
        return self.origin_longitude - 180, -85, self.origin_longitude + 180, 85

    @property
    def _figure(self) -> Ellipsoid:
        return Ellipsoid(self.ellipsoid.semimajor_axis) if self.web else self.ellipsoid

    @property
    def _equator_scale(self) -> float:
        geometry = Geometry(self._figure)
        radius = geometry.parallel_radius(math.radians(self.standard_parallel))
        return self.scale_factor * float(radius / geometry.a)

    def _make_evaluator(self) -> KernelEvaluator:
        constants = pack(
            mercator.LAYOUT,
            lon0=self.origin_longitude,
            radius=self.ellipsoid.semimajor_axis * self._equator_scale / self.unit,
            false_easting=self.false_easting,
            false_northing=self.false_northing,
            unit=self.unit,
            ellipsoid=latitude_constants(self._figure),
        )
        kind = KernelEvaluator if self.is_conformal else _WebEvaluator
        return kind(mercator, constants, self.ellipsoid, self.unit, self.origin_longitude)
