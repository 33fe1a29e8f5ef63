"""Which filter takes a model to the data."""

from dataclasses import dataclass

from ..core import listing, require_count, unknown_name
from ..errors import RequestError
from ..model import Model, MomentConditions, VarPrior
from ..solution import Method

KALMAN, PIECEWISE, INVERSION, JOINT, PARTICLE, VAR = "kalman", "piecewise", "inversion", "joint", "particle", "var"
MOMENTS = "moments"
MOST_CONSTRAINTS = 4
_MOST_PARTICLES = 1_000_000
_WORDS = {
    KALMAN: "the Kalman filter",
    PIECEWISE: "the piecewise Kalman filter",
    INVERSION: "the inversion filter",
    JOINT: "sampling the shocks with the parameters",
    PARTICLE: "a particle filter",
    VAR: "a VAR whose prior comes from the model",
    MOMENTS: "the large-sample density of their moments",
}


@dataclass(frozen=True)
class Filter:
    name: str = KALMAN
    order: int = 1
    particles: int = 0
    var: VarPrior | None = None
    moments: MomentConditions | None = None
    opens_slack: bool = False
    """Whether no constraint binds, or is expected to, in the first period."""
    partners: tuple[int, ...] = ()
    """For each series, the shock that is zero where it is missing."""

    def __str__(self) -> str:
        return f"{_WORDS[self.name]}, at order {self.order}" if self.order > 1 else _WORDS[self.name]


def with_filter(model: Model, order: int | None, name: str | None) -> Model:
    """The model with those of these settings that are given."""
    sample = model.sample
    if order is not None:
        Method(order)  # which raises if there is no such order
    if order in (None, sample.order) and name in (None, sample.filter):
        return model
    kept = sample.filter if order in (None, sample.order) else None
    return model.with_sample(order=sample.order if order is None else order, filter=name or kept)


def choose_filter(model: Model) -> Filter:
    """The one that the model's sample names, if it can serve, or else the best that can."""
    sample = model.sample
    method = Method(sample.order)
    name = sample.filter
    if name not in (None, *(known := [KALMAN, PIECEWISE, INVERSION, JOINT, PARTICLE])):
        raise unknown_name("filter", str(name), known)
    if conditions := sample.moments:
        _refuse_clashes(model, "The method of moments", {"a DSGE-VAR": bool(sample.var)})
        if not conditions.simulations and (model.constraints or max(map(len, conditions.products)) > 2):
            raise RequestError(
                "Under constraints, or with more than two factors, moments have no closed form. Pass `simulations=10`."
            )
        method.is_linear(model.structure)
        _require_plain_sample(model, "The method of moments", "demean")
        return Filter(MOMENTS, sample.order, moments=conditions)
    if sample.var:
        nonlinear = {f"order {sample.order}": sample.order > 1, "constraints": bool(model.constraints)}
        _refuse_clashes(model, "A DSGE-VAR", nonlinear)
        _require_plain_sample(model, "A DSGE-VAR", "demean", "constant")
        return Filter(VAR, var=sample.var)
    if method.is_linear(model.structure) and name in (None, KALMAN):
        return Filter()
    suitable = (PIECEWISE, INVERSION) if model.constraints else (JOINT, INVERSION, PARTICLE)
    if name not in (None, *suitable):
        kind = "with constraints" if model.constraints else f"of order {sample.order} without constraints"
        raise RequestError(f"The filter {name!r} does not suit a model {kind}. Choose among {listing(suitable)}.")
    require_filterable(model)
    errors = model.structure.regimes[0].traced.error_sd
    exact = [series for series in model.observables if series not in errors or errors[series].equals(0)]
    shocks = len(_live_shocks(model) if model.constraints else model.shocks)
    if len(exact) > shocks:
        raise RequestError(
            f"The model has too few shocks: {shocks} for the {len(exact)} observables without a measurement "
            "error. Add shocks or `measurement_errors`, or drop an observable."
        )
    size = len(model.observables)
    is_square = len(exact) == size == shocks
    name = name or (PIECEWISE if model.constraints else INVERSION if is_square else JOINT)
    if name == INVERSION and not is_square:
        raise RequestError(
            f"The inversion filter needs as many shocks as observables, and no measurement error. The model has "
            f"{shocks} shocks, {size} observables and {size - len(exact)} errors. "
            f'Use `filter="{suitable[0]}"`, or even them out with `without_shocks` or `without_observables`.'
        )
    if name in (JOINT, PARTICLE) and exact:
        raise RequestError(
            f"At order {sample.order}, {_WORDS[name]} needs a measurement error on every observable, and "
            f"{listing(exact)} has none. Add `measurement_errors`, say a tenth of each series' standard deviation. Or "
            "have as many shocks as observables and no errors, for the inversion filter."
        )
    if name == PARTICLE and require_count("particles", sample.particles, 2) > _MOST_PARTICLES:
        raise RequestError(f"`particles` can be at most {_MOST_PARTICLES:,}.")
    if model.constraints:
        return filter_at_bounds(model, name)
    return Filter(name, sample.order, sample.particles * (name == PARTICLE))


def _refuse_clashes(model: Model, subject: str, own: dict[str, bool]) -> None:
    shared = {"a filter": bool(model.sample.filter), "breaks": bool(model.breaks), "drift": model.structure.has_drift}
    if clashes := [name for name, holds in (own | shared).items() if holds]:
        raise RequestError(f"{subject} cannot be combined with {listing(clashes)}. Leave out one or the other.")


def filter_at_bounds(model: Model, name: str) -> Filter:
    if not model.sample.as_dynare:
        return Filter(name)
    return Filter(name, partners=_live_shocks(model)) if name == INVERSION else Filter(name, opens_slack=True)


def _live_shocks(model: Model) -> tuple[int, ...]:
    """A .mod file may declare shocks that it gives no variance."""
    scales = {name: own for name, own in model.shock_scales.items() if own not in model.priors}
    return tuple(i for i, name in enumerate(model.shocks) if name not in scales or model.parameters[scales[name]] != 0)


def has_jumps(model: Model) -> bool:
    """Whether the likelihood jumps, as a filter's does where a constraint starts to bind. Moments move smoothly."""
    return bool(model.constraints) and not model.sample.moments


def require_filterable(model: Model) -> None:
    """Raise if the sample has a setting that only the Kalman filter honours."""
    if len(model.constraints) > MOST_CONSTRAINTS:
        raise RequestError(f"Filters take at most {MOST_CONSTRAINTS} constraints, not {len(model.constraints)}.")
    _require_plain_sample(model, "A nonlinear filter", "trends", *["volatility"] * bool(model.constraints))


def _require_plain_sample(model: Model, subject: str, *allowed: str) -> None:
    sample = model.sample
    used = [name for name in sample.departures() if name != "system_priors"]
    used += ["demean"] * sample.demean + ["constant"] * (not sample.constant)
    used += ["initial"] * (not isinstance(sample.initial, str) or sample.initial != "stationary")
    if others := [f"`{name}`" for name in used if name not in allowed]:
        raise RequestError(f"{subject} cannot honour the sample's {listing(others)}. Leave it at its default.")
