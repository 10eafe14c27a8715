"""The classical families, as a search sees them."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays.kinds import Array, Indices
from ..geodesy import power_series
from ..projections.families.composite import Composite
from ..projections.families.conic import LambertConic
from ..projections.families.mercator import Mercator
from ..projections.families.transverse_mercator import TransverseMercator
from ..projections.parametric import Parametric
from .problem import Problem
from .search import MINUTE, Family
from .solvers import SOLVERS, Linearised

# Below this δ, a cone's radius is so long that other software loses hundredths of a millimetre.
_FLAT_CONE = 1e-4
_SHARPEST_CONE = 0.9998
_SEARCH_DEGREE = 24
_WEIGHTS = (-2.0, 3.0)


def _best_parallel(problem: Problem) -> float:
    """A conic's ln m = constant − δ·q − ln r is linear in its two parameters."""
    _, lat = problem.origin
    q, delta = problem.w.real, math.sin(math.radians(lat))
    error = problem.offset - delta * q
    linear = Linearised(error - error[0], np.c_[np.ones(q.size), -q], problem.criterion.weight)
    solve = SOLVERS.get(problem.criterion.objective, SOLVERS["rms"])
    _, step = solve(linear, 10.0, np.zeros(q.size, bool))
    return math.degrees(math.asin(np.clip(delta + step, -_SHARPEST_CONE, _SHARPEST_CONE)))


class Conics(Family):
    """The shape is the standard parallel."""

    method = "conic"
    grains = (MINUTE,)

    def member(self, shape: Sequence[float], scale: float) -> Parametric:
        (parallel,) = shape
        lon, _ = self.problem.origin
        placement = self.problem.placement
        if abs(math.sin(math.radians(parallel))) < _FLAT_CONE:
            return Mercator(origin_longitude=lon, scale_factor=scale, **placement)
        return LambertConic(
            origin_longitude=lon,
            origin_latitude=parallel,
            standard_parallels=parallel,
            scale_factor=scale,
            **placement,
        )

    def errors(self, shape: Array, rows: Indices | slice) -> Array:
        problem = self.problem
        b, b0 = math.radians(shape.item()), math.radians(problem.origin[1])
        q = problem.w.real[rows] - problem.geometry.isometric_step(b0, b - b0)
        return np.log(problem.geometry.parallel_radius(b)) - math.sin(b) * q + problem.offset[rows]

    def direct(self) -> Array:
        return np.array([_best_parallel(self.problem)])

    def starts(self) -> list[Array]:
        return [self.direct()]

    def strides(self) -> Array:
        _, south, _, north = self.problem.domain
        return np.array([north - south])

    def limits(self) -> list[tuple[float, float]]:
        last = math.degrees(math.asin(_SHARPEST_CONE))
        return [(-last, last)]


class TransverseMercators(Family):
    """The shape is the central meridian."""

    method = "transverse-mercator"
    grains = (MINUTE,)
    decimals = 4

    def member(self, shape: Sequence[float], scale: float) -> Parametric:
        (lon,) = shape
        _, lat = self.problem.origin
        return TransverseMercator(
            origin_longitude=lon, origin_latitude=lat, scale_factor=scale, **self.problem.placement
        )

    def direct(self) -> Array:
        from scipy.optimize import minimize_scalar

        def cost(lon: float) -> float:
            error = self.errors(np.array([round(lon, self.decimals)]), self.problem.inside)
            return min(self.problem.criterion.settle(error).cost, 1)

        west, _, east, _ = self.problem.domain
        return np.array([minimize_scalar(cost, bounds=(west, east), options={"xatol": 1e-3}).x])

    def starts(self) -> list[Array]:
        west, _, east, _ = self.problem.domain
        return list(np.linspace([west], [east], 21))

    def strides(self) -> Array:
        west, _, east, _ = self.problem.domain
        return np.array([east - west])


class Composites(Family):
    """The shape is the weight of the Gauss–Krüger series, and the origin."""

    method = "composite"
    grains = (1000, MINUTE, MINUTE)

    def member(self, shape: Sequence[float], scale: float) -> Parametric:
        weight, lon, lat = shape
        return Composite(
            gauss_kruger_weight=weight,
            origin_longitude=lon,
            origin_latitude=lat,
            scale_factor=scale,
            domain=self.problem.domain,
            **self.problem.placement,
        )

    def errors(self, shape: Array, rows: Indices | slice) -> Array:
        weight, lon, lat = shape
        geometry = self.problem.geometry
        lon0, lat0 = self.problem.origin
        b, b0 = math.radians(lat), math.radians(lat0)
        origin = geometry.isometric_step(b0, b - b0) + 1j * math.radians(lon - lon0)
        cone = power_series.conic(math.sin(b), geometry.parallel_radius(b), _SEARCH_DEGREE)
        a = weight * power_series.gauss_kruger(geometry, b, _SEARCH_DEGREE) + (1 - weight) * cone
        slope = power_series.evaluate(power_series.derivative(a), self.problem.w[rows] - origin)
        return np.log(abs(slope)) + self.problem.offset[rows]

    def starts(self) -> list[Array]:
        """A conic, a blend and a transverse Mercator."""
        lon, lat = self.problem.origin
        _, south, _, north = self.problem.domain
        parallel = np.clip(_best_parallel(self.problem), south, north)
        return list(np.array([(0.0, lon, parallel), (0.5, lon, lat), (1.0, lon, lat)]))

    def strides(self) -> Array:
        west, south, east, north = self.problem.domain
        return np.array([0.3, east - west, north - south])

    def limits(self) -> list[tuple[float, float]]:
        west, south, east, north = self.problem.domain
        return [_WEIGHTS, (west, east), (south, north)]
