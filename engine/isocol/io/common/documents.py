"""JSON and XML as users' files hold them."""

import contextlib
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias
from xml.etree import ElementTree
from xml.parsers import expat

from ...errors import IsocolError
from . import limits
from .decoding import Encoding, codec_named, document_text, evident

Json: TypeAlias = Any  # whatever a document holds
JsonObject: TypeAlias = dict[str, Json]

_TRUNCATED = "The file seems truncated. Save or copy the file again."
_MEND = "Correct the file at that place."
_UTF8 = Encoding("utf-8")
_PIECE = 1 << 20  # characters
_BETWEEN_DOCUMENTS = re.compile(r"[\s\x1e]*")
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)")
_ENTITY = re.compile(r"""(?s)<!ENTITY\s+(\S+)\s+(["'])(.*?)\2""")
_REFERENCE = re.compile(r"&(?:#0*38;|#x0*26;)?([^\s&;]+);")
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@contextlib.contextmanager
def limited_depth(name: str) -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise IsocolError(
            f"{name} is nested too deeply to be read. Check that it is the right file."
        ) from None


def parse_json(text: str, name: str) -> Json:
    """One document; or a list of them, if they follow each other as in JSON Lines."""
    decoder = json.JSONDecoder()
    documents = []
    position = 0
    try:
        with limited_depth(name):
            while (gap := _BETWEEN_DOCUMENTS.match(text, position)) and gap.end() < len(text):
                document, position = decoder.raw_decode(text, gap.end())
                documents.append(document)
    except IsocolError:
        raise
    except ValueError as error:
        is_at_end = getattr(error, "pos", 0) >= len(text.rstrip()) or "Unterminated" in str(error)
        remedy = _TRUNCATED if is_at_end else _MEND
        raise IsocolError(f"{name} is not valid JSON ({error}). {remedy}") from None
    return documents[0] if len(documents) == 1 else documents


def read_json(path: Path, name: str, encoding: str | None) -> Json:
    text = document_text(path.read_bytes(), name, encoding)
    document = parse_json(text, name)
    if re.search(r"\\u[dD][89a-fA-F]", text):  # half of a surrogate pair is no letter
        mended = json.dumps(document, ensure_ascii=False).encode("utf-16", "surrogatepass")
        return json.loads(mended.decode("utf-16", "replace"))
    return document


def xml_codec(head: bytes) -> str | None:
    """By the first bytes, or else by the declaration. None if they are not those of XML."""
    shown = evident(head) or Encoding("latin-1")
    text = head[len(shown.mark) :].decode(shown.codec, "replace")
    if not (text.lstrip().startswith("<") and re.search(r"<\?xml|xmlns|</|/>", text)):
        return None
    declared = _DECLARED_ENCODING.match(head)
    return codec_named(declared[1].decode()) if declared else (evident(head) or _UTF8).codec


def _not_valid_xml(name: str, error: Exception) -> IsocolError:
    remedy = _TRUNCATED if re.match("no element|unclosed", str(error)) else _MEND
    return IsocolError(f"{name} is not valid XML ({error}). {remedy}")


def checked_xml(path: Path, name: str, codec: str) -> Iterator[str]:
    """Its text in pieces, without the declaration. A fault anywhere is an error."""
    parser = expat.ParserCreate()
    try:
        with path.open(encoding=codec, newline="") as file:
            text = re.sub(r"^\ufeff?\s*(<\?xml[^>]*>\s*)?", "", file.read(_PIECE))
            while text:
                parser.Parse(text)
                yield text
                text = file.read(_PIECE)
        parser.Parse("", True)
    except UnicodeError:
        raise IsocolError(
            f"{name} is not valid {Encoding(codec)}. Name the right encoding in the XML "
            "declaration on its first line, or save the file as UTF-8."
        ) from None
    except expat.ExpatError as error:
        raise _not_valid_xml(name, error) from None


def read_xml(path: Path, name: str, encoding: str | None) -> ElementTree.Element:
    data = path.read_bytes()
    declared = _DECLARED_ENCODING.match(data)
    text = document_text(data, name, encoding or (declared[1].decode() if declared else None))
    text = re.sub(r"^\s*<\?xml[^>]*>", "", text)
    _check_entities(text, name)
    try:
        return ElementTree.fromstring(_with_prefixes_declared(text))
    except ElementTree.ParseError as error:
        raise _not_valid_xml(name, error) from None


def _check_entities(text: str, name: str) -> None:
    """An entity is a short name for a text. One that holds others can double at every step."""
    texts = {key: value for key, _, value in _ENTITY.findall(text)} if "<!ENTITY" in text else {}
    if any(key in texts for value in texts.values() for key in _REFERENCE.findall(value)):
        raise IsocolError(
            f"{name} defines XML entities that contain other entities, and isocol does not read "
            "those. Replace each entity by its text."
        )
    size = sum(len(texts.get(key, "")) for key in _REFERENCE.findall(text)) if texts else 0
    what = f"The XML entities of {name} expand to {{}} characters"
    limits.check(size, limits.ENTITY_CHARACTERS, what, "Replace each entity by its text")


def _with_prefixes_declared(text: str) -> str:
    """Many programs write ``gx:`` or ``xsi:`` without declaring it."""
    used = set(re.findall(r"<(\w+):\w", text)) | set(re.findall(r"\s(xsi):\w+=", text))
    missing = "".join(
        f' xmlns:{prefix}="urn:{prefix}"'
        for prefix in sorted(used)
        if f"xmlns:{prefix}" not in text
    )
    return re.sub(r"<[\w:]+", lambda root: root[0] + missing, text, count=1) if missing else text


def tag_of(element: ElementTree.Element) -> str:
    """Without its namespace."""
    return element.tag.rpartition("}")[2]


def add_text(parent: ElementTree.Element, tag: str, text: object, /, **attributes: str) -> None:
    ElementTree.SubElement(parent, tag, attributes).text = xml_safe(str(text))


def xml_safe(text: str) -> str:
    """XML has no place for control characters."""
    return _NOT_IN_XML.sub("\ufffd", text)


def xml_bytes(root: ElementTree.Element) -> bytes:
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
