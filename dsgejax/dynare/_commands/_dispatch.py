"""What is done with each of a file's statements."""

import importlib
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ...core import listing
from ...errors import DsgeError, DsgeWarning
from .._grammar import Command, parse, parse_options
from .._options import ignored_field, refuse_misspellings, refuse_options, unknown
from .._statements import Statement
from .._vocabulary import DETERMINISTIC, OPTIONS, SAMPLE_OPTIONS, SOLVING, STATEMENTS, Treatment, treatment
from ._context import Run

MAX_REPEATS = 500
"""Of one command on values that have not changed."""


class Handler(NamedTuple):
    """A function in a file of this folder, which is imported when it is needed."""

    file: str
    function: str = ""
    """By default it has the statement's name."""

    def __call__(self, run: Run, word: str, subject: Statement | Command) -> None:
        module = importlib.import_module(f"{__package__}.{self.file}")
        function: Callable[[Run, Statement | Command], None] = getattr(module, self.function or word)
        function(run, subject)


def _handlers(*rows: tuple[str, Handler]) -> dict[str, Handler]:
    return {word: handler for words, handler in rows for word in words.split()}


# They take the `Command`, and each gives a result.
COMMANDS = _handlers(
    ("steady resid check model_diagnostics", Handler("_steady")),
    ("stoch_simul resol", Handler("_stoch_simul")),
    ("estimation", Handler("_estimation")),
    ("method_of_moments", Handler("_method_of_moments")),
    ("calib_smoother shock_decomposition plot_shock_decomposition smoother2histval", Handler("_decomposition")),
    ("forecast conditional_forecast", Handler("_forecast")),
    ("osr evaluate_planner_objective", Handler("_policy")),
    ("ramsey_policy discretionary_policy", Handler("_policy", "optimal_policy")),
    ("identification dynare_sensitivity", Handler("_studies")),
    ("sensitivity", Handler("_studies", "dynare_sensitivity")),
    ("simul perfect_foresight_setup perfect_foresight_solver extended_path", Handler("_foresight")),
    ("occbin_setup occbin_solver occbin_graph", Handler("_occbin")),
)
# They take the `Statement`.
OTHERS = _handlers(
    ("histval", Handler("_history")),
    ("shocks mshocks", Handler("_history", "shock_paths")),
    ("endval", Handler("_history", "keep_initial_levels")),
    ("matched_moments", Handler("_method_of_moments")),
    ("shock_groups", Handler("_decomposition")),
    ("conditional_forecast_paths", Handler("_forecast")),
    ("optim_weights osr_params osr_params_bounds", Handler("_policy")),
    ("model_comparison", Handler("_studies")),
    ("rplot save_params_and_steady_state set_dynare_seed periods", Handler("_functions")),
    ("dynatype dynasave", Handler("_functions", "save_paths")),
    *((word, Handler("_latex", "write_latex")) for word in STATEMENTS if "latex" in word),
)
# The options of these do not stay in force.
_LOCAL = {"conditional_forecast", "identification", "dynare_sensitivity", "sensitivity", "smoother2histval"}
_LOCAL |= {"plot_shock_decomposition", "extended_path", "occbin_setup", "occbin_solver", "occbin_graph"}
_LOCAL |= {"method_of_moments"}
_LISTING = {*SOLVING, "osr", "forecast", "calib_smoother", "shock_decomposition"}  # these leave `var_list_` behind
_DEFAULT_ORDERS = {"stoch_simul": "2", "estimation": "1"}
# These only show what the report has anyway, or steer how Dynare itself computes.
_NEEDLESS = {
    "model_info",
    "plot_conditional_forecast",
    "generate_trace_plots",
    "squeeze_shock_decomposition",
    "dsample",
}
_NEEDLESS |= {"print_bytecode_dynamic_model", "print_bytecode_static_model", "compilation_setup", "model_options"}
_NEEDLESS |= {"varexobs", "occbin_write_regimes"}
_CHANGING = {"histval_file": "give the values in a histval block"}
_CHANGING |= {word: "pass the news to `dj.perfect_foresight`" for word in DETERMINISTIC if "expectation_errors" in word}
# The options whose results are not computed.
_UNFILLED = ["filter_covariance", "filter_decomposition", "smoothed_state_uncertainty", "with_epilogue", "simul_replic"]
_UNFILLED += ["analytical_girf", "emas_girf", "raftery_lewis_diagnostics"]


def perform(run: Run, statement: Statement) -> None:
    word = statement.word
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DsgeWarning)
        try:
            _perform(run, statement)
        except DsgeError as error:
            if ", line " not in str(error).partition(": ")[0]:
                error.args = (f"{statement.line.place}: {word}: {error}",)
            failure: DsgeError | None = error
        else:
            failure = None
    for item in caught:
        if not issubclass(item.category, DsgeWarning):
            warnings.warn_explicit(item.message, item.category, item.filename, item.lineno)
        elif run.has_told(str(item.message)):
            warnings.warn(item.message, stacklevel=2)
        else:
            run.warn(f"{statement.line.place}: {item.message}")
    if failure:
        raise failure


def _perform(run: Run, statement: Statement) -> None:
    word = statement.word
    place = statement.line.place
    if word in COMMANDS:
        _command(run, statement)
        return
    if word in OTHERS:
        OTHERS[word](run, word, statement)
    if run.settings.apply(statement) or word in OTHERS:
        return
    if word in _CHANGING:
        raise place.error(f"{word} is not supported: {_CHANGING[word]}.")
    if treatment(STATEMENTS, word) in (Treatment.REFUSED, Treatment.REFUSED_IN_ESTIMATION):
        raise statement.refusal()
    if word in _NEEDLESS:
        run.skip(f"{place}: {word} is skipped. It changes no result.")
    else:
        advice = STATEMENTS[word].advice or "the results that it would give are missing"
        run.warn(f"{place}: {word} is not carried out: {advice}.")


def _command(run: Run, statement: Statement) -> None:
    word = statement.word
    state = run.state
    is_plain = word == "resid" or word == "model_diagnostics"
    command = Command(word, {}, []) if is_plain else _parsed(statement)
    if not statement.is_call and word in _DEFAULT_ORDERS:
        state.options["order"] = _DEFAULT_ORDERS[word]
    lasting = {name: text for name, text in command.options.items() if word not in _LOCAL or name in SAMPLE_OPTIONS}
    lasting = command.options if word == "occbin_setup" else lasting
    run.settings.take_options(statement, {} if word == "method_of_moments" else lasting)
    if not statement.is_call and word in _LISTING:
        run.workspace.assign("var_list_", command.names)
    run.script.require_all_followed()
    run.begin(word)
    _require_progress(run)
    refuse_options(state, Treatment.REFUSED)
    if word not in _LOCAL:
        refuse_misspellings(replace(state, options=command.options))
        if names := [name for name in command.options if name not in OPTIONS]:
            run.warn(unknown(f"the option {listing(names, 20)} of {word}", state.place))
    for name, place in state.unknown_fields.items():
        run.warn(ignored_field(name, place))
    for name, place in run.script.snapshot(word, state.place).shadowed.items() if len(run.results) < 20 else ():
        run.warn(
            f"{place}: as in Dynare, this does not set the parameter {name}, as the line is MATLAB code. "
            "To set it, start a line with the assignment."
        )
    if names := [name for name in _UNFILLED if name in command.options and command.options[name] != "1"]:
        run.warn(f"{state.place}: the results of the option {listing(names)} are not computed.")
    COMMANDS[word](run, word, command)


def _parsed(statement: Statement) -> Command:
    if statement.word == "plot_shock_decomposition":
        rest = statement.line.text.rpartition(")")[2].removeprefix(statement.word)
        return Command(statement.word, parse_options(statement.line, lenient=True), rest.replace(",", " ").split())
    return parse(statement.line, Command)


def _require_progress(run: Run) -> None:
    """A loop that repeats a command on the same values is endless, unless the command draws random numbers."""
    state = run.state
    values: list[object] = [
        *state.parameters.values(),
        *state.shocks.sds.values(),
        *state.options.values(),
        *state.levels.values(),
        len(run.memory.paths),
        None if (path := run.workspace.array("oo_.exo_simul")) is None else path.tobytes(),
    ]
    seen, count = run.repeats.get(state.place, ([], 0))
    is_same = values == seen and not state.flag("periods")
    run.repeats[state.place] = values, count + 1 if is_same else 0
    if count >= MAX_REPEATS:
        raise state.place.error(
            f"a loop has run this {state.word} on the same values more than the limit of {MAX_REPEATS} times. "
            "Check the loop's condition. To change a parameter in MATLAB code, use set_param_value."
        )
