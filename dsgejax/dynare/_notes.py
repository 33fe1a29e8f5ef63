"""What the user is told about a file that loads."""

import math
import re
from collections import defaultdict

from ..core import listing
from ._calibration import Calibration
from ._estimated import Key
from ._script import Script, State
from ._source import Place
from ._structure import Structure


def cautions(structure: Structure, script: Script, calibration: Calibration, linear: bool) -> list[str]:
    """Where the results may differ from what the file's author expects."""
    first = script.first
    estimation = script.estimation
    found = list(calibration.warnings)
    for state in [first] + ([estimation] if estimation and estimation is not first else []):
        default = "2" if state.word == "stoch_simul" and not linear else "1"
        if (order := state.options.get("order", default)) != "1":
            found.append(f"{state.place}: Dynare would use order={order}. The model is solved at first order.")
            break
    for name, place in first.shadowed.items():
        found.append(
            f"{place}: as in Dynare, this does not set the parameter {name}, as the line is MATLAB code. "
            "To set it, start a line with the assignment."
        )
    estimated = {key.names[0] for key in calibration.names if not key.word}
    used = {name for formula in structure.formulas() for name in formula.value.names()}
    used -= estimated | calibration.derived.keys()
    for name, inputs in script.inputs.items():
        if inputs & estimated and (name in used or name not in structure.kinds):
            found.append(
                f"As in Dynare, {name} is computed once, and stays fixed while "
                f"{listing(sorted(inputs & estimated))} is estimated. "
                "To let it follow, write its formula in the model block."
            )
    for key, entry in script.estimated.entries.items():
        if entry.shape == "normal" and not (math.isnan(entry.third) and math.isnan(entry.fourth)):
            found.append(
                f"{entry.place}: as in Dynare 5, the third and fourth parameters of the normal prior of "
                f"{key} have no effect. Give bounds before the shape to truncate it."
            )
    if estimation is not None and estimation is not first:
        if changed := _changes(structure, first, estimation, calibration):
            found.append(
                f"{estimation.place}: the file changes {listing(changed)} before this estimation, "
                f"but the values used are those at {first.place}. "
                f"To use the later ones, comment out the earlier {first.word}."
            )
        if script.later_problem:
            found.append(f"Passed over before the estimation: {script.later_problem}")
    return found


def _changes(structure: Structure, first: State, later: State, calibration: Calibration) -> list[str]:
    changed = [
        name
        for name in calibration.parameters
        if first.parameters.get(name) != later.parameters.get(name) and Key("", (name,)) not in calibration.names
    ]
    changed += [
        f"stderr {name}"
        for name in structure.named("varexo")
        if first.shocks.sds.get(name, 0) != later.shocks.sds.get(name, 0)
        and Key("stderr", (name,)) not in calibration.names
    ]
    changed += [name for name in calibration.means if first.levels.get(name, 0) != later.levels.get(name, 0)]
    pairs = [pair for pair in later.shocks.covariances if pair[0] in calibration.means]
    changed += [
        f"corr {', '.join(pair)}"
        for pair in dict.fromkeys([*first.shocks.covariances, *pairs])
        if first.shocks.covariances.get(pair) != later.shocks.covariances.get(pair)
    ]
    return changed


def remarks(script: Script) -> list[str]:
    """What was skipped, and how the results are to be read."""
    first = script.first
    found = [f"Values are those in force at {first.word} ({first.place})."] if first.word else []
    if first.flag("loglinear"):
        found.append("With loglinear, each variable stands for its log, in the steady state too.")
    if first.shocks.deterministic:
        found.append("Deterministic shocks (periods, values) play no part in a first-order solution.")
    if script.estimation and "mode_file" in script.estimation.options:
        found.append("mode_file is not read: the mode is found afresh.")
    places: dict[str, list[Place]] = defaultdict(list)
    for statement in script.skipped:
        called = re.match(r"[A-Za-z]\w*(?=\s*(\(.*\)|[\w' ]*)$)", statement.line.text)
        native = "MATLAB code" if called is None or called[0] in ("end", "else", "if") else called[0]
        label = {"matlab": native, "=": "later assignments"}.get(statement.word, statement.word)
        places[label].append(statement.line.place)
    for label, at in places.items():
        found.append(f"Skipped {label}: {listing(dict.fromkeys(at), 3)}.")
    return found
