"""List a NetCDF file's variables as they are stored, without keeping it open.

xarray would take ten times as long over each of a mosaic's tiles.
"""

import contextlib
import functools
import math
import os
import posixpath
import zipfile
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...arrays.kinds import Pixels
from ...arrays.memory import readable_size
from ...errors import IsocolError
from ...grids.cf.attributes import without
from ...rasters.decoding.contents import Contents, Stored
from ...rasters.versions import Stamp, Unchanged, stamp
from ...rasters.views import Key, Sliceable, View, loaded
from .names import local_file, unreadable

if TYPE_CHECKING:
    import netCDF4
    import xarray as xr

_LARGEST_UNZIPPED = 4 * 10**9  # bytes


def library_lock() -> contextlib.AbstractContextManager[object]:
    """The NetCDF library takes one thread at a time, and xarray's threads may be in it too."""
    from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

    return NETCDF4_PYTHON_LOCK


class _File(NamedTuple):
    stamp: Stamp
    member: str  # of a zip archive, if it is in one

    @property
    def size(self) -> int:
        return len(_unzipped(self)) if self.member else self.stamp.size


@functools.lru_cache(maxsize=1)
def _unzipped(file: _File) -> bytes:
    with zipfile.ZipFile(file.stamp.path) as archive:
        size = archive.getinfo(file.member).file_size
        if size > _LARGEST_UNZIPPED:
            raise IsocolError(
                f"{file.member} in {file.stamp.path} unpacks to {readable_size(size)}. A zipped "
                f"NetCDF is held in memory, up to {readable_size(_LARGEST_UNZIPPED)}. "
                "Unzip it first."
            )
        with archive.open(file.member) as member:
            return member.read(size)  # and no more, whatever the stream holds


def _located(name: str) -> _File:
    span = local_file(name)
    if span is None or (span[0] and not name.startswith("/vsizip/")):
        raise IsocolError(f"{name} is not a NetCDF file on disk or in a zip. Unpack or fetch it.")
    start, stop = span
    path = os.path.abspath(name[start:stop])
    member = name[stop:].lstrip("}/\\")
    if start and not member:  # GDAL takes an archive of one file for that file
        with zipfile.ZipFile(path) as archive:
            member = next(iter(archive.namelist()), "")
    return _File(stamp(path), member)


@contextlib.contextmanager
def _opened(file: _File) -> Iterator["netCDF4.Dataset"]:
    import netCDF4

    memory = _unzipped(file) if file.member else None
    with library_lock(), netCDF4.Dataset(file.member or file.stamp.path, memory=memory) as dataset:
        dataset.set_auto_maskandscale(False)
        dataset.set_auto_chartostring(False)
        yield dataset


class _NetcdfArray(View):
    def __init__(self, file: _File, variable: "netCDF4.Variable") -> None:
        super().__init__(variable.shape, np.dtype(variable.dtype).newbyteorder("="))
        self.file = file
        self.path = posixpath.join(variable.group().path, variable.name)

    def read(self, key: Key) -> Pixels:
        with _opened(self.file) as dataset:
            return np.asarray(dataset[self.path][key], self.dtype)


def _stored(file: _File, variable: "netCDF4.Variable") -> Stored:
    """Axes and labels are read at once, and what may be large is left on disk."""
    import netCDF4

    dims = variable.dimensions
    attrs = {key: variable.getncattr(key) for key in variable.ncattrs()}
    data: Sliceable
    if variable.dtype == "S1" and 1 <= len(dims) <= 2:  # text, a character at a time
        data = np.asarray(netCDF4.chartostring(variable[...], encoding="bytes"))
        data = np.char.decode(data, attrs.get("_Encoding", "utf-8"), "replace")
        dims, attrs = dims[:-1], without(attrs, ("_Encoding", "_FillValue"))
    elif len(dims) < 2 or variable.dtype is str:
        data = np.asarray(variable[...])
    else:
        data = Unchanged(_NetcdfArray(file, variable), [file.stamp])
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


def _lineage(dataset: "netCDF4.Dataset", group: str, name: str) -> list["netCDF4.Dataset"]:
    """The root, and the groups down to that one: each sees the coordinates of those above it."""
    lineage = [dataset]
    for part in filter(None, group.split("/")):
        if part not in lineage[-1].groups:
            raise IsocolError(
                f"{name} has no group {part!r}. Its groups there are: "
                f"{', '.join(lineage[-1].groups) or 'none'}."
            )
        lineage.append(lineage[-1].groups[part])
    return lineage


def _in_groups(group: "netCDF4.Dataset") -> Iterator[str]:
    for inner in group.groups.values():
        yield from (f"{inner.path[1:]}/{key}" for key, v in inner.variables.items() if v.ndim > 1)
        yield from _in_groups(inner)


def _check(dataset: "netCDF4.Dataset", file: _File, name: str, is_chosen: bool) -> None:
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
        raise IsocolError("These variables are in different groups. Choose from one at a time.")
    return next(iter(groups), ""), [posixpath.basename(name) for name in variables]


def netcdf_contents(name: str, group: str, is_chosen: bool) -> Contents:
    attrs: dict[str, object] = {}
    variables: dict[str, Stored] = {}
    try:
        file = _located(name)
        with _opened(file) as dataset:
            _check(dataset, file, name, is_chosen)
            for level in _lineage(dataset, group, name):
                attrs |= {key: level.getncattr(key) for key in level.ncattrs()}
                variables |= {key: _stored(file, v) for key, v in level.variables.items()}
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
