"""Feed a window of one layer to the resampling kernels."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from isocol_kernels import resampling
from isocol_kernels.compiler import compiled, pack

from ...arrays.dispatch import is_lazy
from ...arrays.kinds import Array
from ...errors import IsocolError
from ..lattice import Window
from .raster import Frame

_SIDES = {"nearest": 1, "bilinear": 2, "cubic": 4}
METHODS = (*_SIDES, "average")
_NO_FLAGS = np.empty(0, bool)


def read(data: Any, window: Window, name: str) -> Any:
    """A window of an array of any kind. Its columns may run on past the last into the first."""
    (rows, columns), width = window.slices, data.shape[-1]
    spans = (
        [columns]
        if columns.stop <= width
        else [slice(columns.start, width), slice(0, columns.stop - width)]
    )
    try:
        pieces = [data[..., rows, span] for span in spans]
        pieces = [
            p.compute(scheduler="synchronous") if is_lazy(p) else np.asarray(p) for p in pieces
        ]
    except (OSError, RuntimeError) as error:
        raise IsocolError(
            f"Cannot read {name}, which may be truncated or damaged: {error.__cause__ or error}"
        ) from None
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=-1)


def kernel_type(dtype: np.dtype) -> np.dtype:
    """The type in which pixels of ``dtype`` are resampled: for a complex one, that of its parts."""
    if dtype.kind in "fc":
        return np.dtype("f4" if np.finfo(dtype).bits <= 32 else "f8")
    return np.dtype("u1") if dtype.kind == "b" else dtype


def planes(array: Any) -> Iterator[Any]:
    """Views of each band; of a complex band, its real and its imaginary part."""
    for index in np.ndindex(array.shape[:-2]):
        yield from (
            (array[index].real, array[index].imag) if array.dtype.kind == "c" else [array[index]]
        )


def _next_to(fill: Any, dtype: np.dtype) -> Any:
    if dtype.kind == "f":
        return np.nextafter(dtype.type(fill), dtype.type(1 if fill <= 0 else 0))
    return fill - 1 if fill > 0 else fill + 1


class Resampler:
    """Resamples the pixels ``data``, which are the ``window`` of a frame."""

    def __init__(
        self,
        method: str,
        frame: Frame,
        window: Window,
        data: Any,
        mask: Any,
        nodata: Any,
        fill: Any,
    ) -> None:
        kind = kernel_type(data.dtype.newbyteorder("="))
        self.sources = [np.require(plane, kind, ["C", "A"]).reshape(-1) for plane in planes(data)]
        self.mask = _NO_FLAGS if mask is None else np.ascontiguousarray(mask, bool).reshape(-1)
        special = [0 if value is None else value.real for value in (nodata, fill)]
        self.special = np.array([*special, _next_to(special[1], kind)], kind)
        limits = (np.iinfo(kind).min, np.iinfo(kind).max) if kind.kind != "f" else (0, 0)
        is_complex = data.dtype.kind == "c"  # a part alone cannot be told from nodata
        constants = pack(
            resampling.LAYOUT,
            columns=frame.columns,
            rows=frame.rows,
            left=window.columns.start,
            top=window.rows.start,
            width=len(window.columns),
            height=len(window.rows),
            periodic=frame.is_periodic,
            has_nodata=nodata is not None and not is_complex,
            has_fill=fill is not None and not is_complex,
            is_integer=kind.kind != "f",
            low=limits[0],
            high=np.nextafter(float(limits[1]), 0) if kind.itemsize == 8 else limits[1],
        )
        if is_complex:
            void = np.isnan(data) | (data == nodata)
            self.sources = [
                p.astype(kind).reshape(-1)
                for p in planes(np.where(void, complex(np.nan, np.nan), data))
            ]
        self.copies = method == "nearest" and kind.kind != "f" and kind.itemsize == 8
        self.side = (_SIDES[method],) if method in _SIDES else ()
        loop = (
            resampling.copy_nearest
            if self.copies
            else resampling.interpolate
            if self.side
            else resampling.average
        )
        self.sample = functools.partial(compiled(loop, None, kind), constants)
        self.deposit = functools.partial(compiled(resampling.deposit, None, kind), constants)

    def run(self, place: list[Array], outputs: list[Any], hit: Any = _NO_FLAGS) -> None:
        """Write the valid results into flat ``outputs``, one for each plane."""
        values = np.empty(place[0].size)
        for source, output in zip(self.sources, outputs, strict=True):
            direct = output.dtype == source.dtype and output.flags.c_contiguous
            target = output if direct else output.astype(source.dtype)
            if self.copies:
                sufficed = self.sample(source, self.mask, self.special, target, hit, *place)
            else:
                sufficed = self.sample(source, self.mask, self.special, values, *place, *self.side)
                self.deposit(self.special, values, target, hit)
            if not sufficed:
                raise AssertionError("a warp needed pixels outside the window that it planned")
            if not direct:
                output[:] = target
