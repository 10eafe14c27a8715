"""From a ``pyproj.CRS`` to one of our kernels, if every one of its parameters is modelled."""

import math
from typing import Any
from urllib.parse import unquote

import numpy as np

from ..errors import IsocolError
from ..geodesy.constants import has_kernels
from ..geodesy.datum import datum_of, horizontal
from . import definition
from .base import Projection
from .conic import LambertConic
from .crs_export import REMARK
from .external import External, area_of
from .geographic import Geographic, System
from .mercator import Mercator
from .transverse_mercator import TransverseMercator

_LON, _LAT, _SCALE = "origin_longitude", "origin_latitude", "scale_factor"
_NATURAL = {8801: _LAT, 8802: _LON, 8806: "false_easting", 8807: "false_northing"}
_FALSE = {8821: _LAT, 8822: _LON, 8826: "false_easting", 8827: "false_northing"}
_SECANT = {**_FALSE, 8823: "parallel1", 8824: "parallel2"}

# EPSG's methods: the family, and what each of the method's parameters is called here.
_METHODS: dict[int, tuple[Any, dict[int, str]]] = {
    9807: (TransverseMercator, {**_NATURAL, 8805: _SCALE}),
    9801: (LambertConic, {**_NATURAL, 8805: _SCALE}),
    1102: (LambertConic, {**_FALSE, 8801: "parallel1", 8805: _SCALE}),
    9802: (LambertConic, _SECANT),
    1051: (LambertConic, {**_SECANT, 1038: _SCALE}),
    9804: (Mercator, {**_NATURAL, 8805: _SCALE}),
    9805: (Mercator, {**_NATURAL, 8823: "standard_parallel"}),
    1024: (Mercator, _NATURAL),
}
_WEB_MERCATOR = 1024


def _epsg_code(item: Any, prefix: str = "") -> int | None:
    code = getattr(item, f"{prefix}code")
    return int(code) if getattr(item, f"{prefix}auth_name") == "EPSG" and code.isdecimal() else None


def _parameters(conversion: Any, names: dict[int, str], unit: float) -> dict[str, Any] | None:
    values: dict[str, Any] = {}
    for parameter in conversion.params:
        name = names.get(_epsg_code(parameter) or 0)
        if name is None or name in values:
            return None
        factor = parameter.unit_conversion_factor
        if parameter.unit_category == "angular":
            factor = round(math.degrees(factor), 13)
        elif parameter.unit_category == "linear":
            factor /= unit
        values[name] = parameter.value * factor
    # A latitude of origin means nothing to Mercator; other parameters have no safe default.
    return (
        values
        if set(names.values()) - set(values) <= ({_LAT} if 8823 in names else set())
        else None
    )


def _on_kernel(whole: Any) -> Projection | None:
    crs, datum = horizontal(whole), datum_of(whole)
    conversion, axes = crs.coordinate_operation, crs.axis_info[:2]
    if crs.type_name != "Projected CRS" or not has_kernels(datum.ellipsoid):
        return None
    method, unit = _epsg_code(conversion, "method_"), axes[0].unit_conversion_factor
    east_north = {axis.direction for axis in axes} == {"east", "north"}
    if method not in _METHODS or not east_north or axes[1].unit_conversion_factor != unit:
        return None
    # PROJ keeps options that EPSG has no word for (+algo, +R_A, +over) in the remarks.
    if "PROJ CRS string" in (crs.remarks or ""):
        return None
    family, names = _METHODS[method]
    values = _parameters(conversion, names, unit)
    if values is None or (family is Mercator and values.pop(_LAT, 0)):
        return None
    values[_LON] += datum.angles[0]
    if family is LambertConic:
        parallels = [values.pop(name) for name in ("parallel1", "parallel2") if name in values]
        values["standard_parallels"] = parallels or values[_LAT]
    if method == _WEB_MERCATOR:
        values["web"] = True
    try:
        projection: Projection = family(
            **values, datum=datum, unit=unit, area=area_of(crs), name=crs.name
        )
    except IsocolError:
        return None
    vars(projection)["_source_crs"] = whole.to_wkt()
    return projection


def agrees(projection: Projection, crs: Any) -> bool:
    """Whether ``crs`` still is that projection: someone may have edited one and not the other."""
    west, south, east, north = projection.area
    lon, lat = np.linspace(west, east, 7)[1:-1], np.linspace(south, north, 7)[1:-1, None]
    try:
        theirs = External(crs.to_wkt())
    except IsocolError:
        return False
    ours = projection.datum
    same_datum = theirs.datum == ours or theirs.datum.to_crs().equals(ours.to_crs(), True)
    miss = np.subtract(projection.forward(lon, lat), theirs.forward(lon, lat))
    return bool(same_datum and abs(miss).max() < 1e-5)


def _our_own(crs: Any) -> Projection | None:
    """The projection whose definition isocol left in the CRS's remark."""
    _, found, text = (horizontal(crs).remarks or "").partition(REMARK)
    try:
        projection = definition.loads(unquote(text)) if found else None
    except IsocolError:
        return None
    return projection if projection and agrees(projection, crs) else None


def from_crs(crs: Any) -> System:
    flat = horizontal(crs)
    if flat.is_geographic and not flat.is_derived:
        datum = datum_of(crs)
        return Geographic(datum, native=datum.angles != (0, 1))
    return _our_own(crs) or _on_kernel(crs) or External(crs.to_wkt())
