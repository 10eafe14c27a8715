"""The Lambert conformal conic, and the double projection that comes to one."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from isocol_kernels import conic
from isocol_kernels.compiler import Constants, pack
from isocol_kernels.horner import polynomial

from ... import checks, docstrings, parameters
from ...arrays.kinds import Array
from ...checks import Bounds
from ...crs.methods import (
    FALSE_ORIGIN,
    LATITUDE,
    SCALE,
    SCALED_ORIGIN,
    TWO_PARALLELS,
    Conversion,
    Method,
    Term,
    Values,
)
from ...errors import IsocolError
from ...geodesy.constants import latitude_constants
from ...geodesy.ellipsoid import Ellipsoid, Geometry
from ...geodesy.fitting import fit_interval, fit_ratio
from ...parameters import Parameter
from ..evaluator import KernelEvaluator
from ..parametric import Parametric
from ..reduction_series import ConicOrigin

FLATTEST_CONE = 1e-9
_SHAPES = {"rectangle": 5, "circle": 4, "rhombus": 3}

ParallelsLike: TypeAlias = ArrayLike  # one latitude or two
Parallels: TypeAlias = tuple[float, ...]

_TANGENT = Method(9801, "Lambert Conic Conformal (1SP)", SCALED_ORIGIN)
_SECANT = Method(9802, "Lambert Conic Conformal (2SP)", TWO_PARALLELS)
_TANGENT_B = Method(
    1102,
    "Lambert Conic Conformal (1SP variant B)",
    {**FALSE_ORIGIN, LATITUDE: "first_parallel", SCALE: "scale_factor"},
)
_MICHIGAN = Method(
    1051,
    "Lambert Conic Conformal (2SP Michigan)",
    {**TWO_PARALLELS, Term(1038, "Ellipsoid scaling factor", "unity"): "scale_factor"},
)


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


def checked_parallels(name: str, value: ParallelsLike | None) -> Parallels:
    values = np.atleast_1d(np.array(value, object)).tolist()
    if len(values) not in (1, 2):
        raise IsocolError(f"{name} must be one or two latitudes, not {value!r}.")
    return tuple(checks.number(name, lat, -89.99, 89.99) for lat in values)


def lambert_cone(geometry: Geometry, parallels: Parallels) -> Cone:
    b1, b2 = math.radians(parallels[0]), math.radians(parallels[-1])
    delta = math.sin(b1)
    if b1 != b2:
        # ln(r₁/r₂) from differences, so that close parallels lose no digits.
        cosines = 2 * math.sin((b1 + b2) / 2) * math.sin((b2 - b1) / 2) / math.cos(b2)
        w2 = 1 - geometry.e2 * math.sin(b2) ** 2
        sines = geometry.e2 * math.sin(b2 - b1) * math.sin(b2 + b1) / w2
        delta = (math.log1p(cosines) - math.log1p(sines) / 2) / geometry.isometric_step(b1, b2 - b1)
    return Cone(float(delta), float(geometry.parallel_radius(b1)), b1)


@parameters.family
class Conic(Parametric):
    """What the projections on the conic kernel share."""

    standard_parallels: Parameter[ParallelsLike, Parallels] = Parameter(checked_parallels)
    origin_latitude: Parameter[float | None, float] = parameters.derived_number(limit=90)

    def _make_cone(self) -> Cone:
        raise NotImplementedError

    def _default_origin_latitude(self) -> float:
        return sum(self.standard_parallels) / len(self.standard_parallels)

    def _default_area(self) -> Bounds:
        south = max(min(self.standard_parallels) - 4, -90)
        north = min(max(self.standard_parallels) + 4, 90)
        return self.origin_longitude - 10, south, self.origin_longitude + 10, north

    def _check(self) -> None:
        if abs(self.cone_constant) < FLATTEST_CONE:
            raise IsocolError(
                f"standard_parallels {self.standard_parallels} make a cylinder, not a cone. Use "
                "Mercator, or choose parallels that are not symmetric about the equator."
            )
        if abs(self.origin_latitude) == 90 and self.origin_latitude * self.cone_constant < 0:
            raise IsocolError(
                "origin_latitude is the pole that this cone cannot show. Choose another "
                "origin_latitude."
            )

    @property
    def cone_constant(self) -> float:
        """The cone constant δ, which is the convergence for each degree of longitude.

        Examples
        --------
        >>> round(isocol.LambertConic(standard_parallels=30).cone_constant, 9)
        0.5
        """
        return self._make_cone().delta

    @property
    def origin_radius(self) -> float:
        """The radius R₀ of the origin's parallel on the map, in metres, before ``scale_factor``.

        Examples
        --------
        >>> round(isocol.projection("turkey-lcc2").origin_radius, 2)
        7883198.0
        """
        cone = self._make_cone()
        origin = math.radians(self.origin_latitude)
        return cone.slope / cone.delta - cone.northing_at(self._geometry, origin)

    def _northing_at(self, b: float) -> float:
        """The map's northing on the central meridian."""
        cone, geometry = self._make_cone(), self._geometry
        origin = cone.northing_at(geometry, math.radians(self.origin_latitude))
        rise = cone.northing_at(geometry, b) - origin
        return self.false_northing + rise * self.scale_factor / self.unit

    def _tangent_at(self, lat: float) -> Conversion:
        cone, b = self._make_cone(), math.radians(lat)
        scale = cone.slope_at(self._geometry, b) / self._geometry.parallel_radius(b)
        values = {
            "origin_latitude": lat,
            "origin_longitude": self.origin_longitude,
            "scale_factor": self.scale_factor * scale,
            "false_easting": self.false_easting,
            "false_northing": self._northing_at(b),
        }
        return Conversion(_TANGENT, values)

    def _conversion(self) -> Conversion:
        """Every cone is a tangent one with a scale factor."""
        return self._tangent_at(math.degrees(math.asin(self.cone_constant)))

    def _derived(self) -> dict[str, float]:
        return {"cone_constant": self.cone_constant, "origin_radius": self.origin_radius}

    def _band(self, cone: Cone) -> Constants:
        """Polynomials for the latitudes of the area, or for none if they would be too long."""
        geometry = self._geometry
        delta = cone.delta
        lat1 = self.standard_parallels[0]
        _, south, _, north = self.area
        low, high = max(south - 1, -85) - lat1, min(north + 1, 85) - lat1

        def excess(d: Array) -> Array:
            return np.expm1(-delta * geometry.isometric_step(cone.b, np.radians(d)))

        def scale(d: Array) -> Array:
            radius = geometry.parallel_radius(cone.b + np.radians(d))
            return self.scale_factor * cone.slope * (1 + excess(d)) / radius

        def latitude(t: Array) -> Array:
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
            **{name: polynomial(fit if usable else None) for name, fit in fits.items()},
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
        origin = ConicOrigin(
            self.origin_latitude,
            self.cone_constant * self.origin_radius,
            self.scale_factor,
            self.false_easting,
            self.false_northing,
        )
        seam = self.origin_longitude
        return KernelEvaluator(conic, constants, self.ellipsoid, self.unit, seam, origin)


@docstrings.shared(docstrings.FAMILY)
@parameters.family
class LambertConic(Conic):
    """The Lambert conformal conic projection.

    It is valid everywhere except at the pole far from the standard parallels. It agrees with PROJ
    to 1 µm wherever its scale is under 10.

    Parameters
    ----------
    standard_parallels : float or pair of float
        One or two latitudes in degrees, at which the scale equals ``scale_factor``.
    origin_latitude : float, optional
        The latitude of the origin, in degrees. By default it is the mean of the standard parallels.
    origin_longitude, scale_factor, false_easting, false_northing : see help()
    datum, unit, area, name : see help()

    Raises
    ------
    IsocolError
        If a parameter is out of range, or the datum is unknown. Also if the standard parallels are
        symmetric about the equator. Use ``Mercator`` in that case.

    Examples
    --------
    >>> p = isocol.LambertConic(origin_longitude=35.5, standard_parallels=(37.5, 40.5))
    >>> p.origin_latitude, round(p.factors(35.5, 39.0).scale, 6)
    (39.0, 0.999659)
    """

    _family = "lambert-conic"
    _methods = (_TANGENT, _SECANT, _TANGENT_B, _MICHIGAN)

    @classmethod
    def _from_method(
        cls, method: Method, values: Values, ellipsoid: Ellipsoid
    ) -> Mapping[str, object]:
        names = ("first_parallel", "second_parallel")
        parallels = [values.pop(name) for name in names if name in values]
        return {**values, "standard_parallels": parallels or values["origin_latitude"]}

    def _conversion(self) -> Conversion:
        first, second = self.standard_parallels[0], self.standard_parallels[-1]
        if first == second:
            return self._tangent_at(first)
        if self.scale_factor != 1:
            return super()._conversion()
        values = {name: getattr(self, name) for name in FALSE_ORIGIN.values()}
        return Conversion(_SECANT, values | {"first_parallel": first, "second_parallel": second})

    def _make_cone(self) -> Cone:
        return lambert_cone(self._geometry, self.standard_parallels)

    @staticmethod
    def choose_parallels(
        south: float, north: float, shape: str = "rectangle"
    ) -> tuple[float, float]:
        """Choose two standard parallels by the rule of thumb for a region's shape.

        Parameters
        ----------
        south, north : float
            The region's least and greatest latitude, in degrees.
        shape : {"rectangle", "circle", "rhombus"}, default "rectangle"
            The region's rough shape. Each parallel lies inside the region's limit by a part of the
            range of latitude: a fifth for a rectangle, a quarter for a circle, and a third for a
            rhombus.

        Returns
        -------
        tuple of float
            The southern and the northern standard parallel, in degrees.

        Raises
        ------
        IsocolError
            If the latitudes are out of range or in the wrong order, or the shape is unknown.

        Examples
        --------
        >>> isocol.LambertConic.choose_parallels(36, 42, "circle")
        (37.5, 40.5)
        """
        south = checks.number("south", south, -90, 90)
        north = checks.number("north", north, south, 90)
        inset = (north - south) / _SHAPES[checks.choice("shape", shape, _SHAPES)]
        return south + inset, north - inset


@docstrings.shared(docstrings.FAMILY)
@parameters.family
class DoubleProjection(Conic):
    """A double projection: from the ellipsoid to Gauss's sphere, and then to a Lambert cone.

    The sphere is fitted at the origin. The two steps together are equal to one conic projection,
    whose ``cone_constant`` is that of the cone on the sphere times ``sphere_constant``. The domain
    and the accuracy are the same as for ``LambertConic``.

    Parameters
    ----------
    standard_parallels : float or pair of float
        One or two latitudes on the ellipsoid, in degrees.
    radii : {"parallels", "origin"}, default "parallels"
        The radius of the sphere. With ``"parallels"``, each standard parallel uses its own mean
        radius of curvature √(MN), as Yildirim and Kadi do. With ``"origin"``, both use the radius
        at the origin, which is the classical form.
    origin_latitude : float, optional
        The latitude of the origin, in degrees. By default it is the mean of the standard parallels.
    origin_longitude, scale_factor, false_easting, false_northing : see help()
    datum, unit, area, name : see help()

    Raises
    ------
    IsocolError
        If a parameter is out of range, the datum is unknown, or the parallels give no cone.

    Examples
    --------
    >>> p = isocol.DoubleProjection(standard_parallels=(37.5, 40.5), radii="origin")
    >>> round(p.cone_constant, 6)
    0.629395
    """

    radii: str = "parallels"

    _family = "double-projection"

    @property
    def sphere_constant(self) -> float:
        """The ratio K₁ of longitudes on Gauss's sphere to longitudes on the ellipsoid.

        Examples
        --------
        >>> round(isocol.projection("turkey-dp").sphere_constant, 8)
        1.0012284
        """
        return math.sqrt(1 + self._geometry.ep2 * math.cos(math.radians(self.origin_latitude)) ** 4)

    def _make_cone(self) -> Cone:
        own = checks.choice("radii", self.radii, ("parallels", "origin")) == "parallels"
        geometry = self._geometry
        k1 = self.sphere_constant
        b0 = math.radians(checks.number("origin_latitude", self.origin_latitude, -89.99, 89.99))
        b1, b2 = math.radians(self.standard_parallels[0]), math.radians(self.standard_parallels[-1])
        omega0 = math.atanh(math.sin(b0) / k1)
        omega1, omega2 = (omega0 + k1 * geometry.isometric_step(b0, b - b0) for b in (b1, b2))
        r1 = geometry.mean_radius(b1 if own else b0) / math.cosh(omega1)
        r2 = geometry.mean_radius(b2 if own else b0) / math.cosh(omega2)
        delta = math.log(r1 / r2) / (omega2 - omega1) if b1 != b2 else math.tanh(omega1)
        return Cone(float(delta * k1), float(r1 * k1), b1)

    def _derived(self) -> dict[str, float]:
        k1 = self.sphere_constant
        on_sphere = {"sphere_constant": k1, "cone_constant on the sphere": self.cone_constant / k1}
        return on_sphere | super()._derived()
