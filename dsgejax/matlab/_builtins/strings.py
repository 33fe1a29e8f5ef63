"""Text."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from .._errors import MAX_ITEMS, MatlabError, Unsupported, require_size
from .._formatting import formatted, number_text, unescaped
from .._values import (
    Cell,
    Value,
    as_chars,
    cell_of,
    char_matrix,
    chars,
    class_of,
    elements,
    flat,
    is_char,
    reals,
    scalar,
    text,
    texts,
    whole,
)
from .registry import Context, builtin, choice, define, slow

_BLANKS = " \t\n\r\f\v\0"
_NUMBER = re.compile(r"[-+]?(?:(?:\d[\d,]*+\.?\d*+|\.\d++)(?:[ed][-+]?\d++)?|inf|nan)", re.IGNORECASE)
MAX_BACKTRACKING = 10**8


def _each_text(change: Callable[..., str]) -> Callable[..., Value]:
    """A function of one text, applied to each cell or row."""

    def compute(value: Value, *rest: Value) -> Value:
        changed = [change(line, *rest) for line in texts(value)]
        return cell_of(changed, value.items.shape) if isinstance(value, Cell) else _lines(changed)

    return compute


def _lines(lines: Sequence[str]) -> np.ndarray:
    return chars(lines[0]) if len(lines) == 1 else char_matrix(lines)


def _over_cells(value: Value, results: Sequence[object]) -> np.ndarray:
    return np.array(results).reshape(value.items.shape if isinstance(value, Cell) else (-1, 1), order="F")


def _comparing(is_caseless: bool, has_length: bool) -> Callable[..., object]:
    def same(one: Value, other: Value, length: int | None) -> bool:
        if not (is_char(one) and is_char(other)):
            return False
        first, second = (text(item).lower() if is_caseless else text(item) for item in (one, other))
        if length is not None:
            return min(len(first), len(second)) >= length and first[:length] == second[:length]
        return first == second and (not first or elements(one).shape == elements(other).shape)

    def compute(one: Value, other: Value, *rest: Value) -> object:
        if len(rest) != has_length:
            raise MatlabError("a comparison of texts has the wrong number of arguments")
        length = whole(rest[0]) if rest else None
        if not (isinstance(one, Cell) or isinstance(other, Cell)):
            return same(one, other, length)
        left, right = (
            elements(item if isinstance(item, Cell) else cell_of(texts(item) if is_char(item) else [item], (-1, 1)))
            for item in (one, other)
        )
        if left.shape != right.shape and 1 not in (left.size, right.size):
            raise MatlabError("cell arrays of different sizes are compared")
        pairs = np.broadcast(left, right)
        return np.array([same(first, second, length) for first, second in pairs], bool).reshape(pairs.shape)

    return compute


@builtin("strmatch", cost=slow)
def _strmatch(start: Value, among: Value, exact: Value | None = None) -> np.ndarray:
    (wanted,) = texts(start)
    lines = texts(among)
    width = max(map(len, lines), default=0)
    if exact is None:
        found = [line.ljust(width).startswith(wanted) for line in lines]
    else:
        found = [line.rstrip(" \0") == wanted.rstrip(" \0") for line in lines]
    return np.flatnonzero(found) + 1


@builtin("num2str", cost=lambda sizes: 500 * sum(sizes))
def _num2str(value: Value, form: Value | None = None) -> Value:
    if is_char(value) or not elements(value).size:
        return as_chars(value)
    array = reals(value).reshape(len(elements(value)), -1, order="F")
    if form is not None and is_char(form):
        template = text(form)
    elif array.size == 1:
        return chars(number_text(array.item(), None if form is None else whole(form)))
    elif form is not None:
        template = f"%{whole(form) + 7}.{whole(form)}g"
    else:
        finite = array[np.isfinite(array)]
        digits = math.floor(math.log10(abs(finite).max(initial=0.0) or 1.0)) + 1
        if (finite == np.floor(finite)).all():
            template = f"%{max(digits + bool((array < 0).any()), 3 * (finite.size < array.size)) + 2}d"
        else:
            digits = min(max(digits + 4, 5), 16)
            template = f"%{digits + 7 + bool((array < 0).any())}.{digits}g"
    lines = [formatted(template, [row[None]]).rstrip() for row in array]
    margin = min(len(line) - len(line.lstrip()) for line in lines)
    return _lines([line[margin:] for line in lines])


@builtin("mat2str", cost=lambda sizes: 500 * sum(sizes))
def _mat2str(value: Value, digits: Value | None = None) -> str:
    if is_char(value):
        rows = [f"'{line}'" for line in texts(value)]
    elif class_of(value) == "logical":
        rows = [" ".join(str(bool(x)).lower() for x in row) for row in elements(value)]
    else:
        rows = [" ".join(number_text(x, 15 if digits is None else whole(digits)) for x in row) for row in reals(value)]
    if not elements(value).size and not is_char(value):
        return "zeros({},{})".format(*elements(value).shape)
    return rows[0] if len(rows) == 1 and (is_char(value) or elements(value).size == 1) else f"[{';'.join(rows)}]"


def _number(value: Value) -> float:
    written = text(value).strip() if is_char(value) else ""
    if re.search(r"\d[ij]$", written):
        raise Unsupported("a text holds a complex number")
    return float(written.replace(",", "").lower().replace("d", "e")) if _NUMBER.fullmatch(written) else math.nan


@builtin("str2double", cost=slow)
def _str2double(value: Value) -> np.ndarray:
    items = flat(value.items) if isinstance(value, Cell) else map(chars, texts(value)) if is_char(value) else [value]
    return _over_cells(value, [_number(item) for item in items])


@builtin("strcat", cost=slow)
def _strcat(*values: Value) -> Value:
    cells = [value for value in values if isinstance(value, Cell)]
    columns = [texts(value) if cells else [line.rstrip(_BLANKS) for line in texts(value)] for value in values]
    (count,) = {len(column) for column in columns} - {1} or {1}
    require_size([count, sum(max(map(len, column), default=0) for column in columns)])
    lines = ["".join(column[i % len(column)] for column in columns) for i in range(count)]
    if not cells:
        return _lines(lines)
    return cell_of(lines, next((cell.items.shape for cell in cells if cell.items.size == count), (-1, 1)))


def _rows(values: Sequence[Value]) -> list[str]:
    items = [item for value in values for item in (flat(value.items) if isinstance(value, Cell) else [value])]
    return [line for item in items for line in texts(as_chars(item))]


def _replaced(line: str, old: Value, new: Value) -> str:
    require_size([len(line) + line.count(text(old)) * len(text(new))])
    return line.replace(text(old), text(new)) if text(old) else line


@builtin("strfind", cost=slow)
def _strfind(value: Value, pattern: Value) -> Value:
    def starts(line: str) -> np.ndarray:
        found = [match.start() + 1.0 for match in re.finditer(f"(?={re.escape(text(pattern))})", line) if text(pattern)]
        return np.array(found).reshape(int(bool(line)), len(found))

    return cell_of(map(starts, texts(value)), value.items.shape) if isinstance(value, Cell) else starts(text(value))


def _testing(test: Callable[[str, str], bool]) -> Callable[[Value, Value], np.ndarray]:
    return lambda value, patterns: _over_cells(
        value, [any(test(line, pattern) for pattern in texts(patterns)) for line in texts(value)]
    ).astype(bool)


@builtin("strsplit", cost=slow)
def _strsplit(value: Value, delimiters: Value | None = None) -> Value:
    options = [" "] if delimiters is None else sorted(map(unescaped, texts(delimiters)), key=len, reverse=True)
    return cell_of(re.split(f"(?:{'|'.join(map(re.escape, options))})++", text(value)))


@builtin("strjoin", cost=slow)
def _strjoin(value: Value, delimiter: Value | None = None) -> str:
    between = " " if delimiter is None else unescaped(text(delimiter))
    require_size([sum(len(line) + len(between) for line in texts(value))])
    return between.join(texts(value))


@builtin("strtok")
def _strtok(value: Value, delimiters: Value | None = None) -> tuple[str, str]:
    stops = _BLANKS if delimiters is None else text(delimiters)
    line = text(value).lstrip(stops)
    end = next((i for i, character in enumerate(line) if character in stops), len(line))
    return line[:end], line[end:]


def _pattern(context: Context, written: Value, line: str, flags: int = 0) -> re.Pattern[str]:
    """Python's engine cannot be interrupted, so a pattern is refused if it could backtrack for long."""
    bare = re.sub(r"\\.|\[[^\]]*\]|\(\?", "x", text(written))
    if re.search(r"\)[*+{]|\[:", bare) or re.search(r"\[:|\\[<>]|\(\?[@?]", text(written)):
        raise Unsupported("a regular expression repeats a group, or uses what only MATLAB has")
    work = (len(line) + 1) ** (1 + len(re.findall(r"[*+{]", bare))) * 2 ** len(re.findall(r"[|?]", bare))
    if work > MAX_BACKTRACKING:
        raise Unsupported("a regular expression has too many repetitions for a text of this length")
    context.session.spend(work // 10)
    try:
        return re.compile(text(written), flags | re.DOTALL)
    except re.error:
        raise Unsupported("a regular expression cannot be read") from None


@builtin("regexprep", context=True, cost=slow)
def _regexprep(context: Context, value: Value, pattern: Value, replacement: Value, *options: Value) -> Value:
    words = [choice(option, "once", "ignorecase") for option in options]
    if "${" in text(replacement):
        raise Unsupported("a replacement holds code")

    def piece(part: re.Match[str], match: re.Match[str]) -> str:
        return match[int(part[1])] or "" if part[1] else unescaped(part[0]).removeprefix("\\") or "\\"

    def change(line: str) -> str:
        require_size([len(line), len(text(replacement))], MAX_ITEMS)
        return _pattern(context, pattern, line, re.IGNORECASE * ("ignorecase" in words)).sub(
            lambda match: match[0] and re.sub(r"\$(\d)|\\.", lambda part: piece(part, match), text(replacement)),
            line,
            count=words.count("once"),
        )

    return _each_text(change)(value)


@builtin("regexp", context=True, cost=slow)
def _regexp(context: Context, value: Value, pattern: Value, *options: Value) -> tuple[Value, ...]:
    words = [choice(option, "once", "start", "end", "match", "tokens", "split") for option in options]
    kinds = [word for word in words if word != "once"] or ["start", "end"]

    def search(line: str, kind: str) -> Value:
        matches = [match for match in _pattern(context, pattern, line).finditer(line) if match[0]]
        matches = matches[:1] if "once" in words else matches
        if kind == "split":
            cuts = [0, *(position for match in matches for position in match.span()), len(line)]
            return cell_of(line[start:end] for start, end in zip(cuts[::2], cuts[1::2], strict=True))
        if kind in ("start", "end"):
            positions = [match.start() + 1.0 if kind == "start" else float(match.end()) for match in matches]
            return np.array(positions).reshape(int(bool(matches) or "once" not in words), len(matches))
        found = [chars(match[0]) if kind == "match" else cell_of(match.groups("") or [match[0]]) for match in matches]
        if "once" not in words:
            return cell_of(found)
        return found[0] if found else chars("") if kind == "match" else cell_of([], (0, 0))

    if isinstance(value, Cell):
        return tuple(cell_of((search(line, kind) for line in texts(value)), value.items.shape) for kind in kinds)
    return tuple(search(text(value), kind) for kind in kinds)


@builtin("sprintf", cost=lambda sizes: 100 * sum(sizes[1:]))
def _sprintf(template: Value, *arguments: Value) -> np.ndarray:
    return chars(formatted(text(template), arguments)).reshape(1, -1)


def _blanks(count: Value) -> str:
    require_size([whole(count)])
    return " " * whole(count)


def _classifying(test: Callable[[str], bool]) -> Callable[[Value], np.ndarray]:
    return lambda x: np.array([is_char(x) and test(item) for item in elements(x).flat], bool).reshape(elements(x).shape)


def _trimmed(value: Value) -> Value:
    if isinstance(value, Cell) or len(elements(value)) <= 1:
        return _each_text(lambda line: line.strip(_BLANKS))(value)
    margin = min(len(line) - len(line.lstrip(_BLANKS)) for line in texts(value) if line.strip(_BLANKS))
    return _each_text(lambda line: line[margin:].rstrip(_BLANKS))(value)


define(
    {
        "strcmp": _comparing(is_caseless=False, has_length=False),
        "strcmpi": _comparing(is_caseless=True, has_length=False),
        "strncmp": _comparing(is_caseless=False, has_length=True),
        "strncmpi": _comparing(is_caseless=True, has_length=True),
        "int2str": lambda x: _num2str(np.trunc(reals(x) + np.copysign(0.5, reals(x))) + scalar(0)),
        "deblank": _each_text(lambda line: line.rstrip(_BLANKS)),
        "strtrim": _trimmed,
        "upper": _each_text(lambda line: line.upper()),
        "lower": _each_text(lambda line: line.lower()),
        "strrep": _each_text(_replaced),
        "contains": _testing(str.__contains__),
        "startsWith": _testing(str.startswith),
        "endsWith": _testing(str.endswith),
        "char str2mat": lambda *x: as_chars(x[0]) if len(x) == 1 and not isinstance(x[0], Cell) else _lines(_rows(x)),
        "strvcat": lambda *values: char_matrix([line for line in _rows(values) if line]),
        "cellstr": lambda x: x if isinstance(x, Cell) else [line.rstrip(_BLANKS) for line in texts(x)],
        "blanks": _blanks,
        "newline": lambda: "\n",
        "isspace": _classifying(str.isspace),
        "isletter isalpha": _classifying(str.isalpha),
        "isdigit": _classifying(str.isdigit),
        "isvarname": lambda x: is_char(x) and bool(re.fullmatch(r"[A-Za-z]\w*", text(x))),
        "cellofchararraymaxlength": lambda x: max(map(len, texts(x))),
    },
    cost=slow,
)
