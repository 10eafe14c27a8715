"""Which values are data. Every way of saying so is folded into one nodata value.

CF's markers and limits (its sections 2.5.1 and 8.1) speak of the values as they are stored.
"""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays.kinds import Pixels
from ...errors import AccuracyWarning, IsocolError, warn
from ...grids.cf.attributes import (
    LIMITS,
    MARKERS,
    PACKING,
    Attrs,
    Packing,
    numbers,
    packing,
    text,
    without,
)
from ..raster import Nodata, RasterLayer, representable
from ..views import Key, Sliceable, as_type, by_band, converted

# What the NetCDF library leaves where nothing was written. For bytes it counts as data.
_DEFAULT_FILLS = {
    "int16": -32767,
    "uint16": 65535,
    "int32": -2147483647,
    "uint32": 4294967295,
    "int64": -9223372036854775806,
    "uint64": 18446744073709551614,
    "float32": 9.969209968386869e36,
    "float64": 9.969209968386869e36,
}
_ROUNDING = 1e-6  # relative, of a float that was unpacked and packed again


class DataAndNodata(NamedTuple):
    data: Sliceable
    nodata: Nodata


class _Rule(NamedTuple):
    """A stored value is data if it is none of the markers, and within the limits."""

    markers: tuple[np.generic, ...]
    low: float
    high: float

    @property
    def has_limits(self) -> bool:
        return self.low > -math.inf or self.high < math.inf


def _stored_type(dtype: np.dtype, attrs: Attrs) -> np.dtype:
    """Classic NetCDF keeps unsigned integers in signed ones, and OPeNDAP does the reverse."""
    kind = {"true": "u", "false": "i"}.get(text(attrs, "_Unsigned").lower())
    if kind and dtype.kind in "iu":
        return np.dtype(f"{kind}{dtype.itemsize}")
    return dtype.newbyteorder("=")


def _stated(attrs: Attrs, key: str, dtype: np.dtype, owner: str) -> list[float]:
    """An attribute's numbers, which may have been stored with the other sign convention."""
    values = numbers(attrs, key, owner)
    if "_Unsigned" in attrs and values.dtype.kind in "iu" and dtype.kind in "iu":
        values = values.astype(dtype)
    return list(values.tolist())


def _markers(attrs: Attrs, dtype: np.dtype, owner: str) -> list[np.generic]:
    stated = [value for key in MARKERS for value in _stated(attrs, key, dtype, owner)]
    markers = (representable(value, dtype) for value in stated)
    return [marker for marker in markers if marker is not None]


def _default_fill(attrs: Attrs, dtype: np.dtype) -> list[np.generic]:
    if "_FillValue" in attrs or "_Unsigned" in attrs or dtype.name not in _DEFAULT_FILLS:
        return []
    return [dtype.type(_DEFAULT_FILLS[dtype.name])]


def _are_unpacked(limits: Pixels, scale: float, offset: float, dtype: np.dtype) -> bool:
    """Against CF, many files give packed integers their limits in floats, in the true unit."""
    finite = limits[np.isfinite(limits)]
    span = np.iinfo(dtype)

    def fit(values: Pixels) -> bool:
        return bool(((values >= span.min - 1) & (values <= span.max + 1)).all())

    could_be_stored = fit(finite) and bool((finite == np.rint(finite)).all())
    return fit((finite - offset) / scale) or not could_be_stored


def _limits(attrs: Attrs, dtype: np.dtype, owner: str) -> tuple[float, float]:
    """The least and the greatest valid stored value; infinite where they would exclude nothing."""
    stated = _stated(attrs, "valid_range", dtype, owner) or [
        *(_stated(attrs, "valid_min", dtype, owner) or [-math.inf]),
        *(_stated(attrs, "valid_max", dtype, owner) or [math.inf]),
    ]
    if len(stated) != 2:
        raise IsocolError(
            f"The valid range of {owner} is {stated}, but it must be two numbers: the least and "
            "the greatest valid value. Correct or remove that attribute."
        )
    if not stated[0] <= stated[1]:  # IOIPSL writes 1e20 and -1e20, as for NEMO and LMDZ
        warn(
            f"The valid range of {owner} runs from {stated[0]:g} to {stated[1]:g}, so no value "
            "could be valid. The range is not applied. Correct or remove it to end this warning.",
            AccuracyWarning,
        )
        return -math.inf, math.inf
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            low, high = np.array(stated, dtype).tolist()
        return low, high
    if dtype.kind not in "iu":
        return -math.inf, math.inf
    low, high = stated
    packed = packing(attrs, owner)
    in_floats = any(np.asarray(attrs.get(key, 0)).dtype.kind == "f" for key in LIMITS)
    if in_floats and packed.is_uniform and not packed.is_identity:
        (scale,), (offset,) = packed
        if _are_unpacked(np.array(stated), scale, offset, dtype):
            low, high = sorted(np.rint((np.array(stated) - offset) / scale).tolist())
    span = np.iinfo(dtype)
    return low if low > span.min else -math.inf, high if high < span.max else math.inf


def _screen(rule: _Rule, nodata: np.generic, values: Pixels, key: Key) -> Pixels:
    tests = [values == marker for marker in rule.markers]
    if rule.has_limits:
        tests += [values < rule.low, values > rule.high]
    return np.where(functools.reduce(np.logical_or, tests), nodata, values)


def _beyond(rule: _Rule, dtype: np.dtype) -> np.generic:
    """A value that the limits exclude."""
    if dtype.kind == "f":
        return dtype.type(np.nan)
    span = np.iinfo(dtype)
    return dtype.type(span.max if rule.high < span.max else span.min)


def _as_stored(data: Sliceable, attrs: Attrs, may_be_unwritten: bool, owner: str) -> DataAndNodata:
    dtype = _stored_type(data.dtype, attrs)
    if dtype.kind != data.dtype.kind:
        data = as_type(data, dtype)
    markers = _markers(attrs, dtype, owner)
    if dtype.kind == "f" and not markers and may_be_unwritten:
        markers.append(dtype.type(np.nan))  # a better nodata for the result than 9.97e36
    if may_be_unwritten:
        markers += _default_fill(attrs, dtype)
    others = tuple(marker for marker in markers[1:] if marker == marker and marker != markers[0])
    rule = _Rule(others, *_limits(attrs, dtype, owner))
    if not others and not rule.has_limits:
        return DataAndNodata(data, markers[0] if markers else None)
    nodata = markers[0] if markers else _beyond(rule, dtype)
    return DataAndNodata(converted(data, functools.partial(_screen, rule, nodata), dtype), nodata)


def _screen_unpacked(
    rule: _Rule, packed: Packing, is_whole: bool, values: Pixels, key: Key
) -> Pixels:
    stored = (values - by_band(packed.offset, key)) / by_band(packed.scale, key)
    slack = 0.5 if is_whole else abs(stored) * (0 if packed.is_identity else _ROUNDING)
    tests = [abs(stored - float(marker.item())) <= slack for marker in rule.markers]
    tests += [stored + slack < rule.low, stored - slack > rule.high]
    return np.where(functools.reduce(np.logical_or, tests), values.dtype.type(np.nan), values)


def _after_xarray(
    data: Sliceable, attrs: Attrs, encoding: Attrs, may_be_unwritten: bool, owner: str
) -> DataAndNodata:
    """xarray has unpacked and masked these, but knows neither limits nor the default fill."""
    stored = {**encoding, **attrs}
    dtype = _stored_type(np.dtype(encoding.get("dtype", data.dtype)), stored)
    # It also misses a marker that is text, or has more digits than the variable.
    missed = {
        key: encoding[key]
        for key in MARKERS
        if key in encoding and not np.can_cast(np.asarray(encoding[key]).dtype, dtype, "same_kind")
    }
    markers = _markers(missed, dtype, owner)
    exact = {value for key in MARKERS for value in _stated(encoding, key, dtype, owner)}
    markers += [m for m in _markers(encoding, dtype, owner) if m.item() not in exact]
    if may_be_unwritten:
        markers += _default_fill(stored, dtype)
    rule = _Rule(tuple(m for m in markers if m == m), *_limits(stored, dtype, owner))
    if rule.markers or rule.has_limits:
        screen = functools.partial(
            _screen_unpacked, rule, packing(encoding, owner), dtype.kind != "f"
        )
        data = converted(data, screen, data.dtype)
    return _as_stored(data, without(attrs, LIMITS), False, owner)


def _has_orphaned_limits(data: Sliceable, attrs: Attrs, encoding: Attrs) -> bool:
    """Arithmetic in xarray drops the packing that a file's integer limits belong to."""
    types = [attrs[key].dtype for key in LIMITS if hasattr(attrs.get(key), "dtype")]
    are_packed = any(dtype.kind in "iu" and dtype.itemsize <= 2 for dtype in types)
    return are_packed and np.dtype(encoding.get("dtype", data.dtype)).kind == "f"


def screened(
    data: Sliceable, attrs: Attrs, encoding: Attrs, may_be_unwritten: bool, owner: str
) -> DataAndNodata:
    """A variable's values with one nodata. Where it has just one already, they are untouched.

    ``encoding`` is what xarray has applied. ``may_be_unwritten`` is for NetCDF's default fill.
    """
    if "rasterio_dtype" in encoding:  # in GDAL's model these are tags, and often stale
        attrs = without(attrs, (*LIMITS, "missing_value"))
    if _has_orphaned_limits(data, attrs, encoding):
        warn(
            f"The valid range of {owner} seems to be for packed integers, but the values are "
            "floats and their scale and offset are no longer known. So the range is not applied. "
            "Mask the invalid values yourself if there are any, and remove that attribute.",
            AccuracyWarning,
        )
        attrs = without(attrs, LIMITS)
    if "nodatavals" in attrs and not attrs.keys() & set(MARKERS):
        data, nodata = with_band_nodata(data, list(np.ravel(attrs["nodatavals"])))
        attrs = {**attrs, "nodata": nodata}
    if data.dtype.kind == "f" and encoding.keys() & {*MARKERS, *PACKING}:
        return _after_xarray(data, attrs, encoding, may_be_unwritten, owner)
    return _as_stored(data, attrs, may_be_unwritten, owner)


def _screen_bands(
    markers: Pixels, applies: Pixels, nodata: np.generic, values: Pixels, key: Key
) -> Pixels:
    missing = (values == by_band(markers, key)) & by_band(applies, key)
    return np.where(missing, nodata, values.astype(nodata.dtype))


def with_band_nodata(data: Sliceable, stated: Sequence[float | None]) -> DataAndNodata:
    """Where bands differ in their nodata, one's may be data in another: integers are widened."""
    dtype = data.dtype
    markers = [representable(value, dtype) for value in stated]
    if len(set(map(str, markers))) == 1:
        return DataAndNodata(data, markers[0])
    if len(data.shape) < 3 or data.shape[-3] != len(markers):
        raise IsocolError(
            f"There are {len(markers)} different nodatavals, but the number of bands is different. "
            "Set _FillValue to the value that marks missing pixels."
        )
    if dtype.kind in "iu" and dtype.itemsize < 8:
        wider = np.dtype(f"i{2 * dtype.itemsize}")
        nodata = wider.type(np.iinfo(wider).min)
    else:
        nodata = np.result_type(dtype, "f4").type(np.nan)
    applies = np.array([marker is not None for marker in markers])
    values = np.array([0 if marker is None else marker for marker in markers], dtype)
    screen = functools.partial(_screen_bands, values, applies, nodata)
    return DataAndNodata(converted(data, screen, nodata.dtype), nodata)


def unpack(packed: Packing, nodata: Nodata, values: Pixels, key: Key) -> Pixels:
    """True values in double precision, with NaN for nodata."""
    true = values * by_band(packed.scale, key) + by_band(packed.offset, key)
    return true if nodata is None else np.where(values == nodata, np.nan, true)


def unpacked(layer: RasterLayer, owner: str, gain: float = 1.0) -> RasterLayer:
    """A layer of true values, times ``gain``."""
    scale, offset = (tuple(v * gain for v in part) for part in packing(layer.attrs, owner))
    conversion = functools.partial(unpack, Packing(scale, offset), layer.nodata)
    data = converted(layer.data, conversion, np.result_type(layer.dtype, float))
    return dataclasses.replace(layer, data=data, nodata=None, attrs=without(layer.attrs, PACKING))
