"""Datum shifts by a grid of offsets, with subgrids.

``nodes`` holds every subgrid's pairs of offsets, east and north in arcseconds, by rows from the
south. ``table`` has a row for each subgrid, and the first that holds a point serves it. A point
outside them all gives NaN. A vertical grid has one offset at each node, in metres or NaN.
"""

from __future__ import annotations

from typing import Annotated, TypeAlias

from .compiler import AtLeast, Input, Result, Singles, Vector, formula
from .elementary import NAN, clip, wrap
from .lanes import WIDTH, Lanes, anywhere, floor, fma, splat, where
from .memory import load, store
from .pixels import pair, quad, widened

# A subgrid's middle, its nodes to a degree, its last column and row, and its first node's index.
COLUMNS = 7
LON, LAT, ACROSS, UP, LAST_COLUMN, LAST_ROW, START = range(COLUMNS)

# The parts of a cell by which a point may lie outside, to get a subgrid and to keep it: PROJ's.
_MARGIN, _WIDE_MARGIN = 2e-5, 1e-4
_MOST_STEPS = 10
_SETTLED = 1e-8  # degrees: a step of 1 mm leaves a thousandth of that

Subgrid: TypeAlias = tuple[Lanes, ...]  # a row of the table, for each lane
CellEdge: TypeAlias = tuple[Lanes, ...]  # the offsets at its western node, then at its eastern


@formula
def _from_middle(grid: Subgrid, lon: Lanes, lat: Lanes, margin: float) -> tuple[Lanes, ...]:
    """A point's columns and rows from the subgrid's middle, and whether the subgrid holds it."""
    u, v = wrap(lon - grid[LON]) * grid[ACROSS], (lat - grid[LAT]) * grid[UP]
    across = abs(u) <= 0.5 * grid[LAST_COLUMN] + margin
    return u, v, across & (abs(v) <= 0.5 * grid[LAST_ROW] + margin)


@formula
def _cell(grid: Subgrid, lon: Lanes, lat: Lanes, margin: float) -> tuple[Lanes, Lanes]:
    """A point's column and row, or NaN outside the subgrid."""
    u, v, inside = _from_middle(grid, lon, lat, margin)
    half_width, half_height = 0.5 * grid[LAST_COLUMN], 0.5 * grid[LAST_ROW]
    return where(inside, clip(u, half_width) + half_width, NAN), clip(v, half_height) + half_height


@formula
def _row(table: Input, k: int) -> Subgrid:
    middle = splat(table[k + LON]), splat(table[k + LAT])
    density = splat(table[k + ACROSS]), splat(table[k + UP])
    last = splat(table[k + LAST_COLUMN]), splat(table[k + LAST_ROW])
    return middle + density + last + (splat(table[k + START]),)


@formula
def _either(mask: Lanes, yes: Subgrid, no: Subgrid) -> Subgrid:
    return (
        where(mask, yes[LON], no[LON]),
        where(mask, yes[LAT], no[LAT]),
        where(mask, yes[ACROSS], no[ACROSS]),
        where(mask, yes[UP], no[UP]),
        where(mask, yes[LAST_COLUMN], no[LAST_COLUMN]),
        where(mask, yes[LAST_ROW], no[LAST_ROW]),
        where(mask, yes[START], no[START]),
    )


@formula
def _subgrid(table: Input, lon: Lanes, lat: Lanes) -> Subgrid:
    """The first that holds each point, or else the last."""
    chosen = _row(table, table.size - COLUMNS)
    for k in range(table.size - 2 * COLUMNS, -1, -COLUMNS):
        grid = _row(table, k)
        _, _, inside = _from_middle(grid, lon, lat, _MARGIN)
        if anywhere(inside):
            chosen = _either(inside, grid, chosen)
    return chosen


@formula
def _first(place: Lanes, last: Lanes) -> Lanes:
    """The whole number below a place, from 0 to ``last``."""
    return floor(where(place < 0.0, 0.0, where(place > last, last, place)))


@formula
def _node(nodes: Singles, index: Lanes) -> tuple[Lanes, Lanes]:
    east, north = pair(nodes, 0, index + index, 0, False)
    return widened(east), widened(north)


@formula
def _place(grid: Subgrid, lon: Lanes, lat: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The index of a cell's south-western node, and how far east and north in it the point is."""
    column, row = _cell(grid, lon, lat, _WIDE_MARGIN)
    j, i = _first(column, grid[LAST_COLUMN] - 1.0), _first(row, grid[LAST_ROW] - 1.0)
    return fma(i, grid[LAST_COLUMN] + 1.0, j + grid[START]), column - j, row - i


@formula
def _corners(nodes: Singles, grid: Subgrid, index: Lanes) -> tuple[CellEdge, CellEdge]:
    above = index + grid[LAST_COLUMN] + 1.0
    return quad(nodes, 0, index + index, 0, False), quad(nodes, 0, above + above, 0, False)


@formula
def _linear(side: CellEdge, t: Lanes) -> tuple[Lanes, Lanes]:
    e0, n0, e1, n1 = widened(side[0]), widened(side[1]), widened(side[2]), widened(side[3])
    return fma(t, e1 - e0, e0), fma(t, n1 - n0, n0)


@formula
def _bilinear(corners: tuple[CellEdge, CellEdge], s: Lanes, t: Lanes) -> tuple[Lanes, Lanes]:
    (e0, n0), (e1, n1) = _linear(corners[0], s), _linear(corners[1], s)
    return fma(t, e1 - e0, e0) * (1 / 3600), fma(t, n1 - n0, n0) * (1 / 3600)


@formula
def _parabola(t: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The weights of nodes at 0, 1 and 2."""
    return 0.5 * (t - 1.0) * (t - 2.0), t * (2.0 - t), 0.5 * t * (t - 1.0)


@formula
def _biquadratic(nodes: Singles, grid: Subgrid, lon: Lanes, lat: Lanes) -> tuple[Lanes, Lanes]:
    """On the nine nodes about the nearest, as NADCON 5 prescribes. A tie goes to the lower."""
    column, row = _cell(grid, lon, lat, _WIDE_MARGIN)
    j = _first(-floor(1.5 - column), grid[LAST_COLUMN] - 2.0)
    i = _first(-floor(1.5 - row), grid[LAST_ROW] - 2.0)
    across, up = _parabola(column - j), _parabola(row - i)
    east = north = splat(0.0)
    for m in range(3):
        for k in range(3):
            e, n = _node(nodes, fma(i + m, grid[LAST_COLUMN] + 1.0, j + k + grid[START]))
            east, north = fma(e, across[k] * up[m], east), fma(n, across[k] * up[m], north)
    return east * (1 / 3600), north * (1 / 3600)


def bilinear(
    table: Annotated[Input, AtLeast(COLUMNS)],
    nodes: Singles,
    lon: Vector,
    lat: Vector,
    new_lon: Result,
    new_lat: Result,
) -> None:
    for i in range(0, lon.size, WIDTH):
        l, b = load(lon, i), load(lat, i)
        grid = _subgrid(table, l, b)
        index, s, t = _place(grid, l, b)
        east, north = _bilinear(_corners(nodes, grid, index), s, t)
        store(new_lon, i, wrap(l + east))
        store(new_lat, i, b + north)


def bilinear_back(
    table: Annotated[Input, AtLeast(COLUMNS)],
    nodes: Singles,
    lon: Vector,
    lat: Vector,
    old_lon: Result,
    old_lat: Result,
) -> None:
    """By iteration. As in PROJ, a point keeps its subgrid until it leaves it."""
    for i in range(0, lon.size, WIDTH):
        l, b = load(lon, i), load(lat, i)
        grid = _subgrid(table, l, b)
        index, s, t = _place(grid, l, b)
        corners = _corners(nodes, grid, index)
        east, north = _bilinear(corners, s, t)
        moving = east == east
        for _ in range(_MOST_STEPS):
            x, y = l - east, b - north
            new_index, s, t = _place(grid, x, y)
            strayed = moving & ~(s == s)
            if anywhere(strayed):
                grid = _either(strayed, _subgrid(table, x, y), grid)
                new_index, s, t = _place(grid, x, y)
            if anywhere(moving & (abs(new_index - index) > 0.0)):  # most steps stay in their cells
                index, corners = new_index, _corners(nodes, grid, new_index)
            new_east, new_north = _bilinear(corners, s, t)
            moving = moving & (new_east == new_east)  # off the edge, the last estimate stands
            change = abs(new_east - east) + abs(new_north - north)
            east, north = where(moving, new_east, east), where(moving, new_north, north)
            moving = moving & (change > _SETTLED)
            if not anywhere(moving):
                break
        store(old_lon, i, where(moving, NAN, wrap(l - east)))
        store(old_lat, i, where(moving, NAN, b - north))


def biquadratic(
    table: Annotated[Input, AtLeast(COLUMNS)],
    nodes: Singles,
    sign: float,
    lon: Vector,
    lat: Vector,
    a: Result,
    b: Result,
) -> None:
    """The way back only changes the ``sign``, as in NOAA's own program."""
    for i in range(0, lon.size, WIDTH):
        x, y = load(lon, i), load(lat, i)
        east, north = _biquadratic(nodes, _subgrid(table, x, y), x, y)
        store(a, i, wrap(fma(east, sign, x)))
        store(b, i, fma(north, sign, y))


@formula
def _among_known(values: tuple[Lanes, ...], s: Lanes, t: Lanes) -> Lanes:
    """As in PROJ, the nodes that have a value share the weight of the others."""
    weights = (1.0 - s) * (1.0 - t), s * (1.0 - t), (1.0 - s) * t, s * t
    total = weight = splat(0.0)
    for k in range(4):
        is_known = values[k] == values[k]
        total = where(is_known, fma(values[k], weights[k], total), total)
        weight = where(is_known, weight + weights[k], weight)
    return total / weight


def vertical(
    table: Annotated[Input, AtLeast(COLUMNS)],
    nodes: Singles,
    gain: float,
    lon: Vector,
    lat: Vector,
    z: Vector,
    new_z: Result,
) -> None:
    for k in range(0, lon.size, WIDTH):
        l, b = load(lon, k), load(lat, k)
        grid = _subgrid(table, l, b)
        column, row = _cell(grid, l, b, _MARGIN)
        j, i = _first(column, grid[LAST_COLUMN] - 1.0), _first(row, grid[LAST_ROW] - 1.0)
        width = grid[LAST_COLUMN] + 1.0
        index = fma(i, width, j + grid[START])
        low, high = pair(nodes, 0, index, 0, False), pair(nodes, 0, index + width, 0, False)
        v = widened(low[0]), widened(low[1]), widened(high[0]), widened(high[1])
        s, t = column - j, row - i
        south, north = fma(s, v[1] - v[0], v[0]), fma(s, v[3] - v[2], v[2])
        offset = fma(t, north - south, south)
        if anywhere((index == index) & ~(offset == offset)):
            offset = where(offset == offset, offset, _among_known(v, s, t))
        store(new_z, k, fma(offset, gain, load(z, k)))
