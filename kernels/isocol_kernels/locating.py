"""The places of points in a curvilinear grid. See ``geolocation`` and ``quadrilaterals``.

A table in longitude and latitude guesses most points' quadrilaterals. A walk from a nearby node
finds most others, and a tree of boxes finds the rest. All three start from the point alone, so no
place depends on the other points.
"""

from __future__ import annotations

from typing import Annotated

from .compiler import (
    AtLeast,
    Constants,
    Flags,
    Input,
    Output,
    Record,
    Result,
    Singles,
    formula,
)
from .elementary import NAN, sincos, wrap
from .geolocation import (
    LAYOUT,
    NodeFlags,
    NodePlanes,
    Patch,
    Triple,
    around,
    between,
    patch_at,
)
from .lanes import WIDTH, Lanes, anywhere, copysign, floor, fma, ramp, splat, sqrt, where
from .memory import load, peek, poke, prefetch, store
from .pixels import like, pair, quad, single, widened
from .quadrilaterals import is_root, quadratic, search, u_at

__all__ = ["LAYOUT"]

_LON, _LAT, _POINT, _MISSED, SCRATCH = range(6 * WIDTH, 11 * WIDTH, WIDTH)
_STEPS = 6
_SLACK = 1e-9  # of a quadrilateral's side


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
def _on_patch(e: Patch, n: Patch) -> tuple[Lanes, Lanes]:
    k0, k1, k2 = quadratic(e, n)
    v = -2.0 * k0 / (k1 + copysign(sqrt(k1 * k1 - 4.0 * k0 * k2), k1))
    u = u_at(e, n, v)
    return where(is_root(e, n, u, v), u, NAN), v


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
    return around(c, floor(j + 0.5)), between(floor(i + 0.5), 0.0, c.height - 2.0)


@formula
def _angles(lon: Lanes, lat: Lanes) -> Patch:
    return sincos(lon) + sincos(where(abs(lat) <= 90.0 + 1e-9, lat, NAN))


@formula
def _facing(c: Record, nodes: Input, index: Lanes, angles: Patch) -> tuple[Patch, Patch, Lanes]:
    """Patches along the east and the north of points, and whether they are on the near side."""
    sin_l, cos_l, sin_p, cos_p = angles
    x, y, z = (
        patch_at(c, nodes, 0, index),
        patch_at(c, nodes, 1, index),
        patch_at(c, nodes, 2, index),
    )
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
        j, i = around(c, j + floor(u)), between(i + floor(v), 0.0, c.height - 2.0)
    return column, row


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
            _, scratch[m], scratch[WIDTH + m] = search(c, nodes, flags, tree, leaves, frame)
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
    nodes: NodePlanes,
    flags: NodeFlags,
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
