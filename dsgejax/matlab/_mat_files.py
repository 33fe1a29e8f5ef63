"""The variables in a file that MATLAB or Octave has saved."""

import io
import re
import struct
import zlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ._conversion import to_value
from ._errors import MAX_ELEMENTS, MAX_ITEMS, MatlabError, Place, Unknown, require_size
from ._mat5 import mat5_values
from ._values import Cell, Struct, Value, as_chars, cell_of, char_matrix, narrowed, objects, structs, trimmed

if TYPE_CHECKING:
    import h5py


def mat_variables(content: bytes, name: str, place: Place) -> dict[str, Value] | None:
    """None if it is no such file. Objects, function handles and their like are unknown."""
    foreign = Unknown(f"a variable in {name} is of a class outside the subset", place)
    try:
        if content.startswith(b"# Created by Octave"):
            return _octave_text(content.decode(errors="replace"), foreign)
        if content.startswith(b"MATLAB 7.3"):
            return _hdf5(content, foreign)
        if 0 in content[:4]:  # version 4, which SciPy reads in plain Python
            from scipy.io import loadmat

            return {key: to_value(item) for key, item in loadmat(io.BytesIO(content)).items() if key[:2] != "__"}
        return mat5_values(content, foreign) if content[126:128] in (b"IM", b"MI") and 0 in content[116:126] else None
    except (
        ValueError,
        LookupError,
        TypeError,
        OSError,
        RuntimeError,
        StopIteration,
        struct.error,
        zlib.error,
    ) as error:
        raise MatlabError(f"{name} cannot be read as a MATLAB file ({str(error)[:200]!r})") from error


def text_table(content: str, name: str) -> np.ndarray:
    lines = (
        re.split(r"[%#]", line, maxsplit=1)[0].replace(",", " ").replace(";", " ") for line in content.splitlines()
    )
    try:
        table = np.array([entries for line in lines if (entries := line.split())], float, ndmin=2)
    except ValueError:
        raise MatlabError(f"{name} is neither a MAT-file nor a table of numbers with rows of equal length") from None
    return table


def _octave_text(content: str, foreign: Unknown) -> dict[str, Value]:
    blocks = iter(re.split(r"^# name: ", content, flags=re.MULTILINE)[1:])
    return dict(_octave_variable(block, blocks, foreign) for block in blocks)


def _octave_variable(block: str, following: Iterator[str], foreign: Unknown) -> tuple[str, Value]:
    name, _, rest = block.partition("\n")
    header = dict(re.findall(r"^# (\w+): *(.*?)\r?$", rest, re.MULTILINE))
    kind = header["type"].removeprefix("global ")
    words = [] if "string" in kind else re.sub(r"^#.*", "", rest, flags=re.MULTILINE).replace("NA", "nan").split()
    rank = int(header.get("ndims", 0))
    shape = [int(word) for word in words[:rank]] or [int(header.get(key, 1)) for key in ("rows", "columns")]
    require_size(shape)

    def members(count: int) -> list[tuple[str, Value]]:
        return [_octave_variable(next(following), following, foreign) for _ in range(count)]

    value: Value = foreign
    if "string" in kind and not rank:
        lines = re.finditer(r"^# length: (\d+)\r?\n", rest, re.MULTILINE)
        value = char_matrix([rest[line.end() : line.end() + int(line[1])] for line in lines])
    elif kind == "cell":
        value = cell_of([item for _, item in members(int(np.prod(shape)))], shape)
    elif kind == "scalar struct":
        value = Struct(dict(members(int(header["length"]))))
    elif kind == "struct":
        fields = {key: item.items for key, item in members(int(header["length"])) if isinstance(item, Cell)}
        require_size(shape, MAX_ITEMS)
        items = (Struct({key: cell.T.flat[i] for key, cell in fields.items()}) for i in range(int(np.prod(shape))))
        value = structs(objects(items, shape), fields)
    elif kind in ("range", "double_range"):
        first, last, step = map(float, words[:3])
        require_size([count := int((last - first) / step + 1e-10) + 1 if step else 0])
        value = (first + step * np.arange(count))[None]
    elif kind == "diagonal matrix":
        value = np.zeros(shape)
        np.fill_diagonal(value, np.array(words, float))
    elif re.fullmatch(r"(?:bool|null_matrix|(?:bool |float |u?int\d+ )?(?:scalar|matrix))", kind):
        value = trimmed(np.array(words[rank:], float).reshape(shape, order="F" if rank else "C"))
        value = value.astype(bool) if "bool" in kind else value
    return name.strip(), value


def _hdf5(content: bytes, foreign: Unknown) -> dict[str, Value]:
    import h5py

    counts = [0, 0]  # of the parts and the elements that have been read

    def members(group: "h5py.Group") -> dict[str, "h5py.HLObject"]:
        names = [name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)]
        return {name: group[name] for name in names if not name.startswith("#")}

    def read(item: "h5py.HLObject") -> Value:
        counts[0] += 20
        require_size(counts[:1], MAX_ITEMS)
        kind = item.attrs.get("MATLAB_class", b"double")
        if isinstance(item, h5py.Group):
            inner = members(item)
            is_plain = kind == b"struct" and all("MATLAB_class" in member.attrs for member in inner.values())
            return Struct({name: read(member) for name, member in inner.items()}) if is_plain else foreign
        if item.external or item.is_virtual or item.size > MAX_ELEMENTS or "MATLAB_object_decode" in item.attrs:
            return foreign
        counts[1] += item.size
        require_size(counts[1:])
        array: np.ndarray = np.zeros((0, 0)) if "MATLAB_empty" in item.attrs else trimmed(np.asarray(item[()]).T)
        if kind == b"cell":
            return cell_of((read(item.file[link]) for link in array.T.flat), array.shape)
        if array.dtype.names == ("real", "imag"):
            return narrowed(array["real"] + 1j * array["imag"])
        if array.dtype.kind not in "fiub":
            return foreign
        return as_chars(array.astype(float)) if kind == b"char" else array.astype(bool if kind == b"logical" else float)

    with h5py.File(io.BytesIO(content)) as file:
        return {name: read(item) for name, item in members(file).items()}
