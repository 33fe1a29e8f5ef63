"""One estimation's model, evidence and starting point, checked before any search begins."""

import zlib
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NoReturn, TypeVar

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from ..core import Data, Status, listing, require_count
from ..errors import EstimationError, PriorError, RequestError
from ..filtering import (
    PARTICLE,
    Filter,
    Observations,
    latent_size,
    observe,
    observed_table,
    raise_likelihood_failure,
    warn_of_bounds,
    without_particles,
)
from ..model import JointPrior, Model, Params
from ..solution import require_model, solve
from ._system_priors import broken_priors, likelihood_of
from ._target import Likelihood, Target

if TYPE_CHECKING:
    import pandas as pd

_Evidence = TypeVar("_Evidence")
_ONE_SD = (0.16, 0.84)


@dataclass(frozen=True)
class Problem:
    model: Model
    target: Target
    start: Float[np.ndarray, " estimated"]
    """The estimated parameters at which the first search begins."""
    seed: int
    digest: int
    """Of the evidence. It joins the seed, so that the members of a batch draw independently."""
    data: "pd.DataFrame | None" = None
    """The observables as a table; None where the evidence is not a sample."""

    @classmethod
    def of(
        cls, model: Model, likelihood: Likelihood[_Evidence], numbers: np.ndarray, start: Params | None, seed: int
    ) -> "Problem":
        """A problem with any likelihood; `numbers` are the values in its evidence that tell it from others."""
        if not model.priors:
            raise EstimationError(
                f"The model {model.name} has no priors, so nothing is estimated. Add some with `model.with_priors`."
            )
        digest = zlib.crc32(np.ascontiguousarray(numbers[~np.isnan(numbers)], dtype=float).tobytes())
        target = Target.of(model, likelihood)
        return cls(model, target, _checked_start(model, start), require_count("seed", seed, 0), digest)

    @classmethod
    def on_data(
        cls, model: Model, data: "Data | None", presample: int | None, start: Params | None, seed: int
    ) -> "Problem":
        """A problem on a sample. This is the one place that chooses the filter."""
        require_model(model, constrained=True)
        if presample is not None:
            model = model.with_sample(presample=presample)
        table = observed_table(model, data)
        observations, dates = observe(model, table, model.sample.presample)
        if np.isnan(observations.values[model.sample.presample :]).all():
            raise EstimationError("The data hold no observation after the presample.")
        problem = cls.of(model, likelihood_of(model, observations), table.to_numpy(), start, seed)
        first = model.vector(dict(zip(problem.names, problem.start.tolist(), strict=True)))
        warn_of_bounds(model, first, observations, dates)
        return replace(problem, data=table)

    def with_evidence(self, evidence: object) -> "Problem":
        """The same problem with its evidence in another form, such as padded."""
        likelihood = replace(self.target.likelihood, evidence=evidence)
        return replace(self, target=replace(self.target, likelihood=likelihood))

    @property
    def names(self) -> list[str]:
        return list(self.model.priors)

    @property
    def filter(self) -> Filter | None:
        """None where the evidence is not a sample."""
        evidence = self.target.likelihood.evidence
        return evidence.schedule.filter if isinstance(evidence, Observations) else None

    @property
    def latent_size(self) -> int:
        """How many coordinates the likelihood has that must be sampled with the parameters."""
        return latent_size(self.target.structure, self.target.likelihood.evidence) if self.filter else 0

    @property
    def is_noisy(self) -> bool:
        """Whether the likelihood is a random estimate."""
        return self.filter is not None and self.filter.name == PARTICLE

    def smoothed(self) -> "Problem":
        """The same problem with a likelihood that a search can climb."""
        return self.with_evidence(without_particles(self.target.likelihood.evidence)) if self.is_noisy else self

    def with_walls(self) -> "Problem":
        """The same problem in the coordinates of a sampler that bounces off bounds."""
        return replace(self, target=replace(self.target, prior=JointPrior(self.model.priors.values(), walls=True)))

    def generator(self, *purpose: int) -> np.random.Generator:
        """A stream of its own for each purpose, so that a resumed run draws what an unbroken one does."""
        return np.random.default_rng([self.seed, self.digest, *purpose])

    def prior_quantiles(self, probabilities: Float[np.ndarray, "row _"]) -> Float[np.ndarray, "row estimated"]:
        """In unbounded coordinates, for probabilities with a column a parameter (or one for all)."""
        probabilities = np.broadcast_to(probabilities, (len(probabilities), len(self.start)))
        values = np.tile(self.start, (len(probabilities), 1))
        proper = [prior.proper for prior in self.model.priors.values()]
        for i, prior in enumerate(self.model.priors.values()):
            if prior.proper:
                values[:, i] = prior.quantile(probabilities[:, i])
        positions = self.target.prior.unconstrain(values)
        # An improper prior has no quantiles, so it is given a spread around the start.
        return np.where(proper, positions, positions + (probabilities - 0.5) * np.maximum(np.abs(positions), 1.0))

    def scale(self) -> Float[np.ndarray, " estimated"]:
        """The priors' spread in unbounded coordinates."""
        low, high = self.prior_quantiles(np.array(_ONE_SD)[:, None])
        return np.asarray(
            np.minimum((high - low) / 2, np.maximum(np.abs(self.target.prior.unconstrain(self.start)), 2.0))
        )

    def raise_failure(self) -> NoReturn:
        """Say why the density is zero at the start."""
        params = dict(zip(self.names, self.start.tolist(), strict=True))
        solution = solve(self.model, params, order=self.model.sample.order)
        _, status = self.target.likelihood(self.target.structure, jnp.asarray(self.model.vector(params)))
        if status == Status.RULED_OUT:
            broken = listing(broken_priors(solution)) or "of the data's variances, which need more complete periods,"
            raise EstimationError(
                f"The system prior {broken} rules out the start, and every draw from the priors that was tried. "
                "Give a `start` that it allows, or loosen it."
            )
        if status:
            raise_likelihood_failure(self.model, params, int(status))
        raise EstimationError(
            "The posterior's gradient is not finite at the start or at any draw from the priors. Look for a "
            "square root or a power of zero among the estimated parameters."
        )


def _checked_start(model: Model, start: Params | None) -> np.ndarray:
    given = dict(start or {})
    model.check_names(given)
    if calibrated := [name for name in given if name not in model.priors]:
        raise RequestError(f"`start` names {listing(calibrated)}, which is calibrated. Use `model.fix` to set it.")
    values = model.with_parameters({**model.sample.start, **given}).parameters
    for name, prior in model.priors.items():
        if not prior.lower <= values[name] <= prior.upper:
            raise PriorError(
                f"{name} starts at {values[name]:g}, outside its prior {prior}, which runs from {prior.lower:g} to "
                f"{prior.upper:g}. Give it another default, or pass `start={{{name!r}: ...}}`."
            )
    return np.array([values[name] for name in model.priors])
