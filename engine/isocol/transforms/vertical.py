"""The heights of a reference system."""

from typing import TYPE_CHECKING

from ..crs.heights import METRES, Vertical, declared, flat_crs
from ..projections.base import recipe_of, traits_of
from ..projections.geographic import Geocentric, Geographic, System
from ..projections.lookup import reference_system

if TYPE_CHECKING:
    from pyproj import CRS


def whole_crs(system: System) -> "CRS | None":
    """Its CRS, if that names heights. For a preset, this does not load PROJ."""
    if isinstance(system, Geographic):
        is_from_crs = system.stated is not None
    else:
        is_from_crs = recipe_of(system).crs is not None or not traits_of(system).on_kernels
    return system.to_crs() if is_from_crs and len(system.to_crs().axis_info) > 2 else None


def vertical_of(system: System) -> Vertical | None:
    crs = whole_crs(system)
    return None if crs is None else declared(crs)


def without_heights(system: System) -> System:
    if isinstance(system, Geocentric):
        return Geographic(system.datum)
    crs = whole_crs(system)
    return system if crs is None else reference_system(flat_crs(crs))


def presumed_vertical(system: System) -> Vertical:
    """For a geometry's heights. Where the CRS names none, they are in the unit of the map."""
    if found := vertical_of(system):
        return found
    if isinstance(system, Geographic) or system.unit == 1:
        return METRES
    return Vertical(
        system.unit,
        guess=f"{system.name} has no vertical part, so the heights are taken in its own unit of "
        f"{system.unit:.7g} m. For another unit, give a compound CRS with crs= (--from), "
        "such as EPSG:2232+5703.",
    )
