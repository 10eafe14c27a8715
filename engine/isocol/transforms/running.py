"""Take points off one map, through a shift and onto another map, a block at a time."""

import numpy as np

from isocol_kernels import heights
from isocol_kernels.compiler import compiled

from ..arrays.flat import BLOCK, scratch
from ..arrays.kinds import Array, Ordinates
from ..projections.geographic import Geocentric, Geographic, System, flat_map
from ..shifts.log import ShiftLog
from ..shifts.shift import Shift


def _is_degrees(system: System) -> bool:
    return isinstance(system, Geographic) and not system.native


def run_flat(
    start: System, finish: System, shift: Shift | None, log: ShiftLog | None, *arrays: Array
) -> None:
    inverse, forward = flat_map(start).inverse, flat_map(finish).forward
    if shift is None and _is_degrees(finish):
        return inverse(*arrays)
    if shift is None and _is_degrees(start) and not isinstance(finish, Geographic):
        return forward(*arrays)
    buffers = np.empty((2, min(arrays[0].size, BLOCK)))
    for i in range(0, arrays[0].size, BLOCK):
        x, y, east, north = (array[i : i + BLOCK] for array in arrays)
        lon, lat = buffers[:, : x.size]
        inverse(x, y, lon, lat)
        if shift is not None:
            lon, lat = shift.apply(x, y, (lon, lat), log)
        forward(lon, lat, east, north)


def unprojected(system: System, points: Ordinates) -> Ordinates:
    """As a shift takes them."""
    if isinstance(system, Geocentric):
        return points
    lon, lat = scratch(2, points[0])
    flat_map(system).inverse(*points[:2], lon, lat)
    return lon, lat, *points[2:]


def _moved(
    start: System, finish: System, shift: Shift | None, log: ShiftLog | None, points: Ordinates
) -> Ordinates:
    on_earth = unprojected(start, points)
    u, v, w = on_earth if shift is None else shift.apply(points[0], points[1], on_earth, log)
    if shift is not None and shift.keeps_positions:
        return points[0], points[1], w
    if not (isinstance(finish, Geocentric) or _is_degrees(finish)):
        flat_map(finish).forward(u, v, u, v)
    return u, v, w


def run_with_heights(
    start: System,
    finish: System,
    shift: Shift | None,
    log: ShiftLog | None,
    points: Ordinates,
    outputs: Ordinates,
    copies_heights: bool,
) -> None:
    """A point whose height is NaN is placed as if that were 0, and keeps its NaN."""
    geocentric_ends = isinstance(start, Geocentric) + isinstance(finish, Geocentric)
    is_conversion = geocentric_ends == 1 and _is_degrees(start) and _is_degrees(finish)
    if is_conversion and shift is not None and (kernel := shift.only_kernel(log)):
        return kernel(*points, *outputs)  # which needs no pass before or after it
    for i in range(0, points[0].size, BLOCK):
        x, y, z = (array[i : i + BLOCK] for array in points)
        a, b, c = (array[i : i + BLOCK] for array in outputs)
        is_lacking = np.isnan(z)
        if has_gaps := not geocentric_ends and is_lacking.any():
            z = np.where(is_lacking, 0, z)
        u, v, w = _moved(start, finish, shift, log, (x, y, z))
        compiled(heights.whole_points)(u, v, z if copies_heights else w, a, b, c)
        if has_gaps:
            c[is_lacking] = np.nan
