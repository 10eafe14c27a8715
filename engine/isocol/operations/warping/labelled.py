"""Read the georeferencing of xarray objects, in CF's and rioxarray's conventions."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import IsocolError
from ...geodesy.datum import as_datum
from ...projections.geographic import Geographic, System
from ...projections.lookup import reference_system
from ..product import DEFINITION, FOOTPRINT, GRID_MAPPING
from .raster import Frame, Layer, Raster, missing_crs, representable, stated_system

if TYPE_CHECKING:
    import xarray as xr

UNNAMED = "data"
_NAMES = {
    "X": (
        "lon",
        "longitude",
        "long",
        "x",
        "easting",
        "rlon",
        "projection_x_coordinate",
        "grid_longitude",
    ),
    "Y": ("lat", "latitude", "y", "northing", "rlat", "projection_y_coordinate", "grid_latitude"),
}
_DEGREES = {"X": ("degrees_east", "degree_east"), "Y": ("degrees_north", "degree_north")}
_NODATA = ("_FillValue", "missing_value", "nodata", "nodatavals")
# Attributes that describe the old grid or its values, and would be false on the new one.
_STALE = {
    *_NODATA,
    "grid_mapping",
    "coordinates",
    "crs",
    "transform",
    "res",
    "actual_range",
    "AREA_OR_POINT",
    DEFINITION,
}


def lasting(attrs: Any) -> dict[str, Any]:
    return {
        k: v for k, v in attrs.items() if k not in _STALE and not str(k).startswith("STATISTICS_")
    }


def _words(data: Any, dim: Any) -> set[str]:
    attrs = data[dim].attrs
    return {str(word).lower() for word in (dim, attrs.get("standard_name"), attrs.get("units"))}


def spatial_dims(data: Any, name: str) -> tuple[str, str]:
    found = []
    for axis in "YX":
        words = {*_NAMES[axis], *_DEGREES[axis]}
        dims = [
            d for d in data.dims if _words(data, d) & words or data[d].attrs.get("axis") == axis
        ]
        if len(dims) != 1:
            raise IsocolError(
                f"Cannot tell which of the dims {tuple(data.dims)} of {name} are spatial. "
                "Rename them to y and x, or to lat and lon."
            )
        found.append(dims[0])
    return found[0], found[1]


def _is_lonlat(data: Any, y_dim: str, x_dim: str) -> bool:
    named = _words(data, x_dim) & {*_NAMES["X"][:3], *_DEGREES["X"]}
    named = named and _words(data, y_dim) & {*_NAMES["Y"][:2], *_DEGREES["Y"]}
    return bool(named and abs(data[y_dim]).max() <= 90.001 and abs(data[x_dim]).max() <= 540)


def _mapping(data: "xr.Dataset", names: list[Any]) -> tuple[Any, dict[str, Any]]:
    stated = {
        data[n].encoding.get("grid_mapping") or data[n].attrs.get("grid_mapping") for n in names
    }
    if len(stated - {None}) > 1:
        raise IsocolError("The variables have different grid mappings. Reproject them one by one.")
    for name in (*stated, GRID_MAPPING, "crs"):
        if name in data.variables:
            return name, data[name].attrs
    return None, {}


def _system(mapping: dict[str, Any], attrs: dict[str, Any]) -> System | None:
    crs = mapping.get("crs_wkt") or mapping.get("spatial_ref") or attrs.get("crs")
    if not crs and "grid_mapping_name" in mapping:
        import pyproj

        try:
            crs = pyproj.CRS.from_cf(mapping)
        except (pyproj.exceptions.CRSError, KeyError) as error:
            raise IsocolError(
                f"Cannot read the grid mapping ({error}). Give the CRS with source=."
            ) from None
    return stated_system(crs, mapping.get(DEFINITION) or attrs.get(DEFINITION))


def _axis(
    coordinate: Any, stated: tuple[float, float] | None, system: System
) -> tuple[float, float]:
    """An axis's first edge and its step."""
    in_km = coordinate.attrs.get("units") in ("km", "kilometre", "kilometer", "kilometers")
    gain = 1000 / system.unit if in_km and not isinstance(system, Geographic) else 1
    values = coordinate.values.astype(float) * gain
    if isinstance(system, Geographic) and _words(coordinate, coordinate.name) & {
        *_NAMES["X"],
        *_DEGREES["X"],
    }:
        values = np.unwrap(values, period=360)
    k = np.arange(values.size)
    if stated and abs(stated[0] + (k + 0.5) * stated[1] - values).max() <= 1e-6 * abs(stated[1]):
        return stated
    if values.size < 2:
        raise IsocolError(
            f"{coordinate.name} has one value, so the pixel size is unknown. Give two or more."
        )
    step = (values[-1] - values[0]) / k[-1]
    noise = np.spacing(abs(coordinate.values).max()) * gain if coordinate.dtype.kind == "f" else 0
    if not step or not abs(values[0] + k * step - values).max() <= 0.01 * abs(step) + noise:
        raise IsocolError(
            f"{coordinate.name} is not evenly spaced. "
            "Sort it, or interpolate the data to a regular grid first."
        )
    return float(values[0] - step / 2), float(step)


def _transform(
    data: Any, dims: tuple[str, str], mapping: dict[str, Any], system: System
) -> tuple[float, ...]:
    stated = [float(v) for v in str(mapping.get("GeoTransform", "")).split()]
    c, a, b, f, d, e = stated if len(stated) == 6 else [0.0] * 6
    if all(dim in data.coords for dim in dims) and not (b or d):
        (f, e), (c, a) = (
            _axis(data[dim], hint if hint[1] else None, system)
            for dim, hint in zip(dims, ((f, e), (c, a)), strict=True)
        )
    elif {"xc", "yc"} <= data.coords.keys() and (b or d):  # rioxarray's rotated grid, perhaps cut
        c, f = float(data.xc[0, 0]) - (a + b) / 2, float(data.yc[0, 0]) - (d + e) / 2
    elif not a * e - b * d:
        raise IsocolError(f"The dims {dims} have no coordinates. Assign the pixel centres to them.")
    return a, b, c, d, e, f


def _unsigned(variable: "xr.Variable") -> "xr.Variable":
    """Classic NetCDF keeps unsigned integers in signed ones, which would blend wrongly."""
    kind = f"u{variable.dtype.itemsize}"
    result = variable.astype(kind)
    result.attrs = {key: value for key, value in variable.attrs.items() if key != "_Unsigned"}
    for key in result.attrs.keys() & {*_NODATA, "valid_range", "valid_min", "valid_max"}:
        result.attrs[key] = np.asarray(result.attrs[key]).astype(kind)[()]
    return result


def _layer(variable: "xr.Variable", dims: tuple[str, str], mask: Any) -> Layer:
    if variable.dtype.kind not in "biufc":
        raise IsocolError(f"Cannot resample values of type {variable.dtype}. Drop that variable.")
    if variable.dims[-2:] != dims:
        variable = variable.transpose(..., *dims)
    if variable.dtype.kind == "i" and str(variable.attrs.get("_Unsigned")).lower() == "true":
        variable = _unsigned(variable)
    stated = next((variable.attrs[key] for key in _NODATA if key in variable.attrs), None)
    # A variable that is still on disk stays there: it is read a window at a time.
    data = variable.data if variable._in_memory or variable.chunks else variable  # noqa: SLF001
    leading = tuple(map(str, variable.dims[:-2]))
    return Layer(
        data, leading, representable(stated, variable.dtype), lasting(variable.attrs), mask
    )


def from_xarray(data: Any, source: Any = None, name: str = "the raster") -> Raster:
    import xarray as xr

    inherited = data.attrs
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name=UNNAMED)
    dims = spatial_dims(data, name)
    names = [n for n, v in data.data_vars.items() if set(dims) <= set(v.dims) and n != FOOTPRINT]
    if not names or not all(data.sizes[dim] for dim in dims):
        raise IsocolError(f"{name} has no pixels on {dims}. Check how it was cut.")
    mapping_name, mapping = _mapping(data, names)
    system = reference_system(source) if source is not None else _system(mapping, inherited)
    if system is None:
        if not _is_lonlat(data, *dims):
            raise missing_crs(name)
        system = Geographic(as_datum("WGS84"))
    frame = Frame(
        system, _transform(data, dims, mapping, system), *(data.sizes[dim] for dim in dims)
    )
    mask = (
        _layer(data[FOOTPRINT].variable, dims, None).data if FOOTPRINT in data.variables else None
    )
    layers = {str(n): _layer(data[n].variable, dims, mask) for n in names}
    extras = data.drop_dims(list(dims)).drop_vars([mapping_name], errors="ignore")
    return Raster(name, frame, layers, lasting(data.attrs), extras)
