"""Minimise ln m, linearised as e + J·step, over a region while it stays tame on the margin."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays.kinds import Array, Mask
from ..errors import IsocolError

# What a ppm on the margin costs against one in the region. Without a price, the margin would run
# to its bound for the slightest gain, or for none.
_MARGIN_PRICE = 2e-4
_FIRST_ROWS, _ADDED_ROWS, _MOST_ROUNDS = 160, 60, 40


class SolverError(IsocolError):
    """A linear program that neither of HiGHS's methods could solve."""


class Linearised(NamedTuple):
    """Rows for the region's samples, then for the margin's."""

    error: Array
    jacobian: Array
    weight: Array  # of the region's samples

    @property
    def inside(self) -> int:
        return self.weight.size


def _programme(e: Array, basis: Array, in_margin: Mask, bound: float) -> Array:
    """The step, then the worst errors in the region and on the margin."""
    from scipy.optimize import linprog

    slack = -np.c_[~in_margin, in_margin].astype(float)
    unknowns = basis.shape[1]
    for method in ("highs-ds", "highs-ipm"):
        result = linprog(
            np.r_[np.zeros(unknowns), 1, _MARGIN_PRICE],
            A_ub=np.block([[basis, slack], [-basis, slack]]),
            b_ub=np.r_[-e, e],
            bounds=[(None, None)] * unknowns + [(0, None), (0, bound)],
            method=method,
            options={"presolve": False},
        )
        if result.success:
            return result.x
    raise SolverError(f"The design did not converge ({result.message}). Try a lower degree.")


def minimax(problem: Linearised, bound: float, active: Mask) -> Array:
    """Linear programs on the few rows that matter: ``active``, which gains the violators."""
    in_margin = np.arange(problem.error.size) >= problem.inside
    if not active.any():
        for rows in (np.flatnonzero(~in_margin), np.flatnonzero(in_margin)):
            active[rows[:: max(rows.size // _FIRST_ROWS, 1)]] = True
    # The solver's tolerances are absolute, so give it columns and errors of order 1.
    whitening = np.linalg.pinv(np.linalg.qr(problem.jacobian[active], mode="r"), rcond=1e-11)
    unit = max(abs(problem.error[: problem.inside]).max(), 1e-7)
    e = problem.error / unit
    basis = problem.jacobian @ whitening
    for _ in range(_MOST_ROUNDS):
        solution = _programme(e[active], basis[active], in_margin[active], bound / unit)
        step, (worst_inside, worst_outside) = np.split(solution, [-2])
        limit = np.where(in_margin, worst_outside * 1.01, worst_inside * 1.0005) + 1e-9 / unit
        excess = np.where(active, 0, abs(e + basis @ step) / limit)
        violators = np.flatnonzero(excess > 1)
        if not violators.size:
            break
        # The worst of each run of neighbours, so that one peak does not take all the places.
        for group in np.array_split(violators, min(_ADDED_ROWS, violators.size)):
            active[group[excess[group].argmax()]] = True
    return whitening @ step * unit


def least_squares(problem: Linearised, bound: float, active: Mask | None = None) -> Array:
    """The least RMS error, with no more weight on the margin than keeps it within the bound."""
    n = problem.inside
    outer = problem.error.size - n
    system = np.c_[problem.jacobian, -problem.error]
    inner = np.linalg.qr(
        system[:n] * np.sqrt(problem.weight / problem.weight.sum())[:, None], mode="r"
    )
    for price in _MARGIN_PRICE * 2.0 ** np.arange(20):
        both = np.vstack([inner, system[n:] * (price / outer**0.5)])
        step = np.linalg.lstsq(both[:, :-1], both[:, -1])[0]
        if abs(problem.error[n:] + problem.jacobian[n:] @ step).max() <= bound:
            break
    return step


SOLVERS: dict[str, Callable[[Linearised, float, Mask], Array]] = {
    "max": minimax,
    "rms": least_squares,
}
