"""The warp of one or several rasters onto a grid."""

import dataclasses
import functools
import math
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ... import checks
from ...arrays.kinds import Pixels
from ...checks import Bounds, BoundsLike
from ...errors import AccuracyWarning, IsocolError
from ...projections.geographic import Geographic, System, as_stored
from ...projections.lookup import CRSLike, reference_system
from ..cf.attributes import PACKING, packing
from ..grid import Grid, as_lattice
from ..lattice import Lattice, Spacing, Window, box_samples, extent
from ..product import FOOTPRINT, Product, Variable
from ..route import Route
from .atlas import Atlas
from .decoding.validity import unpacked
from .footprint import default_grid, no_overlap
from .locator import Locator
from .mosaic import matched
from .painting import Finder, Output, Visit, paint
from .patches import LARGEST, Plan
from .raster import Frame, Layer, Raster, frame_of, representable
from .reading import BlockCache
from .resampler import METHODS, PICKING, SIDES, STATISTICS, SUM, Source, kernel_type
from .sheets import Piece, Sheet, joined, sheets_of
from .sums import Spreader
from .survey import Survey, overlapping, survey

if TYPE_CHECKING:
    import xarray as xr

WINDOW_BYTES = 1 << 26  # of sources, read at one time
_CELL = 2 * LARGEST, 16 * LARGEST  # of the output, planned and painted at one time
_FOOTPRINT_ATTRS = {"long_name": "whether the pixel holds data"}


class Need(NamedTuple):
    """A sheet that lies under a window of the output, and the part of it that does."""

    sheet: int
    window: Window
    plan: Plan | None


def _variable(layers: list[Layer], nodata: float | None) -> Variable:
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
    return Variable(first.dtype, dict(first.attrs), fill, leading)


def _method(name: str, layer: Layer, resampling: str | None) -> str:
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

    def converted(layer: Layer) -> Layer:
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


def _target(target: CRSLike | None, like: Grid | Lattice | None, first: Raster) -> System:
    if target is not None:
        return reference_system(target)
    if like is None:
        raise IsocolError("Give a target projection (--to), or an output grid with like (--like).")
    return as_lattice(like, first.frame.system.datum).system


def _fixed_grid(like: Grid | Lattice, system: System) -> Lattice:
    grid = as_lattice(like, system.datum)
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
    for system in dict.fromkeys(raster.frame.system for raster in rasters):
        chosen[system] = next((s for s in chosen.values() if is_same(system, s)), system)
    frames = (dataclasses.replace(r.frame, system=chosen[r.frame.system]) for r in rasters)
    return [dataclasses.replace(r, frame=frame) for r, frame in zip(rasters, frames, strict=True)]


def _is_ready(layer: Layer) -> bool:
    """Whether the kernels can take the whole layer as it lies in memory."""
    arrays = [layer.data] if layer.mask is None else [layer.data, layer.mask]
    in_memory = all(isinstance(array, np.ndarray) and array.flags.c_contiguous for array in arrays)
    is_flags = layer.mask is None or layer.mask.dtype == bool
    return in_memory and is_flags and layer.data.dtype == kernel_type(layer.dtype)


def _warn_of_overlap(sheets: Sequence[Sheet], ways: dict[System, Route]) -> None:
    """A sum knows how much of an output pixel each sheet covers, but not which part."""
    if pair := overlapping(sheets, ways):
        names = " and ".join(sheet.tiles[0].name for sheet in pair)
        warnings.warn(
            f"Rasters on different grids overlap ({names}). Where both hold data, the sum counts "
            "twice in the output pixels that they do not fill. If they do, first join them at "
            "their own resolution, or empty the overlap in one.",
            AccuracyWarning,
            stacklevel=3,
        )


class Warp(Product):
    """Where the rasters of a mosaic overlap, the later one wins."""

    def __init__(
        self,
        rasters: Sequence[Raster],
        target: CRSLike | None = None,
        resolution: Spacing | None = None,
        bounds: BoundsLike | None = None,
        like: Grid | Lattice | None = None,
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
        self.ways = {
            system: Route(system, self.system, operation, epoch, is_stored=True)
            for system in dict.fromkeys(raster.frame.system for raster in rasters)
        }
        self.sheets = sheets_of(self.rasters, self._box_of)
        if like is None:
            self.grid = default_grid(self.sheets, self.ways, resolution, bounds)
        else:
            self.grid = _fixed_grid(like, self.system)
        self._frame = dataclasses.replace(frame_of(self.grid), system=self.system)
        self.survey: Survey = survey(self.sheets, self.ways, self._frame)
        if not self.survey.overlaps:
            raise no_overlap(self.rasters, "The output grid")
        if resampling == SUM and len(self.sheets) > 1:
            _warn_of_overlap(self.sheets, self.ways)
        self.effort = max(self.survey.coarsening**2, 1)
        self._describe(nodata)
        self.finders = [self._finder(sheet, resampling, exact) for sheet in self.sheets]
        self._atlases = [] if resampling == SUM else list(self._index(resampling in STATISTICS))
        self._cache = BlockCache()

    def _box_of(self, frame: Frame) -> Bounds:
        x, y = frame.to_map(*box_samples((0.5, 0.5, frame.columns - 0.5, frame.rows - 0.5), 0, 5))
        self.ways[frame.system].forward(x, y, x, y)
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
            name: Output(self.methods[name], variable.nodata, name == marker)
            for name, variable in self.variables.items()
        }
        if marker is not None:
            self.variables[FOOTPRINT] = Variable(np.dtype(bool), _FOOTPRINT_ATTRS, None)

    def _finder(self, sheet: Sheet, resampling: str | None, exact: bool) -> Finder:
        way = self.ways[sheet.frame.system]
        if resampling == SUM:
            return Spreader(sheet.frame, self._frame, way, exact, sheet.windows)
        return Locator(sheet.frame, self._frame, way, resampling in STATISTICS, exact)

    def _index(self, has_boxes: bool) -> Iterator[tuple[list[int], Atlas]]:
        for system, way in self.ways.items():
            members = [k for k, sheet in enumerate(self.sheets) if sheet.frame.system == system]
            frames = [self.sheets[k].frame for k in members]
            yield members, Atlas(frames, self._frame, way, has_boxes)

    @property
    def notes(self) -> list[str]:
        """For a command to print."""
        notes = sorted({note for way in self.ways.values() for note in way.notes})
        if self.survey.coarsening > 2 and (methods := SIDES.keys() & self.methods.values()):
            notes.append(
                f"The output is {self.survey.coarsening:.1f} times as coarse as the source, and "
                f"{min(methods)} resampling skips most of its pixels. --resampling average is "
                "probably wanted; or mode for classes, and sum for counts."
            )
        return notes

    def extras(self) -> "xr.Dataset | None":
        return self.rasters[0].extras

    def _sheets_under(self, window: Window) -> list[int]:
        if not self._atlases:
            return list(range(len(self.sheets)))
        return sorted(members[k] for members, atlas in self._atlases for k in atlas.under(window))

    def needs(self, window: Window, takes_whole: bool = False) -> list[Need]:
        """With ``takes_whole``, a raster that lies ready in memory is not cut."""
        needs = []
        for k in self._sheets_under(window):
            finder, sheet, plan = self.finders[k], self.sheets[k], None
            if isinstance(finder, Spreader):
                needed = finder.needed(window)
            elif not (plan := finder.patchwork.plan(window)).size:
                continue
            elif takes_whole and self._is_ready(sheet):
                needed = sheet.frame.window
            else:
                needed = finder.needed(plan)
            if needed is not None and sheet.cuts(needed):
                needs.append(Need(k, needed, plan))
        return needs

    def _is_ready(self, sheet: Sheet) -> bool:
        return len(sheet.tiles) == 1 and all(map(_is_ready, sheet.tiles[0].layers.values()))

    def _bytes(self, needs: Sequence[Need]) -> int:
        """How much must be read."""
        unread = (need for need in needs if not self._is_ready(self.sheets[need.sheet]))
        return self.pixel_bytes * sum(math.prod(need.window.shape) for need in unread)

    def _source(self, need: Need, name: str) -> Source:
        sheet = self.sheets[need.sheet]
        pieces = []
        for cut in sheet.cuts(need.window):
            tile = sheet.tiles[cut.tile]
            layer = tile.layers[name]
            read = functools.partial(
                self._cache.read, window=cut.window, block=tile.block, name=tile.name
            )
            data, mask = read(layer.data), None if layer.mask is None else read(layer.mask)
            pieces.append(Piece(cut.within, data, mask, layer.nodata))
        return joined(sheet.frame, need.window, sheet.blanks[name], pieces)

    def _parts(self, window: Window, needs: list[Need]) -> Iterator[tuple[Window, list[Need]]]:
        """Halves, until each reads little enough or halving no longer helps."""
        size = self._bytes(needs)
        if size > WINDOW_BYTES and max(window.shape) > 1:
            halves = [(half, self.needs(half, takes_whole=True)) for half in window.halves()]
            if min(window.shape) > 1 or max(self._bytes(needs) for _, needs in halves) < size:
                for half in halves:
                    yield from self._parts(*half)
                return
        yield window, needs

    def fill(self, window: Window, arrays: dict[str, Pixels]) -> None:
        for cell in window.cells(*_CELL):
            for part, needs in self._parts(cell, self.needs(cell, takes_whole=True)):
                visits = [
                    Visit(
                        self.finders[need.sheet],
                        {name: self._source(need, name) for name in self.outputs},
                        need.plan,
                    )
                    for need in needs
                ]
                where = (..., *part.within(window).slices)
                paint(part, self.outputs, visits, {name: a[where] for name, a in arrays.items()})
