"""Read windows of layers, and decode each block of a compressed file only once."""

import collections
import itertools
import threading
from concurrent.futures import Future
from typing import TypeAlias

import numpy as np

from ..arrays.dispatch import is_lazy
from ..arrays.kinds import Pixels
from ..errors import IsocolError
from ..grids.spec import Window
from .views import Sliceable

CACHE_BYTES = 64 << 20
_CELL_PIXELS = 1 << 17

_CellKey: TypeAlias = tuple[int, int, int]  # the layer, and the cell's first row and column


def read(data: Sliceable, window: Window, name: str) -> Pixels:
    try:
        part = data[(..., *window.slices)]
        return part.compute(scheduler="synchronous") if is_lazy(part) else np.asarray(part)
    except (OSError, RuntimeError) as error:
        raise IsocolError(
            f"Cannot read {name}, which may be truncated or damaged: {error.__cause__ or error}"
        ) from None


def _cell(block: tuple[int, int]) -> tuple[int, int]:
    """Whole blocks, enough of them to be worth a look-up."""
    height, width = block
    width *= max(min(512 // width, _CELL_PIXELS // (height * width)), 1)
    return height * max(_CELL_PIXELS // (height * width), 1), width


def _runs(cells: list[Window], are_strips: bool) -> list[list[Window]]:
    """Cells side by side, or strips one below the other, for one read each.

    A file that is one long strip is decoded from its top at every read.
    """
    runs: list[list[Window]] = []
    for cell in cells:
        if runs and _follows(cell, runs[-1][-1], are_strips):
            runs[-1].append(cell)
        else:
            runs.append([cell])
    return runs


def _follows(cell: Window, last: Window, are_strips: bool) -> bool:
    if are_strips:
        return cell.rows.start == last.rows.stop
    return cell.rows == last.rows and cell.columns.start == last.columns.stop


class BlockCache:
    """The cells that were decoded last. Threads share it, and a copy of it starts empty."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._cells: collections.OrderedDict[_CellKey, Future[Pixels]] = collections.OrderedDict()
        self._sizes: dict[_CellKey, int] = {}
        self._bytes = 0

    def __reduce__(self) -> tuple[object, ...]:
        return BlockCache, ()

    def parts(
        self, data: Sliceable, window: Window, block: tuple[int, int], name: str
    ) -> list[tuple[Window, Pixels]]:
        """The cells that meet a window, each with where it lies."""
        cell, shape = _cell(block), data.shape[-2:]
        spans = [
            [
                range(k, min(k + step, size))
                for k in range(span.start // step * step, span.stop, step)
            ]
            for span, step, size in zip(window, cell, shape, strict=True)
        ]
        cells = list(itertools.starmap(Window, itertools.product(*spans)))
        depth = data.dtype.itemsize * int(np.prod(data.shape[:-2]))
        futures, ours = self._claim(id(data), cells, depth)
        try:
            for run in _runs(ours, are_strips=cell[1] >= shape[1]):
                self._decode(data, run, futures, name)
        except BaseException as error:
            self._give_up(id(data), ours, futures, error)
            raise
        return [(part, futures[part].result()) for part in cells]

    def _claim(
        self, owner: int, cells: list[Window], depth: int
    ) -> tuple[dict[Window, "Future[Pixels]"], list[Window]]:
        """Each cell's future, and the cells that this thread is to decode."""
        futures, ours = {}, []
        with self._lock:
            for cell in cells:
                key = owner, cell.rows.start, cell.columns.start
                if key not in self._cells:
                    self._cells[key] = Future()
                    self._sizes[key] = depth * len(cell.rows) * len(cell.columns)
                    self._bytes += self._sizes[key]
                    ours.append(cell)
                self._cells.move_to_end(key)
                futures[cell] = self._cells[key]
            while self._bytes > CACHE_BYTES:
                self._drop(next(iter(self._cells)))
        return futures, ours

    def _drop(self, key: _CellKey) -> None:
        self._cells.pop(key, None)
        self._bytes -= self._sizes.pop(key, 0)

    @staticmethod
    def _decode(
        data: Sliceable, run: list[Window], futures: dict[Window, "Future[Pixels]"], name: str
    ) -> None:
        whole = Window(*(range(a.start, b.stop) for a, b in zip(run[0], run[-1], strict=True)))
        pixels = read(data, whole, name)
        for cell in run:
            futures[cell].set_result(pixels[(..., *cell.within(whole).slices)])

    def _give_up(
        self,
        owner: int,
        cells: list[Window],
        futures: dict[Window, "Future[Pixels]"],
        error: BaseException,
    ) -> None:
        with self._lock:
            for cell in cells:
                if not futures[cell].done():
                    futures[cell].set_exception(error)
                    self._drop((owner, cell.rows.start, cell.columns.start))

    def read(
        self, data: Sliceable, window: Window, block: tuple[int, int] | None, name: str
    ) -> Pixels:
        """``block`` is the shape of what the file decodes at a time, if that costs anything."""
        depth = data.dtype.itemsize * int(np.prod(data.shape[:-2]))
        if (
            block is None
            or is_lazy(data)
            or _cells_bytes(window, _cell(block), depth) > 2 * CACHE_BYTES
        ):
            return read(data, window, name)
        pixels = np.empty(data.shape[:-2] + window.shape, data.dtype)
        for cell, values in self.parts(data, window, block, name):
            shared = window.meet(cell)
            pixels[(..., *shared.within(window).slices)] = values[
                (..., *shared.within(cell).slices)
            ]
        return pixels


def _cells_bytes(window: Window, cell: tuple[int, int], depth: int) -> int:
    rows, columns = (
        (-(-span.stop // step) - span.start // step) * step
        for span, step in zip(window, cell, strict=True)
    )
    return rows * columns * depth
