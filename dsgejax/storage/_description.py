"""What a saved fit says of its model and its sample, as JSON. Later releases must go on reading these fields."""

import dataclasses
from typing import NotRequired, TypedDict

import jax.numpy as jnp
import pandas as pd

from ..inference import Fit, FitSettings
from ..model import InitialState, Model, MomentConditions, Origin, Stated


class Dates(TypedDict, total=False):
    """Periods as a `frequency` and `ordinals`, or any other index as `labels`."""

    frequency: str
    ordinals: list[int]
    labels: list[int | float | str]
    name: str | None


class _InitialState(TypedDict):
    covariance: float | dict[str, float] | list[list[float]]
    mean: dict[str, float] | None
    predicted: bool


class _Simulation(TypedDict, total=False):
    burn_in: int
    shock_bound: float | None
    pruning: bool


class _Moments(TypedDict):
    products: list[str]
    simulations: int
    lags: int
    seed: int
    simulation: NotRequired[_Simulation]


class Description(TypedDict):
    model: str
    origin: Origin | None
    names: dict[str, list[str]]
    """Of the parameters, shocks, observables and breaks."""
    parameters: dict[str, float]
    priors: dict[str, tuple[str, dict[str, object] | None]]
    """Each one's kind and arguments. A numpyro distribution is code, and has no arguments here."""
    presample: int
    demean: bool
    initial: str | float | _InitialState
    constant: NotRequired[bool]
    trend_start: NotRequired[int]
    order: NotRequired[int]
    filter: NotRequired[str | None]
    particles: NotRequired[int]
    var: NotRequired[tuple[int, bool] | None]
    """The fields of a DSGE-VAR's `VarPrior`."""
    moments: NotRequired["_Moments | None"]
    departures: NotRequired[list[str]]
    """The sample's trends, volatility, initial levels and system priors, in words. They may be code."""
    dates: Dates | None
    """None for a fit without data."""
    settings: FitSettings
    notes: list[str]


def description_of(fit: Fit) -> Description:
    model = fit.model
    initial = model.sample.initial
    return Description(
        model=model.name,
        origin=model.origin,
        names=names_of(model),
        parameters=dict(model.parameters),
        priors={
            name: (prior.kind, None if prior.distribution else dict(prior.arguments))
            for name, prior in model.priors.items()
        },
        presample=model.sample.presample,
        demean=model.sample.demean,
        initial=_fields(initial) if isinstance(initial, InitialState) else initial,
        constant=model.sample.constant,
        trend_start=model.sample.trend_start,
        order=model.sample.order,
        filter=model.sample.filter,
        particles=model.sample.particles,
        var=(var.lags, var.counts_lags) if (var := model.sample.var) else None,
        moments=_stated(model.sample.moments) if model.sample.moments else None,
        departures=departures_of(model),
        dates=None if fit.data is None else _describe_dates(fit.data.index),
        settings=fit.settings,
        notes=fit.notes,
    )


def names_of(model: Model) -> dict[str, list[str]]:
    breaks = [f"{b.date} (drop {b.drop_before} and {b.drop_after}, scale {b.scale:g})" for b in model.breaks]
    return {
        "parameters": sorted(model.parameters),
        "shocks": list(model.shocks),
        "observables": list(model.observables),
        "breaks": breaks,
    }


def _stated(moments: MomentConditions) -> _Moments:
    return _Moments(
        products=moments.labels(),
        simulations=moments.simulations,
        lags=moments.lags,
        seed=moments.seed,
        simulation=_Simulation(burn_in=moments.burn_in, shock_bound=moments.shock_bound, pruning=moments.pruning),
    )


def departures_of(model: Model) -> list[str]:
    sample = model.sample
    found = sample.departures() + [f"volatility from {spell.first} to {spell.last}" for spell in sample.volatility]
    for stated in sample.formulas():
        values = Stated("sample", stated).at(model.structure, jnp.asarray(model.vector()))
        found += [f"{name} = {float(value):.6g}" for name, value in sorted(values.items())]
    return found


def as_index(dates: Dates) -> pd.Index:
    if "frequency" in dates:
        return pd.PeriodIndex.from_ordinals(dates["ordinals"], freq=dates["frequency"], name=dates["name"])
    return pd.Index(dates["labels"], name=dates["name"])


def _fields(initial: InitialState) -> _InitialState:
    fields = dataclasses.asdict(initial)
    return _InitialState(covariance=fields["covariance"], mean=fields["mean"], predicted=fields["predicted"])


def _describe_dates(index: pd.Index) -> Dates:
    if isinstance(index, pd.PeriodIndex):
        return Dates(frequency=index.freqstr, ordinals=index.asi8.tolist(), name=index.name)
    return Dates(labels=[label if isinstance(label, int | float) else str(label) for label in index], name=index.name)
