"""Join the tiles of a mosaic that lie on one grid, so that they are warped as one raster."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays.kinds import Array, Indices, Mask, Pixels
from ...checks import Bounds
from ..lattice import Window
from .raster import WIDEST_PIECE, Frame, Nodata, Raster
from .resampler import Source, beside

_ALIGNED = 1e-3  # pixels, by which a tile's corners may miss the grid: geotransforms are rounded


class Cut(NamedTuple):
    """A window of one of a sheet's tiles, and where it lies in the window that was asked for."""

    tile: int
    window: Window
    within: Window


class Piece(NamedTuple):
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


class Blank(NamedTuple):
    """What a layer is, where no tile has pixels."""

    leading: tuple[int, ...]
    dtype: np.dtype
    nodata: Nodata


def _turn(frame: Frame) -> int:
    """The columns in a full turn of longitude, or 0 if they are not a whole number."""
    columns = 0 if frame.is_rotated else frame.period / abs(frame.transform[0])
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


class Sheet:
    """Tiles on one grid, the later on top. ``corners`` has their first rows and columns."""

    def __init__(self, tiles: Sequence[Raster], corners: Sequence[tuple[int, int]]) -> None:
        self.tiles = tiles
        self.frame = first = tiles[0].frame
        starts = np.array(corners)
        shapes = np.array([(tile.frame.rows, tile.frame.columns) for tile in tiles])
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
            self.frame = Frame(first.system, (a, b, x, d, e, y), rows, columns)
        self._lay(starts, shapes)

    def _lay(self, starts: Indices, shapes: Indices) -> None:
        """A tile that runs past the last column lies there twice, and so comes round again."""
        size = np.array([self.frame.rows, self.frame.columns])
        runs_past = (starts + shapes > size).any(axis=1)
        self._owners = np.repeat(np.arange(len(starts)), 1 + runs_past)
        self._corners = starts[self._owners]
        self._corners[np.flatnonzero(np.diff(self._owners) == 0), 1] -= self.frame.columns
        self._starts = np.maximum(self._corners, 0)
        self._stops = np.minimum(self._corners + shapes[self._owners], size)

    @property
    def windows(self) -> list[Window]:
        """Those that its tiles cover."""
        return list(map(_window, self._starts, self._stops))

    @property
    def outline(self) -> list[Frame]:
        """Frames that together show where it has pixels."""
        area = (self._stops - self._starts).prod(axis=1).sum()
        is_full = area >= self.frame.rows * self.frame.columns
        return [self.frame] if is_full else [tile.frame for tile in self.tiles]

    def cuts(self, window: Window) -> list[Cut]:
        """In the tiles' order. The window's columns may run on past the last into the first."""
        cuts = []
        for turn in (0, self.frame.columns)[: 1 + (window.columns.stop > self.frame.columns)]:
            start = np.array([window.rows.start, window.columns.start - turn])
            low = np.maximum(self._starts, start)
            high = np.minimum(self._stops, start + window.shape)
            for k in np.flatnonzero((low < high).all(axis=1)).tolist():
                own = _window(low[k] - self._corners[k], high[k] - self._corners[k])
                within = _window(low[k] - start, high[k] - start)
                cuts.append(Cut(int(self._owners[k]), own, within))
        return cuts

    @functools.cached_property
    def blanks(self) -> dict[str, Blank]:
        blanks = {}
        for name, first in self.tiles[0].layers.items():
            stated = [first.fill, *(tile.layers[name].nodata for tile in self.tiles)]
            nodata = next((value for value in stated if value is not None), None)
            if first.dtype.kind in "fc" and any(value != nodata for value in stated[1:]):
                nodata = None
            if first.dtype.kind in "fc" and nodata is None:
                nodata = first.dtype.type(np.nan)
            blanks[name] = Blank(first.data.shape[:-2], first.dtype, nodata)
        return blanks


def _window(start: Pixels, stop: Pixels) -> Window:
    return Window(*map(range, start.tolist(), stop.tolist()))


def joined(frame: Frame, window: Window, blank: Blank, pieces: Sequence[Piece]) -> Source:
    """A window of a sheet, from its tiles' pieces."""
    if len(pieces) == 1 and pieces[0].within.shape == window.shape:
        (piece,) = pieces
        return Source(frame, window, piece.data, piece.mask, piece.nodata)
    empty = 0 if blank.nodata is None else blank.nodata
    data = np.full(blank.leading + window.shape, empty, blank.dtype)
    mask = np.zeros(window.shape, bool) if blank.nodata is None else None
    covered = np.zeros(window.shape, bool)
    for piece in pieces:
        slices = piece.within.slices
        values, is_marked = piece.data, _is_marked_as(piece, blank)
        if not is_marked and blank.nodata is not None and blank.dtype.kind in "iu":
            values = np.where(values == blank.nodata, beside(blank.nodata), values)
        is_plain = is_marked and piece.mask is None and not covered[slices].any()
        np.copyto(data[(..., *slices)], values, where=True if is_plain else piece.is_valid)
        covered[slices] = True
        if mask is not None:
            mask[slices] |= True if piece.mask is None else piece.mask
    return Source(frame, window, data, None if mask is None or mask.all() else mask, blank.nodata)


def _is_marked_as(piece: Piece, blank: Blank) -> bool:
    """Whether the sheet would take the same pixels for missing."""
    if piece.nodata is None or piece.nodata != piece.nodata:
        return blank.nodata is None or blank.nodata != blank.nodata
    return bool(piece.nodata == blank.nodata)


def _corner_on(grid: Frame, frame: Frame) -> tuple[int, int] | None:
    """The row and the column of a frame's first pixel in a grid, if it lies on that grid."""
    if not (grid.is_affine and frame.is_affine) or frame.system != grid.system:
        return None
    a, b, c, d, e, f = grid.transform
    p, q, x, r, s, y = frame.transform
    area = a * e - b * d

    def in_pixels(east: float, north: float) -> complex:
        return complex(e * east - b * north, a * north - d * east) / area

    start = in_pixels(x - c, y - f)
    corner = complex(round(start.real), round(start.imag))
    drifts = (in_pixels(p, r) - 1) * frame.columns, (in_pixels(q, s) - 1j) * frame.rows
    if abs(start - corner) + sum(map(abs, drifts)) > _ALIGNED:
        return None
    return int(corner.imag), int(corner.real)


class _Group(NamedTuple):
    members: list[int]
    corners: list[tuple[int, int]]


def sheets_of(rasters: Sequence[Raster], box_of: Callable[[Frame], Bounds]) -> list[Sheet]:
    """From the lowest up. A tile joins a sheet unless a raster that it overlaps lies between them.

    ``box_of`` gives a frame's box in coordinates that all share.
    """
    groups: list[_Group] = []
    level = np.full(len(rasters), -1)  # of each raster's group
    origins = np.empty((len(rasters), 4))  # each group's first corner and steps, to sift them
    boxes = functools.cache(lambda: np.array([box_of(raster.frame) for raster in rasters]))
    for k, raster in enumerate(rasters):
        frame = raster.frame
        for g in _likely(origins[: len(groups)], frame):
            corner = _corner_on(rasters[groups[g].members[0]].frame, frame)
            if corner is None:
                continue
            if g == len(groups) - 1 or not (_meet(boxes(), boxes()[k]) & (level > g)).any():
                groups[g].members.append(k)
                groups[g].corners.append(corner)
                level[k] = g
                break
        else:
            a, _, c, _, e, f = frame.transform
            level[k] = len(groups)
            origins[len(groups)] = c, f, a, e
            groups.append(_Group([k], [(0, 0)]))
    return [Sheet([rasters[k] for k in members], corners) for members, corners in groups]


def _likely(origins: Array, frame: Frame) -> list[int]:
    """The groups on whose grids a frame may lie."""
    if frame.is_rotated or len(origins) < 8:
        return list(range(len(origins)))
    _, _, x, _, _, y = frame.transform
    with np.errstate(all="ignore"):
        steps = ((x, y) - origins[:, :2]) / origins[:, 2:]
        return np.flatnonzero((abs(steps - np.rint(steps)) <= _ALIGNED).all(axis=1)).tolist()


def _meet(boxes: Array, box: Array) -> Mask:
    is_apart = (boxes[:, :2] >= box[2:]).any(axis=1) | (boxes[:, 2:] <= box[:2]).any(axis=1)
    return np.logical_not(is_apart)
