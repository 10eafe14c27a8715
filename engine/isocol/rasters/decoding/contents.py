"""What a NetCDF file, a Zarr store and an xarray object have in common, before decoding."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from ...grids.cf.attributes import Attrs
from ..views import Sliceable

if TYPE_CHECKING:
    import xarray as xr


class Stored(NamedTuple):
    """A variable. ``encoding`` is what xarray has applied to it, or knows of its file."""

    dims: tuple[str, ...]
    data: Sliceable
    attrs: Attrs
    encoding: Attrs
    is_netcdf: bool

    def refers_to(self, key: str) -> str:
        """An attribute that names other variables, wherever xarray has put it."""
        return str(self.encoding.get(key) or self.attrs.get(key) or "")


class Contents(NamedTuple):
    name: str
    variables: dict[str, Stored]
    coordinates: frozenset[str]  # the names of the variables that label others
    attrs: Attrs
    subset: Callable[[list[str]], "xr.Dataset"]  # some of the variables, as they are
