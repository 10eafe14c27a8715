"""The heights of a reference system."""

from typing import TYPE_CHECKING

from ..crs.heights import METRES, Vertical, declared, flat_crs
from ..errors import IsocolError
from ..projections.base import recipe_of, traits_of
from ..projections.geographic import Geocentric, Geographic, System
from ..projections.lookup import reference_system
from ..units import plural_name

if TYPE_CHECKING:
    from pyproj import CRS


def whole_crs(system: System) -> "CRS | None":
    """Its CRS, if that has a height system. For a preset, this does not load PROJ."""
    if isinstance(system, Geographic):
        is_from_crs = system.stated is not None
    else:
        is_from_crs = recipe_of(system).crs is not None or not traits_of(system).on_kernels
    return system.to_crs() if is_from_crs and len(system.to_crs().axis_info) > 2 else None


def vertical_of(system: System) -> Vertical | None:
    crs = whole_crs(system)
    return None if crs is None else declared(crs)


def name_with_heights(system: System) -> str:
    """A system's own name is that of its horizontal part."""
    vertical = None if isinstance(system, Geocentric) else vertical_of(system)
    return f"{system.name}, with {vertical.name}" if vertical else system.name


def without_heights(system: System) -> System:
    if isinstance(system, Geocentric):
        return Geographic(system.datum)
    crs = whole_crs(system)
    return system if crs is None else reference_system(flat_crs(crs))


def _code_of(system: System) -> str:
    """For an example in a message."""
    try:
        code = system.to_crs().to_json_dict().get("id")
    except IsocolError:  # no CRS describes it
        code = None
    return f"{code['authority']}:{code['code']}" if code else "CRS"


def presumed_vertical(system: System) -> Vertical:
    """For a geometry's heights. Without a height system, they are in the unit of the map."""
    if found := vertical_of(system):
        return found
    if isinstance(system, Geographic) or system.unit == 1:
        return METRES
    return Vertical(
        system.unit,
        guess=f"{system.name} has no height system, so the heights are taken in its own unit, "
        f"{plural_name(system.unit)}. For another unit, give a compound CRS with crs= (--from), "
        f"such as {_code_of(system)}+5703 for NAVD88 heights in metres.",
    )
