"""``isocol compile``."""

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..errors import IsocolError
from .terminal import progress

if TYPE_CHECKING:
    from isocol_kernels.compiler import Variant

_MOST_PROCESSES = 8  # each takes up to 400 MB


@functools.cache
def _loops() -> dict[str, tuple["Variant", int | None]]:
    """By the names of their files."""
    from isocol_kernels.catalogue import catalogue

    return {str(loop.file_name(choice)): (loop, choice) for loop, choice in catalogue()}


def _compile_one(name: str) -> None:
    loop, choice = _loops()[name]
    loop.object_code(choice)


def _compile_each(names: list[str]) -> Iterator[None]:
    """On processes, since compiling is mostly Python."""
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    from ..arrays.threads import thread_count

    count = min(thread_count(), _MOST_PROCESSES, len(names))
    if count <= 1:
        yield from map(_compile_one, names)
        return
    with ProcessPoolExecutor(count, multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(_compile_one, names)


def compile_kernels() -> None:
    """Compile all of isocol's kernels in advance.

    A kernel is a numerical routine that is normally compiled on its first use. Run this command
    when you build a container image or set up a cluster, so that no later job waits.

    It takes a few minutes on one core. The compiled code is for this kind of processor. It is saved
    in ISOCOL_CACHE_DIR, or else in your cache folder. You may copy that folder, and make it
    read-only.

    Example: ISOCOL_CACHE_DIR=/opt/isocol-cache isocol compile
    """
    from isocol_kernels import cache

    remedy = "Set ISOCOL_CACHE_DIR to a folder that you can write to, with 20 MB free."
    missing = [name for name in _loops() if not cache.is_cached(name)]
    if not missing:
        return print(f"All {len(_loops())} kernels are compiled already.")
    folder = next(filter(cache.is_writable, cache.folders()), None)
    if folder is None:
        raise IsocolError(f"There is no folder for compiled kernels. {remedy}")
    with progress(len(missing)) as advance:
        for _ in _compile_each(missing):
            advance(1)
    if not all(map(cache.is_cached, missing)):
        raise IsocolError(f"Not every kernel could be saved in {folder}. {remedy}")
    print(f"Compiled {len(missing)} of {len(_loops())} kernels into {folder}.")
