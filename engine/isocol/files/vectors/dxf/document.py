"""Open a drawing, and say what unit it is in."""

import logging
import re
from collections import Counter

import ezdxf
from ezdxf.document import Drawing

from ....errors import IsocolError
from ....projections.geographic import Geographic, System
from ... import decoding
from ...formats import InputFile
from ...options import ReadOptions, warn
from ...systems import is_in_feet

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


def open_drawing(file: InputFile, options: ReadOptions) -> Drawing:
    codec = _codec(file, options)
    try:
        return ezdxf.readfile(file.path, encoding=codec, errors="strict")
    except UnicodeError:
        raise IsocolError(
            f"{file.name} is not in the encoding that it states. Name it with --encoding."
        ) from None
    except (ezdxf.DXFError, OSError, ValueError, LookupError, TypeError, StopIteration) as error:
        raise IsocolError(
            f"Cannot read {file.name} as DXF ({str(error).strip() or 'it ends too early'}). "
            "Save it again from its program."
        ) from None


def units_of(system: System) -> int:
    if isinstance(system, Geographic):
        return _UNITLESS
    return _FEET if is_in_feet(system) else _METRES if system.unit == 1 else _UNITLESS


def listed(counts: Counter[str]) -> str:
    return ", ".join(f"{count:,} {kind}" for kind, count in counts.most_common())


def warn_of_left_out(name: str, counts: Counter[str], reason: str) -> None:
    if counts:
        warn(f"Left out of {name}, because {reason}: {listed(counts)}.")
