"""The same economy under another policy."""

import dataclasses
from collections.abc import Callable, Mapping

from ..core import Date, Names, Scalar, unknown_name
from ..errors import ModelError, RequestError
from ..model import Break, Dated, Definition, Discount, Loss, Model, Parameters, Params, Policy, Structure, as_number
from ..solution import require_model
from ._objective import checked_params, require_loss


def optimal_policy(
    model: Model,
    kind: str = "commitment",
    *,
    loss: Loss | None = None,
    instruments: Names | None = None,
    drop: Names | None = None,
    discount: Discount | None = None,
    parameters: Params | None = None,
    date: "Date | Break | None" = None,
    timeless_start: bool | None = None,
) -> Model:
    """`model` with policy that minimises the discounted sum of `loss(x, p)`, in its last regime.

    What is not given carries over from the optimal policy that `model` already has.

    Args:
        model: under a rule, or under another optimal policy.
        kind: "commitment" or "discretion".
        loss: `(x, p) -> one period's loss`, which is quadratic.
        instruments, drop: the variables that policy sets, and the equations that set them until now.
        discount: a number (by default 1), a parameter's name or a function of `p`.
        parameters: default values, among them new ones such as the weights of the loss.
        date: when the policy begins, or a `Break`. It is then a further regime called `kind`.
        timeless_start: whether a commitment that begins at a break keeps the promises it would have made before.

    Returns:
        A model like any other. Under commitment its variables include the multipliers.

    Raises:
        ModelError: the loss is not quadratic, or the instruments cannot affect it.

    Example:
        >>> loss = lambda x, p: x.pi**2 + 0.25 * (x.y - x.g) ** 2 + 0.1 * x.r**2
        >>> model = dj.optimal_policy(dj.load("small_nk"), loss=loss, instruments="r", drop="rule", discount=0.99)
        >>> "multiplier_phillips" in model.variables
        True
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
    policy = dataclasses.replace(
        old,
        kind=kind,
        loss=old.loss if loss is None else loss,
        instruments=old.instruments if instruments is None else instruments,
        drop=old.drop if drop is None else drop,
        discount=old.discount if discount is None else discount,
        timeless_start=old.timeless_start if timeless_start is None else timeless_start,
    )
    return _change_policy(model, dataclasses.replace(last_definition(model), policy=policy), parameters, date, kind)


def simple_rule(
    model: Model,
    rule: Callable[[Dated, Dated, Parameters], Mapping[str, Scalar]],
    *,
    parameters: Params | None = None,
    date: "Date | Break | None" = None,
) -> Model:
    """`model` with policy set by a rule, in its last regime.

    Args:
        model: under another rule, or under an optimal policy.
        rule: `(x, e, p) -> {name: residual}`. Each replaces the equation of its name; together they replace an
            optimal policy.
        parameters: default values, among them those of new coefficients.
        date: when the rule begins, or a `Break`. It is then a further regime called "simple rule".

    Returns:
        A model like any other.

    Example:
        >>> rule = lambda x, e, p: {"rule": x.r - p.phi * x.pi}
        >>> dj.simple_rule(dj.load("small_nk"), rule, parameters={"phi": 1.5}).parameters["phi"]
        1.5
    """
    require_model(model)
    if not callable(rule):
        raise ModelError(f"`rule` must be a function `(x, e, p) -> {{name: residual}}`, not {type(rule).__name__}.")
    old = last_definition(model)
    known = model.equations

    def equations(x: Dated, e: Dated, p: Parameters) -> dict[str, Scalar]:
        new = rule(x, e, p)
        kept = old.equations(x, e, p)
        if not isinstance(new, Mapping):
            raise ModelError('`rule` must name the equation that it replaces, as in `{"rule": x.r - p.phi * x.pi}`.')
        if len(known) == len(old.variables):
            for name in new.keys() - set(known):
                raise unknown_name("equation to replace:", name, known)
        return dict(zip(known, kept.values() if isinstance(kept, Mapping) else kept, strict=True)) | dict(new)

    definition = dataclasses.replace(
        old, equations=equations, former_equations=(*old.former_equations, old.equations), policy=None
    )
    return _change_policy(model, definition, parameters, date, "simple rule")


def last_definition(model: Model) -> Definition:
    """That of the last regime, which is the one whose policy is changed or judged."""
    return model.structure.regimes[-1].definition


def _change_policy(
    model: Model, definition: Definition, parameters: Params | None, date: "Date | Break | None", name: str
) -> Model:
    values = dict(model.parameters) | {key: as_number(key, value) for key, value in checked_params(parameters).items()}
    # The new functions may read any parameter, also one that only an earlier regime had.
    visible = {key: key for key in values} | dict(definition.parameters)
    definition = dataclasses.replace(definition, parameters=visible)
    definitions = dict(model.structure.definitions)
    breaks = model.breaks
    if date is None:
        name = model.regimes[-1]
    else:
        definitions = definitions if breaks else {"before": definitions.popitem()[1]}
        if name in definitions:
            raise RequestError(f"The model has a regime {name!r} already. Name the regimes with `join_regimes`.")
        breaks = (*breaks, date if isinstance(date, Break) else Break(date))
    structure = Structure(definitions | {name: definition}, list(values), breaks)
    return model.changed(values=values).restructure(structure, None)
