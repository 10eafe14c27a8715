"""The third axis of a ``pyproj.CRS``: what it is, and the CRS with it or without it."""

from typing import TYPE_CHECKING, NamedTuple

from ..geodesy.datum import horizontal

if TYPE_CHECKING:
    from pyproj import CRS

_ELLIPSOIDAL = "ellipsoidal height"


class Vertical(NamedTuple):
    """What a CRS says of heights: their unit, and the surface that they count from."""

    unit: float = 1.0  # in metres; negative for depths
    sea_level: str | None = None  # the name of a CRS that counts from the geoid
    ellipsoidal: bool = False
    guess: str | None = None  # a note, where the CRS does not settle the unit

    @property
    def name(self) -> str:
        return self.sea_level or _ELLIPSOIDAL


METRES = Vertical()


def _surface_name(crs: "CRS") -> str:
    """PROJ calls every vertical CRS of a PROJ string "unknown": only its datum names the geoid."""
    grids = crs.datum.name.partition("geoidgrids=")[2] if crs.datum else ""
    return f"height above {grids}" if grids else crs.name


def declared(crs: "CRS") -> Vertical | None:
    """From a vertical, compound, three-dimensional or geocentric CRS."""
    while crs.is_bound:
        crs = crs.source_crs or crs
    for part in crs.sub_crs_list:
        if found := declared(part):
            return found
    for axis in crs.axis_info:
        if axis.direction in ("up", "down", "geocentricZ"):
            unit = axis.unit_conversion_factor * (-1 if axis.direction == "down" else 1)
            # WKT1 has no third axis, and writes ellipsoidal heights as a vertical CRS.
            if crs.is_vertical and "ellipsoid" not in crs.name.lower():
                return Vertical(unit, sea_level=_surface_name(crs))
            return Vertical(unit, ellipsoidal=True)
    return None


def flat_crs(crs: "CRS") -> "CRS":
    """Without its heights, but with any shift that it is bound by."""
    while crs.is_compound and crs.sub_crs_list:
        crs = crs.sub_crs_list[0]
    return crs.to_2d() if len(crs.axis_info) > 2 else crs


def with_heights_of(model: "CRS", crs: "CRS") -> "CRS":
    """``crs`` with the height system of a vertical, compound or three-dimensional ``model``."""
    import pyproj

    while model.is_bound and not model.is_vertical:
        model = model.source_crs or model
    part = model.sub_crs_list[-1] if model.sub_crs_list else model
    if part.is_vertical:
        return pyproj.CRS(pyproj.crs.CompoundCRS(f"{crs.name} + {part.name}", [crs, part]).to_wkt())
    raised, axis = crs.to_3d(), horizontal(model).to_json_dict()["coordinate_system"]["axis"][2]
    if axis["unit"] == "metre":
        return raised
    document = raised.to_json_dict()
    own = document.get("source_crs", document)
    own["coordinate_system"]["axis"][2] = axis
    own.pop("id", None)
    return pyproj.CRS.from_json_dict(document)
