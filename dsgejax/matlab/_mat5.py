"""The variables in a MAT-file of versions 5 to 7.

SciPy's compiled reader trusts a file's type codes, so that one damaged byte can end the whole process.
"""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from ..core import MAX_BYTES
from ._errors import MAX_ELEMENTS, MAX_ITEMS, Unknown, require_size
from ._values import EMPTY, Struct, Value, as_chars, cell_of, narrowed, objects, structs, trimmed

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_TYPES |= {16: "u1", 17: "u2", 18: "u4"}  # Unicode
# The classes of arrays, in the lowest byte of a variable's flags.
_CELL, _STRUCT, _TEXT, _SPARSE, _OPAQUE = 1, 2, 4, 5, 17
_NUMERIC = range(6, 16)
_LOGICAL, _COMPLEX = 0x200, 0x800


def mat5_values(content: bytes, foreign: Unknown) -> dict[str, Value]:
    """Every variable, with `foreign` in place of what is of a class outside the subset."""
    reader = _Reader(foreign)
    return {name: value for name, value in (reader.array(*item) for item in _bodies(content)) if name}


class _Reader:
    def __init__(self, foreign: Unknown) -> None:
        self._foreign = foreign
        self._parts = 0
        self._elements = 0

    def array(self, body: bytes, order: str) -> tuple[str, Value]:
        self._parts += 1
        require_size([self._parts], MAX_ITEMS)
        if not body:
            return "", EMPTY
        parts = _elements(body, order)

        def numbers() -> np.ndarray:
            code, part = next(parts)
            return np.frombuffer(part, order + _TYPES[code])

        flags = int(numbers()[0])
        kind = flags & 0xFF
        shape = [1, 1] if kind == _OPAQUE else [int(length) for length in numbers()]
        name = numbers().tobytes().decode()
        self._elements += abs(math.prod(shape))
        require_size(shape, MAX_ITEMS if kind in (_CELL, _STRUCT) else MAX_ELEMENTS)
        require_size([self._elements // 2])
        if kind == _CELL:
            return name, cell_of([self.array(part, order)[1] for _, part in parts], shape)
        if kind == _STRUCT:
            width, written = int(numbers()[0]), numbers().tobytes()
            fields = [written[i : i + width].partition(b"\0")[0].decode() for i in range(0, len(written), width or 1)]
            count = math.prod(shape)
            items = [Struct({field: self.array(next(parts)[1], order)[1] for field in fields}) for _ in range(count)]
            return name, structs(objects(items, shape), fields)
        if kind == _TEXT:
            codes = numbers()
            if codes.size != math.prod(shape):
                codes = np.array([ord(letter) for letter in codes.tobytes().decode(errors="replace")])
            is_whole = codes.size == math.prod(shape)
            return name, as_chars(trimmed(codes.reshape(shape, order="F").astype(float))) if is_whole else self._foreign
        if kind == _SPARSE and not flags & (_COMPLEX | _LOGICAL):
            rows, starts, entries = numbers(), numbers(), numbers()
            if not 0 <= starts.min() <= starts.max() <= len(rows) or (np.diff(starts.astype(int)) < 0).any():
                raise ValueError("a sparse matrix is damaged")
            values = np.zeros(shape)
            values[rows[: starts[-1]], np.repeat(np.arange(shape[1]), np.diff(starts))] = entries[: starts[-1]]
            return name, values
        if kind not in _NUMERIC:
            return name, self._foreign
        values = numbers().astype(bool if flags & _LOGICAL else float)
        values = values + 1j * numbers() if flags & _COMPLEX else values
        return name, narrowed(trimmed(values.reshape(shape, order="F")))


def _bodies(content: bytes) -> Iterator[tuple[bytes, str]]:
    """Each variable unpacked, with the order of its bytes."""
    order = {b"IM": "<", b"MI": ">"}[content[_HEADER - 2 : _HEADER]]
    room = MAX_BYTES
    for kind, body in _elements(content[_HEADER:], order):
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            body = inflater.decompress(body, max(room, 1))
            room -= len(body)
            if not inflater.eof:
                raise ValueError("a variable is cut short, or too large")
            kind, body = next(_elements(body, order))
        if kind != _MATRIX:
            raise ValueError("an element is not a variable")
        yield body, order


def _elements(content: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(content):
        kind, size = struct.unpack_from(order + "II", content, at)
        if kind >> 16:  # up to four bytes, packed into the tag
            yield kind & 0xFFFF, content[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if at + 8 + size > len(content):
            raise ValueError("the file is cut short")
        yield kind, content[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
