"""What samples show of a warp before it runs. They also go into its routes' logs, which warn."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays.kinds import Array, Mask, Pair
from ...projections.geographic import System
from ..lattice import box_samples
from ..route import Route
from .footprint import footprint
from .raster import Frame
from .sheets import Sheet

_MOST_SAMPLES = 1 << 18  # on the sources of one system


class Survey(NamedTuple):
    overlaps: bool
    coarsening: float  # the side of a typical output pixel, in source pixels


def _centres(frame: Frame, side: int) -> Pair[Array]:
    box = 0.5, 0.5, frame.columns - 0.5, frame.rows - 0.5
    return frame.to_map(*box_samples(box, 4 * side, side))


def _is_inside(frame: Frame, x: Array, y: Array) -> Mask:
    column, row = x.copy(), y.copy()
    frame.to_pixels(column, row)
    return (column > 0) & (column < frame.columns) & (row > 0) & (row < frame.rows)


def _shared_points(frames: Sequence[Frame], way: Route, grid: Frame) -> Pair[Array]:
    """Points of the sources that lie in the output, in the output's coordinates."""
    side = int(np.clip((_MOST_SAMPLES / 20 / len(frames)) ** 0.5, 1, 33))
    x, y = np.hstack([_centres(frame, side) for frame in frames])
    way.forward(x, y, x, y)
    inside = _is_inside(grid, x, y)
    if inside.mean() > 0.25:
        return x[inside], y[inside]
    u, v = _centres(grid, 65)
    back_u, back_v = np.empty((2, u.size))
    way.backward(u, v, back_u, back_v)
    covered = np.logical_or.reduce([_is_inside(frame, back_u, back_v) for frame in frames])
    if inside.any() or covered.any():
        return np.r_[x[inside], u[covered]], np.r_[y[inside], v[covered]]
    x, y = np.hstack([footprint(frame, way) for frame in frames])
    inside = _is_inside(grid, x, y)
    return x[inside], y[inside]


def _areas(frame: Frame, way: Route, grid: Frame, x: Array, y: Array) -> Array:
    """Of the output's pixels at some points, in the frame's pixels."""
    a, _, _, _, e, _ = grid.transform
    x, y = x + np.array([[0], [a / 100], [0]]), y + np.array([[0], [0], [e / 100]])
    way.backward(x.ravel(), y.ravel(), x.ravel(), y.ravel())
    areas = abs((x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0])) * 1e4
    return areas[areas > 0] / frame.pixel_area


def survey(sheets: Sequence[Sheet], ways: Mapping[System, Route], grid: Frame) -> Survey:
    overlaps, areas = False, [np.empty(0)]
    for system, way in ways.items():
        frames = [f for sheet in sheets if sheet.frame.system == system for f in sheet.outline]
        x, y = _shared_points(frames, way, grid)
        way.logged_back(x, y, *np.empty((2, x.size)))
        overlaps |= x.size > 0
        step = x.size // 200 + 1
        areas.append(_areas(frames[0], way, grid, x[::step], y[::step]))
    known = np.concatenate(areas)
    return Survey(overlaps, float(np.sqrt(np.median(known))) if known.size else 1.0)


def overlapping(sheets: Sequence[Sheet], ways: Mapping[System, Route]) -> Pair[Sheet] | None:
    """Two sheets of which one has samples inside the other, if there are such."""
    frames = [(k, frame) for k, sheet in enumerate(sheets) for frame in sheet.outline]
    samples = [np.array(_centres(frame, 5)) for _, frame in frames]
    for (_, frame), (x, y) in zip(frames, samples, strict=True):
        ways[frame.system].forward(x, y, x, y)
    owners = np.repeat([k for k, _ in frames], samples[0].shape[1])
    x, y = np.hstack(samples)
    for (k, frame), own in zip(frames, samples, strict=True):
        west, south = np.fmin.reduce(own, axis=1)
        east, north = np.fmax.reduce(own, axis=1)
        is_near = (owners != k) & (x >= west) & (x <= east) & (y >= south) & (y <= north)
        u, v = x[is_near], y[is_near]
        ways[frame.system].backward(u, v, u, v)
        if (inside := _is_inside(frame, u, v)).any():
            return sheets[k], sheets[owners[is_near][inside][0]]
    return None
