"""Numbers as text."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ._errors import MAX_ITEMS, Unknown, Unsupported, require_size
from ._traced import values_of
from ._values import Struct, Value, class_of, elements, flat, is_char, operand, reals, text, texts

_ESCAPE = re.compile(r"\\(x[0-9a-fA-F]{1,2}|[0-7]{1,3}|.)", re.DOTALL)
_ESCAPED = {"n": "\n", "t": "\t", "r": "\r", "a": "\a", "b": "\b", "f": "\f", "v": "\v", "\\": "\\"}
_CONVERSION = re.compile(r"%%|%([-+ 0#]*+)(\d{1,9}|\*)?(?:\.(\d{0,9}|\*))?l?([diuoxXfFeEgGcs])|%")
_MOST_SHOWN = 2_000


def unescaped(template: str) -> str:
    def replaced(match: re.Match[str]) -> str:
        code = match[1]
        if code[0] in "01234567" or len(code) > 1:
            return chr(int(code[1:], 16) if code[0] == "x" else int(code, 8))
        return _ESCAPED.get(code, match[0])

    return _ESCAPE.sub(replaced, template)


def formatted(template: str, arguments: Sequence[Value]) -> str:
    """As `sprintf`: the template is used again until the arguments run out."""
    template = unescaped(template)
    require_size([sum(elements(argument).size for argument in arguments)], MAX_ITEMS)
    items: list[str | float] = []
    for argument in reversed(arguments):
        is_text = is_char(argument) or not elements(argument).size
        items += [text(argument)] if is_text else flat(reals(argument)).tolist()[::-1]
    has_items = bool(items)
    pieces: list[str] = []
    length = 0
    while True:
        at, takes_items = 0, False
        for match in _CONVERSION.finditer(template):
            pieces.append(template[at : match.start()])
            at = match.end()
            if match[0] == "%":
                raise Unsupported(f"the format {template[:40]!r} has a % that begins no conversion")
            if match[0] != "%%" and has_items and not items:
                return "".join(pieces)
            takes_items |= match[0] != "%%"
            pieces.append("%" if match[0] == "%%" else _converted(match, items))
            length += len(pieces[-1]) + len(pieces[-2]) + 1
            require_size([length], 10 * MAX_ITEMS)
        pieces.append(template[at:])
        length += len(pieces[-1])
        if not (items and takes_items):
            return "".join(pieces)


def _converted(match: re.Match[str], items: list[str | float]) -> str:
    flags, width, precision, kind = match.groups()
    width, precision = (str(int(items.pop())) if part == "*" else part for part in (width, precision))
    require_size([abs(int(width or 0)) + abs(int(precision or 0))], MAX_ITEMS)
    start = f"%{flags}{width or ''}"
    digits = "" if precision is None else f".{precision}"
    item = items.pop() if items else ""
    if isinstance(item, str):
        if kind == "s" or not item:
            return f"{start}{digits}s" % item
        items += [float(ord(character)) for character in reversed(item[1:])]
        item = float(ord(item[0]))
    if not math.isfinite(item):
        return f"{start}s" % ("NaN" if math.isnan(item) else "-Inf" if item < 0 else "+Inf" if "+" in flags else "Inf")
    if kind in "cs" and item.is_integer() and 0 <= item <= 0x10FFFF:
        return f"{start}s" % chr(int(item))
    if kind in "diuoxX" and item.is_integer() and abs(item) < 2**63:
        return f"{start}{digits}{kind}" % int(item)
    return f"{start}{digits}{kind if kind in 'fFeEgG' else 'g' if kind in 'cs' else 'e'}" % item


def number_text(number: float, digits: int | None = None) -> str:
    """As `num2str` of one number."""
    if digits is None and math.isfinite(number):
        digits = 16 if number.is_integer() else min(max(math.floor(math.log10(abs(number))) + 5, 5), 16)
    return formatted(f"%.{digits or 1}g", [np.array([[number + 0.0]])])


def displayed(value: Value) -> str:
    """As `disp`, though not to the letter."""
    if isinstance(value, Struct):
        return "".join(f"    {name}: {_brief(item)}\n" for name, item in value.fields.items())
    array = elements(value)
    if array.size > _MOST_SHOWN and not (is_char(value) and len(array) == 1):
        return _brief(value) + "\n"
    if is_char(value):
        return "".join(line + "\n" for line in texts(value))
    if not array.size:
        return "[]\n"
    is_numeric = isinstance(value, np.ndarray)
    rows = [
        [_brief(np.array([[x]]) if is_numeric else x) for x in row] for row in array.reshape(len(array), -1, order="F")
    ]
    width = max(len(entry) for row in rows for entry in row)
    return "".join("".join(entry.rjust(width + 3 * (array.size > 1)) for entry in row) + "\n" for row in rows)


def _brief(value: Value) -> str:
    if isinstance(value, Unknown):
        return "(unknown)"
    shape = elements(value).shape
    if is_char(value) and shape[0] <= 1:
        return repr(text(value)[:_MOST_SHOWN])
    if isinstance(value, np.ndarray) and value.size == 1:
        item = values_of(operand(value)).item()
        return f"{item.real:.5g}{item.imag:+.5g}i" if isinstance(item, complex) else number_text(item)
    return f"[{'x'.join(map(str, shape))} {class_of(value)}]"
