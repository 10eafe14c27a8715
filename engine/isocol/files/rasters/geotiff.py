"""Write a product as a tiled, compressed GeoTIFF."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays.threads import thread_count
from ...errors import IsocolError
from ...operations.lattice import Window
from ...operations.product import DEFINITION, FOOTPRINT, Product, Variable

BLOCK = 256
_CACHE_BYTES = 1 << 27  # GDAL's default is a twentieth of the machine's memory
_PER_BAND = {
    "scale_factor",
    "scales",
    "add_offset",
    "offsets",
    "long_name",
    "units",
    "colormap",
    "colorinterp",
}


def _per_band(variables: dict[str, Variable], names: tuple[str, ...], default: Any) -> list[Any]:
    values = []
    for variable in variables.values():
        value = next((variable.attrs[name] for name in names if name in variable.attrs), default)
        values += np.broadcast_to(np.ravel(value), math.prod(variable.shape)).tolist()
    return values


def _describe(dataset: Any, product: Product, variables: dict[str, Variable]) -> None:
    from rasterio.enums import ColorInterp

    dataset.scales = _per_band(variables, ("scale_factor", "scales"), 1.0)
    dataset.offsets = _per_band(variables, ("add_offset", "offsets"), 0.0)
    dataset.units = _per_band(variables, ("units",), "")
    owners = [name for name, v in variables.items() for _ in range(math.prod(v.shape))]
    attrs = variables[owners[0]].attrs
    unnamed = owners[0] == "data"
    dataset.descriptions = _per_band(variables, ("long_name",), "") if unnamed else owners
    tags = {key: value for key, value in attrs.items() if key not in _PER_BAND} if unnamed else {}
    if DEFINITION in product.georeference:
        tags[DEFINITION] = product.georeference[DEFINITION]
    dataset.update_tags(
        **{k: v for k, v in (product.attrs | tags).items() if k not in ("bidx", "ns")}
    )
    for band, name in enumerate([] if unnamed else owners, 1):
        dataset.update_tags(
            band,
            **{
                k: v for k, v in variables[name].attrs.items() if k not in _PER_BAND - {"long_name"}
            },
        )
    if "colormap" in attrs:
        dataset.write_colormap(
            1, dict(enumerate(map(tuple, np.reshape(attrs["colormap"], (-1, 4)).tolist())))
        )
    elif "colorinterp" in attrs:
        dataset.colorinterp = [ColorInterp[name] for name in attrs["colorinterp"].split()]


def is_complete(dataset: Any, sparse: bool) -> bool:
    """Whether all of a TIFF's blocks lie within the file. ``sparse`` allows absent ones."""
    size = Path(dataset.name).stat().st_size
    rows, columns = np.ceil(np.divide(dataset.shape, dataset.block_shapes[0])).astype(int)
    for band, i, j in itertools.product(dataset.indexes, range(rows), range(columns)):
        offset = dataset.get_tag_item(f"BLOCK_OFFSET_{j}_{i}", "TIFF", band)
        if int(offset) + dataset.block_size(band, i, j) > size if offset else not sparse:
            return False
    return True


def _verify(path: Path, has_crs: bool) -> None:
    """GDAL reports no error when it fails to flush, so look at what it left."""
    import rasterio

    with rasterio.open(path) as dataset:
        if not is_complete(dataset, sparse=False) or (has_crs and not dataset.crs):
            raise OSError("the file is incomplete")


@contextlib.contextmanager
def geotiff(path: Path, product: Product, tile: tuple[int, int]) -> Iterator[Any]:
    import rasterio

    variables = {name: v for name, v in product.variables.items() if name != FOOTPRINT}
    first, *others = variables.values()
    if any(v.dtype != first.dtype or str(v.nodata) != str(first.nodata) for v in others):
        raise IsocolError(
            "A GeoTIFF's bands share one type and nodata value, and these variables do not. "
            "Write NetCDF or Zarr."
        )
    dtype = {"bool": "uint8", "float16": "float32"}.get(first.dtype.name, first.dtype.name)
    x, y = product.grid.x_axis, product.grid.y_axis
    flipped = y.step > 0  # GIS programs expect north at the top
    top = y.edge + y.step * y.size if flipped else y.edge
    wkt = product.georeference.get("crs_wkt")
    profile = {
        "driver": "GTiff",
        "width": x.size,
        "height": y.size,
        "count": sum(math.prod(v.shape) for v in variables.values()),
        "dtype": dtype,
        "nodata": None if first.nodata is None else first.nodata.real,
        "crs": rasterio.crs.CRS.from_wkt(wkt) if wkt else None,
        "transform": rasterio.Affine(x.step, 0, x.edge, 0, -abs(y.step), top),
        "tiled": True,
        "blockxsize": min(BLOCK, tile[1]),
        "blockysize": min(BLOCK, tile[0]),
        "interleave": "band",
        "photometric": "palette" if "colormap" in first.attrs else "minisblack",
        "compress": "deflate",
        "zlevel": 1,
        "predictor": {"f": 3, "c": 1}.get(first.dtype.kind, 2),
        "bigtiff": "if_safer",
        "num_threads": thread_count(),
    }

    def put(window: Window, arrays: dict[str, Any]) -> None:
        rows, columns = window
        start = y.size - rows.stop if flipped else rows.start
        place = rasterio.windows.Window(columns.start, start, len(columns), len(rows))
        order = slice(None, None, -1 if flipped else 1)
        bands = np.concatenate(
            [arrays[name].reshape(-1, *window.shape)[:, order] for name in variables], dtype=dtype
        )
        dataset.write(bands, window=place)
        if FOOTPRINT in arrays:
            dataset.write_mask(arrays[FOOTPRINT][order], window=place)

    with rasterio.Env(
        GDAL_CACHEMAX=_CACHE_BYTES, GDAL_TIFF_INTERNAL_MASK=True, GDAL_PAM_ENABLED=True
    ):
        with rasterio.open(path, "w", **profile) as dataset:
            _describe(dataset, product, variables)
            yield put
        _verify(path, bool(wkt))
