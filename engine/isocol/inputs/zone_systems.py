"""From whatever names a system of zones to the system."""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, cast

import numpy as np

from ..errors import IsocolError, warn
from ..geodesy.datum import DatumLike, as_datum
from ..io.common.paths import OTHER_VECTOR_SUFFIXES, VECTOR_SUFFIXES, existing
from ..projections.base import Projection
from ..projections.lookup import CRSLike, projection

if TYPE_CHECKING:
    import shapely

    from ..regions.region import HasGeometry
    from ..zones.system import ZoneSystem

# A system or its file, "utm", CRSs, or polygons with a column of CRSs.
ZoneSystemLike: TypeAlias = (
    "ZoneSystem | str | os.PathLike[str] | Iterable[CRSLike] | HasGeometry | Mapping[str, object]"
)
_Properties: TypeAlias = dict[str, list[object]]

_VECTOR_SUFFIXES = {*VECTOR_SUFFIXES, *OTHER_VECTOR_SUFFIXES, ".parquet"} - {".json"}
_CODES = re.compile(r"(?i)\s*epsg:\d+(\s*[-,]\s*(epsg:)?\d+)+\s*")
_CRS = re.compile(r"(?i)\s*([a-z]+:\d+\s*$|\+proj=|[a-z_]+\[|\{)")
_CRS_COLUMNS = ("crs", "epsg", "srid", "projection")
_MOST_CODES = 200


def _is_json_with(path: Path, text: bytes) -> bool:
    """A program that saved it again may have changed the order of its keys, or chosen UTF-16."""
    try:
        return path.suffix.lower() == ".json" and text in path.read_bytes().replace(b"\0", b"")
    except OSError:
        return False


def _is_saved(path: Path) -> bool:
    return _is_json_with(path, b'"isocol-zone-system"')


def _is_vector_file(path: Path) -> bool:
    return path.suffix.lower() in _VECTOR_SUFFIXES or _is_json_with(path, b'"FeatureCollection"')


def names_system(spec: object) -> bool:
    """Whether it stands for a system of zones rather than for one CRS. This loads no library."""
    if isinstance(spec, str) and (spec.strip().lower() == "utm" or _CODES.fullmatch(spec)):
        return True
    if isinstance(spec, str | os.PathLike):
        return _is_saved(Path(spec)) or _is_vector_file(Path(spec))
    is_features = hasattr(spec, "__geo_interface__") or (
        isinstance(spec, dict) and "features" in spec
    )
    return is_features or hasattr(spec, "zone_at") or isinstance(spec, list | tuple | range)


def _codes(text: str) -> list[int]:
    """Of EPSG:5253-5259, or EPSG:5253,5254."""
    codes: list[int] = []
    for item in text.split(","):
        first, *rest = map(int, re.findall(r"\d+", item))
        if len(rest) > 1 or not 0 <= (rest or [first])[0] - first < _MOST_CODES:
            raise IsocolError(
                f"{item.strip()} is not a valid range of codes. Write the lower code first, as in "
                f"EPSG:5253-5259. A range can have up to {_MOST_CODES} codes."
            )
        codes += range(first, (rest or [first])[0] + 1)
    return codes


def _crs_column(columns: _Properties, wanted: str | None) -> str:
    if wanted is not None:
        found = [name for name in columns if name == wanted]
    else:
        found = [name for name in columns if name.lower() in _CRS_COLUMNS] or [
            name for name, cells in columns.items() if any(_CRS.match(str(c)) for c in cells)
        ]
    if len(found) != 1:
        raise IsocolError(
            "The polygons need exactly one column of CRSs, with values such as EPSG:5255. Their "
            f"columns are: {', '.join(columns) or 'none'}. Rename the column of CRSs to 'crs', or "
            "choose it with column= in Python."
        )
    return found[0]


def _text(cell: object) -> str:
    """Empty for a missing value. A column with one holds its whole numbers as floats."""
    if cell is None or cell != cell:
        return ""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


def _names(columns: _Properties, projections: Sequence[Projection]) -> list[str]:
    """From a column ``zone``, if each of its names has one CRS; or else the CRSs' own."""
    from ..zones.official import default_names

    column = next((name for name in columns if name.lower() == "zone"), None)
    if column is not None:
        given = list(map(_text, columns[column]))
        if all(given) and len(set(zip(given, projections, strict=True))) == len(set(given)):
            return given
        warn(
            f"The column {column!r} cannot name the zones, because it has an empty cell or gives "
            "one name to several CRSs. The zones are named after their CRSs instead."
        )
    distinct = list(dict.fromkeys(projections))
    names = dict(zip(distinct, default_names(distinct), strict=True))
    return [names[p] for p in projections]


def _features(source: object) -> "tuple[list[shapely.Geometry], _Properties, CRSLike | None]":
    """The geometries, their attributes, and their CRS."""
    import shapely

    if isinstance(source, str | os.PathLike):
        from .regions import read_features

        layer, crs = read_features(existing(source))
        return list(layer.geometries), layer.table().to_pydict(), crs
    try:
        features = cast("dict", getattr(source, "__geo_interface__", source))["features"]
        shapes = [f["geometry"] and shapely.geometry.shape(f["geometry"]) for f in features]
        rows = [feature.get("properties") or {} for feature in features]
    except (AttributeError, KeyError, TypeError, ValueError, shapely.errors.ShapelyError):
        raise IsocolError(
            "These polygons cannot be read as zones. Give a vector file, a GeoDataFrame or a "
            "GeoJSON FeatureCollection, with a column of CRSs."
        ) from None
    columns = {key: [row.get(key) for row in rows] for key in {k: 0 for row in rows for k in row}}
    return shapes, columns, getattr(source, "crs", None)


def _from_features(source: object, column: str | None) -> "ZoneSystem":
    from ..regions.region import make_region
    from ..regions.units import features_of
    from ..zones.official import from_polygons

    shapes, columns, crs = _features(source)
    column = _crs_column(columns, column)
    specs = list(map(_text, columns[column]))
    for number, (shape, spec) in enumerate(zip(shapes, specs, strict=True), 1):
        if not shape or not spec:
            missing = f"CRS in the column {column!r}" if shape else "geometry"
            raise IsocolError(
                f"Feature {number} has no {missing}. Correct the feature, or delete it."
            )
    known = {spec: projection(spec) for spec in dict.fromkeys(specs)}
    projections = [known[spec] for spec in specs]
    region = make_region(shapes, crs, datum=projections[0].datum, is_stored=True)
    return from_polygons(features_of(region), projections, _names(columns, projections))


def _from_saved(path: Path) -> "ZoneSystem":
    from ..zones.system import loads

    text = existing(path).read_bytes()
    try:
        return loads(text.decode(json.detect_encoding(text)).strip())
    except UnicodeError:
        raise IsocolError(f"{path} is not in UTF-8. Save the file again as UTF-8.") from None
    except IsocolError as error:
        raise IsocolError(f"{path}: {error}") from None


def as_zone_system(
    source: ZoneSystemLike, column: str | None = None, datum: DatumLike | None = None
) -> "ZoneSystem":
    from ..zones import official
    from ..zones.system import ZoneSystem

    is_path = isinstance(source, str | os.PathLike)
    has_features = _is_vector_file(Path(str(source))) if is_path else isinstance(source, dict)
    if datum is not None and not official.is_utm(source):
        raise IsocolError(
            "Only UTM can be put on another datum, because every other system has its own datum. "
            "Leave datum (--datum) out."
        )
    if has_features or hasattr(source, "__geo_interface__"):
        return _from_features(source, column)
    if column is not None:
        raise IsocolError(
            "column= is only for polygons with a column of CRSs. Give polygons, or omit column=."
        )
    if isinstance(source, ZoneSystem):
        return source
    if official.is_utm(source):
        return official.utm(as_datum("WGS84" if datum is None else datum))
    if isinstance(source, str) and _CODES.fullmatch(source):
        source = _codes(source)
    if isinstance(source, str | os.PathLike):
        if Path(source).suffix.lower() == ".json":
            return _from_saved(Path(source))
    elif np.iterable(source):
        return official.from_areas([projection(spec) for spec in source])
    raise IsocolError(
        f"{source!r:.80} is not a system of zones. Give a saved .json file, 'utm', several CRSs "
        "such as 'EPSG:5253-5259', or polygons with a column of CRSs."
    )
