"""A vector file's points as a list, since only a list can hold points in several zones."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from ...errors import IsocolError, warn
from ...projections.geographic import Geographic, System, as_stored
from ...zones.system import ZoneSystem
from ..common.formats import InputFile
from ..common.options import ReadOptions
from ..tables.table import SAMPLE_ROWS
from ..tables.typed import TypedTable
from ..vectors.axis_order import in_stored_order
from ..vectors.geometry import are_points, point_ordinates
from ..vectors.layer import Layer, stated_system
from ..vectors.streams import VectorFile


def _point_layer(found: VectorFile, file: InputFile) -> Layer:
    if len(found.layers) > 1:
        names = ", ".join(layer.name for layer in found.layers)
        raise IsocolError(f"{file.name} has several layers ({names}). Choose one with --layer.")
    if not are_points(found.layers[0].geometries):
        raise IsocolError(
            f"A system of zones can transform only single points, and {file.name} has other "
            "geometries, which may cross the border of a zone. Give the CRS of one zone instead "
            "of the system, and choose that zone's features with --where."
        )
    return found.layers[0]


class FeaturePoints(TypedTable):
    """The attributes, and then the coordinates. ``source`` is the CRS, if given or stated."""

    description = "a layer of points"
    row_word = "feature"

    def __init__(
        self,
        found: VectorFile,
        file: InputFile,
        source: System | ZoneSystem | None,
        options: ReadOptions,
    ) -> None:
        layer = _point_layer(found, file)
        self.name, self.source = file.name, source or stated_system(layer, file, options)
        system = self.source
        if isinstance(system, ZoneSystem):
            system = system.zones[0].projection
        elif system is not None:
            layer = in_stored_order(layer, system, file.name, warn)
        x, y, z, _ = point_ordinates(layer.geometries).T.copy()
        if system is None or isinstance(system, Geographic):
            columns = {"lon": x, "lat": y}
        else:
            east, north = as_stored(system, x, y)
            columns = {"source_easting": east, "source_northing": north}
        columns |= {"z": z} if np.isfinite(z).any() else {}
        added = {name: pa.array(values, from_pandas=True) for name, values in columns.items()}
        self._table = layer.with_columns(added).table()
        self.coordinate_names = self._table.column_names[-len(added) :]
        self._take_sample(next(self.parts(SAMPLE_ROWS)))

    def parts(self, size: int) -> Iterator[pa.RecordBatch]:
        return iter(self._table.to_batches(size))
