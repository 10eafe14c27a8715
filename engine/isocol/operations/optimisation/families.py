"""The best member of a classical family: conic, transverse Mercator, or composite."""

import math
from typing import Any

import numpy as np

from ...geodesy import power_series
from ...projections.families.composite import Composite
from ...projections.families.conic import LambertConic
from ...projections.families.mercator import Mercator
from ...projections.families.transverse_mercator import TransverseMercator
from ...projections.parametric import Parametric
from .problem import Problem
from .solvers import SOLVERS, Linearised, spread

# Below this δ, a cone's radius is so long that other software loses hundredths of a millimetre.
_FLAT_CONE = 1e-4
_SEARCH_DEGREE, _SEARCH_POINTS = 24, 1200
_WEIGHTS = (-2.0, 3.0)


def _best_delta(problem: Problem) -> float:
    """A conic's ln m = constant − δ·q − ln r is linear in its two parameters."""
    q, delta = problem.w.real, math.sin(math.radians(problem.origin[1]))
    error = problem.offset - delta * q
    linear = Linearised(error - error[0], np.c_[np.ones(q.size), -q], problem.weight)
    step = SOLVERS[problem.objective](linear, 10.0, np.zeros(q.size, bool))
    return float(np.clip(delta + step[1], -0.9998, 0.9998))


def _scaled(problem: Problem, kind: Any, **parameters: Any) -> tuple[Any, float]:
    """The projection with its best overall scale, and its error."""
    n, trial = problem.weight.size, kind(**parameters)
    radius = problem.geometry.parallel_radius(np.radians(problem.lat[:n]))
    error = (
        np.log(trial.factors(problem.lon[:n], problem.lat[:n]).scale * radius) + problem.offset[:n]
    )
    middle, rest = spread(error, problem.weight, problem.objective)
    return kind(
        **parameters, scale_factor=round(math.exp(-middle), 10) if np.isfinite(middle) else 1
    ), rest


def best_conic(problem: Problem) -> Parametric:
    delta, placement = _best_delta(problem), problem.placement
    if abs(delta) < _FLAT_CONE:
        del placement["origin_latitude"]
        return _scaled(problem, Mercator, **placement)[0]
    parallel = round(math.degrees(math.asin(delta)), 6)
    return _scaled(
        problem,
        LambertConic,
        **placement | {"origin_latitude": parallel},
        standard_parallels=parallel,
    )[0]


def best_transverse_mercator(problem: Problem) -> Parametric:
    from scipy.optimize import minimize_scalar

    def member(lon: float) -> tuple[Any, float]:
        return _scaled(
            problem, TransverseMercator, **problem.placement | {"origin_longitude": round(lon, 4)}
        )

    bounds = problem.domain[::2]
    search = minimize_scalar(
        lambda lon: np.fmin(member(lon)[1], 1), bounds=bounds, options={"xatol": 1e-3}
    )
    return member(search.x)[0]


def best_composite(problem: Problem) -> Parametric:
    """Search the weight and the origin from a conic, a blend and a transverse Mercator."""
    from scipy.optimize import minimize

    geometry, n, (lon0, lat0) = problem.geometry, problem.weight.size, problem.origin
    w, offset = problem.w[:n], problem.offset[:n]

    def errors(x: Any, rows: Any) -> Any:
        b = math.radians(x[2])
        shift = geometry.isometric_step(
            math.radians(lat0), b - math.radians(lat0)
        ) + 1j * math.radians(x[1] - lon0)
        cone = power_series.conic(math.sin(b), geometry.parallel_radius(b), _SEARCH_DEGREE)
        a = x[0] * power_series.gauss_kruger(geometry, b, _SEARCH_DEGREE) + (1 - x[0]) * cone
        return (
            np.log(abs(power_series.evaluate(power_series.derivative(a), w[rows] - shift)))
            + offset[rows]
        )

    def search(start: Any, rows: Any, size: float) -> Any:
        simplex = start + np.vstack(
            [np.zeros(3), np.diag([0.3, east - west, north - south]) * size]
        )
        return minimize(
            lambda x: spread(errors(x, rows), problem.weight[rows], problem.objective)[1],
            start,
            method="Nelder-Mead",
            bounds=[_WEIGHTS, (west, east), (south, north)],
            options={"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-9, "maxfev": 400},
        )

    west, south, east, north = problem.domain
    rows = np.arange(0, n, max(n // _SEARCH_POINTS, 1))
    parallel = np.clip(math.degrees(math.asin(_best_delta(problem))), south, north)
    starts = (0.0, lon0, parallel), (0.5, lon0, lat0), (1.0, lon0, lat0)
    best = min(
        (search(np.array(start), rows, 0.2) for start in starts), key=lambda found: found.fun
    ).x
    for _ in range(3 if problem.objective == "max" else 0):  # take in the extremes that were missed
        order = np.argsort(errors(best, slice(None)))
        rows = np.union1d(rows, np.r_[order[:100], order[-100:]])
        best = search(best, rows, 0.03).x
    weight, lon, lat = best.round(6).tolist()
    placement = problem.placement | {"origin_longitude": lon, "origin_latitude": lat}
    return _scaled(
        problem, Composite, **placement, gauss_kruger_weight=weight, domain=problem.domain
    )[0]
