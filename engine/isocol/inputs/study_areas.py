"""A study area from the arguments of a call: its region, its ground and its people."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, cast

from .. import checks, units
from ..crs.heights import METRES, Vertical, declared
from ..distortions.ground import HIGHEST, HIGHEST_GEOID, Ground, Surface
from ..distortions.places import Places, within_reach
from ..distortions.study_area import StudyArea
from ..errors import AccuracyWarning, IsocolError, warn
from ..geodesy.datum import DatumLike
from ..io.common.options import DEFAULTS, ReadOptions
from ..projections.lookup import CRSLike
from ..rasters.elevation import ABOVE_SEA_LEVEL, heights_crs
from ..rasters.raster import Raster
from ..regions.mainland import mainland as only_mainland
from ..regions.percentages import percent
from ..regions.region import Region, RegionLike
from ..shifts.candidates import EGM96
from .arguments import as_raster, as_region
from .projections import one_or_more
from .weight_options import WeightOptions, shared_out, weight_options

if TYPE_CHECKING:
    from .arguments import RasterLike
    from .weights import TableLike

# Metres, a length such as "950ft", or a raster or its file. Text may also be "own" for heights, and
# "egm96" for a geoid.
SurfaceLike: TypeAlias = "float | RasterLike"
WeightsLike: TypeAlias = "TableLike | RasterLike"

_LENGTH = re.compile(r"\s*([-+]?\d*\.?\d+)\s*([a-zA-Z][a-zA-Z _-]*)")


class GroundAndNotes(NamedTuple):
    ground: Ground | None
    notes: list[str]


def _is_word(value: object, word: str) -> bool:
    return isinstance(value, str) and value.strip().lower() == word


def _metres(value: object) -> float | None:
    """Of a text such as ``950 ftUS``, unless a file has that name."""
    found = _LENGTH.fullmatch(value) if isinstance(value, str) else None
    if found is None or Path(found[0]).exists():
        return None
    unit = units.length(found[2])
    return None if unit is None else float(found[1]) * unit


def _raster(name: str, value: "RasterLike") -> Raster:
    try:
        return as_raster(value)
    except IsocolError as error:
        if "--from" not in str(error):
            raise
        raise IsocolError(
            f"{error} That option does not apply to the {name} here. Give the option to "
            "`isocol warp` (isocol.reproject), and use the raster that the warp makes."
        ) from None


def _surface(name: str, value: SurfaceLike, limit: float) -> Surface:
    if (metres := _metres(value)) is not None:
        value = metres
    if isinstance(value, str | os.PathLike) or hasattr(value, "coords"):
        return _raster(name, cast("RasterLike", value))
    return checks.number(name, value, -limit, limit)


def _geoid(value: SurfaceLike) -> Surface:
    is_name = isinstance(value, str) and value.isalnum() and not Path(value).exists()
    if is_name and _metres(value) is None:
        raise IsocolError(
            f"Unknown geoid {value!r}. Give egm96, a raster of geoid heights, or a single "
            "geoid height in metres."
        )
    return _surface("geoid", value, HIGHEST_GEOID)


def _vertical_of(raster: Raster) -> Vertical:
    """By its vertical CRS, or else by CF's names for heights above sea level."""
    if (crs := heights_crs(raster)) and (found := declared(crs)):
        return found
    names = [str(layer.attrs.get("standard_name")) for layer in raster.layers.values()]
    return Vertical(sea_level=next((name for name in names if name in ABOVE_SEA_LEVEL), None))


def as_ground(
    heights: "SurfaceLike | None", geoid: "SurfaceLike | None", own: Vertical | None = None
) -> GroundAndNotes:
    """A geoid alone puts the ground at sea level. ``own`` describes the data's own heights."""
    if heights is None and geoid is None:
        return GroundAndNotes(None, [])
    ground, vertical = Ground(), METRES
    if heights is True or _is_word(heights, "own"):
        if own is None:
            raise IsocolError("A grid has no heights of its own. Give an elevation raster.")
        ground, vertical = Ground("own"), own
    elif heights is not None:
        ground = Ground(_surface("heights", heights, HIGHEST))
        if isinstance(ground.heights, Raster):
            vertical = _vertical_of(ground.heights)
    notes = [vertical.guess] if vertical.guess else []
    if geoid is None and vertical.sea_level:
        geoid = "egm96"
        notes.append(
            f"The heights count from sea level ({vertical.sea_level}), so the EGM96 geoid "
            "is added. Give geoid= (--geoid) to use another geoid, or geoid=0 to add "
            "nothing."
        )
    elif vertical.ellipsoidal and geoid is not None and not _is_zero(geoid):
        message = (
            "The heights are declared as ellipsoidal, but the geoid is added to them. If "
            "they are truly ellipsoidal, leave geoid (--geoid) out."
        )
        warn(message, AccuracyWarning)
    if _is_word(geoid, "egm96"):
        return GroundAndNotes(Ground(ground.heights, as_raster(EGM96), is_global=True), notes)
    if geoid is None:
        return GroundAndNotes(Ground(ground.heights, is_presumed=not vertical.ellipsoidal), notes)
    return GroundAndNotes(Ground(ground.heights, _geoid(geoid)), notes)


def _is_zero(value: object) -> bool:
    return isinstance(value, int | float) and value == 0


def _as_places(
    weights: WeightsLike, region: Region, options: WeightOptions
) -> tuple[Places, list[str]]:
    from .weights import read_places

    given = read_places(weights, region, options)
    places = within_reach(given, region)
    outside = (given.points.weight > 0).sum() - places.points.weight.size
    if not outside or given.are_pixels:
        return places, []
    share = 1 - places.points.weight.sum() / given.points.weight.sum()
    return places, [
        f"Left out {outside:,} of the places in {given.source}, with {percent(share)} "
        "of the weight, because they lie outside the region."
    ]


def selection(where: str | Sequence[str] | None) -> ReadOptions:
    if where is None or (isinstance(where, str) and not where):
        return DEFAULTS
    texts: list[str] = one_or_more(where)
    if isinstance(where, Mapping) or not all(isinstance(text, str) for text in texts):
        raise IsocolError(
            "where is a text such as 'NAME=Chile', or a list of such texts. It cannot be "
            f"{where!r}."
        )
    return ReadOptions(where=texts) if texts else DEFAULTS


def as_study_area(
    geometry: RegionLike,
    *,
    crs: CRSLike | None = None,
    datum: DatumLike | None = None,
    reading: ReadOptions = DEFAULTS,
    mainland: bool = False,
    buffer: float = 0.0,
    heights: "SurfaceLike | None" = None,
    geoid: "SurfaceLike | None" = None,
    weights: "WeightsLike | None" = None,
    about_weights: Sequence[str] = (),
) -> StudyArea:
    """``about_weights`` are texts like ``layer=towns``, which say how their file is read."""
    if about_weights and weights is None:
        raise IsocolError("--weights-option says how weights are read. Give --weights too.")
    for_region, shared = shared_out(reading, geometry, weights)
    for_weights = weight_options(shared, about_weights)
    region = as_region(geometry, crs, 0.0, datum, for_region)
    notes: list[str] = []
    if checks.flag("mainland", mainland):
        region, notes = only_mainland(region)
    region = region.widened(buffer)
    ground, about_ground = as_ground(heights, geoid, region.vertical)
    places, about_places = (
        (None, []) if weights is None else _as_places(weights, region, for_weights)
    )
    return StudyArea(region, ground, places, (*notes, *about_ground, *about_places))


def tell(notes: Sequence[str]) -> None:
    """In Python, a note is a warning."""
    for note in notes:
        warn(note, AccuracyWarning)
