"""Every other format that GDAL reads, with no code of its own."""

import contextlib
from dataclasses import replace

from ..common.drivers import gdal_options, linked_elsewhere
from ..common.formats import InputFile
from ..common.options import ReadOptions
from . import gdal, recoding
from .streams import Batches, LayerStream, VectorFile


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
                f"{count:,} can be read. The others were deleted, or the file is damaged."
            )

    return replace(stream, batches=batches)


def _read_layer(file: InputFile, layer: gdal.GdalLayer, options: ReadOptions) -> LayerStream:
    key = layer.info["fid_column"]
    if key and key not in layer.info["fields"]:
        layer.options["return_fids"] = True
    stream = recoding.recoded(file.name, layer.stream(), "utf-8", options)
    if others := layer.geometry_columns()[1:]:
        options.lose(
            f"The columns {', '.join(others)} of {stream.about.name!r} in {file.name} are left "
            "out: a layer has one geometry. Save each as a layer of its own."
        )
    return _counted(stream, file.name, options)


def read_other(file: InputFile, options: ReadOptions, stack: contextlib.ExitStack) -> VectorFile:
    # FlatGeobuf's own way to Arrow overwrites the geometries before a null one (GDAL 3.12).
    stack.enter_context(gdal_options(OGR_FLATGEOBUF_STREAM_BASE_IMPL=True))
    layers = gdal.layers_of(stack.enter_context(linked_elsewhere(file.path)), file.name)
    return VectorFile.sorted([_read_layer(file, layer, options) for layer in layers])
