"""From the WKB and WKT of users' files to shapely geometries."""

import contextlib
import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ...arrays.kinds import Array
from ...errors import warn
from ...regions.outlines import Shapes
from ..common import limits
from . import curves, wkb
from .geometry import as_shapes
from .wkb import Tree

_KINDS = {name.upper(): kind for kind, name in wkb.NAMES.items()}
_SIMPLE_WKT = re.compile(r"\s*(MULTI)?(POINT|LINESTRING|POLYGON)(\b|ZM?\b)", re.IGNORECASE)
_SIMPLE_CODES = {kind + 1000 * k for kind in range(wkb.POINT, wkb.COLLECTION) for k in range(4)}
_KEYWORD = re.compile(r"([A-Z]+?)\s*(Z?M?)\s*(EMPTY)?")
MALFORMED = "its geometry is malformed"


class Arcs:
    """Counts a layer's arcs as they become segments, to hold them to a limit and tell of them."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.features = self.segments = 0
        self._is_told = False

    def add(self, segments: Collection[int]) -> None:
        self.features += sum(map(bool, segments))
        self.segments += sum(segments)
        what = f"The arcs of {self.name} would become {{}} vertices"
        limits.check(self.segments, limits.VERTICES, what, "Convert the arcs to lines first")

    @contextlib.contextmanager
    def counting(self) -> Iterator["Arcs"]:
        """A new count, for one reading of the layer. The first that is complete is told."""
        yield (count := Arcs(self.name))
        if count.features and not self._is_told:
            self._is_told = True
            warn(
                f"In {self.name}, arcs become segments that lie within 1 mm of the arcs "
                f"(features: {count.features:,})."
            )


class Parsed(NamedTuple):
    geometries: Shapes
    unread: dict[int, str]  # why, by index


class _WktReader:
    """For what GEOS does not read: arcs, and collections that may hold them."""

    def __init__(self, text: str) -> None:
        tokens = (token.strip() for token in re.split(r"([(),])", text.upper()))
        self.tokens = list(filter(None, tokens))[::-1]

    def _take(self, *expected: str) -> str:
        if not self.tokens or (expected and self.tokens[-1] not in expected):
            raise ValueError("the WKT is incomplete")
        return self.tokens.pop()

    def _items(self) -> Iterator[None]:
        self._take("(")
        yield None
        while self._take(",", ")") == ",":
            yield None

    def _positions(self, rows: list[str], is_measured: bool) -> Array:
        values = np.array([row.split() for row in rows], float)
        return wkb.padded(values, (0, 1, 3) if is_measured else None)

    def tree(self, kind: int = wkb.LINE, is_measured: bool = False) -> Tree:
        if self.tokens and (keyword := _KEYWORD.fullmatch(self.tokens[-1])):
            is_empty = self._take().endswith("EMPTY")
            kind = kind if keyword[1] == "EMPTY" else _KINDS[keyword[1]]
            is_measured |= keyword[2] == "M"
            if is_empty:
                return Tree(kind)
        if kind == wkb.POINT and self.tokens[-1:] != ["("]:
            return Tree(kind, self._positions([self._take()], is_measured))
        if kind in (wkb.POINT, wkb.LINE, wkb.ARCS):
            return Tree(kind, self._positions([self._take() for _ in self._items()], is_measured))
        part = wkb.PARTS.get(kind, wkb.LINE)
        return Tree(kind, parts=[self.tree(part, is_measured) for _ in self._items()])


def _is_simple(value: bytes | str) -> bool:
    if isinstance(value, str):
        return bool(_SIMPLE_WKT.match(value))
    code = int.from_bytes(value[1:5], "little" if value[:1] == b"\1" else "big")
    return code & 0xFFFF in _SIMPLE_CODES


def parse_geometries(values: Sequence[bytes | str | None], name: str) -> Parsed:
    """Those of a whole layer."""
    with Arcs(name).counting() as arcs:
        return parse_some(values, arcs)


def parse_some(values: Sequence[bytes | str | None], arcs: Arcs) -> Parsed:
    """Arcs become segments, and rings that are not closed are closed."""
    simple = as_shapes(list(values))
    trees, segments = {}, {}
    for k, value in enumerate(values):
        if value is not None and not _is_simple(value):
            simple[k] = None
            with contextlib.suppress(ValueError, LookupError, ArithmeticError):
                tree = wkb.read(value) if isinstance(value, bytes) else _WktReader(value).tree()
                segments[k], trees[k] = curves.segments_in(tree), tree
    arcs.add(segments.values())
    for k, tree in trees.items():
        simple[k] = wkb.write(curves.straightened(tree))
    is_text = np.array([isinstance(value, str) for value in simple], bool)
    shapes = np.empty(len(values), object)
    with np.errstate(invalid="ignore"):
        shapes[is_text] = shapely.from_wkt(simple[is_text], on_invalid="fix")
        shapes[~is_text] = shapely.from_wkb(simple[~is_text], on_invalid="fix")
    lost = (k for k in np.flatnonzero(shapely.is_missing(shapes)).tolist() if values[k] is not None)
    return Parsed(shapes, dict.fromkeys(lost, MALFORMED))
