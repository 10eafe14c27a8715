"""Stream into formats that must know the whole layer before its first feature.

A shapefile's header, for one, says whether there are heights. Such a plan is made from the first
batch. If a later batch changes it, the rest is surveyed, and the layer is written again.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
import pyarrow as pa

from ...arrays.kinds import Indices
from ..tables.sinks import text_column
from .streams import FeatureBatch, LayerStream

Storable: TypeAlias = Callable[[pa.ChunkedArray], pa.ChunkedArray | pa.Array]  # in a format's type
_Plan = TypeVar("_Plan")


class LayerSurvey(NamedTuple):
    codes: frozenset[int] = frozenset()  # the geometries' ISO type codes
    filled_kinds: frozenset[int] = frozenset()  # of those that are not empty, without Z and M
    has_heights: bool = False  # at some vertex
    lacks_heights: bool = False
    text_columns: frozenset[int] = frozenset()  # whose values the format holds only as text

    @property
    def kinds(self) -> set[int]:
        return {code % 1000 for code in self.codes}

    @property
    def has_z(self) -> bool:
        return any(code // 1000 & 1 for code in self.codes)

    @property
    def has_m(self) -> bool:
        return any(code >= 2000 for code in self.codes)

    def including(self, batch: FeatureBatch, storable: Storable | None = None) -> "LayerSurvey":
        geometries = batch.geometries
        _, _, *z = geometries.points
        is_known = np.isfinite(z[0]) if z else np.zeros(int(geometries.is_present.any()), bool)
        return LayerSurvey(
            self.codes | _distinct(geometries.codes),
            self.filled_kinds | _distinct(geometries.codes[geometries.is_present] % 1000),
            self.has_heights or bool(is_known.any()),
            self.lacks_heights or not is_known.all(),
            self.text_columns | (_as_text(batch.table(), storable) if storable else set()),
        )


def _distinct(codes: Indices) -> set[int]:
    return set(np.flatnonzero(np.bincount(codes)).tolist()) - {0}


def _as_text(table: pa.Table, storable: Storable) -> set[int]:
    """Only the values of integers and times decide that."""
    tests = pa.types.is_integer, pa.types.is_timestamp, pa.types.is_dictionary
    return {
        k
        for k, column in enumerate(table.columns)
        if any(test(column.type) for test in tests) and pa.types.is_string(storable(column).type)
    }


def stored(table: pa.Table, storable: Storable, text_columns: frozenset[int]) -> pa.Table:
    """In the same types for every batch. A column that keeps its type keeps its width too."""
    for k, field in enumerate(table.schema):
        column = storable(table.column(k))
        if k in text_columns and not pa.types.is_string(column.type):
            column = text_column(table.column(k))
        if column.type != field.type:
            table = table.set_column(k, field.name, column)
    return table


def write_planned(
    stream: LayerStream,
    storable: Storable,
    plan_for: Callable[[LayerSurvey], _Plan],
    write: Callable[[_Plan, Iterator[FeatureBatch]], None],
) -> _Plan:
    """``write`` must replace what it wrote before."""
    with stream.opened() as batches:
        first = [next(batches)]
        survey = LayerSurvey().including(first[0], storable)
        plan = plan_for(survey)

        def fitting() -> Iterator[FeatureBatch]:
            nonlocal survey
            yield first.pop()
            for batch in batches:
                survey = survey.including(batch, storable)
                if plan_for(survey) != plan:
                    return
                yield batch

        write(plan, fitting())
        for batch in batches:
            survey = survey.including(batch, storable)
    if (final := plan_for(survey)) != plan:
        with stream.opened() as batches:
            write(final, batches)
    return final
