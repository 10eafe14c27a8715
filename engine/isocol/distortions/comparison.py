"""The distortion of several projections over one study area, side by side."""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .. import checks
from ..arrays.kinds import Array, Mask
from ..errors import AccuracyWarning, IsocolError, warn
from ..projections.lookup import CRSLike, projection
from ..projections.quantities import Tissot
from ..regions.percentages import tabulated
from ..regions.region import Samples
from ..zones.official import is_utm, utm_over
from ..zones.system import Rated, ZoneSystem
from .study_area import StudyArea

if TYPE_CHECKING:
    import pandas as pd

TOLERANCES = (100.0, 400.0, 1000.0)
_FINEST = 0.01  # ppm


class Errors(NamedTuple):
    """The scale errors in ppm along Tissot's two axes, NaN outside the domain, and weights."""

    least: Array
    greatest: Array
    weight: Array

    @property
    def sizes(self) -> Array:
        return np.maximum(-self.least, self.greatest)

    @property
    def signed(self) -> Array:
        """The greater of the two in size."""
        return np.where(-self.least > self.greatest, self.least, self.greatest)

    @property
    def worst(self) -> float:
        return float(np.fmax.reduce(self.sizes))

    @property
    def rms(self) -> float:
        return self._root_mean((self.least**2 + self.greatest**2) / 2)

    @property
    def airy_kavrayskiy(self) -> float:
        with np.errstate(divide="ignore"):
            axes = np.log1p(np.array([self.least, self.greatest]) * 1e-6)
        return self._root_mean((axes**2).mean(axis=0))

    @property
    def coverage(self) -> float:
        return float(np.average(np.isfinite(self.least), weights=self.weight))

    def take(self, rows: Mask) -> "Errors":
        return Errors(*(values[rows] for values in self))

    def within(self, tolerance: float) -> float:
        return float(np.average(self.sizes <= tolerance, weights=self.weight))

    def _root_mean(self, squares: Array) -> float:
        counted = np.isfinite(self.least) & (self.weight > 0)
        if not counted.any():
            return np.nan
        return float(np.average(squares[counted], weights=self.weight[counted]) ** 0.5)


class Entry:
    """One projection, or one system of zones, at a study area."""

    def __init__(self, name: str, p: Rated, study: StudyArea, is_itemised: bool = False) -> None:
        self.name = name
        self.projection = p
        self.study = study
        self.is_itemised = is_itemised  # its zones are listed, and its towns are counted

    def _tissot(self, points: Samples) -> Tissot:
        return self.projection.tissot(points.lon, points.lat)

    def _errors(self, points: Samples, tissot: Tissot) -> Errors:
        ground = self.study.ground_factor(self.projection.datum, points)
        axes = tissot.tissot_semiminor, tissot.tissot_semimajor
        least, greatest = ((axis * ground - 1) * 1e6 for axis in axes)
        return Errors(least, greatest, points.weight)

    @functools.cached_property
    def tissot(self) -> Tissot:
        return self._tissot(self.study.checking_samples)

    @functools.cached_property
    def over_region(self) -> Errors:
        errors = self._errors(self.study.checking_samples, self.tissot)
        if not errors.coverage:
            raise IsocolError(
                f"The region lies outside the domain of {self.name}. Check the region and the "
                "projection, and check that east comes first in the coordinates."
            )
        return errors

    @functools.cached_property
    def at_places(self) -> Errors | None:
        people = self.study.people
        return None if people is None else self._errors(people, self._tissot(people))

    @property
    def at_towns(self) -> Errors | None:
        """At the places, each of which counts as one. Pixels are not towns."""
        if self.at_places is None or self.study.places is None or self.study.places.are_pixels:
            return None
        return self.at_places._replace(weight=np.ones(self.at_places.weight.size))


class Report(NamedTuple):
    """It gives the parameters of ``defined``, and maps ``drawn``."""

    title: str
    study: StudyArea
    compared: Sequence[Entry]
    table: "pd.DataFrame"
    defined: Sequence[Entry]
    drawn: Sequence[Rated]
    tolerances: Sequence[float]  # that were asked for
    line: tuple[float, float]  # the azimuth and length for T − t and S − s
    aim: str = ""


def _entry(spec: CRSLike | Rated, study: StudyArea) -> Entry:
    if is_utm(spec):
        system = utm_over(study.region)
        return Entry(system.name, system, study)
    if isinstance(spec, ZoneSystem):
        return Entry(spec.name, spec, study, is_itemised=True)
    p = projection(spec)
    return Entry(spec if p.name == "unknown" and isinstance(spec, str) else p.name, p, study)


def entries(projections: Iterable[CRSLike | Rated], study: StudyArea) -> list[Entry]:
    """Each with a name of its own."""
    found: dict[str, Entry] = {}
    for spec in projections:
        entry = _entry(spec, study)
        names = entry.name, *(f"{entry.name} ({k + 2})" for k in range(len(found)))
        entry.name = next(name for name in names if name not in found)
        found[entry.name] = entry
    if not found:
        raise IsocolError("There is nothing to compare. Give at least one projection.")
    return list(found.values())


def all_tolerances(tolerances: float | Iterable[float]) -> list[float]:
    """The usual three and those that were asked for, in order."""
    given = (
        tolerances
        if np.iterable(tolerances) and not isinstance(tolerances, str | bytes)
        else [tolerances]
    )
    return sorted({*TOLERANCES, *(checks.positive("A tolerance", ppm) for ppm in given)})


def telling_tolerances(compared: Sequence[Entry]) -> list[float]:
    """For each entry that the usual three cannot rate, a round tolerance that it partly keeps."""
    found = []
    for entry in compared:
        rms = max(entry.over_region.rms, _FINEST)
        if not TOLERANCES[0] <= rms <= 2 * TOLERANCES[-1]:
            power = math.floor(math.log10(rms))
            rounds = [float(f"{k}e{power}") for k in (1, 2, 5)]
            found.append(max([rounds[0], *(ppm for ppm in rounds if ppm <= rms)]))
    return found


def _extremes(name: str, unit: str, values: Array) -> dict[str, float]:
    return {
        f"{name}_min{unit}": float(np.fmin.reduce(values)),
        f"{name}_max{unit}": float(np.fmax.reduce(values)),
    }


def _shares(prefix: str, errors: Errors, tolerances: Sequence[float]) -> dict[str, float]:
    return {f"{prefix}within_{ppm:.10g}_ppm": errors.within(ppm) for ppm in tolerances}


def _scale_figures(entry: Entry, tolerances: Sequence[float], with_towns: bool) -> dict[str, float]:
    errors = entry.over_region
    row = _extremes("scale", "_ppm", np.r_[errors.least, errors.greatest])
    row |= {"scale_worst_ppm": errors.worst, "scale_rms_ppm": errors.rms}
    row |= _shares("", errors, tolerances)
    if entry.at_places is not None:
        row["weighted_rms_ppm"] = entry.at_places.rms
        row |= _shares("weighted_", entry.at_places, tolerances)
    if with_towns and entry.at_towns is not None:
        row |= _shares("towns_", entry.at_towns, tolerances)
    return row


def _shape_figures(entry: Entry, azimuth: float, length: float) -> dict[str, float]:
    p, tissot, samples = entry.projection, entry.tissot, entry.study.checking_samples
    row = _extremes("convergence", "_deg", tissot.meridian_convergence)
    if not p.is_conformal:
        row |= _extremes("areal_scale", "", tissot.areal_scale)
        return row | {"angular_distortion_max_deg": float(np.nanmax(tissot.angular_distortion))}
    angle, distance = p.line_distortion(samples.lon, samples.lat, azimuth, length)
    row |= _extremes("arc_to_chord", "_arcsec", angle)
    return row | _extremes("distance_distortion", "_m", distance)


def table(
    compared: Sequence[Entry], tolerances: Sequence[float], azimuth: float, length: float
) -> "pd.DataFrame":
    import pandas as pd

    line = checks.number("azimuth", azimuth), checks.number("length", length, 0)
    towns = any(entry.is_itemised for entry in compared)
    rows = {
        e.name: _scale_figures(e, tolerances, towns) | _shape_figures(e, *line) for e in compared
    }
    result = pd.DataFrame.from_dict(rows, orient="index").rename_axis("projection")
    if not all(entry.projection.is_conformal for entry in compared):
        result["airy_kavrayskiy"] = [entry.over_region.airy_kavrayskiy for entry in compared]
    result["coverage"] = [entry.over_region.coverage for entry in compared]
    for name, coverage in result.coverage[result.coverage < 1].items():
        warn(
            f"{name} covers only {tabulated(coverage)} of the region. Its errors are measured in "
            "that part, and the rest of the region counts as outside every tolerance.",
            AccuracyWarning,
        )
    return result
