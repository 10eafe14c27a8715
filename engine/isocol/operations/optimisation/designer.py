"""From a site and a brief to a finished projection."""

import contextlib
import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from ... import checks, units
from ...arrays.kinds import Array
from ...errors import IsocolError
from ...projections.base import Projection
from ...projections.families.series import ConformalSeries
from ...projections.parametric import Parametric
from ..lattice import box_samples
from ..region import Region
from ..site import Site
from .belt import polyconic
from .chebyshev import chebyshev, chebyshev_for_share
from .families import Composites, Conics, TransverseMercators
from .goal import OBJECTIVES
from .oblique import ObliqueMercators, PolarStereographics, Stereographics
from .problem import Problem, check_series, check_size, domain_of, make_problem, pole_error
from .regression import composite_for, regress
from .search import Family, Found, best_member

MAX_DEGREE = 32
_ORDINARY: tuple[type[Family], ...] = Conics, TransverseMercators, Stereographics, ObliqueMercators
_POLAR: tuple[type[Family], ...] = PolarStereographics, TransverseMercators
METHODS = (
    "chebyshev",
    *(family.method for family in _ORDINARY),
    "standard",
    "composite",
    "regression",
    "polyconic",
)
UNWEIGHTED = (
    "The weights do not shape this design. They count for the objectives rms and share, "
    "by any method but regression."
)
_DEFAULT_CAP = 1.5  # times the least worst error
_CAP_AIM, _CAP_TRIES = 0.998, 3


@dataclass(frozen=True, kw_only=True)
class Brief:
    """What is asked for, in the words of ``isocol.design``."""

    method: str = "chebyshev"
    degree: int = 10
    objective: str = "max"
    tolerance: float | None = None
    worst_ppm: float | None = None
    margin: float = 0.5
    margin_ppm: float = 100_000
    rounded: bool = False
    unit: float | str = 1.0
    false_easting: float | None = None
    false_northing: float | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        checks.choice("method", self.method, METHODS)
        checks.choice("objective", self.objective, OBJECTIVES)
        checks.whole("degree", self.degree, 2, MAX_DEGREE)
        checks.number("margin", self.margin, 0.02, 10)
        checks.number("margin_ppm", self.margin_ppm, 1, 200_000)
        self._check_share()
        if self.metres != 1 and self.method == "polyconic":
            raise IsocolError("A polyconic is always in metres. Leave unit (--unit) out.")

    def _check_share(self) -> None:
        for name, value in (("tolerance", self.tolerance), ("worst_ppm", self.worst_ppm)):
            if value is None:
                continue
            checks.number(name, value, 0.01, 500_000)
            if self.objective != "share":
                raise IsocolError(
                    f'{name} belongs to objective="share" (--objective share). '
                    "Give that too, or leave it out."
                )
        if self.objective != "share":
            return
        if self.method in ("regression", "polyconic"):
            raise IsocolError(f"The {self.method} method has a measure of its own, and no share.")
        if self.tolerance is None:
            raise IsocolError(
                "The share needs a tolerance in ppm: tolerance=100 (--tolerance 100)."
            )

    def aim(self, weighed: str) -> str:
        """In words. ``weighed`` is what the RMS and the share are of."""
        if self.method == "regression":
            return "A composite that follows the route's regression line"
        if self.method == "polyconic":
            return "A world map with the least Airy–Kavrayskiy measure over the region"
        if self.objective == "max":
            return "The least worst scale error"
        if self.objective == "rms":
            return f"The least RMS scale error over the {weighed}"
        cap = f"{self.worst_ppm:g} ppm" if self.worst_ppm else f"{_DEFAULT_CAP:g} times the least"
        share = f"The greatest share of the {weighed} within {self.tolerance:g} ppm"
        return f"{share}, with a worst error under {cap}"

    @property
    def ignores_weights(self) -> bool:
        return self.method == "regression" or (
            self.objective == "max" and self.method != "polyconic"
        )

    @property
    def metres(self) -> float:
        """In the map's unit."""
        if not isinstance(self.unit, str):
            return checks.positive("unit", self.unit)
        with contextlib.suppress(ValueError):
            return checks.positive("unit", float(self.unit))
        if size := units.length(self.unit):
            return size
        raise IsocolError(f"Unknown unit {self.unit!r}. Give m, ft, ftUS, or its size in metres.")


def _families(region: Region, method: str) -> list[type[Family]]:
    if method == "composite":
        check_series(region)
        return [Composites]
    check_size(region)
    usable = _POLAR if region.reaches_pole else _ORDINARY
    families = [family for family in usable if method in ("standard", family.method)]
    if not families:
        raise pole_error(f"the {method} method")
    return families


class _Designer:
    def __init__(self, site: Site, brief: Brief) -> None:
        self.site = site
        self.brief = brief
        self.bound = brief.margin_ppm * 1e-6

    def _problem(self, objective: str, cap_ppm: float = math.inf) -> Problem:
        limits = (math.log1p(ppm * 1e-6) for ppm in (self.brief.tolerance or 0, cap_ppm))
        return make_problem(self.site, objective, float(self.brief.margin), *limits)

    def least(self, objective: str) -> list[Found]:
        """The best of each kind that the method allows, for ``max`` or ``rms``; the best first."""
        brief = self.brief
        if brief.method == "chebyshev":
            check_series(self.site.region)
            series = chebyshev(self._problem(objective), brief.degree, self.bound, brief.rounded)
            return [Found(series, 0.0, f"chebyshev-{brief.degree}")]
        families = _families(self.site.region, brief.method)
        problem = self._problem(objective)
        found, failures = [], []
        for family in families:
            try:
                found.append(best_member(family(problem), brief.rounded))
            except IsocolError as error:
                failures.append(error)
        if not found:
            raise failures[0]
        return _ranked(found)

    def _shared(self, problem: Problem, minimax: Found) -> Found:
        rounded = self.brief.rounded
        if isinstance(minimax.projection, ConformalSeries):
            series = chebyshev_for_share(problem, minimax.projection, self.bound, rounded)
            return minimax._replace(projection=series)
        assert minimax.family is not None
        return best_member(minimax.family(problem), rounded, minimax.unknowns)

    def _worst_ppm(self, p: Parametric) -> float:
        """As ``compare`` will find it."""
        samples = self.site.checking_samples
        scale, _ = p.factors(samples.lon, samples.lat)
        return float(abs(scale * self.site.ground_factor(p.datum, samples) - 1).max() * 1e6)

    def _cap_ppm(self, least: float) -> float:
        cap = self.brief.worst_ppm or _DEFAULT_CAP * least
        if cap < least:
            raise IsocolError(
                f"The least worst error of this method is {least:.1f} ppm, so it cannot keep under "
                f"{cap:g}. Raise worst_ppm (--worst-ppm), or use a series of a higher degree."
            )
        return cap

    def for_share(self) -> Found:
        minimaxes = self.least("max")
        safest = minimaxes[0]
        least = self._worst_ppm(safest.projection)
        cap = self._cap_ppm(least)
        if least <= (self.brief.tolerance or 0):  # all is within it already
            return safest
        aim = cap * _CAP_AIM
        for _ in range(_CAP_TRIES):  # the design's samples are sparser than those that judge it
            problem = self._problem("share", aim)
            able = [each for each in minimaxes if each is safest or each.cost < problem.goal.cap]
            best, *_ = _ranked([self._shared(problem, minimax) for minimax in able])
            worst = self._worst_ppm(best.projection)
            if worst <= cap:
                return best
            aim *= _CAP_AIM * cap / worst
        return safest


def _ranked(found: list[Found]) -> list[Found]:
    """Of two that differ by less than a search can tell, the earlier and simpler kind leads."""
    least = min(each.cost for each in found)
    return sorted(found, key=lambda each: max(each.cost, least + abs(least) * 1e-3 + 1e-8))


def _round_offset(values: Array) -> float:
    """A round number that makes every value positive."""
    values = values[np.isfinite(values)]
    unit = 10.0 ** min(math.floor(math.log10(np.ptp(values))), 5)
    return (math.floor(-values.min() / unit) + 1) * unit if values.min() <= 0 else 0.0


def _finished(p: Parametric, site: Site, brief: Brief, name: str) -> Parametric:
    """With its unit, its false origin and its name."""
    p = dataclasses.replace(p, unit=brief.metres, name=brief.name or name)
    east, north = p.forward(*box_samples(domain_of(site.region, brief.margin), 129, 0))
    easting = _round_offset(east) if brief.false_easting is None else brief.false_easting
    northing = _round_offset(north) if brief.false_northing is None else brief.false_northing
    return dataclasses.replace(p, false_easting=easting, false_northing=northing)


def _world_map(site: Site, brief: Brief) -> Projection:
    if site.ground is not None:
        raise IsocolError("A world map takes no heights and no geoid. Leave them out.")
    return dataclasses.replace(
        polyconic(site, brief.rounded),
        false_easting=brief.false_easting or 0.0,
        false_northing=brief.false_northing or 0.0,
        name=brief.name or "polyconic",
    )


def _by_regression(site: Site, brief: Brief) -> Parametric:
    if site.ground is not None:
        raise IsocolError("The regression method takes no heights. Use composite or chebyshev.")
    weight = regress(site.region, brief.margin).conic_weight
    p = composite_for(site.region, weight, brief.margin)
    if brief.rounded:
        return dataclasses.replace(p, gauss_kruger_weight=round(p.gauss_kruger_weight, 6))
    return p


def design(site: Site, brief: Brief) -> Projection:
    if brief.method == "polyconic":
        return _world_map(site, brief)
    if brief.method == "regression":
        return _finished(_by_regression(site, brief), site, brief, brief.method)
    designer = _Designer(site, brief)
    best = (
        designer.for_share() if brief.objective == "share" else designer.least(brief.objective)[0]
    )
    return _finished(best.projection, site, brief, best.name)
