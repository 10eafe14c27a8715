"""The warp of one or several rasters onto a grid."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .. import checks
from ..arrays.kinds import Pixels
from ..checks import Bounds, BoundsLike
from ..errors import AccuracyWarning, IsocolError, warn
from ..grids.cf.attributes import PACKING, packing
from ..grids.grid import Grid, as_grid_spec
from ..grids.lazy_raster import FOOTPRINT, LazyRaster, OutputVariable
from ..grids.spec import GridSpec, Spacing, Window, box_samples, extent
from ..projections.geographic import Geographic, System, as_stored
from ..projections.lookup import CRSLike, reference_system
from ..rasters.decoding.validity import unpacked
from ..rasters.raster import GeoBox, Raster, RasterLayer, geobox_of, representable
from ..rasters.reading import BlockCache
from ..transforms.pipeline import Pipeline
from .footprint import default_grid, no_overlap
from .locator import Locator
from .mosaic import matched
from .painting import Finder, LayerOutput, SourceData, paint
from .patches import LARGEST, Plan
from .resampler import METHODS, PICKING, SIDES, STATISTICS, SUM, SourcePixels, kernel_type
from .sums import Spreader
from .survey import Survey, overlapping, survey
from .tile_groups import TileGroup, TilePixels, joined, tile_groups
from .tile_index import TileIndex

if TYPE_CHECKING:
    import xarray as xr

WINDOW_BYTES = 1 << 26  # of sources, read at one time
_CELL = 2 * LARGEST, 16 * LARGEST  # of the output, planned and painted at one time
_FOOTPRINT_ATTRS = {"long_name": "whether the pixel holds data"}


class SourceWindow(NamedTuple):
    """A group that lies under a window of the output, and the part of it that does."""

    group: int
    window: Window
    plan: Plan | None


def _variable(layers: list[RasterLayer], nodata: float | None) -> OutputVariable:
    first = layers[0]
    stated = (first.fill, *(layer.nodata for layer in layers))
    fill = next((value for value in stated if value is not None), None)
    if nodata is not None and (fill := representable(nodata, first.dtype)) is None:
        raise IsocolError(
            f"nodata {nodata:g} does not fit the raster's type, {first.dtype}. Choose another."
        )
    if fill is None and first.dtype.kind in "fc":
        fill = first.dtype.type(np.nan)
    leading = tuple(zip(first.dims, first.data.shape[:-2], strict=True))
    return OutputVariable(first.dtype, dict(first.attrs), fill, leading)


def _method(name: str, layer: RasterLayer, resampling: str | None) -> str:
    if resampling is None:
        return "nearest" if layer.is_categorical else "bilinear"
    checks.choice("resampling", resampling, METHODS)
    if "colormap" in layer.attrs and resampling not in PICKING:
        raise IsocolError(
            f"{name} has a palette, whose indices cannot be blended. Use nearest resampling, or "
            "mode to coarsen it."
        )
    if layer.dtype.kind == "c" and resampling in ("min", "max", "mode"):
        raise IsocolError(f"{name} is complex, so it has no {resampling}. Use another resampling.")
    return resampling


def _true_values(raster: Raster, method: str | None) -> Raster:
    """Shares of a count are fractions, and a negative scale turns the least into the greatest."""

    def converted(layer: RasterLayer) -> RasterLayer:
        is_packed = bool(layer.attrs.keys() & set(PACKING))
        if method == SUM and (is_packed or layer.dtype.kind in "biu" or layer.dtype == "f2"):
            return dataclasses.replace(unpacked(layer, raster.name), fill=None)
        if (
            method in ("min", "max")
            and is_packed
            and min(packing(layer.attrs, raster.name).scale) < 0
        ):
            return dataclasses.replace(unpacked(layer, raster.name), fill=None)
        return layer

    return dataclasses.replace(raster, layers={k: converted(v) for k, v in raster.layers.items()})


def _target(target: CRSLike | None, like: Grid | GridSpec | None, first: Raster) -> System:
    if target is not None:
        return reference_system(target)
    if like is None:
        raise IsocolError("Give a target projection (--to), or an output grid with like (--like).")
    return as_grid_spec(like, first.geobox.system.datum).system


def _fixed_grid(like: Grid | GridSpec, system: System) -> GridSpec:
    grid = as_grid_spec(like, system.datum)
    if grid.system != system and not _same_coordinates(grid.system, system):
        raise IsocolError(
            f"The output grid is in {grid.system.name}, but the target is {system.name}. "
            "Give only the grid."
        )
    return grid


def _same_coordinates(a: System, b: System) -> bool:
    """Whether two descriptions of a projection give the same map."""
    if isinstance(a, Geographic) or isinstance(b, Geographic) or a.datum != b.datum:
        return False
    points = box_samples(a.area, 0, 5)
    return bool(np.allclose(a.forward(*points), b.forward(*points), 0, 1e-5, equal_nan=True))


def _unified(rasters: Sequence[Raster], target: System) -> list[Raster]:
    """With one description of each map, the target's if it is one, so that their grids can meet."""

    def is_same(a: System, b: System) -> bool:
        return a == b or (_same_coordinates(a, b) and as_stored(a, 1, 2) == as_stored(b, 1, 2))

    chosen = {target: target}
    for system in dict.fromkeys(raster.geobox.system for raster in rasters):
        chosen[system] = next((s for s in chosen.values() if is_same(system, s)), system)
    geoboxes = (dataclasses.replace(r.geobox, system=chosen[r.geobox.system]) for r in rasters)
    return [
        dataclasses.replace(r, geobox=geobox) for r, geobox in zip(rasters, geoboxes, strict=True)
    ]


def _is_ready(layer: RasterLayer) -> bool:
    """Whether the kernels can take the whole layer as it lies in memory."""
    arrays = [layer.data] if layer.mask is None else [layer.data, layer.mask]
    in_memory = all(isinstance(array, np.ndarray) and array.flags.c_contiguous for array in arrays)
    is_flags = layer.mask is None or layer.mask.dtype == bool
    return in_memory and is_flags and layer.data.dtype == kernel_type(layer.dtype)


def _warn_of_overlap(groups: Sequence[TileGroup], pipelines: dict[System, Pipeline]) -> None:
    """A sum knows how much of an output pixel each group covers, but not which part."""
    if pair := overlapping(groups, pipelines):
        names = " and ".join(group.tiles[0].name for group in pair)
        warn(
            f"Rasters on different grids overlap ({names}). Where both hold data, the sum counts "
            "twice in the output pixels that they do not fill. If they do, first join them at "
            "their own resolution, or empty the overlap in one.",
            AccuracyWarning,
        )


class Warp(LazyRaster):
    """Where the rasters of a mosaic overlap, the later one wins."""

    def __init__(
        self,
        rasters: Sequence[Raster],
        target: CRSLike | None = None,
        resolution: Spacing | None = None,
        bounds: BoundsLike | None = None,
        like: Grid | GridSpec | None = None,
        resampling: str | None = None,
        nodata: float | None = None,
        operation: str | int | None = None,
        epoch: float | None = None,
        exact: bool = False,
    ) -> None:
        if not rasters:
            raise IsocolError("There is no raster to reproject. Give at least one.")
        if like is not None and (resolution is not None or bounds is not None):
            raise IsocolError(
                "A fixed output grid has its own resolution and bounds. Leave them out."
            )
        rasters = matched(rasters)
        self.methods = {
            name: _method(name, layer, resampling) for name, layer in rasters[0].layers.items()
        }
        self.system = _target(target, like, rasters[0])
        rasters = _unified(rasters, self.system)
        self.rasters = [_true_values(raster, resampling) for raster in rasters]
        self.pipelines = {
            system: Pipeline(system, self.system, operation, epoch, is_stored=True)
            for system in dict.fromkeys(raster.geobox.system for raster in rasters)
        }
        self.groups = tile_groups(self.rasters, self._box_of)
        if like is None:
            self.grid = default_grid(self.groups, self.pipelines, resolution, bounds)
        else:
            self.grid = _fixed_grid(like, self.system)
        self._geobox = dataclasses.replace(geobox_of(self.grid), system=self.system)
        self.survey: Survey = survey(self.groups, self.pipelines, self._geobox)
        if not self.survey.overlaps:
            raise no_overlap(self.rasters, "The output grid")
        if resampling == SUM and len(self.groups) > 1:
            _warn_of_overlap(self.groups, self.pipelines)
        self.effort = max(self.survey.coarsening**2, 1)
        self._describe(nodata)
        self.finders = [self._finder(group, resampling, exact) for group in self.groups]
        self._indexes = [] if resampling == SUM else list(self._index(resampling in STATISTICS))
        self._cache = BlockCache()

    def _box_of(self, geobox: GeoBox) -> Bounds:
        x, y = geobox.to_map(
            *box_samples((0.5, 0.5, geobox.columns - 0.5, geobox.rows - 0.5), 0, 5)
        )
        self.pipelines[geobox.system].forward(x, y, x, y)
        return extent(x, y) if np.isfinite(x).all() else (-math.inf, -math.inf, math.inf, math.inf)

    def _describe(self, nodata: float | None) -> None:
        first = self.rasters[0]
        self.attrs = dict(first.attrs)
        self.variables = {
            name: _variable([raster.layers[name] for raster in self.rasters], nodata)
            for name in first.layers
        }
        # Any value of such a raster may be real, so none can mark the empty pixels.
        marker = next((name for name, v in self.variables.items() if v.nodata is None), None)
        self.outputs = {
            name: LayerOutput(self.methods[name], variable.nodata, name == marker)
            for name, variable in self.variables.items()
        }
        if marker is not None:
            self.variables[FOOTPRINT] = OutputVariable(np.dtype(bool), _FOOTPRINT_ATTRS, None)

    def _finder(self, group: TileGroup, resampling: str | None, exact: bool) -> Finder:
        pipeline = self.pipelines[group.geobox.system]
        if resampling == SUM:
            return Spreader(group.geobox, self._geobox, pipeline, exact, group.windows)
        return Locator(group.geobox, self._geobox, pipeline, resampling in STATISTICS, exact)

    def _index(self, has_boxes: bool) -> Iterator[tuple[list[int], TileIndex]]:
        for system, pipeline in self.pipelines.items():
            members = [k for k, group in enumerate(self.groups) if group.geobox.system == system]
            geoboxes = [self.groups[k].geobox for k in members]
            yield members, TileIndex(geoboxes, self._geobox, pipeline, has_boxes)

    @property
    def notes(self) -> list[str]:
        """For a command to print."""
        notes = sorted({note for pipeline in self.pipelines.values() for note in pipeline.notes})
        if self.survey.coarsening > 2 and (methods := SIDES.keys() & self.methods.values()):
            notes.append(
                f"The output is {self.survey.coarsening:.1f} times as coarse as the source, and "
                f"{min(methods)} resampling skips most of its pixels. --resampling average is "
                "probably wanted; or mode for classes, and sum for counts."
            )
        return notes

    def extras(self) -> "xr.Dataset | None":
        return self.rasters[0].extras

    def _groups_under(self, window: Window) -> list[int]:
        if not self._indexes:
            return list(range(len(self.groups)))
        return sorted(members[k] for members, index in self._indexes for k in index.under(window))

    def source_windows(self, window: Window, takes_whole: bool = False) -> list[SourceWindow]:
        """With ``takes_whole``, a raster that lies ready in memory is not cut."""
        source_windows = []
        for k in self._groups_under(window):
            finder, group, plan = self.finders[k], self.groups[k], None
            if isinstance(finder, Spreader):
                needed = finder.needed(window)
            elif not (plan := finder.fitter.plan(window)).size:
                continue
            elif takes_whole and self._is_ready(group):
                needed = group.geobox.window
            else:
                needed = finder.needed(plan)
            if needed is not None and group.tile_windows(needed):
                source_windows.append(SourceWindow(k, needed, plan))
        return source_windows

    def _is_ready(self, group: TileGroup) -> bool:
        return len(group.tiles) == 1 and all(map(_is_ready, group.tiles[0].layers.values()))

    def _bytes(self, source_windows: Sequence[SourceWindow]) -> int:
        """How much must be read."""
        unread = (
            wanted for wanted in source_windows if not self._is_ready(self.groups[wanted.group])
        )
        return self.pixel_bytes * sum(math.prod(wanted.window.shape) for wanted in unread)

    def _source(self, wanted: SourceWindow, name: str) -> SourcePixels:
        group = self.groups[wanted.group]
        pieces = []
        for part in group.tile_windows(wanted.window):
            tile = group.tiles[part.tile]
            layer = tile.layers[name]
            read = functools.partial(
                self._cache.read, window=part.window, block=tile.block, name=tile.name
            )
            data, mask = read(layer.data), None if layer.mask is None else read(layer.mask)
            pieces.append(TilePixels(part.within, data, mask, layer.nodata))
        return joined(group.geobox, wanted.window, group.empty_layers[name], pieces)

    def _parts(
        self, window: Window, source_windows: list[SourceWindow]
    ) -> Iterator[tuple[Window, list[SourceWindow]]]:
        """Halves, until each reads little enough or halving no longer helps."""
        size = self._bytes(source_windows)
        if size > WINDOW_BYTES and max(window.shape) > 1:
            halves = [
                (half, self.source_windows(half, takes_whole=True)) for half in window.halves()
            ]
            if (
                min(window.shape) > 1
                or max(self._bytes(source_windows) for _, source_windows in halves) < size
            ):
                for half in halves:
                    yield from self._parts(*half)
                return
        yield window, source_windows

    def fill(self, window: Window, arrays: dict[str, Pixels]) -> None:
        for cell in window.cells(*_CELL):
            for part, source_windows in self._parts(
                cell, self.source_windows(cell, takes_whole=True)
            ):
                inputs = [
                    SourceData(
                        self.finders[wanted.group],
                        {name: self._source(wanted, name) for name in self.outputs},
                        wanted.plan,
                    )
                    for wanted in source_windows
                ]
                where = (..., *part.within(window).slices)
                paint(part, self.outputs, inputs, {name: a[where] for name, a in arrays.items()})
