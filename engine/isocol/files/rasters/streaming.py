"""Compute a product tile by tile, on threads or on a cluster, into a file and a summary."""

import collections
import contextlib
import functools
import math
import os
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...arrays.threads import thread_count
from ...atomic import replacing
from ...errors import IsocolError
from ...operations.lattice import Window
from ...operations.product import Product
from . import containers, geotiff

_WRITERS = {
    ".nc": containers.netcdf,
    ".tif": geotiff.geotiff,
    ".tiff": geotiff.geotiff,
    ".zarr": containers.zarr_store,
    ".csv": containers.csv,
}
_TILE_BYTES = 1 << 25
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


def _summarise(values: Any, ideal: float) -> Summary:
    summary, flat = Summary(), values.reshape(-1)
    for start in range(0, flat.size, 1 << 16):  # by blocks, to stay in the cache
        block = flat[start : start + (1 << 16)] - ideal
        if not np.isfinite(squares := np.einsum("i,i", block, block)):
            block = block[np.isfinite(block)]
            squares = np.einsum("i,i", block, block)
        if block.size:
            summary = summary.merged(Summary(block.size, block.min(), block.max(), squares))
    return summary


def _work(product: Product, window: Window, put: Any, send: bool, summarise: bool) -> Any:
    arrays = product.tile(window)
    if put:
        put(window, arrays)
    ideals = {name: float(v.attrs.get("units") == "1") for name, v in product.variables.items()}
    summaries = {name: _summarise(arrays[name], ideals[name]) for name in arrays if summarise}
    return (arrays if send else None), summaries


@contextlib.contextmanager
def _executor(client: Any) -> Iterator[tuple[Any, int]]:
    if client is None:
        with ThreadPoolExecutor(thread_count()) as pool:
            yield pool, thread_count() + 1
    else:
        yield client, 2 * max(sum(client.nthreads().values()), 1)


def _in_order(
    client: Any, windows: Iterator[Window], task: Callable[[Window], Any]
) -> Generator[Any, None, None]:
    """Results in order, with so few under way that memory does not grow with the grid."""
    pending: collections.deque[tuple[Window, Any]] = collections.deque()
    with _executor(client) as (executor, ahead):
        options = {} if client is None else {"pure": False}
        try:
            for window in windows:
                pending.append((window, executor.submit(task, window, **options)))
                if len(pending) >= ahead:
                    yield pending[0][0], pending.popleft()[1].result()
            while pending:
                yield pending[0][0], pending.popleft()[1].result()
        finally:
            for _, future in pending:  # a worker must not write into a folder that is being removed
                with contextlib.suppress(Exception):
                    future.cancel() if client is None else future.exception(timeout=10)


def _tile_shape(product: Product, by_rows: bool) -> tuple[int, int]:
    pixels = min(_TILE_BYTES // product.pixel_bytes, 1 << 22)
    if by_rows:
        width = min(product.grid.shape[1], pixels)
        return pixels // width, width
    side = max(1 << (max(pixels, 1).bit_length() - 1) // 2, 16)
    return side, side * max(pixels // side**2, 1)


def _windows(product: Product, tile: tuple[int, int], from_top: bool) -> Iterator[Window]:
    """With ``from_top``, tiles line up with the blocks of a file that has the last row first."""
    size = product.grid.shape[0]
    for rows, columns in product.grid.window.tiles(*tile):
        yield Window(range(size - rows.stop, size - rows.start) if from_top else rows, columns)


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in _WRITERS:
        raise IsocolError(
            f"Cannot tell a format from the name {path.name}. End it in {', '.join(_WRITERS)}."
        )


def stream(
    product: Product,
    path: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    client: Any = None,
    advance: Callable[[int], Any] = lambda count: None,
    summarise: bool = False,
) -> dict[str, Summary]:
    """``client`` is a ``distributed.Client``. ``advance`` is told of each tile's size."""
    if path is None and product.grid.size > _MOST_POINTS:
        raise IsocolError(
            f"A grid of {product.grid.size:.1e} points would take days. "
            "Check the step or resolution."
        )
    writer = None
    if path is not None:
        check_suffix(Path(path))
        writer = _WRITERS[Path(path).suffix.lower()]
    is_csv, direct = writer is containers.csv, writer is containers.zarr_store
    tile, totals = _tile_shape(product, is_csv), dict.fromkeys(product.variables, Summary())
    with contextlib.ExitStack() as stack:
        put = None
        if path is not None and writer:
            each = (len(product.variables) + 2) * _CSV_CELL_BYTES if is_csv else product.pixel_bytes
            temporary = stack.enter_context(replacing(path, overwrite, each * product.grid.size))
            put = stack.enter_context(writer(temporary, product, tile))
            if (
                direct
                and client is not None
                and not all(client.run(os.path.isdir, temporary).values())
            ):
                raise IsocolError(
                    f"Some workers cannot see {temporary.parent.parent}. Write to a shared disk."
                )
        send = put is not None and not direct
        task = functools.partial(
            _work, product, put=put if direct else None, send=send, summarise=summarise
        )
        windows = _windows(
            product, tile, writer is geotiff.geotiff and product.grid.y_axis.step > 0
        )
        for window, (arrays, summaries) in stack.enter_context(
            contextlib.closing(_in_order(client, windows, task))
        ):
            if put and send:
                put(window, arrays)
            totals |= {name: totals[name].merged(part) for name, part in summaries.items()}
            advance(math.prod(window.shape))
    return totals
