"""Vector files. GeoJSON is read and written here, and the other formats by GDAL."""

import codecs
import contextlib
import json
import re
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..errors import IsocolError, require
from ..geodesy.datum import as_datum, horizontal
from ..projections.geographic import Geographic, System
from ..projections.lookup import reference_system
from .gpx import write_gpx
from .options import ReadOptions

_DRIVERS = {".gpkg": "GPKG", ".shp": "ESRI Shapefile", ".kml": "KML"}
_XML = (".kml", ".gpx")
_GPX_LAYERS = ("tracks", "routes", "waypoints")


class VectorLayer(NamedTuple):
    """``attributes`` is an Arrow table or, from GeoJSON, the features themselves."""

    name: str
    geometries: Any
    attributes: Any
    crs: Any
    members: dict[str, Any] | None = None  # of a GeoJSON collection

    def table(self) -> Any:
        import pyarrow as pa

        if not isinstance(self.attributes, list):
            return self.attributes
        rows = [
            ({"id": f["id"]} if "id" in f else {}) | (f.get("properties") or {})
            for f in self.attributes
        ]
        columns = {}
        for key in dict.fromkeys(key for row in rows for key in row):
            values = [row.get(key) for row in rows]
            kinds = {type(value) for value in values} - {type(None)}
            if kinds not in ({bool}, {int}, {float}, {int, float}):
                values = [
                    v if isinstance(v, str | None) else json.dumps(v, ensure_ascii=False)
                    for v in values
                ]
            columns[key] = pa.array(values, None if kinds else pa.string())
        return pa.table(columns)


def _is_geojson(path: Path) -> bool:
    return path.suffix.lower() in (".geojson", ".json")


def _read_geojson(path: Path) -> VectorLayer:
    try:
        document = json.loads(path.read_bytes())
        kind = document["type"]
        single = (
            document
            if kind == "Feature"
            else {"type": "Feature", "properties": {}, "geometry": document}
        )
        features = document["features"] if kind == "FeatureCollection" else [single]
        shapes = np.array(
            [
                shapely.geometry.shape(f["geometry"]) if f.get("geometry") else None
                for f in features
            ],
            object,
        )
        crs = (document.get("crs") or {"properties": {"name": "EPSG:4326"}})["properties"]["name"]
    except UnicodeDecodeError:
        raise IsocolError(f"{path} is not UTF-8, as GeoJSON must be. Save it as UTF-8.") from None
    except (
        OSError,
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        IndexError,
        shapely.errors.ShapelyError,
    ) as error:
        raise IsocolError(
            f"Cannot read {path} as GeoJSON ({type(error).__name__}: {error}). "
            "It may be truncated, or of another kind."
        ) from None
    members = (
        {k: v for k, v in document.items() if k not in ("features", "crs", "bbox")}
        if kind == "FeatureCollection"
        else {}
    )
    return VectorLayer(path.stem, shapes, features, crs, members)


def _xml_as_utf8(path: Path) -> bytes:
    """GDAL reads KML and GPX in few encodings besides UTF-8."""
    data = path.read_bytes()
    declared = re.match(rb"<\?xml[^>]*encoding=[\"']([\w-]+)", data)
    is_wide = data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    text = data.decode("utf-16" if is_wide else declared[1].decode() if declared else "utf-8-sig")
    return re.sub(r"^\s*<\?xml[^>]*>", '<?xml version="1.0" encoding="UTF-8"?>', text).encode()


def _read_with_gdal(path: Path, suffix: str) -> Iterator[VectorLayer]:
    pyogrio = require("pyogrio", "vector", f"Reading {suffix}")
    is_gpx = suffix == ".gpx"
    options = {"ELE_AS_25D": "YES"} if is_gpx and b"<ele>" in path.read_bytes() else {}
    for name, kind in pyogrio.list_layers(path):
        if kind is not None and (not is_gpx or name in _GPX_LAYERS):
            meta, table = pyogrio.read_arrow(path, layer=name, **options)
            column = meta["geometry_name"] or "wkb_geometry"
            shapes = shapely.from_wkb(
                table[column].to_numpy(zero_copy_only=False), on_invalid="fix"
            )
            # GDAL gives KML and GPX a column for every element that they could have had.
            unused = [
                n
                for n in table.column_names
                if suffix in _XML and table[n].null_count == len(table)
            ]
            yield VectorLayer(
                name, shapes, table.drop_columns(list({column, *unused})), meta["crs"]
            )


def read_layers(path: Path) -> list[VectorLayer]:
    """The layers that hold features."""
    if _is_geojson(path):
        return [_read_geojson(path)]
    readable, suffix = path, path.suffix.lower()
    try:
        with tempfile.TemporaryDirectory() as folder:
            if suffix in _XML:
                readable = Path(folder, path.name)
                readable.write_bytes(_xml_as_utf8(path))
            return [layer for layer in _read_with_gdal(readable, suffix) if layer.geometries.size]
    except (RuntimeError, OSError, ValueError, LookupError) as error:
        reason = str(error).replace(str(readable), str(path))
        raise IsocolError(
            f"Cannot read {path}; it may be damaged, or lack a companion file. {reason}"
        ) from None


def read_geometry(path: Path, crs: Any, options: ReadOptions) -> tuple[Any, Any]:
    """All of a file's geometries as one, and their CRS. Of a GPX file with lines, only these."""
    options.refuse("a vector file", "columns", "grads", "decimal", "encoding")
    layers = read_layers(path)
    if options.sheet:
        names = ", ".join(layer.name for layer in layers)
        layers = [layer for layer in layers if layer.name == options.sheet]
        if not layers:
            raise IsocolError(f"{path} has no layer {options.sheet!r}. It has: {names}.")
    if options.where:
        from .selection import matching

        sizes = [layer.geometries.size for layer in layers]
        masks = matching(str(path), [layer.table() for layer in layers], sizes, options.where)
        layers = [
            layer._replace(geometries=layer.geometries[mask])
            for layer, mask in zip(layers, masks, strict=True)
            if mask.any()
        ]
    if path.suffix.lower() == ".gpx":
        layers = [layer for layer in layers if layer.name != "waypoints"] or layers
    if crs is None and len({layer.crs for layer in layers}) > 1:
        raise IsocolError(f"The layers of {path} have different CRSs. Choose one with --layer.")
    shapes = [shape for layer in layers for shape in layer.geometries if shape is not None]
    return shapely.GeometryCollection(shapes), crs if crs is not None or not layers else layers[
        0
    ].crs


def _is_wgs84(system: System) -> bool:
    return system == Geographic(as_datum("WGS84"))


def _write_geojson(path: Path, layer: VectorLayer, system: System) -> None:
    features = layer.attributes
    if not isinstance(features, list):
        rows = features.to_pylist() if features.num_columns else [{}] * layer.geometries.size
        features = [{"type": "Feature", "properties": row} for row in rows]
    document = {"type": "FeatureCollection", **(layer.members or {})}
    if not _is_wgs84(system):  # the 2008 member, which GDAL and QGIS still honour
        crs = system.to_crs()
        code = crs.to_json_dict().get("id")
        name = f"urn:ogc:def:crs:{code['authority']}::{code['code']}" if code else crs.to_wkt()
        document["crs"] = {"type": "name", "properties": {"name": name}}
    document["features"] = [
        {k: v for k, v in feature.items() if k != "bbox"}
        | {"geometry": None if shape is None else shape.__geo_interface__}
        for feature, shape in zip(features, layer.geometries, strict=True)
    ]
    path.write_text(json.dumps(document, ensure_ascii=False, default=str) + "\n", encoding="utf-8")


def _geometry_type(shapes: Any) -> str:
    kinds = {shape.geom_type for shape in shapes if shape is not None}
    return (
        (kinds.pop() + " Z" * bool(shapely.has_z(shapes).any())) if len(kinds) == 1 else "Unknown"
    )


def write_layers(path: Path, layers: list[VectorLayer], system: System) -> None:
    suffix = path.suffix.lower()
    if len(layers) > 1 and suffix != ".gpkg":
        names = ", ".join(layer.name for layer in layers)
        raise IsocolError(
            f"The input has several layers ({names}). Write a .gpkg, or choose one with --layer."
        )
    if _is_geojson(path):
        return _write_geojson(path, layers[0], system)
    import pyarrow as pa

    pyogrio, crs = require("pyogrio", "vector", f"Writing {suffix}"), system.to_crs()
    if suffix in _XML and not _is_wgs84(system):
        raise IsocolError(
            f"{suffix} holds only WGS 84 longitudes and latitudes. "
            "Use --to EPSG:4326, or write a .gpkg."
        )
    if suffix == ".gpx":
        return write_gpx(path, layers[0].geometries, layers[0].table())
    if suffix == ".shp" and horizontal(crs).type_name == "Derived Projected CRS":
        raise IsocolError(
            f"A shapefile's .prj cannot describe {system.name}. Write a .gpkg or a .geojson."
        )
    for layer in layers:
        columns, wkb = layer.table(), pa.array(shapely.to_wkb(layer.geometries), pa.binary())
        table = pa.table([*columns.columns, wkb], names=[*columns.column_names, "wkb_geometry"])
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Passed SRS uses|.*WKT1", RuntimeWarning)
                pyogrio.write_arrow(
                    table,
                    path,
                    layer=layer.name if suffix != ".shp" else None,
                    driver=_DRIVERS[suffix],
                    geometry_name="wkb_geometry",
                    geometry_type=_geometry_type(layer.geometries),
                    crs=crs.to_wkt(),
                )
        except RuntimeError as error:
            raise IsocolError(
                f"GDAL cannot write these features as {suffix} ({error}). Write a .gpkg."
            ) from None


@contextlib.contextmanager
def point_layer(path: Path, names: list[str], position: list[int], system: System) -> Iterator[Any]:
    """Takes lists of Arrow columns, of which those at ``position`` make each row's point."""
    import pyarrow as pa

    parts: list[Any] = []
    yield lambda columns: parts.append(pa.table(columns, names=names))
    table = pa.concat_tables(parts)
    x, y = (table[k].to_numpy() for k in position)
    shapes = np.where(np.isnan(x), None, shapely.points(np.nan_to_num(x), np.nan_to_num(y)))
    write_layers(path, [VectorLayer(path.stem, shapes, table, None)], system)


def layer_system(layer: VectorLayer, source: Any, target: System) -> System:
    """The CRS given, else the layer's own, else degrees on the target's datum."""
    stated = source if source is not None else layer.crs
    return Geographic(target.datum) if stated is None else reference_system(stated)
