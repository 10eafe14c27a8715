"""Read any vector file, and pick the layers and features that are wanted."""

from dataclasses import replace

from ...errors import IsocolError
from ..common.formats import Format, InputFile, identify
from ..common.options import ReadOptions
from ..tables.table import Table
from . import archives, tables
from .geojson import read_geojson
from .geopackage import read_geopackage
from .gpx import read_gpx
from .kml import read_kml
from .layer import VectorFile
from .selection import matching
from .shapefile import read_shapefile


def _read_archive(file: InputFile, options: ReadOptions) -> VectorFile:
    with archives.unpacked(file) as members:
        inner = [identify(path, name, options) for name, path in members.items()]
        found = [_read(each, options) for each in inner if each.format != Format.ARCHIVE]
    layers = [layer for each in found for layer in each.layers]
    if len(layers) == 1 and layers[0].name == "doc":  # the usual name inside a KMZ
        layers = [replace(layers[0], name=file.path.stem)]
    extras = [layer for each in found for layer in each.extras]
    return VectorFile(layers, extras, all(each.is_one_map for each in found))


def _read(file: InputFile, options: ReadOptions) -> VectorFile:
    if file.format == Format.GEOJSON:
        return VectorFile([read_geojson(file)])
    if file.format == Format.SHAPEFILE:
        return VectorFile([read_shapefile(file.path, file.name, options)])
    if file.format == Format.DXF:
        from .dxf.features import read_dxf

        return read_dxf(file, options)
    readers = {
        Format.GEOPACKAGE: read_geopackage,
        Format.ARCHIVE: _read_archive,
        Format.KML: read_kml,
        Format.GPX: read_gpx,
    }
    if file.format not in readers:
        raise IsocolError(f"{file.name} is {file.format.value}, against its name. Unpack it first.")
    return readers[file.format](file, options)


def _named(found: VectorFile, name: str, wanted: str | None) -> VectorFile:
    layers = [layer for layer in found.layers if layer.geometries.size]
    if not layers:
        raise IsocolError(f"{name} has no features.")
    if wanted is None:
        return found._replace(layers=layers)
    chosen = [layer for layer in layers if layer.name == wanted]
    if not chosen:
        names = ", ".join(layer.name for layer in layers)
        raise IsocolError(f"{name} has no features in a layer {wanted!r}. It has: {names}.")
    return found._replace(layers=chosen, extras=[])


def _picked(found: VectorFile, name: str, options: ReadOptions) -> VectorFile:
    if not options.where:
        return found
    sizes = [layer.geometries.size for layer in found.layers]
    masks = matching(name, [layer.table() for layer in found.layers], sizes, options.where)
    kept = zip(found.layers, masks, strict=True)
    return found._replace(layers=[layer.only(mask) for layer, mask in kept if mask.any()])


def read_vectors(file: InputFile, options: ReadOptions) -> VectorFile:
    options.refuse("a vector file", "columns", "grads", "decimal")
    return _picked(_named(_read(file, options), file.name, options.sheet), file.name, options)


def features_in(table: Table, file: InputFile, options: ReadOptions) -> VectorFile | None:
    """None if a table is a list of coordinates."""
    column = tables.geometry_column(table, options)
    if column is None:
        return None
    options.refuse("a column of geometries", "grads", "decimal")
    layer = tables.read_table_layer(table, column, file.path.stem)
    return _picked(VectorFile([layer]), file.name, options)
