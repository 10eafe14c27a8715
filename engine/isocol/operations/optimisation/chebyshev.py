"""The series whose free complex coefficients make the scale as even as it can be.

ln m = ln|Z′| − ln r is nearly linear in the coefficients of Z′, so a few linear steps converge.
"""

import numpy as np

from ...errors import IsocolError
from ...projections.families.series import ConformalSeries
from .problem import Problem
from .solvers import SOLVERS, Linearised, least_squares

_MOST_STEPS = 12


def chebyshev(problem: Problem, degree: int, bound: float) -> ConformalSeries:
    """``bound`` limits |ln m| on the whole domain. It gives way if no series could keep to it."""
    w, geometry = problem.w, problem.geometry
    radius, b0 = abs(w).max(), np.radians(problem.origin[1])
    powers = np.vander(w / radius, degree, increasing=True)
    # Z′ = r₀·Σ dₖ(w/radius)ᵏ starts as the tangent cone's. d₀ stays real, so north stays up.
    r0 = geometry.parallel_radius(b0)
    d = np.cumprod(np.r_[1, -np.sin(b0) * radius / np.arange(1, degree)]).astype(complex)

    def linearised() -> Linearised:
        slope = powers @ d
        ratio = powers / slope[:, None]
        error = np.log(abs(slope) * r0) + problem.offset
        return Linearised(error, np.c_[ratio.real, -ratio.imag[:, 1:]], problem.weight)

    def advance(step: np.ndarray) -> None:
        d[:] += step[:degree] + 1j * np.r_[0, step[degree:]]

    # A fit over the whole domain shows how low the margin's bound can be.
    margin = slice(problem.weight.size, None)
    for _ in range(3):
        error, jacobian, _ = linearised()
        advance(np.linalg.lstsq(jacobian[margin], -error[margin])[0])
    bound = max(bound, 2 * abs(linearised().error[margin]).max())

    active = np.zeros(w.size, bool)
    solvers = [least_squares] + [SOLVERS[problem.objective]] * _MOST_STEPS
    current = linearised()
    for k, solve in enumerate(solvers):
        step = solve(current, bound, active)
        predicted = current.error + current.jacobian @ step
        advance(step)
        current = linearised()
        worst = abs(current.error[: problem.weight.size]).max()
        if k and abs(current.error - predicted)[: problem.weight.size].max() < 1e-3 * worst + 1e-10:
            break
    else:
        raise IsocolError("The design did not converge. Try a lower degree, or a smaller region.")
    coefficients = r0 * d / radius ** np.arange(degree) / np.arange(1, degree + 1)
    return ConformalSeries(coefficients=coefficients, domain=problem.domain, **problem.placement)
