"""Attributes whose file does not say, or says wrongly, what their encoding is."""

import pyarrow as pa

from ..common import decoding
from ..common.options import ReadOptions

BYTES_AS_THEY_ARE = "ISO-8859-1"  # every byte is a letter in it, so nothing is lost on the way


def _is_utf8(texts: list[bytes]) -> bool:
    """A dBASE field may end in the middle of a letter."""
    whole = [text.decode("utf-8", "replace") for text in texts]
    is_sound = not any("\ufffd" in text.removesuffix("\ufffd") for text in whole)
    return is_sound and not all(text.removesuffix("\ufffd").isascii() for text in whole)


def _codec(texts: list[bytes], name: str, options: ReadOptions) -> str:
    if options.encoding:
        return decoding.codec_named(options.encoding)
    return "utf-8" if _is_utf8(texts) else decoding.legacy_codec(b" ".join(texts), name, options)


def recoded(table: pa.Table, read_as: str, name: str, options: ReadOptions) -> pa.Table:
    """A table that was read in the encoding ``read_as``, in its true one."""

    def raw(column: pa.ChunkedArray) -> list[bytes | None]:
        if read_as == "utf-8":
            return column.cast(pa.binary()).to_pylist()
        return [None if text is None else text.encode(read_as) for text in column.to_pylist()]

    columns = {k: raw(c) for k, c in enumerate(table.columns) if pa.types.is_string(c.type)}
    names = [header.encode(read_as) for header in table.column_names]
    foreign = [t for texts in (names, *columns.values()) for t in texts if t and not t.isascii()]
    codec = _codec(foreign, name, options)
    if not foreign:
        return table
    errors = "replace" if codec == "utf-8" and _is_utf8(foreign) else "strict"
    try:
        for k, texts in columns.items():
            decoded = [None if text is None else text.decode(codec, errors) for text in texts]
            table = table.set_column(k, table.column_names[k], pa.array(decoded, pa.string()))
        return table.rename_columns([header.decode(codec, errors) for header in names])
    except UnicodeError:
        raise decoding.not_valid(name, codec) from None


def is_valid(table: pa.Table) -> bool:
    try:
        table.validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True
