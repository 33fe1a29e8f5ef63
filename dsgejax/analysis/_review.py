"""All that a report says about the data, from one run of the filter and the smoother for each draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core import Device, Floats, Labelled
from ..filtering import align, prediction_variances
from ..linalg import deviations
from ._analysis import Rows, Solved
from ._bands import BANDS, quantile_levels, statistic_labels, summarize
from ._draws import Draws
from ._forecast import following_dates, labelled_forecast, mixture_bands
from ._history import PREDICTED, contributions, other_parts, predictions
from ._outlook import Outlook
from ._predictions import expected_variances
from ._projection import Plan, forecast_values
from ._request import Approach, Request
from ._sample import Evidence, Sweep

_BAND = 0.9


class Review(NamedTuple):
    history: Labelled
    """The mean of `historical_decomposition`."""
    shocks: Labelled
    """As `smoothed_shocks`, with a 90% band."""
    predictions: Labelled
    """The observables given the data before each date, with the band that should hold 90% of them; then the data."""
    forecast: Labelled


class _Values(NamedTuple):
    history: Array
    shocks: Array
    predictions: Array
    forecast: Array


def review(draws: Draws, variables: Sequence[str], groups: bool, horizon: int, history: int, device: Device) -> Review:
    """Four analyses for little more than the price of one.

    Args:
        draws: with their data.
        variables: for the decomposition and the forecast. Those that the data's last regime lacks are left out.
        groups: whether the decomposition is by the model's groups of shocks.
        horizon, history: as in `forecast`.
        device: how the draws are spread.
    """
    asked = Request(draws, device=device, approach=Approach())
    evidence, dates = Evidence.of(asked, None, None)
    asked.regime = int(evidence.regimes()[-1])
    present = asked.rows(None)[0]
    names, rows = asked.rows([name for name in variables if name in present] or present[: len(variables)])
    observables, observed_rows = asked.rows(asked.structure.observable_labels, evidence.regimes())
    labels, members = asked.shock_groups(groups)
    rest = other_parts(asked, labels)
    history = min(history, len(dates))
    plan = Plan(asked.structure, asked.regime, rows, tuple(range(len(rows))), horizon, history)

    # The decomposition is large and only its mean is shown, so it is summed as it comes.
    history_bytes = 8 * len(dates) * len(rows) * (len(labels) + len(rest))
    at_once = max(int(device.memory / 32 / history_bytes), 1)
    total = np.zeros(())
    shocks, predicted, forecasts = [], [], []
    outlook = None if asked.is_linear else Outlook(Rows(asked.structure, 0, rows, asked.method), plan)
    for part in asked.in_portions(_Review(plan, observed_rows, rest, outlook), (evidence, members), at_once=at_once):
        total = total + part.history.sum(axis=0)
        shocks.append(part.shocks)
        predicted.append(part.predictions)
        forecasts.append(part.forecast)

    levels = quantile_levels(_BAND)
    statistics = statistic_labels(levels)
    data = np.asarray(align(asked.model, draws.data)[0])
    return Review(
        asked.label(
            total[None] / len(draws),
            {"statistic": ["mean"], "date": dates, "variable": names, "shock": [*labels, *rest]},
            "contribution",
            "stack",
        ),
        asked.label(
            summarize(np.concatenate(shocks), levels),
            {"statistic": statistics, "date": dates, "shock": asked.model.shocks},
            "smoothed shock",
        ),
        asked.label(
            np.concatenate([mixture_bands(np.concatenate(predicted), levels), data[None]]),
            {"statistic": [*statistics, "data"], "date": dates, "variable": observables},
            PREDICTED,
        ),
        labelled_forecast(
            asked,
            mixture_bands(np.concatenate(forecasts), quantile_levels(BANDS)),
            {"date": [*dates[len(dates) - history :], *following_dates(dates, horizon)], "variable": names},
            dates[-1],
        ),
    )


@dataclass(frozen=True)
class _Review:
    plan: Plan
    observed_rows: tuple[int, ...]
    rest: tuple[str, ...]
    outlook: Outlook | None

    def __call__(self, solved: Solved, inputs: tuple[Evidence, Floats], key: Array) -> tuple[_Values, Array | int]:
        evidence, members = inputs
        sweep = Sweep(solved, evidence, self.plan.structure)
        status: Array | int
        if self.outlook is None:
            forecast, status = forecast_values(sweep, np.zeros(0), key, self.plan, drawing=False)
            variances = prediction_variances(sweep.timeline(), sweep.gains, sweep.data)
        else:
            variances = expected_variances(sweep, self.observed_rows)
            drawn, status = self.outlook.after(sweep, key)
            forecast = jnp.stack([drawn, 0 * drawn])[..., : len(self.plan.rows)]
        predicted = predictions(sweep, self.observed_rows)[0][:, : len(self.observed_rows)]
        values = _Values(
            history=contributions(sweep, members, self.plan.rows, self.rest),
            shocks=sweep.causes.shocks[:, : len(self.plan.structure.shocks)],
            predictions=jnp.stack([predicted, deviations(variances)]),
            forecast=forecast,
        )
        return values, status


def steady_state_bands(draws: Draws, device: Device) -> Labelled:
    """By statistic and variable. The draws' solutions hold the levels, so nothing is compiled."""
    asked = Request(draws, device=device, approach=Approach())
    names, rows = asked.rows(None)
    solved = draws.solved(draws.vectors(), device, keep=True)
    levels = np.asarray(solved.rules[asked.regime].levels)[:, list(rows)]
    return asked.label(levels, {"draw": range(len(draws)), "variable": names}, "steady state", "bars").bands(_BAND)
