"""The columns that could be coordinates: by their headers, and else by their place and size."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from . import angles, headers
from .headers import COMPASS, LETTER, NAME, XY, Meaning
from .numbers import EAST, NORTH, Style
from .sample import Sample

Columns = tuple[int, ...]  # in pairs, east then north: one pair for points, and two for lines

HIGHEST = 9000  # metres: no height is greater
_FINE = 4  # decimals of a degree, which a height seldom has


class Named(NamedTuple):
    """The columns of each axis that headers of one strength point to."""

    easts: list[int]
    norths: list[int]
    gives_order: bool
    exact: bool

    def columns(self, pairs: int) -> Columns:
        return tuple(itertools.chain(*zip(self.easts, self.norths, strict=False)))[: 2 * pairs]


_Test = Callable[[Meaning], bool]
_EXACT: list[_Test] = [
    lambda m: m.exact and m.rank >= LETTER,
    lambda m: m.exact and m.rank == XY,
]
_WORDS: list[_Test] = [lambda m: m.rank >= COMPASS]
_LETTERS: list[_Test] = [lambda m: m.rank >= LETTER, lambda m: m.rank == XY]


def swapped(columns: Columns) -> Columns:
    return tuple(columns[k ^ 1] for k in range(len(columns)))


def meanings(sample: Sample, is_angular: bool) -> dict[int, Meaning]:
    """Of the columns of numbers, but for those that are an angle's minutes or seconds."""
    found = {k: m for k in sample.numeric if (m := headers.meaning(sample.names[k]))}
    parts: set[int] = set()
    for k in found if is_angular else ():
        if k not in parts:
            parts.update(angles.named_parts(sample, k)[1:])
            # A header that was merged over three cells is often repeated in them.
            later = angles.possible_parts(sample, k)[1:]
            parts.update(n for n in later if sample.names[n].split(".")[0] == sample.names[k])
    return {k: meaning for k, meaning in found.items() if k not in parts}


def _strongest(found: dict[int, Meaning], axes: tuple[str, str], count: int) -> list[int]:
    """The columns of an axis with the best headers: as many as are needed, and their equals."""
    strength = {k: (m.exact, m.rank) for k, m in found.items() if m.axis in axes}
    least = sorted(strength.values(), reverse=True)[count - 1 : count]
    return [k for k in strength if least and strength[k] >= least[0]]


def _named(sample: Sample, found: dict[int, Meaning], test: _Test, pairs: int) -> Named | None:
    pool = {k: meaning for k, meaning in found.items() if test(meaning)}
    easts, norths = (
        sorted(_strongest(pool, axes, pairs), key=lambda k: headers.is_line_end(sample.names[k]))
        for axes in ((EAST, "x"), (NORTH, "y"))
    )
    if not (easts and norths):
        return None
    exact = all(pool[k].exact for k in easts + norths)
    return Named(easts, norths, pool[easts[0]].rank > XY, exact)


def by_headers(sample: Sample, found: dict[int, Meaning], pairs: int, is_wide: bool) -> list[Named]:
    """In the order of their strength.

    An exact name comes before one that only contains it. But where any small numbers would do as
    degrees, or one header is plainly latitude, a word comes before a letter.
    """
    has_plain = any(meaning.exact and meaning.rank == NAME for meaning in found.values())
    tests = _WORDS + _EXACT if is_wide or has_plain else _EXACT + _WORDS
    named = (_named(sample, found, test, pairs) for test in tests + _LETTERS)
    return [each for each in named if each]


def _windows(pool: list[int], size: int) -> list[Columns]:
    return [tuple(pool[k : k + size]) for k in range(len(pool) - size + 1)]


def _without_names(sample: Sample, pool: list[int], size: int) -> list[int]:
    """Whole numbers are names, if enough others are not whole."""
    fractional = [k for k in pool if not sample.is_whole(k)]
    return fractional if len(fractional) >= size else pool


def _without_heights(sample: Sample, pool: list[int], size: int, unit: float) -> list[int]:
    """Small numbers after two columns of large ones are heights or errors; before, a name."""

    def is_large(k: int) -> bool:
        values = sample.known(k, Style("length"))
        return bool(values.size and np.median(abs(values)) * unit > HIGHEST)

    def is_name(k: int) -> bool:
        """The eastings of a grid of metres count up too, but have a height after the northing."""
        is_grid = is_large(k) and k + 2 in pool and not (is_large(k + 2) or sample.is_whole(k + 2))
        return sample.is_counter(k) and not is_grid

    large = [k for k in pool if is_large(k) and not is_name(k)]
    for first, second in itertools.pairwise(large):
        if second == first + 1 and sample.is_whole(first) == sample.is_whole(second):
            before = [k for k in pool if k < first and not (k == 0 and sample.is_whole(k))]
            kept = before + [k for k in large if k >= first]
            return kept if len(kept) >= size else pool
    return pool


def lengths(sample: Sample, pool: list[int], pairs: int, unit: float) -> list[Columns]:
    """Neighbouring columns of numbers that could be map coordinates."""
    pool = _without_heights(sample, pool, 2 * pairs, unit)
    return _windows(_without_names(sample, pool, 2 * pairs), 2 * pairs)


def _next_number(sample: Sample, k: int) -> int:
    """The column after this one, or after its letter."""
    has_letter = max(angles.letter_share(sample, k + 1, axis) for axis in (EAST, NORTH)) >= 0.5
    return k + 1 + has_letter


def _split_angles(sample: Sample, pool: list[int], count: int) -> list[Columns]:
    """The degrees of two neighbouring angles of so many parts, and if possible no counter."""
    neighbours = ((k, _next_number(sample, k + count - 1)) for k in pool)
    found: list[Columns] = [
        pair
        for pair in neighbours
        if pair[1] in pool and all(len(angles.possible_parts(sample, k)) >= count for k in pair)
    ]
    return [pair for pair in found if not sample.is_counter(pair[0])] or found


def angular(sample: Sample, pool: list[int], may_be_split: bool, is_wide: bool) -> list[Columns]:
    """Neighbouring columns that could be angles, or the first columns of two that are split."""
    plain = _windows(_without_names(sample, pool, 2), 2)
    beside: list[Columns] = [(a, b) for a, b in plain if b == _next_number(sample, a)]
    fine = [pair for pair in beside if min(map(sample.decimals, pair)) >= _FINE]
    # Coarser numbers are heights or errors, if an area or the usual layout bears that out.
    if fine and (not is_wide or (len(pool) <= 4 and not sample.table.header)):
        plain = beside = fine
    splits = _split_angles(sample, pool, 3) or _split_angles(sample, pool, 2)
    if not (splits and may_be_split):
        return plain
    measured = [pair for pair in beside if not any(map(sample.is_whole, pair))]
    # Dates and times before two fine angles look like split angles; their seconds do not.
    return [pair for pair in splits if not fine or pair[1] + 2 == fine[0][0]] + measured
