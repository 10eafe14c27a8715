"""Open a raster file without reading its pixels."""

import functools
import os
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING

from ...arrays.threads import thread_count
from ...errors import IsocolError, require, users_frame, working_for
from ...projections.lookup import CRSLike
from ...rasters.decoding.bands import with_bands
from ...rasters.labelled import decode
from ...rasters.raster import Raster
from ..common.paths import existing
from . import names
from .gdal import open_gdal
from .names import NETCDF_SUFFIXES, unreadable
from .netcdf import netcdf_contents, split_group
from .stores import array_in_store, remote_contents, remote_node, store_contents
from .urls import Url, is_url, shown

if TYPE_CHECKING:
    import xarray as xr

# GDAL passes over much of CF, so a file that it would read with these is decoded here.
_CF_DRIVERS = ("netCDF",)
_TRIAL_TILES = 4
_THREADS = 16  # they mostly wait


def open_dataset(path: Path) -> "xr.Dataset":
    """A NetCDF file or a Zarr store, as xarray decodes it."""
    import xarray as xr

    try:
        if path.is_dir():
            require("zarr", "zarr", "Reading Zarr")
            return xr.open_dataset(path.resolve(), cache=False, engine="zarr", consolidated=False)
        netcdf_contents(str(path), "", is_chosen=True)  # which notices a truncated file
        return xr.open_dataset(path.resolve(), cache=False, engine="netcdf4")
    except IsocolError:
        raise
    except (OSError, ValueError, KeyError) as error:
        raise unreadable(path, error) from None


def _named_twice(name: str) -> IsocolError:
    return IsocolError(
        f"{shown(name)} already names its variable. Leave out variables= (--variables)."
    )


def _open_remote_zarr(name: str, source: CRSLike | None, variables: Sequence[str] | None) -> Raster:
    node = remote_node(Url.of(name))
    if node.is_array:
        if variables is not None:
            raise _named_twice(name)
        node, variables = remote_node(node.url.parent), [node.url.name]
    group, within = split_group(variables)
    return decode(remote_contents(node, group), source, within)


def _is_remote_zarr(name: str) -> bool:
    """Whether it is the URL of a store, or of a part of one."""
    return is_url(name) and ".zarr/" in f"{Url.of(name).address.lower()}/".split("/", 3)[-1]


def _open_labelled(name: str, source: CRSLike | None, variables: Sequence[str] | None) -> Raster:
    if _is_remote_zarr(name):
        return _open_remote_zarr(name, source, variables)
    group, within = split_group(variables)
    if names.is_store(name):
        return decode(store_contents(name, group), source, within)
    return decode(netcdf_contents(name, group, within is not None), source, within)


def _is_labelled(name: str) -> bool:
    """Whether its name shows it to be NetCDF or Zarr, in a place where we can read it."""
    if is_url(name):
        return _is_remote_zarr(name) or Url.of(name).name.lower().endswith(NETCDF_SUFFIXES)
    is_reachable = not names.is_gdal_syntax(name) or name.startswith("/vsizip/")
    return (is_reachable and name.lower().endswith(NETCDF_SUFFIXES)) or names.is_store(name)


def open_raster(
    path: str | os.PathLike[str],
    source: CRSLike | None = None,
    variables: Sequence[str] | None = None,
) -> Raster:
    """Of a raster that has bands and no variables, ``variables`` are the bands' names."""
    name = os.fspath(path)
    try:
        return _open_named(name, source, variables)
    except IsocolError as error:
        if not (is_url(name) and "*" in Url.of(name).address):  # which a true name may hold too
            raise
        raise IsocolError(
            f"{error} A pattern with * works only for files on a disk. Give each URL, or a .txt "
            "file with one URL on each line."
        ) from None


def _open_named(name: str, source: CRSLike | None, variables: Sequence[str] | None) -> Raster:
    if part := names.variable_in(name) or array_in_store(name):
        if part.name and variables is not None:
            raise _named_twice(name)
        if not names.is_gdal_syntax(part.path):
            existing(part.path)
        opening = _open_remote_zarr if part.is_zarr and is_url(part.path) else _open_labelled
        return opening(part.path, source, [part.name] if part.name else variables)
    raster = None if _is_labelled(name) else open_gdal(name, source, _CF_DRIVERS)
    if raster is None:
        return _open_labelled(name, source, variables)
    return raster if variables is None else with_bands(raster, variables)


def _may_share_threads(tiles: Sequence[str]) -> bool:
    """NetCDF's library takes one thread at a time, and xarray changes the filters of warnings."""
    return thread_count() > 1 and not any(names.variable_in(t) or _is_labelled(t) for t in tiles)


def _waits(opening: Callable[[], Raster]) -> tuple[Raster, bool]:
    """With whether it spent most of its time waiting, as for a server or a network disk."""
    start, busy = time.perf_counter(), time.thread_time()
    raster = opening()
    return raster, time.perf_counter() - start > 2 * (time.thread_time() - busy)


def open_rasters(
    tiles: Sequence[str], source: CRSLike | None, variables: Sequence[str] | None
) -> list[Raster]:
    """In order. Of several errors, that of the first tile is raised.

    An opening holds the GIL for most of its work, so threads only gain where it waits.
    """
    caller = users_frame()

    def open_one(tile: str) -> Raster:
        with working_for(caller):
            return open_raster(tile, source, variables)

    # These also fill the caches that all share.
    trials = [_waits(functools.partial(open_one, tile)) for tile in tiles[:_TRIAL_TILES]]
    opened, rest = [raster for raster, _ in trials], tiles[_TRIAL_TILES:]
    is_slow = all(has_waited for _, has_waited in trials[1:])
    if not (rest and is_slow and _may_share_threads(tiles)):
        return [*opened, *map(open_one, rest)]
    from rasterio.errors import NotGeoreferencedWarning

    # Each opening sets this filter and restores the old ones, which threads would do out of turn.
    # The calling thread only waits, since the others would see the options that it gave GDAL.
    with (
        warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
        ThreadPoolExecutor(_THREADS) as pool,
    ):
        return [*opened, *pool.map(open_one, rest)]
