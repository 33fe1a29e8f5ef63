"""Whether a sampler's draws can be trusted, in plain words."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..core import listing
from . import _convergence
from ._settings import FitSettings

if TYPE_CHECKING:
    import pandas as pd

# The thresholds of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).
MOST_R_HAT = 1.01
LEAST_ESS = 400
_LEAST_BFMI = 0.3


def has_converged(values: np.ndarray) -> bool:
    return bool(np.all(_convergence.r_hat(values) <= MOST_R_HAT) and np.all(_convergence.ess_bulk(values) >= LEAST_ESS))


def complaints(table: "pd.DataFrame", statistics: Mapping[str, np.ndarray], settings: FitSettings) -> list[str]:
    """What is wrong with the draws, each with what to do about it."""
    found = []
    r_hat = table["r_hat"].fillna(np.inf)
    ess = table["ess_bulk"].fillna(0)
    if (r_hat > MOST_R_HAT).any():
        remedy = (
            'They may sit in different modes: compare them in a trace plot, and try `sampler="smc"`.'
            if r_hat.max() > 1.1 and settings["sampler"] != "smc" and statistics["lp"].shape[1] >= 200
            else "Take more draws."
        )
        worst = listing(r_hat[r_hat > MOST_R_HAT].sort_values(ascending=False).index, 5)
        found.append(
            f"The chains disagree: R-hat is up to {r_hat.max():.3f}, above {MOST_R_HAT}, for {worst}. {remedy}"
        )
    if (ess < LEAST_ESS).any():
        worst = listing(ess[ess < LEAST_ESS].sort_values().index, 5)
        found.append(
            f"Too few effective draws: as few as {ess.min():.0f}, below {LEAST_ESS}, for {worst}. Take more draws."
        )
    if settings["sampler"] != "nuts":
        return found
    total = statistics["lp"].size
    if diverged := int(statistics["diverging"].sum()):
        found.append(
            f"{diverged} of {total} trajectories diverged, so a sharply curved part of the posterior may be missed. "
            "Tighten the priors of weakly identified parameters, or raise `target_accept` above "
            f"{settings['target_accept']}."
        )
    cut_short = np.mean(statistics["tree_depth"] >= settings["max_tree_depth"])
    if cut_short > 0.05 and not settings.get("has_jumps"):  # among jumps they are kept short on purpose
        found.append(
            f"{cut_short:.0%} of the trajectories reached the greatest length, which wastes time. Warm up for longer, "
            "and look for parameters that are only identified together."
        )
    energy = statistics["energy"]
    if energy.shape[1] >= 100:
        bfmi = np.min(np.mean(np.diff(energy) ** 2, axis=1) / np.var(energy, axis=1))
        if bfmi < _LEAST_BFMI:
            found.append(f"The energy mixes slowly (BFMI {bfmi:.2f}), a sign of heavy tails. Tighten the priors.")
    return found


def remarks(statistics: Mapping[str, np.ndarray], settings: FitSettings) -> list[str]:
    """What is worth knowing but is no fault."""
    found = [f"The model meets the data by {settings['likelihood']}."] if "likelihood" in settings else []
    if settings["sampler"] == "nuts" and (count := int(statistics["at_boundary"].sum())):
        found.append(
            f"{count} of {statistics['lp'].size} trajectories ended at the edge of the region with a unique stable "
            "solution. The posterior is cut off there; that slows the sampler but does not bias it."
        )
    if (modes := settings.get("modes", 1)) > 1:
        found.append(f"The search found {modes} modes of like mass, and chains were started in each.")
    return found
