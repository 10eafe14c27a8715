"""Attributes whose file does not say, or says wrongly, what their encoding is."""

import functools
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from ..common import decoding
from ..common.options import ReadOptions
from .streams import FeatureBatch, LayerStream

_SAMPLE = 100_000  # texts, from which an old encoding is guessed
BYTES_AS_THEY_ARE = "ISO-8859-1"  # every byte is a letter in it, so nothing is lost on the way


def _foreign_columns(table: pa.Table) -> list[int]:
    return [
        k
        for k, column in enumerate(table.columns)
        if pa.types.is_string(column.type) and pc.all(pc.string_is_ascii(column)).as_py() is False
    ]


def _raw(column: pa.ChunkedArray, read_as: str) -> list[bytes | None]:
    if read_as == "utf-8":
        return column.cast(pa.binary()).to_pylist()
    return [None if text is None else text.encode(read_as) for text in column.to_pylist()]


def _foreign_texts(stream: LayerStream, read_as: str) -> Iterator[bytes]:
    with stream.opened() as batches:
        for number, table in enumerate(batch.table() for batch in batches):
            names = [name.encode(read_as) for name in table.column_names] if not number else []
            columns = (_raw(table.column(k), read_as) for k in _foreign_columns(table))
            yield from (t for texts in (names, *columns) for t in texts if t and not t.isascii())


def _encoding(
    name: str, stream: LayerStream, read_as: str, options: ReadOptions
) -> tuple[str, str]:
    """The codec of the whole layer, and what to do with bytes that it lacks."""
    sample: list[bytes] = []
    is_sound, has_letters = True, False
    for text in _foreign_texts(stream, read_as):
        # A dBASE field may end in the middle of a letter.
        whole = text.decode("utf-8", "replace").removesuffix("\ufffd")
        is_sound &= "\ufffd" not in whole
        has_letters |= not whole.isascii()
        if len(sample) < _SAMPLE:
            sample.append(text)
        elif not is_sound:
            break
    is_utf8 = is_sound and has_letters
    if options.encoding:
        codec = decoding.codec_named(options.encoding)
    else:
        codec = "utf-8" if is_utf8 else decoding.legacy_codec(b" ".join(sample), name, options)
    return codec, "replace" if codec == "utf-8" and is_utf8 else "strict"


def _is_valid(table: pa.Table) -> bool:
    try:
        table.validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _decoded(table: pa.Table, read_as: str, codec: str, errors: str) -> pa.Table:
    columns = table.columns
    for k in _foreign_columns(table):
        texts = _raw(columns[k], read_as)
        columns[k] = pa.array(
            [t if t is None else t.decode(codec, errors) for t in texts], pa.string()
        )
    names = table.column_names
    if read_as != "utf-8":
        names = [name.encode(read_as).decode(codec, errors) for name in names]
    fields = [field.with_name(name) for field, name in zip(table.schema, names, strict=True)]
    return pa.Table.from_arrays(columns, schema=pa.schema(fields))


def recoded(name: str, stream: LayerStream, read_as: str, options: ReadOptions) -> LayerStream:
    """A layer that is read in the encoding ``read_as``, in its true one.

    Its texts are surveyed only once a batch needs that.
    """
    if options.encoding:
        decoding.codec_named(options.encoding)
    encoding = functools.cache(lambda: _encoding(name, stream, read_as, options))

    def recode(batch: FeatureBatch) -> FeatureBatch:
        table = batch.table()
        if read_as == "utf-8":
            is_right = _is_valid(table)
        else:
            is_right = "".join(table.column_names).isascii() and not _foreign_columns(table)
        if is_right:
            return batch
        try:
            return batch._replace(attributes=_decoded(table, read_as, *encoding()))
        except UnicodeError:
            raise decoding.not_valid(name, encoding()[0]) from None

    return stream.mapped(recode)
