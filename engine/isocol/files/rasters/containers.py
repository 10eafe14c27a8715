"""Write a product as NetCDF, Zarr or CSV, a tile at a time."""

import contextlib
import functools
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import IsocolError, require
from ...operations.lattice import Window
from ...operations.product import FOOTPRINT, GRID_MAPPING, Product

_CHUNK = 512


def _chunks(product: Product, name: str, tile: tuple[int, int]) -> tuple[int, ...]:
    sizes = (min(_CHUNK, side, size) for side, size in zip(tile, product.grid.shape, strict=True))
    return (1,) * len(product.variables[name].leading) + tuple(sizes)


@contextlib.contextmanager
def netcdf(path: Path, product: Product, tile: tuple[int, int]) -> Iterator[Any]:
    import netCDF4

    frame = product.dataset({})
    if any(v.dtype.kind == "c" for v in product.variables.values()):
        raise IsocolError("NetCDF has no complex type. Write GeoTIFF or Zarr.")
    frame.reset_coords().to_netcdf(path, engine="netcdf4")
    with netCDF4.Dataset(path, "a") as file:
        for name, variable in product.variables.items():
            for dim, size in variable.leading:
                if dim not in file.dimensions:
                    file.createDimension(dim, size)
            dims = [*(dim for dim, _ in variable.leading), *product.grid.dims]
            dtype = {"bool": "i1", "float16": "f4"}.get(variable.dtype.name, variable.dtype)
            fill = False if variable.nodata is None else variable.nodata
            stored = file.createVariable(
                name, dtype, dims, fill_value=fill, chunksizes=_chunks(product, name, tile)
            )
            stored.set_auto_maskandscale(False)
            labels = [
                str(c)
                for c, v in frame.coords.items()
                if c not in frame.dims and set(v.dims) <= set(dims)
            ]
            labels += [FOOTPRINT] * (FOOTPRINT in product.variables and name != FOOTPRINT)
            stored.setncatts(
                variable.attrs | {"grid_mapping": GRID_MAPPING, "coordinates": " ".join(labels)}
            )
            if variable.dtype == bool:
                stored.setncattr("dtype", "bool")

        def put(window: Window, arrays: dict[str, Any]) -> None:
            for name, array in arrays.items():
                file[name][(..., *window.slices)] = array.astype(file[name].dtype, copy=False)

        yield put


def _put_in_zarr(path: Path, window: Window, arrays: dict[str, Any]) -> None:
    import zarr

    for name, array in arrays.items():
        zarr.open_array(path / name, mode="r+")[(..., *window.slices)] = array


@contextlib.contextmanager
def zarr_store(path: Path, product: Product, tile: tuple[int, int]) -> Iterator[Any]:
    """Tiles are whole chunks, so any worker can write one, and write it again after a failure."""
    require("zarr", "zarr", "Writing Zarr")
    import dask.array as da

    blanks = {
        n: da.empty(v.shape + product.grid.shape, dtype=v.dtype, chunks=-1)
        for n, v in product.variables.items()
    }
    encoding = {name: {"chunks": _chunks(product, name, tile)} for name in blanks}
    options: dict[str, Any] = {"compute": False, "encoding": encoding, "safe_chunks": False}
    # Zarr writes in the background, and would go on after Ctrl-C; the pool waits for it to end.
    # Its warning is that format 3 has no consolidated metadata yet, which xarray looks for.
    with (
        warnings.catch_warnings(action="ignore", category=UserWarning),
        ThreadPoolExecutor(1) as pool,
    ):
        pool.submit(lambda: product.dataset(blanks).to_zarr(path, **options)).result()
    yield functools.partial(_put_in_zarr, path)


@contextlib.contextmanager
def csv(path: Path, product: Product, tile: tuple[int, int]) -> Iterator[Any]:
    """A row for each point, with every digit. A missing value is an empty cell."""
    import pyarrow as pa
    import pyarrow.csv

    if any(variable.leading for variable in product.variables.values()):
        raise IsocolError(
            "CSV cannot hold a raster of several bands. Write GeoTIFF, NetCDF or Zarr."
        )
    grid, names = product.grid, [*product.grid.dims[::-1], *product.variables]
    options = pyarrow.csv.WriteOptions(include_header=False)

    def put(window: Window, arrays: dict[str, Any]) -> None:
        points = np.meshgrid(grid.x_axis.values(window.columns), grid.y_axis.values(window.rows))
        columns = [pa.array(values.ravel()) for values in points]
        for name, array in arrays.items():
            missing = (array != array) | (array == product.variables[name].nodata)
            columns.append(pa.array(array.ravel(), mask=missing.ravel()))
        pyarrow.csv.write_csv(pa.table(columns, names=names), file, options)

    with path.open("wb") as file:
        file.write((",".join(names) + "\n").encode())
        yield put
