"""A quick test that spares most blocks a test of each point."""

from __future__ import annotations

from .compiler import Vector
from .lanes import WIDTH, anywhere
from .memory import load


def surely_within(low: float, high: float, values: Vector) -> bool:
    """Whether all values lie in the range. NaN does not. It is False for a handful of values."""
    if values.size < WIDTH:
        return False
    for start in range(0, values.size, WIDTH):
        value = load(values, min(start, values.size - WIDTH))
        if anywhere(~((value >= low) & (value <= high))):
            return False
    return True
