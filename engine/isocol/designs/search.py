"""The search through a family with a few parameters, and through its round members."""

import itertools
import math
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from ..arrays.kinds import Array, Indices
from ..errors import IsocolError
from ..projections.parametric import Parametric
from .criterion import HOPELESS, Settled
from .problem import Problem

MINUTE = 60  # round values to a degree
_SEARCH_POINTS = {"max": 1200, "rms": 1200, "share": 6000}
_EXTREMES, _FEWEST_ROUNDS, _MOST_ROUNDS = 100, 3, 10
_SCATTER, _CLIMBS = 40, 3  # starts for each unknown and distance, and those that are followed
_NEIGHBOURS = {0: 0, 1: 30, 2: 5, 3: 3}  # round values each way, by the number of parameters
_MOST_MOVES, _FINALISTS = 5, 6
_SCALE_DECIMALS = 6


class Family:
    """Projections that differ in a few numbers, their *shape*, and in their overall scale.

    A search moves *unknowns*, which are the shape unless ``shape_of`` says otherwise.
    """

    method: ClassVar[str]
    grains: ClassVar[tuple[int, ...]]  # for each number of the shape, its round values to a unit
    decimals: ClassVar[int] = 6  # of a shape that is not rounded

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def member(self, shape: Sequence[float], scale: float) -> Parametric:
        raise NotImplementedError

    def starts(self) -> list[Array]:
        raise NotImplementedError

    def strides(self) -> Array:
        """For each unknown, the range in which it is likely to lie."""
        raise NotImplementedError

    def limits(self) -> list[tuple[float, float]] | None:
        return None

    def shape_of(self, unknowns: Array) -> Array:
        return unknowns

    def direct(self) -> Array | None:
        """The unknowns of the least ``max`` or ``rms``, where they need no general search."""
        return None

    def errors(self, shape: Array, rows: Indices | slice) -> Array:
        """ln m on the ground at unit scale. A family may know a quicker way."""
        return _member_errors(self, shape, rows)


class Found(NamedTuple):
    projection: Parametric
    cost: float
    name: str
    unknowns: Array = np.empty(0)
    family: type[Family] | None = None


def _member_errors(family: Family, shape: Array, rows: Indices | slice) -> Array:
    problem = family.problem
    try:
        member = family.member(shape.tolist(), 1.0)
    except IsocolError:  # the search has stepped outside the family
        return problem.ground[rows] * np.nan
    scale, _ = member.factors(problem.lon[rows], problem.lat[rows])
    with np.errstate(divide="ignore"):
        return np.log(scale * problem.ground[rows])


class _FamilySearch:
    """It works on a sparse set of rows, which gains the extremes that it is found to miss."""

    def __init__(self, family: Family) -> None:
        self.family = family
        self.problem = family.problem
        self._use(self.problem.sparse_rows(_SEARCH_POINTS[self.problem.criterion.objective]))

    def _use(self, rows: Indices) -> None:
        self.rows = rows
        self.criterion = self.problem.criterion.among(rows)

    def cost(self, unknowns: Array) -> float:
        return self.criterion.settle(
            self.family.errors(self.family.shape_of(unknowns), self.rows)
        ).cost

    def descend(self, start: Array, size: float) -> Array:
        from scipy.optimize import minimize

        simplex = start + np.vstack([np.zeros(start.size), np.diag(self.family.strides()) * size])
        enough = {"xatol": 1e-4, "fatol": 1e-9, "maxfev": 400}
        if self.criterion.objective == "share":  # a staircase, which has no fine detail to find
            enough = {"xatol": 1e-3, "fatol": 1e-4, "maxfev": 60 * start.size}
        options = {"initial_simplex": simplex, **enough}
        limits = self.family.limits()
        return minimize(self.cost, start, method="Nelder-Mead", bounds=limits, options=options).x

    def take_in_extremes(self, unknowns: Array) -> bool:
        """Whether the rows had missed much."""
        bounded = slice(self.problem.criterion.bounded)
        error = self.family.errors(self.family.shape_of(unknowns), bounded)
        seen = np.ptp(error[self.rows[: self.criterion.bounded]])
        order = np.argsort(error)
        self._use(np.union1d(self.rows, np.r_[order[:_EXTREMES], order[-_EXTREMES:]]))
        return not np.ptp(error) <= 1.005 * seen

    def best(self, starts: list[Array], size: float) -> Array:
        best = min((self.descend(start, size) for start in starts), key=self.cost)
        for k in range(0 if self.criterion.objective == "rms" else _MOST_ROUNDS):
            if not self.take_in_extremes(best) and k >= _FEWEST_ROUNDS:
                break
            best = self.descend(best, 0.03)
        return best

    def scattered(self, minimax: Array) -> list[Array]:
        """The best of many points near the minimax solution and far from it."""
        self.take_in_extremes(minimax)
        moves = np.random.default_rng(0).uniform(-1, 1, (3, _SCATTER * minimax.size, minimax.size))
        moves *= np.reshape([0.5, 0.15, 0.04], (3, 1, 1)) * self.family.strides()
        points = minimax + np.vstack(list(moves))
        if limits := self.family.limits():
            points = points.clip(*np.transpose(limits))
        return [minimax, *sorted([*points, *self.family.starts()], key=self.cost)[:_CLIMBS]]

    def round_scale(self, shape: Array, everywhere: bool = False) -> Settled:
        criterion = self.problem.criterion if everywhere else self.criterion
        error = self.family.errors(shape, self.problem.inside if everywhere else self.rows)
        steps = math.exp(-criterion.settle(error).shift) * 10**_SCALE_DECIMALS
        shifts = [
            -math.log(whole(steps) / 10**_SCALE_DECIMALS) for whole in (math.floor, math.ceil)
        ]
        return min(
            (Settled(s, criterion.cost(error - s)) for s in shifts), key=lambda each: each.cost
        )

    def round_shape(self, shape: Array) -> Array:
        """Walk the lattice of round values, where one number can make up for another's rounding."""
        grains = np.array(self.family.grains)
        reach = range(-_NEIGHBOURS[shape.size], _NEIGHBOURS[shape.size] + 1)
        moves = sorted(itertools.product(reach, repeat=shape.size), key=np.linalg.norm)
        costs: dict[tuple[float, ...], float] = {}
        centre = tuple(np.rint(shape * grains))
        for _ in range(_MOST_MOVES):
            for node in (tuple(np.add(centre, move)) for move in moves):
                if node not in costs:
                    costs[node] = self.round_scale(node / grains).cost
            previous, centre = centre, min(costs, key=costs.__getitem__)
            if centre == previous:
                break
        finalists = [node / grains for node in sorted(costs, key=costs.__getitem__)[:_FINALISTS]]
        return min(finalists, key=lambda each: self.round_scale(each, everywhere=True).cost)


def _best_unknowns(search: _FamilySearch, minimax: Array | None) -> Array:
    family = search.family
    if not family.grains:
        return np.empty(0)
    if minimax is not None:
        return search.best(search.scattered(minimax), 0.05)
    direct = family.direct()
    return search.best(family.starts(), 0.2) if direct is None else direct


def best_member(family: Family, rounded: bool, minimax: Array | None = None) -> Found:
    """For a share, ``minimax`` holds the unknowns of the family's least worst error."""
    problem, search = family.problem, _FamilySearch(family)
    unknowns = _best_unknowns(search, minimax)
    shape = family.shape_of(unknowns).round(family.decimals)
    if rounded:
        search.take_in_extremes(unknowns)
        shape = search.round_shape(shape)
        shift, cost = search.round_scale(shape, everywhere=True)
    else:
        family.member(shape.tolist(), 1.0)  # so that one that cannot be made says why
        shift, cost = problem.criterion.settle(_member_errors(family, shape, problem.inside))
    if cost >= HOPELESS:
        raise IsocolError(
            f"No {family.method} projection covers the whole region. Use "
            'method="standard" (--method standard), or split the region.'
        )
    scale = round(math.exp(-shift), _SCALE_DECIMALS if rounded else 10)
    return Found(family.member(shape.tolist(), scale), cost, family.method, unknowns, type(family))
