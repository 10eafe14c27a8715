"""What a design minimises, as a function of ln m at its samples."""

import dataclasses
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays.kinds import Array, Indices

OBJECTIVES = ("max", "rms", "share")
HOPELESS = 1e6  # the cost of a projection that does not cover the region
_TIE = 1e-4  # of the share: between equal shares, the smaller worst error wins
_EDGE = 1e-3  # of the tolerance, so that no sample sits on its very edge


class Settled(NamedTuple):
    """The best constant to take from the errors, and their cost then."""

    shift: float
    cost: float


@dataclass(frozen=True)
class Criterion:
    """Each sample has a ``weight``. The first ``bounded`` are the region's; places follow.

    ``share`` wants the most weight within ``tolerance``, and the region within ``cap``.
    """

    objective: str
    weight: Array
    bounded: int
    tolerance: float = 0.0
    cap: float = math.inf

    def among(self, rows: Indices) -> "Criterion":
        """The same criterion for some of the samples, in their order."""
        bounded = int(np.searchsorted(rows, self.bounded))
        weight = self.weight[rows]
        if self.objective == "share" and weight[bounded:].any() and weight[:bounded].any():
            # The region's samples are thinned and the places are not, so keep their balance.
            weight[:bounded] *= self.weight[: self.bounded].sum() / weight[:bounded].sum()
        return dataclasses.replace(self, weight=weight, bounded=bounded)

    def worst(self, error: Array) -> float:
        return float(abs(error[: self.bounded]).max())

    def cost(self, error: Array) -> float:
        if not np.isfinite(error).all():
            return HOPELESS
        if self.objective == "rms":
            return float(np.average(error**2, weights=self.weight) ** 0.5)
        worst = self.worst(error)
        if self.objective == "max":
            return worst
        if worst > self.cap:
            return worst / self.cap
        share = np.average(abs(error) <= self.tolerance, weights=self.weight)
        return float(_TIE * worst / self.cap - share)

    def settle(self, error: Array) -> Settled:
        """The overall scale is a constant in ln m, so its best value needs no search."""
        if not np.isfinite(error).all():
            return Settled(0.0, HOPELESS)
        low, high = error[: self.bounded].min(), error[: self.bounded].max()
        shift = (low + high) / 2
        if self.objective == "rms":
            shift = np.average(error, weights=self.weight)
        elif self.objective == "share" and high - low < 2 * self.cap:
            room = (self.cap - (high - low) / 2) * (1 - 1e-9)
            shift += self._fullest_window(error - shift, room)
        return Settled(float(shift), self.cost(error - shift))

    def _fullest_window(self, error: Array, room: float) -> float:
        """The middle, within ±``room``, of the band of tolerance that holds the most weight."""
        rows = np.flatnonzero(self.weight)
        rows = rows[np.argsort(error[rows])]
        ranked = error[rows]
        below = np.r_[0, np.cumsum(self.weight[rows])]
        half = self.tolerance * (1 - _EDGE)
        # A fullest band can be slid until its lower edge meets a sample, or it has no more room.
        middles = np.r_[0, ranked + half * (1 - 1e-9)].clip(-room, room)
        held = below[np.searchsorted(ranked, middles + half)]
        held -= below[np.searchsorted(ranked, middles - half)]
        fullest = middles[held >= held.max() * (1 - 1e-12)]
        return float(fullest[abs(fullest).argmin()])
