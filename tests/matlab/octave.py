"""Running snippets here and in Octave. Each sets `r`, which is described in the same way on both sides.

`python tests/matlab/octave.py` records Octave's results for octave_cases.txt again.
"""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from dsgejax.matlab import Interpreter, Unknown, parse_file
from dsgejax.matlab._values import Cell, Struct, class_of, elements, flat, operand

HERE = Path(__file__).parent
RECORD = HERE / "octave_results.json"
DESCRIBE = r"""
function s = describe(v)
  if iscell(v), parts = cellfun(@describe, v(:)', 'UniformOutput', false);
  elseif isstruct(v), parts = cellfun(@describe, [fieldnames(v)'; struct2cell(v)'](:)', 'UniformOutput', false);
  else
    x = double(v(:).');
    if any(imag(x) ~= 0), x = [real(x), imag(x)]; end
    parts = arrayfun(@(y) sprintf('%.17g', y), real(x), 'UniformOutput', false);
    parts = strrep(strrep(parts, 'Inf', 'Infinity'), 'NA', 'NaN');
  end
  s = sprintf('["%s", [%s], [%s]]', class(v), sprintf('%d, ', size(v))(1:end-2), strjoin(parts, ', '));
end
function one(code__)
  try, eval(code__); s = describe(r); catch, s = '"error"'; end
  printf('RESULT %s\n', s);
end
"""


def cases():
    lines = (HERE / "octave_cases.txt").read_text().splitlines()
    return [line if "sprintf" in line else line.replace("\\n", "\n") for line in lines]


def in_octave(snippets):
    calls = "".join(f"one(char({list(snippet.encode())}));\n" for snippet in snippets)
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "cases.m").write_text("1;\nwarning off;\n" + DESCRIBE + calls)
        done = subprocess.run(["octave-cli", "-qf", "cases.m"], cwd=folder, capture_output=True, text=True, check=True)
    return [json.loads(line[7:]) for line in done.stdout.splitlines() if line.startswith("RESULT ")]


def here(snippet):
    """The description of `r`; "error" if MATLAB would fail; or "refused" if the snippet is outside the subset."""
    interpreter = Interpreter(HERE)
    interpreter.run(parse_file(f"try\n{snippet}\nr;\ncatch\nfailed__ = 1;\nend", "case.m"))
    if "failed__" in interpreter.variables:
        return "error"
    return (
        "refused"
        if any(isinstance(v, Unknown) for v in interpreter.variables.values())
        else describe(interpreter.variables["r"])
    )


def describe(value):
    if isinstance(value, Cell):
        parts = [describe(item) for item in flat(value.items)]
    elif isinstance(value, Struct):
        parts = [
            part for name, item in value.fields.items() for part in (describe(np.array([list(name)])), describe(item))
        ]
    else:
        numbers = flat(operand(value))
        parts = [*numbers.real, *numbers.imag] if np.iscomplexobj(numbers) else numbers.tolist()
    return [class_of(value), list(elements(value).shape), parts]


def agree(one, other):
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(agree, one, other))
    if isinstance(one, str | list) or isinstance(other, str | list):
        return one == other
    return bool(np.isclose(one, other, rtol=1e-11, atol=1e-13, equal_nan=True))


if __name__ == "__main__":
    RECORD.write_text("[\n" + ",\n".join(map(json.dumps, in_octave(cases()))) + "\n]\n")
