"""The one thread pool that splits large eager arrays. Kernels are serial and release the GIL."""

import contextlib
import functools
import itertools
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

from ..errors import IsocolError, users_frame, working_for

# Below this many points, waking a thread costs more than it saves.
GRAIN = 1 << 17

_local = threading.local()


@functools.cache
def _usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    try:
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
    except (OSError, ValueError):
        return cores or 1
    return min(cores or 1, -(-quota // period))


def thread_count() -> int:
    """``ISOCOL_THREADS``, by default the usable cores; 1 inside a task."""
    if getattr(_local, "serial", False):
        return 1
    text = os.environ.get("ISOCOL_THREADS", "").strip()
    if text and not (text.isdecimal() and int(text) > 0):
        raise IsocolError(f"ISOCOL_THREADS must be a whole number from 1 up, not {text!r}.")
    return int(text) if text else _usable_cores()


@contextlib.contextmanager
def serial() -> Iterator[None]:
    """Keep the work on this thread, because a scheduler already fills the cores."""
    before, _local.serial = getattr(_local, "serial", False), True
    try:
        yield
    finally:
        _local.serial = before


@functools.lru_cache(maxsize=1)
def _pool(workers: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(workers, thread_name_prefix="isocol")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def split(work: Callable[[int, int], None], count: int, points_each: int = 1) -> None:
    """Call ``work(start, stop)`` on ranges that together cover ``count`` items."""
    points = count * points_each
    if points < 2 * GRAIN or (threads := thread_count()) == 1:
        work(0, count)
        return
    # More parts than threads, so that a thread which is held up delays little.
    parts = min(count, points // GRAIN, 4 * threads)
    ranges = iter(list(itertools.pairwise(count * k // parts for k in range(parts + 1))))

    caller = users_frame()

    def drain() -> None:
        with serial(), working_for(caller):
            try:
                for start, stop in ranges:
                    work(start, stop)
            finally:
                list(ranges)  # after an error, leave nothing for the others

    helpers = [_pool(threads - 1).submit(drain) for _ in range(threads - 1)]
    try:
        drain()
    finally:
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()
