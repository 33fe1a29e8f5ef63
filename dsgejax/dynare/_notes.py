"""What the user is told about a file that loads."""

import re
from collections import defaultdict
from pathlib import Path

from ..core import listing
from ._calibration import Calibration
from ._estimated import Key
from ._estimation import is_series
from ._options import ignored_field, unapplied_blocks, unapplied_options, unknown, unknown_options
from ._prior_notes import bounds_note, prior_cautions
from ._reading import Reading
from ._source import Place
from ._state import State
from ._structure import Structure
from ._vocabulary import OPTIONS, STATEMENTS


def cautions(reading: Reading, settings: State, calibration: Calibration, linear: bool, folder: Path) -> list[str]:
    """Where the results may differ from what the file's author expects. `settings` define the sample."""
    structure = reading.structure
    first = reading.first
    sampled = reading.sampled
    found = [*calibration.warnings, *reading.estimated.warnings]
    for state in (first, settings):
        default = "2" if state.word == "stoch_simul" and not linear else "1"
        if state.word and (order := state.options.get("order", default)) != "1":
            found.append(f"{state.place}: Dynare would use order={order}, but {OPTIONS['order'].advice}.")
            break
    found += (
        unapplied_options([first, settings]) + _unknown_names(reading, folder) + _sample_cautions(reading, settings)
    )
    for statement in reading.unapplied:
        found.append(f"{statement.line.place}: {statement.word} is not applied: {STATEMENTS[statement.word].advice}.")
    found += unapplied_blocks(settings)
    for name, place in first.shadowed.items():
        found.append(
            f"{place}: as in Dynare, this does not set the parameter {name}, as the line is MATLAB code. "
            "To set it, start a line with the assignment."
        )
    estimated = {key.names[0] for key in calibration.names if not key.word}
    used = {name for formula in structure.formulas() for name in formula.value.names()}
    for shocks in (first.shocks, settings.shocks):
        used.update(name for stated in shocks.formulas.values() for name in stated.inputs)
    used -= estimated | calibration.derived.keys()
    for name, inputs in reading.inputs.items():
        if inputs & estimated and (name in used or name not in structure.kinds):
            found.append(
                f"As in Dynare, {name} is computed once, and stays fixed while "
                f"{listing(sorted(inputs & estimated))} is estimated. "
                "To let it follow, write its formula in the model block."
            )
    found += prior_cautions(
        {key: reading.estimated.entries[key] for key in calibration.names}, settings.flag("prior_trunc")
    )
    if sampled is not None and sampled is not first:
        if changed := _changes(structure, first, sampled, calibration):
            found.append(
                f"{sampled.place}: the file changes {listing(changed)} before this {sampled.word}, "
                f"but the values used are those at {first.place}. "
                f"To use the later ones, comment out the earlier {first.word}."
            )
        if reading.later_problem:
            found.append(f"Passed over before the {sampled.word}: {reading.later_problem}")
    return found


def _sample_cautions(reading: Reading, settings: State) -> list[str]:
    found = [
        f"{settings.place}: {name} asks for a series of estimations. The model has the sample of the last."
        for name in ("first_obs", "nobs")
        if is_series(settings, name)
    ]
    earlier = reading.earlier_sample
    if not (reading.estimation and earlier and earlier.word == "calib_smoother") or "nobs" in settings.options:
        return found
    if any(earlier.options.get(name) != settings.options.get(name) for name in ("datafile", "first_obs")):
        found.append(
            f"{settings.place}: the sample runs to the end of the data, though Dynare 5.3 would keep the length "
            f"of that of calib_smoother ({earlier.place}). Give nobs to settle it."
        )
    return found


def _unknown_names(reading: Reading, folder: Path) -> list[str]:
    found = unknown_options(reading.structure.statements)
    fields = (reading.sampled or reading.first).unknown_fields | reading.first.unknown_fields
    found += [ignored_field(name, place) for name, place in fields.items()]
    # Before the model is solved, an unknown command is refused. After it, one is told from MATLAB by its form.
    passed = {Place(*skipped.place) for skipped in reading.script.workspace.matlab.skipped}
    unrun = [*reading.skipped, *(statement for statement in reading.structure.script if statement.line.place in passed)]
    code = [statement.line for statement in unrun if statement.word == "matlab"]
    targets = [re.match(r"(\[[^=]*\]|\w+)[\w.]*\s*(\([^=]*\)\s*)?=", line.text) for line in code]
    assigned = {name for target in targets if target for name in re.findall(r"\w+", target[1])}
    assigned |= reading.script.workspace.matlab.variables.keys() | reading.structure.kinds.keys()
    commands: dict[str, Place] = {}
    for line in code:
        command = re.fullmatch(r"([a-z]{2,}(?:_[a-z0-9]+)+)(\s*\(.*\))?[\w\s]*", line.text, re.S)
        if command is None or (name := command[1]) in assigned or reading.script.workspace.matlab.has_function(name):
            continue
        if not name.startswith(("set_", "get_", "send_")) and not (folder / f"{name[:100]}.m").is_file():
            commands.setdefault(name, line.place)
    if commands:
        found.append(unknown(f"the command {listing(commands, 20)}", next(iter(commands.values()))))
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


def remarks(reading: Reading, calibration: Calibration) -> list[str]:
    """What was skipped, and how the results are to be read."""
    first = reading.first
    found = [f"Values are those in force at {first.word} ({first.place})."] if first.word else []
    if first.flag("loglinear"):
        found.append("With loglinear, each variable stands for its log, in the steady state too.")
    if first.shocks.deterministic:
        found.append("Deterministic shocks (periods, values) are not part of the model. `dj.run` simulates them.")
    for name, statement in reading.inherited.items() if reading.estimation else ():
        found.append(f"As in Dynare, {name} is still in force from {statement.word} ({statement.line.place}).")
    if calibration.following:
        found.append(
            f"{listing(calibration.following)} follows the estimated parameters; Dynare 5.3 would refuse that."
        )
    found += bounds_note({key: reading.estimated.entries[key] for key in calibration.names})
    places: dict[str, list[Place]] = defaultdict(list)
    for statement in reading.skipped:
        called = re.match(r"[A-Za-z]\w*(?=\s*(\(.*\)|[\w' ]*)$)", statement.line.text)
        native = "MATLAB code" if called is None or called[0] in ("end", "else", "if") else called[0]
        label = {"matlab": native, "=": "later assignments"}.get(statement.word, statement.word)
        places[label].append(statement.line.place)
    for skipped in reading.script.workspace.matlab.skipped:
        places["MATLAB code"].append(Place(*skipped.place))
    for label, at in places.items():
        found.append(f"Skipped {label}: {listing(dict.fromkeys(at), 3)}.")
    return found
