"""The most weight within a tolerance, for errors that are linear in many unknowns.

The step at the tolerance becomes a sigmoid, which the caller narrows stage by stage. The cap on
the region and the bound on the margin are steep penalties.
"""

import numpy as np

from ..arrays.kinds import Array
from .criterion import Criterion
from .solvers import Linearised

SOFTNESS = tuple(np.geomspace(1, 0.015, 7).tolist())  # the sigmoid's width, in tolerances
_PENALTY = 200.0  # shares, for an error of twice the limit: it keeps the excess near 0.1%
_AIM = 0.999  # of the limits
_MARGIN_PRICE = 2e-3  # shares, for a whole margin at its bound
_MOST_STEPS = 40


class _Surrogate:
    """The smooth surrogate for −share, in whitened unknowns z: errors are e + B·z tolerances."""

    def __init__(
        self, linear: Linearised, criterion: Criterion, bound: float, softness: float
    ) -> None:
        self.softness = softness
        self.limit = np.full(linear.error.size, np.inf)
        self.limit[: criterion.bounded] = criterion.cap * _AIM / criterion.tolerance
        self.limit[linear.inside :] = bound * _AIM / criterion.tolerance
        self.margin = slice(linear.inside, None)
        self.weighted = np.flatnonzero(criterion.weight)
        self.weight = criterion.weight[self.weighted] / criterion.weight.sum()
        # A unit step should move errors by about their limit, on the margin as in the region.
        rows = np.r_[
            0 : criterion.bounded : max(criterion.bounded // 2000, 1),
            linear.inside : self.limit.size,
        ]
        scaled = linear.jacobian[rows] / self.limit[rows, None] / rows.size**0.5
        self.whitening = np.linalg.pinv(np.linalg.qr(scaled, mode="r"), rcond=1e-11)
        self.error = linear.error / criterion.tolerance
        self.basis = linear.jacobian @ self.whitening
        self.weighted_basis = self.basis[self.weighted]

    def _sigmoids(self, z: Array) -> tuple[Array, Array]:
        """How far each place is under the upper edge and over the lower one, from −1 to 1."""
        e = self.error[self.weighted] + self.weighted_basis @ z
        return np.tanh((1 - e) / (2 * self.softness)), np.tanh((1 + e) / (2 * self.softness))

    def _penalised(self, z: Array) -> tuple[Array, Array]:
        """The penalty is |r|², with r linear in z nearby: r, and its Jacobian."""
        e = (self.error + self.basis @ z) / self.limit
        over = np.flatnonzero(abs(e) > 1)
        gain, price = _PENALTY**0.5, (_MARGIN_PRICE / e[self.margin].size) ** 0.5
        residual = np.r_[gain * (e[over] - np.sign(e[over])), price * e[self.margin]]
        jacobian = [
            factor * self.basis[rows] / self.limit[rows, None]
            for factor, rows in ((gain, over), (price, self.margin))
        ]
        return residual, np.vstack(jacobian)

    def value_and_gradient(self, z: Array) -> tuple[float, Array]:
        upper, lower = self._sigmoids(z)
        residual, jacobian = self._penalised(z)
        slope = self.weight * (lower**2 - upper**2) / (4 * self.softness)
        value = residual @ residual - self.weight @ (upper + lower) / 2
        return float(value), slope @ self.weighted_basis + 2 * residual @ jacobian

    def hessian(self, z: Array) -> Array:
        upper, lower = self._sigmoids(z)
        _, jacobian = self._penalised(z)
        bend = upper * (1 - upper**2) + lower * (1 - lower**2)
        bend *= self.weight / (4 * self.softness**2)
        return (self.weighted_basis.T * bend) @ self.weighted_basis + 2 * jacobian.T @ jacobian


def ascend(linear: Linearised, criterion: Criterion, bound: float, softness: float) -> Array:
    """The step to the nearest summit of the softened share."""
    from scipy.optimize import minimize

    surrogate = _Surrogate(linear, criterion, bound, softness)
    result = minimize(
        surrogate.value_and_gradient,
        np.zeros(linear.jacobian.shape[1]),
        jac=True,
        hess=surrogate.hessian,
        method="trust-exact",
        options={"maxiter": _MOST_STEPS, "gtol": 1e-3, "initial_trust_radius": 0.05},
    )
    return surrogate.whitening @ result.x * criterion.tolerance
