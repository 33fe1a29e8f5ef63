"""Many parameter vectors of one model, which every analysis turns into bands."""

import warnings
from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from ..core import Data, Device, require_count
from ..errors import DsgeWarning, RequestError, SolutionError
from ..model import Model, Structure
from ..solution import joint_status, require_model, solve, solve_rules
from ._analysis import Solved, solve_each
from ._evaluate import over_draws


class Draws:
    """Draws of some parameters, from any source. Every analysis takes them, and gives bands.

    Args:
        model: it supplies the other parameters' values.
        params: equally many values of each parameter, by name.
        data: the sample that analyses use unless they are given another.

    Example:
        >>> draws = dj.Draws(dj.load("small_nk"), {"kappa": [0.3, 0.5, 0.7]})
        >>> dj.irf(draws).dims
        ('statistic', 'horizon', 'variable', 'shock')
    """

    def __init__(self, model: Model, params: Mapping[str, ArrayLike], data: "Data | None" = None) -> None:
        require_model(model, constrained=True)
        model.check_names(params.keys())
        self.model = model
        self.data = data
        self._kept: tuple[Structure, Solved] | None = None
        self.params = {name: np.ravel(np.asarray(params[name], dtype=float)) for name in params.keys()}  # noqa: SIM118
        if len({len(values) for values in self.params.values()} - {0}) != 1:
            raise RequestError("Draws need at least one parameter, and equally many values of each.")

    def __len__(self) -> int:
        return len(next(iter(self.params.values())))

    def thin(self, draws: int) -> "Draws":
        """Fewer of the draws, evenly spaced.

        Args:
            draws: how many, at most.

        Returns:
            Those draws, with the same model and data.
        """
        rows = np.linspace(0, len(self) - 1, min(require_count("draws", draws), len(self))).round().astype(int)
        return Draws(self.model, {name: values[rows] for name, values in self.params.items()}, self.data)

    def vectors(self) -> np.ndarray:
        """Internal: a row a draw, with all of the model's parameters."""
        vectors = np.tile(self.model.vector(), (len(self), 1))
        for name, values in self.params.items():
            vectors[:, self.model.structure.parameters.index(name)] = values
        return vectors

    def solved(self, vectors: np.ndarray, device: Device, keep: bool) -> Solved:
        """Internal: the solutions at `vectors`, found on `device`. With `keep`, the next analysis finds them again."""
        structure = self.model.structure
        if self._kept is not None and self._kept[0] is structure and np.array_equal(self._kept[1].vector, vectors):
            return self._kept[1]
        solved = solve_each(structure, vectors, device)
        self._kept = (structure, solved) if keep else None
        return solved

    def __repr__(self) -> str:
        return f"{len(self)} draws of {len(self.params)} parameters of {self.model.name}"


class PriorDraws(Draws):
    """`determinate_share` is the share of the priors' mass that has a unique stable solution."""

    determinate_share: float
    attempts: int


def sample_prior(model: Model, draws: int = 1000, *, seed: int = 0, device: Device | None = None) -> PriorDraws:
    """Draws from the priors, kept to those at which the model has a unique stable solution.

    Those that a system prior rules out are left out too.

    Args:
        model: one with proper priors.
        draws: how many are kept.
        seed: the same seed gives the same draws.
        device: how draws are spread, and their memory budget.

    Returns:
        `Draws`, whose `determinate_share` is the share of the priors' mass that has such a solution.
    """
    require_model(model, constrained=True)
    if not model.priors:
        raise RequestError(f"The model {model.name} has no priors to draw from.")
    generator = np.random.default_rng(seed)
    count = require_count("draws", draws)
    kept = np.empty((0, len(model.priors)))
    attempts = 0
    while len(kept) < count:
        if attempts >= 100 * max(count, 100):
            raise SolutionError(
                f"Only {len(kept)} of {attempts} draws from the priors give a unique stable solution"
                f"{' that the system priors allow' * model.sample.has_system_priors}. Narrow them."
            )
        values = np.stack([prior.sample(generator, count) for prior in model.priors.values()], axis=1)
        vectors = Draws(model, dict(zip(model.priors, values.T, strict=True))).vectors()
        solved = statuses(model, vectors, device) == 0
        if model.sample.has_system_priors:
            solved &= _are_allowed(model, vectors, solved)
        kept = np.vstack([kept, values[solved]])
        attempts += count
    result = PriorDraws(model, dict(zip(model.priors, kept[:count].T, strict=True)))
    result.determinate_share = len(kept) / attempts
    result.attempts = attempts
    return result


def _are_allowed(model: Model, vectors: np.ndarray, solved: np.ndarray) -> np.ndarray:
    def total(vector: Array) -> Array:
        solution = solve(model, dict(zip(model.parameters, vector, strict=True)), check=False)
        return sum(model.sample.system_terms(solution), jnp.zeros(()))

    terms = np.asarray(jax.lax.map(total, vectors))
    allowed: np.ndarray = np.isfinite(terms)
    if model.sample.endogenous_prior or terms[solved & allowed].any():
        message = "These draws keep to the system priors' restrictions, but are not weighted by their densities."
        warnings.warn(message, DsgeWarning, stacklevel=3)
    return allowed


def statuses(model: Model, vectors: np.ndarray, device: Device | None = None) -> np.ndarray:
    """For each row of parameters, the status of the first regime that has no unique stable solution, or zero."""
    return np.asarray(over_draws(_status, model.structure, (), vectors, device))


def _status(structure: Structure, _: tuple[()], vector: Array) -> Array:
    return joint_status(solve_rules(structure, vector))
