"""The Lambert conformal conic, and the double projection that comes to one."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from isocol_kernels import conic
from isocol_kernels.compiler import Constants, pack
from isocol_kernels.horner import polynomial

from .. import checks
from ..checks import Bounds
from ..errors import IsocolError
from ..geodesy.constants import latitude_constants
from ..geodesy.ellipsoid import Geometry
from ..geodesy.fitting import fit_interval, fit_ratio
from .base import WORLD, Conformal
from .evaluator import KernelEvaluator

FLATTEST_CONE = 1e-9
_SHAPES = {"rectangle": 5, "circle": 4, "rhombus": 3}


class Cone(NamedTuple):
    """Z′ = slope·exp(−δw) at unit scale, with w counted from the latitude ``b`` (radians)."""

    delta: float
    slope: float
    b: float

    def slope_at(self, geometry: Geometry, b: float) -> float:
        """δR at another latitude."""
        return self.slope * math.exp(-self.delta * geometry.isometric_step(self.b, b - self.b))

    def northing_at(self, geometry: Geometry, b: float) -> float:
        if abs(b) == math.pi / 2:
            return self.slope / self.delta
        q = geometry.isometric_step(self.b, b - self.b)
        return -self.slope / self.delta * math.expm1(-self.delta * q)


def checked_parallels(value: Any) -> tuple[float, ...]:
    values = tuple(value) if hasattr(value, "__len__") and not isinstance(value, str) else (value,)
    if len(values) not in (1, 2):
        raise IsocolError(f"standard_parallels must be one or two latitudes, not {value!r}.")
    return tuple(checks.number("standard_parallels", lat, -89.99, 89.99) for lat in values)


def lambert_cone(geometry: Geometry, parallels: tuple[float, ...]) -> Cone:
    b1, b2 = math.radians(parallels[0]), math.radians(parallels[-1])
    delta = math.sin(b1)
    if b1 != b2:
        # ln(r₁/r₂) from differences, so that close parallels lose no digits.
        cosines = 2 * math.sin((b1 + b2) / 2) * math.sin((b2 - b1) / 2) / math.cos(b2)
        w2 = 1 - geometry.e2 * math.sin(b2) ** 2
        sines = geometry.e2 * math.sin(b2 - b1) * math.sin(b2 + b1) / w2
        delta = (math.log1p(cosines) - math.log1p(sines) / 2) / geometry.isometric_step(b1, b2 - b1)
    return Cone(float(delta), float(geometry.parallel_radius(b1)), b1)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Conic(Conformal):
    """What the projections on the conic kernel share."""

    standard_parallels: Any
    origin_latitude: Any = None

    domain = WORLD

    def _make_cone(self) -> Cone:
        raise NotImplementedError

    def _settle(self) -> Bounds:
        parallels = checked_parallels(self.standard_parallels)
        origin = (
            sum(parallels) / len(parallels)
            if self.origin_latitude is None
            else self.origin_latitude
        )
        origin = checks.number("origin_latitude", origin, -90, 90)
        self._set(standard_parallels=parallels, origin_latitude=origin)
        if abs(self.cone_constant) < FLATTEST_CONE:
            raise IsocolError(
                f"standard_parallels {parallels} make a cylinder, not a cone. Use Mercator."
            )
        if abs(origin) == 90 and origin * self.cone_constant < 0:
            raise IsocolError("origin_latitude is the pole that this cone leaves out. Move it.")
        lon = self.origin_longitude
        return lon - 10, max(min(parallels) - 4, -90), lon + 10, min(max(parallels) + 4, 90)

    @property
    def cone_constant(self) -> float:
        """δ: the convergence per degree of longitude."""
        return self._make_cone().delta

    @property
    def origin_radius(self) -> float:
        """R₀: the radius in metres of the origin's parallel on the map, at unit scale."""
        cone = self._make_cone()
        origin = math.radians(self.origin_latitude)
        return cone.slope / cone.delta - cone.northing_at(self._geometry, origin)

    def _northing_at(self, b: float) -> float:
        """The map's northing on the central meridian."""
        cone, geometry = self._make_cone(), self._geometry
        origin = cone.northing_at(geometry, math.radians(self.origin_latitude))
        rise = cone.northing_at(geometry, b) - origin
        return self.false_northing + rise * self.scale_factor / self.unit

    def _derived(self) -> dict[str, Any]:
        return {"cone_constant": self.cone_constant, "origin_radius": self.origin_radius}

    def _band(self, cone: Cone) -> Constants:
        """Polynomials for the latitudes of the area, or for none if they would be too long."""
        geometry, delta, lat1 = self._geometry, cone.delta, self.standard_parallels[0]
        low, high = max(self.area[1] - 1, -85) - lat1, min(self.area[3] + 1, 85) - lat1

        def excess(d: Any) -> Any:
            return np.expm1(-delta * geometry.isometric_step(cone.b, np.radians(d)))

        def scale(d: Any) -> Any:
            radius = geometry.parallel_radius(cone.b + np.radians(d))
            return self.scale_factor * cone.slope * (1 + excess(d)) / radius

        def latitude(t: Any) -> Any:
            return np.degrees(geometry.latitude_step(cone.b, np.log1p(t) / (-2 * delta)))

        ends = excess(np.array([low, high]))
        t_low, t_high = sorted(ends * (ends + 2))
        fits = {
            "excess": fit_ratio(excess, low, high, 4e-16 * abs(delta)),
            "scale": fit_interval(scale, low, high, 1e-14),
            "latitude": fit_ratio(latitude, t_low, t_high, 2e-14),
        }
        usable = low < high and all(fit is not None for fit in fits.values())
        return pack(
            conic.BAND,
            middle=(low + high) / 2,
            reach=(high - low) / 2 if usable else -1,
            t_middle=(t_low + t_high) / 2,
            t_reach=(t_high - t_low) / 2 if usable else -1,
            **{name: polynomial(fit if usable else []) for name, fit in fits.items()},
        )

    def _make_evaluator(self) -> KernelEvaluator:
        cone, geometry = self._make_cone(), self._geometry
        constants = pack(
            conic.LAYOUT,
            lon0=self.origin_longitude,
            lat1=self.standard_parallels[0],
            delta=cone.delta,
            band=self._band(cone),
            q1=geometry.isometric_step(0.0, cone.b),
            radius=cone.slope / cone.delta * self.scale_factor / self.unit,
            false_easting=self.false_easting,
            northing1=self._northing_at(cone.b),
            unit=self.unit,
            ellipsoid=latitude_constants(self.ellipsoid),
        )
        return KernelEvaluator(conic, constants, self.ellipsoid, self.unit, self.origin_longitude)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LambertConic(Conic):
    """The Lambert conformal conic on one or two ``standard_parallels``.

    It holds everywhere but at the far pole, and is within 1 µm of PROJ where its scale is under 10.
    The origin's latitude defaults to the parallels' mean.

    >>> LambertConic(origin_longitude=35.5, standard_parallels=(37.5, 40.5), datum="TUREF")
    """

    _family = "lambert-conic"

    def _make_cone(self) -> Cone:
        return lambert_cone(self._geometry, self.standard_parallels)

    @staticmethod
    def choose_parallels(
        south: float, north: float, shape: str = "rectangle"
    ) -> tuple[float, float]:
        """Standard parallels by the rule of thumb for a region's shape.

        They lie a fifth (``rectangle``), a quarter (``circle``) or a third (``rhombus``) of the
        range of latitude inside its limits.
        """
        south = checks.number("south", south, -90, 90)
        north = checks.number("north", north, south, 90)
        inset = (north - south) / _SHAPES[checks.choice("shape", shape, _SHAPES)]
        return south + inset, north - inset


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DoubleProjection(Conic):
    """The ellipsoid onto Gauss's sphere about the origin, and that onto a Lambert cone.

    ``radii="parallels"`` gives each standard parallel its own √(MN), as Yildirim and Kadi do;
    ``"origin"`` is the classical form. The two steps come to one conic, whose ``cone_constant`` is
    δ·K₁. Its domain and accuracy are those of ``LambertConic``.

    >>> DoubleProjection(origin_longitude=35.5, standard_parallels=(37.5, 40.5), radii="origin")
    """

    radii: str = "parallels"

    _family = "double-projection"

    @property
    def sphere_constant(self) -> float:
        """K₁: the ratio of longitudes on Gauss's sphere to those on the ellipsoid."""
        return math.sqrt(1 + self._geometry.ep2 * math.cos(math.radians(self.origin_latitude)) ** 4)

    def _make_cone(self) -> Cone:
        own = checks.choice("radii", self.radii, ("parallels", "origin")) == "parallels"
        geometry, k1 = self._geometry, self.sphere_constant
        b0 = math.radians(checks.number("origin_latitude", self.origin_latitude, -89.99, 89.99))
        b1, b2 = math.radians(self.standard_parallels[0]), math.radians(self.standard_parallels[-1])
        omega0 = math.atanh(math.sin(b0) / k1)
        omega1, omega2 = (omega0 + k1 * geometry.isometric_step(b0, b - b0) for b in (b1, b2))
        r1 = geometry.mean_radius(b1 if own else b0) / math.cosh(omega1)
        r2 = geometry.mean_radius(b2 if own else b0) / math.cosh(omega2)
        delta = math.log(r1 / r2) / (omega2 - omega1) if b1 != b2 else math.tanh(omega1)
        return Cone(float(delta * k1), float(r1 * k1), b1)

    def _derived(self) -> dict[str, Any]:
        k1 = self.sphere_constant
        on_sphere = {"sphere_constant": k1, "cone_constant on the sphere": self.cone_constant / k1}
        return on_sphere | super()._derived()
