"""Geodesics by Bessel's auxiliary sphere, good to rounding.

β reduced latitude, α azimuth (α₀ at the equator), σ arc from the equator, ω longitude on the
sphere, k² = e′²cos²α₀ and t = k²sin²σ. Then

    s = b·∫ √(1 + t) dσ,    λ = ω − f·sin α₀·∫ (2 − f)/(1 + (1 − f)√(1 + t)) dσ.

Both integrands are polynomials in t here, and are integrated term by term. The inverse iterates on
ω, as Vincenty's does, and gives NaN where that fails: within about a degree of the antipode.
"""

from __future__ import annotations

import numpy as np

from .compiler import Constants, Input, Output, Record, formula
from .elementary import DEGREE, NAN, RADIAN, at_least, atan2, hypot, sincos, wrap
from .horner import POLYNOMIAL
from .lanes import WIDTH, Lanes, anywhere, fma, sqrt, where
from .latitudes import sincos_latitude
from .memory import load, store

LAYOUT = np.dtype(
    [("b", "f8"), ("f", "f8"), ("ep2", "f8"), ("distance", POLYNOMIAL), ("longitude", POLYNOMIAL)]
)
_NEWTON_STEPS = 3
_MAX_ITERATIONS = 200


@formula
def _unit(sine: Lanes, cosine: Lanes) -> tuple[Lanes, Lanes]:
    norm = hypot(sine, cosine)
    return where(norm == 0.0, 0.0, sine / norm), where(norm == 0.0, 1.0, cosine / norm)


@formula
def _reduced(c: Record, lat: Lanes) -> tuple[Lanes, Lanes]:
    """sin β and cos β. A pole is moved aside by a hair, to give azimuths a meaning there."""
    sine, cosine = sincos_latitude(lat)
    return _unit(sine * (1 - c.f), at_least(cosine, 1e-100))


@formula
def _start(c: Record, sb: Lanes, cb: Lanes, sa: Lanes, ca: Lanes) -> tuple[Lanes, ...]:
    """sin α₀, cos α₀, k², sin σ₁ and cos σ₁."""
    ca0 = hypot(ca, sa * sb)
    s1, c1 = _unit(sb, ca * cb)
    return sa * cb, ca0, c.ep2 * ca0 * ca0, s1, c1


@formula
def _integral(
    p: Record, k2: Lanes, s1: Lanes, c1: Lanes, arc: Lanes, sine: Lanes, cosine: Lanes
) -> Lanes:
    """∫ Σ pₙ(k²sin²σ)ⁿ dσ over ``arc`` radians from σ₁, by the reduction formula for ∫ sin²ⁿ."""
    s2, c2 = fma(s1, cosine, c1 * sine), fma(c1, cosine, -s1 * sine)
    edge1, edge2 = k2 * s1 * c1, k2 * s2 * c2
    term, total = arc, arc * 0.0
    for n in range(1, p.terms):
        term = fma(k2 * (2 * n - 1), term, edge1 - edge2) * (0.5 / n)
        total = fma(term, p.a[n], total)
        edge1, edge2 = edge1 * (k2 * s1 * s1), edge2 * (k2 * s2 * s2)
    return fma(arc, p.a[0], total)


def solve_direct(
    constants: Constants,
    lat: Input,
    azimuth: Input,
    length: Input,
    lon_step: Output,
    end_lat: Output,
    end_azimuth: Output,
) -> None:
    c = constants[0]
    for i in range(0, lat.size, WIDTH):
        sb, cb = _reduced(c, load(lat, i))
        sa, ca = sincos(wrap(load(azimuth, i)))
        sa0, ca0, k2, s1, c1 = _start(c, sb, cb, sa, ca)
        target = load(length, i) * (1 / c.b)
        arc = target / sqrt(fma(k2 * s1, s1, 1.0))
        sine, cosine = sincos(arc * RADIAN)
        for _ in range(_NEWTON_STEPS):
            s2 = fma(s1, cosine, c1 * sine)
            miss = _integral(c.distance, k2, s1, c1, arc, sine, cosine) - target
            arc = arc - miss / sqrt(fma(k2 * s2, s2, 1.0))
            sine, cosine = sincos(arc * RADIAN)
        s2, c2 = fma(s1, cosine, c1 * sine), fma(c1, cosine, -s1 * sine)
        omega = atan2(sa0 * sine, fma(c1, c2, sa0 * sa0 * s1 * s2))
        lag = sa0 * (c.f * RADIAN) * _integral(c.longitude, k2, s1, c1, arc, sine, cosine)
        store(lon_step, i, omega - lag)
        store(end_lat, i, atan2(ca0 * s2, (1 - c.f) * hypot(sa0, ca0 * c2)))
        store(end_azimuth, i, atan2(sa0, ca0 * c2))


def solve_inverse(
    constants: Constants,
    lat: Input,
    end_lat: Input,
    lon_step: Input,
    azimuth: Output,
    length: Output,
) -> None:
    c = constants[0]
    for i in range(0, lat.size, WIDTH):
        sb1, cb1 = _reduced(c, load(lat, i))
        sb2, cb2 = _reduced(c, load(end_lat, i))
        omega = lam = wrap(load(lon_step, i))
        for iteration in range(_MAX_ITERATIONS + 1):
            sin_omega, cos_omega = sincos(omega)
            east, north = cb2 * sin_omega, cb1 * sb2 - sb1 * cb2 * cos_omega
            sine, cosine = hypot(east, north), fma(sb1, sb2, cb1 * cb2 * cos_omega)
            arc = atan2(sine, cosine) * DEGREE
            sa, ca = _unit(east, north)
            sa0, _, k2, s1, c1 = _start(c, sb1, cb1, sa, ca)
            lag = sa0 * (c.f * RADIAN) * _integral(c.longitude, k2, s1, c1, arc, sine, cosine)
            moving = abs(lam + lag - omega) > fma(abs(omega), 4e-16, 1e-16)
            if iteration == _MAX_ITERATIONS or not anywhere(moving):
                distance = c.b * _integral(c.distance, k2, s1, c1, arc, sine, cosine)
                store(azimuth, i, where(moving, NAN, atan2(east, north)))
                store(length, i, where(moving, NAN, distance))
                break
            omega = where(moving, lam + lag, omega)
