"""The fiscal and foreign VARs of `allv` and `ramses`, which are estimated beforehand and then held fixed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from jax import Array
from jaxtyping import Float
from numpy.typing import ArrayLike

import dsgejax as dj
from dsgejax.errors import ModelError

from .raw_series import select

Coefficients: TypeAlias = "dj.Var | Mapping[str, ArrayLike]"
"""A result of `dj.fit_var`, or a dict of `slopes` and `impact`."""


@dataclass(frozen=True, eq=False)
class VarBlock:
    """`y = slopes[0] y(-1) + slopes[1] y(-2) + ... + impact e`, with a row for each equation."""

    name: str
    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    slopes: Float[np.ndarray, "lag variable variable"]
    impact: Float[np.ndarray, "variable shock"]

    def equations(self, x: dj.Dated, e: dj.Dated) -> dict[str, Array]:
        residuals = {name: x[name] for name in self.variables}
        for (lag, row, column), slope in np.ndenumerate(self.slopes):
            if slope:
                residuals[self.variables[row]] -= slope * x[-1 - lag][self.variables[column]]
        for (row, column), size in np.ndenumerate(self.impact):
            if size:
                residuals[self.variables[row]] -= size * e[self.shocks[column]]
        return residuals

    def replaced_by(self, var: "Coefficients | None") -> "VarBlock":
        """This block with the coefficients of `var`, if any."""
        if var is None:
            return self
        slopes, impact = self._from_dict(var) if isinstance(var, Mapping) else self._from_fit(var)
        companion = np.vstack([np.hstack(list(slopes)), np.eye(3 * len(slopes) - 3, 3 * len(slopes))])
        if (root := np.abs(np.linalg.eigvals(companion)).max()) >= 1:
            raise ModelError(
                f"The {self.name} VAR is not stationary: its largest root is {root:.4f}. "
                "Detrend its series, or use a longer sample or fewer lags."
            )
        return VarBlock(self.name, self.variables, self.shocks, slopes, impact)

    def _from_fit(self, var: "dj.Var") -> tuple[np.ndarray, np.ndarray]:
        if not hasattr(var, "residuals") or not hasattr(var, "slopes"):
            raise ModelError(
                f"`{self.name}` takes a result of `dj.fit_var` or a dict of `slopes` and `impact`, "
                f"not {type(var).__name__}."
            )
        if set(var.variables) != set(self.variables):
            raise ModelError(
                f"The {self.name} VAR must be in {', '.join(self.variables)}, not in "
                f"{', '.join(map(str, var.variables))}. Rename the columns before fitting it."
            )
        order = [var.variables.index(name) for name in self.variables]
        slopes = np.asarray(var.slopes.values)
        impact = np.asarray(var.irf(1).values)[0]
        return slopes[:, order][:, :, order], impact[order][:, order]

    def _from_dict(self, var: Mapping[str, ArrayLike]) -> tuple[np.ndarray, np.ndarray]:
        try:
            slopes, impact = (np.array(var[key], dtype=float) for key in ("slopes", "impact"))
            if slopes.shape[1:] == impact.shape == (3, 3) and slopes.size and np.isfinite(slopes + impact).all():
                return slopes, impact
        except (KeyError, TypeError, ValueError):
            pass
        raise ModelError(
            f"`{self.name}` needs `slopes`, a 3 by 3 matrix for each lag, and `impact`, one such matrix. "
            f"All hold finite numbers, in the order {', '.join(self.variables)}."
        )


# The authors' euro-area estimates, as recorded in the Macroeconomic Model Database (EA_SR07).
FISCAL = VarBlock(
    "fiscal",
    variables=("ty", "tc", "g"),
    shocks=("ty", "tc", "g"),
    slopes=np.array(
        [
            [[1.574508, 0.063984, -0.039498], [0.036577, 0.762311, 0.028616], [-0.048547, 0.053786, 0.562102]],
            [[-0.646174, 0.037071, -0.017812], [-0.029465, 0.211986, -0.052633], [0.105095, -0.139486, 0.199290]],
        ]
    ),
    impact=np.diag([0.132418, 0.142992, 0.414848]),
)
FOREIGN = VarBlock(
    "foreign",
    variables=("pi_s", "y_s", "R_s"),
    shocks=("pis", "ys", "Rs"),
    slopes=np.array(
        [
            [[0.176229, 0.279843, -0.208028], [-0.062804, 1.048208, 0.284264], [0.321600, 0.132657, 0.919272]],
            [[0.264370, -0.156559, 0.081247], [0.153104, -0.130402, -0.578732], [0.143343, -0.200941, -0.195221]],
            [[0.358584, 0.041918, 0.239725], [-0.165318, 0.100930, 0.475599], [-0.096743, 0.168364, 0.215159]],
            [[0.027420, -0.056139, -0.087750], [0.135853, -0.214142, -0.281115], [-0.079107, -0.160620, -0.115767]],
        ]
    ),
    impact=np.array([[0.258501, 0, 0], [0, 0.337480, 0], [-0.025816, 0.056745, 0.225671]]),
)


def fit_foreign_var(data: pd.DataFrame, lags: int = 4, prior: "dj.Minnesota | None" = None) -> "dj.Var":
    """Estimate the foreign VAR.

    Output is HP-detrended. Within the quarter the interest rate answers inflation and output, and they nothing.

    Args:
        data: the observables `o_pis`, `o_dys` and `o_Rs`.
        lags, prior: of the VAR, as in `dj.fit_var`. The authors used an informative prior, which they do not state.

    Returns:
        The VAR in `pi_s`, `y_s` and `R_s`, for the option `foreign` of `build`.
    """
    data = select(data, ("o_pis", "o_dys", "o_Rs"), "The foreign VAR")
    output = dj.transforms.hp_cycle(data.o_dys.cumsum()).where(data.o_dys.notna())
    series = pd.DataFrame({"pi_s": data.o_pis / 4, "y_s": output, "R_s": data.o_Rs / 4})
    return dj.fit_var(series, lags, contemporaneous={"R_s": "pi_s y_s"}, shocks=FOREIGN.shocks, prior=prior)


def fit_fiscal_var(data: pd.DataFrame, lags: int = 2) -> "dj.Var":
    """Estimate the fiscal VAR.

    Each series is logged and HP-detrended. The three innovations are taken to be independent.

    Args:
        data: the levels of the income tax rate `ty`, the VAT rate `tc` and public consumption `g`.
        lags: of the VAR.

    Returns:
        The VAR in those three, for the option `fiscal` of `build`.
    """
    series = dj.transforms.hp_cycle(dj.transforms.log(select(data, FISCAL.variables, "The fiscal VAR")))
    return dj.fit_var(series, lags, contemporaneous=np.eye(3))
