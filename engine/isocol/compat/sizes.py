"""Whether a call is large enough for the kernels. Asking loads none of them."""

import sys
from array import array

from . import transformer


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
