"""Many parameter vectors of one model, which every analysis turns into bands."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core import Device, require_count
from ..errors import RequestError, SolutionError
from ..model import Model
from ..solution import joint_status, require_model, solve_rules
from ._evaluate import over_draws


class Draws:
    """Draws of some parameters by name, from any source; the others keep the model's values.

    `data` is the sample that analyses use unless they are given another.
    """

    def __init__(self, model: Model, params: Mapping[str, Any], data: Any = None) -> None:
        require_model(model)
        model.check_names(params.keys())
        self.model, self.data = model, data
        self._solved: Any = None  # the draws' solutions, once an analysis has needed them
        self.params = {name: np.ravel(np.asarray(params[name], dtype=float)) for name in params.keys()}  # noqa: SIM118
        if len({len(values) for values in self.params.values()} - {0}) != 1:
            raise RequestError("Draws need at least one parameter, and equally many values of each.")

    def __len__(self) -> int:
        return len(next(iter(self.params.values())))

    def thin(self, draws: int) -> "Draws":
        """At most this many of the draws, evenly spaced."""
        rows = np.linspace(0, len(self) - 1, min(require_count("draws", draws), len(self))).round().astype(int)
        return Draws(self.model, {name: values[rows] for name, values in self.params.items()}, self.data)

    def vectors(self) -> np.ndarray:
        """A row a draw, with all of the model's parameters."""
        vectors = np.tile(self.model.vector(), (len(self), 1))
        for name, values in self.params.items():
            vectors[:, self.model.structure.parameters.index(name)] = values
        return vectors

    def __repr__(self) -> str:
        return f"{len(self)} draws of {len(self.params)} parameters of {self.model.name}"


class PriorDraws(Draws):
    """`determinate_share` is the share of the priors' mass that has a unique stable solution."""

    determinate_share: float
    attempts: int


def sample_prior(model: Model, draws: int = 1000, *, seed: int = 0, device: Device | None = None) -> PriorDraws:
    """Draws from the priors, kept to those at which the model has a unique stable solution."""
    require_model(model)
    if not model.priors:
        raise RequestError(f"The model {model.name} has no priors to draw from.")
    generator, count = np.random.default_rng(seed), require_count("draws", draws)
    kept, attempts = np.empty((0, len(model.priors))), 0
    while len(kept) < count:
        if attempts >= 100 * max(count, 100):
            raise SolutionError(
                f"Only {len(kept)} of {attempts} draws from the priors give a unique stable solution. Narrow them."
            )
        values = np.stack([prior.sample(generator, count) for prior in model.priors.values()], axis=1)
        vectors = Draws(model, dict(zip(model.priors, values.T, strict=True))).vectors()
        solved = statuses(model, vectors, device) == 0
        kept, attempts = np.vstack([kept, values[solved]]), attempts + count
    result = PriorDraws(model, dict(zip(model.priors, kept[:count].T, strict=True)))
    result.determinate_share, result.attempts = len(kept) / attempts, attempts
    return result


def statuses(model: Model, vectors: np.ndarray, device: Device | None = None) -> np.ndarray:
    """For each row of parameters, the status of the first regime that has no unique stable solution, or zero."""
    return over_draws(_status, model.structure, (), vectors, device)


def _status(structure: Any, _: Any, vector: Any) -> Any:
    return joint_status(solve_rules(structure, vector))
