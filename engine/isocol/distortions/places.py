"""Where people live, or whatever else weighs on a design."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from ..arrays.kinds import Array, Indices
from ..errors import IsocolError
from ..geodesy.angles import nearest_turn
from ..grids.spec import Window
from ..projections.geographic import Geographic
from ..rasters.decoding.validity import unpacked
from ..rasters.raster import Raster, RasterLayer
from ..rasters.reading import read
from ..regions import sphere
from ..regions.region import Region, Samples, to_lonlat
from ..transforms.pipeline import Pipeline

_REACH_KM, _REACH_SHARE = 10.0, 0.01
_TILE, _MOST_IN_TILE, _MOST_PIXELS = 1024, 100_000, 250_000


@dataclass(frozen=True)
class Places:
    """Weighted points, from ``source``. ``names`` are there if a table has them."""

    points: Samples
    source: str
    names: NDArray[np.object_] | None = None
    are_people: bool = True
    are_pixels: bool = False

    def take(self, rows: Indices) -> "Places":
        names = None if self.names is None else self.names[rows]
        return dataclasses.replace(self, points=self.points.take(rows), names=names)


def reach(region: Region) -> float:
    """How many kilometres outside an outline a place still counts, as a port may lie."""
    return min(_REACH_KM, _REACH_SHARE * sphere.diameter(region.shape))


def within_reach(places: Places, region: Region) -> Places:
    """The places of a region that have a weight, in its longitudes."""
    west, south, east, north = region.bounds
    lon = nearest_turn(places.points.lon, (west + east) / 2)
    squeeze = np.array([np.cos(np.radians(south + north) / 2), 1])
    shape = shapely.transform(region.shape, lambda points: points * squeeze)
    spots = shapely.points(np.c_[lon, places.points.lat] * squeeze)
    near = np.zeros(lon.size, bool)
    for part in shapely.get_parts(shape):
        shapely.prepare(part)
        near |= shapely.dwithin(part, spots, reach(region) / sphere.KM_PER_DEGREE + 1e-9)
    rows = np.flatnonzero(near & (places.points.weight > 0))
    if not rows.size:
        raise IsocolError(
            f"No weight of {places.source} lies in the region. Check that east comes "
            "first in the coordinates. If the region is a line, widen it with buffer= "
            "(--buffer)."
        )
    return dataclasses.replace(places, points=places.points._replace(lon=lon)).take(rows)


def thinned(points: Samples, count: int) -> Samples:
    """At most ``count`` points, drawn evenly through the weight. Heavy ones all stay."""
    if points.weight.size <= count:
        return points
    total = np.cumsum(points.weight)
    step = total[-1] / count
    drawn = np.searchsorted(total, (np.arange(count) + 0.5) * step)
    rows, times = np.unique(drawn, return_counts=True)
    return points.take(rows)._replace(weight=times * step)


def _tiles(raster: Raster, region: Region) -> Iterator[Window]:
    """Those that the region enters or comes near."""
    geobox = raster.geobox
    samples = region.samples(50_000, 20_000, 0.5)
    lonlat = Geographic(region.known_datum)
    pipeline = Pipeline(lonlat, geobox.system, quiet=True, is_stored=True)
    around = np.exp(0.5j * np.pi * np.arange(4)) * reach(region) / sphere.KM_PER_DEGREE
    entered = set()
    for step in (0, *around):
        east = step.real / np.cos(np.radians(samples.lat))
        column, row = pipeline(samples.lon + east, samples.lat + step.imag)
        geobox.to_pixels(column, row)
        entered.update(np.unique(np.floor(column / _TILE) + 1j * np.floor(row / _TILE)).tolist())
    for window in Window(range(geobox.rows), range(geobox.columns)).tiles(_TILE, _TILE):
        if complex(window.columns.start // _TILE, window.rows.start // _TILE) in entered:
            yield window


def _counts(layer: RasterLayer, window: Window, name: str) -> Array:
    """An unpacked layer's values, and 0 where it has none."""
    values = read(layer.data, window, name).reshape(window.shape)
    valid = ~np.isnan(values)
    if layer.mask is not None:
        valid &= read(layer.mask, window, name).reshape(window.shape).astype(bool)
    faulty = valid & ((values < 0) | np.isinf(values))
    if faulty.any():
        raise IsocolError(
            f"{name} has a weight of {values[faulty][0]:g}, which is not valid. If this "
            "value marks missing data, declare it as the raster's nodata value."
        )
    return np.where(valid, values, 0)


def _is_density(layer: RasterLayer) -> bool:
    unit = str(layer.attrs.get("units", "")).lower()
    return any(
        mark in unit for mark in ("km", "kilomet", "m2", "m-2", "m²", "m^", "hectare", "/ha")
    )


def from_raster(raster: Raster, region: Region) -> Places:
    """Pixel centres. A pixel holds a count, unless its unit says that it is one per area."""
    layer, *others = raster.layers.values()
    if others or layer.bands != 1:
        raise IsocolError(
            f"{raster.name} has several bands or variables, but the weights must be a "
            "single one. Choose a variable, as in NETCDF:FILE:VARIABLE, or save the band "
            "as its own file."
        )
    geobox = raster.geobox
    layer = unpacked(layer, raster.name)
    groups = [Samples.at(np.empty((0, 2)))]
    for window in _tiles(raster, region):
        counts = _counts(layer, window, raster.name)
        row, column = np.nonzero(counts)
        centres = np.c_[column, row] + (window.columns.start + 0.5, window.rows.start + 0.5)
        x, y = geobox.to_map(*centres.T)
        groups.append(thinned(Samples.at(np.c_[x, y], counts[row, column]), _MOST_IN_TILE))
    pixels = thinned(Samples.joined(groups), _MOST_PIXELS)
    lon, lat = to_lonlat(geobox.system, region.known_datum, pixels.lon, pixels.lat)
    weight = pixels.weight
    if _is_density(layer):
        weight = weight * _pixel_areas(raster, lon, lat)
    return Places(Samples.at(np.c_[lon, lat], weight), raster.name, are_pixels=True)


def _pixel_areas(raster: Raster, lon: Array, lat: Array) -> Array:
    """In proportion only, as weights need."""
    system = raster.geobox.system
    if isinstance(system, Geographic):
        return np.cos(np.radians(lat))
    return np.nan_to_num(1 / system.tissot(lon, lat).areal_scale)
