"""Close the cracks between rasters on different grids.

Two zones that were each cut by their pixels' centres leave slivers along the joint that neither
covers. An empty pixel lies in one if two rasters have data within two pixels, on opposite sides of
it. Then it takes the nearest value of the upper. A coast that both share is on one side, and stays.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from isocol_kernels.patches import COLUMNS, LEFT, ROWS, TOP

from ..arrays.kinds import ComplexArray, Indices, Mask
from ..grids.spec import Window
from .locator import Locator
from .patches import Plan
from .resampler import Canvas, Resampler, beside


class PaintedGroup(NamedTuple):
    """A group that was painted."""

    locator: Locator
    plan: Plan
    resampler: Resampler


class _Neighbours(NamedTuple):
    """The empty pixels that have a part's data nearby."""

    pixels: Indices  # in the window
    nearest: Indices  # the index of the nearest valid pixel
    direction: ComplexArray  # towards the data, on the output


def _reach(plan: Plan, window: Window) -> Mask:
    """The pixels of a plan's patches. No other is near the raster."""
    reach = np.zeros(window.shape, bool)
    for top, left, rows, columns in plan.table[:, [TOP, LEFT, ROWS, COLUMNS]].astype(int).tolist():
        patch = Window(range(top, top + rows), range(left, left + columns))
        reach[patch.within(window).slices] = True
    return reach


def _neighbours(part: PaintedGroup, band: int, window: Window, is_asked: Mask) -> _Neighbours:
    locator, plan, resampler = part
    mapping = locator.mapping
    pixels = np.flatnonzero(is_asked & _reach(plan, window))
    rows, columns = np.divmod(pixels, len(window.columns))
    rows, columns = rows + window.rows.start, columns + window.columns.start
    x, y = columns.astype(float), rows.astype(float)
    mapping.locate(x, y)
    mapping.to_uneven(x, y)
    nearest = resampler.nearby(band, x, y)
    found = ~np.isnan(nearest)
    x, y = locator.geobox.to_map(x[found], y[found])
    mapping.pipeline.forward(x, y, x, y)
    mapping.start.to_pixels(x, y)
    direction = (x - 0.5 - columns[found]) + 1j * (y - 0.5 - rows[found])
    return _Neighbours(pixels[found], nearest[found].astype(int), direction)


def _cracks(lower: _Neighbours, upper: _Neighbours) -> Indices:
    """Which of the upper's pixels have the lower's data on their other side."""
    _, below, above = np.intersect1d(lower.pixels, upper.pixels, True, return_indices=True)
    return above[(lower.direction[below] * upper.direction[above].conj()).real < 0]


def close_cracks(canvas: Canvas, parts: Sequence[PaintedGroup]) -> None:
    """``parts`` are from the lowest up."""
    window = canvas.window
    is_reached, is_shared = np.zeros((2, *window.shape), bool)
    for part in parts:
        reach = _reach(part.plan, window)
        is_shared |= is_reached & reach
        is_reached |= reach
    empties = [canvas.is_empty(band) & is_shared for band in range(len(canvas.planes))]
    for band, is_empty in enumerate(empties):
        near = [_neighbours(part, band, window, is_empty) for part in parts]
        present = [k for k, neighbours in enumerate(near) if neighbours.pixels.size]
        for lower, upper in itertools.combinations(present, 2):
            cracks = _cracks(near[lower], near[upper])
            values = parts[upper].resampler.source.plane(band)[near[upper].nearest[cracks]]
            if canvas.fill is not None:
                values[values == canvas.fill] = beside(canvas.fill)
            i, j = np.divmod(near[upper].pixels[cracks], len(window.columns))
            canvas.planes[band, i, j] = values
            if canvas.hit is not None:
                canvas.hit[i, j] = True
