"""Yildirim and Kadi's eight-term series for T − t and S − s, about a projection's own origin."""

import functools
import math

import numpy as np

from isocol_kernels import reductions
from isocol_kernels.compiler import Constants, compiled, pack

from ..arrays.flat import blockwise, scratch
from ..arrays.kinds import Array
from ..errors import IsocolError
from .base import Projection
from .composite import Composite
from .conic import Conic

# What the series may miss by on 1 km lines within 300 km of the origin. In Turkey it misses by a
# fifth of this; an origin off the cone's middle, or a true blend, by many times more.
_ARCSECONDS, _METRES = 0.01, 0.02


def coefficients(p: Composite | Conic) -> tuple[list[float], list[float]]:
    """t₁ … t₈ and s₁ … s₈."""
    geometry, b0 = p._geometry, math.radians(p.origin_latitude)
    tau, eta2, n = math.tan(b0), geometry.ep2 * math.cos(b0) ** 2, geometry.normal_radius(b0)
    eta4, tau2 = eta2**2, tau**2
    a1 = p.coefficients[0] if isinstance(p, Composite) else p.cone_constant * p.origin_radius
    t2 = -(1 + eta2) / (6 * n**2)
    t3 = -tau * (1 + eta2) / (2 * n**3)
    t4 = -tau * (1 - 3 * eta2 - 4 * eta4) / (4 * n**3)
    t6 = (12 * eta2 + 7 * eta4 - 3 * tau2) / (4 * n**4)
    t7 = (3 * tau2 - 10 * eta2 - 7 * eta4) / (12 * n**4)
    s1 = geometry.parallel_radius(b0) / a1 - 1
    s6 = (5 + 20 * eta2 + 10 * eta4 - 3 * tau2) / (24 * n**4)
    s7 = (3 * tau2 - 13 * eta2 - 8 * eta4) / (4 * n**4)
    s8 = (10 * eta2 + 10 * eta4 - 3 * tau2) / (24 * n**4)
    return [3 * t2, t2, t3, t4, -t3 / 2, t6, t7, -t6], [
        s1,
        3 * t2,
        3 * t2,
        2 * t4 / 3,
        -t3,
        s6,
        s7,
        s8,
    ]


def _holds(p: Composite | Conic, constants: Constants) -> bool:
    east, north, bearing = np.meshgrid(*[np.linspace(-3e5, 3e5, 5) / p.unit] * 2, [0.5, 2.0])
    start = [(east + p.false_easting).ravel(), (north + p.false_northing).ravel()]
    step = np.exp(1j * bearing.ravel()) * 1000 / p.unit
    lines = [*start, start[0] + step.imag, start[1] + step.real]
    exact, series = scratch(2, step), scratch(2, step)
    p._evaluator.reduce(*lines, *exact)
    compiled(reductions.eight_terms)(constants, *lines, *series)
    miss = abs(np.subtract(exact, series))[:, np.isfinite(exact[0])]
    return bool(miss.size and miss[0].max() <= _ARCSECONDS and miss[1].max() <= _METRES)


@functools.lru_cache(maxsize=64)
def _constants(p: Projection) -> Constants:
    if isinstance(p, Composite | Conic) and abs(p.origin_latitude) < 89:
        t, s = coefficients(p)
        constants = pack(
            reductions.LAYOUT,
            t=t,
            s=s,
            false_easting=p.false_easting,
            false_northing=p.false_northing,
            scale=p.scale_factor,
            unit=p.unit,
        )
        if _holds(p, constants):
            return constants
    raise IsocolError(
        f"The eight-term series does not hold for {p.name}: it needs a conic, or a composite that "
        "is nearly one, with its origin midway between the standard parallels. "
        "Use the exact method."
    )


class EightTerms:
    """The series as a flat operation on e₁, n₁, e₂, n₂. It is NaN where an end is off the map."""

    def __init__(self, projection: Projection) -> None:
        _constants(projection)
        self.projection = projection

    def __call__(self, *arrays: Array) -> None:
        _evaluate(self.projection, *arrays)


@blockwise
def _evaluate(p: Projection, *arrays: Array) -> None:
    lon1, lon2, lat = scratch(3, arrays[0])
    p._evaluator.inverse(*arrays[:2], lon1, lat)
    p._evaluator.inverse(*arrays[2:4], lon2, lat)
    compiled(reductions.eight_terms)(_constants(p), *arrays)
    for output in arrays[4:]:
        np.copyto(output, np.nan, where=np.isnan(lon1 + lon2))
