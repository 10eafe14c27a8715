"""Read any vector file, and pick the layers and features that are wanted."""

import contextlib
from dataclasses import replace

import numpy as np

from ...errors import IsocolError
from ..common.formats import Format, InputFile, identify
from ..common.options import ReadOptions
from ..tables.table import Table
from . import archives, tables
from .geojson import read_geojson
from .geopackage import read_geopackage
from .gpx import read_gpx
from .kml import read_kml
from .other_formats import read_other
from .selection import Selection
from .shapefile import read_shapefile
from .streams import Batches, LayerStream, VectorFile


def _read_archive(file: InputFile, options: ReadOptions, stack: contextlib.ExitStack) -> VectorFile:
    members = stack.enter_context(archives.unpacked(file))
    inner = [identify(path, name, options) for name, path in members.items()]
    found = [_read(each, options, stack) for each in inner if each.format != Format.ARCHIVE]
    streams = [stream for each in found for stream in each.streams]
    if len(streams) == 1 and streams[0].about.name == "doc":  # the usual name inside a KMZ
        streams = [streams[0].described(replace(streams[0].about, name=file.path.stem))]
    extras = [stream for each in found for stream in each.extras]
    return VectorFile(streams, extras, all(each.is_one_map for each in found))


def _read(file: InputFile, options: ReadOptions, stack: contextlib.ExitStack) -> VectorFile:
    if file.format == Format.GEOJSON:
        return VectorFile.of([read_geojson(file)])
    if file.format == Format.SHAPEFILE:
        return VectorFile([read_shapefile(file.path, file.name, options)])
    if file.format == Format.GEOPACKAGE:
        return read_geopackage(file, options, stack)
    if file.format == Format.OTHER_VECTORS:
        return read_other(file, options, stack)
    if file.format == Format.DXF:
        from .dxf.features import read_dxf

        return read_dxf(file, options)
    readers = {Format.KML: read_kml, Format.GPX: read_gpx}
    if file.format not in readers:
        raise IsocolError(
            f"{file.name} is {file.format.value}, which does not match its name. Unpack the "
            "archive first."
        )
    return readers[file.format](file, options)


def _named(found: VectorFile, name: str, wanted: str | None) -> VectorFile:
    streams = [stream for stream in found.streams if stream.count and not stream.about.is_table]
    if not streams:
        raise IsocolError(f"{name} has no features.")
    if wanted is None:
        return replace(found, streams=streams)
    chosen = [stream for stream in streams if stream.about.name == wanted]
    if not chosen:
        names = ", ".join(stream.about.name for stream in streams)
        raise IsocolError(f"{name} has no features in a layer {wanted!r}. Its layers are: {names}.")
    return replace(found, streams=chosen, extras=[])


def _picked_from(stream: LayerStream, selection: Selection) -> LayerStream:
    """The layer is read once for this, so that a wrong condition stops all before any work."""
    with stream.opened() as own:
        masks = [selection.mask(batch.table(), batch.size) for batch in own]

    def batches() -> Batches:
        with stream.opened() as own:
            yield from (b.only(mask) for b, mask in zip(own, masks, strict=True) if mask.any())

    return LayerStream(stream.about, sum(map(np.count_nonzero, masks)), batches)


def _picked(found: VectorFile, name: str, options: ReadOptions) -> VectorFile:
    if not options.where:
        return found
    selection = Selection(name, options.where)
    streams = [_picked_from(stream, selection) for stream in found.streams]
    selection.check()
    return replace(found, streams=[stream for stream in streams if stream.count])


def read_vectors(file: InputFile, options: ReadOptions, stack: contextlib.ExitStack) -> VectorFile:
    """Its layers can be read for as long as ``stack`` is open."""
    options.refuse("a vector file", "columns", "grads", "decimal")
    found = (_read_archive if file.format == Format.ARCHIVE else _read)(file, options, stack)
    return _picked(_named(found, file.name, options.sheet), file.name, options)


def features_in(table: Table, file: InputFile, options: ReadOptions) -> VectorFile | None:
    """None if a table is a list of coordinates."""
    column = tables.geometry_column(table, options)
    if column is None:
        return None
    options.refuse("a column of geometries", "grads", "decimal")
    stream = tables.read_table_layer(table, column, file.path.stem)
    return _picked(VectorFile([stream]), file.name, options)
