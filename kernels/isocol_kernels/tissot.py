"""Tissot's indicatrix from four partial derivatives, for every projection.

The partials are per unit of distance on the ground: (x_e, y_e) eastward and (x_n, y_n) northward.
"""

from __future__ import annotations

from .compiler import OptionalResult, Result, Vector
from .elementary import atan2, hypot, sincos
from .lanes import WIDTH, sqrt
from .memory import load, store


def conformal_partials(
    scale: Vector, convergence: Vector, x_e: Result, y_e: Result, x_n: Result, y_n: Result
) -> None:
    for i in range(0, scale.size, WIDTH):
        m = load(scale, i)
        sine, cosine = sincos(load(convergence, i))
        store(x_e, i, m * cosine)
        store(y_e, i, m * sine)
        store(x_n, i, -m * sine)
        store(y_n, i, m * cosine)


def indicatrix(
    x_e: Vector,
    y_e: Vector,
    x_n: Vector,
    y_n: Vector,
    meridional: OptionalResult,
    parallel: OptionalResult,
    semimajor: OptionalResult,
    semiminor: OptionalResult,
    areal: OptionalResult,
    angular: OptionalResult,
    convergence: OptionalResult,
) -> None:
    for i in range(0, x_e.size, WIDTH):
        xe, ye, xn, yn = load(x_e, i), load(y_e, i), load(x_n, i), load(y_n, i)
        total, difference = hypot(yn + xe, xn - ye), hypot(yn - xe, xn + ye)  # a + b, a − b
        area = xe * yn - xn * ye
        store(meridional, i, hypot(xn, yn))
        store(parallel, i, hypot(xe, ye))
        store(semimajor, i, 0.5 * (total + difference))
        store(semiminor, i, 0.5 * abs(total - difference))
        store(areal, i, area)
        store(angular, i, 2.0 * atan2(difference, 2.0 * sqrt(area)))
        store(convergence, i, atan2(0.0 - xn, yn))
