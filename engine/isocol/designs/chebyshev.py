"""The series whose free complex coefficients make the scale as even as it can be.

ln m = ln|Z′| − ln r is nearly linear in the coefficients of Z′, so a few linear steps converge.
The unknowns are the dₖ of Z′ = r₀·Σ dₖ(w/radius)ᵏ. d₀ stays real, so north stays up.
"""

import contextlib
import math

import numpy as np

from ..arrays.kinds import Array, ComplexArray
from ..errors import IsocolError
from ..projections.families.series import ConformalSeries
from . import shares
from .problem import Problem
from .solvers import SOLVERS, Linearised, SolverError, least_squares

_MOST_STEPS = 12
_MARGIN_SLACK = 1.05  # by which a step that has not converged may pass the bound


class _SeriesFit:
    def __init__(self, problem: Problem, degree: int, bound: float) -> None:
        self.problem = problem
        self.degree = degree
        self.radius = abs(problem.w).max()
        self.powers = np.vander(problem.w / self.radius, degree, increasing=True)
        _, lat = problem.origin
        self.b0 = np.radians(lat)
        self.r0 = problem.geometry.parallel_radius(self.b0)
        # A fit over the whole domain shows how low the margin's bound can be.
        self.start = self._for_domain()
        self.bound = max(bound, 2 * self.margin_error(self.start))

    def _for_domain(self) -> ComplexArray:
        cone = np.r_[1, -np.sin(self.b0) * self.radius / np.arange(1, self.degree)]
        d = np.cumprod(cone).astype(complex)
        margin = self.problem.margin
        for _ in range(3):
            error, jacobian, _ = self.linearised(d)
            step, *_ = np.linalg.lstsq(jacobian[margin], -error[margin])
            d = self.advanced(d, step.astype(float))
        return d

    def error(self, d: ComplexArray) -> Array:
        return np.log(abs(self.powers @ d) * self.r0) + self.problem.offset

    def margin_error(self, d: ComplexArray) -> float:
        return float(abs(self.error(d)[self.problem.margin]).max())

    def linearised(self, d: ComplexArray) -> Linearised:
        ratio = self.powers / (self.powers @ d)[:, None]
        jacobian = np.c_[ratio.real, -ratio.imag[:, 1:]]
        return Linearised(self.error(d), jacobian, self.problem.criterion.weight)

    def advanced(self, d: ComplexArray, step: Array) -> ComplexArray:
        return d + (step[: self.degree] + 1j * np.r_[0, step[self.degree :]])

    def ranked(self, found: list[ComplexArray]) -> list[ComplexArray]:
        """Those that keep to the margin's bound, the best first."""
        tame = [d for d in found if self.margin_error(d) <= _MARGIN_SLACK * self.bound]
        return sorted(
            tame, key=lambda d: self.problem.criterion.cost(self.error(d)[self.problem.inside])
        )

    def minimised(self, objective: str) -> list[ComplexArray]:
        """The solution first; or, if the steps keep trading one for its equal, the best of them."""
        inside = self.problem.inside
        active = np.zeros(self.problem.lon.size, bool)
        found = [self.start]
        current = self.linearised(self.start)
        with contextlib.suppress(SolverError):
            for k, solve in enumerate([least_squares] + [SOLVERS[objective]] * _MOST_STEPS):
                step = solve(current, self.bound, active)
                predicted = current.error + current.jacobian @ step
                d = self.advanced(found[-1], step)
                current = self.linearised(d)
                miss = abs(current.error - predicted)[inside].max()
                if k and miss < 1e-3 * abs(current.error[inside]).max() + 1e-10:
                    return [d, *self.ranked(found)]
                found.append(d)
        return self.ranked(found)

    def ascended(self, d: ComplexArray, softness: tuple[float, ...]) -> ComplexArray:
        for width in softness:
            step = shares.ascend(self.linearised(d), self.problem.criterion, self.bound, width)
            d = self.advanced(d, step)
        return d

    def within_limits(self, d: ComplexArray, safe: ComplexArray) -> ComplexArray:
        """A penalty lets a little through, so go as far towards ``safe`` as takes that back."""
        criterion = self.problem.criterion
        for part in (0, *np.geomspace(5e-4, 1, 23)):
            blend = d + part * (safe - d)
            if (
                criterion.worst(self.error(blend)) <= criterion.cap
                and self.margin_error(blend) <= self.bound
            ):
                return blend
        return safe

    def unknowns(self, p: ConformalSeries) -> ComplexArray:
        k = np.arange(self.degree)
        return np.array(p.coefficients, complex) * (k + 1) * self.radius**k / self.r0

    def projection(self, candidates: list[ComplexArray], rounded: bool) -> ConformalSeries:
        """The first that is one-to-one on the domain."""
        lon, lat = self.problem.origin
        k = np.arange(self.degree)
        for d in candidates:
            coefficients = self.r0 * d / self.radius**k / (k + 1)
            with contextlib.suppress(IsocolError):
                return ConformalSeries(
                    coefficients=coefficients.round(3) if rounded else coefficients,
                    origin_longitude=lon,
                    origin_latitude=lat,
                    domain=self.problem.domain,
                    **self.problem.placement,
                )
        raise IsocolError(
            "Every series that was found folds over itself within the domain "
            f"{self.problem.domain}, so different points would get the same coordinates. "
            'Give a smaller margin, or use method="standard" (--method standard).'
        )


def chebyshev(problem: Problem, degree: int, bound: float, rounded: bool) -> ConformalSeries:
    """``bound`` limits |ln m| on the whole domain. It gives way if no series could keep to it."""
    fit = _SeriesFit(problem, degree, bound)
    return fit.projection(fit.minimised(problem.criterion.objective), rounded)


def chebyshev_for_share(
    problem: Problem, minimax: ConformalSeries, bound: float, rounded: bool
) -> ConformalSeries:
    """The share has many summits, so climb from both classical solutions, widely and narrowly."""
    fit = _SeriesFit(problem, minimax.degree, bound)
    safe = fit.unknowns(minimax)
    squares, *_ = fit.minimised("rms")
    # A tolerance far under the errors would not feel the towns, so one climb starts wider.
    widest = problem.criterion.cap / problem.criterion.tolerance / 16
    from_afar = (*(4.0**k for k in range(math.ceil(math.log(widest, 4)), 0, -1)), *shares.SOFTNESS)
    climbs = (safe, from_afar), (safe, shares.SOFTNESS[2:]), (squares, shares.SOFTNESS[1:])
    found = [fit.within_limits(fit.ascended(*climb), safe) for climb in climbs]
    return fit.projection([*fit.ranked([*found, safe]), safe], rounded)
