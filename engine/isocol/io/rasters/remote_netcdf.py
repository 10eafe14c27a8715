"""Open a NetCDF-4 file at a URL, and fetch only the bytes that are read."""

import contextlib
import functools
import io
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...arrays.memory import collector_paused
from ...errors import IsocolError, require
from ...rasters.versions import changed
from .urls import Version

if TYPE_CHECKING:
    import netCDF4

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_BLOCK = 1 << 17  # bytes: smaller reads, such as HDF5's of its own structure, are made in these
_BLOCKS_KEPT = 256
_lock = threading.Lock()


def fetched(version: Version, start: int, stop: int) -> bytes:
    data = version.url.get(start, stop, size=stop - start)
    if data is None or len(data) != stop - start:
        version.check()
        raise IsocolError(
            f"The server of {version.url} did not send the bytes that were asked for. "
            "Download the file, and give its path."
        )
    return data


@functools.lru_cache(maxsize=_BLOCKS_KEPT)
def _block(version: Version, index: int) -> bytes:
    return fetched(version, index * _BLOCK, min((index + 1) * _BLOCK, version.size or 0))


class _Ranges(io.RawIOBase):
    def __init__(self, version: Version) -> None:
        self.version = version
        self.size = version.size or 0
        self.position = 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self.position = offset + (0, self.position, self.size)[whence]
        return self.position

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        start = self.position
        stop = max(min(start + len(buffer), self.size), start)
        if stop - start >= _BLOCK:
            data = fetched(self.version, start, stop)
        else:
            indices = range(start // _BLOCK, -(-stop // _BLOCK))
            data = b"".join(_block(self.version, k) for k in indices)[start % _BLOCK :]
        memoryview(buffer)[: stop - start] = data[: stop - start]
        self.position = stop
        return stop - start


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """h5py holds its lock while it waits for fsspec's thread. If that thread collected one of
    h5py's objects meanwhile, it would wait for the lock, and neither would ever go on."""
    with _lock, collector_paused():
        yield


@contextlib.contextmanager
def opened_by_ranges(version: Version) -> Iterator["netCDF4.Dataset"]:
    """The NetCDF library cannot read through fsspec. h5netcdf can, and has the same interface."""
    require("h5py", "remote", "Reading NetCDF by URL")
    library = require("h5netcdf.legacyapi", "remote", "Reading NetCDF by URL")
    with _without_collection(), library.Dataset(_Ranges(version), "r", phony_dims="sort") as file:
        yield file


def takes_ranges(version: Version) -> bool:
    """Whether it is HDF5, on a server that sends parts of a file."""
    head = version.url.get(0, len(_SIGNATURE), size=version.size or 0)
    if head is None:
        raise changed(str(version.url))
    return version.size is not None and head == _SIGNATURE
