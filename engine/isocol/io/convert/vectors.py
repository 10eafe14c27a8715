"""Transform the geometries of a vector file, into another or into a table."""

from ...errors import IsocolError, warn
from ...projections.geographic import System
from ..common.formats import Format, InputFile
from ..common.options import ReadOptions
from ..common.paths import VECTOR_SUFFIXES
from ..vectors import geopackage, gpx
from ..vectors.layer import merged
from ..vectors.streams import LayerStream, VectorFile
from ..vectors.writing import WITH_LAYERS, write_streams
from .feature_tables import write_table
from .features import MovedLayer, Tally
from .job import Settings


def _streams_for(
    found: VectorFile, file: InputFile, options: ReadOptions, settings: Settings
) -> list[LayerStream]:
    """As many layers as the output can hold."""
    tables = [extra.about.name for extra in found.extras if extra.about.is_table]
    if tables and settings.suffix != ".gpkg":
        options.lose(f"Only a .gpkg can hold the plain tables of {file.name}: {', '.join(tables)}.")
    is_drawing = file.format == Format.DXF and settings.suffix != ".zip"
    if not is_drawing and (len(found.streams) == 1 or settings.suffix in WITH_LAYERS):
        return list(found.streams)
    if found.is_one_map:
        return [LayerStream.of(merged(found.layers, file.path.stem))]
    names = ", ".join(stream.about.name for stream in found.streams)
    raise IsocolError(
        f"{file.name} has several layers ({names}). Write a .gpkg, or choose one layer with "
        "--layer."
    )


def _warn_of_losses(file: InputFile, options: ReadOptions, settings: Settings) -> None:
    if file.format == Format.GEOPACKAGE and options.sheet is None:
        geopackage.warn_of_structure(file)
    if file.format == Format.GPX:
        gpx.warn_of_vertex_fields(file, options)
    if ".km" in file.path.suffix.lower() and settings.suffix in (".kml", ".kmz"):
        warn("Placemarks keep their names and data, but not their styles.")


def transform_vectors(
    file: InputFile,
    found: VectorFile,
    source: System | None,
    target: System,
    options: ReadOptions,
    settings: Settings,
) -> None:
    streams = _streams_for(found, file, options, settings)
    tally = Tally(file.name, target, len(streams), settings)
    layers = [MovedLayer(stream, file, source, options, settings, tally) for stream in streams]
    _warn_of_losses(file, options, settings)
    suffix = settings.suffix
    is_vector = suffix in VECTOR_SUFFIXES or (suffix, file.format) == (".parquet", Format.PARQUET)
    total = sum(layer.count for layer in layers) * (1 if is_vector else 2)  # a table reads twice
    with settings.destination() as path, settings.progress(total) as tally.advance:
        if path and is_vector:
            extras = found.extras if suffix == ".gpkg" else ()
            moved = [layer.stream() for layer in layers]
            write_streams(path, [*moved, *extras], layers[-1].move.target)
        else:
            write_table(path, layers[0])
    settings.note_shifts(*(layer.move.pipeline for layer in layers))
    tally.failures.finish()
