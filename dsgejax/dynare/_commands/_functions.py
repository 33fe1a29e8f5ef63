"""Functions of Dynare's that a file's MATLAB code calls on results, and the small commands that save or show them."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np

from ...core import MAX_CELLS, file_name
from ...matlab import HostFunction, MatlabError, Node, Struct, Value, get_field, to_python, to_value
from .._expression import needed
from .._globals import parameter_names
from .._grammar import parse
from .._source import Line
from .._statements import Statement
from ._context import Run
from ._rules import Rules


def functions_for(run: Run) -> dict[str, HostFunction]:
    functions = {"simult_": _simulate, "dyntable": _table, "get_mean": _steady_state, "get_irf": _response}
    functions |= {"datatomfile": _keep_as_data}
    functions |= {"send_endogenous_variables_to_workspace": partial(_send, "oo_.endo_simul", "var")}
    functions |= {"send_exogenous_variables_to_workspace": partial(_send, "oo_.exo_simul", "varexo")}
    functions |= {"send_irfs_to_workspace": lambda run, arguments, count: []}  # stoch_simul has done so
    return {name: partial(function, run) for name, function in functions.items()}


def _array(value: Value | None, what: str) -> np.ndarray:
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "fb":
        raise MatlabError(f"{what} holds no real numbers")
    return value.astype(float)


def _simulate(run: Run, arguments: Sequence[Value], count: int) -> list[Value]:
    """`simult_(M_, options_, y0, dr, shocks, order)`, or as before Dynare 4.6 without the first two."""
    if len(arguments) not in (4, 6) or not isinstance(fields := arguments[-3], Struct):
        raise MatlabError("simult_ takes M_, options_, the first levels, oo_.dr, the shocks and the order")
    options = arguments[1] if len(arguments) == 6 else run.workspace.field("options_")
    start, shocks, order = (_array(arguments[place], "an argument of simult_") for place in (-4, -2, -1))
    try:
        rules = Rules.from_fields({name: part for name, part in fields.fields.items() if isinstance(part, np.ndarray)})
        if order.item() > rules.order and not run.models.is_linear:
            raise MatlabError(f"simult_ is asked for order {order.item():g}, but the rules are of order {rules.order}")
        if len(shocks) * len(rules.levels) > MAX_CELLS:
            raise MatlabError(f"simult_ would make more than {MAX_CELLS:,} numbers")
        start = start.reshape(len(rules.levels), -1, order="F")
        pruning = bool(_array(get_field(options, "pruning"), "options_.pruning").any())
        paths = rules.up_to(int(order.item())).simulate(start[:, -1], shocks[..., None], pruning)
    except (KeyError, IndexError, ValueError):
        raise MatlabError("the arguments of simult_ do not fit each other, or the model is not yet solved") from None
    run.workspace.matlab.spend(10 * len(shocks))
    return [np.hstack([start[:, -1:] if len(rules.states) else start[:, :0], paths[..., 0].T])]


def _texts(value: Value) -> list[str]:
    return [str(text).strip() for text in np.ravel(np.asarray(to_python(value)))]


def _table(run: Run, arguments: Sequence[Value], count: int) -> list[Value]:
    """`dyntable(options_, title, headers, labels, values, label width, value width, digits)`."""
    if len(arguments) < 8:
        raise MatlabError("dyntable takes eight arguments")
    values = _array(arguments[4], "the table")
    title, headers, labels = map(_texts, arguments[1:4])
    if values.shape == (len(labels), len(headers) - 1):
        run.begin("dyntable")
        digits = int(np.clip(np.nan_to_num(_array(arguments[7], "the digits")).max(initial=0), 0, 16))
        run.table(" ".join(title), values, labels, headers[1:], digits, headers[0].replace("column", "") or "row")
    return []


def _steady_state(run: Run, arguments: Sequence[Value], count: int) -> list[Value]:
    solved = run.memory.solved
    levels = dict(zip(solved.layout.names, solved.rules.levels, strict=True)) if solved else run.state.levels
    names = [name for argument in arguments for name in _texts(argument)]
    if missing := [name for name in names if not isinstance(levels.get(name), float)]:
        raise MatlabError(f"{missing[0]} has no steady state at that point")
    return [to_value(np.array([levels[name] for name in names]))]


def _response(run: Run, arguments: Sequence[Value], count: int) -> list[Value]:
    shock, *names = [name for argument in arguments for name in _texts(argument)] or [""]
    paths = [_array(run.workspace.field(f"oo_.irfs.{name}_{shock}"), f"oo_.irfs.{name}_{shock}") for name in names]
    return [to_value(np.pad(np.vstack(paths).T, ((1, 0), (0, 0))) if paths else None)]


def _paths(run: Run, field: str, kind: str) -> dict[str, np.ndarray]:
    found = run.workspace.array(field)
    if found is None:
        return {}
    return dict(zip(run.structure.named(kind), found if kind == "var" else found.T, strict=False))


def _send(field: str, kind: str, run: Run, arguments: Sequence[Value], count: int) -> list[Value]:
    for name, path in _paths(run, field, kind).items():
        run.workspace.assign(name, path)
    return []


def _keep_as_data(run: Run, arguments: Sequence[Value], count: int) -> list[Value]:
    """`datatomfile(file, variables, their names in the file)`. A later datafile finds them in memory."""
    paths = _paths(run, "oo_.endo_simul", "var")
    if not paths or not arguments:
        raise MatlabError("datatomfile takes the name of a file, and needs a simulation before it")
    file, chosen, renamed = [*(list(filter(None, _texts(argument))) for argument in arguments), [], []][:3]
    chosen = chosen or list(paths)
    if not file or not paths.keys() >= set(chosen) or len(renamed) not in (0, len(chosen)):
        raise MatlabError("datatomfile takes a file's name, variables, and perhaps a new name for each")
    files = run.workspace.matlab.files
    series = {new: paths[name] for name, new in zip(chosen, renamed or chosen, strict=True)}
    files.saved[files.path(f"{file[0].removesuffix('.m')}.m")] = to_value(series)
    return []


def _simulated(run: Run, names: list[str]) -> dict[str, np.ndarray]:
    paths = _paths(run, "oo_.endo_simul", "var")
    if not paths:
        raise run.state.place.error(f"{run.state.word} needs a simulation before it.")
    known = paths | _paths(run, "oo_.exo_simul", "varexo")
    for name in names:
        run.structure.require(name, run.state.place, "variable or shock", "var", "varexo")
    return {name: known[name] for name in names or paths}


def rplot(run: Run, statement: Statement) -> None:
    paths = _simulated(run, re.findall(r"\w+", statement.line.text)[1:])
    count = min(map(len, paths.values()))
    run.begin(statement.word)
    values = np.transpose([path[:count] for path in paths.values()])
    run.chart("Simulated paths", run.labelled(values, {"date": range(count), "variable": list(paths)}, "level"))


def _target(statement: Statement) -> tuple[str, list[str]]:
    """The file in brackets, and the names after it."""
    found = re.fullmatch(r"""\w+\s*\(\s*['"]?([^'")]*?)['"]?\s*\)(.*)""", statement.line.text, re.S)
    if found is None:
        raise statement.line.place.error(f"{statement.word} needs the name of a file in brackets.")
    return found[1], re.findall(r"\w+", found[2])


def _inside(name: str, suffix: str) -> str:
    """A file of the user's naming stays in its own part of the folder of results, whatever path it has."""
    return f"saved/{file_name(re.split(r'[/.]', name.replace(chr(92), '/').rpartition('/')[2])[0].lower())}{suffix}"


def save_paths(run: Run, statement: Statement) -> None:
    """`dynatype` and `dynasave`."""
    from ._output import as_mat

    target, names = _target(statement)
    paths = _simulated(run, names)
    if statement.word == "dynasave":
        run.files[_inside(target, ".mat")] = as_mat({name: path[:, None] for name, path in paths.items()})
    else:
        blocks = [f"{name}\n" + "".join(f"{value:15.8g}\n" for value in path) for name, path in paths.items()]
        run.files[_inside(target, ".txt")] = "".join(blocks)


def save_params_and_steady_state(run: Run, statement: Statement) -> None:
    target, _ = _target(statement)
    state = run.state
    values = {name: state.parameters.get(name, np.nan) for name in parameter_names(run.structure)}
    values |= {name: state.levels.get(name, 0.0) for name in run.structure.named("var", "varexo", "varexo_det")}
    text = "".join(f"{name} {needed(value, name, state.place):.16g}\n" for name, value in values.items())
    run.files[_inside(target, ".txt")] = state.saved_values[target] = text


def set_dynare_seed(run: Run, statement: Statement) -> None:
    last = statement.line.text.partition("(")[2].rpartition(")")[0].rpartition(",")[2].strip()
    place = statement.line.place
    seed = run.settings.value(parse(Line(last, place), Node), place) if last[:1] not in ("", "'", '"') else 0.0
    is_number = isinstance(seed, float) and np.isfinite(seed)
    run.random = np.random.default_rng([run.seed, int(abs(seed)) if is_number else 0])  # type: ignore[arg-type]


def periods(run: Run, statement: Statement) -> None:
    run.state.options["periods"] = statement.line.text[len(statement.word) :].strip(" =")
