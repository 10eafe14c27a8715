"""From whatever names a projection to the projection."""

import dataclasses
import functools
import os
import re
from pathlib import Path
from typing import Any

from .. import checks
from ..errors import IsocolError
from ..geodesy.datum import as_datum, parse_crs
from . import definition
from .base import Conformal, Projection
from .geographic import Geographic, System
from .presets import PRESETS

_FILE_SUFFIXES = (".json", ".wkt", ".prj")


@functools.lru_cache(maxsize=128)
def _preset(name: str, **options: Any) -> Projection:
    for option in options.keys() - set(PRESETS[name].options):
        raise IsocolError(f"{name} takes no {option}. Leave it out.")
    return PRESETS[name].build(name=name, **options)


@functools.lru_cache(maxsize=128)
def _from_text(text: str) -> System:
    if text.lstrip().startswith("{") and f'"{definition.FORMAT}"' in text[:200]:
        return definition.loads(text)
    import pyproj

    from .crs_import import from_crs

    try:
        # WKT has no word for +approx, but PROJ keeps its synonym in the remark.
        return from_crs(parse_crs(re.sub(r"\+approx(=\w+)?", "+algo=evenden_snyder", text)))
    except pyproj.exceptions.CRSError as error:
        shown = text if len(text) < 70 else text[:70] + "…"
        reason = str(error).partition("Internal Proj Error: ")[2].removesuffix(")")
        detail = checks.suggestion(text, PRESETS) or (f" PROJ says: {reason}." if reason else "")
        raise IsocolError(
            f"Unknown projection {shown!r}.{detail} Give a preset (`isocol info` lists them), an "
            "EPSG code, a PROJ string, WKT, or a saved .json file."
        ) from None


def _from_file(path: Path) -> System:
    try:
        data = path.read_bytes()
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", "it is not UTF-8 text")
        raise IsocolError(f"Cannot read the projection {path}: {reason}.") from None
    try:
        is_ours = (
            path.suffix.lower() == ".json"
            and '"conversion"' not in text
            and '"$schema"' not in text
        )
        return definition.loads(text) if is_ours else _from_text(text.strip())
    except IsocolError as error:
        raise IsocolError(f"{path}: {error}") from None


def reference_system(spec: Any) -> System:
    """A projection, or a datum's longitude and latitude."""
    if isinstance(spec, Projection | Geographic):
        return spec
    if isinstance(spec, str) and spec.strip().lower() in PRESETS:
        return _preset(spec.strip().lower())
    if isinstance(spec, os.PathLike) or (
        isinstance(spec, str) and spec.lower().endswith(_FILE_SUFFIXES)
    ):
        return _from_file(Path(spec))
    if isinstance(spec, str) and spec.strip().upper() in (
        "WGS84",
        "TUREF",
        "ED50",
        "ETRS89",
        "EPSG:4326",
    ):
        return Geographic(as_datum(spec.strip()))
    if type(spec).__module__.startswith("rasterio"):
        return _from_text(spec.to_wkt(version="WKT2_2019"))
    return _from_text(spec.srs if hasattr(spec, "srs") else str(spec))


def projection(spec: Any, *, datum: Any = None, fit: str | None = None) -> Projection:
    """A projection from a preset's name, an EPSG code, a PROJ string, WKT, a CRS or a saved file.

    ``datum`` puts the same parameters on another datum. ``fit`` chooses the model of ``ginzburg6``.

    >>> isocol.projection("turkey-cp", datum="ED50")
    <Composite 'turkey-cp' on ED50>
    """
    options: dict[str, Any] = {} if fit is None else {"fit": fit}
    if datum is not None:
        options["datum"] = as_datum(datum)
    if isinstance(spec, str) and spec.strip().lower() in PRESETS:
        return _preset(spec.strip().lower(), **options)
    found: Any = reference_system(spec)
    if isinstance(found, Geographic):
        raise IsocolError(
            f"{found.name} is geographic, not a projection. Give a projected CRS or a preset."
        )
    if datum is not None and not isinstance(found, Conformal):
        raise IsocolError(f"The datum of {found.name} cannot be changed. Leave it out.")
    if fit is not None and getattr(found, "table", None) is None:
        raise IsocolError(f"{found.name} is not defined by a table, so it takes no fit.")
    return dataclasses.replace(found, **options) if options else found
