"""The paper's loss (2.5), its simple rule (4.2) and its four groups of shocks. Rates in the loss are annual."""

from collections.abc import Callable

from jax import Array

import dsgejax as dj
from dsgejax.priors import truncated_normal

from ._tables import LOSS_WEIGHTS, TABLE_4_1, TABLE_B2

GAPS = ("trend", "unconditional", "conditional")
POLICIES = ("estimated", "simple", "commitment", "discretion")
COEFFICIENTS = ("c_R", "c_pi", "c_y")
# Trend technology is the world's, so it counts as foreign. Fiscal and monetary shocks belong to no group.
PAPER_GROUPS = {
    "technology": "tfp ups",
    "markups": "ld lmc lmi lx",
    "preferences": "zc zh",
    "foreign": "gz zs rp pis ys Rs",
}
_WEIGHT_PRIORS = dict(lambda_y=truncated_normal(0.5, 100, lower=0), lambda_di=truncated_normal(0.2, 100, lower=0))


def annual_inflation(x: dj.Dated, p: dj.Parameters) -> Array:
    """CPI inflation over four quarters."""
    return x.pi_c + x[-1].pi_c + x[-2].pi_c + x[-3].pi_c


def _loss_of(gap: str) -> Callable[[dj.Dated, dj.Parameters], Array]:
    def period_loss(x: dj.Dated, p: dj.Parameters) -> Array:
        change = 4 * (x.R - x[-1].R)
        return annual_inflation(x, p) ** 2 + p.lambda_y * x[f"gap_{gap}"] ** 2 + p.lambda_di * change**2

    return period_loss


# Made once, since code is compiled for each function.
_LOSSES = {gap: _loss_of(gap) for gap in GAPS}


def loss(gap: str = "trend") -> Callable[[dj.Dated, dj.Parameters], Array]:
    """The paper's loss in one quarter, with the weights `lambda_y` on the gap and `lambda_di` on changes in the rate.

    Args:
        gap: "trend", "unconditional" or "conditional".

    Returns:
        The function of `(x, p)` that `dj.frontier`, `dj.optimize_rule` and `dj.expected_loss` take.

    Raises:
        UnknownNameError: if there is no such gap.
    """
    if not isinstance(gap, str) or gap not in GAPS:
        raise dj.errors.UnknownNameError(f"Unknown output gap {gap!r}. Choose from: {', '.join(GAPS)}.")
    return _LOSSES[gap]


def under_policy(model: dj.Model, policy: str, gap: str) -> dj.Model:
    """`model` with another policy in its last regime, which keeps the inflation target constant (footnote 10)."""
    if policy == "estimated":
        return model
    steady = model.fix(*TABLE_B2["before"]).with_parameters(sd_R=0.0, sd_pibar=0.0)
    if policy == "simple":

        def rule(x: dj.Dated, e: dj.Dated, p: dj.Parameters) -> dict[str, Array]:
            # As in the heading of Table 4.1, without the factor 1 - c_R of equation 4.2. Rates are quarterly.
            return {"rule": x.R - (p.c_R * x[-1].R + p.c_pi * x.pi_c + p.c_y * x[f"gap_{gap}"])}

        printed = TABLE_4_1["trend" if gap == "trend" else "unconditional"]
        start = {name: printed[name]["1"] for name in COEFFICIENTS}
        changed = dj.simple_rule(steady, rule, parameters=start | LOSS_WEIGHTS["mode"])
    else:
        changed = dj.optimal_policy(
            steady, policy, loss=loss(gap), instruments="R", drop="rule", parameters=LOSS_WEIGHTS["mode"]
        ).with_priors(_WEIGHT_PRIORS)
    changed.name = f"ramses ({policy}, {gap} gap)"
    return changed
