"""Let reading, transforming and writing overlap, each on a thread of its own."""

import contextlib
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from ...arrays.threads import thread_count
from ...errors import users_frame, working_for

_Item = TypeVar("_Item")


def ahead(items: Generator[_Item, None, None]) -> Generator[_Item, None, None]:
    """The same items, each made while the one before is used.

    The generator starts and ends on one thread, as GDAL and SQLite need.
    """
    if thread_count() == 1:
        yield from items
        return
    caller = users_frame()

    def step() -> list[_Item]:
        with working_for(caller), contextlib.suppress(StopIteration):
            return [next(items)]
        return []

    with ThreadPoolExecutor(1, "isocol-stream") as worker:
        try:
            coming = worker.submit(step)
            while made := coming.result():
                coming = worker.submit(step)
                yield made.pop()
        finally:
            worker.submit(items.close).result()
