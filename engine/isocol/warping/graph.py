"""A warp as a dask graph, in which an output chunk depends only on the source chunks it needs."""

import functools
import itertools
import math
import operator
from typing import Any, NamedTuple, TypeAlias

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from ..arrays.dispatch import is_lazy
from ..arrays.kinds import Pixels
from ..grids.lazy_raster import FOOTPRINT, Chunks, OutputVariable
from ..grids.spec import Window
from ..rasters.raster import Nodata, RasterLayer
from ..rasters.views import Sliceable
from .locator import Locator
from .painting import Finder, LayerOutput, SourceData, paint
from .patches import Boxes
from .tile_groups import EmptyLayer, TilePixels, joined
from .warp import WINDOW_BYTES, SourceWindow, Warp

_Sizes: TypeAlias = tuple[tuple[int, ...], ...]
_Index: TypeAlias = tuple[int, ...]
_KeyRows: TypeAlias = list[list[tuple[object, ...]]]  # of chunks, by rows
_ChunkWindows: TypeAlias = dict[_Index, tuple[Window, list[SourceWindow]]]  # for each output chunk
_ChunkRows: TypeAlias = list[list[Pixels]]


class _Slices(NamedTuple):
    """The parts of some chunks that make up a window."""

    rows: list[slice]
    columns: list[slice]

    def assemble(self, blocks: _ChunkRows) -> Pixels:
        parts = [
            [np.asarray(block)[..., i, j] for block, j in zip(line, self.columns, strict=True)]
            for line, i in zip(blocks, self.rows, strict=True)
        ]
        return np.block(parts)


class _TileChunks(NamedTuple):
    """A window of a tile. Its slices are for the data, and then for a mask if there is one."""

    within: Window
    nodata: Nodata
    slices: list[_Slices]

    def piece(self, blocks: list[_ChunkRows]) -> TilePixels:
        data, *mask = map(_Slices.assemble, self.slices, blocks)
        return TilePixels(self.within, data, mask[0] if mask else None, self.nodata)


class _GroupInput(NamedTuple):
    """What a task knows of one group."""

    finder: Finder | None  # None if it comes from the graph
    window: Window
    empty_layer: EmptyLayer
    tile_windows: list[_TileChunks]


class _Task(NamedTuple):
    name: str
    output: LayerOutput
    variables: dict[str, OutputVariable]
    window: Window
    calls: list[_GroupInput]


def _places(window: Window, finder: Finder) -> list[Boxes] | None:
    return finder.found(finder.fitter.plan(window)) if isinstance(finder, Locator) else None


class _SharedPlaces:
    """Tasks for the groups whose places are costly. Each serves all variables and time steps.

    Such a group's finder may be large, so it is in the graph once, and not in every task.
    """

    def __init__(self, warp: Warp, plan: _ChunkWindows) -> None:
        finders = {k: f for k, f in enumerate(warp.finders) if not f.mapping.is_smooth}
        how = [(f.geobox, f.fitter.is_exact, f.mapping.pipeline) for f in finders.values()]
        windows = [window for window, _ in plan.values()]
        token = tokenize(how, warp.methods, warp.grid, windows) if finders else ""
        self.label = f"places-{token}"
        self.tasks: dict[tuple[object, ...], object] = {
            (self.label, k): f for k, f in finders.items()
        }
        for place, (window, source_windows) in plan.items():
            for k in finders.keys() & {wanted.group for wanted in source_windows}:
                task = functools.partial(_places, window), (self.label, k)
                self.tasks[(self.label, k, *place)] = task

    def keys(self, group: int, place: _Index) -> list[tuple[object, ...]]:
        """Of the finder and of the places; or none."""
        keys: list[tuple[object, ...]] = [(self.label, group), (self.label, group, *place)]
        return keys if keys[0] in self.tasks else []

    def under(self, graph: HighLevelGraph, label: str) -> HighLevelGraph:
        if not self.tasks:
            return graph
        needs = {self.label: set(), label: {*graph.dependencies[label], self.label}}
        return HighLevelGraph(
            {**graph.layers, self.label: self.tasks}, {**graph.dependencies, **needs}
        )


def _run(
    task: _Task, shared: list[list[Any]], *blocks: list[list[_ChunkRows]]
) -> dict[str, Pixels]:
    arrays = {k: np.empty(v.shape + task.window.shape, v.dtype) for k, v in task.variables.items()}
    inputs = []
    for (own, window, empty_layer, tile_windows), its_shared, its_blocks in zip(
        task.calls, shared, blocks, strict=True
    ):
        finder, found = its_shared or (own, None)
        assert finder is not None
        pieces = list(map(_TileChunks.piece, tile_windows, its_blocks))
        empty_layer = empty_layer._replace(leading=task.variables[task.name].shape)
        source = joined(finder.geobox, window, empty_layer, pieces)
        inputs.append(SourceData(finder, {task.name: source}, None, found))
    paint(task.window, {task.name: task.output}, inputs, arrays)
    return arrays


def _spans(indices: range, sizes: tuple[int, ...]) -> dict[int, slice]:
    """The chunks that hold the indices, and the part of each."""
    edges = np.cumsum((0, *sizes)).tolist()
    first, last = np.searchsorted(edges, [indices.start, indices.stop - 1], side="right") - 1
    return {
        k: slice(max(indices.start - edges[k], 0), indices.stop - edges[k])
        for k in range(first, last + 1)
    }


def _chunks_of(array: da.Array, window: Window, leading: _Index) -> tuple[_Slices, _KeyRows]:
    rows, columns = map(_spans, window, array.chunks[-2:])
    keys = [[(array.name, *leading[: array.ndim - 2], i, j) for j in columns] for i in rows]
    return _Slices(list(rows.values()), list(columns.values())), keys


def _as_dask(data: Sliceable) -> da.Array:
    if is_lazy(data):
        return data
    return da.from_array(data, meta=np.empty((0,) * len(data.shape), data.dtype))


def _ranges(sizes: tuple[int, ...]) -> list[range]:
    return list(itertools.starmap(range, itertools.pairwise([0, *itertools.accumulate(sizes)])))


class _LazyLayer:
    """One variable of a warp. For each group and tile, ``arrays`` has its data and any mask."""

    def __init__(self, warp: Warp, name: str) -> None:
        self.warp = warp
        self.name = name
        self.first = _as_dask(warp.rasters[0].layers[name].data)
        self.leading: _Sizes = self.first.chunks[:-2]
        self.arrays = [
            [self._arrays_of(tile.layers[name]) for tile in group.tiles] for group in warp.groups
        ]

    def _arrays_of(self, layer: RasterLayer) -> list[da.Array]:
        data = _as_dask(layer.data)
        data = data.rechunk(self.leading + data.chunks[-2:])
        return [data] if layer.mask is None else [data, _as_dask(layer.mask)]

    @property
    def depth(self) -> int:
        """The bytes of a pixel, in a chunk."""
        return int(math.prod(self.first.chunksize[:-2]) * self.first.itemsize)

    def _token(self, sizes: _Sizes) -> str:
        warp = self.warp
        tiles = [(r.geobox, r.layers[self.name].nodata) for r in warp.rasters]
        names = [[[array.name for array in tile] for tile in group] for group in self.arrays]
        how = (
            warp.outputs[self.name],
            warp.finders[0].fitter.is_exact,
            list(warp.pipelines.values()),
            warp.cell_bounds,
        )
        return str(tokenize(self.name, names, tiles, warp.grid, how, sizes))

    def _variables(self, index: _Index) -> dict[str, OutputVariable]:
        variable = self.warp.variables[self.name]
        sizes = (axis[k] for axis, k in zip(self.leading, index, strict=True))
        leading = tuple(zip((dim for dim, _ in variable.leading), sizes, strict=True))
        variables = {self.name: variable._replace(leading=leading, attrs={})}
        if self.warp.outputs[self.name].marks:
            variables[FOOTPRINT] = self.warp.variables[FOOTPRINT]
        return variables

    def _call(
        self, wanted: SourceWindow, index: _Index
    ) -> tuple[_GroupInput, list[list[_KeyRows]]]:
        group = self.warp.groups[wanted.group]
        tile_windows, keys = [], []
        for tile, window, within in group.tile_windows(wanted.window):
            parts = [_chunks_of(array, window, index) for array in self.arrays[wanted.group][tile]]
            nodata = group.tiles[tile].layers[self.name].nodata
            tile_windows.append(_TileChunks(within, nodata, [slices for slices, _ in parts]))
            keys.append([its_keys for _, its_keys in parts])
        finder = self.warp.finders[wanted.group]
        own = finder if finder.mapping.is_smooth else None
        return _GroupInput(own, wanted.window, group.empty_layers[self.name], tile_windows), keys

    def results(
        self, sizes: _Sizes, plan: _ChunkWindows, shared: _SharedPlaces
    ) -> dict[str, da.Array]:
        label, output = f"warp-{self._token(sizes)}", self.warp.outputs[self.name]
        tasks = {}
        for index in np.ndindex(*map(len, self.leading)):
            for place, (window, source_windows) in plan.items():
                calls = [self._call(wanted, index) for wanted in source_windows]
                task = _Task(
                    self.name, output, self._variables(index), window, [c for c, _ in calls]
                )
                tasks[(label, *index, *place)] = (
                    functools.partial(_run, task),
                    [shared.keys(wanted.group, place) for wanted in source_windows],
                    *(k for _, k in calls),
                )
        sources = [array for group in self.arrays for tile in group for array in tile]
        graph = shared.under(HighLevelGraph.from_collections(label, tasks, sources), label)
        results = {self.name: self._picked(graph, label, self.name, self.leading + sizes)}
        if output.marks:
            results[FOOTPRINT] = self._picked(graph, label, FOOTPRINT, sizes)
        return results

    def _picked(self, graph: HighLevelGraph, joint: str, name: str, chunks: _Sizes) -> da.Array:
        """One of the tasks' arrays. Without the leading dims, it is that of their first chunk."""
        label = f"warped-{tokenize(joint, name)}"
        first = (0,) * (len(self.leading) + 2 - len(chunks))
        picks = {
            (label, *index): (operator.itemgetter(name), (joint, *first, *index))
            for index in np.ndindex(*map(len, chunks))
        }
        layers = HighLevelGraph(
            {**graph.layers, label: picks}, {**graph.dependencies, label: {joint}}
        )
        meta = np.empty((0,) * len(chunks), self.warp.variables[name].dtype)
        return da.Array(layers, label, chunks, meta=meta)


def lazy_warp(warp: Warp, chunks: Chunks | None) -> dict[str, da.Array]:
    layers = [_LazyLayer(warp, name) for name in warp.outputs]
    # When the output is coarser than the source, smaller chunks keep a task's input small.
    depth = max(layer.depth for layer in layers) * warp.effort
    pixels = min(max(int(WINDOW_BYTES / depth), 1024), 1 << 22)
    sizes = warp.chunks("auto" if chunks is None else chunks, pixels)
    plan: _ChunkWindows = {}
    for (i, rows), (j, columns) in itertools.product(*(enumerate(_ranges(axis)) for axis in sizes)):
        window = Window(rows, columns)
        plan[(i, j)] = (
            window,
            [wanted._replace(plan=None, found=None) for wanted in warp.source_windows(window)],
        )
    shared = _SharedPlaces(warp, plan)
    results = (layer.results(sizes, plan, shared) for layer in layers)
    return {name: array for arrays in results for name, array in arrays.items()}
