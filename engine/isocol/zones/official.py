"""Systems that exist already: UTM, a list of CRSs, and polygons that each have a CRS."""

import functools
import math
import re
from collections.abc import Iterable, Sequence

import numpy as np
import shapely

from ..errors import AccuracyWarning, IsocolError, warn
from ..geodesy.datum import Datum
from ..projections.base import Projection
from ..projections.families.transverse_mercator import TransverseMercator
from ..regions.outlines import Shapes, parts_of, turned_to
from ..regions.percentages import percent
from ..regions.region import Region
from .names import shared_words
from .system import ZoneSystem
from .zone import Zone

UTM = "utm"
_UTM_LATITUDES = -80, 84
_AROUND_REGION = 200_000.0  # metres, which holds every place that counts for a region
_SLIGHT = 0.002  # of a system's area: a smaller overlap comes from rounded borders


def is_utm(spec: object) -> bool:
    return isinstance(spec, str) and spec.strip().lower() == UTM


def _utm_zones(strips: Iterable[int], south: float, north: float, datum: Datum) -> list[Zone]:
    """The strips count from 1 at 180°W, and go on past 60 where the longitudes pass 180°E."""
    zones = []
    for strip in strips:
        number = (strip - 1) % 60 + 1
        for letter, low, high in ("N", 0, north), ("S", south, 0):
            p = TransverseMercator(
                origin_longitude=6 * number - 183,
                scale_factor=0.9996,
                false_easting=500_000,
                false_northing=0 if letter == "N" else 10_000_000,
                datum=datum,
                area=(6 * number - 186, low, 6 * number - 180, high),
                name=f"UTM zone {number}{letter}",
            )
            box = shapely.box(6 * strip - 186, low, 6 * strip - 180, high)
            zones.append(Zone(f"{number}{letter}", box, p))
    return zones


@functools.lru_cache(maxsize=8)
def utm(datum: Datum) -> ZoneSystem:
    """The plain strips of 6°, as EPSG has them: without the wider zones of Norway."""
    return ZoneSystem(_utm_zones(range(1, 61), *_UTM_LATITUDES, datum), "UTM", reach=0)


def utm_over(region: Region) -> ZoneSystem:
    """The zones that a region enters, from pole to pole, on its own datum."""
    west, _, east, _ = region.bounds
    first = math.floor((west + 180) / 6) + 1
    last = min(max(math.ceil((east + 180) / 6), first), first + 59)
    numbers = "-".join(str((strip - 1) % 60 + 1) for strip in dict.fromkeys((first, last)))
    zones = _utm_zones(range(first, last + 1), -90, 90, region.known_datum)
    return ZoneSystem(zones, f"UTM zone{'s' * (last > first)} {numbers}", _AROUND_REGION)


def _common_name(projections: Sequence[Projection]) -> str:
    """Such as TUREF, 7 zones."""
    stem = shared_words([p.name for p in projections])[0].removesuffix("zone ").strip(" /")
    if len(projections) == 1:
        return projections[0].name
    return f"{stem}, {len(projections)} zones" if stem else f"{len(projections)} zones"


def default_names(projections: Sequence[Projection]) -> list[str]:
    """Those of the projections, if they tell the zones apart; or else numbers."""
    names = [p.name for p in projections]
    if len(set(names)) < len(names) or "unknown" in names:
        return [str(k + 1) for k in range(len(names))]
    return names


def _overlap(shapes: Shapes) -> float:
    """As a share of the area."""
    return shapely.area(shapes).sum() / shapely.union_all(shapes).area - 1


def _nearer(own: shapely.Geometry, other: shapely.Geometry) -> shapely.Geometry:
    """The half of the plane that is nearer to the middle of ``other`` than to that of ``own``."""
    a, b = (complex(*box.centroid.coords[0]) for box in (own, other))
    if a == b:
        raise IsocolError(
            "Two of the CRSs have the same area of use, so they cannot be zones of one system. "
            "Leave one of the two CRSs out, or give polygons with a column of CRSs."
        )
    squeeze = math.cos(math.radians(a.imag + b.imag) / 2)
    ahead = complex((b - a).real * squeeze**2, (b - a).imag)
    corners = (a + b) / 2 + 720 * ahead / abs(ahead) * np.array([1j, 1 + 1j, 1 - 1j, -1j])
    return shapely.polygons(np.c_[corners.real, corners.imag])


def _without_overlaps(boxes: Shapes) -> Shapes:
    """A point in several boxes stays in the one whose middle is nearest."""
    shapes = boxes.copy()
    for own, other in shapely.STRtree(boxes).query(boxes, "intersects").T:
        if own != other and (boxes[own] & boxes[other]).area:
            shapes[own] -= boxes[other] & _nearer(boxes[own], boxes[other])
    return shapes


def from_areas(projections: Sequence[Projection]) -> ZoneSystem:
    """Each zone is its projection's area of use, which is a box."""
    if not projections:
        raise IsocolError("The list of CRSs is empty. Give one CRS for each zone.")
    boxes = np.array([shapely.box(*p.area) for p in projections])
    if np.ptp(shapely.total_bounds(boxes)[::2]) > 180:
        around = np.array([turned_to(box, boxes[0].centroid.x) for box in boxes])
        boxes = min(boxes, around, key=lambda each: np.ptp(shapely.total_bounds(each)[::2]))
    shapes = _without_overlaps(boxes)
    if (overlap := _overlap(boxes)) > _SLIGHT:
        warn(
            f"The areas of use of these CRSs are boxes, which overlap by {percent(overlap)}. A "
            "point in several boxes goes to the box whose centre is nearest, and that may not be "
            "the point's legal zone. To use the true borders, give polygons with a column of CRSs.",
            AccuracyWarning,
        )
    zones = map(Zone, default_names(projections), shapes, projections)
    return ZoneSystem(zones, _common_name(projections))


def _by_numbers(name: str) -> list[str | int]:
    """A key that sorts "zone 2" before "zone 10"."""
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"(\d+)", name))]


def from_polygons(
    shapes: Shapes, projections: Sequence[Projection], names: Sequence[str]
) -> ZoneSystem:
    """Polygons with the same name make one zone, and share a projection."""
    zones = []
    for name in sorted(dict.fromkeys(names), key=_by_numbers):
        rows = [k for k, each in enumerate(names) if each == name]
        zones.append(Zone(name, shapely.union_all(parts_of(shapes[rows])), projections[rows[0]]))
    merged = np.array([zone.geometry for zone in zones])
    if shapely.area(merged).any() and (overlap := _overlap(merged)) > _SLIGHT:
        warn(
            f"The zones overlap by {percent(overlap)} of their area. A point in several zones goes "
            "to the first zone, in the order of the names. To avoid this, remove the overlaps.",
            AccuracyWarning,
        )
    return ZoneSystem(zones, _common_name([zone.projection for zone in zones]))
