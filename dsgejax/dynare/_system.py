"""The functions that a `Model` is made of, from a file's structure and calibration."""

from collections.abc import Mapping

from ..model import Dated, Parameters
from ._calibration import Calibration
from ._equations import Date, Evaluator, Lookup, find_expectations
from ._expression import ByName, Real, apply, select
from ._shocks import parameter_name
from ._structure import Structure


class System:
    """Under `loglinear` the model's variables are the logs of the file's, as in Dynare's results."""

    def __init__(
        self,
        structure: Structure,
        calibration: Calibration,
        loglinear: bool,
        unchecked: bool,
        may_drift: bool,
        constrained: bool = False,
    ) -> None:
        self.structure = structure
        self.calibration = calibration
        self.expectations = find_expectations(structure)
        self.own = structure.named("var")
        self.hidden = [expectation.hidden for expectation in self.expectations.values()]
        self.logged = set(self.own) if loglinear else set()
        # steady(nocheck) linearises at the point given, whether or not it solves the equations.
        is_given = unchecked and calibration.closed_form == self.own
        self.has_drift = is_given and may_drift
        self.is_recentred = is_given and not may_drift
        self.switches = _constraint_names(structure) if constrained else {}
        """For each of OccBin's switches, the constraint that takes its place. Without it the switch stays off."""
        self._shocks = structure.named("varexo")
        # The filter's measurement errors are independent, so correlated ones become shocks.
        self._errors = {
            name: parameter_name("error", (name,), structure.kinds) for name in calibration.scales.correlated(self.own)
        }

    @property
    def variables(self) -> list[str]:
        return [*self.own, *self.hidden, *(f"_{shock}" for shock in self._errors.values())]

    @property
    def shocks(self) -> list[str]:
        return [*self._shocks, *self._errors.values()]

    def lookup(self, x: Dated, e: Dated | None, p: Parameters) -> Lookup:
        """How to read each name. Without `e`, shocks stay at their means."""
        means = self.calibration.means
        loadings = {} if e is None else self.calibration.scales.loadings(self._shocks, p)

        def read(name: str, date: Date) -> Real:
            if self.structure.kinds.get(name) == "parameters":
                return p[self.switches.get(name, name)]
            if name in means:
                mean = self.calibration.level(name, p)
                if e is None or date is None:
                    return mean
                row = loadings.get(name, {})
                return sum((loading * e[date][shock] for shock, loading in row.items()), mean)
            value = (x.ss if date is None else x[date])[name]
            return apply("exp", value) if name in self.logged else value

        return read

    def evaluator(self, lookup: Lookup) -> Evaluator:
        return Evaluator(self.structure, self.expectations, lookup, self.calibration.externals)

    def equations(self, x: Dated, e: Dated, p: Parameters) -> dict[str, Real]:
        evaluator = self.evaluator(self.lookup(x, e, p))
        residuals = evaluator.residuals()
        if self.is_recentred:
            residuals = {name: residuals[name] - rest for name, rest in evaluator.residuals(None).items()}
        for name, row in self.calibration.scales.loadings(list(self._errors), p).items():
            hidden = f"_{self._errors[name]}"
            residuals[hidden] = x[hidden] - sum(loading * e[self._errors[other]] for other, loading in row.items())
        return residuals

    def observables(self, x: Dated, p: Parameters, in_logs: bool) -> dict[str, Real]:
        result = {}
        for name in self.structure.observed:
            value = x[name] if in_logs == (name in self.logged) else apply("log" if in_logs else "exp", x[name])
            result[name] = value + x[f"_{self._errors[name]}"] if name in self._errors else value
        return result

    @property
    def noisy(self) -> list[str]:
        """The observables with an independent measurement error."""
        return [name for name in self.own if name in self.calibration.scales.sds and name not in self._errors]

    def measurement_errors(self, p: ByName) -> dict[str, Real]:
        return {name: self.calibration.scales.sd(name, p) for name in self.noisy}

    def derived(self, p: ByName) -> dict[str, Real]:
        calibration = self.calibration
        scales = {name: stated.at(p, calibration.start) for name, stated in calibration.following.items()}
        return calibration.computed(p, calibration.derived) | scales

    def levels(self, p: ByName) -> dict[str, Real]:
        """The steady state in levels as far as the file gives it, and otherwise the starting values."""
        calibration = self.calibration
        levels = {name: calibration.level(name, p) for name in self.own}
        levels |= calibration.computed(p, calibration.closed_form)
        evaluator = self.evaluator(self.constant_lookup(levels, p))
        return levels | {hidden: evaluator(operand, None) for hidden, operand, _ in self.expectations.values()}

    def constant_lookup(self, levels: Mapping[str, Real], p: ByName) -> Lookup:
        known = {name: self.calibration.level(name, p) for name in self.calibration.means} | dict(levels)
        return lambda name, date: known[name] if name in known else p[name]

    def guess(self, p: ByName) -> dict[str, Real]:
        levels = self.levels(p)
        for name in self.logged.difference(self.calibration.closed_form):
            levels[name] = select(levels[name] > 0, levels[name], 1.0)
        return {name: apply("log", level) if name in self.logged else level for name, level in levels.items()}

    def steady_state(self, p: ByName) -> dict[str, Real]:
        guess = self.guess(p)
        given = self.calibration.closed_form
        if given != self.own:
            return {name: guess[name] for name in given}
        return dict.fromkeys(self.variables, 0.0) | guess

    def objective(self, lookup: Lookup, date: int = 0) -> Real:
        assert self.structure.objective is not None
        return self.evaluator(lookup)(self.structure.objective.value, date)


def _constraint_names(structure: Structure) -> dict[str, str]:
    """Those of the file, unless it has declared them too."""
    stated = {switch: switch.removeprefix("occbin_").removesuffix("_bind") for switch in structure.constraints}
    return {switch: parameter_name(name, (), structure.kinds) for switch, name in stated.items()}
