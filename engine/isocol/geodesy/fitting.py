"""Polynomials that stand in for analytic functions in the kernels."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays.kinds import Array, Coefficients, ComplexArray

_NODES = 64
_ANGLES = (2 * np.arange(_NODES) + 1) * np.pi / (2 * _NODES)
# The angles are reduced as integers, so that the transform's rounding does not grow with degree.
_TRANSFORM = np.cos(
    np.outer(np.arange(_NODES), 2 * np.arange(_NODES) + 1) % (4 * _NODES) * (np.pi / (2 * _NODES))
)


def fit_interval(
    function: Callable[[Array], Array], low: float, high: float, tolerance: float, most: int = 28
) -> Array | None:
    """The shortest Chebyshev interpolant within ``tolerance``, as powers of x; else None."""
    middle, half = (low + high) / 2, (high - low) / 2
    x = middle + half * np.cos(_ANGLES)
    values = function(x)
    mean = values.mean()
    chebyshev = _TRANSFORM @ (values - mean) * (2 / _NODES)
    chebyshev[0] = chebyshev[0] / 2 + mean
    terms = 1 + max(np.flatnonzero(abs(chebyshev) > tolerance / 2), default=0)
    if terms > most:
        return None
    b1, b2 = np.zeros(terms), np.zeros(terms)
    for k in range(terms - 1, -1, -1):  # Clenshaw's recurrence, on polynomials
        product = np.convolve(b1, [-middle / half, 1 / half])[:terms] * (2 if k else 1)
        b1, b2 = product - b2, b1
        b1[0] += chebyshev[k]
    noise = 2e-15 * abs(values).max()
    return b1 if abs(np.polyval(b1[::-1], x) - values).max() <= 2 * tolerance + noise else None


def fit_ratio(
    function: Callable[[Array], Array], low: float, high: float, tolerance: float
) -> Array | None:
    """Fit function(x)/x, so that 0 stays exact. ``tolerance`` is that of the function itself."""

    def ratio(x: Array) -> Array:
        x = np.where(x == 0, 1e-30, x)
        return function(x) / x

    return fit_interval(ratio, low, high, tolerance / max(abs(low), abs(high)))


def chebyshev_nodes(count: int) -> Array:
    """On [0, 1], rising."""
    return np.sin((2 * np.arange(count) + 1) * np.pi / (4 * count)) ** 2


def _chebyshev_powers(count: int) -> Array:
    """Row k holds Tₖ(2x − 1) in powers of x."""
    rows = np.eye(count)
    rows[1, :2] = -1, 2
    for k in range(2, count):
        rows[k] = np.convolve(rows[k - 1], [-2, 4])[:count] - rows[k - 2]
    return rows


def fit_surface(values: Array, top: float, tolerance: float) -> Array:
    """From a square of samples at v = ``top``·node (rows) and u = node, to powers vᵏuʲ at [k, j].

    Chebyshev terms smaller than ``tolerance`` are dropped.
    """
    count = len(values)
    basis = np.polynomial.chebyshev.chebvander(2 * chebyshev_nodes(count) - 1, count - 1)
    transform = np.linalg.inv(basis)
    chebyshev = np.zeros_like(values)
    for _ in range(2):  # the second pass removes the first one's rounding
        chebyshev += transform @ (values - basis @ chebyshev @ basis.T) @ transform.T
    chebyshev[abs(chebyshev) < tolerance] = 0
    powers = _chebyshev_powers(count)
    return powers.T @ chebyshev @ powers / top ** np.arange(count)[:, None]


class Fitted(NamedTuple):
    coefficients: Coefficients
    miss: float  # the largest


def fit_samples(
    columns: Coefficients, values: Coefficients, tolerance: float, real: bool
) -> Fitted:
    """Least squares on the fewest leading complex ``columns`` that meet ``tolerance``.

    The miss is over the tolerance if none do.
    """
    matrix, target = columns, values
    if real:
        matrix, target = np.vstack([columns.real, columns.imag]), np.r_[values.real, values.imag]
    q, r = np.linalg.qr(matrix)
    for terms in range(1, columns.shape[1] + 1):
        coefficients = np.zeros(terms, matrix.dtype)
        for _ in range(2):  # the second pass removes the first one's rounding
            rest = q[:, :terms].conj().T @ (target - matrix[:, :terms] @ coefficients)
            coefficients += np.linalg.solve(r[:terms, :terms], rest)
        miss = float(abs(columns[:, :terms] @ coefficients - values).max())
        if miss <= tolerance:
            break
    return Fitted(coefficients, miss)


def rectangle_outline(low: complex, high: complex, per_side: int) -> ComplexArray:
    """Points around a rectangle in the complex plane, where an analytic function peaks."""
    t = (1 - np.cos(np.linspace(0, np.pi, per_side, endpoint=False))) / 2
    corners = [low, complex(high.real, low.imag), high, complex(low.real, high.imag)]
    sides = zip(corners, [*corners[1:], low], strict=True)
    return np.concatenate([start + (stop - start) * t for start, stop in sides])
