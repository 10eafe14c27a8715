"""From a study area and the user's options to a finished projection."""

import contextlib
import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from .. import checks, units
from ..arrays.kinds import Array
from ..distortions.study_area import StudyArea
from ..errors import IsocolError
from ..grids.spec import box_samples
from ..projections.base import Projection, altered, traits_of
from ..projections.families.series import ConformalSeries
from ..projections.lookup import projection
from ..projections.parametric import Parametric
from ..regions.region import Region
from .belt import polyconic
from .chebyshev import chebyshev, chebyshev_for_share
from .criterion import OBJECTIVES
from .families import Composites, Conics, TransverseMercators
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
    "The weights do not shape this design. They are used only with the "
    "objectives rms and share, and the regression method never uses them."
)
_RIVALS = {"conic": "best conic", "transverse-mercator": "single TM"}
_WORLD_RIVALS = "ginzburg6", "ginzburg5"
DEFAULT_CAP = 1.5  # times the least worst error
_CAP_AIM, _CAP_TRIES = 0.998, 3


@dataclass(frozen=True, kw_only=True)
class DesignOptions:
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
    area_weight: float = 0.0  # in a share of places: the part of all weight that the area has

    def __post_init__(self) -> None:
        checks.choice("method", self.method, METHODS)
        checks.choice("objective", self.objective, OBJECTIVES)
        checks.whole("degree", self.degree, 2, MAX_DEGREE)
        checks.number("margin", self.margin, 0.02, 10)
        checks.number("margin_ppm", self.margin_ppm, 1, 200_000)
        checks.flag("rounded", self.rounded)
        for key in "false_easting", "false_northing":
            if getattr(self, key) is not None:
                checks.number(key, getattr(self, key))
        if not isinstance(self.name, str | None):
            raise IsocolError(f"name must be a text, not {self.name!r}.")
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
                    f'{name} is used only with objective="share" (--objective share). '
                    f"Choose that objective, or leave {name} out."
                )
        if self.objective != "share":
            return
        if self.method in ("regression", "polyconic"):
            raise IsocolError(
                f"The {self.method} method has a measure of its own, so it cannot aim at a "
                "share. Leave objective (--objective) out, or use another method."
            )
        if self.tolerance is None:
            raise IsocolError(
                "The objective share needs a tolerance in ppm. Give one, such as "
                "tolerance=100 (--tolerance 100)."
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
        cap = (
            f"{self.worst_ppm:g} ppm"
            if self.worst_ppm
            else f"{DEFAULT_CAP:g} times the least possible"
        )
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
        raise IsocolError(
            f"The unit {self.unit!r} is not known. Give m, ft, ftUS, or the size of the "
            "unit in metres."
        )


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
    def __init__(self, study: StudyArea, options: DesignOptions) -> None:
        self.study = study
        self.options = options
        self.bound = options.margin_ppm * 1e-6

    def _problem(self, objective: str, cap_ppm: float = math.inf) -> Problem:
        options = self.options
        tolerance, cap = (math.log1p(ppm * 1e-6) for ppm in (options.tolerance or 0, cap_ppm))
        margin = float(options.margin)
        return make_problem(self.study, objective, margin, tolerance, cap, options.area_weight)

    def least(self, objective: str) -> list[Found]:
        """The best of each kind that the method allows, for ``max`` or ``rms``; the best first."""
        options = self.options
        if options.method == "chebyshev":
            check_series(self.study.region)
            series = chebyshev(
                self._problem(objective), options.degree, self.bound, options.rounded
            )
            return [Found(series, 0.0, f"chebyshev-{options.degree}")]
        families = _families(self.study.region, options.method)
        problem = self._problem(objective)
        found, failures = [], []
        for family in families:
            try:
                found.append(best_member(family(problem), options.rounded))
            except IsocolError as error:
                failures.append(error)
        if not found:
            raise failures[0]
        return _ranked(found)

    def _shared(self, problem: Problem, minimax: Found) -> Found:
        rounded = self.options.rounded
        if isinstance(minimax.projection, ConformalSeries):
            series = chebyshev_for_share(problem, minimax.projection, self.bound, rounded)
            return minimax._replace(projection=series)
        assert minimax.family is not None
        return best_member(minimax.family(problem), rounded, minimax.unknowns)

    def _worst_ppm(self, p: Parametric) -> float:
        """As ``compare`` will find it."""
        return float(abs(self.study.scale_errors(p, self.study.checking_samples)).max())

    def _cap_ppm(self, least: float) -> float:
        cap = self.options.worst_ppm or DEFAULT_CAP * least
        if cap < least:
            raise IsocolError(
                f"With this method, the worst scale error is at least {least:.1f} ppm, so it "
                f"cannot stay under {cap:g} ppm. Raise worst_ppm (--worst-ppm), or use a "
                "series of a higher degree."
            )
        return cap

    def for_share(self) -> Found:
        minimaxes = self.least("max")
        safest = minimaxes[0]
        least = self._worst_ppm(safest.projection)
        cap = self._cap_ppm(least)
        if least <= (self.options.tolerance or 0):  # all is within it already
            return safest
        aim = cap * _CAP_AIM
        for _ in range(_CAP_TRIES):  # the design's samples are sparser than those that judge it
            problem = self._problem("share", aim)
            able = [
                each for each in minimaxes if each is safest or each.cost < problem.criterion.cap
            ]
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


def _finished(p: Parametric, study: StudyArea, options: DesignOptions, name: str) -> Parametric:
    """With its unit, its false origin and its name."""
    p = dataclasses.replace(p, unit=options.metres, name=options.name or name)
    east, north = p.forward(*box_samples(domain_of(study.region, options.margin), 129, 0))
    easting = _round_offset(east) if options.false_easting is None else options.false_easting
    northing = _round_offset(north) if options.false_northing is None else options.false_northing
    return dataclasses.replace(p, false_easting=easting, false_northing=northing)


def _world_map(study: StudyArea, options: DesignOptions) -> Projection:
    if study.ground is not None:
        raise IsocolError("A world map takes no heights and no geoid. Leave both options out.")
    return dataclasses.replace(
        polyconic(study, options.rounded),
        false_easting=options.false_easting or 0.0,
        false_northing=options.false_northing or 0.0,
        name=options.name or "polyconic",
    )


def _by_regression(study: StudyArea, options: DesignOptions) -> Parametric:
    if study.ground is not None:
        raise IsocolError(
            "The regression method takes no heights. Leave the heights out, or use the "
            "method composite or chebyshev."
        )
    weight = regress(study.region, options.margin).conic_weight
    p = composite_for(study.region, weight, options.margin)
    if options.rounded:
        return dataclasses.replace(p, gauss_kruger_weight=round(p.gauss_kruger_weight, 6))
    return p


def design(study: StudyArea, options: DesignOptions) -> Projection:
    if options.method == "polyconic":
        return _world_map(study, options)
    if options.method == "regression":
        return _finished(_by_regression(study, options), study, options, options.method)
    designer = _Designer(study, options)
    best = (
        designer.for_share()
        if options.objective == "share"
        else designer.least(options.objective)[0]
    )
    return _finished(best.projection, study, options, best.name)


def rivals(best: Projection, study: StudyArea, options: DesignOptions) -> list[Projection]:
    """What one would use otherwise: the best of the classical families, or two world maps."""
    if options.method == "polyconic":
        middle = traits_of(best).central_meridian
        return [altered(projection(name), origin_longitude=middle) for name in _WORLD_RIVALS]
    plain = DesignOptions(objective=options.objective, tolerance=options.tolerance)
    found = []
    for method, name in _RIVALS.items():
        # One that cannot keep under the design's limit gets the default one.
        for cap in dict.fromkeys((options.worst_ppm, None)):
            rival = dataclasses.replace(plain, method=method, name=name, worst_ppm=cap)
            with contextlib.suppress(IsocolError):  # or that family cannot serve this region
                found.append(design(study, rival))
                break
    return found
