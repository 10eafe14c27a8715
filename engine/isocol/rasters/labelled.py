"""Decode named variables into a raster, by CF's and rioxarray's conventions.

NetCDF files, Zarr stores and xarray objects all pass through ``decode``, so they cannot disagree.
"""

import functools
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .. import checks
from ..arrays.kinds import Pair, Pixels
from ..errors import IsocolError
from ..grids.cf.attributes import lasting, without
from ..grids.cf.components import marked
from ..grids.cf.stale import is_stale
from ..grids.lazy_raster import FOOTPRINT
from ..projections.lookup import CRSLike
from .declared import with_declared_blocks
from .decoding import curvilinear, placement, wrf
from .decoding.axes import coordinate_of
from .decoding.bounds import stored_bounds
from .decoding.contents import Contents, Stored
from .decoding.placement import Placed, Plane
from .decoding.validity import screened
from .raster import Raster, RasterLayer
from .versions import Unchanged, stamp
from .views import Key, Sliceable, View, transposed

if TYPE_CHECKING:
    import xarray as xr

UNNAMED = "data"
_BOUNDS = ("bounds", "climatology")
_LINKS = ("grid_mapping", "coordinates", "cell_measures")
_CHOOSE = "variables= (--variables on the command line)"


def _bounds(contents: Contents, names: Sequence[str]) -> set[str]:
    stated = {contents.variables[name].refers_to(key) for name in names for key in _BOUNDS}
    return stated & contents.variables.keys()


def _candidates(contents: Contents, wanted: Sequence[str] | None) -> list[str]:
    others = {*contents.coordinates, *_bounds(contents, list(contents.variables)), FOOTPRINT}
    for stored in contents.variables.values():  # the areas and volumes of the old cells
        others.update(stored.refers_to("cell_measures").split()[1::2])
    names = [name for name in contents.variables if name not in others]
    if wanted is None:
        return names
    if not wanted:
        raise IsocolError("variables is empty. Name at least one variable, or leave out variables.")
    for name in wanted:
        if name not in contents.variables:
            rasters = [other for other in names if len(contents.variables[other].dims) >= 2]
            raise IsocolError(
                f"{contents.name} has no variable {name!r}.{checks.suggestion(name, rasters)} "
                f"Choose from {', '.join(rasters)}."
            )
    return list(dict.fromkeys(wanted))


def _planes(contents: Contents, names: list[str]) -> dict[str, Plane]:
    """The spatial dims of each variable that has one of either kind."""
    dims = {dim for name in names for dim in contents.variables[name].dims}
    spatial = {dim: found for dim in dims if (found := coordinate_of(contents, dim))}
    planes = {}
    for name in names:
        own = [spatial[dim] for dim in contents.variables[name].dims if dim in spatial]
        ys, xs = ([found for found in own if found.role == role] for role in "YX")
        if len(ys) == len(xs) == 1:
            planes[name] = Plane(ys[0], xs[0])
    return planes


def _no_plane(contents: Contents, names: list[str]) -> IsocolError:
    dims = tuple(dict.fromkeys(dim for name in names for dim in contents.variables[name].dims))
    if not dims:
        return IsocolError(
            f"{contents.name} has only coordinates or single values, so there is nothing to warp. "
            "To use its grid for the output, give it as like= (--like on the command line)."
        )
    return IsocolError(
        f"Cannot tell which of the dims {dims} of {contents.name} are spatial. Rename the two "
        "spatial dims to y and x, or to lat and lon. Or add two-dimensional coordinates called lat "
        "and lon."
    )


def _check_one_grid(contents: Contents, grid_of: dict[str, Pair[str]]) -> None:
    grids: dict[Pair[str], list[str]] = {}
    for name, grid in grid_of.items():
        grids.setdefault(grid, []).append(name)
    if len(grids) > 1:
        listed = "; ".join(f"{', '.join(names)} on {dims}" for dims, names in grids.items())
        raise IsocolError(
            f"{contents.name} has variables on different grids: {listed}. "
            f"Choose the variables of one grid with {_CHOOSE}."
        )
    for name in grid_of:
        if not all(contents.variables[name].data.shape):
            raise IsocolError(f"{contents.name} has no pixels in {name}. Check how it was cut.")


def _lonlats(contents: Contents, names: list[str], is_chosen: bool) -> dict[str, Pair[str]]:
    """The two-dimensional longitude and latitude of each variable that has such."""
    roles = curvilinear.lonlat_variables(contents)
    data = [name for name in names if is_chosen or name not in roles] or names
    found = {name: pair for name in data if (pair := curvilinear.lonlat_of(contents, name, roles))}
    if not found or (is_chosen and len(found) < len(names)):
        unplaced = [name for name in names if name not in found]
        curvilinear.refuse_mesh(contents, unplaced)
        raise _no_plane(contents, unplaced)
    return found


def _placed(
    contents: Contents, wanted: Sequence[str] | None, source: CRSLike | None
) -> tuple[list[str], Placed]:
    """The variables to warp and where they lie: by their axes if those will do."""
    candidates = _candidates(contents, wanted)
    planes = _planes(contents, candidates)
    if planes and not (wanted and len(planes) < len(candidates)):
        _check_one_grid(contents, {name: plane.dims for name, plane in planes.items()})
        if placed := placement.place(contents, list(planes), next(iter(planes.values())), source):
            return list(planes), placed
    lonlats = _lonlats(contents, candidates, bool(wanted))
    _check_one_grid(contents, lonlats)
    names = list(lonlats)
    return names, placement.place_by_lonlat(contents, names, lonlats[names[0]], source)


def _plane_last(stored: Stored, plane: Plane) -> tuple[Sliceable, tuple[str, ...]]:
    leading = tuple(dim for dim in stored.dims if dim not in plane.dims)
    order = [stored.dims.index(dim) for dim in (*leading, *plane.dims)]
    return transposed(stored.data, order), leading


def _layer(stored: Stored, plane: Plane, mask: Sliceable | None, owner: str) -> RasterLayer:
    if stored.data.dtype.kind not in "biufc":
        raise IsocolError(
            f"Cannot resample {owner}, whose values are of type {stored.data.dtype}. "
            f"Choose the other variables with {_CHOOSE}."
        )
    data, leading = _plane_last(stored, plane)
    # With a footprint, every value may be real.
    may_be_unwritten = stored.is_netcdf and mask is None
    data, nodata = screened(data, stored.attrs, stored.encoding, may_be_unwritten, owner)
    return RasterLayer(data, leading, nodata, lasting(stored.attrs), mask)


def _footprint(contents: Contents, plane: Plane) -> Sliceable | None:
    stored = contents.variables.get(FOOTPRINT)
    if stored is None or set(stored.dims) != set(plane.dims):
        return None
    return _plane_last(stored, plane)[0]


def _describes_grid(name: str, stored: Stored, is_coordinate: bool) -> bool:
    """A grid mapping, or a label such as stackstac's ``epsg``. A series of data is neither."""
    if stored.attrs.keys() & {"grid_mapping_name", "crs_wkt", "spatial_ref", "GeoTransform"}:
        return True
    is_loaded = isinstance(stored.data, np.ndarray) and stored.data.size
    value = np.ravel(stored.data)[0] if is_loaded else None  # type: ignore[call-overload]
    return (is_coordinate or not stored.dims) and is_stale(name, value)


def _extras(
    contents: Contents, names: list[str], plane: Plane, mapping: str, is_chosen: bool
) -> "xr.Dataset | None":
    """What lies off the grid; of chosen variables, only their labels."""
    dims = {dim for name in names for dim in contents.variables[name].dims}
    steps = dims | _bounds(contents, [dim for dim in dims if dim in contents.variables])
    kept = [
        name
        for name, stored in contents.variables.items()
        if not set(stored.dims) & set(plane.dims)
        and name != mapping
        and (name in steps or not _describes_grid(name, stored, name in contents.coordinates))
    ]
    if is_chosen:
        labels = [name for name in kept if name in contents.coordinates]
        labels = [name for name in labels if dims.issuperset(contents.variables[name].dims)]
        kept = [name for name in kept if name in {*labels, *_bounds(contents, labels)}]
    if not kept:
        return None
    extras = contents.subset(kept).copy()
    for variable in extras.variables.values():
        variable.attrs = without(variable.attrs, _LINKS)
        variable.encoding = without(variable.encoding, _LINKS)
    return extras


def decode(contents: Contents, source: CRSLike | None, variables: Sequence[str] | None) -> Raster:
    if wrf.is_wrf(contents):
        contents, source = wrf.restated(contents, source, variables)
    names, (geobox, template, reference, mapping, plane) = _placed(contents, variables, source)
    mask = _footprint(contents, plane)
    layers = {}
    for name in names:
        owner = contents.name if name == UNNAMED else f"{name} in {contents.name}"
        stored = contents.variables[name]
        layers[name] = _layer(stored._replace(attrs=marked(name, stored.attrs)), plane, mask, owner)
    extras = _extras(contents, names, plane, mapping, variables is not None)
    attrs = lasting(contents.attrs)
    block = _block(contents.variables[names[0]], plane)
    vertical = reference.vertical
    bounds = stored_bounds(contents, template)
    return Raster(
        contents.name,
        geobox,
        layers,
        attrs,
        extras,
        vertical,
        plane.dims,
        block,
        template,
        bounds=bounds,
    )


def _block(stored: Stored, plane: Plane) -> tuple[int, int] | None:
    """The chunks of a variable that is still on disk."""
    chunks = stored.encoding.get("preferred_chunks")
    if isinstance(stored.data, np.ndarray) or not isinstance(chunks, dict):
        return None
    height, width = (chunks.get(dim) for dim in plane.dims)
    return (height, width) if isinstance(height, int) and isinstance(width, int) else None


class _OnDisk(View):
    """A variable that xarray has not loaded. It stays on disk, and is read a window at a time."""

    def __init__(self, variable: "xr.Variable") -> None:
        super().__init__(variable.shape, variable.dtype)
        self.variable = variable

    def read(self, key: Key) -> Pixels:
        return self.variable[key].values


def _stored(variable: "xr.Variable") -> Stored:
    encoding = variable.encoding
    data: Sliceable
    if variable.chunks:
        data = with_declared_blocks(variable.data)
    elif variable._in_memory:  # noqa: SLF001 (xarray has no public word for it)
        data = np.asarray(variable.values)
    else:
        files = [os.path.abspath(encoding["source"])] if "source" in encoding else []
        data = Unchanged(_OnDisk(variable), map(stamp, files))
    # Of xarray's backends, those for NetCDF note the source on each variable, and so does GDAL's.
    is_netcdf = "source" in encoding and "rasterio_dtype" not in encoding
    return Stored(tuple(map(str, variable.dims)), data, variable.attrs, encoding, is_netcdf)


def _subset(dataset: "xr.Dataset", names: list[str]) -> "xr.Dataset":
    return dataset.drop_vars([name for name in dataset.variables if str(name) not in names])


def contents_of(data: "xr.DataArray | xr.Dataset", name: str) -> Contents:
    import xarray as xr

    dataset = data.to_dataset(name=UNNAMED) if isinstance(data, xr.DataArray) else data
    variables = {str(key): _stored(variable) for key, variable in dataset.variables.items()}
    coordinates = frozenset(map(str, dataset.coords))
    subset = functools.partial(_subset, dataset)
    return Contents(name, variables, coordinates, dataset.attrs, subset)


def from_xarray(
    data: "xr.DataArray | xr.Dataset",
    source: CRSLike | None = None,
    name: str = "the raster",
    variables: Sequence[str] | None = None,
) -> Raster:
    return decode(contents_of(data, name), source, variables)
