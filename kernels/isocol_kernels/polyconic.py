"""A polyconic whose parallels are circular arcs, on the unit sphere.

The parallel φ runs through (0, y_A) and (x_B, y_B) and is divided evenly by t = λ/180°.
d = y_B − y_A, α = 2·atan(d/x_B) is the angle that its half turns through, L is that half's length
and κ = α/L its curvature. A prime is ∂/∂φ. With sinc u = sin u/u nothing is singular at α = 0.

Each of the three curves is a polynomial in |φ| plus Σ wⱼψ(|φ| − φⱼ), mirrored about the equator.
"""

import numpy as np

from .compiler import Record, formula, numbers
from .elementary import (
    DEGREE,
    NAN,
    RADIAN,
    SLACK,
    at_least,
    atan2,
    clip,
    log,
    sinc,
    sincos_within_90,
    wrap,
)
from .horner import POLYNOMIAL, horner
from .lanes import Lanes, anywhere, copysign, fma, splat, sqrt, where

MAX_NODES = 181
CUBIC, MULTIQUADRIC, THIN_PLATE = range(3)
_MAX_ITERATIONS = 60

CURVE = np.dtype([("value", POLYNOMIAL), ("slope", POLYNOMIAL), ("weights", "f8", MAX_NODES)])
LAYOUT = np.dtype(
    [
        *numbers("lon0 radius false_easting false_northing"),
        ("top", "f8"),  # the last latitude, in radians
        ("basis", "i8"),
        ("count", "i8"),
        ("nodes", "f8", MAX_NODES),
        ("y_central", CURVE),
        ("x_outer", CURVE),
        ("y_outer", CURVE),
    ]
)


@formula
def _basis(kind: int, d: Lanes) -> tuple[Lanes, Lanes]:
    """ψ and ψ′. The published radial bases measure distance in degrees."""
    if kind == CUBIC:
        d = at_least(d, 0.0)
        return d * d * d, 3.0 * d * d
    d = d * RADIAN
    if kind == MULTIQUADRIC:
        root = sqrt(fma(d, d, 1.0))
        return root, RADIAN * d / root
    size = at_least(abs(d), 1e-150)
    ln = log(size, size - 1.0)
    return d * d * ln, RADIAN * d * fma(ln, 2.0, 1.0)


@formula
def _curves(c: Record, phi: Lanes) -> tuple[Lanes, ...]:
    """y_A, x_B, d and their derivatives, for φ ≥ 0."""
    ya, ya1 = horner(c.y_central.value, phi), horner(c.y_central.slope, phi)
    xb, xb1 = horner(c.x_outer.value, phi), horner(c.x_outer.slope, phi)
    yb, yb1 = horner(c.y_outer.value, phi), horner(c.y_outer.slope, phi)
    for j in range(c.count):
        psi, psi1 = _basis(c.basis, phi - c.nodes[j])
        u, v, w = c.y_central.weights[j], c.x_outer.weights[j], c.y_outer.weights[j]
        ya, xb, yb = fma(psi, u, ya), fma(psi, v, xb), fma(psi, w, yb)
        ya1, xb1, yb1 = fma(psi1, u, ya1), fma(psi1, v, xb1), fma(psi1, w, yb1)
    return ya, at_least(xb, 1e-30), yb - ya, ya1, xb1, yb1 - ya1


@formula
def _arc(xb: Lanes, d: Lanes) -> tuple[Lanes, Lanes]:
    """α and L. A straight parallel gets a bend far too slight to show."""
    d = where(abs(d) < 1e-60, 1e-60, d)
    half = atan2(d, xb) * DEGREE
    return half + half, half * fma(xb, xb, d * d) / d


@formula
def parallel(c: Record, lat: Lanes) -> tuple[Lanes, ...]:
    """The hemisphere's sign, y_A, α, L, and y_A′, α′, L′, 1/cos φ."""
    phi = abs(lat) * DEGREE
    ya, xb, d, ya1, xb1, d1 = _curves(c, where(phi <= c.top + SLACK * DEGREE, phi, NAN))
    alpha, length = _arc(xb, d)
    inverse_norm = 1.0 / fma(xb, xb, d * d)
    alpha1 = 2.0 * (d1 * xb - d * xb1) * inverse_norm
    ratio, ratio1, _ = sinc(0.5 * alpha)  # L = chord/sinc(α/2)
    bending = 0.5 * alpha1 * ratio1 / ratio
    length1 = length * ((xb * xb1 + d * d1) * inverse_norm - bending)
    secant = 1.0 / at_least(sincos_within_90(lat)[1], 0.0)
    return copysign(1.0, lat), ya, alpha, length, ya1, alpha1, length1, secant


@formula
def position(c: Record, row: tuple[Lanes, ...], lon: Lanes) -> tuple[Lanes, Lanes]:
    sign, ya, alpha, length = row[:4]
    t = wrap(lon - c.lon0) * (1 / 180)
    u = 0.5 * alpha * t
    ratio, _, cosine = sinc(u)
    chord = t * length * ratio
    x, y = chord * cosine, sign * fma(chord, u * ratio, ya)
    return fma(x, c.radius, c.false_easting), fma(y, c.radius, c.false_northing)


@formula
def partials(c: Record, row: tuple[Lanes, ...], lon: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """x_λ/cos φ, y_λ/cos φ, x_φ and y_φ. NaN on a pole, which is a line on the map."""
    sign, _, alpha, length, ya1, alpha1, length1, secant = row
    t = where(secant < 1e300, wrap(lon - c.lon0) * (1 / 180), NAN)
    u, u1 = 0.5 * alpha * t, 0.5 * alpha1 * t
    ratio, ratio1, cosine = sinc(u)
    sine, chord = u * ratio, t * length * ratio
    chord1 = t * fma(length1, ratio, length * ratio1 * u1)
    k = length * secant * (1 / np.pi)
    x_phi = sign * fma(chord1, cosine, -chord * sine * u1)
    y_phi = ya1 + fma(chord1, sine, chord * cosine * u1)
    return k * fma(-2.0 * sine, sine, 1.0), sign * k * 2.0 * sine * cosine, x_phi, y_phi


@formula
def _latitude(c: Record, x: Lanes, y: Lanes) -> Lanes:
    """The φ whose circle passes through the point: Newton's method inside a bracket."""
    low, high = splat(0.0), splat(c.top)
    phi = where(y < c.top * 1.05, y / 1.1, c.top * 0.96)
    moving = (x == x) & (y == y)
    for _ in range(_MAX_ITERATIONS):
        ya, xb, d, ya1, xb1, d1 = _curves(c, phi)
        # The circle's equation is h − (κ/2)(x² + h²) = 0, with κ/2 = d/(x_B² + d²).
        h, norm = y - ya, fma(xb, xb, d * d)
        distance = fma(x, x, h * h)
        f = fma(h, norm, -d * distance)
        growth = 2.0 * fma(xb, xb1, d * d1)
        slope = ya1 * fma(2.0 * d, h, -norm) + distance * fma(d, growth / norm, -d1)
        low, high = where(f > 0.0, phi, low), where(f > 0.0, high, phi)
        guess = phi - f / slope
        # A step past the last parallel lands on it, so that the edge is found at once.
        guess = where((guess > c.top) & (high == c.top), c.top, guess)
        guess = where((guess >= low) & (guess <= high), guess, 0.5 * (low + high))
        step = abs(guess - phi)
        phi = where(moving, guess, phi)
        moving = moving & (step > 1e-13)
        if not anywhere(moving):
            break
    return phi


@formula
def inverse(c: Record, east: Lanes, north: Lanes) -> tuple[Lanes, Lanes]:
    x, y = (east - c.false_easting) * (1 / c.radius), (north - c.false_northing) * (1 / c.radius)
    phi = _latitude(c, x, abs(y))
    ya, xb, d, _, _, _ = _curves(c, phi)
    alpha, length = _arc(xb, d)
    kappa, h = alpha / length, abs(y) - ya
    along = atan2(kappa * x, fma(-kappa, h, 1.0)) * DEGREE / kappa
    miss = fma(-0.5 * kappa, fma(x, x, h * h), h)
    point = length < 1e-12  # a pole that is not a line
    along, miss = where(point, x, along), where(point, h, miss)
    inside = (abs(miss) <= SLACK * DEGREE) & (abs(along) <= length + SLACK * DEGREE)
    lon = wrap(where(point, 0.0, clip(along / length, 1.0)) * 180.0 + c.lon0)
    return where(inside, lon, NAN), where(inside, copysign(clip(phi * RADIAN, 90.0), y), NAN)
