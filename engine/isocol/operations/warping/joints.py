"""Close the cracks between rasters on different grids.

Two zones that were each cut by their pixels' centres leave slivers along the joint that neither
covers. An empty pixel lies in one if two rasters have data within two pixels, on opposite sides of
it. Then it takes the nearest value of the upper. A coast that both share is on one side, and stays.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays.kinds import Array, ComplexArray
from .locator import Locator
from .resampler import Canvas, Resampler, beside


class _Neighbour(NamedTuple):
    nearest: Array  # the index of the nearest valid pixel, or NaN
    direction: ComplexArray  # towards the data, on the output


def _neighbour(
    locator: Locator, resampler: Resampler, band: int, columns: Array, rows: Array
) -> _Neighbour:
    mapping = locator.mapping
    x, y = columns.copy(), rows.copy()
    mapping.locate(x, y)
    locator.frame.to_uneven(x, y)
    nearest = resampler.nearby(band, x, y)
    x, y = locator.frame.to_map(x, y)
    mapping.way.forward(x, y, x, y)
    mapping.start.to_pixels(x, y)
    return _Neighbour(nearest, (x - 0.5 - columns) + 1j * (y - 0.5 - rows))


def close_cracks(canvas: Canvas, parts: Sequence[tuple[Locator, Resampler]]) -> None:
    """``parts`` are those that were painted, from the lowest up."""
    rows, columns = canvas.window
    empties = [np.nonzero(canvas.is_empty(band)) for band in range(len(canvas.planes))]
    for band, (i, j) in enumerate(empties):
        places = (j + columns.start).astype(float), (i + rows.start).astype(float)
        near = [_neighbour(locator, resampler, band, *places) for locator, resampler in parts]
        for lower, upper in itertools.combinations(range(len(parts)), 2):
            is_crack = (near[lower].direction * near[upper].direction.conj()).real < 0
            source = parts[upper][1].source
            values = source.plane(band)[near[upper].nearest[is_crack].astype(int)]
            if canvas.fill is not None:
                values[values == canvas.fill] = beside(canvas.fill)
            canvas.planes[band, i[is_crack], j[is_crack]] = values
            if canvas.hit is not None:
                canvas.hit[i[is_crack], j[is_crack]] = True
