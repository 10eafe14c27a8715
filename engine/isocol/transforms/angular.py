"""Which systems count in angles: longitude and latitude, about the true pole or a rotated one."""

import functools

from ..geodesy.datum import horizontal
from ..projections.geographic import Geographic, System
from ..units import degrees_in

_LEAST_ARC = 1e4  # metres: a rotated pole's unit is an arc of the equator, longer than any map's


@functools.lru_cache(maxsize=128)
def _rotated_unit(system: System) -> float:
    crs = horizontal(system.to_crs())
    unit = crs.axis_info[0].unit_conversion_factor
    return degrees_in(unit) if crs.is_geographic else 0.0


def angular_unit(system: System) -> float:
    """The degrees in a unit of the system's axes. For a map it is 0."""
    if isinstance(system, Geographic):
        return system.angles.unit
    return _rotated_unit(system) if system.unit > _LEAST_ARC else 0.0
