"""The directions of a grid's axes on the Earth, as unit vectors in space."""

from __future__ import annotations

from .compiler import Result, Vector, formula
from .elementary import sincos
from .lanes import WIDTH, Lanes, splat, sqrt, where
from .memory import load, store


@formula
def _unit(east: Lanes, north: Lanes) -> tuple[Lanes, Lanes]:
    gain = 1.0 / sqrt(east * east + north * north)
    return east * gain, north * gain


def axes(
    lon: Vector,
    lat: Vector,
    u_e: Vector,
    u_n: Vector,
    v_e: Vector,
    v_n: Vector,
    u_x: Result,
    u_y: Result,
    u_z: Result,
    v_x: Result,
    v_y: Result,
    v_z: Result,
) -> None:
    """The pair at right angles that is nearest to u and v, which are given by east and north."""
    for i in range(0, lon.size, WIDTH):
        a_e, a_n = _unit(load(u_e, i), load(u_n, i))
        b_e, b_n = _unit(load(v_e, i), load(v_n, i))
        hand = where(a_e * b_n - a_n * b_e < 0.0, splat(-1.0), splat(1.0))
        e, n = _unit(a_e + hand * b_n, a_n - hand * b_e)
        sin_l, cos_l = sincos(load(lon, i))
        sin_b, cos_b = sincos(load(lat, i))
        store(u_x, i, -e * sin_l - n * sin_b * cos_l)
        store(u_y, i, e * cos_l - n * sin_b * sin_l)
        store(u_z, i, n * cos_b)
        store(v_x, i, hand * (n * sin_l - e * sin_b * cos_l))
        store(v_y, i, hand * (-n * cos_l - e * sin_b * sin_l))
        store(v_z, i, hand * e * cos_b)
