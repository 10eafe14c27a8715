"""What files need to know of a reference system."""

import math

from ...geodesy.datum import as_datum
from ...projections.geographic import Geographic, System
from ...units import FOOT


def is_in_feet(system: System) -> bool:
    return not isinstance(system, Geographic) and math.isclose(system.unit, FOOT, rel_tol=1e-4)


def is_wgs84(system: System) -> bool:
    return system == Geographic(as_datum("WGS84"))
