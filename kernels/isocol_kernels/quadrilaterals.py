"""The search of a tree of boxes for the quadrilateral that holds one point. See ``geolocation``.

Seen from a point, along its east and north, a patch is A + uB + vC + uvD. The point lies where that
is zero.
"""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np

from .compiler import (
    Flags,
    Input,
    Record,
    formula,
)
from .elementary import NAN
from .geolocation import (
    CUT,
    DEEPEST_OVERLAP,
    EXTRAPOLATED,
    OUTER,
    OVERLAPPED,
    REVERSED,
    Patch,
    Triple,
)
from .lanes import Lanes

_MISS = 1e-7  # of its size, by which a point may lie outside it
_INSET = 1e-6  # pixels, which keep a rounded place out of a cut
_SURE = 1e3  # the rank of a quadrilateral that need not be compared with others
Direction: TypeAlias = tuple[float, float, float]


@formula
def quadratic(e: Patch, n: Patch) -> Triple:
    """The coefficients of (A + vC) × (B + vD), from the constant up."""
    linear = (e[0] * n[3] - n[0] * e[3]) + (e[2] * n[1] - n[2] * e[1])
    return e[0] * n[1] - n[0] * e[1], linear, e[2] * n[3] - n[2] * e[3]


@formula
def u_at(e: Patch, n: Patch, v: Lanes) -> Lanes:
    east, north = e[1] + v * e[3], n[1] + v * n[3]
    along = (e[0] + v * e[2]) * east + (n[0] + v * n[2]) * north
    return -along / (east * east + north * north + 1e-300)


@formula
def is_root(e: Patch, n: Patch, u: Lanes, v: Lanes) -> Lanes:
    """A patch that has collapsed to a line gives false ones."""
    east = e[0] + u * e[1] + v * (e[2] + u * e[3])
    north = n[0] + u * n[1] + v * (n[2] + u * n[3])
    return abs(east) + abs(north) <= _MISS * (abs(e[1]) + abs(n[1]) + abs(e[2]) + abs(n[2]))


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
    k0, k1, k2 = quadratic(e, n)
    half = -0.5 * (k1 + math.copysign(math.sqrt(max(k1 * k1 - 4 * k0 * k2, 0.0)), k1))
    for root in (k0 / half if k0 else 0.0, half / k2):
        v = min(max(root, 0.0), 1.0)
        u = min(max(u_at(e, n, v), 0.0), 1.0)
        if is_root(e, n, u, v):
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
def search(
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
