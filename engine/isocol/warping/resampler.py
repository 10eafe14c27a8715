"""Feed a window of one layer, and a window of its output, to the resampling kernels."""

import math

import numpy as np

from isocol_kernels import averaging, boxes, patches, resampling, windows
from isocol_kernels.compiler import Constants, compiled, pack
from isocol_kernels.pixels import LEAST_BYTES

from ..arrays.kinds import Array, Indices, Mask, Pixels
from ..grids.spec import Window
from ..rasters.declared import as_declared
from ..rasters.raster import GeoBox, Nodata
from .patches import LARGEST, Boxes, Plan

SIDES = {"nearest": 1, "bilinear": 2, "cubic": 4}
_PICKS = {"min": boxes.LEAST, "max": boxes.GREATEST, "mode": boxes.COMMONEST}
STATISTICS = ("average", *_PICKS)
SUM, CONSERVATIVE = SPREADING = "sum", "conservative"  # these share out each source pixel
METHODS = (*SIDES, *STATISTICS, *SPREADING)
PICKING = ("nearest", *_PICKS)  # these give only values that the source has

NO_FLAGS = np.empty(0, bool)
NO_PLACES = np.empty(0)


def kernel_type(dtype: np.dtype) -> np.dtype:
    """The type in which pixels of ``dtype`` are resampled: for a complex one, that of its parts."""
    if dtype.kind in "fc":
        return np.dtype("f4" if np.finfo(dtype).bits <= 32 else "f8")
    return np.dtype("u1") if dtype.kind == "b" else dtype.newbyteorder("=")


def beside(fill: np.generic) -> np.generic:
    """What a real value becomes where it would be taken for ``fill``."""
    value = np.asarray(fill)
    if value.dtype.kind == "f":
        return np.nextafter(value, value.dtype.type(1 if value <= 0 else 0))
    return value.dtype.type(value - 1 if value > 0 else value + 1)


def _planes(array: Pixels) -> Pixels:
    """As bands, rows and columns of the kernels' type; a complex band as two. A view if it can."""
    if array.dtype.kind == "c":
        array = np.stack([array.real, array.imag], axis=-3)
    elif array.dtype.kind == "b":
        array = array.view("u1")
    return array.astype(kernel_type(array.dtype), copy=False).reshape(-1, *array.shape[-2:])


def _flat(array: Pixels) -> Pixels:
    flat = np.require(array, requirements=["C", "A"]).reshape(-1)
    return flat if flat.nbytes >= LEAST_BYTES else np.pad(flat, (0, LEAST_BYTES))


class SourcePixels:
    """The pixels of a layer in a window of its geobox."""

    def __init__(
        self, geobox: GeoBox, window: Window, data: Pixels, mask: Mask | None, nodata: Nodata
    ) -> None:
        data = as_declared(data, data.shape[:-2] + window.shape, data.dtype)
        if mask is not None:
            mask = as_declared(mask, window.shape, mask.dtype)
        if data.dtype.kind == "c":  # a part alone cannot be told from nodata
            data = np.where(np.isnan(data) | (data == nodata), complex(np.nan, np.nan), data)
            nodata = None
        self.geobox = geobox
        self.window = window
        planes = _planes(data)
        self.bands = len(planes)
        self.pixels = _flat(planes)
        self.mask = NO_FLAGS if mask is None else _flat(mask.astype(bool, copy=False))
        self.nodata = nodata

    def plane(self, band: int) -> Pixels:
        size = math.prod(self.window.shape)
        return self.pixels[band * size : (band + 1) * size]

    def values(self, band: int, index: Indices) -> Array:
        """As floats, with NaN for what is missing."""
        values = self.plane(band)[index]
        is_missing = values == self.nodata
        if self.mask.size:
            is_missing |= ~self.mask[index]
        return np.where(is_missing, np.nan, values.astype(float))

    def constants(self, canvas: "Canvas") -> Constants:
        rows, columns = self.window
        return pack(
            windows.LAYOUT,
            columns=self.geobox.columns,
            rows=self.geobox.rows,
            periodic=self.geobox.is_periodic,
            left=columns.start,
            top=rows.start,
            width=len(columns),
            height=len(rows),
            bands=self.bands,
            has_nodata=self.nodata is not None,
            **canvas.layout,
        )

    def special(self, fill: Nodata) -> Pixels:
        """Without a ``fill``, 0 is replaced by itself."""
        special = np.zeros(3, self.pixels.dtype)
        if self.nodata is not None:
            special[windows.NODATA] = self.nodata
        if fill is not None:
            special[windows.FILL] = fill
            special[windows.BESIDE] = beside(fill)
        return special


def memory_of(planes: Pixels) -> Pixels:
    """From a view's first pixel to its last, with whatever lies between."""
    count = (
        1
        + sum((n - 1) * step for n, step in zip(planes.shape, planes.strides, strict=True))
        // planes.itemsize
    )
    return np.lib.stride_tricks.as_strided(planes, (count,), (planes.itemsize,))


class Canvas:
    """A window of an output, whose rows are contiguous. ``hit`` marks the pixels with a result."""

    def __init__(self, array: Pixels, window: Window, fill: Nodata, hit: Mask | None) -> None:
        self.array = array
        self.window = window
        self.planes = _planes(array)
        self.fill = None if array.dtype.kind == "c" else fill
        self.hit = hit
        self._empty = fill

    @property
    def layout(self) -> dict[str, float]:
        dtype = self.planes.dtype
        low = high = 0.0
        if dtype.kind != "f":
            limits = np.iinfo(dtype)
            low = limits.min
            high = 1 if self.array.dtype.kind == "b" else limits.max
        plane, pitch, _ = (step // dtype.itemsize for step in self.planes.strides)
        return {
            "out_left": self.window.columns.start,
            "out_top": self.window.rows.start,
            "out_pitch": pitch,
            "out_plane": plane,
            "hit_pitch": 0 if self.hit is None else self.hit.strides[0],
            "is_integer": dtype.kind != "f",
            "low": low,
            "high": np.nextafter(float(high), 0) if dtype.itemsize == 8 else high,
        }

    def is_empty(self, band: int) -> Mask:
        if self.hit is not None:
            return ~self.hit
        plane = self.planes[band]
        return np.isnan(plane) | (plane == np.real(self._empty or 0))

    def finish(self) -> None:
        """Copy back what the kernels could not write in place."""
        if self.array.dtype.kind == "c":
            parts = self.planes.reshape(*self.array.shape[:-2], 2, *self.window.shape)
            self.array.real, self.array.imag = np.moveaxis(parts, -3, 0)
        elif not np.may_share_memory(self.planes, self.array):
            self.array[...] = self.planes.reshape(self.array.shape)


class Resampler:
    """From a source to a canvas. Only the results that exist are written."""

    def __init__(self, method: str, source: SourcePixels, canvas: Canvas) -> None:
        self.method = method
        self.source = source
        self.dtype = source.pixels.dtype
        hit = NO_FLAGS if canvas.hit is None else memory_of(canvas.hit)
        self._reading = (
            source.constants(canvas),
            source.pixels,
            source.mask,
            source.special(canvas.fill),
        )
        self._writing = (memory_of(canvas.planes), hit)

    @property
    def takes_polynomials(self) -> bool:
        """Not for the nearest 64-bit integer, which a float would not hold."""
        is_long = self.dtype.kind != "f" and self.dtype.itemsize == 8
        return self.method in SIDES and not (is_long and self.method == "nearest")

    def at_points(
        self, plan: Plan, x: Array = NO_PLACES, y: Array = NO_PLACES, method: str = ""
    ) -> None:
        """``method`` is for another than its own."""
        if not self.takes_polynomials:
            half = np.full(x.size, 0.5)
            return self.over_boxes(plan, Boxes(np.floor(x) + 0.5, np.floor(y) + 0.5, half, half))
        loop = compiled(resampling.interpolate, None, self.dtype)
        side, scratch = SIDES[method or self.method], _aligned(resampling.SCRATCH)
        _check(loop(*self._reading, *self._writing, plan.table.ravel(), x, y, side, scratch))

    def over_boxes(self, plan: Plan, places: Boxes) -> None:
        arguments = *self._reading, *self._writing, plan.table.ravel(), *places
        if self.method == "average":
            return _check(compiled(averaging.average, None, self.dtype)(*arguments))
        statistic = _PICKS.get(self.method, boxes.LEAST)
        values = self._most_values(places) if statistic == boxes.COMMONEST else 0
        slots = np.zeros(1 << (2 * values).bit_length(), np.uint32)
        loop = compiled(boxes.summarise, None, self.dtype)
        _check(loop(*arguments, statistic, slots, np.empty(3 * values)))

    def _most_values(self, places: Boxes) -> int:
        """How many different ones a box can hold."""
        pixels = np.fmax.reduce((2 * places.x_reach + 2) * (2 * places.y_reach + 2), initial=1)
        return int(min(pixels, math.prod(self.source.window.shape), 256**self.dtype.itemsize))

    def nearby(self, band: int, x: Array, y: Array) -> Array:
        """See the kernel of this name."""
        nearest = np.empty(x.size)
        compiled(resampling.nearby, None, self.dtype)(*self._reading, band, x, y, nearest)
        return nearest


def bilinear_at(source: SourcePixels, x: Array, y: Array) -> Array:
    """Of a single band of float64, at any places."""
    count = x.size
    values = np.full((-(-count // LARGEST), LARGEST), np.nan)
    x, y = (np.pad(places, (0, values.size - count), constant_values=np.nan) for places in (x, y))
    table = np.zeros((1, patches.LENGTH))
    table[0, [patches.ROWS, patches.COLUMNS]] = values.shape
    canvas = Canvas(values, Window(*map(range, values.shape)), None, None)
    Resampler("bilinear", source, canvas).at_points(Plan(table), x, y)
    return values.ravel()[:count]


def _aligned(count: int) -> Array:
    """Zeros that start on a cache line."""
    room = np.zeros(count + 8)
    return room[-room.ctypes.data % 64 // 8 :]


def _check(sufficed: bool) -> None:
    if not sufficed:
        raise AssertionError("a warp needed pixels outside the window that it planned")
