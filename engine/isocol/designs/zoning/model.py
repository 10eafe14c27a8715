"""A quick model of the best scale errors that a zone can have, for trying thousands of zones.

In the stereographic plane z = x + iy about the zone, on the unit sphere, and with g the logarithm
of the ground's factor, ln(scale on the ground) is nearly

    g + |z|²/4 + Re(polynomial in z)    for a series, or for a stereographic if it is linear;
    g + u²/2 + a + b·u                  for a cylinder or a cone, with u the distance from an axis.

Both are linear in their unknowns, so a fit is a few steps of reweighted least squares.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ...arrays.kinds import Array, ComplexArray, Indices
from ...distortions.study_area import StudyArea
from ...regions import sphere
from ...regions.region import Samples
from ..designer import DEFAULT_CAP, DesignOptions

LeastSquares: TypeAlias = Callable[[Array], Array]  # from the samples' weights to their errors

_ALL_ROUND = np.radians(np.arange(0.0, 180, 2))
# The directions of u that a method allows, anticlockwise from the east.
_ACROSS = {
    "transverse-mercator": np.zeros(1),
    "conic": np.radians([90.0]),
    "composite": np.radians([0.0, 90.0]),
    "oblique-mercator": _ALL_ROUND,
    "standard": _ALL_ROUND,
}
_ROUND = np.array([0, 0, 0.25, 0, 0.25, 1])  # g + |z|²/4, in x, y, x², xy, y² and g
_RIDGE = 1e-9
_SHARE_STEPS, _MINIMAX_STEPS = 7, 30
_WORST_POWER = 4  # a sum of such powers is least when the worst errors are about equal
_FAINT = 1e-4  # keeps some weight on the samples that are well within the tolerance


def _plane(points: Array) -> ComplexArray:
    """From points on the unit sphere."""
    middle = points.sum(axis=0)
    east, north = sphere.compass(*sphere.beneath(middle))
    return 2 * (points @ (east + 1j * north)) / (1 + points @ middle / np.linalg.norm(middle))


def _polynomial(z: ComplexArray, ground: Array, degree: int) -> LeastSquares:
    powers = np.vander(z / (abs(z).max() + 1e-12), degree + 1, increasing=True).T
    basis = np.vstack([powers.real, powers.imag[1:]])
    fixed = ground + abs(z) ** 2 / 4
    ridge = _RIDGE * np.eye(len(basis))

    def errors(weight: Array) -> Array:
        weighted = basis * (weight / weight.sum())
        return fixed - np.linalg.solve(weighted @ basis.T + ridge, weighted @ fixed) @ basis

    return errors


def _axes(across: Array) -> tuple[Array, Array]:
    """For each direction, g + u²/2 and u, as multiples of x, y, x², xy, y² and g."""
    c, s, zero = np.cos(across), np.sin(across), np.zeros(across.size)
    return np.c_[zero, zero, c * c / 2, c * s, s * s / 2, zero + 1], np.c_[
        c, s, zero, zero, zero, zero
    ]


def _stereographic(moments: Array) -> tuple[float, Array]:
    """Its mean square, and its multiples of the terms."""
    (xx, xy), (_, yy) = moments[:2, :2].tolist()
    with_x, with_y = (moments[:2] @ _ROUND).tolist()
    determinant = xx * yy - xy * xy + 1e-36
    multiples = _ROUND.copy()
    multiples[:2] = with_y * xy - with_x * yy, with_x * xy - with_y * xx
    multiples[:2] /= determinant
    return multiples @ moments @ multiples, multiples


def _about_axis(
    z: ComplexArray, ground: Array, axes: tuple[Array, Array], or_round: bool
) -> LeastSquares:
    """One matrix of moments gives the least squares for every direction, and for no axis."""
    fixed, free = axes
    x, y = z.real, z.imag
    terms = np.array([x, y, x * x, x * y, y * y, ground - ground[0]])

    def errors(weight: Array) -> Array:
        weight = weight / weight.sum()
        mean = terms @ weight
        moments = (terms * weight) @ terms.T - mean[:, None] * mean
        with_fixed = fixed @ moments
        cross = (with_fixed * free).sum(axis=1)
        slope = cross / ((free @ moments * free).sum(axis=1) + 1e-18)
        squares = (with_fixed * fixed).sum(axis=1) - slope * cross
        k = squares.argmin()
        best = fixed[k] - slope[k] * free[k]
        if or_round and (rival := _stereographic(moments))[0] < squares[k]:
            best = rival[1]
        return best @ terms - best @ mean

    return errors


def softly_outside(ratio: Array) -> Array:
    """A smooth step from 0 to 1, where an error passes the tolerance: r⁸/(1 + r⁸)."""
    power = np.square(np.square(np.square(ratio)))
    return power / (1 + power)


def _capped(errors: Array, cap: float | None) -> Array:
    """At the nearest overall scale that keeps the limit on the worst error, as a design must."""
    low, high = float(errors.min()), float(errors.max())
    middle, half = (high + low) / 2, (high - low) / 2
    room = max((cap or DEFAULT_CAP * half) - half, 0)
    return errors - (middle - min(max(middle, -room), room))


def _for_share(
    fit: LeastSquares, weight: Array, tolerance: float, cap: float | None
) -> tuple[float, Array]:
    """The loss and the errors. The samples near the tolerance's edge come to weigh most."""
    least, best = np.inf, weight
    current = weight / weight.sum()
    for _ in range(_SHARE_STEPS):
        errors = _capped(fit(current), cap)
        squares = np.square(errors / tolerance)
        loss = float(weight @ softly_outside(errors / tolerance))
        if loss < least:
            least, best = loss, errors
        cubes = squares * squares * squares
        pull = weight * (squares * squares / (1 + cubes) ** 1.5 + _FAINT / (1 + squares))
        current = 0.5 * current + 0.5 * pull / pull.sum()
    return least, best


def _minimax(fit: LeastSquares, count: int) -> Array:
    """The errors whose worst is least, by Lawson's iteration."""
    weight, trials = np.ones(count), []
    for _ in range(_MINIMAX_STEPS):
        trials.append(fit(weight))
        weight = weight * (abs(trials[-1]) + 1e-15)
        weight /= weight.max()
    best = min(trials, key=np.ptp)
    return best - (best.max() + best.min()) / 2


class ZoneModel:
    """Samples of a study area, of which a trial zone is some rows. Errors are in ppm."""

    def __init__(self, study: StudyArea, samples: Samples, options: DesignOptions) -> None:
        self._points = sphere.in_space(samples.lon, samples.lat) / sphere.RADIUS_KM
        self._ground = np.log(study.ground_factor(study.datum, samples))
        self._axes = _axes(_ACROSS[options.method]) if options.method in _ACROSS else None
        self._method, self._objective = options.method, options.objective
        self._cap = options.worst_ppm and options.worst_ppm * 1e-6
        self._degree = options.degree - 1 if options.method == "chebyshev" else 1

    def _fit(self, rows: Indices) -> LeastSquares:
        z, ground = _plane(self._points[rows]), self._ground[rows]
        if self._axes is None:
            return _polynomial(z, ground, self._degree)
        return _about_axis(z, ground, self._axes, or_round=self._method == "standard")

    def best(self, rows: Indices, weight: Array, tolerance: float) -> tuple[float, Array]:
        """A cost that can be summed over zones, and the errors.

        For a share, the cost is the weight outside the tolerance, counted softly.
        """
        fit, limit = self._fit(rows), tolerance * 1e-6
        if self._objective == "share":
            cost, errors = _for_share(fit, weight, limit, self._cap)
        elif self._objective == "rms":
            errors = fit(weight)
            cost = float(weight @ np.square(errors / limit))
        else:
            errors = _minimax(fit, rows.size)
            cost = (errors.max() / limit) ** _WORST_POWER
        return float(cost), errors * 1e6

    def least_worst(self, rows: Indices) -> float:
        return 1e6 * float(_minimax(self._fit(rows), rows.size).max())
