"""GeoArrow's nested lists of coordinates as WKB, by joining whole columns of bytes."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from . import wkb

_NOTHING = b""


def _rows(values: NDArray[np.generic]) -> pa.Array:
    """The bytes of each row."""
    width = values.itemsize * int(np.prod(values.shape[1:]))
    buffers = [None, pa.py_buffer(np.arange(len(values) + 1) * width), pa.py_buffer(values)]
    return pa.Array.from_buffers(pa.large_binary(), len(values), buffers)


def _joined(*parts: pa.Array | bytes) -> pa.Array:
    columns = (pa.scalar(p, pa.large_binary()) if isinstance(p, bytes) else p for p in parts)
    return pc.binary_join_element_wise(*columns, pa.scalar(_NOTHING, pa.large_binary()))


def _positions(array: pa.Array) -> tuple[pa.Array, int]:
    """With what their ordinates add to a type code."""
    if pa.types.is_struct(array.type):
        found = dict(zip((field.name for field in array.type), array.flatten(), strict=True))
    else:
        size = array.type.list_size
        names = "xym" if array.type.value_field.name == "xym" else "xyzm"[:size]
        found = {name: pc.list_element(array, k) for k, name in enumerate(names)}
    names = "xy" + "".join(name for name in "zm" if name in found)
    columns = [found[name].to_numpy(zero_copy_only=False) for name in names]
    return _rows(np.column_stack(columns).astype("<f8")), 1000 * ("z" in names) + 2000 * (
        "m" in names
    )


def _body(array: pa.Array, kind: int) -> tuple[pa.Array, int]:
    """All that follows a geometry's type code."""
    if kind == wkb.POINT:
        return _positions(array)
    if kind in wkb.PARTS or kind == wkb.MULTILINE:
        parts, thousands = _whole(array.flatten(), wkb.PARTS.get(kind, wkb.LINE))
    else:
        parts, thousands = _body(array.flatten(), wkb.LINE if kind == wkb.POLYGON else wkb.POINT)
    counts = pc.list_value_length(array).fill_null(0).to_numpy().astype("<u4")
    lists = pa.LargeListArray.from_arrays(np.r_[0, counts.cumsum(dtype=np.int64)], parts)
    joined = pc.binary_join(lists, pa.scalar(_NOTHING, pa.large_binary()))
    return _joined(_rows(counts), joined), thousands


def _whole(array: pa.Array, kind: int) -> tuple[pa.Array, int]:
    body, thousands = _body(array, kind)
    return _joined(b"\1" + (kind + thousands).to_bytes(4, "little"), body), thousands


def as_wkb(array: pa.Array, kind: int) -> pa.Array:
    """Raises ValueError if the lists are not nested as that kind of geometry needs."""
    try:
        return pc.if_else(array.is_valid(), _whole(array, kind)[0], None)
    except (AttributeError, KeyError, TypeError, pa.ArrowException) as error:
        raise ValueError(f"its coordinates are not those of a {wkb.NAMES[kind]}") from error
