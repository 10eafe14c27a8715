"""Which of several boxes each point gets.

The rows of a table are taken in order. One that holds a point takes it if its challenge is less
than the defence of the row that has it so far. Against a row marked as junior, the second defence
counts instead. A point whose longitude is NaN does not count.
"""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from .compiler import PER_POINT, READ_ONLY, AtLeast, Input, Output, Result, Rows, Vector
from .lanes import WIDTH, anywhere, least, splat, where
from .memory import load, store

COLUMNS = 9
WEST, SOUTH, EAST, NORTH, CHALLENGE, DEFENCE, SECOND_DEFENCE, IS_JUNIOR, INDEX = range(COLUMNS)
NONE, MIXED = -1, -2
_INFINITY = math.inf


def extent(x: Vector, y: Vector, lon: Vector) -> tuple[float, float, float, float]:
    west = south = splat(_INFINITY)
    east = north = splat(-_INFINITY)
    for i in range(0, x.size, WIDTH):
        here = load(lon, i)
        u, v, valid = load(x, i), load(y, i), here == here
        west, east = where(valid & (u < west), u, west), where(valid & (u > east), u, east)
        south, north = where(valid & (v < south), v, south), where(valid & (v > north), v, north)
    return least(west), least(south), -least(-east), -least(-north)


def choose_for_all(table: Input, west: float, south: float, east: float, north: float) -> int:
    """The index that every point of an extent gets, or ``MIXED`` if that is not plain."""
    chosen, unsure = NONE, False
    defence = second = _INFINITY
    for k in range(0, table.size, COLUMNS):
        w, s, e, n = table[k + WEST], table[k + SOUTH], table[k + EAST], table[k + NORTH]
        bar = second if table[k + IS_JUNIOR] else defence
        if w <= east and e >= west and s <= north and n >= south and table[k + CHALLENGE] < bar:
            if w <= west and e >= east and s <= south and n >= north:
                chosen = int(table[k + INDEX])
                defence, second = table[k + DEFENCE], table[k + SECOND_DEFENCE]
            else:
                unsure = True
    return MIXED if unsure else chosen


def choose(
    table: Input,
    x: Vector,
    y: Vector,
    lon: Vector,
    choice: Result,
    seen: Annotated[Output, AtLeast(1)],
) -> None:
    """Each point's index. ``seen`` gets a 1 at those that occur, and at its end for ``NONE``."""
    for i in range(0, x.size, WIDTH):
        u, v, here = load(x, i), load(y, i), load(lon, i)
        valid = here == here
        chosen = where(valid, NONE, here)
        defence = second = splat(_INFINITY)
        for k in range(0, table.size, COLUMNS):
            across = (u >= table[k + WEST]) & (u <= table[k + EAST])
            holds = valid & across & (v >= table[k + SOUTH]) & (v <= table[k + NORTH])
            bar = second if table[k + IS_JUNIOR] else defence
            takes = holds & (bar > table[k + CHALLENGE])
            chosen = where(takes, table[k + INDEX], chosen)
            defence = where(takes, table[k + DEFENCE], defence)
            second = where(takes, table[k + SECOND_DEFENCE], second)
        store(choice, i, chosen)
        for k in range(0, table.size, COLUMNS):
            if anywhere(chosen == table[k + INDEX]):
                seen[int(table[k + INDEX])] = 1.0
        if anywhere(chosen == NONE):
            seen[seen.size - 1] = 1.0


def find(choice: Vector, index: float, rows: Annotated[Rows, PER_POINT]) -> int:
    """List the points that got an index, and count them. It has no branch to mispredict."""
    count = np.uint64(0)
    for i in range(choice.size):
        rows[count] = i
        count += np.uint64(choice[np.uint64(i)] == index)
    return int(count)


def take(
    rows: Annotated[Rows, READ_ONLY, PER_POINT],
    x: Input,
    y: Annotated[Input, AtLeast("x")],
    some_x: Result,
    some_y: Result,
) -> None:
    for k in range(rows.size):
        some_x[k], some_y[k] = x[rows[k]], y[rows[k]]


def put(
    rows: Annotated[Rows, READ_ONLY, PER_POINT],
    some_x: Vector,
    some_y: Vector,
    x: Output,
    y: Annotated[Output, AtLeast("x")],
) -> None:
    for k in range(rows.size):
        x[rows[k]], y[rows[k]] = some_x[k], some_y[k]
