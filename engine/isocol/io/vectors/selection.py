"""Pick features by their attributes, with conditions like ``NAME=value``."""

import difflib
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from ...arrays.kinds import Mask
from ...errors import IsocolError
from ..common.options import first_of

_LISTED = 12
_REMEMBERED = 100_000  # values of a field, among which a misspelt one is looked for


def _parse(conditions: Sequence[str]) -> dict[str, list[str]]:
    wanted: dict[str, list[str]] = {}
    for condition in [conditions] if isinstance(conditions, str) else conditions:
        field, sign, value = (part.strip() for part in str(condition).partition("="))
        if not (field and sign):
            raise IsocolError(
                f"A condition is NAME=value, as in name=Konya. {condition!r} does not have that "
                "form."
            )
        wanted.setdefault(field, []).append(value)
    return wanted


def _spellings(value: object) -> set[str]:
    """The texts that name a value. 7.0 answers to 7 too."""
    text = "" if value is None else str(value).strip().casefold()
    is_whole = isinstance(value, float) and value.is_integer()
    return {text, text.removesuffix(".0")} if is_whole else {text}


def _column(table: pa.Table, field: str) -> pa.ChunkedArray | None:
    names = table.column_names
    alike = [name for name in names if name.casefold() == field.casefold()]
    return table.column(names.index(field if field in names else alike[0])) if alike else None


def _no_such_value(name: str, field: str, value: str, texts: list[str]) -> IsocolError:
    close = difflib.get_close_matches(value, texts, _LISTED)
    listed = first_of(close or texts, _LISTED)
    hint = f"Close to it: {listed}" if close else f"Its values are: {listed or 'all empty'}"
    return IsocolError(f"No feature of {name} has {field}={value}. {hint}.")


class Selection:
    """The features that have one of the values given for every field named.

    It remembers what it has seen, so that ``check`` can say why a condition picked nothing.
    """

    def __init__(self, name: str, conditions: Sequence[str]) -> None:
        self.name, self.conditions = name, conditions
        self._wanted = _parse(conditions)
        self._fields: dict[str, None] = {}
        self._seen: dict[str, dict[str, None]] = {}
        self._found: set[tuple[str, str]] = set()
        self._has_picked = False

    def _matches(self, field: str, values: list[object]) -> list[bool]:
        wanted = {value.casefold() for value in self._wanted[field]}
        hits = [wanted & _spellings(value) for value in values]
        self._found |= {(field, value) for value in set().union(*hits)}
        if len(seen := self._seen.setdefault(field, {})) < _REMEMBERED:
            seen |= dict.fromkeys(str(value) for value in values if value is not None)
        return list(map(bool, hits))

    def mask(self, table: pa.Table, size: int) -> Mask:
        self._fields |= dict.fromkeys(table.column_names)
        mask = np.ones(size, bool)
        for field in self._wanted:
            column = _column(table, field)
            mask &= column is not None and np.array(self._matches(field, column.to_pylist()), bool)
        self._has_picked |= bool(mask.any())
        return mask

    def check(self) -> None:
        name = self.name
        for field, values in self._wanted.items():
            if field not in self._seen:
                fields = ", ".join(self._fields) or "none"
                raise IsocolError(f"{name} has no field {field!r}. Its fields are: {fields}.")
            for value in values:
                if (field, value.casefold()) not in self._found:
                    raise _no_such_value(name, field, value, list(self._seen[field]))
        if not self._has_picked:
            conditions = ", ".join(self.conditions)
            raise IsocolError(
                f"No feature of {name} meets all of {conditions} at once. Remove one of the "
                "conditions."
            )


def matching(
    name: str, tables: Sequence[pa.Table], sizes: Sequence[int], conditions: Sequence[str]
) -> list[Mask]:
    """For each table, the rows that are picked."""
    selection = Selection(name, conditions)
    masks = list(map(selection.mask, tables, sizes))
    selection.check()
    return masks
