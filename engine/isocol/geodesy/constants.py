"""The kernels' constants that depend on the ellipsoid alone."""

import functools
from collections.abc import Callable

import numpy as np

from isocol_kernels import geodesic, latitudes
from isocol_kernels.compiler import Constants, pack
from isocol_kernels.horner import polynomial

from ..arrays.kinds import Array
from ..errors import IsocolError
from .ellipsoid import MIN_INVERSE_FLATTENING, Ellipsoid, Geometry
from .fitting import fit_interval


def has_kernels(ellipsoid: Ellipsoid) -> bool:
    return ellipsoid.flattening <= 1 / MIN_INVERSE_FLATTENING


def check_flattening(ellipsoid: Ellipsoid) -> None:
    if not has_kernels(ellipsoid):
        raise IsocolError(
            f"isocol's own projections need an inverse flattening of {MIN_INVERSE_FLATTENING} or "
            f"more, not {ellipsoid.inverse_flattening:g}. For a flatter body, give a CRS to "
            "isocol.projection, which then computes with PROJ."
        )


def in_sine_squared(function: Callable[[Array], Array], gain: float = 1.0) -> Constants:
    """An even function of sin B, of order 1, times ``gain``: as a polynomial in sin²B."""
    fit = fit_interval(lambda square: function(np.sqrt(square)), 0, 1, 3e-16)
    assert fit is not None
    return polynomial(gain * fit)


@functools.lru_cache(maxsize=64)
def latitude_constants(ellipsoid: Ellipsoid) -> Constants:
    geometry = Geometry(ellipsoid)

    def lag(square: Array) -> Array:
        chi = np.radians(np.sqrt(square))
        return geometry.conformal_lag(chi) / chi

    return pack(
        latitudes.ELLIPSOID,
        a=geometry.a,
        e2=geometry.e2,
        epsilon=in_sine_squared(lambda s: geometry.epsilon(s) / s),
        geodetic=polynomial(fit_interval(lag, 0, 90**2, 3e-16)),
    )


@functools.lru_cache(maxsize=64)
def geodesic_constants(ellipsoid: Ellipsoid) -> Constants:
    """The integrands √(1 + t) and (2 − f)/(1 + (1 − f)√(1 + t)), for t from 0 to e′²."""
    geometry = Geometry(ellipsoid)
    f = geometry.f
    top = max(geometry.ep2, 1e-9)
    return pack(
        geodesic.LAYOUT,
        b=geometry.a * (1 - f),
        f=f,
        ep2=geometry.ep2,
        distance=polynomial(fit_interval(lambda t: np.sqrt(1 + t), 0, top, 4e-16)),
        longitude=polynomial(
            fit_interval(lambda t: (2 - f) / (1 + (1 - f) * np.sqrt(1 + t)), 0, top, 1e-14)
        ),
    )
