"""A text file's encoding, and its text in blocks of whole lines."""

import codecs
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...errors import IsocolError

MAX_LINE = 1 << 20  # characters
_BLOCK = 1 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


class Encoding(NamedTuple):
    codec: str
    mark: bytes = b""

    def __str__(self) -> str:
        return "Windows-1254" if self.codec == "cp1254" else self.codec.upper()


def _is_utf8(path: Path, name: str) -> bool:
    """The whole file is checked: its first Turkish letter may come late."""
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    good = bad = 0
    with path.open("rb") as file:
        while block := file.read(_BLOCK):
            if not (text := decoder.decode(block)).isascii():
                stray = len(text) - len(text.encode("utf-8", "ignore").decode())
                good += len(text) - len(text.encode("ascii", "ignore")) - stray
                bad += stray
            if len(block) == _BLOCK and b"\n" not in block and b"\r" not in block:
                return True  # about to be refused for its length
    bad += len(decoder.decode(b"", final=True))
    if 0 < bad < good:  # either reading would garble some names
        raise IsocolError(
            f"{name} is UTF-8 but for {bad} stray bytes, so it may mix two encodings. "
            "Save it again in one, or insist with --encoding cp1254."
        )
    return not bad


def detect(path: Path, name: str, wanted: str | None) -> Encoding:
    with path.open("rb") as file:
        head = file.read(4096)
    for mark, codec in _MARKS.items():
        if head.startswith(mark):
            return Encoding(codec, mark)
    if wanted:
        try:
            "".encode(wanted)
            codec = codecs.lookup(wanted).name
            return Encoding({"utf-8-sig": "utf-8", "utf-16": "utf-16-le"}.get(codec, codec))
        except LookupError:
            raise IsocolError(
                f"Unknown encoding {wanted!r}. Give one such as utf-8 or cp1254."
            ) from None
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return Encoding("utf-16-be" if even > odd else "utf-16-le")
    if 0 in head.rstrip(b"\0"):
        raise IsocolError(f"{name} is not text. Save it as CSV, xlsx or Parquet.")
    return Encoding("utf-8" if _is_utf8(path, name) else "cp1254")


def blocks(path: Path, name: str, encoding: Encoding) -> Iterator[str]:
    decoder, rest = codecs.getincrementaldecoder(encoding.codec)(), ""
    with path.open("rb") as file:
        file.seek(len(encoding.mark))
        while True:
            data = file.read(_BLOCK)
            try:
                text = rest + decoder.decode(data, final=not data)
            except UnicodeDecodeError as error:
                raise IsocolError(
                    f"{name} is not valid {encoding} ({error.reason}). "
                    "Name its encoding with --encoding."
                ) from None
            if not data:
                text = text.rstrip("\x1a\0")  # DOS's end-of-file mark
                yield from [text] if text else []
                return
            # A final CR may be the first half of CR LF, so it waits for the next block.
            cut = max(text.rfind("\n"), text.rfind("\r", 0, -1)) + 1
            head = text[: MAX_LINE + 1]
            if len(head) > MAX_LINE and "\n" not in head and "\r" not in head:
                raise IsocolError(
                    f"{name} has a line of over {MAX_LINE:,} characters, which is the limit. "
                    "Check that it is a list of points."
                )
            if cut:
                yield text[:cut]
            rest = text[cut:]
