"""Layers that come in batches, so that a file of any size takes the same memory."""

import contextlib
import functools
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from ...arrays.kinds import Mask
from ..common import limits
from .buffers import WkbColumn
from .geometry import as_shapes
from .layer import Attributes, Layer, all_unread, attributes_in, attributes_table, unread_in

BATCH_ROWS = 20_000
BATCH_BYTES = 2_000_000  # of the file, on average


class FeatureBatch(NamedTuple):
    attributes: Attributes
    geometries: WkbColumn  # all null in a plain table
    unread: Mapping[int, str]  # why a feature has no geometry

    @property
    def size(self) -> int:
        return len(self.geometries)

    def table(self) -> pa.Table:
        return attributes_table(self.attributes)

    def only(self, kept: Mask) -> "FeatureBatch":
        attributes = attributes_in(self.attributes, kept)
        return FeatureBatch(attributes, self.geometries.only(kept), unread_in(self.unread, kept))


Batches: TypeAlias = Generator[FeatureBatch, None, None]


def batch_rows(count: int, size: int) -> int:
    """For ``count`` features that take ``size`` bytes."""
    return min(max(BATCH_BYTES * count // max(size, 1), 1), BATCH_ROWS)


def description(name: str) -> Layer:
    return Layer(name, as_shapes([]), pa.table({}))


@dataclass(frozen=True)
class LayerStream:
    """``about`` is the layer without its features.

    Each call of ``batches`` starts again, and gives the same batches: at least one, and all with
    the same columns. A layer that was read into memory is ``held``, and is one batch.
    """

    about: Layer
    count: int
    batches: Callable[[], Batches]
    held: Layer | None = None

    @classmethod
    def of(cls, layer: Layer) -> "LayerStream":
        geometries = functools.cache(lambda: WkbColumn.of(layer.geometries))

        def batches() -> Batches:
            yield FeatureBatch(layer.attributes, geometries(), layer.unread)

        about = replace(layer, geometries=as_shapes([]), attributes=pa.table({}), unread={})
        return cls(about, layer.geometries.size, batches, layer)

    @contextlib.contextmanager
    def opened(self) -> Iterator[Batches]:
        """For a loop that may stop early."""
        with contextlib.closing(self.batches()) as batches:
            yield batches

    def described(self, about: Layer) -> "LayerStream":
        return replace(self, about=about)

    def mapped(self, change: Callable[[FeatureBatch], FeatureBatch]) -> "LayerStream":
        def batches() -> Batches:
            with self.opened() as own:
                yield from map(change, own)

        return LayerStream(self.about, self.count, batches)

    def layer_of(self, batch: FeatureBatch) -> Layer:
        shapes = batch.geometries.shapes()
        return replace(
            self.about, geometries=shapes, attributes=batch.attributes, unread=batch.unread
        )

    def whole(self) -> Layer:
        if self.held:
            return _filled(self.about, [self.held])
        parts = []
        with self.opened() as batches:
            for batch in batches:
                width = 1 + (0 if isinstance(batch.attributes, list) else batch.table().num_columns)
                what = f"The layer {self.about.name!r} has {{}} cells"
                limits.check(self.count * width, limits.CELLS, what, "Split the file")
                parts.append(self.layer_of(batch))
        return _filled(self.about, parts)


def _filled(about: Layer, parts: Sequence[Layer]) -> Layer:
    attributes = parts[0].attributes
    if len(parts) > 1:
        attributes = pa.concat_tables(part.table() for part in parts)
    geometries = np.concatenate([part.geometries for part in parts])
    return replace(about, geometries=geometries, attributes=attributes, unread=all_unread(parts))


@dataclass(frozen=True)
class VectorFile:
    streams: Sequence[LayerStream]  # with features
    extras: Sequence[LayerStream] = ()  # plain tables and empty layers
    is_one_map: bool = False  # its layers are only folders, so that they can be merged

    @classmethod
    def of(cls, layers: Sequence[Layer], is_one_map: bool = False) -> "VectorFile":
        return cls(list(map(LayerStream.of, layers)), (), is_one_map)

    @classmethod
    def sorted(cls, streams: Sequence[LayerStream]) -> "VectorFile":
        """From GDAL's layers."""
        filled = [bool(stream.count and not stream.about.is_table) for stream in streams]
        return cls(
            [stream for stream, is_filled in zip(streams, filled, strict=True) if is_filled],
            [stream for stream, is_filled in zip(streams, filled, strict=True) if not is_filled],
        )

    @functools.cached_property
    def layers(self) -> list[Layer]:
        """In memory."""
        return [stream.whole() for stream in self.streams]
