"""Code the blocks of a TIFF with deflate, in half of GDAL's time and on any thread.

A block's pixels are bands, rows and columns. The file has each pixel's bands together. ISA-L is
the quickest library to compress, and libdeflate to decompress.
"""

import functools

import deflate
import numpy as np
from isal import isal_zlib

from isocol_kernels import predictors
from isocol_kernels.compiler import compiled

from ...arrays.kinds import Pixels

PLAIN, OF_INTEGERS, OF_FLOATS = 1, 2, 3  # TIFF's numbers for its predictors
_BYTE = np.dtype("u1")


def _words(pixels: Pixels) -> Pixels:
    return pixels.reshape(-1).view(f"u{pixels.itemsize}")


def predictor_for(dtype: np.dtype) -> int:
    return {"f": OF_FLOATS, "c": PLAIN}.get(dtype.kind, OF_INTEGERS)


def _encoded(pixels: Pixels) -> bytes:
    bands, _, length = pixels.shape
    words = _words(pixels)
    if pixels.dtype.kind == "f":
        parts = np.empty(pixels.nbytes, _BYTE)
        compiled(predictors.split_bytes, None, words.dtype)(words, length, parts)
        words, length = parts, length * pixels.itemsize
    interleaved = np.empty_like(words)
    compiled(predictors.difference, None, words.dtype)(words, bands, length, interleaved)
    return isal_zlib.compress(interleaved.data, 1)


@functools.lru_cache(maxsize=8)
def _flat_block(value: bytes, dtype: np.dtype, shape: tuple[int, ...]) -> bytes:
    return _encoded(np.full(shape, np.frombuffer(value, dtype)[0]))


def encoded(pixels: Pixels) -> bytes:
    """A contiguous block of real numbers, with the predictor for their type."""
    words = _words(pixels)
    if words[0] == words[-1] and (words == words[0]).all():  # as where there is no data
        return _flat_block(words[0].tobytes(), pixels.dtype, pixels.shape)
    return _encoded(pixels)


def decoded(
    data: bytes, predictor: int, shape: tuple[int, int, int], dtype: np.dtype, spare_rows: int
) -> Pixels:
    """A block from a little-endian file, which may hold ``spare_rows`` beyond those that count.

    ValueError means that it is damaged or too short.
    """
    pixels = np.empty(shape, dtype)
    bands, rows, length = shape
    try:
        raw = deflate.zlib_decompress(data, pixels.nbytes // rows * (rows + spare_rows))
    except deflate.DeflateError as error:
        raise ValueError(error) from None
    interleaved = np.frombuffer(raw, dtype, pixels.size)
    if predictor == PLAIN:
        return np.moveaxis(interleaved.reshape(rows, length, bands), 2, 0)
    words = _words(pixels)
    if predictor == OF_INTEGERS:
        compiled(predictors.accumulate, None, words.dtype)(
            _words(interleaved), bands, length, words
        )
        return pixels
    parts = np.empty(pixels.nbytes, _BYTE)
    accumulate = compiled(predictors.accumulate, None, _BYTE)
    accumulate(interleaved.view(_BYTE), bands, length * dtype.itemsize, parts)
    compiled(predictors.join_bytes, None, words.dtype)(parts, length, words)
    return pixels
