"""List a NetCDF file's variables as they are stored, without keeping it open.

xarray would take ten times as long over each of a mosaic's tiles.
"""

import contextlib
import functools
import math
import os
import posixpath
import sys
import threading
import zipfile
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...arrays.kinds import Pixels
from ...arrays.memory import readable_size
from ...errors import IsocolError
from ...grids.cf.attributes import without
from ...rasters.decoding.contents import Contents, Stored
from ...rasters.versions import Stamp, Unchanged, changed, stamp
from ...rasters.views import Key, Sliceable, View, loaded
from .names import local_file, unreadable
from .remote_netcdf import opened_by_ranges, takes_ranges
from .urls import Url, Version, Watched, is_url, shown

if TYPE_CHECKING:
    import netCDF4
    import xarray as xr

_LARGEST_IN_MEMORY = 4 * 10**9  # bytes
_LOCK = threading.Lock()


@contextlib.contextmanager
def library_lock() -> Iterator[None]:
    """The NetCDF library takes one thread at a time, and xarray's threads may be in it too.

    xarray is slow to import, so its lock is taken only if the program has imported it.
    """
    xarrays = getattr(sys.modules.get("xarray.backends.netCDF4_"), "NETCDF4_PYTHON_LOCK", None)
    with _LOCK, xarrays or contextlib.nullcontext():
        yield


class _File(NamedTuple):
    stamp: Stamp
    member: str  # of a zip archive, if it is in one

    @property
    def size(self) -> int:
        return len(_unzipped(self)) if self.member else self.stamp.size

    def watched(self, data: Sliceable) -> Sliceable:
        return Unchanged(data, [self.stamp])


class _Remote(NamedTuple):
    version: Version
    is_ranged: bool  # or else it is held in memory

    @property
    def size(self) -> int:
        return self.version.size or len(_downloaded(self.version))

    def watched(self, data: Sliceable) -> Sliceable:
        return Watched(data, self.version) if self.is_ranged else data


@functools.lru_cache(maxsize=1)
def _downloaded(version: Version) -> bytes:
    if (version.size or 0) > _LARGEST_IN_MEMORY:
        raise IsocolError(
            f"{version.url} cannot be read in parts, and it is too large to hold in memory: it "
            f"has over {readable_size(_LARGEST_IN_MEMORY)}. Download it, and give its path."
        )
    data = version.url.get(size=version.size or 0)
    version.check()
    if data is None:
        raise changed(str(version.url))
    return data


def _remote(url: Url) -> _Remote:
    version = url.version()
    if version is None:
        raise IsocolError(f"{url} does not exist. Check the URL.")
    return _Remote(version, takes_ranges(version))


@functools.lru_cache(maxsize=1)
def _unzipped(file: _File) -> bytes:
    with zipfile.ZipFile(file.stamp.path) as archive:
        size = archive.getinfo(file.member).file_size
        if size > _LARGEST_IN_MEMORY:
            raise IsocolError(
                f"{file.member} in {file.stamp.path} unpacks to {readable_size(size)}. A zipped "
                f"NetCDF is held in memory, up to {readable_size(_LARGEST_IN_MEMORY)}. "
                "Unzip it first."
            )
        with archive.open(file.member) as member:
            return member.read(size)  # and no more, whatever the stream holds


def _located(name: str) -> _File | _Remote:
    if is_url(name):
        return _remote(Url.of(name))
    span = local_file(name)
    if span is None or (span[0] and not name.startswith("/vsizip/")):
        raise IsocolError(
            f"{name} is not a NetCDF file on disk or in a zip. Unpack it, or give a plain URL, "
            "such as https://host/a.nc or s3://bucket/a.nc."
        )
    start, stop = span
    path = os.path.abspath(name[start:stop])
    member = name[stop:].lstrip("}/\\")
    if start and not member:  # GDAL takes an archive of one file for that file
        with zipfile.ZipFile(path) as archive:
            member = next(iter(archive.namelist()), "")
    return _File(stamp(path), member)


@contextlib.contextmanager
def _by_library(path: str, memory: bytes | None) -> Iterator["netCDF4.Dataset"]:
    import netCDF4

    with library_lock(), netCDF4.Dataset(path, memory=memory) as dataset:
        dataset.set_auto_maskandscale(False)
        dataset.set_auto_chartostring(False)
        yield dataset


def _opened(file: _File | _Remote) -> contextlib.AbstractContextManager["netCDF4.Dataset"]:
    if isinstance(file, _File):
        return _by_library(file.member or file.stamp.path, _unzipped(file) if file.member else None)
    if file.is_ranged:
        return opened_by_ranges(file.version)
    return _by_library("memory", _downloaded(file.version))


def _attrs(owner: "netCDF4.Dataset | netCDF4.Variable") -> dict[str, object]:
    """h5netcdf gives some text as bytes."""
    attrs = {key: owner.getncattr(key) for key in owner.ncattrs()}
    texts = (key for key in attrs if isinstance(attrs[key], bytes) and key != "_FillValue")
    return attrs | {key: attrs[key].decode(errors="replace") for key in texts}


class _NetcdfArray(View):
    def __init__(self, file: _File | _Remote, variable: "netCDF4.Variable", path: str) -> None:
        super().__init__(variable.shape, np.dtype(variable.dtype).newbyteorder("="))
        self.file = file
        self.path = path

    def read(self, key: Key) -> Pixels:
        # h5py takes a list of indices only in rising order, and without repeats.
        rising = tuple(sorted(set(cut)) if isinstance(cut, list) else cut for cut in key)
        with _opened(self.file) as dataset:
            values = np.asarray(dataset[self.path][rising], self.dtype)
        for axis, cut in enumerate(key):
            if isinstance(cut, list):
                values = values.take(np.unique(cut, return_inverse=True)[1], axis)
        return values


def _stored(file: _File | _Remote, variable: "netCDF4.Variable", path: str) -> Stored:
    """Axes and labels are read at once, and what may be large is left on disk."""
    import netCDF4

    dims = variable.dimensions
    attrs = _attrs(variable)
    data: Sliceable
    if variable.dtype == "S1" and 1 <= len(dims) <= 2:  # text, a character at a time
        data = np.asarray(netCDF4.chartostring(variable[...], encoding="bytes"))
        data = np.char.decode(data, str(attrs.get("_Encoding", "utf-8")), "replace")
        dims, attrs = dims[:-1], without(attrs, ("_Encoding", "_FillValue"))
    elif len(dims) < 2 or variable.dtype is str:
        data = np.asarray(variable[...])
    else:
        data = file.watched(_NetcdfArray(file, variable, path))
    return Stored(dims, data, attrs, _encoding(variable), is_netcdf=True)


def _encoding(variable: "netCDF4.Variable") -> dict[str, object]:
    """The chunks of a compressed variable, as xarray would give them."""
    if not any((variable.filters() or {}).values()):
        return {}
    return {"preferred_chunks": dict(zip(variable.dimensions, variable.chunking(), strict=True))}


def _subset(variables: dict[str, Stored], labels: frozenset[str], names: list[str]) -> "xr.Dataset":
    import xarray as xr

    data: dict[str, xr.Variable] = {}
    coords: dict[str, xr.Variable] = {}
    for name in names:
        dims, values, attrs, *_ = variables[name]
        if values.dtype.kind != "V":  # compound types, which no other format holds
            variable = xr.Variable(dims, loaded(values), without(attrs, ("coordinates",)))
            (coords if name in labels else data)[name] = variable
    return xr.Dataset(data, coords)


def _lineage(dataset: "netCDF4.Dataset", group: str, name: str) -> dict[str, "netCDF4.Dataset"]:
    """By path, the root and the groups down to that one. Each sees the coordinates above it."""
    path, lineage = "/", {"/": dataset}
    for part in filter(None, group.split("/")):
        if part not in (groups := lineage[path].groups):
            raise IsocolError(
                f"{name} has no group {part!r}. The groups at that level are: "
                f"{', '.join(groups) or 'none'}."
            )
        path = posixpath.join(path, part)
        lineage[path] = groups[part]
    return lineage


def _in_groups(group: "netCDF4.Dataset", prefix: str = "") -> Iterator[str]:
    for name, inner in group.groups.items():
        path = f"{prefix}{name}/"
        yield from (path + key for key, v in inner.variables.items() if v.ndim > 1)
        yield from _in_groups(inner, path)


def _check(dataset: "netCDF4.Dataset", file: _File | _Remote, name: str, is_chosen: bool) -> None:
    variables = dataset.variables.values()
    is_classic = dataset.data_model.startswith("NETCDF3")  # which gives zeros past its end
    if is_classic and file.size < sum(math.prod(v.shape) * v.dtype.itemsize for v in variables):
        raise unreadable(name, "It is shorter than its header says.")
    nested = [] if is_chosen or any(v.ndim > 1 for v in variables) else list(_in_groups(dataset))
    if nested:
        raise IsocolError(
            f"The variables of {name} are in groups. Choose with variables= (--variables on the "
            f"command line) from: {', '.join(nested[:20])}."
        )


def split_group(variables: Sequence[str] | None) -> tuple[str, list[str] | None]:
    """The group of names like ``group/variable``, and the names within it."""
    if variables is None:
        return "", None
    groups = {posixpath.dirname(name.strip("/")) for name in variables}
    if len(groups) > 1:
        raise IsocolError(
            "These variables are in different groups. Choose variables from one group at a time."
        )
    return next(iter(groups), ""), [posixpath.basename(name) for name in variables]


def netcdf_contents(name: str, group: str, is_chosen: bool) -> Contents:
    attrs: dict[str, object] = {}
    variables: dict[str, Stored] = {}
    given, name = name, shown(name)
    try:
        file = _located(given)
        with _opened(file) as dataset:
            _check(dataset, file, name, is_chosen)
            for path, level in _lineage(dataset, group, name).items():
                attrs |= _attrs(level)
                for key, variable in level.variables.items():
                    variables[key] = _stored(file, variable, posixpath.join(path, key))
    except (OSError, RuntimeError, KeyError, zipfile.BadZipFile) as error:
        raise unreadable(name, error) from None
    labels = labels_among(variables, attrs)
    return Contents(name, variables, labels, attrs, functools.partial(_subset, variables, labels))


def labels_among(variables: dict[str, Stored], attrs: dict[str, object]) -> frozenset[str]:
    lists = [
        attrs.get("coordinates", ""),
        *(v.refers_to("coordinates") for v in variables.values()),
    ]
    named = " ".join(map(str, lists)).split()
    return frozenset(key for key, v in variables.items() if v.dims == (key,) or key in named)
