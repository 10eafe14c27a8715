"""The series kernel's constants: polynomials fitted over a projection's domain."""

import math
from typing import NamedTuple

import numpy as np

from isocol_kernels import series
from isocol_kernels.compiler import Constants, pack
from isocol_kernels.horner import complex_polynomial, polynomial

from ...arrays.kinds import Array, ComplexArray
from ...checks import Bounds
from ...geodesy.constants import latitude_constants
from ...geodesy.ellipsoid import Ellipsoid, Geometry
from ...geodesy.fitting import fit_interval, fit_ratio, fit_samples, rectangle_outline
from ...geodesy.power_series import derivative, evaluate

_TOLERANCE = 1e-13  # degrees, or 11 nm on the Earth
_MOST_REVERSE_TERMS = 22
_GUESS_TERMS = 10
_NEWTON_STEPS = 24


class SeriesShape(NamedTuple):
    ellipsoid: Ellipsoid
    origin_longitude: float
    origin_latitude: float
    domain: Bounds
    corners: tuple[complex, complex]  # the domain's south-west and north-east, as values of w
    taylor: ComplexArray  # in map units
    false_easting: float
    false_northing: float
    unit: float


def _latitude_fits(p: SeriesShape) -> dict[str, object]:
    geometry = Geometry(p.ellipsoid)
    b0 = math.radians(p.origin_latitude)
    low, high = (lat - p.origin_latitude for lat in p.domain[1::2])
    q_low, q_high = (math.degrees(corner.real) for corner in p.corners)

    def isometric(d: Array) -> Array:
        return np.degrees(geometry.isometric_step(b0, np.radians(d)))

    def geodetic(q: Array) -> Array:
        return np.degrees(geometry.latitude_step(b0, np.radians(q)))

    def stretch(d: Array) -> Array:
        return 1 / geometry.parallel_radius(b0 + np.radians(d))

    fits = {
        "to_isometric": fit_ratio(isometric, low, high, _TOLERANCE / 2),
        "to_geodetic": fit_ratio(geodetic, q_low, q_high, _TOLERANCE / 2),
        "stretch": fit_interval(stretch, low, high, 3e-14 / geometry.parallel_radius(b0)),
    }
    closed_form = any(fit is None for fit in fits.values())
    packed = {name: polynomial(None if closed_form else fit) for name, fit in fits.items()}
    return {"closed_form": closed_form, **packed}


def _reversion(
    p: SeriesShape, value: ComplexArray, low: complex, high: complex
) -> dict[str, object]:
    """w as a polynomial in Z, and Newton's steps if that alone is not enough."""
    w = rectangle_outline(low, high, 64)
    z = evaluate(value, w)
    real = not value.imag.any() and math.isclose(-low.imag, high.imag)
    box_low, box_high = complex(z.real.min(), z.imag.min()), complex(z.real.max(), z.imag.max())
    middle = (box_low + box_high) / 2
    reach = (box_high - box_low) * 0.501
    middle = complex(middle.real, 0 if real else middle.imag)
    shrink = 1 / abs(z - middle).max()
    columns = np.vander((z - middle) * shrink, _MOST_REVERSE_TERMS, increasing=True)
    reverse, miss = fit_samples(columns, w, 2 * _TOLERANCE, real)

    # In the box's corners, off the map, the polynomial must not stray back into the domain.
    x, y = np.meshgrid(*[np.linspace(-1, 1, 48)] * 2)
    probe = x * reach.real + 1j * y * reach.imag
    found = evaluate(reverse, probe * shrink)
    inside = (low.real <= found.real) & (found.real <= high.real)
    inside &= (low.imag <= found.imag) & (found.imag <= high.imag)
    strays = abs(evaluate(value, found[inside]) - middle - probe[inside]).max() * shrink > 1e-9
    newton = miss > 2 * _TOLERANCE or strays
    if newton:
        reverse, _ = fit_samples(columns[:, :_GUESS_TERMS], w, 0, real)
    return {
        "east_middle": middle.imag + p.false_easting,
        "north_middle": middle.real + p.false_northing,
        "east_reach": reach.imag,
        "north_reach": reach.real,
        "shrink": shrink,
        "reverse": complex_polynomial(reverse),
        "newton_steps": _NEWTON_STEPS if newton else 0,
        # A step from a miss this small squares it away.
        "tolerance": (1e-9 / shrink) ** 2,
    }


def series_constants(p: SeriesShape) -> Constants:
    value = p.taylor * math.radians(1) ** np.arange(p.taylor.size)
    low, high = (corner * math.degrees(1) for corner in p.corners)
    _, south, _, north = p.domain
    return pack(
        series.LAYOUT,
        lon0=p.origin_longitude,
        lat0=p.origin_latitude,
        q0=Geometry(p.ellipsoid).isometric_step(0.0, math.radians(p.origin_latitude)),
        false_easting=p.false_easting,
        false_northing=p.false_northing,
        l_middle=(low + high).imag / 2,
        l_reach=(high - low).imag / 2,
        q_middle=(low + high).real / 2,
        q_reach=(high - low).real / 2,
        lat_middle=(south + north) / 2,
        lat_reach=(north - south) / 2,
        value=complex_polynomial(value),
        slope=complex_polynomial(derivative(value)),
        metres_per_radian=math.degrees(p.unit),
        ellipsoid=latitude_constants(p.ellipsoid),
        **_latitude_fits(p),
        **_reversion(p, value, low, high),
    )
