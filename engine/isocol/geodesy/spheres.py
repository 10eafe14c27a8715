"""The kernels' constants for the spheres that stand in for an ellipsoid, and for its meridian."""

import functools
import math
from typing import NamedTuple

import numpy as np

from isocol_kernels import authalic, gauss, meridian, sphere
from isocol_kernels.compiler import Constants, pack
from isocol_kernels.horner import polynomial

from ..arrays.kinds import Array, Real
from .constants import in_sine_squared, latitude_constants
from .ellipsoid import Ellipsoid, Geometry
from .fitting import fit_interval

_AREA_TERMS = 16  # of a series in e², which for the flattest ellipsoid leaves 1e-27


def sincos(degrees: float) -> tuple[float, float]:
    """Exact at multiples of 90°."""
    quadrant = round(degrees / 90)
    rest = math.radians(degrees - 90 * quadrant)
    turned = complex(math.cos(rest), math.sin(rest)) * (1, 1j, -1, -1j)[quadrant % 4]
    return turned.imag, turned.real


def centre_constants(latitude: float) -> Constants:
    sine, cosine = sincos(latitude)
    return pack(sphere.CENTRE, sin0=sine, cos0=cosine)


class GaussSphere(NamedTuple):
    """The conformal sphere that fits an ellipsoid best about one parallel."""

    ellipsoid: Ellipsoid
    k: float
    offset: float
    radius: float  # that makes the scale 1 on that parallel
    latitude: float  # of that parallel on the sphere, in degrees

    @classmethod
    def about(cls, ellipsoid: Ellipsoid, latitude: float) -> "GaussSphere":
        geometry, b0 = Geometry(ellipsoid), math.radians(latitude)
        radius = float(geometry.mean_radius(b0))
        sine, cosine = sincos(latitude)
        if not cosine:
            return cls(ellipsoid, 1.0, sine * float(geometry.epsilon(1.0)), radius, latitude)
        k = math.sqrt(1 + geometry.ep2 * cosine**4)
        tangent = sine / (cosine * math.sqrt(1 + geometry.ep2 * cosine**2))
        offset = math.asinh(tangent) - k * float(geometry.isometric_step(0.0, b0))
        return cls(ellipsoid, k, offset, radius, math.degrees(math.atan(tangent)))

    def constants(self, longitude: float, latitude: float) -> Constants:
        """As seen from a centre at a longitude on the ellipsoid and a latitude on the sphere."""
        return pack(
            gauss.GAUSS,
            lon0=longitude,
            k=self.k,
            offset=self.offset,
            centre=centre_constants(latitude),
            ellipsoid=latitude_constants(self.ellipsoid),
        )


class AuthalicSphere:
    """The sphere of equal area. Its methods take s = sin B.

    The area from the equator to B is proportional to s·Σ wₖs²ᵏ, with wₖ = e²ᵏ(k + 1)/(2k + 1).
    """

    def __init__(self, ellipsoid: Ellipsoid) -> None:
        self.geometry = Geometry(ellipsoid)
        k = np.arange(_AREA_TERMS)
        weights = self.geometry.e2**k * (k + 1) / (2 * k + 1)
        self.radius = self.geometry.a * math.sqrt((1 - self.geometry.e2) * weights.sum())
        self._weights = weights / weights.sum()

    def _sine_ratio(self, s: Real) -> Real:
        return np.polynomial.polynomial.polyval(s * s, self._weights)

    def _cosine_ratio(self, s: Real) -> Real:
        """cos β/cos B. Dividing 1 − sin²β by 1 − s² as polynomials keeps the digits at a pole."""
        square = np.convolve(self._weights, self._weights)
        return np.sqrt(np.polynomial.polynomial.polyval(s * s, np.cumsum(square[::-1])[::-1]))

    def sine(self, s: float) -> float:
        """sin β."""
        return float(s * self._sine_ratio(s))

    def latitude(self, latitude: float) -> float:
        """β, from B in degrees."""
        s, c = sincos(latitude)
        return math.degrees(math.atan2(self.sine(s), c * self._cosine_ratio(s)))

    def stretch(self, s: Real) -> Real:
        """The sphere's scale along the parallel."""
        geometry = self.geometry
        return self.radius / geometry.a * self._cosine_ratio(s) * np.sqrt(1 - geometry.e2 * s * s)

    def _tangent_ratio(self, sin_beta: Array) -> Array:
        s = sin_beta
        for _ in range(14):  # each pass gains a factor of e²
            s = sin_beta / self._sine_ratio(s)
        return self._cosine_ratio(s) / self._sine_ratio(s)

    @functools.cached_property
    def constants(self) -> Constants:
        return pack(
            authalic.AUTHALIC,
            sine=in_sine_squared(self._sine_ratio),
            cosine=in_sine_squared(self._cosine_ratio),
            stretch=in_sine_squared(self.stretch),
            tangent=in_sine_squared(self._tangent_ratio),
        )


authalic_sphere = functools.lru_cache(maxsize=64)(AuthalicSphere)


@functools.lru_cache(maxsize=64)
def meridian_constants(ellipsoid: Ellipsoid) -> Constants:
    geometry = Geometry(ellipsoid)

    def rectifying(square: Array) -> Array:
        b = np.radians(np.sqrt(square))
        return geometry.rectifying_lead(b) / b

    def geodetic(square: Array) -> Array:
        mu = np.radians(np.sqrt(square))
        return geometry.rectifying_lag(mu) / mu

    return pack(
        meridian.MERIDIAN,
        a=geometry.a,
        e2=geometry.e2,
        degree=geometry.meridian_arc(np.pi / 2) / 90,
        rectifying=polynomial(fit_interval(rectifying, 0, 90**2, 3e-16)),
        geodetic=polynomial(fit_interval(geodetic, 0, 90**2, 3e-16)),
    )
