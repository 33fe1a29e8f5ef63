"""Two variants that the paper describes without printing them: ratios to output, and feedback to the world."""

from collections.abc import Callable

import pandas as pd
from jax import Array

import dsgejax as dj
from dsgejax.errors import DataError

from .._shared import open_economy as economy

# Footnote 15: each growth rate, and the log ratio to output that replaces it.
RATIOS = dict(o_dw="o_wy", o_dc="o_cy", o_di="o_iy", o_dex="o_exy", o_dimp="o_impy", o_dys="o_ysy")

_FOREIGN = {"pis": "pi_s", "ys": "y_s", "Rs": "R_s"}
_HOME = {"pi": "pi_d", "y": "y", "R": "R"}
# `fb1_ys_R` is the effect on foreign output of the home rate one quarter earlier.
FEEDBACK = {f"fb{lag}_{there}_{here}": 0.0 for there in _FOREIGN for here in _HOME for lag in (0, 1)}


def feedback(x: dj.Dated, p: dj.Parameters) -> dict[str, Array | int]:
    """What home inflation, output and the interest rate add to each equation of the foreign VAR."""
    return {
        foreign: sum(p[f"fb{lag}_{there}_{here}"] * x[-lag][home] for here, home in _HOME.items() for lag in (0, 1))
        for there, foreign in _FOREIGN.items()
    }


def ratio_observables(x: dj.Dated, p: dj.Parameters, usual: dict[str, Array]) -> dict[str, Array]:
    """The `usual` observables with ratios for growth rates. They have no constant, since the data's depend on units."""
    levels = {
        "o_dw": x.w,
        "o_dc": x.c + p.chi_c * x.p_mc,
        "o_di": x.i + p.chi_i * x.p_mi + economy.upkeep(x, p),
        "o_dex": x.ex,
        "o_dimp": x.imp,
        "o_dys": x.y_s + x.zs,
    }
    return {RATIOS.get(name, name): levels[name] - x.y if name in RATIOS else usual[name] for name in usual}


def prepare_ratios(prepare: Callable[[pd.DataFrame], pd.DataFrame], table: pd.DataFrame) -> pd.DataFrame:
    """The usual observables, with each growth rate less GDP's added up and then demeaned."""
    table = prepare(table)
    if not isinstance(table, pd.DataFrame) or "o_dy" not in table:
        return table
    ratios = {}
    for growth, ratio in RATIOS.items():
        if growth in table and ratio not in table:
            excess = table[growth] - table.o_dy
            if excess.loc[excess.first_valid_index() : excess.last_valid_index()].isna().any() and excess.count():
                raise DataError(f"{ratio} cannot be added up from {growth} and o_dy across a gap. Supply it yourself.")
            ratios[ratio] = excess.cumsum() - excess.cumsum().mean()
    return table.drop(columns=list(RATIOS), errors="ignore").assign(**ratios)
