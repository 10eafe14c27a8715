"""The names in a header between spaces, where a word is not always the name of one column."""

import re
from typing import NamedTuple

from ...errors import IsocolError
from ..common.options import ReadOptions
from . import headers
from .layout import numeric_count
from .spaces import Pattern

# A word, with those after it that cannot be a name on their own: "Nokta No", "Sağa (Y)".
_PHRASE = re.compile(
    r"\S+(?: (?:\(\S*\)|\[\S*\]|(?:no|nr|number|ad[ıi]|id|name|de[ğg]er)\b\S*))*", re.IGNORECASE
)
_TIME = re.compile(r"[%#\s]*(GPST|UTC|JST|date|time|date_?time|timestamp|epoch)\s*", re.IGNORECASE)
_DIGITS = re.compile(r"(\d+)(?:[.,](\d+))?")
_SPLIT_ANGLE = "(d'\")"  # RTKLIB's unit, over three columns
_REMEDY = "Put two spaces between the column names, or quotes around each name."
_LONGEST_NAME = 3  # words
_GLANCE = 50  # rows


def spread(words: list[str], width: int) -> list[str]:
    """One name may stand over an angle's three parts, or over a date and a time."""
    names = []
    for word in words:
        stem, unit, _ = word.partition(_SPLIT_ANGLE)
        names += [f"{stem}({part})" for part in ("deg", "min", "sec")] if unit else [word]
    if len(names) == width - 1:
        for k in (k for k, name in enumerate(names) if _TIME.fullmatch(name)):
            return [*names[: k + 1], names[k].strip("%# ") + "_2", *names[k + 1 :]]
    return names


class _Agreement(NamedTuple):
    """Of a header's names with the cells under them. The weightiest evidence is first."""

    are_numbers: bool  # under coordinates and heights
    are_alike: bool  # the two coordinates, in their digits; a time or a height seldom is
    longest: int  # how many of the two longest numbers are coordinates


def _digits(cells: list[str]) -> list[int]:
    """The most before the decimal mark, and the most after it."""
    parts = [match.groups("") for cell in cells if (match := _DIGITS.search(cell))]
    return [max((len(part[k]) for part in parts), default=0) for k in (0, 1)]


def _agreement(names: list[str], pattern: Pattern) -> _Agreement:
    axes = [k for k, name in enumerate(names) if headers.meaning(name)]
    heights = [k for k, name in enumerate(names) if headers.is_height(name)]
    columns = [[row[k] for row in pattern.rows[:_GLANCE] if k < len(row)] for k in axes + heights]
    are_numbers = all(2 * numeric_count(cells) >= len(cells) for cells in columns)
    are_alike = False
    if len(axes) > 1:
        (whole, fraction), (other_whole, other_fraction) = map(_digits, columns[:2])
        are_alike = abs(whole - other_whole) <= 2 and abs(fraction - other_fraction) <= 1
    return _Agreement(are_numbers, are_alike, len(set(axes) & set(pattern.longest)))


def _doubt(names: list[str], pattern: Pattern, name: str, options: ReadOptions) -> None:
    """A first name of several words and a description of as many cancel out in the count."""
    own = _agreement(names, pattern)
    stop = pattern.numbers.stop
    has_count = all("".join(row[stop - 1 : stop]).isdecimal() for row in pattern.rows)  # 12 IN OAK
    for extra in range(1, min(len(names) - stop + has_count, _LONGEST_NAME)):
        if any(headers.meaning(word) or "_" in word for word in names[: extra + 1]):
            return
        other = _agreement(names[extra:], pattern)
        if other.are_numbers and other > own and other.longest > own.longest:
            first = " ".join(names[: extra + 1])
            message = f"In the header of {name}, {first!r} may be one name. {_REMEDY}"
            if not own.are_numbers:
                raise IsocolError(message)
            return options.guess(f"{message} Each word is read as a name.")


def header_names(
    text: str, words: list[str], pattern: Pattern, name: str, options: ReadOptions
) -> list[str]:
    """Of the ways to cut a header into names, the one that agrees best with the rows."""
    text = re.sub(r"^[#%]\s+", "", text.strip())
    width = pattern.width
    by_gaps = re.split(r"\s{2,}|\t", text)
    # The words of a last description may share one name.
    counts = range(min(pattern.numbers.stop, width), width + 1)
    joined = [] if '"' in text else [by_gaps, _PHRASE.findall(text)]
    readings = [names for names in (spread(words, width), *joined) if len(names) in counts]
    longest_row = max(map(len, pattern.rows))
    if not readings and len(words) > longest_row:
        raise IsocolError(
            f"The header of {name} has {len(words)} words for {width} columns. {_REMEDY}"
        )
    readings += [words] * (not readings or width < len(words) <= longest_row)
    names = max(readings, key=lambda names: _agreement(names, pattern))
    if names == words != by_gaps and '"' not in text:
        _doubt(names, pattern, name, options)
    return names
