"""The MATLAB code between Dynare's statements: scalar assignments and `if` are followed, nothing is run.

A name that other code may have set holds a `NotComputable`, which stops the load only if the model needs it.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from ..core import MAX_BYTES
from ..errors import DsgeError
from ..matlab import Call, Evaluator, MatlabError, Matrix, Node, Text, as_matrix, mat5_scalars, parse_expression
from ._expression import NotComputable, function_name, not_computable, whole_number
from ._grammar import Options
from ._source import Line, Place, excerpt, read_lines
from ._vocabulary import FIELDS, HONOURED, OPTIONS

Value = float | NotComputable

_HARMLESS = re.compile(
    r"""disp|display|fprintf|sprintf|printf|warning|skipline|dyntable|disp_\w+|clc|close|clear|clearvars|format
    |tic|toc|diary|more|pause|beep|drawnow|rng|randn|rand|seed|addpath|rmpath|path|pkg|mkdir|save|delete|global
    |fopen|fclose|assert|who|whos|figure|subplot|plot|plot3|bar|hist|histogram|scatter|surf|mesh|area|line|text
    |title|sgtitle|suptitle|[xyz](label|lim)|legend|axis|hold|grid|box|set|print|saveas|orient|clf|colormap
    |trace_plot|mh_autocorrelation_function|dyn_(figure|saveas|latex_table)
    |datatomfile|set_dynare_threads|dynare_version|send_\w+_to_workspace|cd|pwd|break|continue|(csv|xls|dlm)write|write(table|matrix)""",
    re.X,
)
_RUNS_TEXT = re.compile(r"\b(eval|evalc|evalin|assignin|feval|run|set_param_value|set_shock_\w+)\s*\(")
_SETS_THE_MODEL = re.compile(r"\b(set_param_value|set_shock_\w+|assignin|evalin)\b|\bglobal\b.*\b(M_|oo_)\b")
_SETS_AN_OPTION = re.compile(r"\bglobal\b.*\boptions_\b"), re.compile(r"\boptions_\.[\w.]+\s*=(?!=)")
_TEXT = re.compile(r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"[^"\n]*\"""")
_ASSIGNMENT = re.compile(r"(\[[^\]=]*\]|[A-Za-z_][\w.]*\s*(?:[({][^=]*[)}][\w.]*)?)\s*([-+*/^]?)=(?!=)(.*)", re.S)
_MODEL_STATE = re.compile(r"(M_|estim_params_)\b(?!\.(\w*names\w*|dname|fname)\b)|oo_(\.\w*steady_state|$)")
_RANGE = re.compile(r"\[[0-9:,; ]+\]|[0-9 ]+:[0-9 ]+")
_OPENERS = ("for", "parfor", "while", "switch", "try", "function")


class Workspace:
    """Dynare's parameters, and MATLAB's variables. Assigning a parameter sets both; MATLAB code, just one."""

    def __init__(self, parameters: list[str], fixed: Mapping[str, float], folder: Path) -> None:
        self.parameters: dict[str, Value] = {name: fixed[name] for name in parameters if name in fixed}
        self.variables: dict[str, Value] = dict(fixed)
        self.options: Options = {}  # the fields of options_; "?" is a value that cannot be computed
        self.unknown_fields: dict[str, Place] = {}  # those that were assigned, and are not in the vocabulary
        self.assigned: set[str] = set()
        self.shadowed: dict[str, Place] = {}  # parameters whose name MATLAB code assigned, to no effect
        self.declared = dict.fromkeys(parameters)
        self._fixed = fixed
        self._folder = folder
        self._files_in_doubt = False  # code that was passed over may have written what `load` reads
        self._branches: list[Literal["taken", "waiting", "done", "unsure"]] = []  # one for each open block

    @property
    def skipping(self) -> bool:
        return "waiting" in self._branches or "done" in self._branches

    @property
    def unsure(self) -> bool:
        return "unsure" in self._branches

    def value(self, node: Node, place: Place, known: Mapping[str, Value] | None = None) -> Value:
        """The value of a MATLAB expression or, given the `known` variables and shocks, of a Dynare one."""
        try:
            result = _Reader(self, known).value(node)
            if result.size != 1:
                raise MatlabError("it is an array, not one number")
        except MatlabError as error:
            self._files_in_doubt = True
            return not_computable(error, place)
        return float(result.item())

    def parameter(self, name: str) -> Value:
        return self.parameters.get(name, NotComputable(f"{name} has no value at that point"))

    def set_parameter(self, name: str, value: Value, place: Place) -> None:
        self.parameters[name] = self._settled(name, value, place)
        self.shadowed.pop(name, None)

    def set_variable(self, name: str, value: Value, place: Place) -> None:
        if "." not in name and name in self.assigned:
            for field in [field for field in self.variables if field.startswith(name + ".")]:
                del self.variables[field]
        self.assigned.update([name, name.partition(".")[0]] if "." in name else [name])
        self.variables[name] = self._settled(name, value, place)

    def run(self, line: Line) -> bool:
        """Follow one MATLAB statement, and say whether it was understood rather than passed over."""
        word = re.split(r"\W", line.text, maxsplit=1)[0]
        rest = Line(line.text[len(word) :].strip(), line.place)
        if self._steer(word, rest) or self.skipping:
            return True
        if self._set_param_value(line):
            return True
        code = _TEXT.sub("''", line.text)
        if _RUNS_TEXT.search(code) or any(map(self._sets_the_model, set(re.findall(r"[A-Za-z]\w*", code)))):
            raise _refusal(line)
        if assignment := _ASSIGNMENT.fullmatch(line.text):
            return self._assign(assignment[1].strip(), assignment[2], assignment[3], line)
        if word == "error":
            if not self.unsure:
                raise line.place.error(f"the file stops with {excerpt(line.text, 200)}.")
        elif word == "load":
            self._load(rest)
        elif not (is_harmless(word) or self._only_shows(word, code)):
            raise _refusal(line)
        self._files_in_doubt |= word in ("save", "delete", "cd")
        return False

    def _settled(self, name: str, value: Value, place: Place) -> Value:
        if name in self._fixed:
            return self._fixed[name]
        return NotComputable("it is set in a MATLAB loop or branch", place) if self.unsure else value

    def _matlab_value(self, line: Line) -> Value:
        try:
            node = parse_expression(line.text)
        except MatlabError as error:
            self._files_in_doubt = True
            return NotComputable(f"{excerpt(line.text)} is not a scalar expression ({error})", line.place)
        return self.value(node, line.place)

    def _steer(self, word: str, rest: Line) -> bool:
        """Follow a statement that opens, divides or closes a block, if this is one."""
        branches = self._branches
        if word == "if" or word in _OPENERS:
            branches.append("done" if self.skipping else "waiting" if word == "if" else "unsure")
        elif re.fullmatch(r"end(if|for|while|switch|function|_try_catch)?", word):
            del branches[-1:]
            return True
        elif word not in ("elseif", "else", "case", "otherwise", "catch"):
            return False
        if word in ("if", "elseif", "else") and branches:
            if branches[-1] == "taken":
                branches[-1] = "done"
            elif branches[-1] == "waiting":
                test = 1.0 if word == "else" else self._matlab_value(rest)
                branches[-1] = "unsure" if isinstance(test, NotComputable) else "taken" if test else "waiting"
        if self.skipping or not rest.text or word == "function":
            return True
        if word in ("else", "try", "otherwise"):
            self.run(rest)
        elif _RUNS_TEXT.search(rest.text) or re.search(r"(M_|options_)[^=]*[^=<>~!]=(?!=)", rest.text):
            raise _refusal(rest)
        else:  # a loop's counter, or a statement that follows the condition without a comma
            for name in re.findall(r"([A-Za-z][\w.]*)\s*=(?!=)", rest.text):
                self.set_variable(name, 0.0, rest.place)
        return True

    def parameter_in(self, node: Node) -> str | None:
        """The parameter that `M_.params(3)` or `get_param_by_name('beta')` stands for."""
        match node:
            case Call("get_param_by_name", [Text(name)]):
                return name
            case Call("M_.params", [argument]) if 0 < (index := whole_number(argument) or 0) <= len(self.declared):
                return list(self.declared)[index - 1]
        return None

    def _set_param_value(self, line: Line) -> bool:
        call = re.fullmatch(r"""set_param_value\s*\(\s*['"](\w+)['"]\s*,(.*)\)""", line.text, re.S)
        if call is None or call[1] not in self.declared:
            return False
        self.set_parameter(call[1], self._matlab_value(Line(call[2], line.place)), line.place)
        return True

    def _assign(self, target: str, operator: str, text: str, line: Line) -> bool:
        place = line.place
        value = self._matlab_value(Line(f"{target} {operator} ({text})" if operator else text, place))
        if re.fullmatch(r"M_\.params\s*\(\s*[0-9]+\s*\)", target):
            if (parameter := self.parameter_in(parse_expression(target))) is None:
                raise _refusal(line)
            self.set_parameter(parameter, value, place)
            return True
        if re.search(r"(^|^\[.*)\boptions_\b", target):
            self._set_option(target, text.strip(), value, place)
            if not target.startswith("["):
                return True
        if not re.fullmatch(r"[\w.]+", target):
            value = NotComputable(f"{excerpt(line.text)} is not a scalar assignment", place)
        names = re.findall(r"[A-Za-z_][\w.]*", target)
        for name in names if target.startswith("[") else names[:1]:
            if _MODEL_STATE.match(name):
                raise _refusal(line)
            self.set_variable(name, value, place)
            if name in self.declared and self.parameters.get(name) != value:
                self.shadowed[name] = place
        return not isinstance(value, NotComputable)

    def _set_option(self, target: str, text: str, value: Value, place: Place) -> None:
        path = re.match(r"options_\.([\w.]+)", target)
        if path is None:
            self.unknown_fields.setdefault(target, place)
            return
        field = path[1].partition(".")[0]
        name = FIELDS.get(path[1], field.lower())
        # Unlike the options of a command, a field in the wrong case has no effect.
        misspelt = (
            OPTIONS.get(name) == HONOURED and path[1] not in FIELDS and (name != field or name in FIELDS.values())
        )
        if name not in OPTIONS or misspelt:
            self.unknown_fields.setdefault(target, place)
        elif self.unsure or path[0] != target:
            self.options[name] = "?"
        elif not isinstance(value, NotComputable):
            self.options[name] = f"{value:.15g}"
        elif re.fullmatch(r"""''|""|\[\s*\]|\{\s*\}""", text):
            self.options.pop(name, None)
        else:
            self.options[name] = text.strip("'\"") if _TEXT.fullmatch(text) or _RANGE.fullmatch(text) else "?"

    def _only_shows(self, word: str, code: str) -> bool:
        """Whether the statement is an expression that MATLAB would just print."""
        known = word in self.assigned or word in self.declared or word in ("M_", "oo_", "options_")
        return (known or not word[:1].isalpha()) and not re.search(r"(?<![=<>~!])=(?!=)|\+\+|--|^[!@#]", code)

    def _sets_the_model(self, word: str) -> bool:
        """Whether `word` is a function of the user's that could reach Dynare's global variables."""
        path = self._folder / f"{word[:100]}.m"
        if word in self.variables or not path.is_file():
            return False
        code = "\n".join(line.text.partition("%")[0] for line in read_lines(path))
        return bool(_SETS_THE_MODEL.search(code)) or all(pattern.search(code) for pattern in _SETS_AN_OPTION)

    def _load(self, rest: Line) -> None:
        """Take the scalars of a MAT-file, and forget whatever else `load` may overwrite."""
        refusal = _refusal(Line(f"load {rest.text}", rest.place))
        name, *selection = re.findall(r"[^\s'\"(),]+", rest.text) or [""]
        path = self._folder / (name if Path(name).suffix else f"{name}.mat")
        try:
            if not path.is_file():
                raise rest.place.error(f"there is no file {path.name!r} to load. Put it beside the model.")
            with path.open("rb") as file:
                scalars = mat5_scalars(file.read(MAX_BYTES))
        except DsgeError:
            raise
        except Exception:  # a damaged file, or another format, fails in many ways
            raise refusal from None
        for loaded, value in scalars.items():
            if _MODEL_STATE.match(loaded) or loaded == "options_":
                raise refusal
            unknown = NotComputable(f"it is loaded from {name}", rest.place)
            self.set_variable(
                loaded, unknown if value is None or selection or self._files_in_doubt else value, rest.place
            )


class _Reader(Evaluator):
    """MATLAB's evaluator on a workspace. With `known` it reads a Dynare statement, where parameters come first."""

    def __init__(self, workspace: Workspace, known: Mapping[str, Value] | None) -> None:
        super().__init__()
        self._workspace = workspace
        self._known = known

    def variable(self, name: str) -> Matrix | None:
        workspace = self._workspace
        if self._known is not None and name in workspace.declared:
            return _matrix(workspace.parameter(name))
        if self._known is not None and name in self._known:
            return _matrix(self._known[name])
        if name in workspace.variables:
            return _matrix(workspace.variables[name])
        if (whole := name.partition(".")[0]) in workspace.variables:
            found = workspace.variables[whole]
            raise found if isinstance(found, NotComputable) else _not_a_scalar(whole)
        return None

    def call(self, node: Call) -> Matrix:
        if parameter := self._workspace.parameter_in(node):
            return _matrix(self._workspace.parameter(parameter))
        if self.variable(node.name) is not None:  # in a Dynare statement, this would be a lead or lag
            raise _not_a_scalar(node.name)
        return self.apply(function_name(node.name), [self.value(argument) for argument in node.arguments])


def is_harmless(function: str) -> bool:
    """Whether it is one of MATLAB's or Dynare's that only print, plot or save."""
    return bool(_HARMLESS.fullmatch(function))


def _matrix(value: Value) -> Matrix:
    if isinstance(value, NotComputable):
        raise value
    return as_matrix(value)


def _not_a_scalar(name: str) -> NotComputable:
    return NotComputable(f"{name} is used as an array or a structure")


def _refusal(line: Line) -> Exception:
    return line.place.error(
        f"{excerpt(line.text)} is not a Dynare statement, and as MATLAB code it could change the model. "
        "Check its spelling, or replace it with plain assignments, or comment it out if it changes nothing."
    )
