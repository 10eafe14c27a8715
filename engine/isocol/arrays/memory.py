"""Memory for results: get it cheaply, and refuse what cannot fit before the system kills us."""

import collections
import contextlib
import ctypes
import gc
import math
import mmap
import platform
import weakref
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from ..errors import IsocolError
from .kinds import Pixels

_HUGE_PAGE = 1 << 21
_LARGE = 12 * _HUGE_PAGE  # smaller blocks are better left to malloc, which recycles them
_MOST_SPARE = 1 << 28
_CAN_RECYCLE = hasattr(mmap, "MADV_HUGEPAGE") and hasattr(mmap, "MADV_FREE")
_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD = -1, -2, -3  # settings of glibc's malloc

# Deque operations are atomic, so neither threads nor a finaliser need a lock.
spare: collections.deque[mmap.mmap] = collections.deque()


def _retire(pages: mmap.mmap) -> None:
    """Keep a dropped result's pages, and tell the system that it may take them when it likes."""
    if len(pages) + sum(map(len, spare.copy())) <= _MOST_SPARE:
        with contextlib.suppress(OSError):
            pages.madvise(mmap.MADV_FREE)
            spare.append(pages)


def _pages(size: int) -> mmap.mmap:
    with contextlib.suppress(IndexError):
        while True:  # those of another size go back to the system here
            if len(pages := spare.pop()) == size:
                return pages
            del pages
    pages = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
    pages.madvise(mmap.MADV_HUGEPAGE)
    return pages


def allocate(shape: tuple[int, ...], dtype: DTypeLike = float) -> Pixels:
    """``np.empty``, but a large array reuses the pages of a result that has been dropped.

    The system takes as long to zero fresh pages as most kernels take to fill them, and malloc
    returns blocks this large at once.
    """
    count = math.prod(shape)
    size = count * np.dtype(dtype).itemsize
    if size >= _LARGE and _CAN_RECYCLE:
        with contextlib.suppress(OSError, OverflowError):
            pages = _pages((size // _HUGE_PAGE + 2) * _HUGE_PAGE)
            offset = -np.frombuffer(pages, np.uint8, 1).ctypes.data % _HUGE_PAGE
            array = np.frombuffer(pages, dtype, count, offset)  # every view keeps this one alive
            weakref.finalize(array, _retire, pages).atexit = False
            return array.reshape(shape)
    return np.empty(shape, dtype)


def keep_freed_pages() -> None:
    """Have glibc keep one tile's memory for the next, which spares the system zeroing it again.

    The setting holds for the whole process, so it is for commands and not for the library.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_TOP_PAD, 1 << 26)
        mallopt(_M_MMAP_THRESHOLD, 1 << 25)  # the most that glibc would raise it to by itself


def return_large_blocks() -> None:
    """Have glibc give large freed blocks back, so that a growing array leaves no copies behind.

    This too holds for the whole process.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 1 << 22)
        mallopt(_M_TRIM_THRESHOLD, 1 << 24)


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """Without Python's search for cycles of garbage."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def readable_size(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if size < 1000:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.0f} PB"


def _available() -> int:
    import psutil

    free = int(psutil.virtual_memory().available)
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            return min(free, int(Path("/sys/fs/cgroup", limit).read_text()))
        except (OSError, ValueError):
            continue
    return free


def check_fits(size: int, shape: tuple[int, ...]) -> None:
    if size > 1 << 26 and size > (free := _available()):
        raise IsocolError(
            f"A grid of {' × '.join(f'{n:,}' for n in shape)} needs {readable_size(size)} of "
            f"memory, and {readable_size(free)} is free. Pass chunks='auto' to compute the "
            "grid lazily, or use a coarser grid."
        )
