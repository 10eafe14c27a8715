"""What samples show of a warp before it runs. They also go into its pipelines' logs, which warn."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays.kinds import Array, Mask, Pair
from ..grids.spec import box_samples
from ..projections.geographic import System
from ..rasters.raster import GeoBox
from ..transforms.pipeline import Pipeline
from .footprint import footprint
from .tile_groups import TileGroup

_MOST_SAMPLES = 1 << 18  # on the sources of one system


class Survey(NamedTuple):
    coarsening: float  # the side of a typical output pixel, in source pixels
    samples: Array  # rows of x and y, where the output has data


def _centres(geobox: GeoBox, side: int) -> Pair[Array]:
    box = 0.5, 0.5, geobox.columns - 0.5, geobox.rows - 0.5
    return geobox.to_map(*box_samples(box, 4 * side, side))


def _is_inside(geobox: GeoBox, x: Array, y: Array) -> Mask:
    column, row = x.copy(), y.copy()
    geobox.to_pixels(column, row)
    return (column > 0) & (column < geobox.columns) & (row > 0) & (row < geobox.rows)


def shared_points(geoboxes: Sequence[GeoBox], pipeline: Pipeline, grid: GeoBox) -> Pair[Array]:
    """Points of the sources that lie in the output, in the output's coordinates."""
    side = int(np.clip((_MOST_SAMPLES / 20 / len(geoboxes)) ** 0.5, 1, 33))
    x, y = np.hstack([_centres(geobox, side) for geobox in geoboxes])
    pipeline.forward(x, y, x, y)
    inside = _is_inside(grid, x, y)
    if inside.mean() > 0.25:
        return x[inside], y[inside]
    u, v = _centres(grid, 65)
    back_u, back_v = np.empty((2, u.size))
    pipeline.backward(u, v, back_u, back_v)
    covered = np.logical_or.reduce([_is_inside(geobox, back_u, back_v) for geobox in geoboxes])
    if inside.any() or covered.any():
        return np.r_[x[inside], u[covered]], np.r_[y[inside], v[covered]]
    x, y = np.hstack([footprint(geobox, pipeline) for geobox in geoboxes])
    inside = _is_inside(grid, x, y)
    return x[inside], y[inside]


def _areas(geobox: GeoBox, pipeline: Pipeline, grid: GeoBox, x: Array, y: Array) -> Array:
    """Of the output's pixels at some points, in the geobox's pixels."""
    a, _, _, _, e, _ = grid.transform
    x, y = x + np.array([[0], [a / 100], [0]]), y + np.array([[0], [0], [e / 100]])
    pipeline.backward(x.ravel(), y.ravel(), x.ravel(), y.ravel())
    areas = abs((x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0])) * 1e4
    return areas[areas > 0] / geobox.pixel_area


def survey(
    groups: Sequence[TileGroup], pipelines: Mapping[System, Pipeline], grid: GeoBox
) -> Survey:
    samples, areas = [], [np.empty(0)]
    for system, pipeline in pipelines.items():
        geoboxes = [f for group in groups if group.geobox.system == system for f in group.outline]
        x, y = shared_points(geoboxes, pipeline, grid)
        pipeline.logged_back(x, y, *np.empty((2, x.size)))
        step = x.size // 200 + 1
        samples.append([x[::step], y[::step]])
        areas.append(_areas(geoboxes[0], pipeline, grid, x[::step], y[::step]))
    known = np.concatenate(areas)
    return Survey(float(np.sqrt(np.median(known))) if known.size else 1.0, np.hstack(samples))


def overlapping(
    groups: Sequence[TileGroup], pipelines: Mapping[System, Pipeline]
) -> Pair[TileGroup] | None:
    """Two groups of which one has samples inside the other, if there are such."""
    geoboxes = [(k, geobox) for k, group in enumerate(groups) for geobox in group.outline]
    samples = [np.array(_centres(geobox, 5)) for _, geobox in geoboxes]
    for (_, geobox), (x, y) in zip(geoboxes, samples, strict=True):
        pipelines[geobox.system].forward(x, y, x, y)
    owners = np.repeat([k for k, _ in geoboxes], samples[0].shape[1])
    x, y = np.hstack(samples)
    for (k, geobox), own in zip(geoboxes, samples, strict=True):
        west, south = np.fmin.reduce(own, axis=1)
        east, north = np.fmax.reduce(own, axis=1)
        is_near = (owners != k) & (x >= west) & (x <= east) & (y >= south) & (y <= north)
        u, v = x[is_near], y[is_near]
        pipelines[geobox.system].backward(u, v, u, v)
        if (inside := _is_inside(geobox, u, v)).any():
            return groups[k], groups[owners[is_near][inside][0]]
    return None
