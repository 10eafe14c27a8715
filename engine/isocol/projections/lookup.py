"""From whatever names a projection to the projection."""

from __future__ import annotations

import contextlib
import functools
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from .. import checks
from ..crs.datum_grids import warn_of_grid
from ..crs.heights import with_heights_of
from ..errors import IsocolError
from ..geodesy.datum import DatumLike, HasWkt, as_datum, parse_crs
from . import definition
from .base import Projection, altered, recipe_of, traits_of
from .geographic import Geocentric, Geographic, System
from .presets import PRESETS
from .recipe import FORMAT

if TYPE_CHECKING:
    from pyproj import CRS

_WITH_HEIGHTS = re.compile(r"(.+)\+(?:EPSG:)?(\d+)", re.IGNORECASE)  # such as turkey-cp+5773
_SEVERAL_ZONES = re.compile(r"utm|epsg:\d+(\s*[-,]\s*(epsg:)?\d+)+", re.IGNORECASE)
_FILE_SUFFIXES = (".json", ".wkt", ".prj", ".proj")
_NAMED_DATUMS = ("WGS84", "TUREF", "ED50", "ETRS89", "EPSG:4326")  # known without loading PROJ

# A preset's name, an EPSG code, a PROJ string, WKT, a saved file, a CRS or a projection.
CRSLike: TypeAlias = str | int | os.PathLike[str] | HasWkt | System


@functools.lru_cache(maxsize=128)
def _preset(name: str, **options: object) -> Projection:
    for option in options.keys() - set(PRESETS[name].options):
        raise IsocolError(f"{name} takes no {option}. Leave the {option} out.")
    return PRESETS[name].build(name=name, **options)


def _saved(text: str) -> System:
    """A definition that was saved for pyproj to compute may have a kernel by now."""
    saved = definition.loads(text)
    return saved if traits_of(saved).on_kernels else _from_text(saved.to_crs().to_wkt())


@functools.lru_cache(maxsize=128)
def _from_text(text: str) -> System:
    if text.lstrip().startswith("{") and f'"{FORMAT}"' in text[:200]:
        return _saved(text)
    if _SEVERAL_ZONES.fullmatch(text.strip()):
        raise IsocolError(
            f"{text!r} is a system of zones, but a single projection is needed here. Give the code "
            "of one zone, such as EPSG:32632 for UTM zone 32N, or EPSG:32732 for zone 32S."
        )
    import pyproj

    from .recognition import from_crs

    try:
        # WKT has no word for +approx, but PROJ keeps its synonym in the remark.
        return from_crs(parse_crs(re.sub(r"\+approx(=\w+)?", "+algo=evenden_snyder", text)))
    except RecursionError:
        raise IsocolError("This JSON is nested too deeply to be a CRS. Check the file.") from None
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
        is_projjson = '"conversion"' in text or '"$schema"' in text
        is_ours = path.suffix.lower() == ".json" and not is_projjson
        return _saved(text) if is_ours else _from_text(text.strip())
    except IsocolError as error:
        raise IsocolError(f"{path}: {error}") from None


def with_heights(system: System, model: CRS) -> System:
    """A flat system, with the heights of a vertical, compound or three-dimensional CRS."""
    return _from_text(with_heights_of(model, system.to_crs()).to_wkt())


def _compound(name: str, code: str) -> System:
    import pyproj

    with contextlib.suppress(pyproj.exceptions.CRSError):
        if (vertical := pyproj.CRS.from_epsg(code)).is_vertical:
            return with_heights(reference_system(name), vertical)
    raise IsocolError(
        f"EPSG:{code} is not a vertical CRS. Give the code of a vertical CRS, such as 5773 for "
        "heights above EGM96."
    )


def reference_system(spec: CRSLike) -> System:
    """A projection, or a datum's longitude and latitude."""
    system = point_system(spec)
    if isinstance(system, Geocentric):
        raise IsocolError(
            f"{system.name} serve only for transforming points that have X, Y and Z. "
            "Give a geographic or a projected CRS."
        )
    return system


def point_system(spec: CRSLike) -> System:
    """The same, or geocentric coordinates."""
    if isinstance(spec, Projection | Geographic):
        return spec
    if isinstance(spec, str) and spec.strip().lower() in PRESETS:
        return _preset(spec.strip().lower())
    if isinstance(spec, str) and (parts := _WITH_HEIGHTS.fullmatch(spec.strip())):
        is_ours = parts[1].lower() in PRESETS or parts[1].lower().endswith(_FILE_SUFFIXES)
        if is_ours:
            return _compound(*parts.groups())
    if isinstance(spec, os.PathLike) or (
        isinstance(spec, str) and spec.lower().endswith(_FILE_SUFFIXES)
    ):
        return _from_file(Path(spec))
    if isinstance(spec, str) and spec.strip().upper() in _NAMED_DATUMS:
        return Geographic(as_datum(spec.strip()))
    if isinstance(spec, HasWkt) and type(spec).__module__.startswith("rasterio"):
        return _from_text(spec.to_wkt(version="WKT2_2019"))
    is_plain = type(spec).__module__ == "builtins" or getattr(spec, "ndim", 0) > 0
    if is_plain and not isinstance(spec, str | int):  # PROJ would search long for such a name
        raise IsocolError(
            f"Unknown projection of the type {type(spec).__name__}. Give a preset, an EPSG code, a "
            "PROJ string, WKT, a CRS or a saved .json file."
        )
    return _from_text(spec.srs if hasattr(spec, "srs") else str(spec))


def projection(
    spec: CRSLike, *, datum: DatumLike | None = None, fit: str | None = None
) -> Projection:
    """Get a projection from its name, its code, its definition or its file.

    Parameters
    ----------
    spec : str, int, path, CRS or Projection
        A preset's name, such as ``"turkey-cp"``; an EPSG code; a PROJ string; WKT; a CRS of pyproj
        or rasterio; or a ``.json``, ``.wkt``, ``.prj`` or ``.proj`` file. The command ``isocol
        info`` lists the presets.
    datum : str, int, CRS or Ellipsoid, optional
        Puts the same parameters on another datum. Give a name such as ``"ED50"``, a geographic CRS,
        or an ellipsoid. By default the projection keeps its own datum.
    fit : {"polynomial", "spline", "multiquadric", "thin-plate"}, optional
        How the table of ``"ginzburg6"`` or of a saved polyconic is fitted. See
        ``Polyconic.from_table``.

    Returns
    -------
    Projection
        Its methods work with longitudes and latitudes on its own datum. They never shift the datum,
        even if the CRS includes a shift. Use ``isocol.transform`` for that.

    Raises
    ------
    IsocolError
        If ``spec`` is unknown or is not a projection, or if ``datum`` or ``fit`` does not apply to
        it.

    Warns
    -----
    AccuracyWarning
        If a grid defines the datum. The projection's methods do not apply that grid.

    Examples
    --------
    >>> isocol.projection("turkey-cp", datum="ED50")
    <Composite 'turkey-cp' on ED50>
    >>> isocol.projection(32636)
    <TransverseMercator 'WGS 84 / UTM zone 36N' on WGS 84>
    """
    options: dict[str, object] = {} if fit is None else {"fit": checks.optional_text("fit", fit)}
    if datum is not None:
        options["datum"] = as_datum(datum)
    if isinstance(spec, str) and spec.strip().lower() in PRESETS:
        return _preset(spec.strip().lower(), **options)
    found = reference_system(spec)
    if isinstance(found, Geographic):
        raise IsocolError(
            f"{found.name} is geographic, not a projection. Give a projected CRS or a preset."
        )
    parameters = recipe_of(found).parameters
    if datum is not None and "datum" not in parameters:
        raise IsocolError(f"The datum of {found.name} cannot be changed. Leave the datum out.")
    if fit is not None and parameters.get("lat") is None:
        raise IsocolError(
            f"{found.name} is not defined by a table, so it takes no fit. Leave the fit out."
        )
    if datum is None and found is not spec:
        warn_of_grid(found.name, found.datum)
    return altered(found, **options) if options else found
