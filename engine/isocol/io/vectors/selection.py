"""Pick features by their attributes, with conditions like ``NAME=value``."""

import difflib
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from ...arrays.kinds import Mask
from ...errors import IsocolError
from ..common.options import first_of

_LISTED = 12


def _parse(conditions: Sequence[str]) -> dict[str, list[str]]:
    wanted: dict[str, list[str]] = {}
    for condition in [conditions] if isinstance(conditions, str) else conditions:
        field, sign, value = (part.strip() for part in str(condition).partition("="))
        if not (field and sign):
            raise IsocolError(f"A condition is NAME=value, as in name=Konya; not {condition!r}.")
        wanted.setdefault(field, []).append(value)
    return wanted


def _spellings(value: object) -> set[str]:
    """The texts that name a value. 7.0 answers to 7 too."""
    text = "" if value is None else str(value).strip().casefold()
    is_whole = isinstance(value, float) and value.is_integer()
    return {text, text.removesuffix(".0")} if is_whole else {text}


def _values(table: pa.Table, field: str) -> list[object] | None:
    names = table.column_names
    alike = [name for name in names if name.casefold() == field.casefold()]
    if not alike:
        return None
    return table.column(names.index(field if field in names else alike[0])).to_pylist()


def _no_such_value(name: str, field: str, value: str, present: list[object]) -> IsocolError:
    texts = list(dict.fromkeys(str(each) for each in present if each is not None))
    close = difflib.get_close_matches(value, texts, _LISTED)
    listed = first_of(close or texts, _LISTED)
    hint = f"Close to it: {listed}" if close else f"Its values are: {listed or 'all empty'}"
    return IsocolError(f"No feature of {name} has {field}={value}. {hint}.")


def matching(
    name: str, tables: Sequence[pa.Table], sizes: Sequence[int], conditions: Sequence[str]
) -> list[Mask]:
    """For each layer, the features that have one of the values given for every field named."""
    masks = [np.ones(size, bool) for size in sizes]
    for field, values in _parse(conditions).items():
        columns = [_values(table, field) for table in tables]
        if all(column is None for column in columns):
            fields = dict.fromkeys(key for table in tables for key in table.column_names)
            raise IsocolError(
                f"{name} has no field {field!r}. Its fields are: {', '.join(fields) or 'none'}."
            )
        present = [value for column in columns for value in column or []]
        known = set().union(*map(_spellings, present))
        for value in values:
            if value.casefold() not in known:
                raise _no_such_value(name, field, value, present)
        wanted = {value.casefold() for value in values}
        for mask, column in zip(masks, columns, strict=True):
            mask &= [bool(wanted & _spellings(value)) for value in column] if column else False
    if not any(mask.any() for mask in masks):
        raise IsocolError(
            f"No feature of {name} meets all of {', '.join(conditions)} at once. Leave one out."
        )
    return masks
