"""From whatever names a system of zones to the system."""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, cast

import numpy as np

from ..errors import IsocolError
from ..geodesy.datum import DatumLike, as_datum
from ..io.common.paths import existing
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

_VECTOR_SUFFIXES = (".geojson", ".gpkg", ".shp", ".zip", ".parquet", ".geoparquet", ".kml", ".kmz")
_CODES = re.compile(r"(?i)\s*epsg:\d+(\s*[-,]\s*(epsg:)?\d+)+\s*")
_CRS = re.compile(r"(?i)\s*([a-z]+:\d+\s*$|\+proj=|[a-z_]+\[|\{)")
_CRS_COLUMNS = ("crs", "epsg", "srid", "projection")
_MOST_CODES = 200
_HEAD = 400  # bytes, within which a JSON file says what it is


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_HEAD).replace(b"\0", b"")  # it may be UTF-16
    except OSError:
        return b""


def _is_saved(path: Path) -> bool:
    return path.suffix.lower() == ".json" and b'"isocol-zone-system"' in _head(path)


def _is_vector_file(path: Path) -> bool:
    suffix = path.suffix.lower()
    return suffix in _VECTOR_SUFFIXES or (suffix == ".json" and b"FeatureCollection" in _head(path))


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
            raise IsocolError(f"{item.strip()} is no range of codes. Write it as EPSG:5253-5259.")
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
            "The polygons need one column of CRSs, such as EPSG:5255. Their columns are: "
            f"{', '.join(columns) or 'none'}. Call that column crs, or name it with column=."
        )
    return found[0]


def _as_crs(cell: object, row: int, column: str) -> str:
    if cell is None or cell != cell or not str(cell).strip():
        raise IsocolError(f"Feature {row + 1} has no CRS in the column {column}. Give it one.")
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def _names(columns: _Properties, specs: Sequence[str], own: Mapping[str, str]) -> list[str]:
    """From a column ``zone``, if each of its names has one CRS; or else the CRSs' own."""
    given = next((cells for name, cells in columns.items() if name.lower() == "zone"), [None])
    if None not in given and len(set(zip(given, specs, strict=True))) == len(set(given)):
        return list(map(str, given))
    if len(set(own.values())) == len(own) and "unknown" not in own.values():
        return [own[spec] for spec in specs]
    return [str(list(own).index(spec) + 1) for spec in specs]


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
            "Polygons with a column of CRSs are a file, a GeoDataFrame or a FeatureCollection."
        ) from None
    columns = {key: [row.get(key) for row in rows] for key in {k: 0 for row in rows for k in row}}
    return shapes, columns, getattr(source, "crs", None)


def _from_features(source: object, column: str | None) -> "ZoneSystem":
    from ..regions.region import make_region
    from ..regions.units import features_of
    from ..zones.official import from_polygons

    shapes, columns, crs = _features(source)
    column = _crs_column(columns, column)
    for row, shape in enumerate(shapes):
        if not shape:
            raise IsocolError(f"Feature {row + 1} has no geometry. Mend it, or leave it out.")
    specs = [_as_crs(cell, row, column) for row, cell in enumerate(columns[column])]
    known = {spec: projection(spec) for spec in dict.fromkeys(specs)}
    region = make_region(shapes, crs, datum=known[specs[0]].datum, is_stored=True)
    names = _names(columns, specs, {spec: p.name for spec, p in known.items()})
    return from_polygons(features_of(region), [known[spec] for spec in specs], names)


def _from_saved(path: Path) -> "ZoneSystem":
    from ..zones.system import loads

    text = existing(path).read_bytes()
    try:
        return loads(text.decode(json.detect_encoding(text)).strip())
    except (IsocolError, UnicodeError) as error:
        raise IsocolError(f"{path}: {error}") from None


def as_zone_system(
    source: ZoneSystemLike, column: str | None = None, datum: DatumLike | None = None
) -> "ZoneSystem":
    from ..zones import official
    from ..zones.system import ZoneSystem

    is_path = isinstance(source, str | os.PathLike)
    has_features = _is_vector_file(Path(str(source))) if is_path else isinstance(source, dict)
    if datum is not None and not official.is_utm(source):
        raise IsocolError("Only UTM can be put on another datum. Leave the datum out.")
    if has_features or hasattr(source, "__geo_interface__"):
        return _from_features(source, column)
    if column is not None:
        raise IsocolError("column names the CRSs of polygons. Give polygons, or leave it out.")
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
        f"{source!r:.80} is not a system of zones. Give a saved .json, 'utm', several CRSs such as "
        "'EPSG:5253-5259', or polygons with a column of CRSs."
    )
