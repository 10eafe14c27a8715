"""A system's errors zone by zone, as text for people."""

import math

from ..projections.base import recipe_of
from ..regions.percentages import tabulated
from ..zones.system import ZoneSystem, zone_evaluator
from .captions import what_weighs
from .comparison import Entry, Errors


def _within(errors: Errors, tolerance: float) -> str:
    return tabulated(errors.within(tolerance)) if errors.weight.any() else "-"


def zone_rows(entry: Entry, tolerance: float) -> list[list[str]]:
    """A header, and a row for each zone that the region enters."""
    system, study = entry.projection, entry.study
    assert isinstance(system, ZoneSystem)
    numbers_at = zone_evaluator(system).numbers_at
    in_region = numbers_at(study.checking_samples.lon, study.checking_samples.lat)
    of_places = None if study.people is None else numbers_at(study.people.lon, study.people.lat)
    has_chainage = all(zone.chainage for zone in system.zones)
    header = ["Section", "From km", "To km"] if has_chainage else ["Zone"]
    header += ["Worst (ppm)", f"Within {tolerance:g} ppm"]
    header += [f"{what_weighs(study).capitalize()} within {tolerance:g} ppm"] * (
        of_places is not None
    )
    rows = [[*header, "Projection"]]
    for k, zone in enumerate(system.zones):
        errors = entry.over_region.take(in_region == k)
        if not errors.weight.any():
            continue
        row = [zone.name, *(f"{end / 1000:.3f}" for end in (has_chainage and zone.chainage) or ())]
        row += [
            "-" if math.isnan(errors.worst) else f"{errors.worst:.1f}",
            _within(errors, tolerance),
        ]
        if entry.at_places is not None and of_places is not None:
            row.append(_within(entry.at_places.take(of_places == k), tolerance))
        rows.append([*row, recipe_of(zone.projection).family])
    return rows
