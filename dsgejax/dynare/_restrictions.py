"""A file's calibration blocks and its `_prior_restrictions.m`, as system priors."""

import math
from functools import partial
from pathlib import Path

import jax.numpy as jnp
import numpy as np
from jax import Array

from .. import matlab
from ..matlab import MatlabError
from ..model import Model, SystemPrior
from ..solution import Solution
from ._expression import Real
from ._matlab_code import Recorded, Surroundings, as_inputs, column, failure, require_nothing_lost
from ._sample_blocks import Restriction
from ._source import Place
from ._state import State
from ._system import System

_RELATIVE_SIZE = 100.0


def _named(name: str, prior: "partial[Array]") -> SystemPrior:
    """So that an error can say which one rules a point out."""
    vars(prior)["__name__"] = name
    return prior


def from_blocks(system: System, state: State) -> list[SystemPrior]:
    blocks = state.blocks
    found: list[SystemPrior] = []
    if blocks.responses:
        is_relative = blocks.is_relative or state.flag("relative_irf")
        found.append(_named("irf_calibration", partial(_on_responses, blocks.responses, is_relative, system)))
    if blocks.moments:
        found.append(_named("moment_calibration", partial(_on_moments, blocks.moments)))
    return found


def from_file(model: Model, system: System, around: Surroundings) -> list[SystemPrior]:
    if not (file := around.path.with_name(f"{around.path.stem}_prior_restrictions.m")).is_file():
        return []
    return [_named(file.name, partial(_from_code, _record(file, model, system, around), system))]


def _values(solution: Solution, system: System) -> dict[str, Real]:
    values: dict[str, Real] = dict(zip(solution.model.parameters, jnp.asarray(solution.vector), strict=True))
    return values | system.derived(values)


def _between(values: list[Array], restrictions: tuple[Restriction, ...]) -> Array:
    from ..inference import within

    ends = np.array([(item.lower, item.upper) for item in restrictions for _ in item.periods])
    return within(jnp.concatenate(values), *ends.T)


def _on_responses(
    restrictions: tuple[Restriction, ...], is_relative: bool, system: System, solution: Solution
) -> Array:
    """Here Dynare moves one shock alone, even if it is correlated with others."""
    from ..analysis import irf

    names = list(dict.fromkeys(item.variable for item in restrictions))
    shocks = system.structure.named("varexo")
    scales = system.calibration.scales
    p = _values(solution, system)
    rows = scales.loadings(shocks, p)
    lower = jnp.array([[rows[name].get(other, 0.0) for other in shocks] for name in shocks])
    sizes = jnp.array([_RELATIVE_SIZE if is_relative else scales.sd(name, p) for name in shocks])
    draws = jnp.linalg.solve(lower + jnp.diag(jnp.diagonal(lower) == 0), jnp.diag(sizes))
    responses = irf(solution, max(item.periods[-1] for item in restrictions), variables=names, shocks=shocks)
    alone = jnp.asarray(responses.values) @ draws
    picked = [
        alone[np.array(item.periods) - 1, names.index(item.variable), shocks.index(item.other)] for item in restrictions
    ]
    return _between(picked, restrictions)


def _on_moments(restrictions: tuple[Restriction, ...], solution: Solution) -> Array:
    """Correlations, except that a variable with itself in the same period means its variance."""
    from ..analysis import autocovariance

    names = list(dict.fromkeys(name for item in restrictions for name in item[:2]))
    lags = max(abs(lead) for item in restrictions for lead in item.periods)
    covariances = jnp.asarray(autocovariance(solution, lags, variables=names).values)
    variances = jnp.diagonal(covariances[0])
    moments = covariances / jnp.sqrt(jnp.outer(variances, variances))
    moments = moments.at[0, np.arange(len(names)), np.arange(len(names))].set(variances)
    picked = []
    for item in restrictions:
        own, other = names.index(item.variable), names.index(item.other)
        leads = np.array(item.periods)
        picked.append(moments[np.abs(leads), np.where(leads > 0, other, own), np.where(leads > 0, own, other)])
    return _between(picked, restrictions)


def _numbers(solution: Solution, system: System) -> dict[str, Real]:
    levels = {name: jnp.asarray(solution.steady_state[name]) for name in system.own}
    numbers = _values(solution, system) | system.calibration.means
    return numbers | {name: jnp.exp(level) if name in system.logged else level for name, level in levels.items()}


def _record(file: Path, model: Model, system: System, around: Surroundings) -> Recorded:
    """It takes `(M_, oo_, options_, ...)`, or since Dynare 6 `(M_, dr, steady state, ...)` with eight arguments."""
    from ..solution import solve

    structure = system.structure
    start = _numbers(solve(model, model.sample.start, check=False), system)
    inputs = as_inputs({name: float(start.get(name, math.nan)) for name in structure.kinds})
    interpreter = around.interpreter(inputs, file.stem)
    place = Place(file.name, 1)
    unknown = matlab.Unknown("it reads more than the parameters and the steady state", matlab.Place(*place))
    levels = [column(inputs, structure.named(kind)) for kind in ("var", "varexo", "varexo_det")]
    rule = matlab.to_value({"ys": levels[0]})
    # Results of earlier commands would not follow the parameters.
    results = matlab.to_value({"dr": rule, "steady_state": levels[0], "exo_steady_state": levels[1]})
    interpreter.globals["oo_"] = results
    model_, options = interpreter.globals["M_"], interpreter.globals["options_"]
    interpreter.globals["M_"] = model_ = matlab.with_field(model_, "Sigma_e", unknown)
    try:
        functions = matlab.parse_file(interpreter.files.read_text(str(file.resolve())), file.name).functions
        is_later = any(len(function.parameters) > 5 for function in list(functions.values())[:1])
        middle = [rule, *levels] if is_later else [results]
        given = interpreter.call_checked(file, [model_, *middle, options, unknown, unknown], {})[0]
        require_nothing_lost(interpreter)
        if len(terms := matlab.scalars_in(given)) != 1:
            raise MatlabError("it must give one number")
    except MatlabError as error:
        cause = failure(error, place)
        raise (cause.place or place).error(
            f"{file.name} gives no term of the prior, because {cause}. It can use M_.params and the steady state; "
            "for anything else, write a system prior in Python."
        ) from None
    return Recorded.of(inputs, [interpreter.unless_failed(terms[0])])


def _from_code(recorded: Recorded, system: System, solution: Solution) -> Array:
    return jnp.asarray(recorded(_numbers(solution, system).__getitem__)[0])
