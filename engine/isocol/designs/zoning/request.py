"""What is asked of a system of zones, and the real design of one zone."""

import dataclasses
import functools
import math
import sys
import time
from dataclasses import dataclass

import numpy as np

from ... import checks
from ...distortions.study_area import StudyArea
from ...errors import IsocolError
from ...projections.base import Projection, altered
from ...regions.region import Samples
from ..criterion import OBJECTIVES
from ..designer import DesignOptions

_PATIENCE = 5.0  # seconds between two lines of progress
_MOST_ZONES = 1000


@dataclass(frozen=True, kw_only=True)
class ZoneOptions:
    """In the words of ``isocol.design_zones``. ``each`` is what every zone's design shares."""

    each: DesignOptions
    objective: str | None = None
    tolerance: float = 20.0
    count: int | None = None
    share: float = 0.99
    worst_ppm: float | None = None
    overlap: float = 0.0
    buffer: float = 0.0

    def __post_init__(self) -> None:
        checks.number("tolerance", self.tolerance, 0.01, 100_000)
        checks.number("share", self.share, 0.01, 1)
        checks.number("overlap", self.overlap, 0)
        if self.count is not None:
            checks.whole("count", self.count, 1, _MOST_ZONES)
        if self.worst_ppm is not None:
            checks.number("worst_ppm", self.worst_ppm, self.tolerance, 500_000)
        if self.objective is not None:
            checks.choice("objective", self.objective, OBJECTIVES)
        if self.each.method in ("regression", "polyconic"):
            raise IsocolError(
                f"The {self.each.method} method cannot aim at a tolerance, so it cannot design "
                "zones. Use the method standard or chebyshev."
            )

    @property
    def name(self) -> str:
        return self.each.name or "designed system"

    def named(self, p: Projection, number: int) -> Projection:
        return altered(p, name=f"{self.each.name or 'zone'} {number}")

    def for_zone(self, usual_objective: str) -> DesignOptions:
        """The options of one zone's design."""
        objective = self.objective or usual_objective
        return dataclasses.replace(
            self.each,
            objective=objective,
            tolerance=self.tolerance if objective == "share" else None,
            worst_ppm=self.worst_ppm,
        )


@dataclass(frozen=True, kw_only=True)
class StudyPart(StudyArea):
    """One zone of a study area. It needs fewer samples, and the whole has given the warnings."""

    whole: StudyArea
    density: float

    @functools.cached_property
    def people(self) -> Samples | None:
        return None if self.places is None else self.places.points

    def _samples(self, inside: int, along: int, phase: float) -> Samples:
        counts = round(inside * self.density), round(along * self.density)
        points = Samples.joined(
            [self.on_ground(self.region.samples(*counts, phase)), self.extremes]
        )
        known = points.take(np.isfinite(points.height))
        return known if known.weight.any() else self.whole.landed(points)[0]


class ProgressLines:
    """Lines on standard error, once a search has proved long."""

    def __init__(self, is_shown: bool) -> None:
        self._start = time.monotonic()
        self._first = self._due = self._start + _PATIENCE if is_shown else math.inf
        self._step = ""

    def __call__(self, step: str | None = None) -> None:
        """A line, if one is due. Without a ``step``, the last one is still under way."""
        self._step = step or self._step
        if time.monotonic() > self._due:
            self.tell(self._step)

    def tell(self, text: str) -> None:
        if (now := time.monotonic()) > self._first:
            print(f"{now - self._start:.0f} s: {text}", file=sys.stderr, flush=True)
            self._due = now + _PATIENCE


def rounded_up(ppm: float) -> float:
    """To two figures."""
    step = 10.0 ** (math.floor(math.log10(ppm)) - 1)
    return math.ceil(ppm / step) * step
