"""Write a lazy raster as NetCDF, Zarr or CSV, a tile at a time."""

import contextlib
import functools
import re
import warnings
from collections.abc import Hashable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...errors import IsocolError, require
from ...grids.cf.attributes import Attrs
from ...grids.lazy_raster import FOOTPRINT, GRID_MAPPING, LazyRaster
from ...grids.spec import Window
from .formats import NETCDF, ZARR, WriteOptions
from .netcdf import library_lock
from .sinks import Arrays, TileSink, as_they_are, ignore
from .uploads import Upload

if TYPE_CHECKING:
    import netCDF4

    from .object_store import ObjectStore

CoordinateDims = dict[str, tuple[Hashable, ...]]  # by the name of each coordinate in a file

_CHUNK = 512
_RESERVED = ("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "_NCProperties")  # by HDF5


def _chunks(raster: LazyRaster, name: str, tile: tuple[int, int]) -> tuple[int, ...]:
    sizes = (min(_CHUNK, side, size) for side, size in zip(tile, raster.grid.shape, strict=True))
    return (1,) * len(raster.variables[name].leading) + tuple(sizes)


def _for_netcdf(attrs: Attrs) -> dict[str, object]:
    """Other formats' tags, under names and in types that NetCDF allows."""
    legal = {}
    for key, value in attrs.items():
        name = re.sub(r"^\W|[/\x00-\x1f]|\s$", "_", key)
        is_plain = np.asarray(value, object).ndim < 2 and np.asarray(value).dtype.kind in "iufSU"
        legal[f"{name}_" if name in _RESERVED else name] = value if is_plain else str(value)
    return legal


def _netcdf_filters(file: "netCDF4.Dataset", compression: str) -> dict[str, object]:
    if compression == "none":
        return {}
    if compression == "zstd" and not file.has_zstd_filter():
        raise IsocolError("This NetCDF library was built without zstd. Choose deflate.")
    return {"compression": {"deflate": "zlib"}.get(compression, compression), "complevel": 1}


def _write_header(path: Path, raster: LazyRaster) -> CoordinateDims:
    """All but the rasters. Only times and other labels need xarray, which is slow to import."""
    import netCDF4

    if raster.extras() is not None:
        header = raster.dataset({})
        header.attrs = _for_netcdf(header.attrs)
        header.reset_coords().to_netcdf(path, engine="netcdf4")
        return {str(name): coordinate.dims for name, coordinate in header.coords.items()}
    coordinates = raster.coordinates()
    with library_lock(), netCDF4.Dataset(path, "w") as file:
        file.setncatts(_for_netcdf(raster.global_attrs))
        for name, (dims, values, attrs) in coordinates.items():
            for dim, size in zip(dims, values.shape, strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, size)
            stored = file.createVariable(name, values.dtype.newbyteorder("="), dims)
            stored[...] = values
            stored.setncatts(attrs)
    return {name: coordinate.dims for name, coordinate in coordinates.items()}


def _declare(
    file: "netCDF4.Dataset", header: CoordinateDims, raster: LazyRaster, name: str, storage: Attrs
) -> None:
    variable = raster.variables[name]
    for dim, size in variable.leading:
        if dim not in file.dimensions:
            file.createDimension(dim, size)
    dims = [*(dim for dim, _ in variable.leading), *raster.grid.dims]
    dtype = {"bool": "i1", "float16": "f4"}.get(variable.dtype.name, variable.dtype)
    fill = False if variable.nodata is None else variable.nodata
    stored = file.createVariable(name, dtype, dims, fill_value=fill, **storage)
    stored.set_auto_maskandscale(False)
    labels = [
        k for k, along in header.items() if k not in file.dimensions and set(along) <= set(dims)
    ]
    if FOOTPRINT in raster.variables and name != FOOTPRINT:
        labels.append(FOOTPRINT)
    links = {"grid_mapping": GRID_MAPPING, "coordinates": " ".join(labels)}
    stored.setncatts(_for_netcdf(variable.attrs) | links)
    if variable.dtype == bool:
        stored.setncattr("dtype", "bool")


@contextlib.contextmanager
def netcdf(
    path: Path, raster: LazyRaster, tile: tuple[int, int], options: WriteOptions
) -> Iterator[TileSink[Arrays]]:
    import netCDF4

    if any(v.dtype.kind == "c" for v in raster.variables.values()):
        raise IsocolError("NetCDF has no complex type. Write GeoTIFF or Zarr.")
    header = _write_header(path, raster)

    def put(window: Window, arrays: Arrays) -> None:
        with library_lock():  # other threads may be reading a NetCDF source
            for name, array in arrays.items():
                file[name][(..., *window.slices)] = array.astype(file[name].dtype, copy=False)

    with netCDF4.Dataset(path, "a") as file:
        filters = _netcdf_filters(file, options.compression(NETCDF))
        for name in raster.variables:
            storage = {"chunksizes": _chunks(raster, name, tile), **filters}
            _declare(file, header, raster, name, storage)
        yield TileSink(as_they_are, put)


def _put_in_zarr(store: "Path | ObjectStore", window: Window, arrays: Arrays) -> None:
    import zarr

    for name, array in arrays.items():
        zarr.open_array(store, path=name, mode="r+")[(..., *window.slices)] = array


def _zarr_codecs(compression: str, version: int) -> tuple[object, ...] | None:
    import numcodecs
    from zarr import codecs

    if compression == "none":
        return None
    if compression == "zstd":
        return (numcodecs.Zstd() if version == 2 else codecs.ZstdCodec(),)
    return (numcodecs.Zlib(1) if version == 2 else codecs.GzipCodec(level=1),)


@contextlib.contextmanager
def zarr_store(
    target: Path | Upload, raster: LazyRaster, tile: tuple[int, int], options: WriteOptions
) -> Iterator[TileSink[None]]:
    """Tiles are whole chunks, so any worker can write one, and write it again after a failure."""
    require("zarr", "zarr", "Writing Zarr")
    import dask.array as da

    from .object_store import ObjectStore

    store = target if isinstance(target, Path) else ObjectStore(target.chunks, target.headers)
    version = options.zarr_format or 3
    blanks = {
        name: da.empty(v.shape + raster.grid.shape, dtype=v.dtype, chunks=-1)
        for name, v in raster.variables.items()
    }
    dataset = raster.dataset(blanks).drop_encoding()
    for name, variable in list(dataset.variables.items()):
        if version == 3 and variable.dtype.kind in "SU":  # it specifies no text of a fixed length
            texts = (
                np.char.decode(variable.values) if variable.dtype.kind == "S" else variable.values
            )
            dataset[name] = variable.dims, texts.astype(object), variable.attrs
    codecs = _zarr_codecs(options.compression(ZARR), version)
    # GDAL reads the axes too, and may lack Blosc, the default of format 2.
    encoding: dict[str, dict[str, object]] = {
        str(name): {"compressors": codecs} for name in dataset.variables
    }
    for axis in raster.grid.labels[:2]:
        encoding.get(axis.name, {})["_FillValue"] = None
    for name in blanks:
        encoding[name]["chunks"] = _chunks(raster, name, tile)
    write = functools.partial(
        dataset.to_zarr, store, encoding=encoding, safe_chunks=False, zarr_format=version
    )
    # Zarr writes in the background, and would go on after Ctrl-C; the pool waits for it to end.
    # Its warning is that format 3 has no consolidated metadata yet, which xarray looks for.
    with (
        warnings.catch_warnings(action="ignore", category=UserWarning),
        ThreadPoolExecutor(1) as pool,
    ):
        pool.submit(write, compute=False).result()
    try:
        yield TileSink[None](functools.partial(_put_in_zarr, store), ignore)
    except BaseException:
        _let_zarr_finish()
        raise


def _let_zarr_finish() -> None:
    """After one chunk has failed the others are still being written, into a folder that must go."""
    import asyncio

    from zarr.core.sync import sync

    async def others() -> None:
        tasks = asyncio.all_tasks() - {asyncio.current_task()}
        await asyncio.gather(*tasks, return_exceptions=True)

    sync(others())


@contextlib.contextmanager
def csv(
    path: Path, raster: LazyRaster, tile: tuple[int, int], options: WriteOptions
) -> Iterator[TileSink[Arrays]]:
    """A row for each point, with every digit. A missing value is an empty cell."""
    import pyarrow as pa
    import pyarrow.csv

    if any(size > 1 for variable in raster.variables.values() for size in variable.shape):
        raise IsocolError(
            "CSV cannot hold a raster of several bands. Choose one with --bands, or write GeoTIFF, "
            "NetCDF or Zarr."
        )
    if any(v.dtype.kind == "c" for v in raster.variables.values()):
        raise IsocolError("CSV has no complex type. Write GeoTIFF or Zarr.")
    y, x, _, auxiliary = raster.grid.labels
    names = [*(each.name for each in auxiliary[:2] or (x, y)), *raster.variables]
    without_header = pyarrow.csv.WriteOptions(include_header=False)

    def put(window: Window, arrays: Arrays) -> None:
        down, across = window.slices
        listed = [each.values[down, across] for each in auxiliary[:2]]
        places = listed or np.meshgrid(x.values[across], y.values[down])
        columns = [pa.array(v.ravel(), from_pandas=True) for v in places]
        for name, array in arrays.items():
            nodata = raster.variables[name].nodata
            missing = (array != array) | (array == nodata)
            if nodata is None and name != FOOTPRINT:
                missing |= ~arrays[FOOTPRINT]
            columns.append(pa.array(array.ravel(), mask=missing.ravel()))
        pyarrow.csv.write_csv(pa.table(columns, names=names), file, without_header)

    with path.open("wb") as file:
        file.write((",".join(names) + "\n").encode())
        yield TileSink(as_they_are, put)
