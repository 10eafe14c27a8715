"""A site from the arguments of a call: its region, its ground and its people."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, cast

from .. import checks
from ..errors import AccuracyWarning, IsocolError
from ..geodesy.datum import DatumLike
from ..operations.ground import HIGHEST, HIGHEST_GEOID, Ground, Surface
from ..operations.mainland import mainland as only_mainland
from ..operations.places import Places, within_reach
from ..operations.region import Region, RegionLike
from ..operations.site import Site
from ..operations.vertical import METRES, Vertical, declared
from ..operations.warping.raster import Raster
from ..projections.lookup import CRSLike
from .inputs import as_raster, as_region
from .options import DEFAULTS, ReadOptions

if TYPE_CHECKING:
    from .inputs import RasterLike
    from .weights import TableLike

# Metres, or a raster or its file. Text may also be "own" for heights, and "egm96" for a geoid.
SurfaceLike: TypeAlias = "float | RasterLike"
WeightsLike: TypeAlias = "TableLike | RasterLike"

_EGM96 = Path(__file__).parent.parent / "data" / "egm96.tif"


class Grounded(NamedTuple):
    ground: Ground | None
    notes: list[str]


def _is_word(value: object, word: str) -> bool:
    return isinstance(value, str) and value.strip().lower() == word


def _surface(name: str, value: SurfaceLike, limit: float) -> Surface:
    if isinstance(value, str | os.PathLike) or hasattr(value, "coords"):
        return as_raster(cast("RasterLike", value))
    return checks.number(name, value, -limit, limit)


def _geoid(value: SurfaceLike) -> Surface:
    if isinstance(value, str) and value.isalnum() and not Path(value).exists():
        raise IsocolError(
            f"Unknown geoid {value!r}. Give egm96, a raster of geoid heights, or one in metres."
        )
    return _surface("geoid", value, HIGHEST_GEOID)


def _vertical_of(raster: Raster) -> Vertical:
    """By its vertical CRS, or else by CF's names for heights above sea level."""
    if raster.vertical_crs is not None and (found := declared(raster.vertical_crs)):
        return found
    names = [str(layer.attrs.get("standard_name")) for layer in raster.layers.values()]
    above_sea = (
        "altitude",
        "surface_altitude",
        "height_above_mean_sea_level",
        "height_above_geoid",
    )
    return Vertical(sea_level=next((name for name in names if name in above_sea), None))


def as_ground(
    heights: "SurfaceLike | None", geoid: "SurfaceLike | None", region: Region | None = None
) -> Grounded:
    """A geoid alone puts the ground at sea level."""
    if heights is None and geoid is None:
        return Grounded(None, [])
    ground, vertical = Ground(), METRES
    if heights is True or _is_word(heights, "own"):
        if region is None:
            raise IsocolError("A grid has no heights of its own. Give an elevation raster.")
        ground, vertical = Ground("own"), region.vertical
    elif heights is not None:
        ground = Ground(_surface("heights", heights, HIGHEST))
        if isinstance(ground.heights, Raster):
            vertical = _vertical_of(ground.heights)
    notes = [vertical.guess] if vertical.guess else []
    if geoid is None and vertical.sea_level:
        geoid = "egm96"
        notes.append(
            f"The heights count from sea level ({vertical.sea_level}), so the EGM96 geoid is "
            "added. geoid= (--geoid) gives another, or 0 for none."
        )
    elif vertical.ellipsoidal and geoid is not None and not _is_zero(geoid):
        message = "The heights say that they are ellipsoidal, yet the geoid is added to them."
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    if _is_word(geoid, "egm96"):
        return Grounded(Ground(ground.heights, as_raster(_EGM96), is_global=True), notes)
    return Grounded(ground if geoid is None else Ground(ground.heights, _geoid(geoid)), notes)


def _is_zero(value: object) -> bool:
    return isinstance(value, int | float) and value == 0


def _shared_out(
    reading: ReadOptions, geometry: RegionLike, weights: "WeightsLike | None"
) -> tuple[ReadOptions, ReadOptions]:
    """The options for the region, and for the weights: those of a list go to the one that is."""
    if weights is None:
        return reading, DEFAULTS
    from .weights import is_list

    if not is_list(weights):
        return reading, DEFAULTS
    if is_list(geometry):
        return reading, ReadOptions(decimal=reading.decimal, encoding=reading.encoding)
    is_workbook = str(weights).lower().endswith((".xlsx", ".xlsm"))
    layer, sheet = (None, reading.sheet) if is_workbook else (reading.sheet, None)
    for_region = ReadOptions(sheet=layer, strict=reading.strict, where=reading.where)
    return for_region, reading._replace(sheet=sheet)


def _as_places(
    weights: WeightsLike, region: Region, reading: ReadOptions
) -> tuple[Places, list[str]]:
    from .weights import read_places

    given = read_places(weights, region, reading)
    places = within_reach(given, region)
    outside = (given.points.weight > 0).sum() - places.points.weight.size
    if not outside or given.are_pixels:
        return places, []
    share = 1 - places.points.weight.sum() / given.points.weight.sum()
    return places, [
        f"Left out {outside:,} of the places in {given.source}, with {100 * share:.2g}% of the "
        "weight, which lie outside the region."
    ]


def as_site(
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
) -> Site:
    for_region, for_weights = _shared_out(reading, geometry, weights)
    region = as_region(geometry, crs, 0.0, datum, for_region)
    notes: list[str] = []
    if mainland:
        region, notes = only_mainland(region)
    region = region.widened(buffer)
    ground, about_ground = as_ground(heights, geoid, region)
    places, about_places = (
        (None, []) if weights is None else _as_places(weights, region, for_weights)
    )
    return Site(region, ground, places, (*notes, *about_ground, *about_places))


def tell(notes: Sequence[str]) -> None:
    """In Python, a note is a warning at the line that called isocol."""
    for note in notes:
        warnings.warn(note, AccuracyWarning, stacklevel=3)
