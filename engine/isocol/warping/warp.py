"""The warp of one or several rasters onto a grid."""

import dataclasses
import functools
import math
import operator
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..arrays.kinds import Pixels
from ..checks import Bounds
from ..crs.heights import METRES
from ..errors import AccuracyWarning, IsocolError, warn
from ..grids.grid import Grid, as_grid_spec
from ..grids.lazy_raster import FOOTPRINT, LazyRaster, OutputVariable
from ..grids.spec import GridSpec, Window, box_samples, extent
from ..projections.geographic import System
from ..projections.lookup import reference_system
from ..rasters.raster import GeoBox, Overview, Raster, geobox_of
from ..rasters.reading import BlockCache
from ..shifts.log import notes_of
from ..transforms.pipeline import Pipeline
from ..transforms.vertical import vertical_of
from . import overviews
from .cells import cells_of
from .conservative import AreaWeigher, bounds_of, least_cover
from .footprint import default_grid, no_overlap
from .heights import plan_heights
from .layers import method_for, output_variable, true_values
from .locator import Locator
from .mosaic import matched, same_coordinates, unified
from .ocean_grids import tidied
from .options import WarpOptions
from .painting import Finder, LayerOutput, SourceData, paint
from .patches import LARGEST, Boxes, Plan
from .resampler import CONSERVATIVE, SIDES, SPREADING, STATISTICS, SUM, SourcePixels, kernel_type
from .sums import Spreader
from .survey import Survey, overlapping, survey
from .tile_groups import TileGroup, TilePixels, joined, tile_groups
from .tile_index import TileIndex

if TYPE_CHECKING:
    import xarray as xr

    from ..grids.scanlines import GridMask
    from ..regions.region import Region
    from .curvilinear_mask import CurvilinearMask

WINDOW_BYTES = 1 << 26  # of sources, read at one time
_CELL = 2 * LARGEST, 16 * LARGEST  # of the output, planned and painted at one time
_OPPOSITES = {"min": "max", "max": "min"}
_FOOTPRINT_ATTRS = {"long_name": "whether the pixel holds data"}


class SourceWindow(NamedTuple):
    """A group that lies under a window of the output, and the part of it that does."""

    group: int
    window: Window
    plan: Plan | None
    found: list[Boxes] | None = None  # the plan's places, if they were needed for the window


def target_of(options: WarpOptions, fixed: GridSpec | None) -> System:
    if fixed is None:
        if options.target is None:
            raise IsocolError(
                "Give a target projection (--to), or an output grid with like (--like)."
            )
        return reference_system(options.target)
    if options.resolution is not None or options.bounds is not None:
        raise IsocolError(
            "The output grid from like= (--like) has its own resolution and bounds. Leave out "
            "resolution and bounds, or leave out like."
        )
    system = fixed.system if options.target is None else reference_system(options.target)
    if not same_coordinates(fixed.system, system):
        raise IsocolError(
            f"The output grid is in {fixed.system.name}, but the target is {system.name}. "
            "Leave out the target (--to), because the output grid already has a CRS."
        )
    return system


def _cutline(
    mask: "Region | None", grid: GridSpec, options: WarpOptions, is_fixed: bool
) -> "GridMask | CurvilinearMask | None":
    if options.crop and mask is None:
        raise IsocolError("crop (--crop) cuts the extent to a mask. Give mask (--mask) too.")
    if grid.geolocation:
        if options.crop:
            raise IsocolError(
                "crop (--crop) cannot cut a grid with two-dimensional coordinates. Leave out "
                "crop, or cut the template first."
            )
        from .curvilinear_mask import CurvilinearMask

        return CurvilinearMask(mask, grid, grid.geolocation)
    if mask is None:
        return None
    from ..grids.scanlines import GridMask

    cutline = GridMask(mask, grid)
    cutline.check_overlap()
    if options.crop:
        cutline.crop(may_wrap=not is_fixed and options.bounds is None)
    return cutline


def _is_ready(group: TileGroup) -> bool:
    """Whether the kernels can take the whole group as it lies in memory."""

    def takes(array: object, dtype: DTypeLike) -> bool:
        return isinstance(array, np.ndarray) and array.flags.c_contiguous and array.dtype == dtype

    return len(group.tiles) == 1 and all(
        takes(layer.data, kernel_type(layer.dtype))
        and (layer.mask is None or takes(layer.mask, bool))
        for layer in group.tiles[0].layers.values()
    )


def _warn_of_overlap(groups: Sequence[TileGroup], pipelines: dict[System, Pipeline]) -> None:
    """A sum knows how much of an output pixel each group covers, but not which part."""
    if pair := overlapping(groups, pipelines):
        names = " and ".join(group.tiles[0].name for group in pair)
        warn(
            f"Rasters on different grids overlap ({names}). Where both rasters hold data, "
            "the sum counts twice in each output pixel that they cover only in part. To avoid "
            "this, first join the rasters at their own resolution, or empty the overlap in one "
            "raster.",
            AccuracyWarning,
        )


class Warp(LazyRaster):
    """Where the rasters of a mosaic overlap, the later one wins."""

    def __init__(
        self,
        rasters: Sequence[Raster],
        options: WarpOptions,
        like: Grid | GridSpec | None = None,
        mask: "Region | None" = None,
    ) -> None:
        if not rasters:
            raise IsocolError("There is no raster to reproject. Give at least one.")
        options = options.checked()
        if options.overviews:
            overviews.check_method(options.resampling)
        given, rasters, resampling = rasters, matched(rasters), options.resampling
        self.methods = {k: method_for(k, v, resampling) for k, v in rasters[0].layers.items()}
        fixed = None if like is None else as_grid_spec(like, rasters[0].geobox.system.datum)
        self.system = target_of(options, fixed)
        self.rasters = self._prepared(rasters, resampling)
        self.pipelines = {
            system: Pipeline(system, self.system, options.operation, options.epoch, is_stored=True)
            for system in dict.fromkeys(raster.geobox.system for raster in self.rasters)
        }
        self.groups = tile_groups(self.rasters, self._box_of)
        self.grid = fixed or default_grid(
            self.groups, self.pipelines, options.resolution, options.bounds
        )
        self.cutline = _cutline(mask, self.grid, options, fixed is not None)
        self.grid = self.cutline.grid if self.cutline else self.grid
        self._geobox = dataclasses.replace(geobox_of(self.grid), system=self.system)
        self._unused_overviews: list[Overview] = []
        rasters, self._overview_notes = self._choose_overviews(given, rasters, options)
        self.survey: Survey = survey(self.groups, self.pipelines, self._geobox)
        if not self.survey.samples.size:
            raise no_overlap(self.rasters, "The output grid")
        if resampling == SUM and len(self.groups) > 1:
            _warn_of_overlap(self.groups, self.pipelines)
        self.effort = max(self.survey.coarsening**2, 1)
        self._plan_heights(rasters, options)
        self._describe(options.nodata, least_cover(options.min_coverage, resampling))
        # Of each group, and then of the output
        self.cell_bounds = [bounds_of(g) for g in self.groups if resampling == CONSERVATIVE]
        self.cell_bounds.append(fixed.bounds if fixed else None)
        self.finders = [self._finder(group, resampling, options.exact) for group in self.groups]
        self._indexes = (
            [] if resampling in SPREADING else list(self._index(resampling in STATISTICS))
        )
        self._cache = BlockCache()

    def _prepared(self, rasters: Sequence[Raster], resampling: str | None) -> list[Raster]:
        rasters = [tidied(raster, resampling in SPREADING) for raster in rasters]
        return [true_values(raster, resampling) for raster in unified(rasters, self.system)]

    def _replace(self, rasters: Sequence[Raster], resampling: str | None) -> None:
        self.rasters = self._prepared(rasters, resampling)
        self.groups = tile_groups(self.rasters, self._box_of)

    def _choose_overviews(
        self, given: Sequence[Raster], rasters: Sequence[Raster], options: WarpOptions
    ) -> tuple[Sequence[Raster], list[str]]:
        """The rasters to read, which are overviews if that is asked for, and the notes."""
        if options.resampling in overviews.NEED_EVERY_PIXEL:
            return rasters, []
        levels = overviews.fine_enough(self.groups, self.pipelines, self._geobox)
        if not options.overviews:
            self._unused_overviews = next(iter(levels.values()), [])  # one tile's stand for all
            return rasters, []
        chosen = [
            overviews.coarsest(raster, levels.get(id(prepared), ()))
            for raster, prepared in zip(given, self.rasters, strict=True)
        ]
        if any(map(operator.is_not, given, chosen)):
            rasters = matched(chosen)
            self._replace(rasters, options.resampling)
        return rasters, [overviews.described(given, chosen)]

    def _plan_heights(self, rasters: Sequence[Raster], options: WarpOptions) -> None:
        plan = plan_heights(rasters, self._geobox, options, self.survey.samples)
        if plan.conversions:
            self._replace(plan.rasters, options.resampling)
        for name, conversion in plan.conversions.items():
            if conversion.is_reversing:
                self.methods[name] = _OPPOSITES.get(self.methods[name], self.methods[name])
        self.system, self.conversions = plan.system, plan.conversions

    def _box_of(self, geobox: GeoBox) -> Bounds:
        x, y = geobox.to_map(
            *box_samples((0.5, 0.5, geobox.columns - 0.5, geobox.rows - 0.5), 0, 5)
        )
        self.pipelines[geobox.system].forward(x, y, x, y)
        return extent(x, y) if np.isfinite(x).all() else (-math.inf, -math.inf, math.inf, math.inf)

    def _describe(self, nodata: float | None, cover: float | None) -> None:
        first = self.rasters[0]
        taken = {*first.layers, *(dim for layer in first.layers.values() for dim in layer.dims)}
        if clash := taken.intersection(self.grid.dims):
            raise IsocolError(
                f"{first.name} has a variable or dimension called {min(clash)}, and an axis of the "
                "output has the same name. Rename it in the source, or choose the other variables "
                "with variables= (--variables)."
            )
        self.attrs = dict(first.attrs)
        self.variables = {
            name: output_variable([raster.layers[name] for raster in self.rasters], nodata)
            for name in first.layers
        }
        # Any value of such a raster may be real, so none can mark the empty pixels.
        marker = next((name for name, v in self.variables.items() if v.nodata is None), None)
        self.outputs = {
            name: LayerOutput(
                self.methods[name],
                variable.nodata,
                name == marker,
                self.conversions.get(name),
                cover,
            )
            for name, variable in self.variables.items()
        }
        if marker is not None:
            self.variables[FOOTPRINT] = OutputVariable(np.dtype(bool), _FOOTPRINT_ATTRS, None)

    def _finder(self, group: TileGroup, resampling: str | None, exact: bool) -> Finder:
        pipeline = self.pipelines[group.geobox.system]
        if resampling == CONSERVATIVE:
            source = cells_of(group.geobox, self.cell_bounds[self.groups.index(group)])
            return AreaWeigher(source, cells_of(self._geobox, self.cell_bounds[-1]), pipeline)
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
        with_heights = [conversion.whole for conversion in self.conversions.values()]
        notes = notes_of(pipeline.log for pipeline in with_heights or self.pipelines.values())
        if with_heights:
            old, new = (vertical_of(end) or METRES for end in (with_heights[0].source, self.system))
            notes.append(f"The heights are converted from {old.name} to {new.name}.")
        notes += self._overview_notes + overviews.advice(self._unused_overviews)
        if self.survey.coarsening > 2 and (methods := SIDES.keys() & self.methods.values()):
            notes.append(
                f"The output is {self.survey.coarsening:.1f} times as coarse as the source, and "
                f"{min(methods)} resampling skips most of the source's pixels. You probably want "
                "--resampling average. For classes use mode, and for counts use sum."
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
            finder, group, plan, found = self.finders[k], self.groups[k], None, None
            if not isinstance(finder, Locator):
                needed = finder.needed(window)
            elif not (plan := finder.fitter.plan(window)).size:
                continue
            elif takes_whole and _is_ready(group):
                needed = group.geobox.window
            else:
                needed = finder.needed(plan, found := finder.found(plan))
            if needed is not None and group.tile_windows(needed):
                source_windows.append(SourceWindow(k, needed, plan, found))
        return source_windows

    def _bytes(self, source_windows: Sequence[SourceWindow]) -> int:
        """How much must be read."""
        unread = (each for each in source_windows if not _is_ready(self.groups[each.group]))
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
            halves = [(half, self.source_windows(half, True)) for half in window.halves()]
            if min(window.shape) > 1 or max(self._bytes(wanted) for _, wanted in halves) < size:
                for half in halves:
                    yield from self._parts(*half)
                return
        yield window, source_windows

    def fill(self, window: Window, arrays: dict[str, Pixels]) -> None:
        outside = self.cutline.outside(window) if self.cutline else None
        if outside is None or not outside.all():
            self._paint(window, arrays)
        if outside is not None:
            for name, array in arrays.items():
                np.copyto(array, self.variables[name].empty, where=outside)

    def _paint(self, window: Window, arrays: dict[str, Pixels]) -> None:
        for cell in window.cells(*_CELL):
            for part, source_windows in self._parts(cell, self.source_windows(cell, True)):
                inputs = [
                    SourceData(
                        self.finders[wanted.group],
                        {name: self._source(wanted, name) for name in self.outputs},
                        wanted.plan,
                        wanted.found,
                    )
                    for wanted in source_windows
                ]
                where = (..., *part.within(window).slices)
                paint(part, self.outputs, inputs, {name: a[where] for name, a in arrays.items()})
