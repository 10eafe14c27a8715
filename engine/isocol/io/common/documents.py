"""JSON and XML as users' files hold them."""

import contextlib
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias
from xml.etree import ElementTree

from ...errors import IsocolError
from . import limits
from .decoding import document_text

Json: TypeAlias = Any  # whatever a document holds
JsonObject: TypeAlias = dict[str, Json]

_TRUNCATED = "It seems truncated, so save it again."
_MEND = "Mend it there."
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


def read_xml(path: Path, name: str, encoding: str | None) -> ElementTree.Element:
    data = path.read_bytes()
    declared = _DECLARED_ENCODING.match(data)
    text = document_text(data, name, encoding or (declared[1].decode() if declared else None))
    text = re.sub(r"^\s*<\?xml[^>]*>", "", text)
    _check_entities(text, name)
    try:
        return ElementTree.fromstring(_with_prefixes_declared(text))
    except ElementTree.ParseError as error:
        remedy = _TRUNCATED if re.match("no element|unclosed", str(error)) else _MEND
        raise IsocolError(f"{name} is not valid XML ({error}). {remedy}") from None


def _check_entities(text: str, name: str) -> None:
    """An entity is a short name for a text. One that holds others can double at every step."""
    texts = {key: value for key, _, value in _ENTITY.findall(text)} if "<!ENTITY" in text else {}
    if any(key in texts for value in texts.values() for key in _REFERENCE.findall(value)):
        raise IsocolError(
            f"{name} defines XML entities by others, which is not read. Write them out."
        )
    size = sum(len(texts.get(key, "")) for key in _REFERENCE.findall(text)) if texts else 0
    what = f"The XML entities of {name} expand to {{}} characters"
    limits.check(size, limits.ENTITY_CHARACTERS, what, "Write them out")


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
