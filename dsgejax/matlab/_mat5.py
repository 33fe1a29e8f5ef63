"""The plain arrays in a MAT-file of versions 5 to 7.

SciPy's compiled reader trusts a file's type codes, so that one damaged byte can end the whole process.
"""

import struct
import zlib
from collections.abc import Iterator

import numpy as np

from ..core import MAX_BYTES

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_TYPES |= {16: "u1", 17: "u2", 18: "u4"}  # Unicode
# The classes of arrays, in the lowest byte of a variable's flags.
_TEXT, _DOUBLE, _OPAQUE = 4, 6, 17
_NUMERIC = range(6, 16)
_COMPLEX = 0x800


def mat5_variables(content: bytes) -> dict[str, np.ndarray]:
    variables = {}
    for name, flags, values in _variables(content):
        if values is None:
            continue
        if flags & _COMPLEX:
            raise ValueError(f"{name} holds complex numbers")
        if flags & 0xFF == _TEXT:
            variables[name] = np.array("".join(map(chr, values[:100])))
        elif name:
            variables[name] = values
    return variables


def mat5_scalars(content: bytes) -> dict[str, float | None]:
    """Every variable's value, or None unless it is one real double."""
    return {
        name: float(values.item())
        if values is not None and values.size == 1 and flags & (_COMPLEX | 0xFF) == _DOUBLE
        else None
        for name, flags, values in _variables(content)
    }


def _variables(content: bytes) -> Iterator[tuple[str, int, np.ndarray | None]]:
    """Names, flags and values. Cell arrays, structs and objects have no values here."""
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
        parts = (np.frombuffer(part, order + _TYPES[code]) for code, part in _elements(body, order))
        flags = int(next(parts)[0])
        shape = () if flags & 0xFF == _OPAQUE else tuple(next(parts))
        name = next(parts).tobytes().decode()
        values = None
        if flags & 0xFF == _TEXT:
            values = next(parts)
        elif flags & 0xFF in _NUMERIC:
            values = next(parts).reshape(shape, order="F")
        yield name, flags, values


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
