"""From a ``pyproj.CRS`` to one of our families, if every one of its parameters is modelled."""

from typing import TYPE_CHECKING

import numpy as np

from ..crs.reading import area_of, remarked_definition, values_of
from ..errors import IsocolError
from ..geodesy.constants import has_kernels
from ..geodesy.datum import GREENWICH, datum_of, horizontal, map_unit
from . import definition
from .base import Projection, build, methods_of, recipe_from
from .families import every_family
from .families.external import External
from .geographic import Geographic, System

if TYPE_CHECKING:
    from pyproj import CRS


def _on_kernel(whole: "CRS") -> Projection | None:
    crs, datum = horizontal(whole), datum_of(whole)
    if crs.type_name != "Projected CRS" or not has_kernels(datum.ellipsoid):
        return None
    unit = map_unit(crs, datum)
    shared = {"datum": datum, "unit": unit, "area": area_of(crs), "name": crs.name}
    for family in every_family():
        for method in methods_of(family):
            if (values := values_of(crs, method, unit)) is None:
                continue
            values["origin_longitude"] += datum.angles.meridian
            try:
                return build(family, recipe_from(family, method, values, shared, whole.to_wkt()))
            except IsocolError:  # values that the family refuses are left to PROJ
                return None
    return None


def agrees(projection: Projection, crs: "CRS") -> bool:
    """Whether ``crs`` still is that projection: someone may have edited one and not the other."""
    west, south, east, north = projection.area
    lon = np.linspace(west, east, 7)[1:-1]
    lat = np.linspace(south, north, 7)[1:-1, None]
    try:
        theirs = External(crs.to_wkt())
    except IsocolError:
        return False
    ours = projection.datum
    same_datum = theirs.datum == ours or theirs.datum.to_crs().equals(ours.to_crs(), True)
    miss = np.subtract(projection.forward(lon, lat), theirs.forward(lon, lat))
    return bool(same_datum and abs(miss).max() < 1e-5)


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
    if flat.is_geographic and not flat.is_derived:
        datum = datum_of(crs)
        return Geographic(datum, native=datum.angles != GREENWICH)
    return _our_own(crs) or _on_kernel(crs) or External(crs.to_wkt())
