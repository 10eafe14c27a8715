"""Memory for results: get it cheaply, and refuse what cannot fit before the system kills us."""

import contextlib
import math
import mmap
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import IsocolError

_HUGE_PAGE = 1 << 21
_LARGE = 12 * _HUGE_PAGE  # smaller blocks are better left to malloc, which recycles them


def allocate(shape: tuple[int, ...], dtype: Any = float) -> Any:
    """``np.empty``, but a large array lies wholly in huge pages.

    The thousand small pages at the ends of an unaligned one take a third of its page-fault time.
    """
    count = math.prod(shape)
    size = count * np.dtype(dtype).itemsize
    if size >= _LARGE and hasattr(mmap, "MADV_HUGEPAGE"):
        with contextlib.suppress(OSError, OverflowError):
            pages = mmap.mmap(-1, size + 2 * _HUGE_PAGE, flags=mmap.MAP_PRIVATE)
            pages.madvise(mmap.MADV_HUGEPAGE)
            offset = -np.frombuffer(pages, np.uint8, 1).ctypes.data % _HUGE_PAGE
            return np.frombuffer(pages, dtype, count, offset).reshape(shape)
    return np.empty(shape, dtype)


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
            f"memory, and {readable_size(free)} is free. Pass chunks='auto' to compute it lazily, "
            "or use a coarser grid."
        )
