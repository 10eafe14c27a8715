"""List a Zarr store's variables as they are stored."""

import hashlib
import itertools
import os
from pathlib import Path

import numpy as np

from ...arrays.kinds import Pixels
from ...errors import require
from ...rasters.decoding.contents import Contents, Stored
from ...rasters.labelled import contents_of
from ...rasters.versions import Unchanged, changed, stamp
from ...rasters.views import Key, Sliceable, View
from .names import Subdataset, is_store, unreadable

_HEADERS = ("zarr.json", ".zarray", ".zattrs")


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


def _guarded(stored: Stored, folder: Path) -> Stored:
    data = stored.data
    if isinstance(data, Unchanged):  # on the stamp of the store's folder, which tells too little
        data = data.data
    if len(stored.dims) >= 2 and data.dtype.kind in "biufc":
        headers = [stamp(str(folder / header)) for header in _HEADERS]
        data = Unchanged(_ZarrArray(data, folder), headers)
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


def store_contents(name: str, group: str) -> Contents:
    require("zarr", "zarr", "Reading Zarr")
    import xarray as xr

    folder = Path(os.path.abspath(name), group)
    as_stored = {"mask_and_scale": False, "decode_times": False, "decode_timedelta": False}
    try:
        dataset = xr.open_dataset(
            folder,
            engine="zarr",
            consolidated=False,
            cache=False,
            **as_stored,  # type: ignore[arg-type]
        )
    except (OSError, ValueError, KeyError) as error:
        raise unreadable(name, error) from None
    contents = contents_of(dataset, name)
    variables = {key: _guarded(stored, folder / key) for key, stored in contents.variables.items()}
    # What lies off the grid is loaded now, so that it is of the same version as the rest.
    return contents._replace(variables=variables, subset=lambda keys: contents.subset(keys).load())
