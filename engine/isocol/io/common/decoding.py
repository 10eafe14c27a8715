"""The encoding of users' text, and a file's text in blocks of whole lines."""

import codecs
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...errors import IsocolError
from . import code_pages
from .options import ReadOptions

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
        is_windows = self.codec.startswith("cp125")
        return f"Windows-{self.codec[2:]}" if is_windows else self.codec.upper()


def codec_named(name: str) -> str:
    try:
        "".encode(name)  # refuses codecs that are not for text
        codec = codecs.lookup(name).name
    except (LookupError, ValueError):
        raise IsocolError(
            f"Unknown encoding {name!r}. Give an encoding such as utf-8 or cp1254."
        ) from None
    return {"utf-8-sig": "utf-8", "utf-16": "utf-16-le"}.get(codec, codec)


def legacy_codec(data: bytes, name: str, options: ReadOptions) -> str:
    """The code page of text that is not Unicode. Unless it reads as Turkish, that is a guess."""
    if code_pages.is_turkish(data):
        return "cp1254"
    codec = code_pages.likeliest(data)
    options.guess(
        f"{name} does not state its encoding. The file is read as {Encoding(codec)}, which gives "
        f"{code_pages.example(data, codec)!r}. Name the encoding with --encoding, such as "
        f"{code_pages.CHOICES}."
    )
    return codec


def _text_that_is_not_utf8(path: Path, name: str) -> bytes:
    """Some of it, if there is any. The whole file is checked: its first such letter may be late."""
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    good = bad = 0
    found = b""
    with path.open("rb") as file:
        while block := file.read(_BLOCK):
            if not (text := decoder.decode(block)).isascii():
                stray = len(text) - len(text.encode("utf-8", "ignore").decode())
                good += len(text) - len(text.encode("ascii", "ignore")) - stray
                bad += stray
                found += block if stray and len(found) < _BLOCK else b""
            if len(block) == _BLOCK and b"\n" not in block and b"\r" not in block:
                return b""  # about to be refused for its length
    unfinished = decoder.getstate()[0]
    bad += len(unfinished)
    if 0 < bad < good:  # either reading would garble some names
        raise IsocolError(
            f"{name} is UTF-8 except for {bad} stray bytes, so the file may mix two encodings. "
            "Save the file again in one encoding."
        )
    return found + unfinished


def evident(head: bytes) -> Encoding | None:
    """What the first bytes show: a byte-order mark, or the zeros of UTF-16."""
    for mark, codec in _MARKS.items():
        if head.startswith(mark):
            return Encoding(codec, mark)
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return Encoding("utf-16-be" if even > odd else "utf-16-le")
    return None


def detect(path: Path, name: str, options: ReadOptions) -> Encoding:
    with path.open("rb") as file:
        head = file.read(4096)
    shown = evident(head)
    if options.encoding and not (shown and shown.mark):
        return Encoding(codec_named(options.encoding))
    if shown:
        return shown
    if 0 in head.rstrip(b"\0"):
        raise IsocolError(f"{name} is not text. Save the data as CSV, xlsx or Parquet.")
    legacy = _text_that_is_not_utf8(path, name)
    return Encoding(legacy_codec(legacy, name, options) if legacy else "utf-8")


def not_valid(name: str, codec: str) -> IsocolError:
    return IsocolError(
        f"{name} is not valid {Encoding(codec)}. Name its encoding with --encoding, such as "
        f"{code_pages.CHOICES}."
    )


def document_text(data: bytes, name: str, codec: str | None) -> str:
    """JSON or XML, which is UTF-8 unless its first bytes or ``codec`` say otherwise."""
    encoding = evident(data[:4096]) or Encoding(codec_named(codec or "utf-8"))
    try:
        return data[len(encoding.mark) :].decode(encoding.codec)
    except UnicodeError:
        raise not_valid(name, encoding.codec) from None


def blocks(path: Path, name: str, encoding: Encoding) -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(encoding.codec)()
    rest = ""
    with path.open("rb") as file:
        file.seek(len(encoding.mark))
        while True:
            data = file.read(_BLOCK)
            try:
                text = rest + decoder.decode(data, final=not data)
            except UnicodeError:
                raise not_valid(name, encoding.codec) from None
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
                    "Check that the file is a list of points."
                )
            if cut:
                yield text[:cut]
            rest = text[cut:]
