"""Places in a grid that lists the longitude and latitude of each pixel's centre.

The centres are unit vectors, so neither the antimeridian nor a pole is special. ``nodes`` holds
them as three planes, with a ring of one more node around the raster. A quadrilateral is the
bilinear patch on four nodes, and has the index and the ``flags`` of its first.
"""

from __future__ import annotations

from typing import Annotated, TypeAlias

import numpy as np

from .compiler import (
    READ_ONLY,
    AtLeast,
    Constants,
    Flags,
    Input,
    Output,
    Record,
    Result,
    Vector,
    formula,
    numbers,
)
from .elementary import NAN, at_least, atan2, hypot, sincos
from .lanes import WIDTH, Lanes, anywhere, floor, fma, ramp, splat, where
from .memory import load, store
from .pixels import like, pair, put, single, widened

_INTEGERS = "width height plane periodic bins first_leaf"
LAYOUT = np.dtype(
    [*((name, "i8") for name in _INTEGERS.split()), *numbers("middle west south per_lon per_lat")]
)
# A quadrilateral spans a cut; runs back over a scan; lies under another scan; or has a corner that
# is extrapolated. The last flag says that its first node is such a corner.
CUT, REVERSED, OVERLAPPED, OUTER, EXTRAPOLATED = 1, 2, 4, 8, 16
DEEPEST_OVERLAP = 32  # rows


NodePlanes = Annotated[Input, AtLeast(3, "plane")]
NodeFlags = Annotated[Flags, READ_ONLY, AtLeast("plane")]
Triple: TypeAlias = tuple[Lanes, Lanes, Lanes]
Patch: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes]  # A, B, C and D along one direction


def to_nodes(
    constants: Constants,
    first_row: int,
    lon: Vector,
    lat: Vector,
    nodes: Annotated[Output, AtLeast(3, "plane")],
) -> None:
    """Of some whole rows. An impossible longitude or latitude gives NaN."""
    c = constants[0]
    columns = c.width - 2
    for i in range(min(lon.size // columns, c.height - 2 - first_row)):
        k = (first_row + i + 1) * c.width + 1
        xs, ys = nodes[k : k + columns], nodes[c.plane + k : c.plane + k + columns]
        zs = nodes[2 * c.plane + k : 2 * c.plane + k + columns]
        for j in range(0, columns, WIDTH):
            east, north = load(lon, i * columns + j), load(lat, i * columns + j)
            sin_l, cos_l = sincos(east)
            sin_p, cos_p = sincos(where((abs(east) <= 720.0) & (abs(north) <= 90.001), north, NAN))
            store(xs, j, cos_p * cos_l)
            store(ys, j, cos_p * sin_l)
            store(zs, j, sin_p)


@formula
def _is_even(c: Record, nodes: Input, k: int, step: int) -> Lanes:
    """Whether the steps before and after a node are much alike."""
    bend = span = splat(0.0)
    for axis in range(3):
        n = axis * c.plane + k
        before, here, after = load(nodes, n - step), load(nodes, n), load(nodes, n + step)
        change, both = (after - here) - (here - before), after - before
        bend, span = fma(change, change, bend), fma(both, both, span)
    return 4.0 * bend < span


def mark_uneven(
    constants: Constants, nodes: NodePlanes, uneven: Annotated[Flags, AtLeast("plane")]
) -> None:
    """Set the known nodes beside which anything may be amiss."""
    c = constants[0]
    for i in range(1, c.height - 1):
        for j in range(1, c.width - 1, WIDTH):
            k = i * c.width + j
            is_known = (abs(load(nodes, k)) < 2.0) & (ramp() < c.width - 1 - j)
            is_odd = is_known & ~(_is_even(c, nodes, k, 1) & _is_even(c, nodes, k, c.width))
            if anywhere(is_odd):
                put(uneven, k, like(uneven, where(is_odd, splat(1.0), splat(NAN))), 1, 1)


@formula
def _bound_columns(c: Record, nodes: Input, top: int, rows: int, strip: Output) -> None:
    """Six rows: the least x, y and z of each column of some rows of nodes, and the greatest."""
    for axis in range(3):
        lows, highs = strip[axis * c.width :], strip[(3 + axis) * c.width :]
        for j in range(0, c.width, WIDTH):
            low, high = splat(9.0), splat(-9.0)
            for i in range(top, top + rows + 1):
                value = load(nodes, axis * c.plane + i * c.width + j)
                low, high = where(value < low, value, low), where(value > high, value, high)
            store(lows[: c.width], j, low)
            store(highs[: c.width], j, high)


def bound(
    constants: Constants,
    nodes: NodePlanes,
    leaves: Input,
    strip: Annotated[Output, AtLeast(6, "width")],
    boxes: Annotated[Output, AtLeast("leaves", 2)],
) -> None:
    """The least and the greatest x, y and z of each leaf: a first node, rows and columns."""
    c, known = constants[0], (-1, -1)
    for n in range(leaves.size // 3):
        first, rows, columns = int(leaves[3 * n]), int(leaves[3 * n + 1]), int(leaves[3 * n + 2])
        top, left = divmod(first, c.width)
        if (top, rows) != known:
            _bound_columns(c, nodes, top, rows, strip)
            known = top, rows
        for axis in range(3):
            low, high = 9.0, -9.0
            for j in range(left, left + columns + 1):
                low = min(low, strip[np.uint64(axis * c.width + j)])
                high = max(high, strip[np.uint64((3 + axis) * c.width + j)])
            boxes[6 * n + axis], boxes[6 * n + 3 + axis] = low, high


@formula
def patch_at(c: Record, nodes: Input, axis: int, index: Lanes) -> Patch:
    a, b = pair(nodes, axis * c.plane, index, 0.0, False)
    d, e = pair(nodes, axis * c.plane + c.width, index, 0.0, False)
    return a, b - a, d - a, (e - d) - (b - a)


@formula
def between(x: Lanes, low: float, high: float) -> Lanes:
    return where(x > high, high, at_least(x, low))


@formula
def around(c: Record, j: Lanes) -> Lanes:
    """A column of quadrilaterals, brought into the raster."""
    if c.periodic:
        j = fma(floor((j + 0.5) * (1 / (c.width - 2))), 2.0 - c.width, j)
    return between(j, 0.0, c.width - 2.0)


@formula
def _blended(p: Patch, u: Lanes, v: Lanes) -> Lanes:
    """A node is itself, even if its neighbours are missing."""
    across = where(u == 0.0, p[0], fma(u, p[1], p[0]))
    return where(v == 0.0, across, fma(v, where(u == 0.0, p[2], fma(u, p[3], p[2])), across))


def to_lonlat(
    constants: Constants, nodes: NodePlanes, flags: NodeFlags, x: Result, y: Result
) -> None:
    """Turn columns and rows into longitudes and latitudes. A place within a cut has none."""
    c = constants[0]
    for n in range(0, x.size, WIDTH):
        column, row = load(x, n) + 0.5, load(y, n) + 0.5
        if c.periodic:
            column = fma(floor(column / (c.width - 2.0)), 2.0 - c.width, column)
        j, i = around(c, floor(column)), between(floor(row), 0.0, c.height - 2.0)
        u, v, index = column - j, row - i, fma(i, c.width, j)
        half = 0.5 * widened(single(flags, 0, index, 0, False)[0])
        is_cut = (half > floor(half)) & ~((u == 0.0) & (v == 0.0))  # CUT is the lowest bit
        index = where(is_cut, NAN, index)
        p = _blended(patch_at(c, nodes, 0, index), u, v)
        q = _blended(patch_at(c, nodes, 1, index), u, v)
        r = _blended(patch_at(c, nodes, 2, index), u, v)
        store(x, n, where(p == p, atan2(q, p), NAN))
        store(y, n, where(p == p, atan2(r, hypot(p, q)), NAN))
