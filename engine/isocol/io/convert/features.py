"""A layer's features on their way to another CRS, a batch at a time."""

import contextlib
import itertools
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import shapely

from ...arrays.kinds import Array, Ordinates
from ...errors import IsocolError
from ...projections.geographic import Geographic, System, is_swapped
from ...transforms.vertical import vertical_of
from ..common.formats import Format, InputFile
from ..common.options import ReadOptions
from ..common.systems import is_in_feet
from ..vectors import wkb
from ..vectors.axis_order import has_other_order
from ..vectors.buffers import WkbColumn
from ..vectors.kml_properties import has_relative_heights
from ..vectors.labels import without_old_labels
from ..vectors.layer import ANGLE, TEXT_HEIGHT, Layer, attributes_with, stated_system
from ..vectors.overlap import ahead
from ..vectors.streams import Batches, FeatureBatch, LayerStream
from .job import Failures, Settings
from .vertices import ELLIPSOIDAL, VertexMap, sample_of

_OUTSIDE = "it reaches outside the domain"


class MovedBatch(NamedTuple):
    features: FeatureBatch  # ``unread`` also has those that could not be transformed
    factors: list[Array]


def _placed_batches(stream: LayerStream) -> Batches:
    with stream.opened() as batches:
        yield from (batch for batch in batches if batch.geometries.is_present.any())


def _first_placed(stream: LayerStream) -> Layer:
    """The first batch with any vertex stands for the layer."""
    if stream.held:
        return stream.held
    with contextlib.closing(_placed_batches(stream)) as batches:
        return next(map(stream.layer_of, batches), stream.about)


def _swapped(batch: FeatureBatch) -> FeatureBatch:
    x, y, *z = batch.geometries.points
    return batch._replace(geometries=batch.geometries.with_points((y, x, *z)))


def _sample_of_all(stream: LayerStream) -> Ordinates:
    samples = [sample_of(batch.geometries.points) for batch in _placed_batches(stream)]
    width = max(map(len, samples), default=2)
    kept = [sample for sample in samples if len(sample) == width] or [(np.empty(0),) * 2]
    return tuple(map(np.concatenate, zip(*kept, strict=True)))


def _announced_map(
    stream: LayerStream, source: System | None, target: System, name: str, settings: Settings
) -> VertexMap:
    """Where heights matter, the whole layer is searched for them first."""
    ends = source or Geographic(target.datum), target
    do_heights_matter = any(map(vertical_of, ends)) or len(set(map(is_in_feet, ends))) > 1
    with contextlib.closing(_placed_batches(stream)) as batches:
        points = (batch.geometries.points for batch in batches)
        first = next(points, (np.empty(0),) * 2)
        sample = _sample_of_all(stream) if do_heights_matter else first
        move = VertexMap(source, target, sample, settings)
        if first[0].size:
            move.announce(f"{name}, layer {stream.about.name!r}", itertools.chain([first], points))
    move.warn_of_heights()
    return move


def _with_texts_turned(layer: Layer, move: VertexMap) -> Layer:
    """A drawing's texts turn and grow with the map, so that they stay along their lines."""
    table = layer.table()
    if ANGLE not in table.column_names:
        return layer
    x, y = shapely.bounds(layer.geometries)[:, :2].T.copy()
    direction = np.exp(1j * np.radians(table[ANGLE].to_numpy()))
    length = 1e-5 if isinstance(move.source, Geographic) else 1
    step = direction * length
    start, end = move.unrounded(x, y), move.unrounded(x + step.real, y + step.imag)
    narrowing = np.cos(np.radians(start[1])) if isinstance(move.target, Geographic) else 1
    image = (end[0] - start[0]) * narrowing + 1j * (end[1] - start[1])
    columns = {ANGLE: np.angle(image, deg=True).round(6) % 360}
    if TEXT_HEIGHT in table.column_names:
        columns[TEXT_HEIGHT] = (table[TEXT_HEIGHT].to_numpy() * abs(image) / length).round(9)
    for name, values in columns.items():
        column = pa.array(values, mask=np.isnan(values))
        table = table.set_column(table.column_names.index(name), name, column)
    return replace(layer, attributes=table)


class Tally:
    """What became of the features of all layers. ``advance`` moves a progress bar."""

    def __init__(self, name: str, target: System, count: int, settings: Settings) -> None:
        self.name, self.target, self.count = name, target, count
        self.failures = Failures(name, settings)
        self.advance: Callable[[int], None] = lambda _: None
        self._has_placed = False

    def add(self, batch: FeatureBatch, start: int) -> None:
        """``start`` is the number of its layer's features before it."""
        has_failed = np.zeros(batch.size, bool)
        has_failed[list(batch.unread)] = True
        self.failures.add(has_failed, lambda k: f"feature {start + k + 1}: {batch.unread[k]}")
        self._has_placed |= bool(batch.geometries.is_present.any())

    def end_layer(self) -> None:
        self.count -= 1
        if not (self.count or self._has_placed):
            raise IsocolError(
                f"No feature of {self.name} can be transformed: the features have no geometry, or "
                f"reach outside the domain of {self.target.name}. Check their CRS (--from)."
            )


class MovedLayer:
    """It may be read more than once, and each feature is still reported only once."""

    def __init__(
        self,
        stream: LayerStream,
        file: InputFile,
        source: System | None,
        options: ReadOptions,
        settings: Settings,
        tally: Tally,
    ) -> None:
        target, about = tally.target, stream.about
        if source is None:
            source = stated_system(about if about.crs else _first_placed(stream), file, options)
        if source and is_swapped(source) and file.format != Format.DXF:
            is_other = has_other_order(_first_placed(stream), source, file.name, settings.note)
            stream = stream.mapped(_swapped) if is_other else stream
        self.move = move = _announced_map(stream, source, target, file.name, settings)
        if move.source != target or vertical_of(move.source) != vertical_of(move.target):
            about = without_old_labels(about, file.name)
        if file.format == Format.DXF:
            stream = LayerStream.of(_with_texts_turned(stream.whole(), move))
        states_crs = move.heights not in (None, ELLIPSOIDAL)
        self.about = replace(about, system=move.target, states_crs=states_crs)
        self.count = stream.count
        self._source, self._tally = stream, tally
        self._changes_heights = move.heights not in (None, vertical_of(move.source))
        self._reported = 0  # features
        self._is_ended = False

    def _factors(self, geometries: WkbColumn) -> list[Array]:
        if (geometries.codes % 1000 > wkb.POINT).any():
            raise IsocolError(
                "--factors is for points, but this layer has lines or polygons. Remove --factors."
            )
        return list(map(geometries.per_feature, self.move.factors(*geometries.points)))

    def _moved(self, batch: FeatureBatch) -> MovedBatch:
        if self._changes_heights and has_relative_heights(batch.table()):
            raise IsocolError(
                f"Some heights of the layer {self.about.name!r} are measured from the ground "
                "(altitudeMode), so they cannot be converted. Select the other features with "
                "--where, or give --to a CRS without heights."
            )
        old = batch.geometries
        factors = self._factors(old) if self.move.factor_columns else []
        new = old.with_points(self.move(*old.points))
        lost = np.flatnonzero(old.codes != new.codes).tolist()
        unread = dict.fromkeys(lost, _OUTSIDE) | dict(batch.unread)
        return MovedBatch(FeatureBatch(batch.attributes, new, unread), factors)

    def _unreported(self) -> Generator[MovedBatch, None, None]:
        with contextlib.closing(ahead(self._source.batches())) as batches:
            yield from map(self._moved, batches)

    def batches(self) -> Generator[MovedBatch, None, None]:
        start = 0
        with contextlib.closing(ahead(self._unreported())) as batches:
            for batch in batches:
                if start == self._reported:
                    self._tally.add(batch.features, start)
                    self._reported += batch.features.size
                start += batch.features.size
                yield batch
                self._tally.advance(batch.features.size)
        if not self._is_ended:
            self._is_ended = True
            self._tally.end_layer()

    def stream(self, finished: Callable[[MovedBatch], FeatureBatch] | None = None) -> LayerStream:
        """By default, with any factors among the attributes."""

        def batches() -> Batches:
            with contextlib.closing(self.batches()) as moved:
                yield from map(finished or self._with_factors, moved)

        return LayerStream(self.about, self.count, batches)

    def _with_factors(self, batch: MovedBatch) -> FeatureBatch:
        features, factors = batch
        if not factors:
            return features
        pairs = zip(self.move.factor_columns, factors, strict=True)
        columns = {result.name: result.column(values) for result, values in pairs}
        return features._replace(attributes=attributes_with(features.attributes, columns))
