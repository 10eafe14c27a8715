"""Yildirim and Kadi's eight-term series for T − t and S − s, about a projection's own origin."""

import math
from typing import NamedTuple

import numpy as np

from isocol_kernels import reductions
from isocol_kernels.compiler import Constants, compiled, pack

from ..arrays.flat import scratch
from ..arrays.kinds import Flat
from ..geodesy.ellipsoid import Geometry

# What the series may miss by on 1 km lines within 300 km of the origin. In Turkey it misses by a
# fifth of this; an origin off the cone's middle, or a true blend, by many times more.
_ARCSECONDS, _METRES = 0.01, 0.02


class ConicOrigin(NamedTuple):
    """The origin of a projection that is a conic, or may be nearly one."""

    latitude: float
    slope: float  # a₁, in metres at unit scale
    scale_factor: float
    false_easting: float
    false_northing: float


def coefficients(origin: ConicOrigin, geometry: Geometry) -> tuple[list[float], list[float]]:
    """t₁ … t₈ and s₁ … s₈."""
    b0 = math.radians(origin.latitude)
    tau, n = math.tan(b0), geometry.normal_radius(b0)
    eta2 = geometry.ep2 * math.cos(b0) ** 2
    eta4, tau2 = eta2**2, tau**2
    t2 = -(1 + eta2) / (6 * n**2)
    t3 = -tau * (1 + eta2) / (2 * n**3)
    t4 = -tau * (1 - 3 * eta2 - 4 * eta4) / (4 * n**3)
    t6 = (12 * eta2 + 7 * eta4 - 3 * tau2) / (4 * n**4)
    t7 = (3 * tau2 - 10 * eta2 - 7 * eta4) / (12 * n**4)
    s1 = geometry.parallel_radius(b0) / origin.slope - 1
    s6 = (5 + 20 * eta2 + 10 * eta4 - 3 * tau2) / (24 * n**4)
    s7 = (3 * tau2 - 13 * eta2 - 8 * eta4) / (4 * n**4)
    s8 = (10 * eta2 + 10 * eta4 - 3 * tau2) / (24 * n**4)
    t = [3 * t2, t2, t3, t4, -t3 / 2, t6, t7, -t6]
    s = [s1, 3 * t2, 3 * t2, 2 * t4 / 3, -t3, s6, s7, s8]
    return t, s


def _holds(constants: Constants, origin: ConicOrigin, unit: float, exact_reduction: Flat) -> bool:
    offsets = np.linspace(-3e5, 3e5, 5) / unit
    east, north, bearing = (a.ravel() for a in np.meshgrid(offsets, offsets, [0.5, 2.0]))
    e1, n1 = east + origin.false_easting, north + origin.false_northing
    e2, n2 = e1 + np.sin(bearing) * 1000 / unit, n1 + np.cos(bearing) * 1000 / unit
    exact, series = scratch(2, e1), scratch(2, e1)
    exact_reduction(e1, n1, e2, n2, *exact)
    compiled(reductions.eight_terms)(constants, e1, n1, e2, n2, *series)
    angle, distance = abs(np.subtract(exact, series))[:, np.isfinite(exact[0])]
    return bool(angle.size and angle.max() <= _ARCSECONDS and distance.max() <= _METRES)


def checked_constants(
    origin: ConicOrigin, geometry: Geometry, unit: float, exact_reduction: Flat
) -> Constants | None:
    """The kernel's constants, or None if the series strays from the exact reduction."""
    if abs(origin.latitude) >= 89:
        return None
    t, s = coefficients(origin, geometry)
    constants = pack(
        reductions.LAYOUT,
        t=t,
        s=s,
        false_easting=origin.false_easting,
        false_northing=origin.false_northing,
        scale=origin.scale_factor,
        unit=unit,
    )
    return constants if _holds(constants, origin, unit, exact_reduction) else None
