"""Every other format that GDAL reads, with no code of its own."""

import contextlib
from dataclasses import replace

import pyarrow as pa

from ..common.drivers import gdal_options, prepared
from ..common.formats import InputFile
from ..common.options import ReadOptions
from . import gdal, recoding
from .streams import Batches, FeatureBatch, LayerStream, VectorFile


def _counted(stream: LayerStream, name: str, options: ReadOptions) -> LayerStream:
    """Where a file is damaged, some of GDAL's drivers just stop."""

    def batches() -> Batches:
        count = 0
        with stream.opened() as own:
            for batch in own:
                count += batch.size
                yield batch
        if count < stream.count:
            options.guess(
                f"The layer {stream.about.name!r} of {name} states {stream.count:,} features, and "
                f"{count:,} can be read. The other features were deleted, or the file is damaged."
            )

    return replace(stream, batches=batches)


def _time_types(layer: gdal.GdalLayer, names: list[str]) -> dict[str, pa.DataType]:
    """Of the columns whose times all have a zone, or all lack one. The others stay text."""
    fitting = {name: [pa.timestamp("ms"), pa.timestamp("ms", "UTC")] for name in names}
    for table in layer.tables():
        for name, kinds in fitting.items():
            for kind in list(kinds):
                try:
                    table[name].cast(kind)
                except pa.ArrowInvalid:
                    kinds.remove(kind)
    return {name: kinds[0] for name, kinds in fitting.items() if kinds}


def _with_time_zones(layer: gdal.GdalLayer) -> LayerStream:
    """GDAL's own timestamps would drop each value's zone."""
    names = [field.name for field in layer.schema() if pa.types.is_timestamp(field.type)]
    if not names:
        return layer.stream()
    layer.options["datetime_as_string"] = True
    kinds = _time_types(layer, names)

    def typed(batch: FeatureBatch) -> FeatureBatch:
        table = batch.table()
        for name, kind in kinds.items():
            table = table.set_column(table.column_names.index(name), name, table[name].cast(kind))
        return batch._replace(attributes=table)

    return layer.stream().mapped(typed)


def _read_layer(file: InputFile, layer: gdal.GdalLayer, options: ReadOptions) -> LayerStream:
    key = layer.info["fid_column"]
    if key and key not in layer.info["fields"]:
        layer.options["return_fids"] = True
    stream = recoding.recoded(file.name, _with_time_zones(layer), "utf-8", options)
    if others := layer.geometry_columns()[1:]:
        options.lose(
            f"The columns {', '.join(others)} of {stream.about.name!r} in {file.name} are left "
            "out, because a layer has only one geometry column. Save each column as a separate "
            "layer."
        )
    return _counted(stream, file.name, options)


def read_other(file: InputFile, options: ReadOptions, stack: contextlib.ExitStack) -> VectorFile:
    # FlatGeobuf's own way to Arrow overwrites the geometries before a null one (GDAL 3.12).
    # OpenStreetMap's own index silently stops at a node that is out of order, as in an export.
    safe = gdal_options(OGR_FLATGEOBUF_STREAM_BASE_IMPL=True, OSM_USE_CUSTOM_INDEXING=False)
    stack.enter_context(safe)
    layers = gdal.layers_of(stack.enter_context(prepared(file.path, file.name)), file.name)
    return VectorFile.sorted([_read_layer(file, layer, options) for layer in layers])
