"""The labels along a raster's other dims, as text that does not depend on how they are stored."""

import datetime
from typing import TYPE_CHECKING

import numpy as np

from .attributes import packing, text

if TYPE_CHECKING:
    import xarray as xr

_STANDARD_CALENDARS = ("", "standard", "gregorian", "proleptic_gregorian")


def coordinates(dataset: "xr.Dataset | None") -> "dict[str, xr.Variable]":
    return {} if dataset is None else {str(key): dataset.variables[key] for key in dataset.coords}


def is_time(variable: "xr.Variable") -> bool:
    first = variable.values.flat[0] if variable.dtype == object and variable.size else None
    is_counted = " since " in text(variable.attrs, "units")
    return variable.dtype.kind == "M" or hasattr(first, "calendar") or is_counted


def _instant(time: datetime.datetime) -> str:
    """ISO 8601 to the millisecond, and the calendar if it is not ours. It takes cftime's too."""
    rounded = time + datetime.timedelta(microseconds=500)
    calendar = getattr(time, "calendar", "")
    stamp = str(rounded.isoformat(timespec="milliseconds")).removesuffix(".000")
    return stamp if calendar in _STANDARD_CALENDARS else f"{stamp} ({calendar})"


def labels(variable: "xr.Variable") -> list[str]:
    values = np.ravel(variable.values)
    if values.dtype.kind == "M":
        return ["" if t is None else _instant(t) for t in values.astype("M8[us]").tolist()]
    if values.dtype.kind not in "iuf":
        return [_instant(v) if hasattr(v, "calendar") else text({"": v}, "") for v in values]
    packed = packing(variable.attrs, "a coordinate")
    if not packed.is_identity:
        values = values * np.array(packed.scale) + packed.offset
    unit = text(variable.attrs, "units")
    if " since " in unit and np.isfinite(values).all():
        import cftime

        calendar = text(variable.attrs, "calendar").lower() or "standard"
        try:
            return [_instant(time) for time in cftime.num2date(values, unit, calendar)]
        except (ValueError, OverflowError):  # months, say, which have no fixed length
            pass
    # The shortest digits, so that float32's 0.1 is float64's.
    digits = (str(value).removesuffix(".0") for value in values)
    return [f"{value} {unit}".strip() for value in digits]
