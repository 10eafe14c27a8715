"""Taylor series of the base projections in w = (q − q₀) + i·l, constant term first."""

import numpy as np

from ..arrays.kinds import Array, Coefficients, Real
from .ellipsoid import Geometry


def _product_term(a: Coefficients, b: Coefficients, k: int) -> Coefficients:
    return np.einsum("i...,i...", a[: k + 1], b[k::-1])


def gauss_kruger(geometry: Geometry, b0: Real, degree: int) -> Array:
    """G(q) about q₀, from dG/dq = r, dr/dq = −r·s and ds/dq = (1 − s²)(1 − e²s²)/(1 − e²)."""
    g, r, s, cos2, w2 = np.zeros((5, degree + 1, *np.shape(b0)))
    r[0], s[0] = geometry.parallel_radius(b0), np.sin(b0)
    for k in range(degree):
        s2 = _product_term(s, s, k)
        cos2[k], w2[k] = (-s2 if k else np.cos(b0) ** 2), (k == 0) - geometry.e2 * s2
        g[k + 1] = r[k] / (k + 1)
        r[k + 1] = -_product_term(r, s, k) / (k + 1)
        s[k + 1] = _product_term(cos2, w2, k) / ((1 - geometry.e2) * (k + 1))
    return g


def conic(delta: float, slope: float, degree: int) -> Array:
    """R₀(1 − exp(−δw)), where ``slope`` is δR₀. It holds for δ = 0 too."""
    return np.r_[0.0, np.cumprod(np.r_[slope, -delta / np.arange(2, degree + 1)])]


def roussilhe(geometry: Geometry, b0: float, degree: int) -> Array:
    """2R·tan(u/2R) of the Gauss–Krüger series u, from t′ = (1 + t²)·u′/2R."""
    diameter = 2 * geometry.mean_radius(b0)
    slope = derivative(gauss_kruger(geometry, b0, degree)) / diameter
    t, secant2 = np.zeros((2, degree + 1))
    for k in range(degree):
        secant2[k] = (k == 0) + _product_term(t, t, k)
        t[k + 1] = _product_term(secant2, slope, k) / (k + 1)
    return diameter * t


def derivative(a: Coefficients) -> Coefficients:
    return a[1:] * np.arange(1, len(a))


def evaluate(a: Coefficients, w: Coefficients) -> Coefficients:
    return np.polyval(a[::-1], w)


def revert(a: Coefficients) -> Coefficients:
    """The inverse series, by Lagrange's formula: bₖ is the term in wᵏ⁻¹ of (w/Z)ᵏ, over k."""
    degree = len(a) - 1
    ratio, reciprocal = a[1:] / a[1], np.zeros(degree, a.dtype)
    for k in range(degree):
        reciprocal[k] = (k == 0) - _product_term(ratio, reciprocal, k)
    power, b = np.ones(1), np.zeros_like(a)
    for k in range(1, degree + 1):
        power = np.convolve(power, reciprocal)[:degree] / a[1]
        b[k] = power[k - 1] / k
    return b
