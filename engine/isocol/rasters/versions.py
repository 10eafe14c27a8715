"""Pixels are read long after the header, so each read checks that the files are still the same."""

import os
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..arrays.kinds import Pixels
from ..errors import IsocolError
from .views import Key, Sliceable, View


class Stamp(NamedTuple):
    path: str
    size: int
    modified: int  # nanoseconds


def stamp(path: str) -> Stamp:
    try:
        status = os.stat(path)
    except OSError:
        return Stamp(path, -1, -1)
    return Stamp(path, status.st_size, status.st_mtime_ns)


def changed(path: str) -> IsocolError:
    return IsocolError(
        f"{path} has changed or gone since it was opened, so its pixels may no longer match the "
        "header that isocol read. Run the job again."
    )


def check(stamps: Iterable[Stamp]) -> None:
    for known in stamps:
        if stamp(known.path) != known:
            raise changed(known.path)


class Unchanged(View):
    """Reads ``data`` only while its files keep their stamps, which also go into dask's keys."""

    def __init__(self, data: Sliceable, stamps: Iterable[Stamp]) -> None:
        super().__init__(data.shape, data.dtype)
        self.data = data
        self.stamps = tuple(stamps)

    def read(self, key: Key) -> Pixels:
        try:
            return np.asarray(self.data[key])
        finally:  # afterwards, to catch a change during the read; and it explains a failed one
            check(self.stamps)
