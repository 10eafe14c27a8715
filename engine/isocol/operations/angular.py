"""Which systems count in angles: longitude and latitude, about the true pole or a rotated one."""

import functools
import math

from ..geodesy.datum import horizontal
from ..projections.geographic import Geographic, System

_LEAST_ARC = 1e4  # metres: a rotated pole's unit is an arc of the equator, longer than any map's


@functools.lru_cache(maxsize=128)
def _rotated_unit(system: System) -> float:
    crs = horizontal(system.to_crs())
    unit = crs.axis_info[0].unit_conversion_factor
    return round(math.degrees(unit), 13) if crs.is_geographic else 0.0


def angular_unit(system: System) -> float:
    """The degrees in a unit of the system's axes. For a map it is 0."""
    if isinstance(system, Geographic):
        return system.angles.unit
    return _rotated_unit(system) if system.unit > _LEAST_ARC else 0.0
