"""LAS stores a coordinate as a 32-bit integer, with a scale and an offset for each axis."""

from typing import NamedTuple

import numpy as np

from ...arrays.kinds import Array
from ...projections.geographic import Geocentric, Geographic, System
from ...transforms.vertical import presumed_vertical
from ...units import METRES_PER_DEGREE

LARGEST = 2**31 - 1
_ROUNDING = 1e-9  # of a logarithm
_OFFSET_STEPS = 1e6  # an offset is a multiple of so many steps, which makes it a round number


class Scaling(NamedTuple):
    """coordinate = integer × scale + offset"""

    scales: Array
    offsets: Array


def _unit_sizes(system: System) -> Array:
    """The metres in a unit of each axis, roughly."""
    up = abs(presumed_vertical(system).unit)
    if isinstance(system, Geocentric):
        return np.full(3, up)
    across = system.angles[1] * METRES_PER_DEGREE if isinstance(system, Geographic) else system.unit
    return np.array([across, across, up])


def steps_in(target: System, source: System, scales: Array) -> Array:
    """The source's steps in the target's units. Axes that may turn into each other share the
    finest."""
    metres = abs(scales) * _unit_sizes(source)
    turning = 3 if isinstance(source, Geocentric) or isinstance(target, Geocentric) else 2
    metres[:turning] = metres[:turning].min()
    return metres / _unit_sizes(target)


def fitted(steps: Array, low: Array, high: Array) -> Scaling:
    """Powers of ten of at most half a step, so that the way back gives the same integers; or
    larger ones, if the points between ``low`` and ``high`` would not fit."""
    fine = np.floor(np.log10(steps / 2) + _ROUNDING)
    needed = (high - low) / 2 / (LARGEST - _OFFSET_STEPS)
    exponents = np.maximum(fine, np.ceil(np.log10(np.maximum(needed, 10.0**fine)) - _ROUNDING))
    scales = np.array([float(f"1e{exponent:.0f}") for exponent in exponents])
    round_number = scales * _OFFSET_STEPS
    return Scaling(scales, (np.round((low + high) / 2 / round_number) * round_number).round(12))


def coarsening(scaling: Scaling, steps: Array, target: System) -> float:
    """The largest scale that is coarser than its step, in metres; or 0."""
    is_coarser = scaling.scales > steps * (1 + _ROUNDING)
    return float((scaling.scales * _unit_sizes(target) * is_coarser).max())
