"""Make a curvilinear source ready for a warp: without repeated cells, and joined at its fold.

A global ocean model repeats some columns and rows for its own use. Its last row lies along a line
through the Arctic, where each half of that row meets the other half. If its first row does so,
the rows are reversed.
"""

import dataclasses
import functools
from types import EllipsisType
from typing import NamedTuple, cast

import numpy as np

from ..arrays.dispatch import is_lazy
from ..arrays.kinds import Array, Indices, Mask, Pixels
from ..grids.cell_bounds import Corners
from ..grids.curvilinear.geolocation import Geolocation
from ..grids.curvilinear.nodes import length, median, unit_vectors, wraps
from ..grids.spec import Window
from ..rasters.raster import BoundsReader, CurvilinearGeoBox, GeoBox, Raster, curvilinear_geobox
from ..rasters.views import Key, Selector, Sliceable, View, loaded

_WIDEST_HALO = 8  # columns, on both sides together
_SAME = 0.05  # of a step: nodes that are nearer than this are one


class _Fold(NamedTuple):
    """The last row mirrors the one that is ``depth`` rows before it, or lies a step from it."""

    mirror: Indices  # each column's partner
    depth: int
    is_repeated: bool


class _RowsAndColumns(NamedTuple):
    """Some rows and columns of a grid and, given a ``mirror``, the last row again in that order."""

    rows: range  # which may run backwards
    columns: range
    mirror: Indices | None

    def of(self, data: Sliceable, leading: tuple[Selector | EllipsisType, ...] = (...,)) -> Pixels:
        forward = self.rows[:: self.rows.step]
        part = data[(*leading, *Window(forward, self.columns).slices)]
        return cast(Pixels, part)[..., :: self.rows.step, :]


class _Selected(View):
    def __init__(self, data: Sliceable, selection: _RowsAndColumns) -> None:
        rows, columns, mirror = selection
        shape = *data.shape[:-2], len(rows) + (mirror is not None), len(columns)
        super().__init__(shape, data.dtype)
        self.data, self.selection = data, selection

    def read(self, key: Key) -> Pixels:
        (rows, columns), whole = self.spans(key), self.selection
        own = whole._replace(
            rows=whole.rows[rows.start : rows.stop],
            columns=whole.columns[columns.start : columns.stop],
        )
        parts = [np.asarray(own.of(self.data, key[:-2]))] if own.rows or not rows else []
        if whole.mirror is not None and len(whole.rows) in rows:
            last = whole._replace(rows=whole.rows[-1:]).of(self.data, key[:-2])
            parts.append(np.asarray(last)[..., whole.mirror[columns]])
        return np.concatenate(parts, axis=-2)


def _selected(data: Sliceable, selection: _RowsAndColumns) -> Sliceable:
    if not is_lazy(data):
        return _Selected(data, selection)
    part = selection.of(data)
    if selection.mirror is not None:
        part = np.concatenate([part, part[..., -1:, :][..., selection.mirror]], axis=-2)
    return cast(Sliceable, part)


def _own_columns(lon: Pixels, lat: Pixels) -> range:
    """Without those at either end that repeat the other end's."""
    count = lon.shape[1]
    if count > 2 * _WIDEST_HALO:
        first, second = (unit_vectors(lon[:, j], lat[:, j]) for j in (0, 1))
        limit = _SAME * median(length(second - first))
        for halo in range(1, _WIDEST_HALO + 1):
            if median(length(unit_vectors(lon[:, -halo], lat[:, -halo]) - first)) < limit:
                return range(halo // 2, count - (halo + 1) // 2)
    return range(count)


def _mirror(row: Array, other: Array) -> Indices:
    """The reversed order of the other row's nodes that brings them nearest to this row's."""
    count = row.shape[1]

    def convolved(a: Array, b: Array) -> Array:
        return np.fft.irfft(np.fft.rfft(np.nan_to_num(a)) * np.fft.rfft(np.nan_to_num(b)), count)

    pairs = convolved(np.isfinite(row[0]), np.isfinite(other[0]))
    nearness = convolved(row, other).sum(axis=0) / np.maximum(pairs, 1)
    return (nearness.argmax() - np.arange(count)) % count


def _fold(lon: Pixels, lat: Pixels) -> _Fold | None:
    if len(lon) < 4 or not wraps(lon, lat):
        return None
    rows = [unit_vectors(lon[-1 - depth], lat[-1 - depth]) for depth in range(4)]
    step = median(length(rows[2] - rows[3]))
    if not median(length(rows[0] - np.roll(rows[0], lon.shape[1] // 4, axis=1))) > 2 * step:
        return None  # the row is a small ring around a pole
    for depth in (2, 1, 0):
        mirror = _mirror(rows[0], rows[depth])
        distance = median(length(rows[0] - rows[depth][:, mirror]))
        if distance < _SAME * step:
            return _Fold(mirror, depth, True)
    return _Fold(mirror, 0, False) if distance < 2 * step else None


def _masked(raster: Raster, is_kept: Mask | None) -> Raster:
    if is_kept is None:
        return raster
    layers = {
        name: dataclasses.replace(
            layer, mask=is_kept if layer.mask is None else loaded(layer.mask) & is_kept
        )
        for name, layer in raster.layers.items()
    }
    return dataclasses.replace(raster, layers=layers)


def _selected_bounds(read: BoundsReader, selection: _RowsAndColumns, geobox: GeoBox) -> Corners:
    lon, lat, name = cast(Corners, read(geobox))
    planes = (loaded(_Selected(np.moveaxis(values, -1, 0), selection)) for values in (lon, lat))
    lon, lat = (np.moveaxis(values, 0, -1) for values in planes)
    return Corners(lon, lat, name)


def _rearranged(raster: Raster, selection: _RowsAndColumns) -> Raster:
    geobox = cast(CurvilinearGeoBox, raster.geobox)
    if selection[:2] == geobox.window and selection.mirror is None:
        return raster
    join = functools.partial(_selected, selection=selection)
    lon, lat = (loaded(join(values)) for values in (geobox.geolocation.lon, geobox.geolocation.lat))
    layers = {
        name: dataclasses.replace(
            layer, data=join(layer.data), mask=None if layer.mask is None else join(layer.mask)
        )
        for name, layer in raster.layers.items()
    }
    geobox = curvilinear_geobox(Geolocation(lon, lat), geobox.system)
    bounds = raster.bounds and functools.partial(_selected_bounds, raster.bounds, selection)
    return dataclasses.replace(raster, geobox=geobox, layers=layers, bounds=bounds)


def tidied(raster: Raster, keeps_total: bool) -> Raster:
    """Pixels without a position are masked.

    A row is added beyond the fold, unless the last row lies on it. Cells then end at the fold, and
    values are blended across it. If the warp ``keeps_total``, what repeats a cell is masked.
    """
    if not isinstance(raster.geobox, CurvilinearGeoBox):
        return raster
    lon, lat = raster.geobox.geolocation.lon, raster.geobox.geolocation.lat
    rows, columns = range(len(lon)), _own_columns(lon, lat)
    lon, lat = (values[:, columns.start : columns.stop] for values in (lon, lat))
    if (fold := _fold(lon, lat)) is None and (fold := _fold(lon[::-1], lat[::-1])):
        rows = rows[::-1]
    if fold and fold.depth:
        rows = rows[:-1]
    is_on_fold = fold is not None and fold.is_repeated and fold.depth != 1  # its last row is
    mirror = fold.mirror if fold and not is_on_fold else None
    raster = _rearranged(raster, _RowsAndColumns(rows, columns, mirror))
    geobox = cast(CurvilinearGeoBox, raster.geobox)
    raster = _masked(raster, geobox.geolocation.is_placed)
    if fold and keeps_total:
        is_first = np.ones(geobox.window.shape, bool)
        is_first[-1] = is_on_fold & (np.arange(fold.mirror.size) <= fold.mirror)
        raster = _masked(raster, is_first)
    return raster
