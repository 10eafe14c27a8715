"""Open a raster file without reading its pixels."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import IsocolError, require
from ...operations.product import DEFINITION
from ...operations.warping.labelled import UNNAMED, from_xarray, lasting
from ...operations.warping.raster import (
    Frame,
    Layer,
    Raster,
    missing_crs,
    representable,
    stated_system,
)
from ...projections.lookup import reference_system
from .geotiff import is_complete

NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf")


def _unreadable(path: Path, reason: Any) -> IsocolError:
    return IsocolError(
        f"Cannot read {path} as a raster: it may be truncated, damaged or of another kind. {reason}"
    )


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import rasterio

    # Direct reads spare GDAL's cache the full-width strips of an uncompressed file.
    with rasterio.Env(GTIFF_DIRECT_IO=True), rasterio.open(path) as dataset:
        yield dataset


class _Bands:
    """A file's bands or its mask, sliced as ``[..., rows, columns]``.

    Each read opens the file anew, so that it is safe in threads and on workers, and GDAL's block
    cache does not grow.
    """

    def __init__(self, path: Path, shape: tuple[int, ...], dtype: Any) -> None:
        self.path, self.shape, self.dtype = path.resolve(), shape, np.dtype(dtype)
        self.ndim, self.stamp = len(shape), path.stat().st_mtime_ns  # the stamp is for dask's token

    def __getitem__(self, key: Any) -> Any:
        window = tuple(
            cut.indices(size)[:2] for cut, size in zip(key[-2:], self.shape[-2:], strict=True)
        )
        with _opened(self.path) as dataset:
            if self.dtype == bool:
                return dataset.read_masks(1, window=window) > 0
            if self.ndim == 2:
                return dataset.read(1, window=window)
            return dataset.read(
                list(dataset.indexes[slice(None) if key[0] is ... else key[0]]), window=window
            )


def _band_attrs(dataset: Any) -> dict[str, Any]:
    """In rioxarray's names: one value where the bands agree, and a tuple where they do not."""
    attrs = lasting(dataset.tags() | (dataset.tags(1) if dataset.count == 1 else {}))
    for one, many, values, default in (
        ("scale_factor", "scales", dataset.scales, 1),
        ("add_offset", "offsets", dataset.offsets, 0),
        ("long_name", "long_name", [text or "" for text in dataset.descriptions], ""),
        ("units", "units", [text or "" for text in dataset.units], ""),
    ):
        if len(set(values)) > 1:
            attrs[many] = tuple(values)
        elif values[0] != default:
            attrs[one] = values[0]
        elif default != "":
            attrs.pop(one, None)  # a tag of that name is text, and GDAL's own value counts
    colours = [colour.name for colour in dataset.colorinterp]
    if colours[0] == "palette":
        attrs["colormap"] = np.array(list(dataset.colormap(1).values()), "u1").ravel()
    elif set(colours) - {"gray", "undefined"}:
        attrs["colorinterp"] = " ".join(colours)
    return attrs


def _open_gdal(path: Path, source: Any) -> Raster:
    import rasterio

    quiet = warnings.catch_warnings(
        action="ignore", category=rasterio.errors.NotGeoreferencedWarning
    )
    with quiet, _opened(path) as dataset:
        if not dataset.count or len(set(dataset.dtypes)) > 1:
            raise _unreadable(path, "It has no bands, or bands of several types.")
        if dataset.driver == "GTiff" and not is_complete(dataset, sparse=True):
            raise _unreadable(path, "It is shorter than its header says.")  # direct reads miss that
        if dataset.transform.is_identity:
            raise IsocolError(
                f"{path} has no geotransform, or is truncated. Georeference it first."
            )
        system = (
            reference_system(source)
            if source
            else stated_system(dataset.crs, dataset.tags().get(DEFINITION))
        )
        if system is None:
            raise missing_crs(str(path))
        shape = dataset.shape if dataset.count == 1 else (dataset.count, *dataset.shape)
        bands = _Bands(path, shape, dataset.dtypes[0].replace("complex_int16", "complex64"))
        masked = rasterio.enums.MaskFlags.per_dataset in dataset.mask_flag_enums[0]
        mask = _Bands(path, dataset.shape, bool) if masked else None
        nodata = representable(dataset.nodata, bands.dtype)
        layer = Layer(bands, ("band",)[: len(shape) - 2], nodata, _band_attrs(dataset), mask)
        return Raster(
            str(path), Frame(system, tuple(dataset.transform)[:6], *dataset.shape), {UNNAMED: layer}
        )


def open_dataset(path: Path, **options: Any) -> Any:
    """A NetCDF file or a Zarr store."""
    import xarray as xr

    if path.is_dir():
        require("zarr", "zarr", "Reading Zarr")
        options |= {"engine": "zarr", "consolidated": False}
    try:
        dataset = xr.open_dataset(path.resolve(), cache=False, **{"engine": "netcdf4", **options})
    except (OSError, ValueError, KeyError) as error:
        raise _unreadable(path, error) from None
    if path.is_file():
        with path.open("rb") as file:
            classic = file.read(3) == b"CDF"
        stored = sum(
            v.size * np.dtype(v.encoding.get("dtype", "u1")).itemsize
            for v in dataset.variables.values()
        )
        if classic and path.stat().st_size < stored:  # the library would read zeros past the end
            raise _unreadable(path, "It is shorter than its header says.")
    return dataset


def open_raster(path: Path, source: Any = None) -> Raster:
    if path.is_dir() or path.suffix.lower() in NETCDF_SUFFIXES:
        dataset = open_dataset(
            path, mask_and_scale=False, decode_times=False, decode_timedelta=False
        )
        return from_xarray(dataset, source, str(path))
    try:
        return _open_gdal(path, source)
    except OSError as error:
        raise _unreadable(path, error) from None
