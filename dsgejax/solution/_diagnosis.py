"""Turning a failed status into an error in the model's terms. Speed does not matter here, so scipy serves."""

from itertools import compress

import jax
import numpy as np
import scipy.linalg

from ..core import Floats, Status, listing
from ..errors import BlanchardKahnError, DsgeError, ModelError, SolutionError, SteadyStateError
from ..linalg import STABLE_RADIUS, balance, largest
from ..model import IMPULSE, LAG, LEAD, NOW, Linearization, Regime, Structure
from ._rule import loss_weights

_TIMING = "A stock that is chosen today and used tomorrow enters production as `x[-1].k`."


def linearization(structure: Structure, index: int, parameters: Floats) -> Linearization:
    linearize = structure.remember(("linearize", index), lambda: jax.jit(structure.regimes[index].linearize))
    result: Linearization = jax.device_get(linearize(parameters))
    return result


def doubts(structure: Structure, index: int, parameters: Floats) -> list[str]:
    """What is wrong with a steady state that passes."""
    regime = structure.regimes[index]
    linear = linearization(structure, index, parameters)
    verdict = linear.steady
    found = []
    if drifted := list(compress(regime.traced.unknowns, verdict.has_drifted)):
        levels = dict(zip(regime.variables, linear.levels, strict=False))
        found.append(
            "The steady state is not unique, and none was found at the guess. The search chose "
            f"{listing(f'{name} = {levels[name]:.6g}' for name in drifted)}. Give the level that you want as its guess."
        )
    if runaways := list(compress(regime.traced.unknowns, verdict.runs_off)):
        found.append(
            f"The steady state of {listing(runaways)} runs off to minus infinity, as the logarithm of zero does. "
            "Its value and responses mean nothing. Write that variable in levels."
        )
    elif largest(verdict.residuals) > regime.steady.tolerance:
        found.append(
            f"The given steady state solves {_failing(regime, verdict.residuals)} only roughly, since their terms are "
            "small. Write its constants with more digits, or as formulas."
        )
    return found


def _failing(regime: Regime, residuals: Floats) -> str:
    sizes = np.nan_to_num(residuals, nan=np.inf, posinf=np.inf)
    names = list(regime.traced.equations)
    return listing(
        f"{names[i]!r} ({f'relative residual {sizes[i]:.2g}' if np.isfinite(sizes[i]) else 'undefined'})"
        for i in np.argsort(-sizes, kind="stable")
        if sizes[i] > regime.steady.tolerance
    )


def roots(regime: Regime, linear: Linearization) -> np.ndarray:
    """The generalized eigenvalues by modulus, one for each lagged and each led variable, as Dynare lists them."""
    lag, now, lead = _matrices(regime, linear)
    lagged, led = regime.equations.present(LAG), regime.equations.present(LEAD)
    if not (lagged | led).any():
        return np.zeros(0, dtype=complex)
    dynamic = scipy.linalg.qr(now[:, ~lagged & ~led])[0][:, np.sum(~lagged & ~led) :].T
    link = np.eye(len(now))[lagged & led]
    later = np.block([[dynamic @ now[:, lagged], dynamic @ lead[:, led]], [link[:, lagged], 0 * link[:, led]]])
    earlier = np.block(
        [[-dynamic @ lag[:, lagged], -dynamic @ (now * ~lagged)[:, led]], [0 * link[:, lagged], link[:, led]]]
    )
    values = scipy.linalg.eigvals(earlier, later)
    return np.asarray(values[np.argsort(np.abs(values))])


def explain(structure: Structure, index: int, parameters: Floats, status: Status) -> DsgeError:
    error = _explain(structure.regimes[index], linearization(structure, index, parameters), status)
    if structure.breaks:
        return type(error)(f"In the regime {list(structure.definitions)[index]!r}: {error}")
    return error


def _explain(regime: Regime, linear: Linearization, status: Status) -> DsgeError:
    if status == Status.NO_STEADY_STATE:
        return _steady_state_error(regime, linear)
    if status == Status.NOT_FINITE:
        return _undefined_error(regime, linear)
    if status == Status.INVALID_LOSS:
        return _loss_error(regime, linear)
    if status == Status.NO_CONVERGENCE:
        return SolutionError(
            "The iteration for policy under discretion did not converge. The instruments may be unable to keep the "
            "loss finite, or the optimum may not be unique. Try a discount factor further below one, or a small "
            "weight on each instrument."
        )
    if regime.equations.height < regime.equations.width:
        if status == Status.SINGULAR_SYSTEM:
            return SolutionError("An instrument cannot affect the loss at these values. Give it a weight of its own.")
        return BlanchardKahnError(
            "The equilibrium under discretion has no stable solution: some variable explodes. Give it weight in "
            "the loss, or raise the discount factor."
        )
    return _dependence_error(regime, linear) or _blanchard_kahn_error(regime, linear, status)


def _matrices(regime: Regime, linear: Linearization) -> list[np.ndarray]:
    pattern = regime.equations
    matrices = np.zeros((3, pattern.height, pattern.width))
    dated = pattern.timing != IMPULSE
    matrices[pattern.timing[dated], pattern.rows[dated], pattern.columns[dated]] = linear.equations[dated]
    rows, columns = map(np.asarray, _balance(matrices))
    return [matrices[timing] * rows[:, None] * columns for timing in (LAG, NOW, LEAD)]


@jax.jit
def _balance(matrices: jax.Array) -> tuple[jax.Array, jax.Array]:
    width = matrices.shape[-1]
    return balance([(matrix, np.arange(width)) for matrix in matrices], width)


def _steady_state_error(regime: Regime, linear: Linearization) -> DsgeError:
    failing = _failing(regime, linear.steady.residuals)
    if undefined := [
        name for name, level in zip(regime.variables, linear.levels, strict=False) if not np.isfinite(level)
    ]:
        return SteadyStateError(
            f"The steady state of {listing(undefined)} is undefined at these parameter values. Look for a log, "
            "root or power of a negative number, or a division by zero."
        )
    if regime.definition.drift:
        return SteadyStateError(f"No path of constant growth solves the equations {failing}. Some trend accelerates.")
    if not regime.traced.unknowns:
        return SteadyStateError(
            f"The given steady state does not solve the equations {failing}. Correct `steady_state`, or leave "
            "the doubtful variables out of it so that Newton's method finds them."
        )
    return SteadyStateError(
        f"Newton's method found no steady state. The equations that fail: {failing}. Give a better `guess`, or "
        "part of the `steady_state` in closed form. If a variable trends, the model needs `drift=True`, or in a .mod "
        "file a steady_state_model block and `steady(nocheck)`."
    )


def _undefined_error(regime: Regime, linear: Linearization) -> DsgeError:
    rows = np.unique(regime.equations.rows[~np.isfinite(linear.equations)])
    if len(rows) == 0 and regime.decisions and np.isfinite(np.concatenate(linear[1:5])).all():
        return SolutionError("The information lags cannot hold: a decision's equation does not move its variable.")
    where = f"the equation {listing(repr(regime.equation_names[i]) for i in rows)}" if len(rows) else "an observable"
    return SolutionError(
        f"A coefficient of {where} is undefined or infinite at these parameter values. Look for a division by zero, "
        "or a log, root or power of a number that is not positive."
    )


def _loss_error(regime: Regime, linear: Linearization) -> DsgeError:
    terms, weights = list(regime.traced.marginal_loss), np.asarray(loss_weights(linear))
    if not 0 < linear.discount[0] <= 1:
        return ModelError(f"The discount factor of the loss must lie in (0, 1], not at {linear.discount[0]:g}.")
    if not np.isfinite(weights).all() or not weights.any():
        return ModelError("The weights of the loss are all zero, or undefined, at these parameter values.")
    values, vectors = np.linalg.eigh(weights)
    if values[0] < -1e-13 * np.abs(weights).max():
        falling = [term for term, part in zip(terms, vectors[:, 0], strict=True) if abs(part) > 0.05]
        return ModelError(
            f"The loss is not positive semidefinite: it falls without limit in {listing(falling)}. "
            "Write it as a sum of squares with weights of zero or more."
        )
    sloped = [term for term, slope in zip(terms, linear.loss_slopes, strict=True) if abs(slope) > 1e-12]
    return ModelError(
        f"The loss is not least at the steady state: it has a slope in {listing(sloped)}. "
        "Write it in deviations, as in `(x.y - x.ss.y) ** 2`."
    )


def _dependence_error(regime: Regime, linear: Linearization) -> DsgeError | None:
    lag, now, lead = _matrices(regime, linear)
    anywhere = 0.7 + 0.9j
    pencil = lag / anywhere + now + lead * anywhere
    sizes = np.abs(pencil).max(axis=0)
    left, values, right = np.linalg.svd(pencil / np.where(sizes > 0, sizes, 1.0))
    if values[-1] > 1e-12 * values[0]:
        return None
    equations = [repr(name) for name, part in zip(regime.equation_names, left[:, -1], strict=True) if abs(part) > 1e-6]
    loose = [term for term, part in zip(regime.columns, right[-1], strict=True) if abs(part) > 1e-6]
    advice = "Replace the redundant equation."
    if regime.definition.policy is not None:
        advice = "Under optimal policy this means that an instrument cannot affect the loss at these values."
    return BlanchardKahnError(
        f"The equations are not independent: {listing(equations)} say less than their number, which leaves "
        f"{listing(loose)} undetermined. {advice}"
    )


def _blanchard_kahn_error(regime: Regime, linear: Linearization, status: Status) -> DsgeError:
    moduli = np.abs(roots(regime, linear))
    led = [term for term, is_led in zip(regime.columns, regime.equations.present(LEAD), strict=True) if is_led]
    unstable = int(np.sum(~(moduli < STABLE_RADIUS)))
    nearest = np.sort(moduli[np.argsort(np.abs(moduli - 1))[:4]])
    counts = (
        f"{unstable} unstable root(s) for {len(led)} forward-looking variable(s)"
        f"{f' ({listing(led)})' if led else ''}; "
        f"the roots nearest one have modulus {listing(f'{m:.6g}' for m in nearest)}"
    )
    if unstable < len(led):
        return BlanchardKahnError(
            f"The Blanchard-Kahn conditions fail, and the model is indeterminate: {counts}. Check that policy "
            f"responds strongly enough (the Taylor principle), and the timing. {_TIMING}"
        )
    if unstable > len(led):
        return BlanchardKahnError(
            f"The Blanchard-Kahn conditions fail, and the model has no stable solution: {counts}. Look for a "
            f"persistence above one, and check the timing: a jump variable needs a lead. {_TIMING}"
        )
    if status == Status.SINGULAR_SYSTEM:
        return BlanchardKahnError(f"The system is too near singular to solve: {counts}. Rescale its variables.")
    return BlanchardKahnError(
        f"The Blanchard-Kahn rank condition fails, or nearly so, although the counts agree: {counts}. An explosive "
        f"root belongs to a state that no forward-looking variable can offset. Check the timing. {_TIMING}"
    )
