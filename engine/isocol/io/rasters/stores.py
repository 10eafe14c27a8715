"""List a Zarr store's variables as they are stored."""

import contextlib
import functools
import hashlib
import itertools
import json
import os
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...arrays.kinds import Pixels
from ...errors import IsocolError, require
from ...rasters.decoding.contents import Contents, Stored
from ...rasters.labelled import contents_of
from ...rasters.versions import Unchanged, changed, stamp
from ...rasters.views import Key, Sliceable, View
from .names import ZARR_MARKS, Subdataset, is_store, unreadable
from .urls import WEB, RefusedError, Url, Watched

if TYPE_CHECKING:
    import xarray as xr

    from .object_store import ObjectStore

_HEADERS = ("zarr.json", ".zarray", ".zattrs")


@contextlib.contextmanager
def _decoding(name: str) -> Iterator[None]:
    """Each codec has its own class of error for a damaged chunk."""
    try:
        yield
    except IsocolError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError, EOFError, zlib.error) as error:
        raise unreadable(name, error) from None


class _Decoded(View):
    def __init__(self, data: Sliceable, name: str) -> None:
        super().__init__(data.shape, data.dtype)
        self.data = data
        self.name = name

    def read(self, key: Key) -> Pixels:
        with _decoding(self.name):
            return np.asarray(self.data[key])


class _ZarrArray(View):
    """An array whose chunks may be rewritten in place. A read refuses those that have been."""

    def __init__(self, data: Sliceable, folder: Path) -> None:
        import zarr

        super().__init__(data.shape, data.dtype)
        self.data = data
        self.folder = folder
        array = zarr.open_array(folder, mode="r")
        self.sizes = array.shards or array.chunks
        self.name_of = array.metadata.encode_chunk_key
        entries = sorted(stamp(str(path)) for path in (folder, *folder.rglob("*")))
        self.newest = max(entry.modified for entry in entries)
        self.digest = hashlib.sha256(repr(entries).encode()).hexdigest()  # for dask's keys

    def _check(self, key: Key) -> None:
        touched = (
            np.unique(np.arange(length)[cut] // size).tolist()
            for cut, length, size in zip(key, self.shape, self.sizes, strict=True)
        )
        for index in itertools.product(*touched):
            chunk = self.folder / self.name_of(index)
            # An empty chunk has no file, and its folder tells if one was removed.
            nearest = next(path for path in (chunk, *chunk.parents) if path.exists())
            if stamp(str(nearest)).modified > self.newest:
                raise changed(str(self.folder.parent))

    def read(self, key: Key) -> Pixels:
        try:
            return np.asarray(self.data[key])
        finally:
            self._check(key)


def _bare(stored: Stored) -> Sliceable:
    """Without the watch on the stamp of the store's folder, which tells too little."""
    return stored.data.data if isinstance(stored.data, Unchanged) else stored.data


def _has_pixels(stored: Stored) -> bool:
    return len(stored.dims) >= 2 and stored.data.dtype.kind in "biufc"


def _guarded(group: Path, key: str, stored: Stored) -> Stored:
    data = _bare(stored)
    if _has_pixels(stored):
        headers = [stamp(str(group / key / header)) for header in _HEADERS]
        data = Unchanged(_ZarrArray(data, group / key), headers)
    return stored._replace(data=data, is_netcdf=False)


def array_in_store(name: str) -> Subdataset | None:
    """The store and the variable, if the name is that of one array's folder."""
    folder = Path(os.path.abspath(name))
    if not (is_store(name) and is_store(str(folder.parent))):
        return None
    require("zarr", "zarr", "Reading Zarr")
    import zarr

    is_array = isinstance(zarr.open(folder, mode="r"), zarr.Array)
    return Subdataset(str(folder.parent), folder.name) if is_array else None


def _listed(
    store: "Path | ObjectStore", name: str, guard: Callable[[str, Stored], Stored], **how: object
) -> Contents:
    import xarray as xr

    as_stored = {"mask_and_scale": False, "decode_times": False, "decode_timedelta": False}
    with _decoding(name):
        dataset = xr.open_dataset(store, engine="zarr", cache=False, **as_stored, **how)  # type: ignore[arg-type]
    contents = contents_of(dataset, name)

    def guarded(key: str) -> Stored:
        stored = guard(key, contents.variables[key])
        is_numeric = stored.data.dtype.kind in "biufc"
        return stored._replace(data=_Decoded(stored.data, name)) if is_numeric else stored

    def subset(keys: list[str]) -> "xr.Dataset":
        """What lies off the grid is loaded now, so that it is of the same version as the rest."""
        with _decoding(name):
            return contents.subset(keys).load()

    variables = {key: guarded(key) for key in contents.variables}
    return contents._replace(variables=variables, subset=subset)


def store_contents(name: str, group: str) -> Contents:
    require("zarr", "zarr", "Reading Zarr")
    folder = Path(os.path.abspath(name), group)
    return _listed(folder, name, functools.partial(_guarded, folder), consolidated=False)


class RemoteNode(NamedTuple):
    """A group or an array of a store at a URL."""

    url: Url
    version: int  # of the format
    is_array: bool
    is_consolidated: bool


def _header(url: Url) -> tuple[str, bytes] | None:
    """A bucket that may not be listed refuses what it lacks, so a refusal counts only last."""
    refusal = None
    for mark in ZARR_MARKS:
        try:
            if (text := (url / mark).get()) is not None:
                return mark, text
        except RefusedError as error:
            refusal = refusal or error
    if refusal:
        raise refusal
    return None


def remote_node(url: Url) -> RemoteNode:
    mark, text = _header(url) or ("", b"")
    if not mark:
        raise IsocolError(
            f"There is no Zarr store at {url}, or the job that writes it has not finished. "
            "Check the URL."
        )
    if mark != "zarr.json":
        is_array = mark == ".zarray"
        return RemoteNode(url, 2, is_array, not is_array and bool((url / ".zmetadata").get()))
    try:
        header = dict(json.loads(text))
    except (ValueError, TypeError) as error:
        raise unreadable(str(url), error) from None
    is_array = header.get("node_type") == "array"
    return RemoteNode(url, 3, is_array, bool(header.get("consolidated_metadata")))


def _watched(group: Url, header: str, key: str, stored: Stored) -> Stored:
    """If an array were removed during a job, its chunks would pass for empty ones."""
    data = _bare(stored)
    if _has_pixels(stored):
        if (version := (group / key / header).version()) is None:
            raise unreadable(str(group), f"Its variable {key} is listed, but is not there.")
        data = Watched(data, version)
    return stored._replace(data=data, is_netcdf=False)


def remote_contents(node: RemoteNode, group: str) -> Contents:
    require("zarr", "remote", "Reading Zarr by URL")
    from .object_store import ObjectStore

    url = node.url
    if url.protocol in WEB and not node.is_consolidated:
        raise IsocolError(
            f"{url} has no consolidated metadata, and HTTP cannot list its variables. Give the "
            "store's root, or its s3:// address. Or add the metadata with "
            "zarr.consolidate_metadata."
        )
    guard = functools.partial(
        _watched, url / group, "zarr.json" if node.version == 3 else ".zarray"
    )
    how = {"consolidated": node.is_consolidated, "zarr_format": node.version}
    return _listed(ObjectStore(url), str(url), guard, group=group or None, **how)
