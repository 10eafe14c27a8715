"""A gridded result that can be computed a window at a time: in memory, lazily, or into a file."""

import functools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from ..arrays.kinds import Pixels
from ..arrays.memory import allocate, check_fits
from ..arrays.threads import serial, split
from ..errors import IsocolError
from ..projections import definition
from ..projections.base import Projection
from ..projections.geographic import System, system_traits
from ..version import __version__
from .cf.attributes import DEFINITION
from .cf.export import axis_attributes, cf_parameters, for_axes
from .spec import GridSpec, Window

if TYPE_CHECKING:
    import dask.array as da
    import xarray as xr

GRID_MAPPING = "spatial_ref"
FOOTPRINT = "footprint"  # the valid pixels of a raster that has no nodata value

# As dask takes them: "auto", a size, or one for each dim.
Chunks: TypeAlias = str | int | Sequence[object] | Mapping[str, object]


class OutputVariable(NamedTuple):
    """One of a raster's arrays. ``leading`` holds the sizes of the dims before the grid's."""

    dtype: np.dtype
    attrs: dict[str, Any]
    nodata: Any = np.nan
    leading: tuple[tuple[str, int], ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(size for _, size in self.leading)

    @property
    def empty(self) -> Pixels:
        """What a pixel without data holds."""
        return np.array(0 if self.nodata is None else self.nodata, self.dtype)


class OutputCoordinate(NamedTuple):
    dims: tuple[str, ...]
    values: Pixels
    attrs: dict[str, Any]


class LazyRaster:
    """Variables on a grid. A subclass says how to ``fill`` a window."""

    grid: GridSpec
    system: System
    variables: dict[str, OutputVariable]
    attrs: dict[str, Any]
    effort = 1.0  # how many pixels are read for each, if that is more than one

    def fill(self, window: Window, arrays: dict[str, Pixels]) -> None:
        """Write every pixel of arrays of the window's shape, whose planes are contiguous."""
        raise NotImplementedError

    def extras(self) -> "xr.Dataset | None":
        """Coordinates and variables that do not lie on the grid."""
        return None

    @property
    def pixel_bytes(self) -> int:
        return sum(v.dtype.itemsize * math.prod(v.shape) for v in self.variables.values())

    def _arrays(self, window: Window) -> dict[str, Pixels]:
        return {
            name: allocate(v.shape + window.shape, v.dtype) for name, v in self.variables.items()
        }

    def tile(self, window: Window) -> dict[str, Pixels]:
        arrays = self._arrays(window)
        with serial():
            self.fill(window, arrays)
        return arrays

    def compute(self) -> dict[str, Pixels]:
        check_fits(self.pixel_bytes * self.grid.size, self.grid.shape)
        whole = self.grid.window
        arrays = self._arrays(whole)

        def work(start: int, stop: int) -> None:
            rows = {name: array[..., start:stop, :] for name, array in arrays.items()}
            self.fill(Window(whole.rows[start:stop], whole.columns), rows)

        split(work, *whole.shape)
        return arrays

    def chunks(self, chunks: Chunks, pixels: int) -> tuple[tuple[int, ...], ...]:
        """The grid's chunks in dask's form. ``"auto"`` gives squares of about ``pixels``."""
        from dask.array.core import normalize_chunks

        if isinstance(chunks, dict):
            if unknown := chunks.keys() - set(self.grid.dims):
                raise IsocolError(
                    f"chunks names {unknown}, but the grid's dims are {self.grid.dims}. "
                    "Use these names."
                )
            chunks = tuple(chunks.get(dim, "auto") for dim in self.grid.dims)
        try:
            sizes = "auto" if chunks is True else chunks
            result = normalize_chunks(sizes, self.grid.shape, limit=pixels, dtype="u1")
            if min(map(min, result)) < 1:
                raise ValueError
        except (TypeError, ValueError, ZeroDivisionError):
            raise IsocolError(
                "chunks must be 'auto', a positive size, a pair or a dict of sizes, not "
                f"{chunks!r}."
            ) from None
        return tuple(result)

    def lazy(self, chunks: Chunks) -> dict[str, Any]:
        """Dask arrays whose tasks make their own coordinates, and all variables in one pass."""
        # Large enough to hide the scheduler, and few enough that the graph stays small.
        pixels = min(max(1 << 21, self.grid.size >> 13), (1 << 27) // self.pixel_bytes)
        joint, meta = by_windows(self.tile, self.chunks(chunks, pixels), float), np.empty((0, 0))
        return {
            name: joint.map_blocks(operator.getitem, name, meta=meta) for name in self.variables
        }

    @functools.cached_property
    def wkt(self) -> str:
        """Empty if the system has no CRS."""
        return self.system.to_crs().to_wkt() if system_traits(self.system).has_crs else ""

    @property
    def definition_tag(self) -> dict[str, str]:
        """The attribute from which isocol reads the projection back."""
        if isinstance(self.system, Projection):
            return {DEFINITION: definition.raster_tag(self.system)}
        return {}

    @functools.cached_property
    def georeference(self) -> dict[str, Any]:
        """The CF grid mapping, with what GDAL and isocol add to it."""
        mapping = {**cf_parameters(self.wkt), "crs_wkt": self.wkt} if self.wkt else {}
        mapping |= self.definition_tag
        a, _, c, _, e, f = self.grid.transform
        return mapping | {"GeoTransform": f"{c!r} {a!r} 0 {f!r} 0 {e!r}"}

    def _axes(self) -> dict[str, OutputCoordinate]:
        y, x, _, auxiliary = self.grid.labels
        if auxiliary:
            return {c.name: OutputCoordinate(c.dims, c.values, c.attrs) for c in auxiliary}
        x_attrs, y_attrs = axis_attributes(self.system)
        coords = {}
        for labels, letter, stated in (y, "Y", y_attrs), (x, "X", x_attrs):
            # GDAL takes an axis X for longitude, unless it is in metres.
            stated = stated | ({"units": labels.unit} if labels.unit else {"axis": letter})
            coords[labels.name] = OutputCoordinate((labels.dim,), labels.values, stated)
        return coords

    def coordinates(self) -> dict[str, OutputCoordinate]:
        """The two axes, or what stands for them, and the grid mapping."""
        y, x = self.grid.labels[:2]
        mapping = for_axes(self.georeference, x, y)
        if not self.grid.is_regular:
            del mapping["GeoTransform"]
        return self._axes() | {GRID_MAPPING: OutputCoordinate((), np.zeros((), np.int32), mapping)}

    @property
    def global_attrs(self) -> dict[str, Any]:
        return {"Conventions": "CF-1.11", "source": f"isocol {__version__}"} | self.attrs

    def dataset(self, arrays: dict[str, Any]) -> "xr.Dataset":
        """A CF dataset of the given variables."""
        import xarray as xr

        y, x = self.grid.labels[:2]
        coords = {
            name: xr.Variable(dims, values, attrs, {"_FillValue": None} if dims else None)
            for name, (dims, values, attrs) in self.coordinates().items()
        }
        data: dict[str, xr.Variable] = {}
        for name, array in arrays.items():
            variable = self.variables[name]
            dims = (*(dim for dim, _ in variable.leading), y.dim, x.dim)
            attrs = variable.attrs | {"grid_mapping": GRID_MAPPING}
            if variable.nodata is not None and variable.nodata == variable.nodata:
                attrs["_FillValue"] = variable.nodata
            (coords if name == FOOTPRINT else data)[name] = xr.Variable(dims, array, attrs)
        dataset, extras = xr.Dataset(data, coords, self.global_attrs), self.extras()
        if extras is None:
            return dataset
        extras = extras.drop_vars([*coords, y.dim, x.dim], errors="ignore")
        return dataset.assign_coords(extras.coords).assign(extras.data_vars)


class DerivedRaster(LazyRaster):
    """Another raster, changed as each window is filled."""

    def __init__(self, base: LazyRaster) -> None:
        self.base = base
        self.grid = base.grid
        self.effort = base.effort
        self.system = base.system
        self.attrs = base.attrs
        self.variables = dict(base.variables)

    def extras(self) -> "xr.Dataset | None":
        return self.base.extras()


def by_windows(
    compute: Callable[[Window], object], sizes: Sequence[tuple[int, ...]], dtype: type
) -> "da.Array":
    """A dask array of chunks of the given sizes, each of which is computed from its window."""
    import dask
    import dask.array as da

    rows, columns = (da.arange(sum(axis), chunks=(axis,)) for axis in sizes)
    shared = dask.delayed(compute, pure=True, traverse=False)
    arguments = _at_window, "ij", shared, None, rows, "i", columns, "j"
    return da.blockwise(
        *arguments, meta=np.empty((0, 0), dtype), token="isocol", align_arrays=False
    )


def _at_window(compute: Callable[[Window], object], rows: Pixels, columns: Pixels) -> object:
    return compute(Window(range(rows[0], rows[-1] + 1), range(columns[0], columns[-1] + 1)))
