"""Between the numbers of zones and their names, for every kind of array."""

import collections
import functools
import itertools
import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..arrays.dispatch import Result, is_kind, is_lazy
from ..arrays.kinds import Array
from ..errors import IsocolError
from ..projections.base import recipe_of
from .shape_index import NOWHERE
from .zone import Zone

_BLANK = ("", "none", "nan", "<na>")
_MOST_LISTED = 12
_UTM_NAMES = (
    "Write a UTM zone as its number and its hemisphere, N or S, as in 36N. "
    "Do not use the letter of a latitude band."
)


def key_of(name: object) -> str:
    """Case and spaces do not count, and a spreadsheet may have made a number of a name."""
    key = "".join(unicodedata.normalize("NFKC", str(name)).casefold().split())
    key = re.sub(r"^(\d+)[.,]0+$", r"\1", key)
    return "" if key in _BLANK else key.lstrip("0") or "0"


def shared_words(names: Sequence[str]) -> tuple[str, str]:
    """What several names all begin with, and end with: such as "TUREF / " and " (ftUS)"."""
    words = [name.split(" ") for name in names]
    ends = []
    for step in 1, -1:
        columns = zip(*(each[::step][:-1] for each in words), strict=False)
        same = itertools.takewhile(lambda column: len(set(column)) == 1, columns)
        ends.append([column[0] for column in same][::step] if len(names) > 1 else [])
    return "".join(f"{word} " for word in ends[0]), "".join(f" {word}" for word in ends[1])


def short_names(names: Sequence[str]) -> list[str]:
    """Without the words that all of them share."""
    stem, ending = shared_words(names)
    return [name.removeprefix(stem).removesuffix(ending) for name in names]


def _other_names(zone: Zone, short: str) -> set[str]:
    """Such as TM33, 33, EPSG:5255 and 5255 for TUREF / TM33."""
    p = zone.projection
    names = {p.name, zone.name.split()[-1], short}
    if len(digits := re.findall(r"\d+", short)) == 1:
        names.add(digits[0])
    if recipe_of(p).crs and (identifier := p.to_crs().to_json_dict().get("id")):
        names |= {f"{identifier['authority']}:{identifier['code']}", str(identifier["code"])}
    return set(map(key_of, names))


def _each(convert: Callable[[NDArray], NDArray], values: Result, dtype: type) -> Result:
    """Convert the values, and keep their kind."""
    if is_kind(values, "xarray", "DataArray"):
        return values.copy(data=_each(convert, values.data, dtype)).rename("zone")
    if is_lazy(values):
        return values.map_blocks(convert, meta=np.empty((0,) * values.ndim, dtype))
    if is_kind(values, "pandas", "Series"):
        return type(values)(convert(values.to_numpy()), values.index, dtype, "zone")
    if isinstance(values, np.ndarray | list | tuple):
        return convert(np.asanyarray(values))
    return convert(np.array([values], object)).item()


class ZoneNames:
    def __init__(self, zones: Sequence[Zone]) -> None:
        self._zones = zones
        self._names = np.array([*(zone.name for zone in zones), None], object)

    @functools.cached_property
    def _numbers(self) -> dict[str, int]:
        """By each zone's name, and by any other name that only one zone has."""
        others = list(map(_other_names, self._zones, short_names(self._names[:-1].tolist())))
        counts = collections.Counter(key for keys in others for key in keys)
        numbers = {key: k for k, keys in enumerate(others) for key in keys if counts[key] == 1}
        return (
            numbers | {key_of(zone.name): k for k, zone in enumerate(self._zones)} | {"": NOWHERE}
        )

    def knows(self, name: object) -> bool:
        return self._numbers.get(key_of(name), NOWHERE) != NOWHERE

    def number_of(self, name: object) -> int:
        if (number := self._numbers.get(key_of(name))) is None:
            names = self._names[:-1]
            listed = ", ".join(names[:_MOST_LISTED]) + ", …" * (names.size > _MOST_LISTED)
            remedy = f"Use the names of its zones: {listed}."
            if self.knows("1N") and self.knows("60S"):
                remedy = _UTM_NAMES
            raise IsocolError(f"The system has no zone {name!r}. {remedy}")
        return number

    def _to_names(self, numbers: Array) -> NDArray[np.object_]:
        flat = np.ma.filled(numbers, NOWHERE).astype(np.intp).ravel()
        return self._names[flat].reshape(numbers.shape)

    def _to_numbers(self, names: NDArray) -> Array:
        flat = names.ravel().tolist()
        known = {name: self.number_of(name) for name in dict.fromkeys(flat)}
        return np.fromiter(map(known.__getitem__, flat), float, len(flat)).reshape(names.shape)

    def names_of(self, numbers: Result) -> Result:
        return _each(self._to_names, numbers, object)

    def numbers_of(self, names: Result) -> Result:
        return _each(self._to_numbers, names, float)
