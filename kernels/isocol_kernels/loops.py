"""The loops over points, written once for all families.

A family is a module with a record ``LAYOUT`` of constants ``c`` and these formulas:

- ``parallel(c, lat)``: a tuple of all that depends on the latitude alone;
- ``position(c, row, lon)``: easting and northing;
- ``factors(c, row, lon)``: scale and convergence; if it is not conformal, ``partials`` instead;
- ``inverse(c, east, north)``: longitude and latitude.

The compiler drops whatever part of ``parallel`` a loop does not use. Each loop reads its inputs
before it writes, so an output may be one of them.
"""

from __future__ import annotations

from typing import Annotated, Any

from .compiler import OR_EMPTY, AtLeast, Constants, Input, Output, Result, Vector
from .lanes import WIDTH, first, splat
from .memory import load, store
from .reductions import corrections

family: Any = None  # bound for each family by `compiler.compiled`

_Field = Annotated[Output, AtLeast("lat", "lon"), OR_EMPTY]


def forward(constants: Constants, lon: Vector, lat: Vector, east: Result, north: Result) -> None:
    c = constants[0]
    for i in range(0, lon.size, WIDTH):
        x, y = family.position(c, family.parallel(c, load(lat, i)), load(lon, i))
        store(east, i, x)
        store(north, i, y)


def inverse(constants: Constants, east: Vector, north: Vector, lon: Result, lat: Result) -> None:
    c = constants[0]
    for i in range(0, east.size, WIDTH):
        x, y = family.inverse(c, load(east, i), load(north, i))
        store(lon, i, x)
        store(lat, i, y)


def factors(constants: Constants, lon: Vector, lat: Vector, scale: Result, gamma: Result) -> None:
    c = constants[0]
    for i in range(0, lon.size, WIDTH):
        m, convergence = family.factors(c, family.parallel(c, load(lat, i)), load(lon, i))
        store(scale, i, m)
        store(gamma, i, convergence)


def partials(
    constants: Constants,
    lon: Vector,
    lat: Vector,
    x_e: Result,
    y_e: Result,
    x_n: Result,
    y_n: Result,
) -> None:
    c = constants[0]
    for i in range(0, lon.size, WIDTH):
        values = family.partials(c, family.parallel(c, load(lat, i)), load(lon, i))
        store(x_e, i, values[0])
        store(y_e, i, values[1])
        store(x_n, i, values[2])
        store(y_n, i, values[3])


def forward_point(constants: Constants, lon: float, lat: float) -> tuple[float, float]:
    c = constants[0]
    x, y = family.position(c, family.parallel(c, splat(lat)), splat(lon))
    return first(x), first(y)


def inverse_point(constants: Constants, east: float, north: float) -> tuple[float, float]:
    x, y = family.inverse(constants[0], splat(east), splat(north))
    return first(x), first(y)


def graticule(
    constants: Constants,
    lon: Input,
    lat: Vector,
    lon_step: Vector,
    end_lat: Vector,
    azimuth: float,
    length: float,
    unit: float,
    east: _Field,
    north: _Field,
    scale: _Field,
    gamma: _Field,
    arc_to_chord: _Field,
    distance: _Field,
) -> None:
    """Six fields on the grid lat × lon, in one pass. An empty output is not computed.

    ``lon_step`` and ``end_lat`` hold the geodesic's step, which is the same all along a row.
    """
    c = constants[0]
    lines = arc_to_chord.size + distance.size > 0
    positions = lines or east.size + north.size > 0
    derivatives = arc_to_chord.size + scale.size + gamma.size > 0
    x = y = m = convergence = splat(0.0)
    for j in range(lat.size):
        row, end_row = family.parallel(c, splat(lat[j])), family.parallel(c, splat(end_lat[j]))
        start, stop = j * lon.size, (j + 1) * lon.size
        easts, norths, scales = east[start:stop], north[start:stop], scale[start:stop]
        gammas, angles, excesses = gamma[start:stop], arc_to_chord[start:stop], distance[start:stop]
        for i in range(0, lon.size, WIDTH):
            here = load(lon, i)
            if positions:
                x, y = family.position(c, row, here)
                store(easts, i, x)
                store(norths, i, y)
            if derivatives:
                m, convergence = family.factors(c, row, here)
                store(scales, i, m)
                store(gammas, i, convergence)
            if lines:
                x2, y2 = family.position(c, end_row, here + lon_step[j])
                angle, excess = corrections(azimuth, length, convergence, x2 - x, y2 - y, unit)
                store(angles, i, angle)
                store(excesses, i, excess)
