"""Places in a grid that lists the longitude and latitude of each pixel's centre.

The centres are unit vectors, so neither the antimeridian nor a pole is special. ``nodes`` holds
them as three planes, with a ring of one more node around the raster. A quadrilateral is the
bilinear patch on four nodes, and has the index and the ``flags`` of its first.

Seen from a point, along its east and north, a patch is A + uB + vC + uvD. The point lies where that
is zero. A table in longitude and latitude guesses most points' quadrilaterals. A walk from a nearby
node finds most others, and a tree of boxes finds the rest. All three start from the point alone, so
no place depends on the other points.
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
    Singles,
    Vector,
    formula,
    numbers,
)
from .elementary import NAN, at_least, atan2, hypot, sincos, wrap
from .lanes import WIDTH, Lanes, anywhere, copysign, floor, fma, ramp, splat, sqrt, where
from .memory import load, peek, poke, prefetch, store
from .pixels import like, pair, put, quad, single, widened

_INTEGERS = "width height plane periodic bins first_leaf"
LAYOUT = np.dtype(
    [*((name, "i8") for name in _INTEGERS.split()), *numbers("middle west south per_lon per_lat")]
)
# A quadrilateral spans a cut; runs back over a scan; lies under another scan; or has a corner that
# is extrapolated. The last flag says that its first node is such a corner.
CUT, REVERSED, OVERLAPPED, OUTER, EXTRAPOLATED = 1, 2, 4, 8, 16
DEEPEST_OVERLAP = 32  # rows
_LON, _LAT, _POINT, _MISSED, SCRATCH = range(6 * WIDTH, 11 * WIDTH, WIDTH)

_STEPS = 6
_SLACK = 1e-9  # of a quadrilateral's side
_MISS = 1e-7  # of its size, by which a point may lie outside it
_INSET = 1e-6  # pixels, which keep a rounded place out of a cut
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
    nodes: _Nodes,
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
def _is_root(e: Patch, n: Patch, u: Lanes, v: Lanes) -> Lanes:
    """A patch that has collapsed to a line gives false ones."""
    east = e[0] + u * e[1] + v * (e[2] + u * e[3])
    north = n[0] + u * n[1] + v * (n[2] + u * n[3])
    return abs(east) + abs(north) <= _MISS * (abs(e[1]) + abs(n[1]) + abs(e[2]) + abs(n[2]))


@formula
def _on_patch(e: Patch, n: Patch) -> tuple[Lanes, Lanes]:
    k0, k1, k2 = _quadratic(e, n)
    v = -2.0 * k0 / (k1 + copysign(sqrt(k1 * k1 - 4.0 * k0 * k2), k1))
    u = _u_at(e, n, v)
    return where(_is_root(e, n, u, v), u, NAN), v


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
def _bin(c: Record, lon: Lanes, lat: Lanes) -> Triple:
    """A point's index in the seeds and the guesses, and how far it lies across that bin and up."""
    x, y = (wrap(lon - c.middle) - c.west) * c.per_lon, (lat - c.south) * c.per_lat
    j, i = floor(x), floor(y)
    is_inside = (j >= 0.0) & (j < c.bins - 1) & (i >= 0.0) & (i < c.bins - 1)
    return where(is_inside, 2.0 * fma(i, c.bins, j), NAN), x - j, y - i


@formula
def _guess(c: Record, guesses: Singles, lon: Lanes, lat: Lanes) -> tuple[Lanes, Lanes]:
    """A quadrilateral, from the places of the corners of a point's bin."""
    index, s, t = _bin(c, lon, lat)
    s, t = like(guesses, s), like(guesses, t)
    j0, i0, j1, i1 = quad(guesses, 0, index, 0.0, False)
    j2, i2, j3, i3 = quad(guesses, 2 * c.bins, index, 0.0, False)
    j0, i0 = fma(s, j1 - j0, j0), fma(s, i1 - i0, i0)
    j2, i2 = fma(s, j3 - j2, j2), fma(s, i3 - i2, i2)
    j, i = widened(fma(t, j2 - j0, j0)), widened(fma(t, i2 - i0, i0))
    return _around(c, floor(j + 0.5)), _between(floor(i + 0.5), 0.0, c.height - 2.0)


@formula
def _angles(lon: Lanes, lat: Lanes) -> Patch:
    return sincos(lon) + sincos(where(abs(lat) <= 90.0 + 1e-9, lat, NAN))


@formula
def _facing(c: Record, nodes: Input, index: Lanes, angles: Patch) -> tuple[Patch, Patch, Lanes]:
    """Patches along the east and the north of points, and whether they are on the near side."""
    sin_l, cos_l, sin_p, cos_p = angles
    x, y, z = _patch(c, nodes, 0, index), _patch(c, nodes, 1, index), _patch(c, nodes, 2, index)
    outward = _mixed(cos_l, x, sin_l, y)
    is_near = fma(cos_p, outward[0], sin_p * z[0]) > 0.0
    return _mixed(-sin_l, x, cos_l, y), _mixed(-sin_p, outward, cos_p, z), is_near


@formula
def _is_within(u: Lanes, v: Lanes) -> Lanes:
    return (abs(u - 0.5) <= 0.5 + _SLACK) & (abs(v - 0.5) <= 0.5 + _SLACK)


@formula
def _is_plain(flags: Flags, index: Lanes) -> Lanes:
    return widened(single(flags, 0, index, 0, False)[0]) == 0.0


@formula
def _walk(
    c: Record, nodes: Input, flags: Flags, j: Lanes, i: Lanes, angles: Patch
) -> tuple[Lanes, Lanes]:
    """Places among the nodes. NaN unless the walk ends in a quadrilateral without flags."""
    column = row = splat(NAN)
    for step in range(_STEPS):
        index = fma(i, c.width, j)
        if not anywhere(index == index):
            break
        east, north, is_near = _facing(c, nodes, index, angles)
        if step == 0:
            u, v = _on_plane(east, north)
        else:
            u, v = _on_patch(east, north)
            is_found = _is_within(u, v) & is_near & _is_plain(flags, index)
            column, row = where(is_found, j + u, column), where(is_found, i + v, row)
            u = where(_is_within(u, v), NAN, u)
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
    for root in (k0 / half if k0 else 0.0, half / k2):
        v = min(max(root, 0.0), 1.0)
        u = min(max(_u_at(e, n, v), 0.0), 1.0)
        if _is_root(e, n, u, v):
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
    if leaves[3 * leaf + 1] == 0 and best[0] < 1.5:  # no rows mark the margin of a quadrilateral
        beside = _beside_cut(c, nodes, flags, first, frame)
        return beside if beside[0] else best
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
def _stretched(p: Patch, u0: float, u1: float, v0: float, v1: float) -> Patch:
    """The same surface, with those ranges of u and v as its unit square."""
    start = p[0] + u0 * p[1] + v0 * (p[2] + u0 * p[3])
    across, down = (u1 - u0) * (p[1] + v0 * p[3]), (v1 - v0) * (p[2] + u0 * p[3])
    return start, across, down, (u1 - u0) * (v1 - v0) * p[3]


@formula
def _beside_cut(c: Record, nodes: Input, flags: Flags, k: int, frame: Triple) -> Triple:
    """The outer half of a pixel beside a cut. It takes the place at the quadrilateral's edge."""
    u0, u1 = -0.5 * (flags[max(k - 1, 0)] & CUT), 1 + 0.5 * (flags[k + 1] & CUT)
    v0, v1 = -0.5 * (flags[max(k - c.width, 0)] & CUT), 1 + 0.5 * (flags[k + c.width] & CUT)
    east, north = _seen(c, nodes, k, frame[1])[0], _seen(c, nodes, k, frame[2])[0]
    u, v = _solved(_stretched(east, u0, u1, v0, v1), _stretched(north, u0, u1, v0, v1))
    if u != u or not _dot(c, nodes, k, frame[0]) > 0:
        return 0.0, NAN, NAN
    u = min(max(u0 + u * (u1 - u0), _INSET), 1 - _INSET)
    v = min(max(v0 + v * (v1 - v0), _INSET), 1 - _INSET)
    return 1.5, k % c.width + u, k // c.width + v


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


@formula
def _from_corner(c: Record, column: Lanes, row: Lanes) -> tuple[Lanes, Lanes]:
    """A place among the nodes, as one in the raster."""
    column = column - 0.5
    if c.periodic:
        column = fma(floor(column / (c.width - 2.0)), 2.0 - c.width, column)
    return column, row - 0.5


@formula
def _settle(
    c: Record,
    nodes: Input,
    flags: Flags,
    seeds: Input,
    tree: Input,
    leaves: Input,
    scratch: Output,
    count: int,
    x: Output,
    y: Output,
) -> None:
    """Walk to the waiting points, and search for those that the walk misses."""
    is_waiting = ramp() < count
    lon, lat = where(is_waiting, peek(scratch, _LON), NAN), peek(scratch, _LAT)
    angles = _angles(lon, lat)
    j, i = pair(seeds, 0, _bin(c, lon, lat)[0], 0.0, False)
    for m, lanes in enumerate(_walk(c, nodes, flags, j, i, angles) + angles):
        poke(scratch, m * WIDTH, lanes)
    for m in range(count):
        if scratch[m] != scratch[m] and tree.size:
            sl, cl = scratch[2 * WIDTH + m], scratch[3 * WIDTH + m]
            sp, cp = scratch[4 * WIDTH + m], scratch[5 * WIDTH + m]
            frame = (cp * cl, cp * sl, sp), (-sl, cl, 0.0), (-sp * cl, -sp * sl, cp)
            _, scratch[m], scratch[WIDTH + m] = _search(c, nodes, flags, tree, leaves, frame)
    column, row = _from_corner(c, peek(scratch, 0), peek(scratch, WIDTH))
    poke(scratch, 0, column)
    poke(scratch, WIDTH, row)
    for m in range(count):
        x[int(scratch[_POINT + m])], y[int(scratch[_POINT + m])] = scratch[m], scratch[WIDTH + m]


@formula
def _look_ahead(c: Record, nodes: Input, index: Lanes, scratch: Output) -> None:
    """The next rows of an output need the nodes just before or after these."""
    poke(scratch, 0, where(index == index, index, 0.0))
    for m in range(0, WIDTH, 4):
        for axis in range(3):
            prefetch(nodes, axis * c.plane + int(scratch[m]) - 2 * c.width)
            prefetch(nodes, axis * c.plane + int(scratch[m]) + 3 * c.width)


def locate(
    constants: Constants,
    nodes: _Nodes,
    flags: _Flags,
    guesses: Annotated[Singles, AtLeast(2, "bins", "bins")],
    seeds: Annotated[Input, AtLeast(2, "bins", "bins")],
    tree: Input,
    leaves: Input,
    scratch: Annotated[Output, AtLeast(SCRATCH)],
    x: Result,
    y: Result,
) -> None:
    """Turn longitudes and latitudes into columns and rows, or NaN. The tree may be empty.

    Points that are not in the guessed quadrilateral wait until they fill the lanes.
    """
    c, waiting = constants[0], 0
    for n in range(0, x.size, WIDTH):
        lon, lat = load(x, n), load(y, n)
        j, i = _guess(c, guesses, lon, lat)
        index = fma(i, c.width, j)
        is_found = index == index
        if anywhere(is_found):
            _look_ahead(c, nodes, index, scratch)
            east, north, is_near = _facing(c, nodes, index, _angles(lon, lat))
            u, v = _on_patch(east, north)
            is_found = _is_within(u, v) & is_near & _is_plain(flags, index)
            j, i = _from_corner(c, j + u, i + v)
        store(x, n, where(is_found, j, lon))
        store(y, n, where(is_found, i, lat))
        poke(scratch, _MISSED, where(is_found, splat(0.0), splat(1.0)))
        size = min(WIDTH, x.size - n)
        for m in range(size if anywhere(~is_found) or n + size == x.size else 0):
            if scratch[_MISSED + m]:
                scratch[_LON + waiting], scratch[_LAT + waiting] = x[n + m], y[n + m]
                scratch[_POINT + waiting] = n + m
                waiting += 1
            if waiting == WIDTH or n + m + 1 == x.size:
                _settle(c, nodes, flags, seeds, tree, leaves, scratch, waiting, x, y)
                waiting = 0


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
