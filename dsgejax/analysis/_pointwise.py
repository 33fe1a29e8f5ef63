"""The log likelihood date by date."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core import Data, Device, Labelled
from ..errors import RequestError
from ..filtering import run_filter
from ..model import Initial, Structure
from ._analysis import Outcome, Solved
from ._bands import BANDS, Bands
from ._request import Approach, Request, Subject
from ._sample import Evidence, Sweep
from ._simulate import like_the_data, simulation_of


def one_step_log_likelihood(
    subject: Subject,
    data: "Data | None" = None,
    *,
    initial: Initial | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """The log density of each date's observations given those before it. The terms add up to the log likelihood.

    Under a diffuse start, the first terms are no densities: those dates only reveal the initial values.

    Args:
        subject: a model, a solution, a mode, a fit or other draws.
        data: by default the fit's, or else the model's own.
        initial: how the filter starts, as in `log_likelihood`.
        bands: the probabilities of equal-tailed bands over draws, or None for every draw by itself.
        device: how draws are spread, and their memory budget.

    Returns:
        By date, after the model's presample; zero where nothing is observed. Draws add the dimension "statistic".

    Example:
        >>> model = dj.load("small_nk")
        >>> total = dj.one_step_log_likelihood(model).sum("date")
        >>> bool(np.isclose(total.values, dj.log_likelihood(model, None, model.data())))
        True
    """
    asked = Request(subject, None, bands, device, Approach())
    if asked.method.order > 1 or asked.model.sample.var or asked.model.sample.moments:
        raise RequestError(
            "Beyond first order, for a DSGE-VAR and for moments, the likelihood has no terms by date here."
        )
    evidence, dates = Evidence.of(asked, data, initial)
    presample = asked.model.sample.presample
    return asked.result(_Terms(asked.structure, presample), evidence, {"date": dates[presample:]}, "log likelihood")


@dataclass(frozen=True)
class _Terms:
    structure: Structure
    presample: int

    def __call__(self, solved: Solved, evidence: Evidence, key: Array) -> Outcome:
        sweep = Sweep(solved, evidence, self.structure, smoothing=False)
        filtered = run_filter(sweep.timeline(), sweep.gains, sweep.data)
        so_far = jax.vmap(lambda misfit: filtered.end._replace(misfit=misfit).initial_values()[1])(filtered.misfits)
        return jnp.diff(so_far, prepend=0.0)[self.presample :], sweep.gains.status


def replicated_samples(subject: Subject, data: "Data | None", seed: int, device: Device | None) -> Labelled:
    """For each draw a sample of the observables, with the data's dates and gaps."""
    asked = Request(subject, None, None, device, Approach())
    evidence, dates = Evidence.of(asked, data, None)
    structure = asked.structure
    rows = tuple(structure.series[label] for label in structure.observable_labels)
    samples = asked.each(simulation_of(asked, rows), like_the_data(asked, evidence), None, seed)[..., : len(rows)]
    samples = np.where(np.isnan(evidence.observations.values), np.nan, samples)
    return asked.label(
        samples, {"draw": range(len(samples)), "date": dates, "variable": structure.observables}, "sample"
    )
