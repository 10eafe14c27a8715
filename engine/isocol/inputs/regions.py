"""The geometry of a region, from a vector file or from a list of a line's points."""

import numpy as np
import pyarrow as pa
import shapely

from ..arrays.kinds import Array
from ..checks import FilePath
from ..errors import IsocolError, warn
from ..io.common.formats import Format, InputFile, open_input
from ..io.common.options import DEFAULTS, ReadOptions
from ..io.tables.reader import PointList
from ..io.tables.sinks import distinct
from ..io.tables.table import Table
from ..io.vectors.axis_order import in_stored_order
from ..io.vectors.contents import contents
from ..io.vectors.layer import Layer, stated_system
from ..io.vectors.selection import matching
from ..io.vectors.streams import VectorFile
from ..projections.lookup import CRSLike, reference_system
from ..transforms.vertical import presumed_vertical


def _route(table: Table, crs: CRSLike | None, options: ReadOptions) -> Array:
    """A list's points in order, as the vertices of a line."""
    system = reference_system("WGS84" if crs is None else crs)
    points = PointList(table, system, None, options)
    batches = list(table.batches())
    sizes = [batch.lines.size for batch in batches]
    masks = [np.ones(size, bool) for size in sizes]
    if options.where:
        parts = [pa.table(list(batch.columns), distinct(points.names)) for batch in batches]
        masks = matching(table.name, parts, sizes, options.where)
    vertices = np.concatenate(list(map(points.vertices, batches, masks)))
    if points.heights.unit:  # a region takes heights in the unit of its CRS
        vertices[:, 2] *= points.heights.unit / presumed_vertical(system).unit
    return vertices


def _features(
    found: VectorFile, file: InputFile, crs: CRSLike | None, options: ReadOptions
) -> tuple[shapely.Geometry, CRSLike | None]:
    """All the geometries as one. Of a GPX file with lines, only these."""
    layers = found.layers
    if file.format == Format.GPX:
        layers = [layer for layer in layers if layer.name != "waypoints"] or layers
    for layer in layers:
        for k, reason in layer.unread.items():
            options.guess(
                f"{file.name}, feature {k + 1}: {reason}, so the feature is left out. Correct "
                "it in the file."
            )
    if crs is None and len({layer.crs for layer in layers}) > 1:
        raise IsocolError(
            f"The layers of {file.name} have different CRSs. Choose one with --layer."
        )
    if len(layers) > 1 and file.format == Format.GEOPACKAGE:
        names = ", ".join(layer.name for layer in layers)
        warn(
            f"The region is made of all the layers of {file.name}: {names}. To use only "
            "one layer, choose it with --layer."
        )
    if crs is None and stated_system(layers[0], file, options):
        crs = layers[0].crs  # whole, since it may say what the heights are
    if crs is not None and file.format != Format.DXF:
        layers = [
            in_stored_order(layer, reference_system(crs), file.name, warn) for layer in layers
        ]
    shapes = np.concatenate([layer.geometries for layer in layers])
    return shapely.geometrycollections(shapes[~shapely.is_missing(shapes)]), crs


def read_region(
    path: FilePath, crs: CRSLike | None, options: ReadOptions
) -> tuple[shapely.Geometry | Array, CRSLike | None]:
    """The geometry, and its CRS: the one given, or else the file's own."""
    with open_input(path, options) as file, contents(file, options) as found:
        if isinstance(found, Table):
            return _route(found, crs, options), crs
        return _features(found, file, crs, options)


def read_features(path: FilePath) -> tuple[Layer, CRSLike | None]:
    """The one layer of a vector file, and its CRS."""
    with open_input(path, DEFAULTS) as file, contents(file, DEFAULTS) as found:
        if isinstance(found, Table) or len(found.layers) > 1:
            raise IsocolError(
                f"{file.name} is not one layer of polygons. Save the zones as a vector file "
                "with a single layer."
            )
        (layer,) = found.layers
        if (system := stated_system(layer, file, DEFAULTS)) is None:
            return layer, None
        return in_stored_order(layer, system, file.name, warn), layer.crs
