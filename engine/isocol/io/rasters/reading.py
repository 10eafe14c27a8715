"""Open a raster file without reading its pixels."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ...errors import IsocolError, require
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
    return IsocolError(f"{shown(name)} already names its variable. Leave out variables.")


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
