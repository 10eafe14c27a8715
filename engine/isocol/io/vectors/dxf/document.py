"""Open a drawing, and say what unit it is in."""

import logging
import re
from collections import Counter
from pathlib import Path

import ezdxf
from ezdxf import recover
from ezdxf.document import Drawing
from ezdxf.filemanagement import dxf_file_info
from ezdxf.lldxf.tagger import ascii_tags_loader
from ezdxf.lldxf.validator import is_binary_dxf_file, is_dxf_file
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

logging.getLogger("ezdxf").addHandler(logging.NullHandler())  # it logs what it mends, to stderr


def _codec(file: InputFile, options: ReadOptions) -> str | None:
    with file.path.open("rb") as stream:
        is_stated = _STATES_ENCODING.search(stream.read(8192))
    if is_stated and not options.encoding:
        return None
    return decoding.detect(file.path, file.name, options).codec


def _recovered(file: InputFile, options: ReadOptions, fault: str) -> Drawing:
    """Instruments and old programs write drawings that break the rules in small ways."""
    refusal = f"Cannot read {file.name} as DXF ({fault}). Save it again from its program."
    if options.encoding:  # the lenient reader takes none
        raise IsocolError(refusal)
    try:
        drawing, _ = recover.readfile(file.path, errors="strict")
    except _FAULTS:
        raise IsocolError(refusal) from None
    options.guess(
        f"{file.name} is faulty ({fault}), so it is read as far as it can be mended. "
        "Check that nothing is missing, or save it again from its program."
    )
    return drawing


def _load(path: Path, codec: str | None) -> Drawing:
    if is_binary_dxf_file(str(path)) or not is_dxf_file(str(path)):
        return ezdxf.readfile(path, errors="strict")
    info = dxf_file_info(path)
    with path.open(encoding=codec or info.encoding) as stream:
        tags = ascii_tags_loader(stream)
        if info.version <= ezdxf.const.DXF12 and has_newer_entities(path):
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
            f"{file.name} is not in the encoding that it states. Name it with --encoding."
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
        warn(f"Left out of {name}, because {reason}: {listed(counts)}.")
