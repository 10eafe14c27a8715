"""From a ``pyproj.CRS`` to one of our families, if every one of its parameters is modelled."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..arrays.kinds import Array
from ..crs.heights import declared
from ..crs.reading import (
    area_of,
    is_derived_projected,
    middle_longitude,
    remarked_definition,
    values_of,
)
from ..crs.running import AGREEMENT
from ..errors import IsocolError
from ..geodesy.constants import has_kernels
from ..geodesy.datum import GREENWICH, datum_of, horizontal, map_unit
from . import definition
from .base import Projection, build, keywords_of, methods_of, recipe_of
from .families import every_family
from .families.external import External
from .geographic import Geocentric, Geographic, System
from .recipe import Recipe

if TYPE_CHECKING:
    from pyproj import CRS


def _readings(whole: "CRS") -> Iterator[Projection]:
    """The projections that the CRS's method and values stand for."""
    crs, datum = horizontal(whole), datum_of(whole)
    if is_derived_projected(crs) or not has_kernels(datum.ellipsoid):
        return
    unit = map_unit(crs, datum)
    shared = {"datum": datum, "unit": unit, "area": area_of(crs), "name": crs.name}
    for family in every_family():
        for method in methods_of(family):
            if (values := values_of(crs, method, unit)) is None:
                continue
            values["origin_longitude"] = values.get("origin_longitude", 0) + datum.angles.meridian
            with contextlib.suppress(IsocolError):  # what the family refuses is left to PROJ
                key, own, _ = keywords_of(family, method, values, datum.ellipsoid)
                yield build(family, Recipe(key, {**own, **shared}, whole.to_wkt()))


def _samples(p: Projection) -> Array:
    west, south, east, north = p.area
    lon = np.linspace(west, east, 7)[1:-1] + 1e-3  # off the cuts and the antipodes
    return np.array(np.meshgrid(lon, np.linspace(south, north, 7)[1:-1]))


def greatest_miss(ours: Projection, theirs: Projection) -> float:
    """The greatest distance in metres between two maps, over our area.

    It is infinite if only ours fails somewhere, and NaN if theirs fails everywhere.
    """
    found, expected = (np.array(p.forward(*_samples(ours))) for p in (ours, theirs))
    miss = np.where(np.isnan(found) & ~np.isnan(expected), np.inf, abs(found - expected))
    return float(np.fmax.reduce(miss, axis=None)) * ours.unit


def _inverts_itself(p: Projection) -> bool:
    """PROJ's own inverse is no standard: that of an equal-area map misses by millimetres."""
    there = np.array(p.forward(*_samples(p)))
    there = there[:, np.isfinite(there[0])]
    return bool((abs(p.forward(*p.inverse(*there)) - there) * p.unit <= AGREEMENT).all())


def agrees(projection: Projection, crs: "CRS") -> bool:
    """Whether ``crs`` still is that projection: someone may have edited one and not the other."""
    try:
        theirs = External(crs.to_wkt())
    except IsocolError:
        return False
    ours = projection.datum
    same_datum = theirs.datum == ours or theirs.datum.to_crs().equals(ours.to_crs(), True)
    return same_datum and greatest_miss(projection, theirs) < 1e-5


def _on_kernel(crs: "CRS") -> Projection:
    """PROJ departs from EPSG here and there, so a family serves only where the two agree."""
    theirs = External(crs.to_wkt())
    # With no point to compare, as for an area far from its zone, the miss is NaN.
    agreeing = (p for p in _readings(crs) if not greatest_miss(p, theirs) > AGREEMENT)
    return next(filter(_inverts_itself, agreeing), theirs)


def _our_own(crs: "CRS") -> Projection | None:
    """The projection whose definition isocol left in the CRS's remark."""
    if (text := remarked_definition(crs)) is None:
        return None
    try:
        projection = definition.loads(text)
    except IsocolError:
        return None
    return projection if agrees(projection, crs) else None


def from_crs(crs: "CRS") -> System:
    flat = horizontal(crs)
    has_heights = declared(crs) is not None
    if flat.is_geocentric:
        return Geocentric(datum_of(crs), stated=crs.to_wkt())
    if flat.is_geographic and not flat.is_derived:
        datum = datum_of(crs)
        middle = middle_longitude(flat)
        is_native = datum.angles != GREENWICH or middle != 0
        return Geographic(datum, is_native, middle, crs.to_wkt() if middle or has_heights else None)
    if (ours := _our_own(crs)) is None:
        return _on_kernel(crs)
    return build(type(ours), recipe_of(ours)._replace(crs=crs.to_wkt())) if has_heights else ours
