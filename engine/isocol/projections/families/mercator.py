"""Mercator's projection, and the web's imitation of it."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from isocol_kernels import mercator
from isocol_kernels.compiler import pack

from ... import docstrings, parameters
from ...arrays.kinds import Array
from ...checks import Bounds
from ...crs.methods import (
    FIRST_PARALLEL,
    LATITUDE,
    MERCATOR_A,
    NATURAL_ORIGIN,
    Conversion,
    Method,
    Values,
)
from ...errors import IsocolError
from ...geodesy.constants import latitude_constants
from ...geodesy.ellipsoid import Ellipsoid, Geometry
from ..evaluator import KernelEvaluator
from ..parametric import Parametric

_VARIANT_B = Method(
    9805,
    "Mercator (variant B)",
    {**NATURAL_ORIGIN, FIRST_PARALLEL: "standard_parallel"},
    optional=(LATITUDE,),
)
_WEB = Method(1024, "Popular Visualisation Pseudo Mercator", NATURAL_ORIGIN)


class _WebEvaluator(KernelEvaluator):
    """The sphere's formulas, with their true derivatives on the ellipsoid."""

    def partials(self, lon: Array, lat: Array, *outputs: Array) -> None:
        geometry = Geometry(self.ellipsoid)
        b = np.radians(np.where(abs(lat) < 90, lat, np.nan))
        super().partials(lon, lat, *outputs)
        x_east, _, _, y_north = outputs
        x_east *= geometry.a / geometry.normal_radius(b)
        y_north *= geometry.a / geometry.meridian_radius(b)


@docstrings.shared(docstrings.FAMILY)
@parameters.family
class Mercator(Parametric):
    """Mercator's projection. Its origin is on the equator, and it is valid except at the poles.

    Parameters
    ----------
    standard_parallel : float, default 0
        The latitude at which the scale equals ``scale_factor``, in degrees.
    web : bool, default False
        Whether to use the formulas of the sphere with the latitudes of the ellipsoid, as Web
        Mercator does. Such a map is not conformal: its two scales differ by 0.7% on the equator.
    origin_longitude, scale_factor, false_easting, false_northing : see help()
    datum, unit, area, name : see help()

    Raises
    ------
    IsocolError
        If a parameter is out of range, or the datum is unknown.

    Examples
    --------
    >>> round(isocol.Mercator(standard_parallel=41).factors(29.0, 41.0).scale, 9)
    1.0
    """

    standard_parallel: float = parameters.number(0.0, limit=89.99)
    web: bool = parameters.flag()

    _family = "mercator"
    _methods = (MERCATOR_A, _VARIANT_B, _WEB)

    @classmethod
    def _from_method(
        cls, method: Method, values: Values, ellipsoid: Ellipsoid
    ) -> Mapping[str, object]:
        if values.pop("origin_latitude", 0):
            raise IsocolError(
                "Mercator's origin must be on the equator. Set the latitude of origin to 0."
            )
        return {**values, "web": method is _WEB}

    def _conversion(self) -> Conversion:
        if self.web and self._equator_scale != 1:
            raise IsocolError(f"No CRS describes {self.name}. Save the projection as JSON instead.")
        values = {
            "origin_latitude": 0.0,
            "origin_longitude": self.origin_longitude,
            "scale_factor": self._equator_scale,
            "false_easting": self.false_easting,
            "false_northing": self.false_northing,
        }
        return Conversion(_WEB if self.web else MERCATOR_A, values)

    def _default_area(self) -> Bounds:
        return self.origin_longitude - 180, -85, self.origin_longitude + 180, 85

    @property
    def is_conformal(self) -> bool:
        """Whether the map is conformal. It is not if ``web`` is true on an ellipsoid.

        Examples
        --------
        >>> isocol.Mercator(web=True).is_conformal
        False
        """
        return not (self.web and self.ellipsoid.flattening)

    @property
    def _figure(self) -> Ellipsoid:
        return Ellipsoid(self.ellipsoid.semimajor_axis) if self.web else self.ellipsoid

    @property
    def _equator_scale(self) -> float:
        geometry = Geometry(self._figure)
        radius = geometry.parallel_radius(math.radians(self.standard_parallel))
        return self.scale_factor * float(radius / geometry.a)

    def _make_evaluator(self) -> KernelEvaluator:
        radius = self.ellipsoid.semimajor_axis * self._equator_scale / self.unit
        constants = pack(
            mercator.LAYOUT,
            lon0=self.origin_longitude,
            radius=radius,
            width=math.radians(radius),
            false_easting=self.false_easting,
            false_northing=self.false_northing,
            unit=self.unit,
            ellipsoid=latitude_constants(self._figure),
        )
        kind = KernelEvaluator if self.is_conformal else _WebEvaluator
        return kind(mercator, constants, self.ellipsoid, self.unit, self.origin_longitude)
