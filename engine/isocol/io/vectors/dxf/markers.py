"""Subclass markers, which simple programs leave out and ezdxf needs in the newer entities."""

import re
from collections.abc import Iterable, Iterator

from ezdxf.lldxf.types import DXFTag

_MARKER = 100
_SUBCLASSES = {
    "LWPOLYLINE": "AcDbPolyline",
    "MTEXT": "AcDbMText",
    "SPLINE": "AcDbSpline",
    "ELLIPSE": "AcDbEllipse",
    "HATCH": "AcDbHatch",
    "LEADER": "AcDbLeader",
}
_HANDLES = (5, 102, 330, 360)
_COMMON = (6, 8, 48, 60, 62, 67, 370, 410, 420, 440)  # the layer, colour and so on of any entity
_NEWER = re.compile(rf"\n\s*({'|'.join(_SUBCLASSES)})\s*\n")
_VERSION = DXFTag(9, "$ACADVER"), DXFTag(1, "AC1015")


def has_newer_entities(text: str) -> bool:
    return bool(_NEWER.search(text))


def as_r2000(tags: Iterator[DXFTag]) -> Iterator[DXFTag]:
    """A drawing that states no version passes for R12, where ezdxf ignores what markers hold."""
    section, name = next(tags), next(tags)
    yield from (section, DXFTag(2, "HEADER"), *_VERSION)
    if name.value.strip() != "HEADER":
        yield from (DXFTag(0, "ENDSEC"), section, name)
    for tag in tags:
        if tag == _VERSION[0]:
            next(tags)
        else:
            yield tag


def _marked(tags: list[DXFTag], subclass: str) -> list[DXFTag]:
    if any(tag.code == _MARKER and tag.value.strip() == subclass for tag in tags):
        return tags
    kind, *rest = (tag for tag in tags if tag.code != _MARKER)
    handles = [tag for tag in rest if tag.code in _HANDLES]
    common = [tag for tag in rest if tag.code in _COMMON]
    own = [tag for tag in rest if tag.code not in _HANDLES + _COMMON]
    markers = DXFTag(_MARKER, "AcDbEntity"), DXFTag(_MARKER, subclass)
    return [kind, *handles, markers[0], *common, markers[1], *own]


def with_subclass_markers(tags: Iterable[DXFTag]) -> Iterator[DXFTag]:
    held: list[DXFTag] = []
    subclass = None
    for tag in tags:
        if tag.code == 0:
            yield from _marked(held, subclass) if subclass else ()
            held, subclass = [], _SUBCLASSES.get(tag.value.strip())
        if subclass:
            held.append(tag)
        else:
            yield tag
