"""Make a curvilinear source ready for a warp: without repeated cells, and joined at its fold.

A global ocean model repeats some columns and rows for its own use. Its last row lies along a line
through the Arctic, where each half of that row meets the other half.
"""

import dataclasses
import functools
from typing import NamedTuple, cast

import numpy as np

from ..arrays.dispatch import is_lazy
from ..arrays.kinds import Array, Indices, Mask, Pixels
from ..grids.cell_bounds import Corners
from ..grids.curvilinear.geolocation import Geolocation
from ..grids.curvilinear.nodes import length, median, unit_vectors, wraps
from ..grids.spec import Window
from ..rasters.raster import BoundsReader, CurvilinearGeoBox, GeoBox, Raster, curvilinear_geobox
from ..rasters.views import Key, Sliceable, View, loaded

_WIDEST_HALO = 8  # columns, on both sides together
_SAME = 0.05  # of a step: nodes that are nearer than this are one


class _Fold(NamedTuple):
    """The last row mirrors the one that is ``depth`` rows before it, or lies a step from it."""

    mirror: Indices  # each column's partner
    depth: int
    is_repeated: bool


class _Joined(View):
    """A window of an array and, given a ``mirror``, its last row once more in that order."""

    def __init__(self, data: Sliceable, window: Window, mirror: Indices | None) -> None:
        rows, columns = window.shape
        super().__init__((*data.shape[:-2], rows + (mirror is not None), columns), data.dtype)
        self.data, self.window, self.mirror = data, window, mirror

    def read(self, key: Key) -> Pixels:
        rows, columns = self.spans(key)
        height = len(self.window.rows)
        own = Window(
            *(a[b.start : b.stop] for a, b in zip(self.window, (rows, columns), strict=True))
        )
        parts = [np.asarray(self.data[(*key[:-2], *own.slices)])] if own.rows or not rows else []
        if self.mirror is not None and height in rows:
            last = self.window._replace(rows=self.window.rows[-1:])
            parts.append(
                np.asarray(self.data[(*key[:-2], *last.slices)])[..., self.mirror[columns]]
            )
        return np.concatenate(parts, axis=-2)


def _joined(data: Sliceable, window: Window, mirror: Indices | None) -> Sliceable:
    if not is_lazy(data):
        return _Joined(data, window, mirror)
    part = data[(..., *window.slices)]
    if mirror is not None:
        part = np.concatenate([part, part[..., -1:, :][..., mirror]], axis=-2)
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


def _cut_bounds(read: BoundsReader, window: Window, geobox: GeoBox) -> Corners:
    lon, lat = cast(Corners, read(geobox))
    return Corners(lon[window.slices], lat[window.slices])


def _rearranged(raster: Raster, window: Window, mirror: Indices | None) -> Raster:
    geobox = cast(CurvilinearGeoBox, raster.geobox)
    if window == geobox.window and mirror is None:
        return raster
    join = functools.partial(_joined, window=window, mirror=mirror)
    lon, lat = (loaded(join(values)) for values in (geobox.geolocation.lon, geobox.geolocation.lat))
    layers = {
        name: dataclasses.replace(
            layer, data=join(layer.data), mask=None if layer.mask is None else join(layer.mask)
        )
        for name, layer in raster.layers.items()
    }
    geobox = curvilinear_geobox(Geolocation(lon, lat), geobox.system)
    bounds = raster.bounds and functools.partial(_cut_bounds, raster.bounds, window)
    return dataclasses.replace(raster, geobox=geobox, layers=layers, bounds=bounds)


def tidied(raster: Raster, keeps_total: bool) -> Raster:
    """Pixels without a position are masked.

    If the warp ``keeps_total``, no place is covered twice. Otherwise a row is added beyond the fold
    where it is needed, so that values are blended across the fold as they are elsewhere.
    """
    if not isinstance(raster.geobox, CurvilinearGeoBox):
        return raster
    lon, lat = raster.geobox.geolocation.lon, raster.geobox.geolocation.lat
    window = Window(range(len(lon)), _own_columns(lon, lat))
    fold = _fold(lon[window.slices], lat[window.slices])
    if fold and fold.depth:
        window = window._replace(rows=window.rows[:-1])
    is_on_fold = fold is not None and fold.is_repeated and fold.depth != 1  # its last row is
    needs_row = not (is_on_fold or keeps_total)
    raster = _rearranged(raster, window, fold.mirror if fold and needs_row else None)
    raster = _masked(raster, cast(CurvilinearGeoBox, raster.geobox).geolocation.is_placed)
    if fold and is_on_fold and keeps_total:
        is_first = np.ones(window.shape, bool)
        is_first[-1] = np.arange(fold.mirror.size) <= fold.mirror
        raster = _masked(raster, is_first)
    return raster
