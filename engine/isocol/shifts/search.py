"""The datum shifts that PROJ offers between two datums."""

import functools
import re
import warnings
from typing import TYPE_CHECKING, NamedTuple

from ..errors import IsocolError
from ..geodesy.datum import Datum

if TYPE_CHECKING:
    from pyproj import Transformer


class Operation(NamedTuple):
    """A datum shift: its name, its accuracy in metres (None if unknown), and its EPSG codes."""

    name: str
    accuracy: float | None
    codes: tuple[str, ...] = ()

    def __str__(self) -> str:
        codes = f" ({', '.join(self.codes)})" if self.codes else ""
        accuracy = (
            "of unknown accuracy" if self.accuracy is None else f"good to {self.accuracy:g} m"
        )
        return f"{self.name}{codes}, {accuracy}"


class Shift(NamedTuple):
    transformer: "Transformer | None"  # None where coordinates stay as they are
    operations: tuple[Operation, ...]
    ballpark: bool = False


NO_SHIFT = Shift(None, (Operation("none", 0.0),))


def _described(transformer: "Transformer") -> Operation:
    document = transformer.to_json_dict()
    steps = [
        step
        for step in document.get("steps", [document])
        if "axis order" not in step["name"].lower()
    ]
    codes = [
        f"EPSG:{s['id']['code']}" for s in steps if "EPSG" in s.get("id", {}).get("authority", "")
    ]
    accuracy = transformer.accuracy if transformer.accuracy >= 0 else None
    return Operation(" + ".join(step["name"] for step in steps), accuracy, tuple(codes))


def used_at(transformer: "Transformer", x: float, y: float) -> Operation:
    transformer.transform(x, y)
    is_one = "proj=" in transformer.definition
    return _described(transformer if is_one else transformer.get_last_used_operation())


def _is_null(transformer: "Transformer") -> bool:
    return set(re.findall(r"proj=(\w+)", transformer.definition)) == {"noop"}


@functools.lru_cache(maxsize=64)
def find_shift(source: Datum, target: Datum, wanted: str | None) -> Shift:
    import pyproj

    if wanted and "proj=" in wanted:
        try:
            return Shift(pyproj.Transformer.from_pipeline(wanted), (Operation(wanted, None),))
        except pyproj.exceptions.ProjError as error:
            raise IsocolError(f"PROJ cannot read the operation: {error}") from None
    ends = source.to_crs(), target.to_crs()
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of grids not installed
        group = pyproj.transformer.TransformerGroup(*ends, always_xy=True, allow_ballpark=False)
    candidates = {_described(transformer): transformer for transformer in group.transformers}
    if wanted:
        for operation, transformer in candidates.items():
            names = {
                operation.name,
                operation.name.removeprefix("Inverse of "),
                " + ".join(operation.codes),
            }
            if wanted.lower() in map(str.lower, names) or operation.codes == (f"EPSG:{wanted}",):
                return Shift(None if _is_null(transformer) else transformer, (operation,))
        raise IsocolError(
            f"{wanted!r} is not an available operation from {source} to {target}. Give a PROJ "
            f"pipeline, or one of: {'; '.join(map(str, list(candidates)[:12])) or 'none'}."
        )
    if candidates and all(map(_is_null, candidates.values())):
        return Shift(None, tuple(candidates))
    # PROJ picks the best for each point. It may use a ballpark only if there is nothing else, or
    # a raster would have a step at the edge of an operation's area.
    for ballpark in (False, True):
        try:
            way = pyproj.Transformer.from_crs(*ends, always_xy=True, allow_ballpark=ballpark)
        except pyproj.exceptions.ProjError:
            continue
        operations = (Operation("ballpark", None),) if ballpark else tuple(candidates)
        # The list is empty when its operations all need grids, and PROJ has found a way round.
        return Shift(way, operations or (used_at(way, 0, 0),), ballpark)
    raise IsocolError(f"PROJ knows no way from {source} to {target}. Are they on the same planet?")
