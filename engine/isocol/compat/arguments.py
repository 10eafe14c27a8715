"""pyproj's arguments, and whether they are large enough for the kernels. Asking loads none."""

import sys
from array import array
from typing import Any, TypeAlias

from . import transformer

AnyKind: TypeAlias = Any  # pyproj gives back the kind that it got, and does not type that


def is_large(values: object) -> bool:
    if type(values) is float:
        return False
    size = len(values) if isinstance(values, list | tuple | array) else getattr(values, "size", 0)
    return size >= transformer.FEWEST_POINTS


def is_large_geometry(geometry: object) -> bool:
    shapely = sys.modules.get("shapely")  # whoever has one of its geometries has imported it
    if shapely is None or not isinstance(geometry, shapely.Geometry):
        return False
    return bool(shapely.get_num_coordinates(geometry) >= transformer.FEWEST_POINTS)
