"""Geocentric coordinates, and datum shifts by an affine map of them or by plain offsets.

Translations, Helmert's seven parameters and Molodensky–Badekas are all X′ = X + T + D·X.
B is the latitude, h the height, N the normal's length, and p the distance from the axis.
"""

from __future__ import annotations

from typing import Annotated

import numpy as np

from .compiler import READ_ONLY, Constants, OptionalResult, Record, Result, Vector, formula, numbers
from .elementary import NAN, RADIAN, SLACK, at_least, atan2, clip, hypot, sincos, wrap
from .heights import whole
from .horner import POLYNOMIAL, horner
from .lanes import WIDTH, Lanes, anywhere, fma, splat, sqrt, where
from .latitudes import sincos_latitude
from .memory import load, store

# N in sin²B, and then 1 − e², b/a, e²a and e′²b.
ELLIPSOID = np.dtype([("normal", POLYNOMIAL), *numbers("polar_ratio axis_ratio e2_a ep2_b")])
LAYOUT = np.dtype(
    [("old", ELLIPSOID), ("new", ELLIPSOID), ("translation", "f8", 3), ("matrix", "f8", (3, 3))]
)

_POLAR = 1e-6  # cos B, below which the height is taken along the axis
_SMALL = 2e-3  # radians, within which three terms of the arctangent are exact


@formula
def _turn(y: Lanes, x: Lanes) -> Lanes:
    """atan2, for an angle that is nearly always small."""
    t = y / x
    square = t * t
    angle = t * fma(square, fma(square, RADIAN / 5, -RADIAN / 3), RADIAN)
    large = abs(y) >= _SMALL * x
    return where(large, atan2(y, x), angle) if anywhere(large) else angle


@formula
def _moved(c: Record, axis: int, x: Lanes, y: Lanes, z: Lanes) -> Lanes:
    d = c.matrix
    return fma(x, d[axis, 0], fma(y, d[axis, 1], fma(z, d[axis, 2], c.translation[axis])))


@formula
def _in_meridian(e: Record, sin_b: Lanes, cos_b: Lanes, h: Lanes) -> tuple[Lanes, Lanes]:
    """p and Z."""
    n = horner(e.normal, sin_b * sin_b)
    return (n + h) * cos_b, (n * e.polar_ratio + h) * sin_b


@formula
def _bowring(e: Record, p: Lanes, z: Lanes) -> tuple[Lanes, Lanes]:
    """sin B and cos B, times a factor. One step, as in PROJ, is exact near the surface."""
    w = p * e.axis_ratio
    inverse_norm = 1.0 / sqrt(fma(w, w, z * z))
    sine, cosine = z * inverse_norm, w * inverse_norm
    out = at_least(fma(cosine * cosine, cosine * -e.e2_a, p), 0.0)
    return fma(sine * sine, sine * e.ep2_b, z), out


@formula
def _height(e: Record, p: Lanes, z: Lanes, up: Lanes, out: Lanes) -> Lanes:
    square = fma(up, up, out * out)
    n, norm = horner(e.normal, up * up / square), sqrt(square)
    height, is_polar = p * norm / out - n, out < _POLAR * norm
    if anywhere(is_polar):
        height = where(is_polar, abs(z * norm / up) - n * e.polar_ratio, height)
    return height


def to_geocentric(
    constants: Constants, lon: Vector, lat: Vector, height: Vector, x: Result, y: Result, z: Result
) -> None:
    c = constants[0]
    for i in range(0, lon.size, WIDTH):
        sin_b, cos_b = sincos_latitude(load(lat, i))
        l = wrap(load(lon, i))
        sin_l, cos_l = sincos(where(abs(l) <= 180.0 + SLACK, l, NAN))
        p, up = _in_meridian(c.old, sin_b, cos_b, load(height, i))
        u, v, w = whole(p * cos_l, p * sin_l, up)
        store(x, i, u)
        store(y, i, v)
        store(z, i, w)


def from_geocentric(
    constants: Constants, x: Vector, y: Vector, z: Vector, lon: Result, lat: Result, height: Result
) -> None:
    c = constants[0]
    for i in range(0, x.size, WIDTH):
        u, v, w = load(x, i), load(y, i), load(z, i)
        p = hypot(u, v)
        up, out = _bowring(c.new, p, w)
        l, b, h = whole(atan2(v, u), atan2(up, out), _height(c.new, p, w, up, out))
        store(lon, i, l)
        store(lat, i, b)
        store(height, i, h)


def affine(
    constants: Constants, x: Vector, y: Vector, z: Vector, a: Result, b: Result, c: Result
) -> None:
    record = constants[0]
    for i in range(0, x.size, WIDTH):
        u, v, w = load(x, i), load(y, i), load(z, i)
        store(a, i, u + _moved(record, 0, u, v, w))
        store(b, i, v + _moved(record, 1, u, v, w))
        store(c, i, w + _moved(record, 2, u, v, w))


def through_geocentric(
    constants: Constants,
    lon: Vector,
    lat: Vector,
    height: Annotated[OptionalResult, READ_ONLY],
    new_lon: Result,
    new_lat: Result,
    new_height: OptionalResult,
) -> None:
    """Those three in one pass. Empty heights stand for 0, and empty new ones are not computed.

    The shift is turned into the point's meridian plane, so that both angles are small changes.
    """
    c = constants[0]
    for i in range(0, lon.size, WIDTH):
        l, b = load(lon, i), load(lat, i)
        sin_b, cos_b = sincos_latitude(b)
        sin_l, cos_l = sincos(l)
        r, z = _in_meridian(c.old, sin_b, cos_b, load(height, i) if height.size else splat(0.0))
        x, y = r * cos_l, r * sin_l
        dx, dy, dz = _moved(c, 0, x, y, z), _moved(c, 1, x, y, z), _moved(c, 2, x, y, z)
        outward, eastward = fma(dx, cos_l, fma(dy, sin_l, r)), fma(dy, cos_l, -dx * sin_l)
        p = hypot(outward, eastward)
        up, out = _bowring(c.new, p, z + dz)
        rise = _turn(fma(up, cos_b, -out * sin_b), fma(out, cos_b, up * sin_b))
        store(new_lon, i, wrap(l + _turn(eastward, outward)))
        store(new_lat, i, clip(b + rise, 90.0))
        if new_height.size:
            store(new_height, i, _height(c.new, p, z + dz, up, out))


def offset(
    east: float, north: float, lon: Vector, lat: Vector, new_lon: Result, new_lat: Result
) -> None:
    for i in range(0, lon.size, WIDTH):
        l, b = load(lon, i) + east, load(lat, i) + north
        on_earth = abs(b) <= 90.0 + SLACK
        store(new_lon, i, where(on_earth, wrap(l), NAN))
        store(new_lat, i, where(on_earth, clip(b, 90.0), NAN))
