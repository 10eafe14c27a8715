"""The ellipsoid of revolution, and the quantities from which constants are derived.

Methods take radians, scalar or array. Symbols: B latitude, q isometric latitude, r radius of the
parallel, M and N radii of curvature, G meridian arc.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass, field

import numpy as np

from .. import parameters
from ..arrays.kinds import Array, Numbers, Real
from ..errors import IsocolError

MIN_INVERSE_FLATTENING = 100


@functools.cache
def _gauss_legendre() -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(32)
    return (nodes + 1) / 2, weights / weights.sum()


@dataclass(frozen=True)
class Ellipsoid:
    """An ellipsoid of revolution, or a sphere. It can be given wherever a datum is asked for.

    Parameters
    ----------
    semimajor_axis : float
        The radius of the equator, in metres.
    inverse_flattening : float, default 0
        1/f, such as 298.257. Give 0 for a sphere.
    name : str, default "unnamed"
        The name in exported files. It is ignored when ellipsoids are compared.

    Raises
    ------
    IsocolError
        If the axis is not positive, or the inverse flattening is neither 0 nor greater than 1.

    Examples
    --------
    >>> krassowsky = isocol.Ellipsoid(6378245, 298.3, "Krassowsky 1940")
    >>> isocol.TransverseMercator(origin_longitude=21, datum=krassowsky)
    <TransverseMercator 'transverse-mercator' on Krassowsky 1940 ellipsoid>
    """

    semimajor_axis: float = parameters.positive()
    inverse_flattening: float = parameters.number(0.0)
    name: str = field(default="unnamed", compare=False)

    def __post_init__(self) -> None:
        if self.inverse_flattening and self.inverse_flattening <= 1:
            raise IsocolError(
                f"inverse_flattening must be 1/f, not {self.inverse_flattening:g}. Give a value "
                "such as 298.257, or 0 for a sphere."
            )

    @property
    def flattening(self) -> float:
        """The flattening f = (a − b)/a, where a and b are the two semi-axes.

        Examples
        --------
        >>> isocol.Ellipsoid(6378245, 298.3).flattening
        0.003352329869259135
        """
        return 1 / self.inverse_flattening if self.inverse_flattening else 0.0

    @property
    def eccentricity_squared(self) -> float:
        """The square of the first eccentricity, e² = f·(2 − f).

        Examples
        --------
        >>> round(isocol.Ellipsoid(6378245, 298.3).eccentricity_squared, 10)
        0.0066934216
        """
        return self.flattening * (2 - self.flattening)


class Geometry:
    """The formulas of one ellipsoid."""

    def __init__(self, ellipsoid: Ellipsoid) -> None:
        self.a = ellipsoid.semimajor_axis
        self.f = ellipsoid.flattening
        self.e2 = ellipsoid.eccentricity_squared
        self.e = self.e2**0.5
        self.ep2 = self.e2 / (1 - self.e2)

    def normal_radius(self, b: Numbers) -> Numbers:
        return self.a / np.sqrt(1 - self.e2 * np.sin(b) ** 2)

    def meridian_radius(self, b: Numbers) -> Numbers:
        return self.a * (1 - self.e2) * (1 - self.e2 * np.sin(b) ** 2) ** -1.5

    def mean_radius(self, b: Numbers) -> Numbers:
        """√(MN)."""
        return self.a * (1 - self.f) / (1 - self.e2 * np.sin(b) ** 2)

    def parallel_radius(self, b: Numbers) -> Numbers:
        return self.normal_radius(b) * np.cos(b)

    def epsilon(self, sine: Numbers) -> Numbers:
        """e·atanh(e·sin B), by which q falls short of its value on the sphere."""
        return self.e * np.arctanh(self.e * sine)

    def isometric_step(self, b0: Array | float, step: Real) -> Real:
        """q(B₀ + step) − q(B₀), to full relative precision."""
        b = b0 + step
        rise = 2 * np.cos(b0 + step / 2) * np.sin(step / 2)
        spherical = np.arcsinh(rise / (np.cos(b) * np.cos(b0)))
        return spherical - self.epsilon(rise / (1 - self.e2 * np.sin(b) * np.sin(b0)))

    def latitude_step(self, b0: Array | float, q: Array) -> Array:
        """The inverse of ``isometric_step``."""
        chi = np.arctan(np.sinh(self.isometric_step(0.0, np.asarray(b0)) + q))
        step = chi + self.conformal_lag(chi) - b0
        b = b0 + step
        slope = self.meridian_radius(b) / self.parallel_radius(b)
        return step - (self.isometric_step(b0, step) - q) / slope

    def conformal_lag(self, chi: Numbers) -> Numbers:
        """B − χ from the conformal latitude χ, real or complex."""
        lag = chi * 0
        for _ in range(14):  # each pass gains a factor of e²
            t = np.tanh(self.epsilon(np.sin(chi + lag)) / 2)
            lag = 2 * np.arctan(t * np.cos(chi) / (1 + t * np.sin(chi)))
        return lag

    def _arc_excess(self, b: Numbers) -> Numbers:
        """The mean of M/M(0) − 1 from the equator to B."""
        nodes, weights = _gauss_legendre()
        squares = self.e2 * np.sin(np.multiply.outer(b, nodes)) ** 2
        return np.expm1(-1.5 * np.log1p(-squares)) @ weights

    def meridian_arc(self, b: Numbers) -> Numbers:
        """G, for a real or complex latitude."""
        return self.a * (1 - self.e2) * (b + b * self._arc_excess(b))

    def rectifying_lead(self, b: Array) -> Array:
        """μ − B, where the rectifying latitude μ is proportional to G."""
        whole = self._arc_excess(np.pi / 2)
        return b * (self._arc_excess(b) - whole) / (1 + whole)

    def rectifying_lag(self, mu: Array) -> Array:
        """B − μ from μ."""
        lag = mu * 0
        for _ in range(10):  # each pass gains a factor of e²
            lag = -self.rectifying_lead(mu + lag)
        return lag


# Defining values from the EPSG dataset.
GRS80 = Ellipsoid(6378137, 298.257222101, "GRS 1980")
WGS84 = Ellipsoid(6378137, 298.257223563, "WGS 84")
HAYFORD = Ellipsoid(6378388, 297, "International 1924")
KRASSOWSKY = Ellipsoid(6378245, 298.3, "Krassowsky 1940")
