"""The geobox of a raster that is placed by two-dimensional longitudes and latitudes."""

import re

import numpy as np

from ... import units
from ...arrays.kinds import Pair, Pixels
from ...errors import IsocolError
from ...grids.cf.attributes import PACKING, lasting, packing, text, without
from ...grids.curvilinear.geolocation import Geolocation
from ...grids.curvilinear.nodes import wraps
from ...grids.spec import AuxiliaryCoordinate, AxisLabels, Template
from ...projections.geographic import Geographic, System
from ..raster import CurvilinearGeoBox, curvilinear_geobox
from ..views import loaded
from . import axes
from .contents import Contents, Stored
from .validity import screened

_NAMES = {"X": {"lon", "long", "lons", "longitude"}, "Y": {"lat", "lats", "latitude"}}
_BOUNDS = {"bnds", "bounds", "vertices", "corner", "corners"}
_MESH = {"mesh_topology", "face_node_connectivity"}


def _role(name: str, stored: Stored) -> str | None:
    """X for a longitude, and Y for a latitude: by CF's attributes, or by a name like nav_lon."""
    said, parts = axes.words(name, stored.attrs), set(re.split(r"[\W_]+", name.lower()))
    if parts & _BOUNDS or said & {"grid_longitude", "grid_latitude"}:
        return None
    if stored.data.dtype.kind not in "iuf":
        return None
    return next((r for r in "XY" if said & axes.LONLAT_WORDS[r] or parts & _NAMES[r]), None)


def _long_dims(stored: Stored) -> tuple[str, ...]:
    return tuple(dim for dim, size in zip(stored.dims, stored.data.shape, strict=True) if size > 1)


def lonlat_variables(contents: Contents) -> dict[str, str]:
    """The role of each longitude and latitude that varies along two dims or more."""
    bounds = {stored.refers_to("bounds") for stored in contents.variables.values()}
    return {
        name: role
        for name, stored in contents.variables.items()
        if name not in bounds and len(_long_dims(stored)) >= 2 and (role := _role(name, stored))
    }


def _fitting(contents: Contents, name: str, roles: dict[str, str]) -> list[str]:
    dims = set(contents.variables[name].dims)
    return [other for other in roles if dims.issuperset(_long_dims(contents.variables[other]))]


def has_lonlat(contents: Contents, name: str) -> bool:
    roles = lonlat_variables(contents)
    return {roles[other] for other in _fitting(contents, name, roles)} == {"X", "Y"}


def lonlat_of(contents: Contents, name: str, roles: dict[str, str]) -> Pair[str] | None:
    """The names of a variable's longitude and latitude. Those that it names itself come first."""
    fitting = _fitting(contents, name, roles)
    named = contents.variables[name].refers_to("coordinates").split()
    for among in (named, contents.coordinates, fitting):
        lons, lats = ([n for n in fitting if n in among and roles[n] == role] for role in "XY")
        if len(lons) == len(lats) == 1:
            return lons[0], lats[0]
    if {roles[n] for n in fitting} == {"X", "Y"}:
        raise IsocolError(
            f"Cannot tell which of {', '.join(fitting)} give the position of {name} in "
            f"{contents.name}. Name the longitude and the latitude in the coordinates attribute of "
            f"{name}, or drop the other coordinates."
        )
    return None


def refuse_mesh(contents: Contents, names: list[str]) -> None:
    """If the longitudes and latitudes are one list of points."""
    lists: dict[tuple[str, ...], set[str | None]] = {}
    for name, stored in contents.variables.items():
        if len(dims := _long_dims(stored)) == 1:
            lists.setdefault(dims, set()).add(_role(name, stored))
    used = {dim for name in names for dim in contents.variables[name].dims}
    is_list = any(roles >= {"X", "Y"} and dim in used for (dim,), roles in lists.items())
    if is_list or any(text(v.attrs, "cf_role") in _MESH for v in contents.variables.values()):
        raise IsocolError(
            f"{contents.name} is an unstructured mesh or a list of points, such as a reduced "
            "Gaussian grid. isocol warps only rasters of rows and columns. Convert the data to "
            "such a grid first, for example with cdo remapcon."
        )


def _values(contents: Contents, name: str) -> tuple[Pixels, tuple[str, ...]]:
    """In degrees and with NaN for what is missing, and the two dims that they lie on."""
    stored, owner = contents.variables[name], f"{name} in {contents.name}"
    data, nodata = screened(stored.data, stored.attrs, stored.encoding, stored.is_netcdf, owner)
    values, dims = np.squeeze(loaded(data)), _long_dims(stored)
    while values.ndim > 2:
        if not all(np.array_equal(values[0], other, equal_nan=True) for other in values[1:]):
            raise IsocolError(
                f"The grid of {contents.name} changes along {dims[0]}, as {name} shows. Warp one "
                f"{dims[0]} at a time, or give the steps as a list to join them in a "
                "mosaic."
            )
        values, dims = values[0], dims[1:]
    if nodata is not None and nodata == nodata:
        values = np.where(values == nodata, np.nan, values)
    packed = packing(stored.attrs, owner)
    if not packed.is_identity:
        values = values * np.array(packed.scale) + packed.offset
    gain = units.angle(text(stored.attrs, "units")) or 1
    return values if gain == 1 else values.astype(float) * gain, dims


def checked(lon: Pixels, lat: Pixels, system: System, owner: str) -> CurvilinearGeoBox:
    """Of the ``system``, only the datum counts."""
    geolocation = Geolocation(lon, lat)
    if min(lon.shape) < 2 or np.isnan(geolocation.nodes.step):
        raise IsocolError(
            f"The longitudes and latitudes of {owner} give no pixel an area. They must be in "
            "degrees, and they must be known for at least two rows and two columns."
        )
    return curvilinear_geobox(geolocation, Geographic(system.datum))


def _coordinate(
    contents: Contents, name: str, dims: tuple[str, ...], values: Pixels
) -> AuxiliaryCoordinate:
    attrs = without(lasting(contents.variables[name].attrs), ("bounds", *PACKING))
    return AuxiliaryCoordinate(name, dims, values, attrs)


def place(
    contents: Contents, names: Pair[str], system: System
) -> tuple[CurvilinearGeoBox, Template]:
    (lon, dims), (lat, lat_dims) = (_values(contents, name) for name in names)
    if set(dims) != set(lat_dims):
        raise IsocolError(
            f"{names[0]} and {names[1]} of {contents.name} lie on different dims. Both coordinates "
            "must have the two spatial dims of the raster."
        )
    lat = lat if dims == lat_dims else lat.T
    if wraps(lon.T, lat.T) and not wraps(lon, lat):  # only columns can go round the world
        lon, lat, dims = lon.T, lat.T, dims[::-1]
    auxiliary = []
    for name, values, way in zip(names, (lon, lat), ("east", "north"), strict=True):
        auxiliary.append(_coordinate(contents, name, dims, values))
        auxiliary[-1].attrs["units"] = f"degrees_{way}"
    for dim in dims:
        if (own := contents.variables.get(dim)) and own.dims == (dim,):
            values = axes.CoordinateVariable(dim, "", dim, own).as_in_xarray()
            auxiliary.append(_coordinate(contents, dim, (dim,), values))
    y, x = (AxisLabels(dim, dim, np.empty(0)) for dim in dims)
    return checked(lon, lat, system, contents.name), Template(y, x, None, tuple(auxiliary))
