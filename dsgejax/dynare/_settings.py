"""The statements that set values and options, as against the commands that compute with them."""

import math

from ..core import listing
from ..errors import ModelError
from ..matlab import Name, Node
from ._expression import is_double_power, needed
from ._grammar import Assignment, Command, Options, Row, parse, parse_options
from ._paths import read_stretches
from ._prior_statements import read_prior
from ._sample_blocks import Unusual, read_block
from ._script import Script
from ._shocks import Stated
from ._source import Line, Place, read_lines
from ._state import DISCOUNT, Value
from ._statements import Statement

LEVELS = ("var", "varexo", "varexo_det")
_OPPOSITES = {"print": "noprint", "graph": "nograph"}
_OPPOSITES |= {f"{use}_piecewise_kalman_filter": f"{use}_inversion_filter" for use in ("likelihood", "smoother")}


class Settings:
    """Applies them to a script's state."""

    def __init__(self, script: Script) -> None:
        self.inputs: dict[str, set[str]] = {}
        """The names from which each value was computed, once."""
        self.homotopy: list[tuple[str, Value | None, Value]] = []
        """A parameter or a shock, its start if that is given, and its end."""
        self._script = script
        self._structure = script.structure
        self._state = script.state

    def apply(self, statement: Statement) -> bool:
        """Whether it is such a statement."""
        word = statement.word
        line = statement.line
        state = self._state
        if word == "=":
            self._assign(line)
        elif word == "shocks":
            state.shocks.read(statement, self._structure, self._stated)
        elif word == "sigma_e":
            state.shocks.read_matrix(line, self._structure.named("varexo"), self._matrix_entry)
        elif word in ("initval", "endval"):
            # What is learnt later is news in a perfect-foresight simulation.
            if parse(line, Command).options.get("learnt_in", "1") == "1":
                for entry in statement.body:
                    self._set_level(entry)
        elif word == "homotopy_setup":
            self.homotopy = [self._homotopy_line(entry) for entry in statement.body]
        elif word == "load_params_and_steady_state":
            self._load_values(line)
        elif word == "unit_root_vars":
            state.options["diffuse_filter"] = ""
        elif word == "ramsey_model":
            self.take_options(statement, parse(line, Command).options)
        elif word.startswith("estimated_params"):
            state.estimated.read(statement, self._structure, self.number)
        elif word == "prior":
            read_prior(state.estimated, line, self._structure, self.number)
        elif word in ("observation_trends", "filter_initial_state", "irf_calibration", "moment_calibration"):
            state.blocks = read_block(state.blocks, statement, self._structure, self.number)
        elif word == "heteroskedastic_shocks":
            self._read_unusual(statement)
        elif word == "occbin_setup":
            self.take_options(statement, parse(line, Command).options)
        elif word == "data":
            self._name_data(line)
        elif word == "set_time":
            state.options["initial_period"] = line.text.partition("(")[2].rpartition(")")[0].strip()
        else:
            return False
        return True

    def _read_unusual(self, block: Statement) -> None:
        unusual = {} if "overwrite" in parse_options(block.line) else dict(self._state.blocks.unusual)
        for name, word, periods, sizes, place in read_stretches(block, self._script.workspace):
            self._structure.require(name, place, "shock", "varexo")
            for period, size in zip(periods.tolist(), sizes.tolist(), strict=True):
                if not math.isfinite(size) or unusual.get((period, name), (word,))[0] != word:
                    raise place.error(f"{name} needs one finite scale or value in period {period}, and not both.")
                unusual[period, name] = Unusual(word, abs(size), place)
        self._state.blocks = self._state.blocks._replace(unusual=unusual)

    def _name_data(self, line: Line) -> None:
        options = parse(line, Command).options
        known = {"file", "first_obs", "last_obs", "nobs", "xls_sheet", "xls_range"}
        if "file" not in options or options.keys() - known:
            raise line.place.error(
                f"data takes {listing(sorted(known), 10)}, and must have a file. If the series are in a dseries, save "
                "them to a .csv or .mat file."
            )
        for name in known:
            self._state.options.pop(name, None)
        self._state.options |= options | {"datafile": options["file"]}

    def take_options(self, statement: Statement, options: Options) -> None:
        """As in Dynare, a command's options stay in force for later ones."""
        state = self._state
        for name in options.keys() & _OPPOSITES.keys():
            state.options.pop(_OPPOSITES[name], None)
        if "file" in state.options and "datafile" not in options and (cuts := options.keys() & {"first_obs", "nobs"}):
            options = {name: text for name, text in options.items() if name not in cuts}
            message = f"as in Dynare, {listing(sorted(cuts))} is ignored, since the data command has set the sample."
            state.estimated.warnings.append(f"{statement.line.place}: {message}")
        state.options |= options
        if "[" in options.get("bandpass_filter", ""):
            state.options |= {"passband": options["bandpass_filter"], "bandpass_filter": ""}
        if statement is self._structure.policy:
            place = statement.line.place
            discount = self.number(parse(Line(options.get("planner_discount", "1"), place), Node), place)
            if not (math.isfinite(discount) and discount > 0):
                raise place.error("planner_discount must be a positive number.")
            state.parameters.setdefault(DISCOUNT, discount)

    def set_value(self, name: str, value: Value) -> None:
        """Of a parameter, or the level of a variable or a shock."""
        if self._structure.kinds[name] == "parameters":
            self._script.workspace.set_parameter(name, value)
        else:
            self._state.levels[name] = value

    def value(self, node: Node, place: Place) -> Value:
        if any(map(is_double_power, node.walk())):
            raise place.error("a^b^c is ambiguous. Add brackets.")
        return self._script.workspace.value(node, place)

    def number(self, node: Node, place: Place) -> float:
        return needed(self.value(node, place), "a value", place)

    def _stated(self, node: Node, place: Place) -> Stated:
        """A value in a shocks block, with what it needs to be computed again."""
        number = self.number(node, place)
        values = {part.name: self.value(part, place) for part in node.walk() if isinstance(part, Name)}
        return Stated(number, node, {name: value for name, value in values.items() if isinstance(value, float)})

    def _matrix_entry(self, node: Node, place: Place) -> float:
        self.inputs.setdefault("Sigma_e", set()).update(node.names())
        return self.number(node, place)

    def _assign(self, line: Line) -> None:
        (name,), node = parse(line, Assignment)
        if self._structure.kinds[name] != "parameters":
            raise line.place.error(f"{name} is not a parameter. Give a variable's value in an initval block.")
        self.inputs[name] = set(node.names())
        value = self.value(node, line.place)
        self.set_value(name, value)
        self._script.workspace.assign(name, value)

    def _set_level(self, line: Line) -> None:
        names, node = parse(line, Assignment)
        for name in names:
            if name not in self._structure.unused:
                self._structure.require(name, line.place, "variable or shock", *LEVELS)
                self.set_value(name, self.value(node, line.place))

    def _homotopy_line(self, line: Line) -> tuple[str, Value | None, Value]:
        names, nodes = parse(line, Row)
        self._structure.require(names[0], line.place, "parameter or shock", "parameters", *LEVELS[1:])
        values = [self.value(node, line.place) for node in nodes if node is not None]
        if len(values) not in (1, 2):
            raise line.place.error("write a homotopy as 'name, start, end;'.")
        return names[0], values[0] if len(values) == 2 else None, values[-1]

    def _load_values(self, line: Line) -> None:
        name = line.text.partition("(")[2].strip(" )'\"\n")
        path = self._script.path.parent / name
        try:
            saved = self._state.saved_values.get(name)
            words = (saved or " ".join(entry.text for entry in read_lines(path))).split()
            values = dict(zip(words[::2], map(float, words[1::2]), strict=True))
        except (ModelError, ValueError):
            raise line.place.error(f"cannot read {path.name!r} as lines of a name and a number.") from None
        for key in values.keys() & self._structure.kinds.keys():
            self.set_value(key, values[key])
