"""The attributes of variables and the tags of bands: reading them, and which outlive a warp."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...arrays.kinds import Pixels
from ...errors import IsocolError
from .stale import ENVI_GRID, is_stale

Attrs: TypeAlias = Mapping[str, Any]  # a file may hold anything under any name

DEFINITION = "isocol_definition"  # of a raster's own projection, beside its CRS
BAND_TAGS = "band_tags"  # JSON: for each of several bands, its own tags
MARKERS = ("_FillValue", "missing_value", "nodata")
LIMITS = ("valid_range", "valid_min", "valid_max")
PACKING = ("scale_factor", "add_offset", "scales", "offsets")
# Where programs put a CRS as text, outside CF. The fuller forms come first.
CRS_TEXTS = (
    *("_CRS", "proj:wkt2", "esri_pe_string", "proj:code", "proj:epsg", "epsg_code", "srid"),
    *(
        "proj4",
        "proj4_params",
        "proj4text",
        "proj4string",
        "proj4_string",
        "proj4_str",
        "pyproj_srs",
    ),
)
_NOTHING = ("", "none", "n/a", "na", "null", "unknown", "unspecified", "undefined")
_TYPE_LETTER = re.compile(r"(?<=[\d.])u?(?:[bsfdl]|ll)$|(?<=nan)f$", re.IGNORECASE)  # CDL's -999.f


def lasting(attrs: Attrs) -> dict[str, object]:
    """The attributes that are still true after a warp."""
    gone = (DEFINITION, *ENVI_GRID) if "samples" in attrs and "lines" in attrs else (DEFINITION,)
    return {k: v for k, v in attrs.items() if k not in gone and not is_stale(str(k), v)}


def text(attrs: Attrs, key: str) -> str:
    """An attribute as text, which is empty if it says nothing."""
    value = attrs.get(key)
    if isinstance(value, list | tuple | np.ndarray) and len(np.ravel(value)) == 1:
        value = np.ravel(value)[0]
    words = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return "" if words.strip().lower() in _NOTHING else words.strip()


def _number(word: str) -> float:
    word = _TYPE_LETTER.sub("", word)
    return int(word) if re.fullmatch(r"[-+]?\d+", word) else float(word)


def numbers(attrs: Attrs, key: str, owner: str) -> Pixels:
    """An attribute's numbers, also if they are written as text. None if it is absent."""
    value = attrs.get(key)
    values = np.ravel(() if value is None else value)
    if values.dtype.kind in "biufc":
        return values
    items = (text({key: item}, key) for item in values)
    try:
        return np.array(
            [_number(word) for word in re.findall(r"[^\s,;{}\[\]()]+", " ".join(items))]
        )
    except ValueError:
        raise IsocolError(
            f"The {key} of {owner} is {value!r}, which is not a number. Correct that attribute."
        ) from None


class Packing(NamedTuple):
    """A value is ``stored × scale + offset``. Each holds one number, or one for each band."""

    scale: tuple[float, ...]
    offset: tuple[float, ...]

    @property
    def is_identity(self) -> bool:
        return self == ((1,), (0,))

    @property
    def is_uniform(self) -> bool:
        return len(self.scale) == len(self.offset) == 1


def packing(attrs: Attrs, owner: str) -> Packing:
    """From CF's attributes, or from those that rioxarray uses where the bands differ."""

    def part(one: str, many: str, default: float) -> tuple[float, ...]:
        values = numbers(attrs, one if one in attrs else many, owner).astype(float).tolist()
        if not np.isfinite(values).all():
            raise IsocolError(f"The {one} of {owner} is not finite. Correct that attribute.")
        return tuple(values[:1] if len(set(values)) == 1 else values) or (default,)

    return Packing(part("scale_factor", "scales", 1.0), part("add_offset", "offsets", 0.0))


def without(attrs: Attrs, keys: tuple[str, ...]) -> dict[str, object]:
    return {key: value for key, value in attrs.items() if key not in keys}
