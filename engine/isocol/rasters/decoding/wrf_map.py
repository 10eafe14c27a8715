"""The map of a WRF domain, from its global attributes and checked against its own coordinates."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays.kinds import Array, Pair
from ...errors import IsocolError
from ...grids.cf.attributes import numbers, packing
from ...projections.geographic import System, flat_map
from ...projections.lookup import CRSLike, reference_system
from ...transforms.angular import angular_unit
from .contents import Contents, Stored
from .systems import taken_as_wgs84

ROWS, COLUMNS = "south_north", "west_east"
RADIUS = 6_370_000  # metres
_DEGREE = math.radians(RADIUS)
_LAMBERT, _POLAR, _MERCATOR, _LONLAT = 1, 2, 3, 6
_SPHERE = f"+R={RADIUS} +type=crs"
_TANGENT = 0.1  # degrees: WRF takes true latitudes that are closer than this for one
_SUFFIXES = ("", "_M", "_U", "_V", "_C")  # of XLONG and XLAT
_SAMPLES = 32  # along each axis
_USUAL_MISS, _MOST_MISS = 0.05, 0.5  # cells
_ROUNDING = 30  # metres: WRF computes its coordinates in single precision


class Spaced(NamedTuple):
    """An axis, by its first point."""

    first: float
    step: float


def _attribute(contents: Contents, key: str, default: float | None = None) -> float:
    values = numbers(contents.attrs, key, contents.name)
    if values.size == 1 and np.isfinite(values[0]):
        return float(str(values[0]))  # the decimal that a float32 stands for
    if default is None:
        raise IsocolError(
            f"{contents.name} is from WRF, but its attribute {key} is missing or is not one "
            "number. Copy the global attributes from the model's own file."
        )
    return default


def _lambert(contents: Contents) -> str:
    first = _attribute(contents, "TRUELAT1")
    second = _attribute(contents, "TRUELAT2", first)
    second = first if abs(second) > 90 or abs(second - first) <= _TANGENT else second
    origin, meridian = (
        _attribute(contents, "MOAD_CEN_LAT", first),
        _attribute(contents, "STAND_LON"),
    )
    return f"+proj=lcc +lat_1={first} +lat_2={second} +lat_0={origin} +lon_0={meridian} {_SPHERE}"


def _polar(contents: Contents) -> str:
    latitude, meridian = _attribute(contents, "TRUELAT1"), _attribute(contents, "STAND_LON")
    pole = math.copysign(90, latitude)
    return f"+proj=stere +lat_0={pole} +lat_ts={latitude} +lon_0={meridian} {_SPHERE}"


def _mercator(contents: Contents) -> str:
    """WRF has no use for STAND_LON here. About its own centre, no domain meets the map's edge."""
    latitude, meridian = _attribute(contents, "TRUELAT1"), _attribute(contents, "CEN_LON")
    return f"+proj=merc +lat_ts={latitude} +lon_0={meridian} {_SPHERE}"


def _lonlat(contents: Contents) -> str:
    """Rotated longitudes are counted half a turn from WRF's, which has its domains about 180°."""
    pole = _attribute(contents, "POLE_LAT", 90.0)
    if abs(pole) == 90:
        return "EPSG:4326"
    turn, meridian = _attribute(contents, "POLE_LON") - 180, -_attribute(contents, "STAND_LON")
    return (
        f"+proj=ob_tran +o_proj=longlat +o_lat_p={pole} +o_lon_p={turn} +lon_0={meridian} "
        "+datum=WGS84 +type=crs"
    )


_MAPS = {_LAMBERT: _lambert, _POLAR: _polar, _MERCATOR: _mercator, _LONLAT: _lonlat}


def system_of(contents: Contents, source: CRSLike | None) -> System:
    if source is not None:
        return reference_system(source)
    number = _attribute(contents, "MAP_PROJ")
    if number not in _MAPS:
        kind = "an idealised run, which has no place on Earth" if number == 0 else "an unknown map"
        raise IsocolError(
            f"{contents.name} has MAP_PROJ = {number:g}, {kind}. isocol reads WRF's maps 1, 2, 3 "
            "and 6. To place the file by its XLONG and XLAT instead, remove the attribute "
            "MAP_PROJ."
        )
    crs = _MAPS[int(number)](contents)
    return reference_system(crs if number == _LONLAT else taken_as_wgs84(crs, "WRF"))


def _steps(contents: Contents, system: System) -> Pair[float]:
    """Of rows and of columns, in the system's unit. WRF states those of angles in metres too."""
    dy, dx = _attribute(contents, "DY"), _attribute(contents, "DX")
    if min(dx, dy) <= 0:
        raise IsocolError(f"DX and DY of {contents.name} must be positive. Correct them.")
    unit = _unit(system)
    if angular_unit(system):  # single precision has blurred a round step
        return float(f"{dy / unit:.7g}"), float(f"{dx / unit:.7g}")
    return dy / unit, dx / unit


def _unit(system: System) -> float:
    """In metres."""
    return angular_unit(system) * _DEGREE or float(getattr(system, "unit", 1))


def _lonlat_on(contents: Contents, dims: Pair[str]) -> Pair[Stored] | None:
    for suffix in _SUFFIXES:
        lon, lat = (contents.variables.get(name + suffix) for name in ("XLONG", "XLAT"))
        if lon and lat and lon.dims == lat.dims and set(dims) <= set(lon.dims):
            return lon, lat
    return None


def _sampled(stored: Stored, dims: Pair[str], strides: Pair[int], owner: str) -> Array:
    """As times, rows and columns. Of the times, the first and the last."""
    step_of = dict(zip(dims, strides, strict=True))
    key = tuple(
        slice(None, None, step_of.get(dim, max(size - 1, 1)))
        for dim, size in zip(stored.dims, stored.data.shape, strict=True)
    )
    (scale, *_), (offset, *_) = packing(stored.attrs, owner)
    values = np.asarray(stored.data[key], float) * scale + offset
    values = np.moveaxis(values, [stored.dims.index(dim) for dim in dims], [-2, -1])
    return values.reshape(-1, *values.shape[-2:])


def _fitted(places: Array, stride: int, step: float) -> tuple[Spaced, Array]:
    """The axis that runs along the last dim, and the misses. It may have been thinned."""
    index = np.arange(places.shape[-1]) * stride
    if index.size > 1:
        multiple = np.rint(np.median(places[:, -1] - places[:, 0]) / (index[-1] * step))
        step *= float(multiple) or 1
    firsts = places - index * step
    first = float(np.median(firsts))
    return Spaced(first, step), firsts - first


def _on_map(system: System, lon: Array, lat: Array) -> Pair[Array]:
    """y and x, which runs on where longitudes wrap."""
    x, y = np.empty((2, *lon.shape))
    flat_map(system).forward(lon.ravel(), lat.ravel(), x.reshape(-1), y.reshape(-1))
    if degrees := angular_unit(system):
        for axis in range(x.ndim):
            x = np.unwrap(x, period=360 / degrees, axis=axis)
    return y, x


def size_of(contents: Contents, dim: str) -> int:
    sizes = (v.data.shape[v.dims.index(dim)] for v in contents.variables.values() if dim in v.dims)
    return next(sizes, 0)


def measured_axes(contents: Contents, system: System, dims: Pair[str]) -> Pair[Spaced] | None:
    """The rows and the columns of a grid, if the file has its longitudes and latitudes."""
    lonlat, owner = _lonlat_on(contents, dims), contents.name
    if lonlat is None or not all(lonlat[0].data.shape):
        return None
    down, across = (max(size_of(contents, dim) // _SAMPLES, 1) for dim in dims)
    y, x = _on_map(system, *(_sampled(each, dims, (down, across), owner) for each in lonlat))
    dy, dx = _steps(contents, system)
    (rows, y_miss), (columns, x_miss) = _fitted(y[0].T, down, dy), _fitted(x[0], across, dx)
    misses = np.hypot(y_miss.T / dy, x_miss / dx)
    # Feedback from a nest disturbs some of its parent's coordinates, by a tenth of a cell or so.
    usual = _USUAL_MISS + _ROUNDING / _unit(system) / dx
    if not (np.median(misses) <= usual and misses.max() <= _MOST_MISS):
        raise IsocolError(
            f"The projection in the attributes of {owner} puts its cells up to {misses.max():.2g} "
            "cells from where its XLONG and XLAT put them. Correct the attributes. Or remove the "
            "attribute MAP_PROJ, and the file will be placed by XLONG and XLAT alone."
        )
    if not np.hypot((y - y[0]) / dy, (x - x[0]) / dx).max() <= _MOST_MISS:
        raise IsocolError(
            f"{owner} is a moving nest: its grid has a different position at each time. Warp one "
            "time step at a time. Select a step with dataset.isel(Time=0) in xarray, or with "
            "ncks -d Time,0."
        )
    return rows, columns


def stated_axes(contents: Contents, system: System, dims: Pair[str]) -> Pair[Spaced]:
    """From the domain's centre, which tells nothing of a file that has been cut."""
    lon, lat = (np.array([_attribute(contents, key)]) for key in ("CEN_LON", "CEN_LAT"))
    axes = []
    for dim, centre, step in zip(
        dims, _on_map(system, lon, lat), _steps(contents, system), strict=True
    ):
        cells = dim.removesuffix("_stag")
        points = _attribute(contents, f"{cells.upper().replace('_', '-')}_GRID_DIMENSION", 0)
        size = size_of(contents, dim)
        if size + (dim == cells) != points:
            raise IsocolError(
                f"{contents.name} has no XLONG and XLAT, and its attributes do not show that it "
                "is a whole WRF domain. Keep XLONG and XLAT when you cut the file."
            )
        axes.append(Spaced(centre.item() - step * (size - 1) / 2, step))
    return axes[0], axes[1]
