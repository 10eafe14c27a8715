"""TIFF's predictors, on unsigned words: each sample is stored less the one to its left.

``planar`` is bands of rows of ``length``, and ``woven`` has each pixel's bands together. For floats
a row is first split into its most significant bytes, then the next, and so on.
"""

from __future__ import annotations

from typing import Annotated

import numpy as np

from .compiler import PER_POINT, READ_ONLY, AtLeast, Flags, Pixels, formula

PIXEL_TYPES = ("u1", "u2", "u4", "u8")

_To = Annotated[Pixels, PER_POINT]
_From = Annotated[_To, READ_ONLY]
_Bytes = Annotated[Flags, AtLeast("words.nbytes")]


@formula
def _difference_of_three(planar: Pixels, rows: int, length: int, woven: Pixels) -> None:
    """Colours. The loop can be vectorised because it writes every sample of a pixel."""
    for n in range(rows):
        red, green = planar[n * length :], planar[(rows + n) * length :]
        blue, out = planar[(2 * rows + n) * length :], woven[3 * n * length :]
        out[0], out[1], out[2] = red[0], green[0], blue[0]
        for j in range(length - 1):
            out[np.uint64(3 * j + 3)] = red[np.uint64(j + 1)] - red[j]
            out[np.uint64(3 * j + 4)] = green[np.uint64(j + 1)] - green[j]
            out[np.uint64(3 * j + 5)] = blue[np.uint64(j + 1)] - blue[j]


def difference(
    planar: _From,
    bands: int,
    length: int,
    woven: _To,
) -> None:
    rows = planar.size // (bands * length)
    if bands == 3:
        return _difference_of_three(planar, rows, length, woven)
    for n in range(bands * rows):
        line = planar[n * length : (n + 1) * length]
        out = woven[(n % rows) * length * bands + n // rows :]
        out[0] = line[0]
        if bands == 1:  # a known step lets this loop be vectorised
            for j in range(length - 1):
                out[np.uint64(j + 1)] = line[np.uint64(j + 1)] - line[j]
        else:
            for j in range(length - 1):
                out[np.uint64((j + 1) * bands)] = line[np.uint64(j + 1)] - line[j]


def accumulate(
    woven: _From,
    bands: int,
    length: int,
    planar: _To,
) -> None:
    rows = planar.size // (bands * length)
    for n in range(bands * rows):
        line = planar[n * length : (n + 1) * length]
        steps = woven[(n % rows) * length * bands + n // rows :]
        total = np.uint64(0)
        for j in range(length):
            total += steps[np.uint64(j * bands)]
            line[j] = total


def split_bytes(words: Annotated[Pixels, READ_ONLY], length: int, parts: _Bytes) -> None:
    size = words.itemsize
    for n in range(words.size // length * size):
        line = words[n // size * length :]
        out, shift = parts[n * length :], np.uint64(8 * (size - 1 - n % size))
        for j in range(length):
            out[j] = line[j] >> shift


def join_bytes(parts: Annotated[_Bytes, READ_ONLY], length: int, words: Pixels) -> None:
    size = words.itemsize
    for n in range(words.size // length * size):
        line, part = words[n // size * length :], parts[n * length :]
        for j in range(length):
            line[j] = line[j] << np.uint64(8) | part[j]
