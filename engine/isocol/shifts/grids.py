"""Find and read a shift grid: horizontal in NTv2, vertical in GTX, or either in GeoTIFF."""

import contextlib
import functools
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..arrays.kinds import Array
from ..checks import WORLD
from . import ntv2
from .steps import Step
from .subgrid import NotModelled, Subgrid

if TYPE_CHECKING:
    from rasterio.io import DatasetReader

_ARCSECONDS = {"arc-second": 1, "degree": 3600, "radian": np.degrees(3600)}
_HORIZONTAL = ("HORIZONTAL_OFFSET", "GEOGRAPHIC_3D_OFFSET")


_HEIGHT_BANDS = (
    "geoid_undulation",
    "vertical_offset",
    "hydroid_height",
    "ellipsoidal_height_offset",
)
_GTX_HEADER = struct.Struct(">4d2i")
_GTX_NODATA, _GTX_LIMIT = np.float32(-88.8888), 1000


def _gtx(data: bytes, gain: float) -> Subgrid:
    south, west, height, width, rows, columns = _GTX_HEADER.unpack_from(data)
    values = np.frombuffer(data, ">f4", rows * columns, _GTX_HEADER.size).astype(np.float32)
    values[(values == _GTX_NODATA) | (abs(values * gain) > _GTX_LIMIT)] = np.nan
    bounds = west, south, west + width * (columns - 1), south + height * (rows - 1)
    return Subgrid(bounds, values.reshape(rows, columns, 1))


def _closed(subgrid: Subgrid) -> Subgrid:
    """A grid of heights that goes round the Earth also serves between its last and first column."""
    west, south, east, north = subgrid.bounds
    offsets = subgrid.offsets
    if abs((east - west) * offsets.shape[1] / (offsets.shape[1] - 1) - 360) > 1e-6:
        return subgrid
    whole = np.concatenate([offsets, offsets[:, :1]], axis=1)
    return subgrid._replace(bounds=(west, south, west + 360, north), offsets=whole)


def _band_names(image: "DatasetReader", first: "DatasetReader") -> list[str]:
    return list(image.descriptions if any(image.descriptions) else first.descriptions)


def _heights(image: "DatasetReader", first: "DatasetReader") -> list[Array]:
    named = [k for k, name in enumerate(_band_names(image, first)) if name in _HEIGHT_BANDS]
    k = named[-1] if named else 0
    values = image.read(k + 1, masked=True).astype(float).filled(np.nan)
    return [values * image.scales[k] + image.offsets[k]]


def _angles(image: "DatasetReader", first: "DatasetReader") -> list[Array]:
    kind = (first.tags() | image.tags()).get("TYPE", _HORIZONTAL[0])
    if kind not in _HORIZONTAL or image.count < 2:
        raise NotModelled
    names = _band_names(image, first)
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
    return planes


def _image(image: "DatasetReader", first: "DatasetReader", is_vertical: bool) -> Subgrid:
    """One image of a GeoTIFF. What it does not say of itself, the ``first`` does."""
    tags = first.tags() | {"grid_name": ""} | image.tags()
    step = image.transform
    if step.b or step.d or step.a < 0:
        raise NotModelled
    planes = (_heights if is_vertical else _angles)(image, first)
    offsets = np.stack(planes, axis=-1).astype(np.float32)[:: -1 if step.e < 0 else 1]
    offsets[np.isnan(offsets).any(axis=-1)] = np.nan
    west, east = step.c + step.a / 2, step.c + step.a * (image.width - 0.5)
    south, north = sorted((step.f + step.e / 2, step.f + step.e * (image.height - 0.5)))
    names = [tags["grid_name"], image.tags().get("parent_grid_name", "")]
    method = tags.get("interpolation_method", "bilinear")
    return Subgrid((west, south, east, north), offsets, names[0], names[1], method)


def _geotiff(path: Path, is_vertical: bool) -> list[Subgrid]:
    import rasterio

    subgrids = []
    with rasterio.open(path) as first:
        for name in first.subdatasets or [path]:
            with rasterio.open(name) as image:
                subgrids.append(_image(image, first, is_vertical))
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
def _read(path: Path, stamp: int, gain: float | None) -> list[Subgrid]:
    with path.open("rb") as file:
        start = file.read(8)
    try:
        if start[:2] in (b"II", b"MM"):
            subgrids = _geotiff(path, gain is not None)
        elif gain is None and start == ntv2.MAGIC:
            subgrids = ntv2.subgrids_in(path.read_bytes())
        elif gain is not None and path.suffix.lower() == ".gtx":
            subgrids = [_gtx(path.read_bytes(), gain)]
        else:
            raise NotModelled
        return _finest_first(subgrids if gain is None else list(map(_closed, subgrids)))
    except (OSError, ValueError, LookupError, ZeroDivisionError, struct.error) as error:
        raise NotModelled from error  # PROJ has the last word on an odd file


def read_grid(path: Path, gain: float | None = None) -> list[Subgrid]:
    """``gain`` is the multiplier of a vertical grid, and None for a horizontal one."""
    return _read(path, path.stat().st_mtime_ns, gain)


def _find_grid(name: str, step: Step) -> Path | None:
    """Where PROJ finds a grid, which may be under its older name. None if it does not."""
    import pyproj

    kind = "vgridshift" if step.name == "vgridshift" else "hgridshift"
    try:
        (grid,) = pyproj.crs.CoordinateOperation.from_string(f'+proj={kind} +grids="{name}"').grids
    except pyproj.exceptions.CRSError:
        return None
    if not Path(grid.full_name).is_file():  # PROJ reads it from the network
        raise NotModelled
    return Path(grid.full_name)


def subgrids_of(step: Step) -> list[Subgrid]:
    """Those of a step's files, in the order in which they serve. An @ marks an optional file."""
    subgrids = []
    gain = step.number("multiplier", -1) if step.name == "vgridshift" else None
    for name in step.options.get("grids", "").split(","):
        if name.lstrip("@") == "null":
            subgrids.append(Subgrid(WORLD, np.zeros((3, 3, 2 if gain is None else 1), np.float32)))
        elif path := _find_grid(name.lstrip("@"), step):
            subgrids += read_grid(path, gain)
        elif not name.startswith("@"):
            raise NotModelled
    return subgrids


def absent_grids(steps: Sequence[Step]) -> list[str]:
    """The optional grids of the steps that have no other, and so move nothing."""
    absent = []
    for step in steps:
        listed = step.options.get("grids", "").split(",")
        names = [name for name in listed if name.lstrip("@") != "null"]
        with contextlib.suppress(NotModelled):
            if all(name.startswith("@") and not _find_grid(name[1:], step) for name in names):
                absent += [name[1:] for name in names]
    return absent
