"""A quick test that spares most blocks a test of each point."""

from __future__ import annotations

from typing import Annotated

from .compiler import AtLeast, Input, Vector
from .lanes import WIDTH, anywhere
from .memory import load


def surely_within(
    boxes: Annotated[Input, AtLeast(8)], x: Vector, y: Vector, a: Vector, b: Vector
) -> bool:
    """Whether every (x, y) lies in one box and every (a, b) in a second. NaN lies in none.

    ``boxes`` has the west, south, east and north of each. It is False for a handful of points.
    """
    if x.size < WIDTH:
        return False
    for start in range(0, x.size, WIDTH):
        i = min(start, x.size - WIDTH)
        u, v, p, q = load(x, i), load(y, i), load(a, i), load(b, i)
        in_first = (u >= boxes[0]) & (v >= boxes[1]) & (u <= boxes[2]) & (v <= boxes[3])
        in_second = (p >= boxes[4]) & (q >= boxes[5]) & (p <= boxes[6]) & (q <= boxes[7])
        if anywhere(~(in_first & in_second)):
            return False
    return True
