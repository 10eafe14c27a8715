"""Join the tiles of a mosaic that lie on one grid, so that they are warped as one raster."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays.kinds import Array, Indices, Mask, Pixels
from ..checks import Bounds
from ..grids.spec import Window
from ..rasters.declared import as_declared
from ..rasters.raster import WIDEST_PIECE, GeoBox, Nodata, Raster
from .resampler import SourcePixels, beside

_ALIGNED = 1e-3  # pixels, by which a tile's corners may miss the grid: geotransforms are rounded


class TileWindow(NamedTuple):
    """A window of one of a group's tiles, and where it lies in the window that was asked for."""

    tile: int
    window: Window
    within: Window


class TilePixels(NamedTuple):
    """The pixels of a cut."""

    within: Window
    data: Pixels
    mask: Mask | None
    nodata: Nodata

    @property
    def is_valid(self) -> Mask:
        valid = self.data == self.data if self.nodata is None else self.data != self.nodata
        if self.data.dtype.kind in "fc":
            valid &= ~np.isnan(self.data)
        return valid if self.mask is None else valid & self.mask


class EmptyLayer(NamedTuple):
    """What a layer is, where no tile has pixels."""

    leading: tuple[int, ...]
    dtype: np.dtype
    nodata: Nodata


def _turn(geobox: GeoBox) -> int:
    """The columns in a full turn of longitude, or 0 if they are not a whole number."""
    columns = 0 if geobox.is_rotated else geobox.period / abs(geobox.transform[0])
    return round(columns) if abs(columns - round(columns)) < 0.01 else 0


def _gathered(lefts: Indices, widths: Indices, turn: int) -> Indices:
    """Tiles' first columns, moved by whole turns if that brings them together.

    So tiles on both sides of the antimeridian meet, as do longitudes of two conventions.
    """
    span = (lefts + widths).max() - lefts.min()
    if span <= turn // 2:
        return lefts
    within = lefts.min() + (lefts - lefts.min()) % turn
    order = np.argsort(within)
    reached = np.maximum.accumulate((within + widths)[order])
    before = np.maximum(np.r_[reached[-1] - turn, reached[:-1]], reached[-1] - turn)
    gaps = within[order] - before
    if turn - gaps.max() < min(span, WIDEST_PIECE * turn):
        first = within[order[gaps.argmax()]]
    elif span > turn:
        first = lefts[widths.argmax()] if widths.max() >= turn else lefts.min()
    else:
        return lefts
    return first + (lefts - first) % turn


class TileGroup:
    """Tiles on one grid, the later on top. ``corners`` has their first rows and columns."""

    def __init__(self, tiles: Sequence[Raster], corners: Sequence[tuple[int, int]]) -> None:
        self.tiles = tiles
        self.geobox = first = tiles[0].geobox
        starts = np.array(corners)
        shapes = np.array([(tile.geobox.rows, tile.geobox.columns) for tile in tiles])
        turn = _turn(first) if len(tiles) > 1 else 0
        if turn:
            starts[:, 1] = _gathered(starts[:, 1], shapes[:, 1], turn)
        origin = starts.min(axis=0)
        starts -= origin
        rows, columns = (starts + shapes).max(axis=0).tolist()
        if len(tiles) > 1:
            a, b, _, d, e, _ = first.transform
            x, y = map(float, first.to_map(origin[1], origin[0]))
            if turn and x >= first.period / 2 and (starts + origin != corners).any():
                x -= first.period
            columns = min(columns, turn or columns)
            self.geobox = GeoBox(first.system, (a, b, x, d, e, y), rows, columns)
        self._lay(starts, shapes)

    def _lay(self, starts: Indices, shapes: Indices) -> None:
        """A tile that runs past the last column lies there twice, and so comes round again."""
        size = np.array([self.geobox.rows, self.geobox.columns])
        runs_past = (starts + shapes > size).any(axis=1)
        self._owners = np.repeat(np.arange(len(starts)), 1 + runs_past)
        self._corners = starts[self._owners]
        self._corners[np.flatnonzero(np.diff(self._owners) == 0), 1] -= self.geobox.columns
        self._starts = np.maximum(self._corners, 0)
        self._stops = np.minimum(self._corners + shapes[self._owners], size)

    @property
    def windows(self) -> list[Window]:
        """Those that its tiles cover."""
        return list(map(_window, self._starts, self._stops))

    @property
    def outline(self) -> list[GeoBox]:
        """Geoboxes that together show where it has pixels."""
        area = (self._stops - self._starts).prod(axis=1).sum()
        is_full = area >= self.geobox.rows * self.geobox.columns
        return [self.geobox] if is_full else [tile.geobox for tile in self.tiles]

    def tile_windows(self, window: Window) -> list[TileWindow]:
        """In the tiles' order. The window's columns may run on past the last into the first."""
        tile_windows = []
        for turn in (0, self.geobox.columns)[: 1 + (window.columns.stop > self.geobox.columns)]:
            start = np.array([window.rows.start, window.columns.start - turn])
            low = np.maximum(self._starts, start)
            high = np.minimum(self._stops, start + window.shape)
            for k in np.flatnonzero((low < high).all(axis=1)).tolist():
                own = _window(low[k] - self._corners[k], high[k] - self._corners[k])
                within = _window(low[k] - start, high[k] - start)
                tile_windows.append(TileWindow(int(self._owners[k]), own, within))
        return tile_windows

    @functools.cached_property
    def empty_layers(self) -> dict[str, EmptyLayer]:
        empty_layers = {}
        for name, first in self.tiles[0].layers.items():
            stated = [first.fill, *(tile.layers[name].nodata for tile in self.tiles)]
            nodata = next((value for value in stated if value is not None), None)
            if first.dtype.kind in "fc" and any(value != nodata for value in stated[1:]):
                nodata = None
            if first.dtype.kind in "fc" and nodata is None:
                nodata = first.dtype.type(np.nan)
            empty_layers[name] = EmptyLayer(first.data.shape[:-2], first.dtype, nodata)
        return empty_layers


def _window(start: Pixels, stop: Pixels) -> Window:
    return Window(*map(range, start.tolist(), stop.tolist()))


def joined(
    geobox: GeoBox, window: Window, empty_layer: EmptyLayer, pieces: Sequence[TilePixels]
) -> SourcePixels:
    """A window of a group, from its tiles' pieces."""
    for piece in pieces:
        as_declared(piece.data, empty_layer.leading + piece.within.shape, empty_layer.dtype)
    if len(pieces) == 1 and pieces[0].within.shape == window.shape:
        (piece,) = pieces
        return SourcePixels(geobox, window, piece.data, piece.mask, piece.nodata)
    empty = 0 if empty_layer.nodata is None else empty_layer.nodata
    data = np.full(empty_layer.leading + window.shape, empty, empty_layer.dtype)
    mask = np.zeros(window.shape, bool) if empty_layer.nodata is None else None
    covered = np.zeros(window.shape, bool)
    for piece in pieces:
        slices = piece.within.slices
        values, is_marked = piece.data, _is_marked_as(piece, empty_layer)
        if not is_marked and empty_layer.nodata is not None and empty_layer.dtype.kind in "iu":
            values = np.where(values == empty_layer.nodata, beside(empty_layer.nodata), values)
        is_plain = is_marked and piece.mask is None and not covered[slices].any()
        np.copyto(data[(..., *slices)], values, where=True if is_plain else piece.is_valid)
        covered[slices] = True
        if mask is not None:
            mask[slices] |= True if piece.mask is None else piece.mask
    return SourcePixels(
        geobox, window, data, None if mask is None or mask.all() else mask, empty_layer.nodata
    )


def _is_marked_as(piece: TilePixels, empty_layer: EmptyLayer) -> bool:
    """Whether the group would take the same pixels for missing."""
    if piece.nodata is None or piece.nodata != piece.nodata:
        return empty_layer.nodata is None or empty_layer.nodata != empty_layer.nodata
    return bool(piece.nodata == empty_layer.nodata)


def _corner_on(grid: GeoBox, geobox: GeoBox) -> tuple[int, int] | None:
    """The row and the column of a geobox's first pixel in a grid, if it lies on that grid."""
    if not (grid.is_affine and geobox.is_affine) or geobox.system != grid.system:
        return None
    a, b, c, d, e, f = grid.transform
    p, q, x, r, s, y = geobox.transform
    area = a * e - b * d

    def in_pixels(east: float, north: float) -> complex:
        return complex(e * east - b * north, a * north - d * east) / area

    start = in_pixels(x - c, y - f)
    corner = complex(round(start.real), round(start.imag))
    drifts = (in_pixels(p, r) - 1) * geobox.columns, (in_pixels(q, s) - 1j) * geobox.rows
    if abs(start - corner) + sum(map(abs, drifts)) > _ALIGNED:
        return None
    return int(corner.imag), int(corner.real)


class _Members(NamedTuple):
    members: list[int]
    corners: list[tuple[int, int]]


def tile_groups(rasters: Sequence[Raster], box_of: Callable[[GeoBox], Bounds]) -> list[TileGroup]:
    """From the lowest up. A tile joins a group unless a raster that it overlaps lies between them.

    ``box_of`` gives a geobox's box in coordinates that all share.
    """
    found: list[_Members] = []
    level = np.full(len(rasters), -1)  # of each raster's group
    origins = np.empty((len(rasters), 4))  # each group's first corner and steps, to sift them
    boxes = functools.cache(lambda: np.array([box_of(raster.geobox) for raster in rasters]))
    for k, raster in enumerate(rasters):
        geobox = raster.geobox
        for g in _likely(origins[: len(found)], geobox):
            corner = _corner_on(rasters[found[g].members[0]].geobox, geobox)
            if corner is None:
                continue
            if g == len(found) - 1 or not (_meet(boxes(), boxes()[k]) & (level > g)).any():
                found[g].members.append(k)
                found[g].corners.append(corner)
                level[k] = g
                break
        else:
            a, _, c, _, e, f = geobox.transform
            level[k] = len(found)
            origins[len(found)] = c, f, a, e
            found.append(_Members([k], [(0, 0)]))
    return [TileGroup([rasters[k] for k in members], corners) for members, corners in found]


def _likely(origins: Array, geobox: GeoBox) -> list[int]:
    """The groups on whose grids a geobox may lie."""
    if geobox.is_rotated or len(origins) < 8:
        return list(range(len(origins)))
    _, _, x, _, _, y = geobox.transform
    with np.errstate(all="ignore"):
        steps = ((x, y) - origins[:, :2]) / origins[:, 2:]
        return np.flatnonzero((abs(steps - np.rint(steps)) <= _ALIGNED).all(axis=1)).tolist()


def _meet(boxes: Array, box: Array) -> Mask:
    is_apart = (boxes[:, :2] >= box[2:]).any(axis=1) | (boxes[:, 2:] <= box[:2]).any(axis=1)
    return np.logical_not(is_apart)
