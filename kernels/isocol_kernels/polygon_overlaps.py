"""The true areas that the cells of two curvilinear grids share.

A cell is four unit vectors, joined by great circles. Each output cell is cut into two triangles,
and the source's cells are clipped to those (Sutherland and Hodgman, 1974). Areas have signs, so a
cell need not be convex. Their unit is a²(1 − e²).
"""

from __future__ import annotations

from typing import Annotated

import numpy as np

from .compiler import AtLeast, Constants, Input, Output, Record, formula, numbers
from .quadrilaterals import Direction

_INTEGERS = "count first_leaf is_clipped room"
LAYOUT = np.dtype([*((name, "i8") for name in _INTEGERS.split()), *numbers("e2")])
SOURCE, OUTPUT, AREA, SHARE = range(4)  # of an overlap; the share is of the output cell
_CELL = 12  # numbers
_POLYGON = 3 * 16  # numbers: clipping adds at most half as many corners, and is done three times
SCRATCH = 2 * _POLYGON
_SLIVER = 1e-8  # of the smaller cell: less than this is rounding


@formula
def _at(points: Input, k: int) -> Direction:
    return points[k], points[k + 1], points[k + 2]


@formula
def _put(points: Output, k: int, p: Direction) -> None:
    points[k], points[k + 1], points[k + 2] = p


@formula
def _plus(p: Direction, t: float, q: Direction) -> Direction:
    return p[0] + t * q[0], p[1] + t * q[1], p[2] + t * q[2]


@formula
def _dot(p: Direction, q: Direction) -> float:
    return p[0] * q[0] + p[1] * q[1] + p[2] * q[2]


@formula
def _left_of(a: Direction, b: Direction, p: Direction) -> float:
    """a · (b × p), from differences, so that a small cell loses no digits."""
    u, v = _plus(b, -1.0, a), _plus(p, -1.0, a)
    normal = u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]
    return _dot(a, normal)


@formula
def _density(c: Record, p: Direction, q: Direction) -> float:
    """The ellipsoid's area for a unit of the sphere's, halfway between two points."""
    middle = _plus(p, 1.0, q)
    w2 = 1 - c.e2 * middle[2] * middle[2] / _dot(middle, middle)
    return 1 / (w2 * w2)


@formula
def _area(c: Record, points: Input, start: int, count: int) -> float:
    """Of a fan of triangles. t is the tangent of half a triangle's spherical excess."""
    area, a = 0.0, _at(points, start)
    for m in range(1, count - 1):
        p, q = _at(points, start + 3 * m), _at(points, start + 3 * m + 3)
        t = _left_of(a, p, q) / (1 + _dot(a, p) + _dot(p, q) + _dot(q, a))
        excess = 2 * t * (15 + 4 * t * t) / (15 + 9 * t * t)  # Padé's arctangent
        area += excess * (_density(c, a, p) + _density(c, p, q) + _density(c, q, a)) / 3
    return area


@formula
def _clip(points: Output, start: int, count: int, a: Direction, b: Direction) -> int:
    """Write the part on the left of a line to the other half of ``points``. Returns its corners."""
    end = first = _POLYGON - start
    for m in range(count):
        p, q = _at(points, start + 3 * m), _at(points, start + 3 * ((m + 1) % count))
        here, there = _left_of(a, b, p), _left_of(a, b, q)
        if here >= 0:
            _put(points, end, p)
            end += 3
        if (here >= 0) != (there >= 0):
            met = _plus(p, here / (here - there), _plus(q, -1.0, p))
            _put(points, end, _plus((0.0, 0.0, 0.0), 1 / np.sqrt(_dot(met, met)), met))
            end += 3
    return (end - first) // 3


@formula
def _shared(c: Record, sources: Input, s: int, outputs: Input, o: int, points: Output) -> float:
    """The sign is the product of the two cells' signs."""
    area, a = 0.0, _at(outputs, o)
    for m in range(1, 3):
        p, q = _at(outputs, o + 3 * m), _at(outputs, o + 3 * m + 3)
        turn = _left_of(a, p, q)
        if turn == 0:
            continue
        if turn < 0:
            p, q = q, p
        for k in range(_CELL):
            points[k] = sources[s + k]
        count = _clip(points, 0, 4, a, p)
        count = _clip(points, _POLYGON, count, p, q)
        count = _clip(points, 0, count, q, a)
        area += _area(c, points, _POLYGON, count) * (1.0 if turn > 0 else -1.0)
    return area


@formula
def _meet(tree: Input, i: int, boxes: Input, j: int) -> bool:
    meet = True
    for k in range(3):
        meet &= (tree[i + k] <= boxes[j + 3 + k]) & (boxes[j + k] <= tree[i + 3 + k])
    return meet


def find(
    constants: Constants,
    tree: Input,
    sources: Input,
    boxes: Annotated[Input, AtLeast("count", 6)],
    outputs: Annotated[Input, AtLeast("count", _CELL)],
    scratch: Annotated[Output, AtLeast(SCRATCH)],
    overlaps: Annotated[Output, AtLeast("room", 4)],
) -> int:
    """Returns the number of overlaps. If that is more than the ``room``, the rest are not written.

    The ``sources`` are the leaves of the ``tree``, whose box k holds the boxes 4k + 1 to 4k + 4.
    Unless a cell ``is_clipped``, it overlaps every cell whose box it meets.
    """
    c, found = constants[0], 0
    for cell in range(c.count):
        whole, box = _area(c, outputs, _CELL * cell, 4), 0
        while abs(whole) > 0:
            if _meet(tree, 6 * box, boxes, 6 * cell):
                if box < c.first_leaf:
                    box = 4 * box + 1
                    continue
                leaf, area, least = box - c.first_leaf, 1.0, 0.0
                if c.is_clipped:
                    own = _area(c, sources, _CELL * leaf, 4)
                    area = _shared(c, sources, _CELL * leaf, outputs, _CELL * cell, scratch)
                    area *= 1.0 if own * whole > 0 else -1.0 if own else 0.0
                    least = _SLIVER * min(abs(own), abs(whole))
                if area > least:
                    if found < c.room:
                        overlaps[SOURCE * c.room + found] = leaf
                        overlaps[OUTPUT * c.room + found] = cell
                        overlaps[AREA * c.room + found] = area
                        overlaps[SHARE * c.room + found] = area / abs(whole)
                    found += 1
            while box > 0 and box % 4 == 0:
                box = (box - 1) // 4
            if box == 0:
                break
            box += 1
    return found
