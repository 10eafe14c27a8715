"""Open a drawing, and say what unit it is in."""

import codecs
import io
import logging
import re
from collections import Counter
from pathlib import Path

import ezdxf
from ezdxf import recover
from ezdxf.document import Drawing
from ezdxf.filemanagement import dxf_stream_info
from ezdxf.lldxf.tagger import ascii_tags_loader
from ezdxf.lldxf.validator import DXFInfo, is_binary_dxf_file, is_dxf_stream
from ezdxf.tools.codepage import is_supported_encoding

from ....errors import IsocolError, warn
from ....projections.geographic import Geographic, System
from ...common import decoding
from ...common.formats import InputFile
from ...common.options import ReadOptions
from ...common.systems import is_in_feet
from .markers import as_r2000, has_newer_entities, with_subclass_markers

_FAULTS = (ezdxf.DXFError, OSError, ValueError, LookupError, TypeError, StopIteration)
ENTITY_FAULTS = (ezdxf.DXFError, ValueError, ArithmeticError, LookupError)
CURVES = ("ARC", "CIRCLE", "ELLIPSE", "SPLINE")
HATCHES = ("HATCH", "MPOLYGON")
COMPOSITES = (
    *("DIMENSION", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION", "LEADER", "MULTILEADER", "MLEADER"),
    *("MLINE", "ACAD_PROXY_ENTITY", "ACAD_TABLE"),
)
_UNITLESS, _FEET, _METRES = 0, 2, 6  # as $INSUNITS counts
# From 2007 on, which is AC1021, a drawing is UTF-8.
_STATES_ENCODING = re.compile(rb"\$DWGCODEPAGE|\bAC10(2[1-9]|3\d)\b|^AutoCAD Binary")
_PADDED = re.compile(r"(?m)^SECTION[ \t]+$")
_HEAD = 8192  # bytes

logging.getLogger("ezdxf").addHandler(logging.NullHandler())  # it logs what it mends, to stderr


def _codec(file: InputFile, options: ReadOptions) -> str | None:
    with file.path.open("rb") as stream:
        head = stream.read(_HEAD)
    # An editor that adds a byte-order mark leaves the old code page in the header.
    is_marked = head.startswith(codecs.BOM_UTF8)
    if _STATES_ENCODING.search(head) and not (options.encoding or is_marked):
        return None
    return decoding.detect(file.path, file.name, options).codec


def _recovered(file: InputFile, options: ReadOptions, fault: str) -> Drawing:
    """Instruments and old programs write drawings that break the rules in small ways."""
    refusal = (
        f"Cannot read {file.name} as DXF ({fault}). Save the drawing again from its CAD program."
    )
    if options.encoding:  # the lenient reader takes none
        raise IsocolError(refusal)
    try:
        drawing, _ = recover.readfile(file.path, errors="strict")
    except _FAULTS:
        raise IsocolError(refusal) from None
    options.guess(
        f"{file.name} is faulty ({fault}), so only the parts that can be repaired are read. Check "
        "that nothing is missing, or save the drawing again from its CAD program."
    )
    return drawing


def _text(path: Path, codec: str, errors: str = "strict") -> str:
    """Without a byte-order mark, or the spaces with which old programs fill every line."""
    text = path.read_text(codec, errors).removeprefix("\ufeff")
    if _PADDED.search(text, endpos=_HEAD):
        return "\n".join(line.rstrip(" \t") for line in text.split("\n"))
    return text


def _stated(path: Path, codec: str | None) -> DXFInfo | None:
    """The version and the encoding. None for what is not a drawing in text."""
    if is_binary_dxf_file(str(path)):
        return None
    stream = io.StringIO(_text(path, codec or "utf-8", "ignore"))
    if not is_dxf_stream(stream):
        return None
    stream.seek(0)
    return dxf_stream_info(stream)


def _load(path: Path, codec: str | None) -> Drawing:
    if (info := _stated(path, codec)) is None:
        return ezdxf.readfile(path, errors="strict")
    text = _text(path, codec or info.encoding)
    tags = ascii_tags_loader(io.StringIO(text))
    if info.version <= ezdxf.const.DXF12 and has_newer_entities(text):
        tags = as_r2000(tags)
    drawing = Drawing.load(with_subclass_markers(tags))
    codec = "gbk" if codec == "gb18030" else codec  # the part of it that DXF has a name for
    if codec and is_supported_encoding(codec):
        drawing.encoding = codec
    return drawing


def open_drawing(file: InputFile, options: ReadOptions) -> Drawing:
    codec = _codec(file, options)
    try:
        return _load(file.path, codec)
    except UnicodeError:
        raise IsocolError(
            f"{file.name} is not in the encoding that it states. Name the right encoding with "
            "--encoding."
        ) from None
    except _FAULTS as error:
        fault = " ".join(str(error).split()).removesuffix(".")
        return _recovered(file, options, fault or "it ends too early")


def units_of(system: System) -> int:
    if isinstance(system, Geographic):
        return _UNITLESS
    return _FEET if is_in_feet(system) else _METRES if system.unit == 1 else _UNITLESS


def listed(counts: Counter[str]) -> str:
    return ", ".join(f"{count:,} {kind}" for kind, count in counts.most_common())


def warn_of_left_out(name: str, counts: Counter[str], reason: str) -> None:
    if counts:
        warn(f"Some entities of {name} are left out, because {reason}: {listed(counts)}.")
