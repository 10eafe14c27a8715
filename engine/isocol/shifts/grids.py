"""Read a horizontal shift grid: NTv2, or PROJ's GeoTIFF."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from . import ntv2
from .subgrid import NotModelled, Subgrid

if TYPE_CHECKING:
    from rasterio.io import DatasetReader

_ARCSECONDS = {"arc-second": 1, "degree": 3600, "radian": np.degrees(3600)}
_HORIZONTAL = ("HORIZONTAL_OFFSET", "GEOGRAPHIC_3D_OFFSET")


NULL_GRID = Subgrid((-180, -90, 180, 90), np.zeros((3, 3, 2), np.float32))


def _image(image: "DatasetReader", first: "DatasetReader") -> Subgrid:
    """One image of a GeoTIFF. What it does not say of itself, the ``first`` does."""
    tags = first.tags() | {"grid_name": ""} | image.tags()
    step = image.transform
    is_horizontal = tags.get("TYPE", _HORIZONTAL[0]) in _HORIZONTAL and image.count >= 2
    if not is_horizontal or step.b or step.d or step.a < 0:
        raise NotModelled
    names = list(image.descriptions if any(image.descriptions) else first.descriptions)
    bands = [2, 1]
    if any(names):
        bands = [names.index(f"{angle}_offset") + 1 for angle in ("longitude", "latitude")]
    planes = []
    for band in bands:
        values = image.read(band).astype(float)  # PROJ knows no nodata in a horizontal grid
        values = values * image.scales[band - 1] + image.offsets[band - 1]
        unit = image.units[band - 1] or first.units[band - 1] or "arc-second"
        direction = (first.tags(band) | image.tags(band)).get("positive_value")
        is_west = any(names) and direction == "west"  # PROJ heeds that only in a named band
        planes.append(values * _ARCSECONDS[unit] * (-1 if is_west else 1))
    offsets = np.stack(planes, axis=-1).astype(np.float32)[:: -1 if step.e < 0 else 1]
    offsets[np.isnan(offsets).any(axis=-1)] = np.nan
    west, east = step.c + step.a / 2, step.c + step.a * (image.width - 0.5)
    south, north = sorted((step.f + step.e / 2, step.f + step.e * (image.height - 0.5)))
    names = [tags["grid_name"], image.tags().get("parent_grid_name", "")]
    method = tags.get("interpolation_method", "bilinear")
    return Subgrid((west, south, east, north), offsets, names[0], names[1], method)


def _geotiff(path: Path) -> list[Subgrid]:
    import rasterio

    subgrids = []
    with rasterio.open(path) as first:
        for name in first.subdatasets or [path]:
            with rasterio.open(name) as image:
                subgrids.append(_image(image, first))
    return subgrids


def _finest_first(subgrids: Sequence[Subgrid]) -> list[Subgrid]:
    """Each subgrid before its parent, which holds it and has the name that it gives, if any."""
    children: dict[int, list[int]] = {k: [] for k in range(-1, len(subgrids))}
    for k, subgrid in enumerate(subgrids):
        parents = [j for j in range(k) if subgrids[j].holds(subgrid)]
        if subgrid.name:
            parents = [j for j in parents if subgrids[j].name == subgrid.parent]
        children[parents[-1] if parents else -1].append(k)

    def below(k: int) -> list[Subgrid]:
        return [grid for child in children[k] for grid in (*below(child), subgrids[child])]

    return below(-1)


@functools.lru_cache(maxsize=8)
def _read(path: Path, stamp: int) -> list[Subgrid]:
    with path.open("rb") as file:
        start = file.read(8)
    try:
        if start == ntv2.MAGIC:
            return _finest_first(ntv2.subgrids_in(path.read_bytes()))
        if start[:2] in (b"II", b"MM"):
            return _finest_first(_geotiff(path))
    except (OSError, ValueError, KeyError, IndexError, ZeroDivisionError) as error:
        raise NotModelled from error  # PROJ has the last word on an odd file
    raise NotModelled


def read_grid(path: Path) -> list[Subgrid]:
    return _read(path, path.stat().st_mtime_ns)
