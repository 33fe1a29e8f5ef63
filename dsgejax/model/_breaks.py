"""Joining models into regimes that follow each other at known dates."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence

from ..core import Date, Names, listing, split_names
from ..errors import ModelError, RequestError
from ._definition import Break, Definition
from ._model import Model
from ._prior import Prior
from ._structure import Structure


def join_regimes(regimes: Mapping[str, Model], breaks: "Sequence[Date | Break] | Date | Break") -> Model:
    """A model that passes through regimes in order, and changes at known dates that nobody foresees.

    Parameters, variables, shocks and observables of the same name are the same thing in every regime; use
    `rename_parameters` for a parameter that changes. The sample settings are those of the first regime.

    Args:
        regimes: two or more models without breaks, by name and in order of time.
        breaks: a date or a `Break` between each and the next.

    Returns:
        One model with all their parameters.

    Raises:
        ModelError: regimes give one parameter different values or priors.
    """
    if not isinstance(regimes, Mapping) or len(regimes) < 2 or not all(isinstance(name, str) for name in regimes):
        raise RequestError('`regimes` is a dict of two or more models by name, such as {"peg": a, "float": b}.')
    listed = list(breaks) if isinstance(breaks, Iterable) and not isinstance(breaks, str) else [breaks]
    if len(regimes) != len(listed) + 1:
        raise RequestError(f"{len(regimes)} regimes need {len(regimes) - 1} breaks between them, not {len(listed)}.")
    definitions: dict[str, Definition] = {}
    values: dict[str, float] = {}
    priors: dict[str, Prior] = {}
    labels: dict[str, str] = {}
    symbols: dict[str, str] = {}
    groups: dict[str, tuple[str, ...]] = {}
    for name, model in regimes.items():
        _require_one_regime(model, f"The regime {name!r}")
        (definitions[name],) = model.structure.definitions.values()
        differing = [key for key, value in model.parameters.items() if values.get(key, value) != value]
        differing += [key for key, prior in model.priors.items() if priors.get(key, prior) != prior]
        if differing:
            raise ModelError(
                f"The regimes share {listing(dict.fromkeys(differing))} but give it different values or priors. "
                "Make them agree, or give each regime its own with `rename_parameters`."
            )
        values |= model.parameters
        priors |= model.priors
        labels |= model.labels
        symbols |= model.symbols
        for group, shocks in model.shock_groups.items():
            groups[group] = tuple(dict.fromkeys(groups.get(group, ()) + shocks))
    structure = Structure(
        definitions, list(values), [item if isinstance(item, Break) else Break(item) for item in listed]
    )
    first = next(iter(regimes.values()))
    start = {key: value for model in reversed(list(regimes.values())) for key, value in model.sample.start.items()}
    joined = first.changed(structure=structure, values=values, priors=priors, origin=None)
    notes = tuple(dict.fromkeys(note for model in regimes.values() for note in model.notes))
    return joined.changed(labels=labels, symbols=symbols, shock_groups=groups, notes=notes).with_sample(start=start)


def rename_parameters(model: Model, names: Mapping[str, str]) -> Model:
    """The same model, with parameters known from outside by other names. Its functions keep the old ones.

    Args:
        model: any model.
        names: the new name of each parameter that gets one, by its old name.

    Returns:
        The variant.
    """
    if not isinstance(model, Model) or not isinstance(names, Mapping):
        raise RequestError("`rename_parameters` takes a Model, and a dict from old names to new ones.")
    model.check_names(names)
    split_names(list(names.values()), "parameter")
    values = {names.get(key, key): value for key, value in model.parameters.items()}
    if len(values) < len(model.parameters):
        taken = [new for new in names.values() if new in model.parameters and new not in names]
        raise RequestError(f"The model has a parameter {listing(taken)} already. Choose another name.")
    definitions = {
        regime: dataclasses.replace(old, parameters={own: names.get(key, key) for own, key in old.parameters.items()})
        for regime, old in model.structure.definitions.items()
    }
    start = {names.get(key, key): value for key, value in model.sample.start.items()}
    return model.changed(
        structure=Structure(definitions, list(values), model.breaks),
        values=values,
        priors={names.get(key, key): prior for key, prior in model.priors.items()},
        origin=None,
        sample=dataclasses.replace(model.sample, start=start),
    )


def add_break(model: Model, date: "Date | Break", changing: Names | Mapping[str, float]) -> Model:
    """Let some parameters differ before a date.

    Args:
        model: one without breaks.
        date: the first period of the new regime, or a `Break`.
        changing: the parameters; in a dict, with their defaults before the break.

    Returns:
        A model with the regimes "before" and "after", in which each of those parameters has a twin `<name>_before`
        with the same prior.

    Example:
        >>> model = dj.add_break(dj.load("small_nk"), "1993Q1", {"psi1": 1.2})
        >>> model.regimes, model.parameters["psi1_before"]
        (('before', 'after'), 1.2)
    """
    _require_one_regime(model, "The model")
    early = model.with_parameters(changing) if isinstance(changing, Mapping) else model
    twins = {name: f"{name}_before" for name in split_names(changing)}
    labels = {twin: f"{model.labels[name]}, before" for name, twin in twins.items() if name in model.labels}
    early = rename_parameters(early, twins).changed(labels=model.labels | labels)
    return join_regimes({"before": early, "after": model}, [date])


def _require_one_regime(model: object, subject: str) -> None:
    if not isinstance(model, Model):
        raise RequestError(f"{subject} must be a Model, not {type(model).__name__}.")
    if model.breaks:
        raise RequestError(
            f"{subject} has breaks of its own. List all regimes in one `join_regimes`; `model.regime(name)` gives each."
        )
