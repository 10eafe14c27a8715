"""How a file of weights is read, beside a region that has reading options of its own."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..errors import IsocolError
from ..io.common.options import DEFAULTS, ReadOptions

_WORKBOOKS = (".xlsx", ".xlsm", ".xls")
_TEXTS = (".csv", ".tsv", ".tab", ".txt", ".dat")
_LISTS = (*_TEXTS, *_WORKBOOKS, ".parquet")
_CODE_PAGED = (*_TEXTS, ".shp", ".zip", ".dxf")  # these may not state their encoding
_LAYERED = (*_WORKBOOKS, ".gpkg", ".zip", ".kml", ".kmz", ".gpx", ".dxf", ".gml", ".gdb")
_KEYS = ("column", "from", "layer", "sheet", "where", "columns", "decimal", "encoding")
_FLAG = re.compile(r"--(from|layer|sheet|columns)\b")


class WeightOptions(NamedTuple):
    reading: ReadOptions = DEFAULTS
    crs: str | None = None
    column: str | None = None  # that holds the weights


def _is_one_of(value: object, suffixes: Sequence[str]) -> bool:
    return isinstance(value, str | os.PathLike) and Path(value).suffix.lower() in suffixes


def is_list(value: object) -> bool:
    return _is_one_of(value, _LISTS)


def shared_out(
    reading: ReadOptions, region: object, weights: object
) -> tuple[ReadOptions, ReadOptions]:
    """The options for the region, and for the weights.

    Each is the region's, unless only the weights' kind of file has a use for it. A decimal mark
    and an encoding serve both.
    """
    if weights is None or reading is DEFAULTS:
        return reading, DEFAULTS
    for_region, for_weights = reading, ReadOptions(strict=reading.strict)
    if is_list(weights):
        for_weights = for_weights._replace(decimal=reading.decimal)
    if is_list(weights) and not is_list(region):
        for_region = for_region._replace(columns=None, grads=False, decimal=None)
        for_weights = for_weights._replace(columns=reading.columns, grads=reading.grads)
    if _is_one_of(weights, _CODE_PAGED):
        for_weights = for_weights._replace(encoding=reading.encoding)
        if not _is_one_of(region, _CODE_PAGED):
            for_region = for_region._replace(encoding=None)
    if _is_one_of(weights, _LAYERED) and not _is_one_of(region, _LAYERED):
        for_region = for_region._replace(sheet=None)
        for_weights = for_weights._replace(sheet=reading.sheet)
    return for_region, for_weights


def _pair(text: str) -> tuple[str, str]:
    key, _, value = text.partition("=")
    if key not in _KEYS or not value:
        raise IsocolError(
            f"--weights-option takes KEY=VALUE, not {text!r}. The keys are {', '.join(_KEYS)}."
        )
    return key, value


def weight_options(shared: ReadOptions, texts: Sequence[str]) -> WeightOptions:
    """What texts like ``layer=towns`` say, and else what is shared with the region."""
    pairs = [_pair(text) for text in texts]
    given = dict(pairs)
    reading = shared._replace(
        columns=given.get("columns", shared.columns),
        decimal=given.get("decimal", shared.decimal),
        encoding=given.get("encoding", shared.encoding),
        sheet=given.get("layer", given.get("sheet", shared.sheet)),
        where=[value for key, value in pairs if key == "where"],
    )
    return WeightOptions(reading, given.get("from"), given.get("column"))


def redirected(error: IsocolError) -> IsocolError:
    """A reader's remedy names a flag that would go to the region."""
    flag = _FLAG.search(str(error))
    if flag is None:
        return error
    return IsocolError(
        f"{error} For the weights, write that option as --weights-option {flag[1]}=…"
    )
