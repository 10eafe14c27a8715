"""Geodesics by Bessel's auxiliary sphere, good to rounding.

β reduced latitude, α azimuth (α₀ at the equator), σ arc from the equator, ω longitude on the
sphere, k² = e′²cos²α₀ and t = k²sin²σ. Then

    s = b·∫ √(1 + t) dσ,    λ = ω − f·sin α₀·∫ (2 − f)/(1 + (1 − f)√(1 + t)) dσ.

Both integrands are polynomials in t here, and are integrated term by term. A place on the geodesic
is (x, y) = cos α₀·(cos σ, sin σ) = (cos α·cos β, sin β), which needs no square root or division.

The inverse is Newton's method on ω. λ rises with ω, so a root is the shortest geodesic. It gives
NaN where it finds none, which happens only within about a degree of the antipode.
"""

from __future__ import annotations

import numpy as np

from .compiler import Constants, Record, Result, Vector, formula
from .elementary import DEGREE, NAN, RADIAN, at_least, atan2, hypot, sincos, wrap
from .horner import POLYNOMIAL
from .lanes import WIDTH, Lanes, anywhere, copysign, fma, sqrt, where
from .latitudes import sincos_latitude
from .memory import load, store

LAYOUT = np.dtype(
    [("b", "f8"), ("f", "f8"), ("ep2", "f8"), ("distance", POLYNOMIAL), ("longitude", POLYNOMIAL)]
)
_NEWTON_STEPS = 2  # the arc starts within k²/4, and each step leaves k²/4 times its miss squared
_MAX_ITERATIONS = 20


@formula
def _reduced(c: Record, lat: Lanes) -> tuple[Lanes, Lanes]:
    """sin β and cos β. A pole is moved aside by a hair, to give azimuths a meaning there."""
    sine, cosine = sincos_latitude(lat)
    sine, cosine = sine * (1 - c.f), at_least(cosine, 1e-100)
    scale = 1.0 / hypot(sine, cosine)
    return sine * scale, cosine * scale


@formula
def _integral(p: Record, ep2: float, k2: Lanes, arc: Lanes, ends: tuple[Lanes, ...]) -> Lanes:
    """∫ Σ pₙtⁿ dσ over ``arc`` radians, by the reduction formula for ∫ sin²ⁿ.

    ``ends`` are x and y at the start, and at the end.
    """
    x1, y1, x2, y2 = ends
    edge1, edge2, t1, t2 = ep2 * y1 * x1, ep2 * y2 * x2, ep2 * y1 * y1, ep2 * y2 * y2
    term, total = arc, arc * 0.0
    for n in range(1, p.terms):
        term = fma(k2 * (2 * n - 1), term, edge1 - edge2) * (0.5 / n)
        total = fma(term, p.a[n], total)
        edge1, edge2 = edge1 * t1, edge2 * t2
    return fma(arc, p.a[0], total)


@formula
def _advanced(x: Lanes, y: Lanes, sine: Lanes, cosine: Lanes) -> tuple[Lanes, Lanes]:
    return fma(x, cosine, -y * sine), fma(y, cosine, x * sine)


@formula
def direct(c: Record, lat: Lanes, azimuth: Lanes, length: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The change of longitude, and the latitude and the azimuth at the end."""
    y1, cb = _reduced(c, lat)
    sa, ca = sincos(wrap(azimuth))
    sa0, x1 = where(sa == 0.0, copysign(0.0, azimuth), sa * cb), ca * cb
    k2 = c.ep2 * fma(x1, x1, y1 * y1)
    target = length * (1 / c.b)
    arc = target * fma(k2, fma(k2, 7 / 64, -1 / 4), 1.0)  # over the mean of √(1 + t)
    for _ in range(_NEWTON_STEPS):
        sine, cosine = sincos(arc * RADIAN)
        x2, y2 = _advanced(x1, y1, sine, cosine)
        miss = _integral(c.distance, c.ep2, k2, arc, (x1, y1, x2, y2)) - target
        arc = arc - miss / sqrt(fma(c.ep2 * y2, y2, 1.0))
    sine, cosine = sincos(arc * RADIAN)
    x2, y2 = _advanced(x1, y1, sine, cosine)
    omega = atan2(sa * sine, fma(cb, cosine, -y1 * ca * sine))
    lag = sa0 * (c.f * RADIAN) * _integral(c.longitude, c.ep2, k2, arc, (x1, y1, x2, y2))
    return omega - lag, atan2(y2, (1 - c.f) * hypot(sa0, x2)), atan2(sa0, x2)


@formula
def _first_omega(c: Record, lam: Lanes, cb1_cb2: Lanes) -> Lanes:
    """dλ = √(1 − e²cos²β)·dω, which all but solves a short line."""
    u = cb1_cb2 * (c.f * (2 - c.f))
    return where(abs(lam) < 90.0, fma(lam * u, fma(u, fma(u, 5 / 16, 3 / 8), 1 / 2), lam), lam)


@formula
def inverse(c: Record, lat: Lanes, end_lat: Lanes, lon_step: Lanes) -> tuple[Lanes, ...]:
    """The azimuths at both ends, the length, and the arc on the sphere in radians."""
    y1, cb1 = _reduced(c, lat)
    y2, cb2 = _reduced(c, end_lat)
    lam = wrap(lon_step)
    omega = _first_omega(c, lam, cb1 * cb2)
    iterations = 0
    while True:
        sin_omega, cos_omega = sincos(omega)
        east, north = cb2 * sin_omega, cb1 * y2 - y1 * cb2 * cos_omega
        level = cb1 * cb2 * cos_omega
        sine, cosine = hypot(east, north), fma(y1, y2, level)
        arc, cosecant = atan2(sine, cosine) * DEGREE, 1.0 / at_least(sine, 1e-150)
        sa0, x1 = east * cosecant * cb1, north * cosecant * cb1
        x2, _ = _advanced(x1, y1, sine, cosine)
        k2 = c.ep2 * fma(-sa0, sa0, 1.0)
        lag = c.f * _integral(c.longitude, c.ep2, k2, arc, (x1, y1, x2, y2))
        miss = fma(lag * RADIAN, sa0, lam - omega)
        moving = abs(miss) > fma(abs(omega), 4e-16, 1e-15)
        iterations += 1
        if iterations == _MAX_ITERATIONS or not anywhere(moving):
            break
        # d(lag·sin α₀)/dω, from dσ/dω = sin α₀ and sin α₀·sin σ = cos β₁·cos β₂·sin ω.
        slope = fma(lag * cosecant, fma(-sa0 * sa0, cosine, level), c.f * sa0 * sa0)
        omega = where(moving, omega + miss / (1.0 - slope), omega)
    length = c.b * _integral(c.distance, c.ep2, k2, arc, (x1, y1, x2, y2))
    failure = where(moving, NAN, 1.0)
    return atan2(east, north) * failure, atan2(sa0, x2) * failure, length * failure, arc * failure


def solve_direct(
    constants: Constants,
    lat: Vector,
    azimuth: Vector,
    length: Vector,
    lon_step: Result,
    end_lat: Result,
    end_azimuth: Result,
) -> None:
    c = constants[0]
    for i in range(0, lat.size, WIDTH):
        end = direct(c, load(lat, i), load(azimuth, i), load(length, i))
        store(lon_step, i, end[0])
        store(end_lat, i, end[1])
        store(end_azimuth, i, end[2])


def solve_inverse(
    constants: Constants,
    lat: Vector,
    end_lat: Vector,
    lon_step: Vector,
    azimuth: Result,
    length: Result,
) -> None:
    c = constants[0]
    for i in range(0, lat.size, WIDTH):
        line = inverse(c, load(lat, i), load(end_lat, i), load(lon_step, i))
        store(azimuth, i, line[0])
        store(length, i, line[2])
