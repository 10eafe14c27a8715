"""Compute a lazy raster tile by tile, on threads or on a cluster, into a file and a summary."""

import collections
import contextlib
import functools
import math
import os
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...arrays.kinds import Pixels
from ...arrays.threads import thread_count
from ...atomic import replacing
from ...errors import IsocolError
from ...grids.lazy_raster import LazyRaster
from ...grids.spec import Window
from . import containers, geotiff, sidecars
from .formats import CSV, DEFAULTS, GEOTIFF, NETCDF, ZARR, RasterFormat, WriteOptions, format_of
from .sinks import Arrays, TileSink, ignore
from .unpacking import storable
from .uploads import Upload, uploading
from .urls import Url, is_url

if TYPE_CHECKING:
    from distributed import Client

_WRITERS: dict[RasterFormat, Callable[..., Any]] = {
    NETCDF: containers.netcdf,
    GEOTIFF: geotiff.geotiff,
    ZARR: containers.zarr_store,
    CSV: containers.csv,
}
_TILE_BYTES = 1 << 25
_TALLEST = 1024  # so that the blocks which a row of tiles shares with the next are still cached
_CSV_CELL_BYTES = 20
_MOST_POINTS = 10**13


class Summary(NamedTuple):
    """Of a field's valid values, less its ideal: 1 for a scale, and 0 for the rest."""

    valid: int = 0
    least: float = math.inf
    greatest: float = -math.inf
    squares: float = 0.0

    def merged(self, other: "Summary") -> "Summary":
        ends = min(self.least, other.least), max(self.greatest, other.greatest)
        return Summary(self.valid + other.valid, *ends, self.squares + other.squares)

    @property
    def rms(self) -> float:
        return math.sqrt(self.squares / self.valid)


def _summarise(values: Pixels, ideal: float) -> Summary:
    summary, flat = Summary(), values.reshape(-1)
    for start in range(0, flat.size, 1 << 16):  # by blocks, to stay in the cache
        block = flat[start : start + (1 << 16)] - ideal
        if not np.isfinite(squares := np.einsum("i,i", block, block)):
            block = block[np.isfinite(block)]
            squares = np.einsum("i,i", block, block)
        if block.size:
            summary = summary.merged(Summary(block.size, block.min(), block.max(), squares))
    return summary


class _Done(NamedTuple):
    packed_tile: object
    summaries: dict[str, Summary]


def _work(
    raster: LazyRaster, window: Window, pack: Callable[[Window, Arrays], object], summarise: bool
) -> _Done:
    arrays = raster.tile(window)
    ideals = {name: float(v.attrs.get("units") == "1") for name, v in raster.variables.items()}
    summaries = {name: _summarise(arrays[name], ideals[name]) for name in arrays if summarise}
    return _Done(pack(window, arrays), summaries)


@contextlib.contextmanager
def _executor(client: "Client | None") -> Iterator[tuple[Executor, int]]:
    if client is None:
        with ThreadPoolExecutor(thread_count()) as pool:
            yield pool, thread_count() + 1
    else:
        yield client, 2 * max(sum(client.nthreads().values()), 1)


def _in_order(
    client: "Client | None", windows: Iterator[Window], task: Callable[..., _Done]
) -> Generator[tuple[Window, _Done], None, None]:
    """Results in order, with so few under way that memory does not grow with the grid."""
    pending: collections.deque[tuple[Window, Future[_Done]]] = collections.deque()

    def oldest() -> tuple[Window, _Done]:
        window, future = pending.popleft()
        return window, future.result()

    with _executor(client) as (executor, ahead), warnings.catch_warnings():
        # Each task holds a curvilinear grid's coordinates. Dask's advice is not for our users.
        warnings.filterwarnings("ignore", "Sending large graph")
        options = {} if client is None else {"pure": False}
        try:
            for window in windows:
                pending.append((window, executor.submit(task, window, **options)))
                if len(pending) >= ahead:
                    yield oldest()
            while pending:
                yield oldest()
        finally:
            for _, future in pending:  # a worker must not write into a folder that is being removed
                with contextlib.suppress(Exception):
                    future.cancel() if client is None else future.exception(timeout=10)


def _tile_shape(raster: LazyRaster, by_rows: bool) -> tuple[int, int]:
    pixels = min(_TILE_BYTES // raster.pixel_bytes, 1 << 22)
    if by_rows:
        width = min(raster.grid.shape[1], pixels)
        return pixels // width, width
    pixels = max(int(pixels / raster.effort), min(pixels, geotiff.BLOCK**2))
    side = max(1 << (max(pixels, 1).bit_length() - 1) // 2, 16)
    height = min(side, _TALLEST)
    return height, side * max(pixels // (side * height), 1)


def _windows(raster: LazyRaster, tile: tuple[int, int], from_top: bool) -> Iterator[Window]:
    """With ``from_top``, tiles line up with the blocks of a file that has the last row first."""
    size = raster.grid.shape[0]
    for rows, columns in raster.grid.window.tiles(*tile):
        yield Window(range(size - rows.stop, size - rows.start) if from_top else rows, columns)


def _bytes(raster: LazyRaster, kind: RasterFormat, options: WriteOptions) -> int:
    """The most that writing may take. A COG is a copy, with overviews."""
    if kind == CSV:
        return (len(raster.variables) + 2) * _CSV_CELL_BYTES * raster.grid.size
    return int(raster.pixel_bytes * raster.grid.size * (7 / 3 if options.cog else 1))


def _check_shared(client: "Client", store: Path | Upload) -> None:
    if isinstance(store, Upload):
        if not all(client.run(store.is_ours).values()):
            raise IsocolError(
                f"Some workers cannot see {store.claim.parent.parent}. Give them the same endpoint "
                "and credentials as the command."
            )
    elif not all(client.run(os.path.isdir, store).values()):
        raise IsocolError(
            f"Some workers cannot see {store.parents[2]}. Write to a shared disk, or to a URL."
        )


def _replacing(
    path: str | os.PathLike[str], overwrite: bool, size: int
) -> contextlib.AbstractContextManager[Path | Upload]:
    if is_url(path):
        return uploading(Url.of(str(path)), overwrite)
    return replacing(path, overwrite, size)


def stream(
    raster: LazyRaster,
    path: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    client: "Client | None" = None,
    advance: Callable[[int], object] = lambda count: None,
    summarise: bool = False,
    options: WriteOptions = DEFAULTS,
) -> dict[str, Summary]:
    """``advance`` is told of each tile's size."""
    if path is None and raster.grid.size > _MOST_POINTS:
        raise IsocolError(
            f"A grid of {raster.grid.size:.1e} points would take days. "
            "Check the step or resolution."
        )
    kind = format_of(None if path is None else Path(path), options)
    if kind == GEOTIFF and not raster.grid.is_regular:
        raise IsocolError(
            "GeoTIFF cannot hold a grid with uneven axes or two-dimensional coordinates. "
            "Write NetCDF or Zarr."
        )
    raster = storable(raster, kind)
    tile = _tile_shape(raster, by_rows=kind == CSV)
    totals = dict.fromkeys(raster.variables, Summary())
    replaced = Path(path) if path and kind == GEOTIFF and os.path.exists(path) else None
    with contextlib.ExitStack() as stack:
        sink: TileSink[Any] = TileSink(ignore, ignore)
        if path is not None and kind:
            size = _bytes(raster, kind, options)
            temporary = stack.enter_context(_replacing(path, overwrite, size))
            sink = stack.enter_context(_WRITERS[kind](temporary, raster, tile, options))
            if kind == ZARR and client is not None:
                _check_shared(client, temporary)
        task = functools.partial(_work, raster, pack=sink.pack, summarise=summarise)
        windows = _windows(raster, tile, kind == GEOTIFF and raster.grid.is_flipped_in_geotiff)
        results = stack.enter_context(contextlib.closing(_in_order(client, windows, task)))
        for window, (packed_tile, summaries) in results:
            sink.put(window, packed_tile)
            totals |= {name: totals[name].merged(part) for name, part in summaries.items()}
            advance(math.prod(window.shape))
    if replaced:
        sidecars.remove_stale(replaced, raster.system)
    return totals
