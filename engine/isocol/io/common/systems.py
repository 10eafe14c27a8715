"""What files need to know of a reference system."""

import math

from ...geodesy.datum import as_datum
from ...projections.base import recipe_of
from ...projections.geographic import Geographic, System
from ...units import FOOT


def is_in_feet(system: System) -> bool:
    return not isinstance(system, Geographic) and math.isclose(system.unit, FOOT, rel_tol=1e-4)


def height_datum(system: System) -> str | None:
    """What its heights are counted from, if its CRS has heights. A geographic one keeps none."""
    if isinstance(system, Geographic) or not recipe_of(system).crs:
        return None
    crs = system.to_crs()
    for part in crs.sub_crs_list:
        if part.is_vertical:
            return part.name
    return "ellipsoidal height" if len(crs.axis_info) > 2 else None


def is_wgs84(system: System) -> bool:
    return system == Geographic(as_datum("WGS84"))
