"""Group units into connected zones, so that the sum of the zones' costs is least.

Neighbouring zones are merged greedily, and then units move across the borders. To leave a local
minimum, a few neighbouring zones are dissolved and merged again with seeded noise.
"""

import heapq
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from ...regions.units import connected_groups

UnitSet: TypeAlias = frozenset[int]  # the units of a zone
Partition: TypeAlias = list[UnitSet]

_GAIN = 1e-6  # a smaller one is not worth a move
_NOISE = 0.7  # in the logarithm of a merger's cost


class Partitioner:
    """``cost`` is called often for the same zone, so it should keep its results."""

    def __init__(self, neighbours: list[set[int]], cost: Callable[[UnitSet], float]) -> None:
        self._neighbours = neighbours
        self._cost = cost
        self._random = np.random.default_rng(0)

    def total(self, zones: Partition) -> float:
        return sum(map(self._cost, zones))

    def _around(self, zone: UnitSet) -> set[int]:
        return set().union(*(self._neighbours[unit] for unit in zone)) - zone

    def mergers(self, zones: Partition, noise: float = 0.0) -> Iterator[Partition]:
        """The zones, and then one fewer each time, by the merger that costs least."""
        alive = dict(enumerate(zones))
        owner = {unit: k for k, zone in alive.items() for unit in zone}
        offers: list[tuple[float, int, int]] = []

        def offer(k: int) -> None:
            for other in sorted({owner.get(unit, k) for unit in self._around(alive[k])}):
                if other < k:
                    pair = [alive[k], alive[other]]
                    rise = self._cost(pair[0] | pair[1]) - self.total(pair)
                    factor = self._random.lognormal(0, noise) if noise else 1
                    heapq.heappush(offers, (rise * factor, other, k))

        yield zones
        for k in alive:
            offer(k)
        newest = len(zones)
        while offers:
            _, first, second = heapq.heappop(offers)
            if first in alive and second in alive:
                alive[newest] = alive.pop(first) | alive.pop(second)
                owner.update(dict.fromkeys(alive[newest], newest))
                yield list(alive.values())
                offer(newest)
                newest += 1

    def merged(self, zones: Partition, count: int, noise: float = 0.0) -> Partition:
        return next(each for each in self.mergers(zones, noise) if len(each) <= count)

    def _move(self, unit: int, zones: Partition, owner: dict[int, int]) -> bool:
        """Give a unit to a neighbouring zone if that gains. What it cuts off goes with it."""
        home = owner[unit]
        others = sorted({owner.get(other, home) for other in self._neighbours[unit]} - {home})
        if not others or len(zones[home]) == 1:
            return False
        kept = max(connected_groups(zones[home] - {unit}, self._neighbours), key=len)
        moved = zones[home] - kept
        rises = {k: self._cost(zones[k] | moved) - self._cost(zones[k]) for k in others}
        best = min(rises, key=rises.__getitem__)
        if self._cost(zones[home]) - self._cost(kept) - rises[best] < _GAIN:
            return False
        zones[home], zones[best] = kept, zones[best] | moved
        owner.update(dict.fromkeys(moved, best))
        return True

    def settled(self, zones: Partition) -> Partition:
        """After every move across a border that gains."""
        zones = list(zones)
        owner = {unit: k for k, zone in enumerate(zones) for unit in zone}
        while sum(self._move(unit, zones, owner) for unit in sorted(owner)):
            pass
        return zones

    def _some_neighbours(self, zones: Partition, more: int) -> Partition:
        """Two to four connected zones, and ``more``. The first is more often a costly one."""
        odds = np.sqrt([self._cost(zone) + _GAIN for zone in zones])
        chosen = [zones[self._random.choice(len(zones), p=odds / odds.sum())]]
        for _ in range(min(int(self._random.integers(1, 4)) + more, len(zones) - 1)):
            around = self._around(frozenset().union(*chosen))
            beside = [zone for zone in zones if zone & around]
            chosen.append(beside[self._random.integers(len(beside))])
        return chosen

    def shaken(self, zones: Partition, more: int = 0) -> Partition:
        """The better of these zones and a trial in which some of them are made anew."""
        chosen = self._some_neighbours(zones, more)
        units = [frozenset([unit]) for zone in chosen for unit in sorted(zone)]
        trial = self.settled(self.merged(units, len(chosen), _NOISE))
        if self.total(trial) > self.total(chosen) - _GAIN:
            return zones
        return self.settled([zone for zone in zones if zone not in chosen] + trial)
