"""The model that users build, and the variants that they make of it."""

import copy
import dataclasses
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, NotRequired, TypedDict, TypeVar, Unpack

import jax.numpy as jnp
import numpy as np

from ..core import Floats, Names, OwnAxes, Scalar, is_traced, later, listing, split_names, unknown_name
from ..errors import DataError, ModelError, RequestError
from ._definition import Break, Complementarity, Constraint, Decision, Definition, Policy
from ._display import Groups, Written, as_html, as_text
from ._prior import Distribution, Prior, as_prior
from ._sample import Sample, SampleSettings, as_prepared
from ._stated import Stated
from ._structure import Structure
from ._trends import Trend, detrended, require_balance
from ._views import Derived, Equations, Observables, Values

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_Record = TypeVar("_Record")

Params = Mapping[str, Scalar]
"""Parameters' values by name."""


class Origin(TypedDict):
    """How to find a bundled model again. A saved fit holds it as JSON."""

    name: str
    options: dict[str, object]
    steps: NotRequired[list[list[str]]]
    """The methods that made this variant of it, each followed by its arguments."""


class _Changes(TypedDict, total=False):
    structure: Structure
    values: dict[str, float]
    priors: dict[str, Prior]
    origin: Origin | None
    sample: Sample
    name: str
    labels: dict[str, str]
    symbols: dict[str, str]
    written: Written | None
    shock_groups: dict[str, tuple[str, ...]]
    notes: tuple[str, ...]
    shock_scales: dict[str, str]


class Model:
    """A DSGE model. It never changes: the `with_...` methods and `fix` return a variant.

    Args:
        equations: `(x, e, p) -> {name: residual}`, one residual for each variable.
        variables, shocks: names, in a list or one string. Shocks are independent N(0, 1).
        parameters: default values by name.
        observables: `(x, p) -> {column name: expression}`.
        priors: for each estimated parameter, one of `dj.priors` or a numpyro distribution.
        derived: `p -> dict` of composite parameters, which then appear in `p`.
        steady_state: closed-form values of some or all variables: a dict, or a function of `p`.
        guess: where Newton's method starts for the others, in the same form.
        trends: by name, each `Trend` that variables grow with. The equations and observables are then in levels.
        drift: whether variables with a unit root may grow by a constant each period. The equations are then
            linearised at `steady_state`, which holds the levels before the first period and is not checked. A linear
            model needs none.
        measurement_errors: standard deviations by observable: numbers, parameter names, or a function of `p`.
        decisions: information lags, as `Decision`s.
        policy: an optimal `Policy` in place of a rule.
        constraints: occasionally binding ones, as `Constraint`s by name.
        complementarities: for perfect foresight, a `Complementarity` by the name of the equation that gives way.
        sample: the model's own data and filter settings.
        name: what tables, charts and folders of results call it.
        labels: long names for charts and tables; "e.r" names the shock `r` apart from a variable.
        symbols: likewise, TeX for equations and tables. A name such as `rho_a` needs none.
        shock_groups: shocks by group, for decompositions.
        notes: remarks that are shown with the model.

    Attributes:
        structure: all that no parameter's value changes. It is internal.
        shock_scales: in a Dynare file, the parameter that is each shock's standard deviation. It is internal.
        written: a Dynare file's own form of the equations. It is internal.
        origin: how a bundled model is found again; None for your own. It is internal.

    Raises:
        ModelError: the functions cannot be traced, or the equations do not determine the variables.

    Example:
        >>> model = dj.Model(
        ...     lambda x, e, p: {"output": x.y - p.rho * x[-1].y - e.u},
        ...     variables="y",
        ...     shocks="u",
        ...     parameters={"rho": 0.5},
        ... )
        >>> dj.irf(model.with_parameters(rho=0.9), 3).values.ravel().round(2).tolist()
        [1.0, 0.9, 0.81]
    """

    def __init__(
        self,
        equations: Equations,
        *,
        variables: Names,
        shocks: Names,
        parameters: Params | None = None,
        observables: Observables | None = None,
        priors: Mapping[str, Prior | Distribution] | None = None,
        derived: Derived | None = None,
        steady_state: Values | None = None,
        guess: Values | None = None,
        trends: Mapping[str, Trend] | None = None,
        drift: bool = False,
        measurement_errors: Values | None = None,
        decisions: Sequence[Decision] = (),
        policy: Policy | None = None,
        constraints: Mapping[str, Constraint] | None = None,
        complementarities: Mapping[str, Complementarity] | None = None,
        sample: Sample | None = None,
        name: str = "model",
        labels: Mapping[str, str] | None = None,
        symbols: Mapping[str, str] | None = None,
        shock_groups: Mapping[str, Names] | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        for role, function in (("equations", equations), ("observables", observables), ("derived", derived)):
            if function is not None and not callable(function):
                raise ModelError(f"`{role}` must be a function, not {type(function).__name__}.")
        self._values = {key: as_number(key, value) for key, value in (parameters or {}).items()}
        definition = Definition(
            equations,
            variables=split_names(variables, "variable"),
            shocks=split_names(shocks, "shock"),
            parameters={key: key for key in split_names(self._values, "parameter")},
            observables=observables,
            derived=derived,
            steady_state=steady_state,
            guess=guess,
            measurement_errors=measurement_errors,
            policy=policy,
            decisions=tuple(decisions),
            drift=drift,
            constraints=_records("constraints", constraints, Constraint),
            complementarities=_records("complementarities", complementarities, Complementarity),
        )
        if not definition.variables:
            raise ModelError("A model needs at least one variable.")
        if growing := _records("trends", trends, Trend):
            definition = detrended(definition, growing)
        self.structure = Structure({"all": definition}, list(self._values))
        if growing:
            require_balance(definition, self._values)
        self._priors = self._checked_priors(priors or {})
        self.sample = sample or Sample()
        self.name = name
        self.labels = dict(labels or {})
        self.symbols = dict(symbols or {})
        if not all(isinstance(tex, str) for tex in self.symbols.values()):
            raise ModelError('`symbols` must be a dict of TeX by name, such as {"pi_bar": r"\\bar{\\pi}"}.')
        self.written: Written | None = None
        self.notes = tuple(notes)
        self.shock_groups = {group: split_names(names, "shock") for group, names in (shock_groups or {}).items()}
        self.origin: Origin | None = None
        self.shock_scales: dict[str, str] = {}

    @property
    def parameters(self) -> Mapping[str, float]:
        """Every parameter's default value, by name."""
        return MappingProxyType(self._values)

    @property
    def priors(self) -> Mapping[str, Prior]:
        """The prior of each parameter that is estimated, by name."""
        return MappingProxyType(self._priors)

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the variables, with any multipliers of an optimal policy."""
        return tuple(name for name in self.structure.variables if not name.startswith("_"))

    @property
    def shocks(self) -> tuple[str, ...]:
        """The names of the shocks."""
        return self.structure.shocks

    @property
    def observables(self) -> tuple[str, ...]:
        """The names of the columns that data must have."""
        return self.structure.observables

    @property
    def equations(self) -> tuple[str, ...]:
        """The names of the equations (of the last regime)."""
        return tuple(self.structure.regimes[-1].traced.equations)

    @property
    def constraints(self) -> tuple[str, ...]:
        """The names of the occasionally binding constraints."""
        return self.structure.constraints

    @property
    def states(self) -> tuple[str, ...]:
        """What the model carries from one period to the next."""
        return tuple(map(str, self.structure.states))

    @property
    def regimes(self) -> tuple[str, ...]:
        """The names of the regimes in order of time; "all" without breaks."""
        return tuple(self.structure.definitions)

    @property
    def breaks(self) -> tuple[Break, ...]:
        """The breaks between the regimes."""
        return self.structure.breaks

    def data(self, table: "pd.DataFrame | None" = None) -> "pd.DataFrame":
        """The model's own data, or a raw table prepared in the same way.

        Args:
            table: series as they were read, which `sample.prepare` cuts and transforms.

        Returns:
            A table with a row for each period and a column for each observable.

        Raises:
            DataError: no table is given, and the model has none.
        """
        if table is None:
            if self.sample.load is None:
                raise DataError(
                    f"The model {self.name} has no data of its own: pass a table. {self.sample.advice}".strip()
                )
            table = self.sample.load()
        if isinstance(table, str | os.PathLike):
            raise DataError("`data` takes a table, not a path. Read the file first, with `dj.read_data`.")
        return table if self.sample.prepare is None else as_prepared(self.sample.prepare(table))

    def with_parameters(self, values: Params | None = None, /, **named: Scalar) -> "Model":
        """Other default values.

        Args:
            values, named: the new values, in a dict or as keywords.

        Returns:
            The variant, which shares this model's compiled code.
        """
        changes = {**(values or {}), **named}
        self.check_names(changes)
        return self.changed(values=self._values | {key: as_number(key, value) for key, value in changes.items()})

    def with_priors(
        self, priors: Mapping[str, Prior | Distribution] | None = None, /, **named: Prior | Distribution
    ) -> "Model":
        """Other priors. A calibrated parameter that gets one is estimated.

        Args:
            priors, named: the new priors, in a dict or as keywords.

        Returns:
            The variant.
        """
        return self.changed(priors=self._priors | self._checked_priors({**(priors or {}), **named}))

    def with_sample(self, **settings: Unpack[SampleSettings]) -> "Model":
        """Other ways of meeting data.

        Args:
            settings: fields of `Sample`, such as `presample` or `initial`.

        Returns:
            The variant.
        """
        fields = [field.name for field in dataclasses.fields(Sample)]
        for key in settings.keys() - set(fields):
            raise unknown_name("sample setting", key, fields)
        return self.changed(sample=dataclasses.replace(self.sample, **settings))

    def fix(self, *names: str, **values: Scalar) -> "Model":
        """Calibrate parameters instead of estimating them.

        Args:
            names: parameters to hold at their defaults.
            values: parameters to hold at these values.

        Returns:
            The variant, without priors for them.

        Example:
            >>> model = dj.load("small_nk").fix("tau", kappa=0.5)
            >>> model.parameters["kappa"], "kappa" in model.priors
            (0.5, False)
        """
        fixed = [*split_names(" ".join(names)), *values]
        self.check_names(fixed)
        priors = {key: prior for key, prior in self._priors.items() if key not in fixed}
        return self.with_parameters(values).changed(priors=priors)

    def without_shocks(self, *names: str) -> "Model":
        """Switch shocks off.

        Args:
            names: the shocks.

        Returns:
            The variant, in which parameters that served those shocks alone are not estimated.
        """
        off = _known("shock", names, self.shocks)
        return self.redefine(
            lambda old: dataclasses.replace(
                old,
                shocks=tuple(name for name in old.shocks if name not in off),
                silenced_shocks=old.silenced_shocks + off,
            ),
            ["without_shocks", *off],
        )

    def without_observables(self, *names: str) -> "Model":
        """Leave observables out.

        Args:
            names: the observables.

        Returns:
            The variant, in which parameters that served those observables alone are not estimated.
        """
        off = _known("observable", names, self.observables)
        return self.redefine(
            lambda old: dataclasses.replace(old, dropped_observables=old.dropped_observables + off),
            ["without_observables", *off],
        )

    def without_constraints(self) -> "Model":
        """The variant in which no occasionally binding constraint ever binds."""
        if not self.constraints:
            return self

        def lift(old: Definition) -> Definition:
            lifted = (*old.lifted_constraints, *old.constraints)
            return dataclasses.replace(old, constraints={}, lifted_constraints=lifted)

        slack = self.structure.remember("without constraints", lambda: self.redefine(lift).structure)
        return self.restructure(slack, None)

    def regime(self, name: str | None = None) -> "Model":
        """One regime by itself.

        Args:
            name: one of `regimes`; by default the last.

        Returns:
            A model without breaks, with the same parameters.
        """
        structure = self.structure
        name = self.regimes[structure.regime_index(name)]
        if not self.breaks:
            return self
        alone = structure.remember(
            ("regime", name), lambda: Structure({name: structure.definitions[name]}, structure.parameters)
        )
        return self.restructure(alone, ["regime", name])

    def to_latex(self, regime: str | None = None, document: bool = False) -> str:
        """The equations as LaTeX, which needs the package amsmath.

        Args:
            regime: one regime of a model with breaks; by default the last.
            document: whether to give a whole document, with a list of the symbols.

        Returns:
            The text.
        """
        return later.report.model_as_latex(self, regime, document)

    def plot_priors(self, parameters: Names | None = None, ax: OwnAxes = None) -> "Figure":
        """Draw each prior, with the parameter's default value.

        Args:
            parameters: those to show; by default all that have priors.
            ax: your own matplotlib axes, one for each.

        Returns:
            A figure with a panel a parameter.
        """
        return later.report.plot_priors(self, parameters, ax)

    def redefine(self, change: Callable[[Definition], Definition], step: list[str] | None = None) -> "Model":
        """Internal: this model with `change` made to the definition of each regime. See `restructure` for `step`."""
        definitions = {name: change(old) for name, old in self.structure.definitions.items()}
        return self.restructure(Structure(definitions, list(self._values), self.breaks), step)

    def restructure(self, structure: Structure, step: list[str] | None) -> "Model":
        """Internal: this model on another `structure`. `step` is the method call that repeats the change, if any."""
        idle = self.used_parameters() - self.used_parameters(structure)
        priors = {key: prior for key, prior in self._priors.items() if key not in idle}
        origin: Origin | None = None
        if self.origin and step:
            origin = {**self.origin, "steps": [*self.origin.get("steps", []), step]}
        return self.changed(structure=structure, priors=priors, origin=origin)

    def used_parameters(self, structure: Structure | None = None) -> set[str]:
        """Internal: the parameters that can move a result of this model, or of another `structure`."""
        structure = structure or self.structure
        used = np.any([regime.used_parameters for regime in structure.regimes], axis=0)
        in_sample = (Stated("sample", values).reads(structure) for values in self.sample.formulas())
        return {name for name, is_used in zip(structure.parameters, used, strict=True) if is_used}.union(*in_sample)

    def changed(self, **changes: Unpack[_Changes]) -> "Model":
        """Internal: a copy with these `changes`, which nothing checks."""
        variant = copy.copy(self)
        vars(variant).update({f"_{key}" if key in ("values", "priors") else key: new for key, new in changes.items()})
        return variant

    def differs_in_values_alone(self, other: "Model") -> bool:
        """Internal: whether `other` is this model, at most with other default values."""
        shared = ("structure", "sample", "shock_groups", "_priors", "name")
        return all(getattr(self, name) is getattr(other, name) for name in shared)

    def check_names(self, names: Iterable[str]) -> None:
        """Internal: raise unless all `names` are parameters that can be set."""
        for name in names:
            if name not in self._values:
                if any(name in regime.traced.derived for regime in self.structure.regimes):
                    raise RequestError(f"{name!r} is derived from other parameters. Set those instead.")
                raise unknown_name("parameter", name, self._values)

    def _checked_priors(self, priors: Mapping[str, Prior | Distribution]) -> dict[str, Prior]:
        self.check_names(priors)
        return {name: as_prior(prior, name) for name, prior in priors.items()}

    def vector(self, params: Params | None = None) -> Floats:
        """Internal: every parameter's value, in order: those in `params`, and otherwise the defaults."""
        if params is not None and not hasattr(params, "keys"):
            raise RequestError(f"Parameters are passed as a dict by name, not as {type(params).__name__}.")
        if getattr(params, "ndim", 1) > 1:
            raise RequestError("Parameters are passed as a dict by name, not as a table. They come before the data.")
        params = {} if params is None else dict(params)
        self.check_names(params)
        if not is_traced(params):
            changes = {name: as_number(name, value) for name, value in params.items()}
            return np.array(list((self._values | changes).values()), dtype=float)
        if arrays := [name for name, value in params.items() if jnp.shape(value) != ()]:
            raise RequestError(f"The parameter {listing(arrays)} must be one number. Use `jax.vmap` for many.")
        places = np.array([self.structure.parameters.index(name) for name in params])
        values = jnp.stack([jnp.asarray(value, dtype=float) for value in params.values()])
        return jnp.asarray(self.vector()).at[places].set(values, unique_indices=True)

    def _groups(self) -> Groups:
        groups = {"variables": self.variables, "shocks": self.shocks, "observables": self.observables}
        groups |= {"parameters": tuple(self._values), "estimated": tuple(self._priors)}
        return groups | {"constraints": self.constraints, "regimes": self.regimes if self.breaks else ()}

    def __repr__(self) -> str:
        return as_text(self.name, self._groups(), self.notes)

    def _repr_html_(self) -> str:
        return as_html(self.name, self._groups(), self.notes) + later.report.model_as_html(self)


def _records(role: str, given: Mapping[str, _Record] | None, kind: type[_Record]) -> dict[str, _Record]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(item, kind) for item in given.values()):
        raise ModelError(f"`{role}` must be a dict that holds a `dj.{kind.__name__}` for each name.")
    return {name: given[name] for name in split_names(given, kind.__name__.lower())}


def _known(kind: str, names: Sequence[str], known: Sequence[str]) -> tuple[str, ...]:
    result = tuple(part for name in names for part in ((name,) if name in known else split_names(name)))
    for name in result:
        if name not in known:
            raise unknown_name(kind, name, known)
    return result


def as_number(name: str, value: Scalar) -> float:
    """A parameter's value, or the error that says why it is none."""
    try:
        number = math.nan if isinstance(value, str) or np.ndim(value) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if math.isnan(number):
        raise RequestError(f"The parameter {name!r} must be one number, not {value!r}.")
    return number
