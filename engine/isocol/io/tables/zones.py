"""Columns that say, row by row, which zone or CRS the coordinates are in."""

import re
from collections.abc import Iterable

from ...projections.geographic import Geographic, System
from ..common.options import ReadOptions
from . import headers
from .coordinates import Cells
from .sample import Sample

_ZONE = re.compile(r"\s*0?(\d{1,2})(?:\.0)?\s*[A-Za-z]?\s*")
_UTM = re.compile(r"UTM zone (\d+)([NS])")
_PLAIN = headers.ZONES | headers.SYSTEMS | {"utm", "code", "no"}


class ZoneColumns:
    """A list is read in one CRS, so rows that name another must not pass without a word."""

    def __init__(
        self, sample: Sample, source: System, options: ReadOptions, read: int | None = None
    ) -> None:
        """``read`` is a column that does say each row's zone, and is read so."""
        self.sample = sample
        self.source = source
        self.options = options
        self._words = [set(headers.words(name)) for name in sample.names]
        self._seen = {k: set[str]() for k, own in enumerate(self._words) if self._is_telling(own)}
        self._seen = {k: seen for k, seen in self._seen.items() if k != read}
        self.check(sample)

    def _is_telling(self, tokens: set[str]) -> bool:
        if isinstance(self.source, Geographic):
            return tokens <= _PLAIN and bool(tokens & headers.SYSTEMS)
        telling = headers.ZONES | headers.SYSTEMS | headers.HEMISPHERE
        return tokens <= _PLAIN | telling and bool(tokens & telling)

    def _values(self, k: int, cells: Iterable[str]) -> set[str]:
        tokens = self._words[k]
        texts = {cell.strip().upper() for cell in cells} - {""}
        if tokens & headers.ZONES:
            return {zone[1] for zone in map(_ZONE.fullmatch, texts) if zone}
        if tokens & headers.SYSTEMS:  # in German, Datum is a date
            return {text for text in texts if not re.search(r"\d[./-]\d|^\d{8}$", text)}
        return {text[0] for text in texts} & {"N", "S"} if tokens & headers.HEMISPHERE else set()

    def _contradicts(self, k: int) -> bool:
        values = self._seen[k]
        utm = _UTM.search(self.source.name)
        if len(values) != 1 or not utm or self._words[k] & headers.SYSTEMS:
            return len(values) > 1
        # In Turkey a zone is also called by its central meridian.
        return values.isdisjoint({*utm.groups(), str(6 * int(utm[1]) - 183)})

    def check(self, cells: Cells) -> None:
        for k in list(self._seen):
            self._seen[k] |= self._values(k, set(cells.texts(k)))
            if self._contradicts(k):
                listed = ", ".join(sorted(self._seen.pop(k))[:6])
                self.options.guess(
                    f"In {self.sample.table.name}, {self.sample.label(k)} holds {listed}, but "
                    f"every row is read in {self.source.name}. If this column names each row's "
                    "zone or CRS, give a system of zones, such as --from utm, or split the list "
                    "into one file for each CRS. If the column means something else, rename it."
                )
