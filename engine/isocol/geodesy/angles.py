"""Longitudes, which repeat after a turn."""

import numpy as np

from ..arrays.kinds import Array


def nearest_turn(lon: Array, middle: float | Array = 0.0) -> Array:
    """The same meridians, within half a turn of ``middle``."""
    return lon - 360 * np.rint((lon - middle) / 360)
