"""Text in a drawing, where a letter that its code page lacks is written like ``\\U+011F``."""

import codecs
import re
from pathlib import Path

from ezdxf.document import Drawing
from ezdxf.lldxf.encoding import decode_mif_to_unicode

_ESCAPE = re.compile(r"\\U\+([0-9A-Fa-f]{4})|\\M\+[1-5][0-9A-Fa-f]{4}")
_HANDLER = "isocol-dxf"


def _escapes(error: UnicodeError) -> tuple[str, int]:
    """ezdxf's own would write é and letters beyond U+FFFF in forms that nothing reads."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    digits = error.object[error.start : error.end].encode("utf-16-be", "replace").hex().upper()
    return re.sub("....", r"\\U+\g<0>", digits), error.end


codecs.register_error(_HANDLER, _escapes)


def literal(text: str) -> str:
    """With what looks like an escape kept from being read as one."""
    return re.sub(r"\\(?=[UuMm]\+)", r"\\U+005C", text)


def unescaped(text: str) -> str:
    def letter(escape: re.Match[str]) -> str:
        return chr(int(escape[1], 16)) if escape[1] else decode_mif_to_unicode(escape[0])

    return _ESCAPE.sub(letter, text).encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def save(drawing: Drawing, path: Path) -> None:
    """In its own version, unless that has no place for some of its entities."""
    needed = {entity.MIN_DXF_VERSION_FOR_EXPORT for block in drawing.blocks for entity in block}
    drawing.dxfversion = max([drawing.dxfversion, *needed])
    with path.open("w", encoding=drawing.output_encoding, errors=_HANDLER) as stream:
        drawing.write(stream)
