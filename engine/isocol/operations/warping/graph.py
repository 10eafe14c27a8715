"""A warp as a dask graph, in which an output chunk depends only on the source chunks it needs."""

import functools
import itertools
import math
import operator
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from ...arrays.dispatch import is_lazy
from ..lattice import Window
from ..product import FOOTPRINT, Variable
from .locator import Locator
from .resampler import Resampler
from .warp import WINDOW_BYTES, Warp, clear, paint


class _Piece(NamedTuple):
    """What a task knows of one raster: its window, and the parts of chunks that make that up."""

    locator: Locator
    needed: Window
    nodata: Any
    cuts: list[list[list[slice]]]  # for the data and for any mask: of the rows, of the columns


def _spans(indices: range, sizes: tuple[int, ...]) -> list[tuple[int, slice]]:
    """The chunks that hold the indices, which may run past the end into the start."""
    edges = np.cumsum((0, *sizes, *sizes))
    first, last = np.searchsorted(edges, [indices.start, indices.stop - 1], side="right") - 1
    return [
        (k % len(sizes), slice(max(indices.start - int(edges[k]), 0), indices.stop - int(edges[k])))
        for k in range(first, last + 1)
    ]


def _assemble(cuts: list[list[slice]], blocks: list[list[Any]]) -> Any:
    rows, columns = cuts
    return np.block(
        [
            [np.asarray(block)[..., i, j] for block, j in zip(line, columns, strict=True)]
            for line, i in zip(blocks, rows, strict=True)
        ]
    )


def _chunk(
    name: str,
    method: str,
    variables: dict[str, Variable],
    window: Window,
    pieces: list[_Piece],
    *blocks: Any,
) -> dict[str, Any]:
    arrays = {key: np.empty(v.shape + window.shape, v.dtype) for key, v in variables.items()}
    clear(variables, arrays)
    for piece, chunks in zip(pieces, blocks, strict=True):
        data, *mask = map(_assemble, piece.cuts, chunks)
        frame, fill = piece.locator.frame, variables[name].nodata
        resampler = Resampler(
            method, frame, piece.needed, data, mask[0] if mask else None, piece.nodata, fill
        )
        paint(
            piece.locator, window, {name: resampler}, arrays, name if FOOTPRINT in arrays else None
        )
    return arrays


def _as_dask(data: Any) -> Any:
    if is_lazy(data):
        return data
    return da.from_array(data, meta=np.empty((0,) * data.ndim, data.dtype))


def _ranges(sizes: tuple[int, ...]) -> list[range]:
    return list(itertools.starmap(range, itertools.pairwise([0, *itertools.accumulate(sizes)])))


def _layer(
    warp: Warp, name: str, sizes: Any, plan: dict[Any, Any], sources: list[list[Any]]
) -> dict[str, Any]:
    variable, leading = warp.variables[name], sources[0][0].chunks[:-2]
    sources = [[data.rechunk(leading + data.chunks[-2:]), *mask] for data, *mask in sources]
    nodata = [raster.layers[name].nodata for raster in warp.rasters]
    frames = [raster.frame for raster in warp.rasters]
    token = tokenize(
        name,
        sources,
        frames,
        nodata,
        warp.grid,
        warp.ways,
        warp.methods[name],
        variable.nodata,
        name == warp.marker,
        sizes,
    )
    graph: dict[Any, Any] = {}
    for index in np.ndindex(*map(len, leading)):
        shape = tuple(
            (dim, axis[k])
            for (dim, _), axis, k in zip(variable.leading, leading, index, strict=True)
        )
        variables = {name: variable._replace(leading=shape, attrs={})}
        if name == warp.marker:
            variables[FOOTPRINT] = warp.variables[FOOTPRINT]
        for place, (window, needs) in plan.items():
            pieces, keys = [], []
            for k, needed in needs:
                spans = [
                    [_spans(*pair) for pair in zip(needed, a.chunks[-2:], strict=True)]
                    for a in sources[k]
                ]
                cuts = [[[cut for _, cut in axis] for axis in array] for array in spans]
                pieces.append(_Piece(warp.locators[k], needed, nodata[k], cuts))
                keys.append(
                    [
                        [
                            [(a.name, *index[: a.ndim - 2], i, j) for j, _ in columns]
                            for i, _ in rows
                        ]
                        for a, (rows, columns) in zip(sources[k], spans, strict=True)
                    ]
                )
            task = functools.partial(_chunk, name, warp.methods[name], variables, window, pieces)
            graph[(f"warp-{token}", *index, *place)] = (task, *keys)
    joint = HighLevelGraph.from_collections(f"warp-{token}", graph, list(itertools.chain(*sources)))
    results = {}
    for key, chunks in {name: leading, FOOTPRINT: ()}.items():
        if key in variables:
            label, first = f"warped-{tokenize(token, key)}", (0,) * (len(leading) - len(chunks))
            picks = {
                (label, *index): (operator.itemgetter(key), (f"warp-{token}", *first, *index))
                for index in np.ndindex(*map(len, chunks + sizes))
            }
            layers = HighLevelGraph(
                {**joint.layers, label: picks}, {**joint.dependencies, label: {f"warp-{token}"}}
            )
            meta = np.empty((0,) * len(chunks + sizes), variables[key].dtype)
            results[key] = da.Array(layers, label, chunks + sizes, meta=meta)
    return results


def lazy_warp(warp: Warp, chunks: Any) -> dict[str, Any]:
    sources = {
        name: [
            [
                _as_dask(array)
                for array in (r.layers[name].data, r.layers[name].mask)
                if array is not None
            ]
            for r in warp.rasters
        ]
        for name in warp.methods
    }
    # When the output is coarser than the source, smaller chunks keep a task's input small.
    coarsening = max(sum(r.frame.rows * r.frame.columns for r in warp.rasters) / warp.grid.size, 1)
    depth = max(math.prod(s[0][0].chunksize[:-2]) * s[0][0].itemsize for s in sources.values())
    pixels = min(max(int(WINDOW_BYTES / depth / coarsening), 1024), 1 << 22)
    sizes = warp.chunks("auto" if chunks is None else chunks, pixels)
    plan = {}
    for (i, rows), (j, columns) in itertools.product(*(enumerate(_ranges(axis)) for axis in sizes)):
        window = Window(rows, columns)
        needs = [(k, locator.needed(window)) for k, locator in enumerate(warp.locators)]
        plan[i, j] = window, [(k, needed) for k, needed in needs if needed]
    return {
        key: array
        for name in sources
        for key, array in _layer(warp, name, sizes, plan, sources[name]).items()
    }
