"""The mean weighted by true area, which keeps the integral of a flux."""

from collections.abc import Iterator, Mapping
from typing import cast

import numpy as np

from isocol_kernels import spreading
from isocol_kernels.compiler import compiled

from .. import checks
from ..arrays.kinds import Array, Indices, Pair
from ..errors import IsocolError
from ..grids.cell_bounds import CellBounds
from ..grids.spec import Window
from ..transforms.pipeline import Pipeline
from .cells import Cells, CurvilinearCells, RegularCells
from .mappings import PixelMap
from .overlaps import OverlapFinder
from .patches import PatchFitter
from .polygon_overlaps import PolygonOverlapFinder
from .resampler import CONSERVATIVE, SourcePixels
from .sums import reading_into
from .tile_groups import TileGroup

_TILE = 256, 512  # of the regular grid's pixels, whose densities are held at one time
# The parts of a pixel add up to it only nearly, above all where they are of different sizes.
_WHOLE, _ROUNDING = 1 - 1e-3, 1e-7
_NEARLY_EVEN = 0.01  # pixels


def least_cover(min_coverage: float | None, method: str | None) -> float | None:
    """The share of a pixel that must hold data, less rounding. None for the other methods."""
    if min_coverage is None:
        return 0.0 if method == CONSERVATIVE else None
    if method != CONSERVATIVE:
        raise IsocolError(
            "min_coverage (--min-coverage) is for conservative resampling only. Add "
            'resampling="conservative" (--resampling conservative), or leave out min_coverage.'
        )
    return max(min(checks.number("min_coverage", min_coverage, 0, 1) - _ROUNDING, _WHOLE), 0)


def bounds_of(group: TileGroup) -> CellBounds | None:
    """Tiles that are joined on one even grid have its cells."""
    stated = [(tile, tile.bounds(tile.geobox)) for tile in group.tiles if tile.bounds]
    if len(group.tiles) == 1:
        return stated[0][1] if stated else None
    for tile, bounds in stated:
        own, even = (RegularCells(tile.geobox, each) for each in (bounds, None))
        if abs(np.r_[own.x_edges - even.x_edges, own.y_edges - even.y_edges]).max() > _NEARLY_EVEN:
            raise IsocolError(
                f"The cell bounds of {tile.name} are unevenly spaced, and conservative resampling "
                "cannot use such bounds in a mosaic. Join the tiles first, for example with "
                "xarray.combine_by_coords."
            )
    return None


def _index(window: Window, rows: Indices, columns: Indices) -> Array:
    width = float(len(window.columns))
    return (rows - window.rows.start) * width + (columns - window.columns.start)


class AreaWeigher:
    """The source's cells are laid on the output's pixels; if those are curvilinear, the reverse.

    If both grids are curvilinear, their cells are clipped to each other.
    """

    def __init__(self, source: Cells, output: Cells, pipeline: Pipeline) -> None:
        self.geobox = source.geobox
        self._is_backward = not isinstance(output, RegularCells)
        cells, pixels = (output, source) if self._is_backward else (source, output)
        self.mapping = PixelMap(cells.geobox, pixels.geobox, pipeline, self._is_backward)
        self.fitter = PatchFitter(self.mapping, is_exact=True)
        self._finder: OverlapFinder | PolygonOverlapFinder
        if isinstance(pixels, RegularCells):
            self._finder = OverlapFinder(cells, pixels, self.mapping)
        else:
            self._finder = PolygonOverlapFinder(pixels, cast(CurvilinearCells, cells), pipeline)

    def needed(self, window: Window) -> Window | None:
        if isinstance(self._finder, PolygonOverlapFinder):
            return self._finder.cells_under(window)
        return (self._finder.pixels_under if self._is_backward else self._finder.cells_over)(window)

    def _weights(self, source: Window, output: Window) -> Iterator[tuple[Array, ...]]:
        """Source pixels, output pixels, their common areas, and those as shares of the latter."""
        if isinstance(self._finder, PolygonOverlapFinder):
            for under, own, areas, shares in self._finder.overlaps(output):
                yield _index(source, *under), _index(output, *own), areas, shares
        else:
            yield from self._weights_on_pixels(self._finder, source, output)

    def _weights_on_pixels(
        self, finder: OverlapFinder, source: Window, output: Window
    ) -> Iterator[tuple[Array, ...]]:
        cells, pixels = (output, source) if self._is_backward else (source, output)
        for tile in pixels.cells(*_TILE):
            densities = finder.pixels.densities(tile)
            indices = _index(pixels, np.array(tile.rows)[:, None], np.array(tile.columns)).ravel()
            whole = finder.pixels.areas(tile, densities).ravel()
            for found in finder.overlaps(cells, tile, densities):
                cell, pixel = _index(cells, found.rows, found.columns), indices[found.pixels]
                if self._is_backward:
                    yield pixel, cell, found.areas, found.shares
                else:
                    yield cell, pixel, found.areas, found.areas / whole[found.pixels]

    def spread(self, sources: Mapping[str, SourcePixels], window: Window) -> dict[str, Pair[Array]]:
        """For each layer, the means times the share that valid pixels cover, and that share."""
        sums = {name: np.zeros((3, each.bands, *window.shape)) for name, each in sources.items()}
        calls = [
            (
                compiled(spreading.weigh, None, source.pixels.dtype),
                (*reading_into(sums[name][0], source, window), *sums[name].reshape(3, -1)),
            )
            for name, source in sources.items()
        ]
        for weights in self._weights(next(iter(sources.values())).window, window):
            for loop, arguments in calls:
                loop(*arguments, *weights)
        return {
            name: (np.divide(total, weight, total, where=weight > 0) * cover, cover)
            for name, (total, weight, cover) in sums.items()
        }
