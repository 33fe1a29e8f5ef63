"""The same economy under another policy."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

from ..core import Names, unknown_name
from ..errors import ModelError, RequestError
from ..model import Break, Definition, Model, Params, Policy, Structure, as_number
from ..solution import require_model
from ._objective import checked_params, require_loss


def optimal_policy(
    model: Model,
    kind: str = "commitment",
    *,
    loss: Callable[..., Any] | None = None,
    instruments: Names | None = None,
    drop: Names | None = None,
    discount: float | str | Callable[..., Any] | None = None,
    parameters: Params | None = None,
    date: Any = None,
    timeless_start: bool | None = None,
) -> Model:
    """`model` with policy that minimises the discounted sum of `loss(x, p)`, in its last regime.

    Args:
        kind: "commitment" or "discretion".
        instruments, drop: the variables that policy sets, and the equations that set them until now.
        discount: a number (by default 1), a parameter's name or a function of `p`.
        parameters: default values, among them new ones such as the weights of the loss.
        date: when the policy begins, or a `Break`. It is then a further regime called `kind`.
        timeless_start: whether a commitment that begins at a break keeps the promises it would have made before.

    What is not given carries over from the optimal policy that `model` already has.
    """
    require_model(model)
    if loss is not None:
        require_loss(loss)
    old = last_definition(model).policy
    if old is None:
        if loss is None or not instruments or not drop:
            raise RequestError(
                "Optimal policy needs a `loss`, the `instruments` and the equations to `drop`, as in "
                '`loss=lambda x, p: x.pi**2 + x.y**2, instruments="r", drop="rule"`.'
            )
        old = Policy(kind, loss)
    given: dict[str, Any] = dict(
        loss=loss, instruments=instruments, drop=drop, discount=discount, timeless_start=timeless_start
    )
    policy = dataclasses.replace(old, kind=kind, **{key: value for key, value in given.items() if value is not None})
    return _change_policy(model, dataclasses.replace(last_definition(model), policy=policy), parameters, date, kind)


def simple_rule(model: Model, rule: Callable[..., Any], *, parameters: Params | None = None, date: Any = None) -> Model:
    """`model` with the equations `rule(x, e, p) -> {name: residual}`, in its last regime.

    Each replaces the equation of its name; together they replace an optimal policy. `parameters` has the default
    values of new coefficients. From a `date`, the rule is a further regime called "simple rule".
    """
    require_model(model)
    if not callable(rule):
        raise ModelError(f"`rule` must be a function `(x, e, p) -> {{name: residual}}`, not {type(rule).__name__}.")
    old, known = last_definition(model), model.equations

    def equations(x: Any, e: Any, p: Any) -> dict[str, Any]:
        new, kept = rule(x, e, p), old.equations(x, e, p)
        if not isinstance(new, Mapping):
            raise ModelError('`rule` must name the equation that it replaces, as in `{"rule": x.r - p.phi * x.pi}`.')
        if len(known) == len(old.variables):
            for name in new.keys() - set(known):
                raise unknown_name("equation to replace:", name, known)
        return dict(zip(known, kept.values() if isinstance(kept, Mapping) else kept, strict=True)) | dict(new)

    definition = dataclasses.replace(old, equations=equations, policy=None)
    return _change_policy(model, definition, parameters, date, "simple rule")


def last_definition(model: Model) -> Definition:
    return model.structure.regimes[-1].definition


def _change_policy(model: Model, definition: Definition, parameters: Params | None, date: Any, name: str) -> Model:
    values = dict(model.parameters) | {key: as_number(key, value) for key, value in checked_params(parameters).items()}
    # The new functions may read any parameter, also one that only an earlier regime had.
    visible = {key: key for key in values} | dict(definition.parameters)
    definition = dataclasses.replace(definition, parameters=visible)
    definitions, breaks = dict(model.structure.definitions), model.breaks
    if date is None:
        name = model.regimes[-1]
    else:
        definitions = definitions if breaks else {"before": definitions.popitem()[1]}
        if name in definitions:
            raise RequestError(f"The model has a regime {name!r} already. Name the regimes with `join_regimes`.")
        breaks = (*breaks, date if isinstance(date, Break) else Break(date))
    structure = Structure(definitions | {name: definition}, list(values), breaks)
    return model.changed(values=values).restructure(structure, None)
