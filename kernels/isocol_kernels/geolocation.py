"""Places in a grid that lists the longitude and latitude of each pixel's centre.

The centres are unit vectors, so neither the antimeridian nor a pole is special. ``nodes`` holds
them as three planes, with a ring of one more node around the raster. A quadrilateral is the
bilinear patch on four nodes, and has the index and the ``flags`` of its first.

Seen from a point, along its east and north, a patch is A + uB + vC + uvD. The point lies where that
is zero. A walk from a nearby node finds most points, and a tree of boxes finds the rest. Both start
from the point alone, so no place depends on the other points.
"""

from __future__ import annotations

import math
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
from .elementary import NAN, at_least, atan2, hypot, sincos, wrap
from .lanes import WIDTH, Lanes, anywhere, copysign, floor, fma, ramp, splat, sqrt, where
from .memory import load, peek, poke, store
from .pixels import like, pair, put, single, widened

_INTEGERS = "width height plane periodic seed_columns seed_rows first_leaf"
LAYOUT = np.dtype(
    [*((name, "i8") for name in _INTEGERS.split()), *numbers("middle west south per_lon per_lat")]
)
# A quadrilateral spans a cut; runs back over a scan; lies under another scan; or has a corner that
# is extrapolated. The last flag says that its first node is such a corner.
CUT, REVERSED, OVERLAPPED, OUTER, EXTRAPOLATED = 1, 2, 4, 8, 16
DEEPEST_OVERLAP = 32  # rows
SCRATCH = 6 * WIDTH

_STEPS = 6
_SLACK = 1e-9  # of a quadrilateral's side
_MISS = 1e-7  # of its size, by which a point may lie outside it
_SURE = 1e3  # the rank of a quadrilateral that need not be compared with others

_Nodes = Annotated[Input, AtLeast(3, "plane")]
_Flags = Annotated[Flags, READ_ONLY, AtLeast("plane")]
Triple: TypeAlias = tuple[Lanes, Lanes, Lanes]
Patch: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes]  # A, B, C and D along one direction
Direction: TypeAlias = tuple[float, float, float]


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
    constants: Constants, nodes: _Nodes, uneven: Annotated[Flags, AtLeast("plane")]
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


def bound(
    constants: Constants,
    nodes: _Nodes,
    leaves: Input,
    boxes: Annotated[Output, AtLeast("leaves", 2)],
) -> None:
    """The least and the greatest x, y and z of each leaf: a first node, rows and columns."""
    c = constants[0]
    for n in range(leaves.size // 3):
        first, rows, columns = int(leaves[3 * n]), int(leaves[3 * n + 1]), int(leaves[3 * n + 2])
        for axis in range(3):
            low, high = 9.0, -9.0
            for i in range(rows + 1):
                start = axis * c.plane + first + i * c.width
                row_low, row_high = 9.0, -9.0  # apart, so that the rows do not wait for each other
                for j in range(columns + 1):
                    value = nodes[np.uint64(start + j)]
                    row_low = value if value < row_low else row_low
                    row_high = value if value > row_high else row_high
                low, high = min(low, row_low), max(high, row_high)
            boxes[6 * n + axis], boxes[6 * n + 3 + axis] = low, high


@formula
def _patch(c: Record, nodes: Input, axis: int, index: Lanes) -> Patch:
    a, b = pair(nodes, axis * c.plane, index, 0.0, False)
    d, e = pair(nodes, axis * c.plane + c.width, index, 0.0, False)
    return a, b - a, d - a, (e - d) - (b - a)


@formula
def _mixed(s: Lanes, p: Patch, t: Lanes, q: Patch) -> Patch:
    first = fma(s, p[0], t * q[0]), fma(s, p[1], t * q[1])
    return first + (fma(s, p[2], t * q[2]), fma(s, p[3], t * q[3]))  # noqa: RUF005 (for Numba)


@formula
def _on_plane(e: Patch, n: Patch) -> tuple[Lanes, Lanes]:
    """u and v without the term D, which would mislead from afar."""
    per_area = 1.0 / (e[1] * n[2] - n[1] * e[2])
    return (n[0] * e[2] - e[0] * n[2]) * per_area, (e[0] * n[1] - n[0] * e[1]) * per_area


@formula
def _quadratic(e: Patch, n: Patch) -> Triple:
    """The coefficients of (A + vC) × (B + vD), from the constant up."""
    linear = (e[0] * n[3] - n[0] * e[3]) + (e[2] * n[1] - n[2] * e[1])
    return e[0] * n[1] - n[0] * e[1], linear, e[2] * n[3] - n[2] * e[3]


@formula
def _u_at(e: Patch, n: Patch, v: Lanes) -> Lanes:
    east, north = e[1] + v * e[3], n[1] + v * n[3]
    along = (e[0] + v * e[2]) * east + (n[0] + v * n[2]) * north
    return -along / (east * east + north * north + 1e-300)


@formula
def _on_patch(e: Patch, n: Patch) -> tuple[Lanes, Lanes]:
    k0, k1, k2 = _quadratic(e, n)
    v = -2.0 * k0 / (k1 + copysign(sqrt(k1 * k1 - 4.0 * k0 * k2), k1))
    return _u_at(e, n, v), v


@formula
def _between(x: Lanes, low: float, high: float) -> Lanes:
    return where(x > high, high, at_least(x, low))


@formula
def _around(c: Record, j: Lanes) -> Lanes:
    """A column of quadrilaterals, brought into the raster."""
    if c.periodic:
        j = fma(floor((j + 0.5) * (1 / (c.width - 2))), 2.0 - c.width, j)
    return _between(j, 0.0, c.width - 2.0)


@formula
def _seed(c: Record, seeds: Input, lon: Lanes, lat: Lanes) -> tuple[Lanes, Lanes]:
    j, i = floor((wrap(lon - c.middle) - c.west) * c.per_lon), floor((lat - c.south) * c.per_lat)
    is_inside = (j >= 0.0) & (j < c.seed_columns) & (i >= 0.0) & (i < c.seed_rows)
    return pair(seeds, 0, where(is_inside, 2.0 * fma(i, c.seed_columns, j), NAN), 0.0, False)


@formula
def _walk(
    c: Record, nodes: Input, flags: Flags, j: Lanes, i: Lanes, angles: Patch
) -> tuple[Lanes, Lanes]:
    """Places among the nodes. NaN unless the walk ends in a quadrilateral without flags."""
    sin_l, cos_l, sin_p, cos_p = angles
    column = row = splat(NAN)
    for step in range(_STEPS):
        index = fma(i, c.width, j)
        if not anywhere(index == index):
            break
        x, y, z = _patch(c, nodes, 0, index), _patch(c, nodes, 1, index), _patch(c, nodes, 2, index)
        outward = _mixed(cos_l, x, sin_l, y)
        east, north = _mixed(-sin_l, x, cos_l, y), _mixed(-sin_p, outward, cos_p, z)
        if step == 0:
            u, v = _on_plane(east, north)
        else:
            u, v = _on_patch(east, north)
            is_within = (abs(u - 0.5) <= 0.5 + _SLACK) & (abs(v - 0.5) <= 0.5 + _SLACK)
            is_plain = widened(single(flags, 0, index, 0, False)[0]) == 0.0
            is_found = is_within & is_plain & (fma(cos_p, outward[0], sin_p * z[0]) > 0.0)
            column, row = where(is_found, j + u, column), where(is_found, i + v, row)
            u = where(is_within, NAN, u)
        j, i = _around(c, j + floor(u)), _between(i + floor(v), 0.0, c.height - 2.0)
    return column, row


@formula
def _dot(c: Record, nodes: Input, k: int, d: Direction) -> float:
    x, y = nodes[np.uint64(k)], nodes[np.uint64(c.plane + k)]
    return x * d[0] + y * d[1] + nodes[np.uint64(2 * c.plane + k)] * d[2]


@formula
def _seen(c: Record, nodes: Input, k: int, direction: Direction) -> tuple[Patch, bool]:
    """A patch along a direction, and whether it has corners on both sides of the point."""
    a, b = _dot(c, nodes, k, direction), _dot(c, nodes, k + 1, direction)
    d, e = _dot(c, nodes, k + c.width, direction), _dot(c, nodes, k + c.width + 1, direction)
    has_below = (a < 1e-12) | (b < 1e-12) | (d < 1e-12) | (e < 1e-12)
    has_above = (a > -1e-12) | (b > -1e-12) | (d > -1e-12) | (e > -1e-12)
    return (a, b - a, d - a, (e - d) - (b - a)), has_below & has_above


@formula
def _solved(e: Patch, n: Patch) -> tuple[float, float]:
    """u and v within a patch of any shape, even one with a side of no length; or NaN."""
    k0, k1, k2 = _quadratic(e, n)
    half = -0.5 * (k1 + math.copysign(math.sqrt(max(k1 * k1 - 4 * k0 * k2, 0.0)), k1))
    size = abs(e[1]) + abs(n[1]) + abs(e[2]) + abs(n[2])
    for root in (k0 / half if k0 else 0.0, half / k2):
        v = min(max(root, 0.0), 1.0)
        u = min(max(_u_at(e, n, v), 0.0), 1.0)
        east = e[0] + u * e[1] + v * (e[2] + u * e[3])
        north = n[0] + u * n[1] + v * (n[2] + u * n[3])
        if abs(east) + abs(north) <= _MISS * size:
            return u, v
    return NAN, NAN


@formula
def _rank(c: Record, flags: Flags, k: int, u: float, v: float) -> float:
    """Where quadrilaterals overlap, the one that lies deepest within its scan is best."""
    if flags[k] & OUTER:
        nearest = k + (1 if u > 0.5 else 0) + (c.width if v > 0.5 else 0)
        return 1.0 if flags[nearest] & EXTRAPOLATED else 2.0
    if flags[k] & REVERSED:
        return 3.0
    if not flags[k] & OVERLAPPED:
        return _SURE
    depth = float(DEEPEST_OVERLAP)
    for rows in range(DEEPEST_OVERLAP):
        before, after = k - (rows + 1) * c.width, k + (rows + 1) * c.width
        if rows >= depth:
            break
        if before >= 0 and flags[before] & REVERSED:
            depth = min(depth, rows + v)
        if after < c.plane and flags[after] & REVERSED:
            depth = min(depth, rows + 1 - v)
    return 4.0 + depth


@formula
def _best_in(
    c: Record, nodes: Input, flags: Flags, leaves: Input, leaf: int, frame: Triple, best: Triple
) -> Triple:
    """The rank, the column and the row of the best place so far."""
    up, east, north = frame
    first = int(leaves[3 * leaf])
    for i in range(int(leaves[3 * leaf + 1])):
        for j in range(int(leaves[3 * leaf + 2])):
            k = first + i * c.width + j
            e, is_astride = _seen(c, nodes, k, east)
            if not is_astride:
                continue
            n, is_astride = _seen(c, nodes, k, north)
            if not is_astride or flags[k] & CUT or not _dot(c, nodes, k, up) > 0:
                continue
            u, v = _solved(e, n)
            rank = _rank(c, flags, k, u, v) if u == u else 0.0
            if rank > best[0]:
                best = rank, k % c.width + u, k // c.width + v
    return best


@formula
def _holds(tree: Input, box: int, p: Direction) -> bool:
    k = 6 * box
    is_above = (p[0] >= tree[k]) & (p[1] >= tree[k + 1]) & (p[2] >= tree[k + 2])
    return is_above & (p[0] <= tree[k + 3]) & (p[1] <= tree[k + 4]) & (p[2] <= tree[k + 5])


@formula
def _search(
    c: Record, nodes: Input, flags: Flags, tree: Input, leaves: Input, frame: Triple
) -> Triple:
    """Box k of the tree holds the boxes 4k + 1 to 4k + 4."""
    best, box = (0.0, NAN, NAN), 0
    while best[0] < _SURE:
        if _holds(tree, box, frame[0]):
            if box < c.first_leaf:
                box = 4 * box + 1
                continue
            best = _best_in(c, nodes, flags, leaves, box - c.first_leaf, frame, best)
        while box > 0 and box % 4 == 0:
            box = (box - 1) // 4
        if box == 0:
            break
        box += 1
    return best


def locate(
    constants: Constants,
    nodes: _Nodes,
    flags: _Flags,
    seeds: Annotated[Input, AtLeast(2, "seed_columns", "seed_rows")],
    tree: Input,
    leaves: Input,
    scratch: Annotated[Output, AtLeast(SCRATCH)],
    x: Result,
    y: Result,
) -> None:
    """Turn longitudes and latitudes into columns and rows, or NaN."""
    c = constants[0]
    for n in range(0, x.size, WIDTH):
        lon, lat = load(x, n), load(y, n)
        sin_l, cos_l = sincos(lon)
        sin_p, cos_p = sincos(where(abs(lat) <= 90.0 + 1e-9, lat, NAN))
        j, i = _seed(c, seeds, lon, lat)
        column, row = _walk(c, nodes, flags, j, i, (sin_l, cos_l, sin_p, cos_p))
        if anywhere(~(column == column)):
            for m, lanes in enumerate((column, row, sin_l, cos_l, sin_p, cos_p)):
                poke(scratch, m * WIDTH, lanes)
            for m in range(min(WIDTH, x.size - n)):
                if scratch[m] != scratch[m]:
                    sl, cl = scratch[2 * WIDTH + m], scratch[3 * WIDTH + m]
                    sp, cp = scratch[4 * WIDTH + m], scratch[5 * WIDTH + m]
                    frame = (cp * cl, cp * sl, sp), (-sl, cl, 0.0), (-sp * cl, -sp * sl, cp)
                    _, scratch[m], scratch[WIDTH + m] = _search(
                        c, nodes, flags, tree, leaves, frame
                    )
            column, row = peek(scratch, 0), peek(scratch, WIDTH)
        column = column - 0.5
        if c.periodic:
            column = fma(floor(column / (c.width - 2.0)), 2.0 - c.width, column)
        store(x, n, column)
        store(y, n, row - 0.5)


@formula
def _blended(p: Patch, u: Lanes, v: Lanes) -> Lanes:
    """A node is itself, even if its neighbours are missing."""
    across = where(u == 0.0, p[0], fma(u, p[1], p[0]))
    return where(v == 0.0, across, fma(v, where(u == 0.0, p[2], fma(u, p[3], p[2])), across))


def to_lonlat(constants: Constants, nodes: _Nodes, flags: _Flags, x: Result, y: Result) -> None:
    """Turn columns and rows into longitudes and latitudes. A place within a cut has none."""
    c = constants[0]
    for n in range(0, x.size, WIDTH):
        column, row = load(x, n) + 0.5, load(y, n) + 0.5
        if c.periodic:
            column = fma(floor(column / (c.width - 2.0)), 2.0 - c.width, column)
        j, i = _around(c, floor(column)), _between(floor(row), 0.0, c.height - 2.0)
        u, v, index = column - j, row - i, fma(i, c.width, j)
        half = 0.5 * widened(single(flags, 0, index, 0, False)[0])
        is_cut = (half > floor(half)) & ~((u == 0.0) & (v == 0.0))  # CUT is the lowest bit
        index = where(is_cut, NAN, index)
        p = _blended(_patch(c, nodes, 0, index), u, v)
        q = _blended(_patch(c, nodes, 1, index), u, v)
        r = _blended(_patch(c, nodes, 2, index), u, v)
        store(x, n, where(p == p, atan2(q, p), NAN))
        store(y, n, where(p == p, atan2(r, hypot(p, q)), NAN))
