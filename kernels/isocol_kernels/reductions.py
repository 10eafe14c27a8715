"""Arc-to-chord (T − t, arcseconds) and distance (S − s, metres) corrections of a line.

A is the geodesic's azimuth at its start, S its length, γ the convergence, t and s the chord's
grid bearing and length.
"""

from __future__ import annotations

import numpy as np

from .compiler import Constants, Result, Vector, formula, numbers
from .elementary import NAN, RADIAN, atan2, hypot, sincos, wrap
from .lanes import WIDTH, Lanes, where
from .memory import load, store

SHORT_LINE = 30.0  # metres; see `short_lines`
SERIES_REACH = 1.4e6  # metres from the origin, beyond which eight terms are no guide

LAYOUT = np.dtype(
    [
        ("t", "f8", 8),
        ("s", "f8", 8),
        *numbers("false_easting false_northing scale unit"),
    ]
)


@formula
def corrections(
    azimuth: Lanes, length: Lanes, convergence: Lanes, east: Lanes, north: Lanes, unit: float
) -> tuple[Lanes, Lanes]:
    """T − t = A − γ − t and S − s, for the chord (east, north)."""
    return wrap(azimuth - convergence - atan2(east, north)) * 3600.0, length - hypot(
        east, north
    ) * unit


def chords(
    unit: float,
    azimuth: Vector,
    length: Vector,
    convergence: Vector,
    east: Vector,
    north: Vector,
    arc_to_chord: Result,
    distance: Result,
) -> None:
    for i in range(0, azimuth.size, WIDTH):
        angle, excess = corrections(
            load(azimuth, i),
            load(length, i),
            load(convergence, i),
            load(east, i),
            load(north, i),
            unit,
        )
        store(arc_to_chord, i, angle)
        store(distance, i, excess)


def short_lines(
    length: Vector,
    lat: Vector,
    end_lat: Vector,
    lon_step: Vector,
    swing: Vector,
    arc_to_chord: Result,
) -> None:
    """Replace T − t of short lines, whose chord's bearing drowns in the coordinates' rounding.

    Their image is a circular arc, so T − t is half the turn of its tangent: the ``swing`` of the
    convergence, less the change of azimuth Δλ·sin B. That fails next to a pole, where Δλ is large.
    """
    for i in range(0, length.size, WIDTH):
        step, usual = wrap(load(lon_step, i)), load(arc_to_chord, i)
        sine, _ = sincos(0.5 * (load(lat, i) + load(end_lat, i)))
        half_turn = (wrap(load(swing, i)) - step * sine) * 1800.0
        short = (load(length, i) < SHORT_LINE) & (abs(step) < 0.01) & (usual == usual)
        store(arc_to_chord, i, where(short, half_turn, usual))


def eight_terms(
    constants: Constants,
    east1: Vector,
    north1: Vector,
    east2: Vector,
    north2: Vector,
    arc_to_chord: Result,
    distance: Result,
) -> None:
    """Yildirim and Kadi's series, in the northing x and easting y from the origin at m₀ = 1."""
    c = constants[0]
    t, s, shrink = c.t, c.s, c.unit / c.scale
    for i in range(0, east1.size, WIDTH):
        x = (load(north1, i) - c.false_northing) * shrink
        y = (load(east1, i) - c.false_easting) * shrink
        dx = (load(north2, i) - load(north1, i)) * shrink
        dy = (load(east2, i) - load(east1, i)) * shrink
        x = where((hypot(x, y) <= SERIES_REACH) & (hypot(x + dx, y + dy) <= SERIES_REACH), x, NAN)
        xx, yy = x * x, y * y
        angle = dy * (t[0] * x + t[1] * dx + t[3] * xx + t[4] * yy + t[7] * x * yy)
        angle = angle + dx * y * (t[2] * x + t[5] * xx + t[6] * yy)
        ratio = s[0] + s[1] * xx + s[2] * x * dx + s[3] * x * xx + s[4] * x * yy
        ratio = ratio + s[5] * xx * xx + s[6] * xx * yy + s[7] * yy * yy
        store(arc_to_chord, i, angle * (RADIAN * 3600))
        store(distance, i, hypot(dx, dy) * (ratio + (1 - c.scale)))
