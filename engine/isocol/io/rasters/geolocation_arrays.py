"""GDAL's geolocation arrays: two other rasters, which hold the x and the y of this one's pixels."""

import os
from typing import TYPE_CHECKING

import numpy as np

from ...arrays.kinds import Array
from ...errors import IsocolError
from ...grids.curvilinear.geolocation import Geolocation
from ...projections.geographic import Geographic
from ...projections.lookup import CRSLike
from ...rasters.decoding import curvilinear, systems
from ...rasters.raster import GeoBox
from ...transforms.pipeline import Pipeline
from .gdal_options import gdal_file, opened

if TYPE_CHECKING:
    from rasterio.io import DatasetReader

_CONVENTIONS = {"TOP_LEFT_CORNER": 0.0, "PIXEL_CENTER": 0.5}  # where a sample lies in its step


def _is_set(tags: dict[str, str], key: str) -> bool:
    return tags.get(key, "NO").upper() not in ("NO", "FALSE", "OFF", "0")


def _array(tags: dict[str, str], axis: str, folder: str) -> Array:
    path, band = tags[f"{axis}_DATASET"], int(tags.get(f"{axis}_BAND", 1))
    beside = os.path.join(folder, path)
    if _is_set(tags, f"{axis}_DATASET_RELATIVE_TO_SOURCE") or os.path.exists(beside):
        path = beside
    with opened(gdal_file(path)) as dataset:
        values = dataset.read(band, masked=True).astype(float).filled(np.nan)
        return values * dataset.scales[band - 1] + dataset.offsets[band - 1]


def _centres(tags: dict[str, str], axis: str, size: int) -> Array:
    """The centres of the raster's pixels along an axis, as places in the arrays."""
    offset, step = float(tags.get(f"{axis}_OFFSET", 0)), float(tags.get(f"{axis}_STEP", 1))
    within = _CONVENTIONS[tags.get("GEOREFERENCING_CONVENTION", "TOP_LEFT_CORNER").upper()]
    if not step > 0:
        raise ValueError(f"{axis}_STEP is {step:g}")
    return (np.arange(size) + 0.5 - offset) / step - within + 0.5


def placed(
    dataset: "DatasetReader", name: str, source: CRSLike | None
) -> tuple[GeoBox, systems.Reference]:
    """``source`` stands for the CRS of the arrays, which is WGS 84 if they state none."""
    tags = dataset.tags(ns="GEOLOCATION")
    try:
        x, y = (_array(tags, axis, os.path.dirname(dataset.name)) for axis in "XY")
        columns, rows = (
            _centres(tags, "PIXEL", dataset.width),
            _centres(tags, "LINE", dataset.height),
        )
        if len(x) == len(y) == 1:  # two axes
            x, y = np.meshgrid(x, y)
        if x.shape != y.shape:
            raise ValueError(f"the arrays have different shapes, {x.shape} and {y.shape}")
        if columns[-1] > x.shape[1] + 2 or rows[-1] > len(x) + 2 or min(columns[0], rows[0]) < -2:
            raise ValueError("the arrays cover only a part of the raster")
    except (OSError, KeyError, IndexError, ValueError) as error:
        raise IsocolError(
            f"Cannot use the geolocation arrays of {name}: {error}. Check the file's GEOLOCATION "
            "metadata with gdalinfo."
        ) from None
    found = systems.reference(source or tags.get("SRS") or "EPSG:4326", "")
    x, y = (y, x) if _is_set(tags, "SWAP_XY") else (x, y)
    lon, lat = Pipeline(found.system, Geographic(found.system.datum), is_stored=True)(x, y)
    lon, lat = Geolocation(lon, lat).to_lonlat(columns, rows[:, None])
    return curvilinear.checked(lon, lat, found.system, name), found
