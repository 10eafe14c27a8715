"""The other columns of an angle: its minutes and seconds, and its hemisphere."""

import re
from typing import NamedTuple

import numpy as np

from ...arrays.kinds import Array
from . import headers, numbers
from .coordinates import QUADRANTS, SIGNS, Coordinate, letter_of
from .numbers import EAST, NORTH, Style
from .sample import Sample

_PART_WORDS = headers.DEGREES | headers.MINUTES | headers.SECONDS
_SYMBOLS = {headers.MINUTES: ("'", "′", "’"), headers.SECONDS: ('"', "″", "”", "''")}
_MOST = 0.75  # a slip in a few rows must not change how the rest are read
_ENGLISH_LETTERS = {"n", "s", "e", "w", "north", "south", "east", "west"}


class CoordinatePair(NamedTuple):
    """A reading of a point, with what is guessed in it and what forbids it."""

    east: Coordinate
    north: Coordinate
    guesses: tuple[str, ...] = ()
    obstacle: str | None = None

    @property
    def coordinates(self) -> tuple[Coordinate, Coordinate]:
        return self.east, self.north

    def side(self, axis: str) -> Coordinate:
        return self.east if axis == EAST else self.north

    def having(self, new: Coordinate) -> "CoordinatePair":
        return self._replace(east=new) if new.axis == EAST else self._replace(north=new)

    def guessing(self, message: str) -> "CoordinatePair":
        return self._replace(guesses=(*self.guesses, message))


def _part_values(sample: Sample, k: int) -> Array:
    return np.array([numbers.angle_part(cell) for cell in sample.filled(k)] or [np.nan])


def _is_whole(sample: Sample, k: int, limit: int) -> bool:
    values = _part_values(sample, k)
    with np.errstate(invalid="ignore"):
        return bool(((values % 1 == 0) & (abs(values) <= limit)).mean() >= _MOST)


def _stem(name: str) -> list[str]:
    """A header without what says degrees, minutes or seconds; and Lat alike to Latitude."""
    words = (word for word in headers.words(name) if word not in _PART_WORDS)
    return [
        found.axis if len(word) > 2 and (found := headers.meaning(word)) else word for word in words
    ]


def _is_minimum(sample: Sample, k: int) -> bool:
    """lat_min holds no minutes if there is a lat_max."""
    words = headers.words(sample.names[k])
    opposite = ["max" if word == "min" else word for word in words]
    return "min" in words and opposite in map(headers.words, sample.names)


def _named_part(sample: Sample, degrees: int, previous: int, kind: frozenset[str]) -> int | None:
    """The column that is called minutes, or seconds: the next one, or one with the same stem."""
    stem = _stem(sample.names[degrees])
    for k in [*range(previous + 1, sample.table.width), *range(previous)]:
        name = sample.names[k]
        has_symbol = name.rstrip(")] ").endswith(_SYMBOLS[kind]) and "°" not in name
        is_called_so = has_symbol or not kind.isdisjoint(headers.words(name))
        is_bare = not [word for word in _stem(name) if len(word) > 1]
        belongs = (stem and _stem(name) == stem) or (k == previous + 1 and is_bare)
        if (
            is_called_so
            and belongs
            and k != degrees
            and not _is_minimum(sample, k)
            and np.isfinite(_part_values(sample, k)).any()
        ):
            return k
    return None


def named_parts(sample: Sample, k: int) -> tuple[int, ...]:
    """A column of whole degrees, with the minutes and seconds that headers give it."""
    if not sample.table.header or not _is_whole(sample, k, 360):
        return (k,)
    minutes = _named_part(sample, k, k, headers.MINUTES)
    if minutes is None:
        return (k,)
    seconds = _named_part(sample, k, minutes, headers.SECONDS)
    return (k, minutes) if seconds is None else (k, minutes, seconds)


def possible_parts(sample: Sample, k: int, stop: int | None = None) -> tuple[int, ...]:
    """A column, with those after it that by their values could be its minutes and seconds."""
    parts = [k]
    for n in range(k + 1, min(k + 3, sample.table.width)):
        if n == stop or not _is_whole(sample, n - 1, 360 if n == k + 1 else 59):
            break
        is_small = (abs(_part_values(sample, n)) <= 60).mean() >= _MOST
        if not is_small or headers.is_something_else(sample.names[n]):
            break
        parts.append(n)
    return tuple(parts)


def with_parts(sample: Sample, east: int, north: int) -> CoordinatePair:
    """Columns without such names are parts only if both coordinates have them."""
    sides = {EAST: (east, north), NORTH: (north, east)}
    possible = {axis: possible_parts(sample, k, other) for axis, (k, other) in sides.items()}
    named = {axis: named_parts(sample, k) for axis, (k, _) in sides.items()}
    common = min(max(len(named[axis]), len(possible[axis])) for axis in sides)
    parts = {axis: max(named[axis], possible[axis][:common], key=len) for axis in sides}
    lone = [axis for axis in sides if common == 1 and len(parts[axis]) > 1]
    # In lon,lat,min,max the last two are no parts: only the latitude would have any.
    unsure = [axis for axis in lone if not headers.meaning(sample.names[parts[axis][1]])]
    pair = CoordinatePair(Coordinate(EAST, parts[EAST]), Coordinate(NORTH, parts[NORTH]))
    if unsure:
        minutes = sample.label(parts[unsure[0]][1])
        return CoordinatePair(Coordinate(EAST, (east,)), Coordinate(NORTH, (north,))).guessing(
            f"{minutes} is not read as minutes of arc, since only one coordinate has any. If the "
            f"column does hold minutes, use {sample.option(pair.coordinates)}"
        )
    return pair


def stray_parts(sample: Sample, pair: CoordinatePair) -> list[int]:
    """The columns called minutes or seconds that are left over beside whole numbers."""
    used = {k for coordinate in pair.coordinates for k in coordinate.parts}
    open_ended = [
        c for c in pair.coordinates if len(c.parts) < 3 and _is_whole(sample, c.parts[-1], 360)
    ]
    kinds = {headers.MINUTES if len(c.parts) == 1 else headers.SECONDS for c in open_ended}
    return [
        k
        for k in sample.numeric
        if k not in used
        and not _is_minimum(sample, k)
        and any(kind.intersection(headers.words(sample.names[k])) for kind in kinds)
        and all(word in (EAST, NORTH) or word.isdecimal() for word in _stem(sample.names[k]))
        and (abs(_part_values(sample, k)) <= 60).mean() >= _MOST
    ]


def has_unnamed_parts(sample: Sample, coordinate: Coordinate) -> bool:
    """Whether only their values say that columns are minutes and seconds."""
    main, *later = coordinate.parts
    unnamed = [k for k in later if k not in named_parts(sample, main)]
    if not sample.table.header:
        return bool(unnamed) and coordinate.letter is None and not sample.lettered_axis(later[-1])
    # An empty header is what is left of a cell that was merged over the three.
    return any(_stem(sample.names[k]) not in ([], _stem(sample.names[main])) for k in unnamed)


def _letters(sample: Sample, k: int) -> list[str]:
    return [letter_of(cell) for cell in sample.filled(k)[:100]]


def letter_share(sample: Sample, k: int, axis: str) -> float:
    """The share of a column's cells that name a hemisphere of this axis."""
    if not 0 <= k < sample.table.width or k in sample.numeric:
        return 0
    letters = _letters(sample, k)
    return sum(letter in SIGNS[axis] for letter in letters) / max(len(letters), 1)


def _is_called_hemisphere(sample: Sample, k: int, axis: str) -> bool:
    name = sample.names[k]
    tokens = headers.words(name)
    named = headers.meaning(name)
    is_called_so = bool(headers.HEMISPHERE & {*tokens, "".join(tokens)})
    is_called_so |= bool(named and named.geographic and named.axis == axis)
    known = SIGNS[axis] | QUADRANTS[axis]
    return is_called_so and k not in sample.numeric and any(map(known.get, _letters(sample, k)))


def _belongs_elsewhere(sample: Sample, k: int, coordinate: Coordinate) -> bool:
    """Whether letters are those of another angle, such as a base station's."""
    if k - 1 in coordinate.parts or k + 1 in coordinate.parts or k == 0:
        return False
    before = headers.meaning(sample.names[k - 1])
    return bool(before and before.axis == coordinate.axis) or headers.is_secondary(sample.names[k])


def _letter_column(sample: Sample, coordinate: Coordinate) -> int | None:
    axis = coordinate.axis
    called = {k for k in range(sample.table.width) if _is_called_hemisphere(sample, k, axis)}
    lettered = {k for k in range(sample.table.width) if letter_share(sample, k, axis) >= 0.5}
    found = [k for k in called or lettered if not _belongs_elsewhere(sample, k, coordinate)]
    after, before = coordinate.parts[-1] + 1, coordinate.parts[0] - 1
    return min(found, key=lambda k: (k != after, k != before, abs(k - after)), default=None)


def _is_beside(coordinate: Coordinate) -> bool:
    return coordinate.letter in (coordinate.parts[0] - 1, coordinate.parts[-1] + 1)


def _changes_signs(sample: Sample, coordinate: Coordinate) -> bool:
    bare = coordinate._replace(letter=None).read(sample, Style())
    return bool((coordinate.read(sample, Style()) * bare < 0).any())


def _could_be_hemisphere(sample: Sample, coordinate: Coordinate) -> bool:
    """For letters that have no partner: they must be beside it, and agree with every row."""
    if coordinate.letter is None or not _is_beside(coordinate):
        return False
    bare = coordinate._replace(letter=None).read(sample, Style())
    agrees = (np.isnan(coordinate.read(sample, Style())) == np.isnan(bare)).all()
    return bool(agrees) and _ENGLISH_LETTERS.issuperset(_letters(sample, coordinate.letter))


def with_letters(sample: Sample, pair: CoordinatePair, is_given: bool) -> CoordinatePair:
    """Letters count if a header says so, or if both coordinates have them."""
    found = [c._replace(letter=_letter_column(sample, c)) for c in pair.coordinates]
    have_both = all(coordinate.letter is not None for coordinate in found)
    result = []
    for coordinate in found:
        k = coordinate.letter
        if k is None or _is_called_hemisphere(sample, k, coordinate.axis):
            result.append(coordinate)
            continue
        is_nameless = not sample.names[k]
        is_possible = have_both or _could_be_hemisphere(sample, coordinate)
        is_paired = have_both and (is_nameless or all(map(_is_beside, found)))
        is_used = is_paired or (is_nameless and is_possible)
        is_sure = (is_paired and is_nameless) or (is_given and not is_used)
        result.append(coordinate if is_used else coordinate._replace(letter=None))
        if is_possible and not is_sure and _changes_signs(sample, coordinate):
            pair = pair.guessing(
                f"{sample.label(k)} is {'' if is_used else 'not '}read as the hemisphere of "
                f"{sample.label(coordinate.parts[0])}. If that is what it holds, use "
                f"{sample.option(found if have_both else pair.having(coordinate).coordinates)}"
            )
    east, north = result
    return pair._replace(east=east, north=north)


def _east_letters(sample: Sample, east: Coordinate) -> set[str]:
    """In their own column; or in the angles' cells, if most of these have one."""
    if east.letter is not None:
        return set(map(letter_of, set(sample.filled(east.letter))))
    cells = sample.filled(east.parts[-1])
    found = [end[0].lower() for cell in cells if (end := re.search("^[ELOW]|[ELOW]$", cell))]
    return set(found) if 2 * len(found) > len(cells) else set()


def settle_letter_o(sample: Sample, pair: CoordinatePair) -> CoordinatePair:
    """O is east beside W or under a German header, and west beside E or under a Romance one."""
    letters = _east_letters(sample, pair.east)
    tokens = {word for name in sample.names for word in headers.words(name)}
    tokens |= {letter_of(name) for name in sample.names}
    by_letters = ("w" in letters) - bool(letters & {"e", "l"})
    sign = by_letters or bool(tokens & headers.GERMAN) - bool(tokens & headers.ROMANCE)
    if "o" in letters and not sign:
        return pair._replace(
            obstacle=f"the O in {sample.label(pair.east.columns[-1])} may be west (oeste, ouest) "
            "or east (Ost). Replace it with W or E"
        )
    return pair._replace(east=pair.east._replace(letter_o=sign if letters else 0))


def says_negative(name: str, partner: str, axis: str) -> bool:
    """Whether a header says west or south. A suffix that its partner shares says something else."""
    tokens = set(headers.words(name))
    own = tokens - set(headers.words(partner))
    if tokens & headers.POSITIVE[axis] or (axis == EAST and tokens >= {"o", "w"}):  # as in Lon E/W
        return False
    is_oeste = axis == EAST and re.search(r"[\s(°]O\)?$", name) and not tokens & headers.GERMAN
    is_bati = {"boylam", "b"} <= own
    return bool(own & headers.NEGATIVE[axis] or (is_oeste and "o" in own) or is_bati)
