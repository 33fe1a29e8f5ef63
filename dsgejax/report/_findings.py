"""What a report says first, in sentences that its tables and charts bear out."""

import math
from collections.abc import Iterator

import numpy as np

from ..core import Labelled, listing, short
from ..inference import Fit
from ._equations import label_of

_FAR = 2.0  # prior standard deviations
_UNINFORMED = 0.9  # of the prior's standard deviation, and within _NEAR of its mean
_NEAR = 0.5
_MOST = 5
_LEAST_SHARE = 0.1


def named(fit: Fit, name: str) -> str:
    label = label_of(fit.model, name)
    return f"{label} ({name})" if label else name


def on_parameters(fit: Fit) -> Iterator[str]:
    table = fit.summary()
    # The moments that a prior states are those before its bounds, so these are taken from its quantiles.
    levels = (np.arange(400) + 0.5) / 400
    spreads = {name: prior.quantile(levels) for name, prior in fit.model.priors.items() if prior.proper}
    moved = {name: (table.at[name, "mean"] - values.mean()) / values.std() for name, values in spreads.items()}
    if far := sorted((name for name in moved if abs(moved[name]) > _FAR), key=lambda name: -abs(moved[name])):
        changes = (f"{named(fit, n)} {'up' if moved[n] > 0 else 'down'} to {short(table.at[n, 'mean'])}" for n in far)
        yield f"The data move these means by over two prior standard deviations: {listing(changes, _MOST)}."
    elif moved:
        yield "No posterior mean lies over two prior standard deviations from the prior's."
    if idle := [n for n in moved if abs(moved[n]) < _NEAR and table.at[n, "sd"] > _UNINFORMED * spreads[n].std()]:
        names = listing((named(fit, name) for name in idle), _MOST)
        yield f"The data say little about {names}: the posterior is near the prior."


def on_shocks(fit: Fit, shares: Labelled) -> Iterator[str]:
    """`shares` are the posterior means, by horizon, variable and shock."""
    for name in shares.coords["variable"]:
        own = shares.sel(variable=name)
        horizon = next((h for h in own.coords["horizon"][::-1] if not np.isnan(own.sel(horizon=h).values).any()), None)
        if horizon is None:
            continue
        ranked = sorted(zip(own.sel(horizon=horizon).values, own.coords["shock"], strict=True), reverse=True)
        parts = [
            f"{label_of(fit.model, shock, is_shock=True) or shock} {share:.0%}"
            for place, (share, shock) in enumerate(ranked[:3])
            if share >= _LEAST_SHARE or not place
        ]
        ahead = f", {horizon} periods ahead" * (horizon != math.inf)
        yield f"{label_of(fit.model, name) or name}{ahead}: {', '.join(parts)}."


def on_predictions(predictions: Labelled, presample: int) -> Iterator[str]:
    low, high, data = (predictions.sel(statistic=key).values[presample:] for key in ("5%", "95%", "data"))
    known = ~np.isnan(low + data)
    if known.any():
        inside = ((low <= data) & (data <= high))[known].mean()
        yield f"The 90% bands of the one-step predictions hold {inside:.0%} of the {known.sum():,} observations."
