"""What a CRS says of heights: their unit, and the surface that they count from."""

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..projections.geographic import Geographic, System, system_traits
from ..projections.lookup import text_of

if TYPE_CHECKING:
    import pyproj


class Vertical(NamedTuple):
    unit: float = 1.0  # in metres; negative for depths
    sea_level: str | None = None  # the name of a CRS that counts from the geoid
    ellipsoidal: bool = False
    guess: str | None = None  # a note, where the CRS does not settle the unit


METRES = Vertical()


def declared(crs: "pyproj.CRS") -> Vertical | None:
    """From a vertical, compound or three-dimensional CRS."""
    while crs.is_bound:
        crs = crs.source_crs or crs
    for part in crs.sub_crs_list:
        if found := declared(part):
            return found
    for axis in crs.axis_info:
        if axis.direction in ("up", "down"):
            unit = axis.unit_conversion_factor * (1 if axis.direction == "up" else -1)
            # WKT1 has no third axis, and writes ellipsoidal heights as a vertical CRS.
            if crs.is_vertical and "ellipsoid" not in crs.name.lower():
                return Vertical(unit, sea_level=crs.name)
            return Vertical(unit, ellipsoidal=True)
    return None


def _whole(spec: object) -> "pyproj.CRS | None":
    """The CRS with its vertical part, which a system does not keep. None for our own names."""
    import pyproj

    if isinstance(spec, System):
        return spec.to_crs() if system_traits(spec).has_crs else None
    try:
        if str(spec).lower().endswith((".wkt", ".prj", ".json")):
            spec = text_of(Path(str(spec)))
        return pyproj.CRS.from_user_input(spec)
    except pyproj.exceptions.CRSError:
        return None


def vertical_of(spec: object, system: System) -> Vertical:
    """For a geometry's heights. ``system`` is what ``spec`` names on the map."""
    crs = _whole(spec)
    if crs is not None and (found := declared(crs)):
        return found
    if isinstance(system, Geographic) or system.unit == 1:
        return METRES
    return Vertical(
        system.unit,
        guess=f"{system.name} has no vertical part, so the heights are taken in its own unit of "
        f"{system.unit:.7g} m. For another unit, give a compound CRS with crs= (--from), "
        "such as EPSG:2232+5703.",
    )
