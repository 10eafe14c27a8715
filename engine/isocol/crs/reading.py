"""What a ``pyproj.CRS`` says, in the terms of a ``Method``."""

import re
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import unquote

from ..checks import Bounds
from ..errors import IsocolError
from ..geodesy.datum import horizontal
from ..units import degrees_in
from .methods import EAST_NORTH, Method, Term, Values

if TYPE_CHECKING:
    from pyproj import CRS
    from pyproj._crs import Param

REMARK = "isocol definition: "


def area_of(crs: "CRS") -> Bounds | None:
    """The area of use. Its east passes 180 where it crosses the antimeridian."""
    if crs.area_of_use is None:
        return None
    west, south, east, north = crs.area_of_use.bounds
    return west, south, east + 360 if east < west else east, north


def middle_longitude(crs: "CRS") -> float:
    """A geographic CRS's ``+lon_wrap`` in degrees, which PROJ keeps in the remark.

    PROJ takes a ``+lon_0`` there for a prime meridian, but its writer often meant ``+lon_wrap``.
    """
    if origin := re.search(r"\+lon_0=(\S*[1-9]\S*)", crs.remarks or ""):
        raise IsocolError(
            f"{origin[0]} in a geographic CRS can mean two things. Give +pm={origin[1]} if the "
            f"longitudes count from that meridian, or +lon_wrap={origin[1]} if that meridian is "
            "the middle of their range."
        )
    stated = re.search(r"\+lon_wrap=(\S+)", crs.remarks or "")
    try:
        return float(stated[1]) if stated else 0.0
    except ValueError:
        raise IsocolError("Give +lon_wrap in decimal degrees, such as +lon_wrap=180.") from None


def remarked_definition(crs: "CRS") -> str | None:
    """The saved definition that isocol leaves in the remark of a CRS that it exports."""
    _, found, text = (horizontal(crs).remarks or "").partition(REMARK)
    return unquote(text) if found else None


def is_derived_projected(crs: "CRS") -> bool:
    return horizontal(crs).type_name == "Derived Projected CRS"


class Axes(NamedTuple):
    """How a CRS's axes lie, once pyproj's ``always_xy`` or GDAL has ordered them.

    Both move a northing behind an easting, but leave first a southing, or a northing beside a
    westing. isocol always puts first the axis that runs east or west.
    """

    east_sign: int = 1
    north_sign: int = 1
    swapped: bool = False


def axes_of(crs: "CRS") -> Axes:
    first, second = (axis.direction for axis in horizontal(crs).axis_info[:2])
    if first == second:
        return Axes()
    swapped = first in ("north", "south") and (first, second) != ("north", "east")
    both = first, second
    return Axes(-1 if "west" in both else 1, -1 if "south" in both else 1, swapped)


def is_north_first(crs: "CRS") -> bool:
    first, second = crs.axis_info[:2]
    if first.direction == second.direction:  # about a pole
        return first.name.lower().startswith("northing")
    return first.direction in ("north", "south")


def _is_named(code: int, name: str, authority: str, their_code: str, their_name: str) -> bool:
    if code:
        return authority == "EPSG" and their_code == str(code)
    return their_name.lower() == name.lower()


def _term_of(parameter: "Param", method: Method) -> Term | None:
    for term in method.terms:
        if _is_named(term.code, term.name, parameter.auth_name, parameter.code, parameter.name):
            return term
    return None


def _value_of(parameter: "Param", unit: float) -> float:
    factor = parameter.unit_conversion_factor
    if parameter.unit_category == "angular":
        factor = degrees_in(factor)
    elif parameter.unit_category == "linear":
        factor /= unit
    return float(parameter.value) * factor


def _has_axes(crs: "CRS", method: Method) -> bool:
    first, second = crs.axis_info[:2]
    same_unit = first.unit_conversion_factor == second.unit_conversion_factor
    directions = {first.direction, second.direction}
    is_polar = len(directions) == 1  # about a pole, both axes are said to point north, or south
    return same_unit and (set(EAST_NORTH) if is_polar else directions) == set(method.axes)


def values_of(crs: "CRS", method: Method, unit: float) -> Values | None:
    """The values of a horizontal CRS, if it uses ``method`` and holds nothing that this lacks."""
    conversion = crs.coordinate_operation
    if conversion is None or not _has_axes(crs, method):
        return None
    theirs = conversion.method_auth_name, conversion.method_code, conversion.method_name
    if not _is_named(method.code, method.name, *theirs):
        return None
    # PROJ keeps options that EPSG has no word for (+algo, +R_A, +over) in the remarks.
    if "PROJ CRS string" in (crs.remarks or ""):
        return None
    values: Values = {}
    for parameter in conversion.params:
        term = _term_of(parameter, method)
        if term is None or method.terms[term] in values:
            return None
        values[method.terms[term]] = _value_of(parameter, unit)
    required = {name for term, name in method.terms.items() if term not in method.optional}
    return values if required <= values.keys() else None
