"""What a picture shows: a source's fields, at no more than the picture's resolution."""

import dataclasses
import math
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..errors import IsocolError
from ..files.inputs import as_region, existing
from ..files.rasters.reading import NETCDF_SUFFIXES, open_dataset
from ..geodesy.ellipsoid import Geometry
from ..operations.fields import FIELDS, PROJECTION, Fields, ground_factor
from ..operations.grid import Grid
from ..operations.ground import heights_of
from ..operations.lattice import Axis, Lattice
from ..operations.region import Region
from ..operations.warping.labelled import from_xarray
from ..projections import definition
from ..projections.base import Projection
from ..projections.geographic import Geographic
from ..projections.lookup import projection as find_projection
from ..projections.quantities import attributes
from .canvas import outline

_SIDE = 400  # nodes
_TIFF_SUFFIXES = (".tif", ".tiff")
_TITLES = {
    "scale": "Scale error (ppm)",
    "ground_scale": "Scale error at ground level (ppm)",
    "convergence": "Convergence (°)",
    "arc_to_chord": "T − t (″)",
    "distance_distortion": "S − s (m)",
    "arc_to_chord_residual": "T − t, exact less series (″)",
    "distance_residual": "S − s, exact less series (m)",
}
_PANELS = ("scale", "convergence", "arc_to_chord", "distance_distortion")
_TISSOT_PANELS = ("areal_scale", "angular_distortion", "tissot_semimajor", "tissot_semiminor")


class Field(NamedTuple):
    """Values about 0, their title with its unit, and the line that they are for, if any."""

    values: Any
    title: str
    line: str
    rough: bool  # it follows the terrain, and its isocols would be a thicket


class Scene(NamedTuple):
    """``shape`` is an outline in the fields' coordinates; ``clip`` hides what is outside it."""

    name: str
    x: Any
    y: Any
    fields: dict[str, Field]
    geographic: bool
    shape: Any
    clip: bool


def is_dataset_file(source: Any) -> bool:
    suffixes = (*NETCDF_SUFFIXES, ".zarr", *_TIFF_SUFFIXES)
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in suffixes


def _from_geotiff(path: Path) -> Any:
    import rasterio
    import xarray as xr

    from ..files.rasters.reading import open_raster

    frame = open_raster(path).frame
    stride = math.ceil(max(frame.rows, frame.columns) / _SIDE)
    with rasterio.open(path) as file:
        shape = frame.rows // stride or 1, frame.columns // stride or 1
        bands = {
            name or f"band {k}": (
                ("y", "x"),
                file.read(k, out_shape=shape, masked=True).astype(float).filled(np.nan),
                file.tags(k),
            )
            for k, name in enumerate(file.descriptions, 1)
        }
        column, row = (
            (np.arange(n) + 0.5) * size / n
            for n, size in zip(shape[::-1], file.shape[::-1], strict=True)
        )
        coords = {"x": frame.to_map(column, 0)[0], "y": frame.to_map(0, row)[1]}
        return xr.Dataset(bands, coords, file.tags() | {"crs": file.crs})


def _loaded(source: Any) -> Any:
    """A dataset, or a projection."""
    if is_dataset_file(source):
        path = existing(source)
        source = (
            _from_geotiff(path) if path.suffix.lower() in _TIFF_SUFFIXES else open_dataset(path)
        )
    if not hasattr(source, "data_vars"):
        return find_projection(source)
    if PROJECTION not in source.attrs:
        raise IsocolError(
            "This dataset holds no distortion fields. Plot one that `isocol distortion` wrote."
        )
    return source


def projection_of(source: Any) -> Projection:
    source = _loaded(source)
    return source if isinstance(source, Projection) else definition.loads(source.attrs[PROJECTION])


def is_world_map(source: Any) -> bool:
    p = projection_of(source)
    source = _loaded(source)
    span = (
        p.area[2] - p.area[0]
        if source is p or "lon" not in source.coords
        else np.ptp(source.lon.values)
    )
    return not p.is_conformal and span > 340


def thinned(grid: Lattice) -> Lattice:
    """The same extent with no more nodes than a picture shows."""
    x, y = (
        Axis(axis.first, axis.step * (axis.size - 1) / (_SIDE - 1), _SIDE)
        if axis.size > _SIDE
        else axis
        for axis in (grid.x_axis, grid.y_axis)
    )
    return dataclasses.replace(grid, x_axis=x, y_axis=y)


def _computed(p: Projection, names: list[str], region: Region | None, heights: Any) -> Any:
    west, south, east, north = p.area if region is None else region.bounds
    pad = 0 if region is None else max(east - west, north - south, 1e-3) * 0.02
    box = west - pad, max(south - pad, -90), min(east + pad, west - pad + 360), min(north + pad, 90)
    grid = Grid.geographic(box, ((box[2] - box[0]) / (_SIDE - 1), (box[3] - box[1]) / (_SIDE - 1)))
    product = Fields(p, grid, names)
    arrays = product.compute()
    if heights is None or region is None:
        return product.dataset(arrays)
    lon, lat = (values.ravel() for values in np.meshgrid(grid.x, grid.y))
    height = heights_of(region, heights, lon, lat)
    ground = arrays["scale"] * ground_factor(Geometry(p.ellipsoid), lat, height).reshape(grid.shape)
    return product.dataset({"scale": ground}).rename(scale="ground_scale")


def _field(variable: Any) -> Field:
    name, attrs = str(variable.name), variable.attrs
    if name not in FIELDS:
        raise IsocolError(f"{name} is not a distortion field. Choose from {', '.join(FIELDS)}.")
    known, values = attributes(name), np.asarray(variable.values, float)
    title = _TITLES.get(
        name, f"{known['long_name'].capitalize()} ({known['units'].replace('degree', '°')})"
    )
    if known["units"] == "1":
        values = (values - 1) * (1e6 if name in _TITLES else 100)
        title = title.replace(" (1)", " less 1 (%)")
    line = ""
    if "line_length_metres" in attrs:
        length, azimuth = float(attrs["line_length_metres"]), float(attrs["line_azimuth_degrees"])
        line = f"{length:g} m at azimuth {azimuth:g}°"
    return Field(np.where(np.isfinite(values), values, np.nan), title, line, name == "ground_scale")


def _backdrop(p: Projection) -> Any:
    """Turkey's outline for a projection of Turkey, and the coasts for any other."""
    turkey, area = outline("turkey"), shapely.box(*p.area)
    return turkey if (turkey & area).area > 0.3 * area.area else outline("world_land")


def scene(source: Any, names: list[str] | None, region: Any, heights: Any = None) -> Scene:
    """Without ``names``, the paper's four fields, or what a dataset has in their place."""
    source, region = _loaded(source), None if region is None else as_region(region)
    p = projection_of(source)
    wanted = names or list(_PANELS if p.is_conformal else _TISSOT_PANELS)
    data = _computed(p, wanted, region, heights) if source is p else source
    if names is None or heights is not None:
        others = [name for name in data if name not in (*wanted, "easting", "northing")]
        wanted = ([name for name in wanted if name in data] + others or list(data))[:4]
    if missing := [name for name in wanted if name not in data]:
        raise IsocolError(f"The dataset has no {missing[0]}. It has {', '.join(map(str, data))}.")
    if min(data[wanted[0]].shape) < 2:
        raise IsocolError("A picture needs a grid of at least 2 × 2 nodes. Use a smaller step.")
    system, (y_dim, x_dim) = from_xarray(data).frame.system, data[wanted[0]].dims
    data = data.isel(
        {dim: slice(None, None, math.ceil(data.sizes[dim] / _SIDE)) for dim in (y_dim, x_dim)}
    )
    x, y, shape = (
        data[x_dim].values,
        data[y_dim].values,
        _backdrop(p) if region is None else region.shape,
    )
    geographic = isinstance(system, Geographic)
    if not isinstance(system, Geographic):
        near = shape & shapely.box(
            *np.clip(
                np.add(system.area, (-0.4, -0.4, 0.4, 0.4)),
                np.r_[system.domain[:2] * 2],
                np.r_[system.domain[2:] * 2],
            )
        )
        to_km = system.unit / 1000
        shape = shapely.transform(
            shapely.segmentize(near, 0.1),
            lambda lonlat: np.nan_to_num(np.c_[system.forward(*lonlat.T)]) * to_km,
        )
        x, y = x * to_km, y * to_km
    elif region is None and x.max() > 180:
        shape = shapely.geometrycollections(
            [shape, shapely.transform(shape, lambda points: np.add(points, (360, 0)))]
        )
    clip = region is not None and shapely.get_dimensions(shape) == 2
    return Scene(
        p.name, x, y, {name: _field(data[name]) for name in wanted}, geographic, shape, clip
    )
