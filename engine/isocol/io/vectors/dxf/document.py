"""Open a drawing, and say what unit it is in."""

import logging
import re
from collections import Counter

import ezdxf
from ezdxf import recover
from ezdxf.document import Drawing

from ....errors import IsocolError, warn
from ....projections.geographic import Geographic, System
from ...common import decoding
from ...common.formats import InputFile
from ...common.options import ReadOptions
from ...common.systems import is_in_feet

_FAULTS = (ezdxf.DXFError, OSError, ValueError, LookupError, TypeError, StopIteration)
ENTITY_FAULTS = (ezdxf.DXFError, ValueError, ArithmeticError, LookupError)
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


def open_drawing(file: InputFile, options: ReadOptions) -> Drawing:
    codec = _codec(file, options)
    try:
        return ezdxf.readfile(file.path, encoding=codec, errors="strict")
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
