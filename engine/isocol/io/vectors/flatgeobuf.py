"""FlatGeobuf. It gets no spatial index, which would reorder the features and refuse empty ones."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...errors import IsocolError
from ...projections.geographic import System
from . import gdal, wkb
from .buffers import with_codes
from .plans import LayerSurvey, stored, write_planned
from .streams import FeatureBatch, LayerStream

_PLURALS = ({1, 4}, {2, 5}, {3, 6})


class _FlatGeobufHeader(NamedTuple):
    kind: int  # 0 for any
    has_z: bool
    has_m: bool
    text_columns: frozenset[int]

    @property
    def name(self) -> str:
        """As pyogrio has it."""
        name = wkb.NAMES.get(self.kind, "Unknown")
        if not self.has_m:
            return name + " Z" * self.has_z
        if self.has_z:
            return f"Measured 3D {name}"
        return "PointM" if self.kind == wkb.POINT else f"Measured {name}"


def _plan(survey: LayerSurvey) -> _FlatGeobufHeader:
    """The header says whether there are Z and M, and pyogrio can say so only of one kind."""
    kinds = survey.kinds
    kind = max(kinds) if len(kinds) == 1 else 0
    if not kind and (survey.has_z or survey.has_m):
        if kinds not in _PLURALS:
            raise IsocolError(
                "FlatGeobuf would lose the Z and M of a layer that mixes points, lines and "
                "polygons. Write a .gpkg."
            )
        kind = max(kinds)
    return _FlatGeobufHeader(kind, survey.has_z, survey.has_m, survey.text_columns)


def write_flatgeobuf(path: Path, stream: LayerStream, system: System) -> None:
    def write(plan: _FlatGeobufHeader, batches: Iterator[FeatureBatch]) -> None:
        fitted = (
            batch._replace(
                attributes=stored(batch.table(), gdal.storable, plan.text_columns),
                geometries=with_codes(batch.geometries, plan.has_z, plan.has_m, plan.kind),
            )
            for batch in batches
        )
        about, crs = replace(stream.about, metadata={}), system.to_crs().to_wkt()
        path.unlink(missing_ok=True)
        gdal.write_layer(path, about, fitted, "FlatGeobuf", crs, plan.name, SPATIAL_INDEX="NO")

    write_planned(stream, gdal.storable, _plan, write)
