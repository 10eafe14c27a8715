"""A warp in which winds and currents turn with the grid.

Each pair of components becomes one layer of three Cartesian components. That is warped like any
other, and is then resolved along the axes of the output.
"""

import dataclasses
import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeGuard, cast

import numpy as np

from ..arrays.dispatch import is_lazy
from ..arrays.kinds import Pair, Pixels
from ..grids.cf.attributes import PACKING, packing, without
from ..grids.cf.components import relabelled
from ..grids.grid import Grid, as_grid_spec
from ..grids.lazy_raster import DerivedRaster
from ..grids.spec import GridSpec, Window
from ..rasters.decoding.validity import unpacked
from ..rasters.raster import Nodata, Raster, RasterLayer, geobox_of
from ..rasters.views import Key, Sliceable, View
from .directions import Directions, has_compass_axes
from .options import WarpOptions
from .resampler import beside
from .vector_pairs import VectorPair, is_along_grid, pairs_to_turn
from .warp import Warp, target_of

if TYPE_CHECKING:
    import dask.array as da

    from ..regions.region import Region

TURNED = "turned"  # in place of a method: the results need not lie among the source's values
_COMPONENTS = "cartesian component"


def _is_number(nodata: Nodata) -> TypeGuard[np.generic]:
    return nodata is not None and nodata == nodata


def _in_space(axes: Pair[Pixels], u: Pixels, v: Pixels, dtype: np.dtype) -> Pixels:
    cartesian = np.empty((3, *u.shape), dtype)
    u, v = u.astype(dtype, copy=False), v.astype(dtype, copy=False)
    for part, x_axis, y_axis in zip(cartesian, *axes, strict=True):
        np.multiply(u, x_axis, out=part)
        part += v * y_axis
    return cartesian


def _along(axes: Pair[Pixels], cartesian: Pixels, nodata: Nodata) -> Pixels:
    """The two components, along a new first axis."""
    (x, y, z), dtype = cartesian, cartesian.dtype
    pair = np.empty((2, *x.shape), dtype)
    for part, axis in zip(pair, axes, strict=True):
        along_x, along_y, along_z = axis
        with np.errstate(over="ignore", invalid="ignore"):  # of a huge nodata
            part[...] = x * along_x + y * along_y + z * along_z
    if _is_number(nodata):
        pair[pair == nodata] = beside(nodata)
        np.copyto(pair, nodata, where=(x == nodata) | np.isnan(pair))
    return pair


def _window(place: Sequence[tuple[int, int]]) -> Window:
    return Window(*(range(*span) for span in place[-2:]))


def _chunk_in_space(
    directions: Directions, kind: np.dtype, u: Pixels, v: Pixels, block_info: dict
) -> Pixels:
    return _in_space(directions.at(_window(block_info[0]["array-location"]), kind), u, v, kind)


def _chunk_along(
    directions: Directions, nodata: Nodata, cartesian: Pixels, block_info: dict
) -> Pixels:
    window = _window(block_info[0]["array-location"])
    return _along(directions.at(window, cartesian.dtype), cartesian, nodata)


class _Cartesian(View):
    def __init__(self, u: Sliceable, v: Sliceable, directions: Directions, dtype: np.dtype) -> None:
        super().__init__((3, *u.shape), dtype)
        self.pair = u, v
        self.directions = directions

    def read(self, key: Key) -> Pixels:
        u, v = (np.asarray(component[key[1:]]) for component in self.pair)
        axes = self.directions.at(Window(*self.spans(key)), self.dtype)
        return _in_space(axes, u, v, self.dtype)[key[0]]


def _lazily_in_space(
    u: Sliceable, v: Sliceable, directions: Directions, dtype: np.dtype
) -> Sliceable:
    import dask.array as da

    sizes = cast("da.Array", u if is_lazy(u) else v).chunks
    u, v = (
        cast("da.Array", part).rechunk(sizes)
        if is_lazy(part)
        else da.from_array(part, sizes, meta=np.empty((0,) * len(sizes), part.dtype))
        for part in (u, v)
    )
    convert = functools.partial(_chunk_in_space, directions, dtype)
    meta = np.empty((0,) * (len(sizes) + 1), dtype)
    return da.map_blocks(convert, u, v, new_axis=0, chunks=((3,), *sizes), meta=meta)


def _joined(raster: Raster, pair: VectorPair) -> RasterLayer:
    u, v = (raster.layers[name] for name in pair)
    is_plain = all(
        layer.dtype.kind == "f" and packing(layer.attrs, raster.name).is_identity
        for layer in (u, v)
    )
    dtype = np.result_type(u.dtype, v.dtype, "f4") if is_plain else np.dtype(float)
    values = [
        layer.data
        if is_plain and not _is_number(layer.nodata)
        else unpacked(layer, raster.name).data
        for layer in (u, v)
    ]
    make = _lazily_in_space if any(map(is_lazy, values)) else _Cartesian
    directions = Directions(raster.geobox, is_along_grid(raster, pair.first))
    data = make(values[0], values[1], directions, dtype)
    fill = dtype.type(u.nodata) if is_plain and u.nodata is not None else None
    attrs = {"units": u.attrs.get("units", "")}
    return RasterLayer(data, (_COMPONENTS, *u.dims), None, attrs, u.mask, fill)


def with_cartesian(raster: Raster, pairs: Sequence[VectorPair]) -> Raster:
    if not pairs:
        return raster
    layers = {k: v for k, v in raster.layers.items() if not any(k in pair for pair in pairs)}
    layers |= {pair.label: _joined(raster, pair) for pair in pairs}
    return dataclasses.replace(raster, layers=layers)


class VectorWarp(DerivedRaster):
    """``base`` warps the Cartesian layers. ``source`` is the first raster, as it was given."""

    base: Warp

    def __init__(self, base: Warp, source: Raster, pairs: Sequence[VectorPair]) -> None:
        super().__init__(base)
        target = dataclasses.replace(geobox_of(base.grid), system=base.system)
        self.rasters, self.conversions = base.rasters, base.conversions
        self.directions = {
            pair: Directions(target, is_along_grid(source, pair.first)) for pair in pairs
        }
        for pair, directions in self.directions.items():
            joint = self.variables.pop(pair.label)
            along_grid = directions.is_along_grid and not has_compass_axes(target)
            for axis, name in enumerate(pair):
                attrs = relabelled(without(source.layers[name].attrs, PACKING), axis, along_grid)
                self.variables[name] = joint._replace(attrs=attrs, leading=joint.leading[1:])
        self.variables = {name: self.variables[name] for name in (*source.layers, *self.variables)}
        self.methods = {name: base.methods.get(name, TURNED) for name in source.layers}

    @property
    def notes(self) -> list[str]:
        """For a command to print."""
        turned = {p.label: d for p, d in self.directions.items() if d.is_along_grid}
        return self.base.notes + [
            f"{label} were components along the source's grid. They now point "
            + ("east and north." if has_compass_axes(d.geobox) else "along the output's axes.")
            for label, d in turned.items()
        ]

    def fill(self, window: Window, arrays: dict[str, Pixels]) -> None:
        for cell in window.cells(512, 1024):
            where = (..., *cell.within(window).slices)
            self._fill(cell, {name: array[where] for name, array in arrays.items()})

    def _fill(self, window: Window, arrays: dict[str, Pixels]) -> None:
        warped = {
            name: arrays[name] if name in arrays else np.empty(v.shape + window.shape, v.dtype)
            for name, v in self.base.variables.items()
        }
        self.base.fill(window, warped)
        axes_at = functools.cache(lambda directions, dtype: directions.at(window, dtype))
        for pair, directions in self.directions.items():
            variable = self.variables[pair.first]
            both = _along(axes_at(directions, variable.dtype), warped[pair.label], variable.nodata)
            arrays[pair.first][...], arrays[pair.second][...] = both

    def lazily_turned(self, warped: "dict[str, da.Array]") -> "dict[str, da.Array]":
        """From the lazy arrays of the base."""
        arrays = dict(warped)
        for pair, directions in self.directions.items():
            cartesian = arrays[pair.label].rechunk({0: 3})
            turn = functools.partial(_chunk_along, directions, self.variables[pair.first].nodata)
            meta = np.empty((0,) * cartesian.ndim, cartesian.dtype)
            both = cartesian.map_blocks(turn, chunks=((2,), *cartesian.chunks[1:]), meta=meta)
            arrays[pair.first], arrays[pair.second] = both[0], both[1]
        return {name: arrays[name] for name in self.variables}


def warp_of(
    rasters: Sequence[Raster],
    options: WarpOptions,
    like: Grid | GridSpec | None,
    mask: "Region | None",
) -> Warp | VectorWarp:
    """A plain warp, unless some variables must turn."""
    if options.vectors is False or not rasters:
        return Warp(rasters, options, like, mask)
    fixed = None if like is None else as_grid_spec(like, rasters[0].geobox.system.datum)
    target = geobox_of(fixed) if fixed and fixed.geolocation else target_of(options, fixed)
    rasters, pairs = pairs_to_turn(rasters, target, options.resampling, options.vectors)
    base = Warp([with_cartesian(raster, pairs) for raster in rasters], options, like, mask)
    return VectorWarp(base, rasters[0], pairs) if pairs else base
