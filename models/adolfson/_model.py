"""The equations and the loss. The numbers in the comments are those of the paper's equations."""

from jax import Array

import dsgejax as dj

from ._tables import PARAMETERS

SHOCKS = ("y_star", "i_star", "pi_star", "cost_push", "risk_premium", "demand")
# The paper estimates nothing. These are here so that the model can be filtered, or estimated once it has priors.
OBSERVED = ("pi", "y", "i", "de")


def aggregate_demand(x: dj.Dated, p: dj.Parameters) -> Array:
    """Equation 14, summed over all future quarters with the help of interest parity.

    As printed it is a first difference, whose unit root leaves the level of output open under every rule. The sum
    picks the stationary solution, as the paper's iteration does.
    """
    later_inflation = p.rho_pi_star / (1 - p.rho_pi_star) * x.pi_star
    later_output = p.rho_y_star / (1 - p.rho_y_star) * x.y_star
    foreign_rates = x.i_star / (1 - p.rho_i_star) + p.b_pi_star * later_inflation + p.b_y_star * later_output
    real_exchange_rate = x.wedge + (1 - p.kappa_m) * x.relative_price
    real_rates = foreign_rates - later_inflation + x.risk_premium / (1 - p.tau_phi) - real_exchange_rate
    consumption = p.kappa_m * p.eta * x.relative_price - p.sigma * real_rates
    exports = p.eta * (x.wedge + x.relative_price) + p.a_y_star * x.y_star
    return (1 - p.kappa_d) * consumption + p.kappa_d * exports + x.demand / (1 - p.tau_y)


def equations(x: dj.Dated, e: dj.Dated, p: dj.Parameters) -> dict[str, Array]:
    """The residuals of all but policy, by name."""
    last, ahead = x[-1], x[+1]
    marginal_cost = p.xi_y * x.y + p.kappa_w * x.relative_price
    foreign_target = p.b_pi_star * x.pi_star + p.b_y_star * x.y_star
    foreign_rate = p.rho_i_star * last.i_star + (1 - p.rho_i_star) * foreign_target
    return {
        "import prices": x.pi_m - (p.beta * ahead.pi_m + x.wedge / p.gamma_m),  # 5
        "domestic prices": x.pi_d - (p.beta * ahead.pi_d + marginal_cost / p.gamma_d + x.cost_push),  # 8
        "consumer prices": x.pi - ((1 - p.kappa_m) * x.pi_d + p.kappa_m * x.pi_m),
        "aggregate demand": x.y - aggregate_demand(x, p),  # 14
        "interest parity": x.i - x.i_star - (ahead.de + x.risk_premium),  # 15
        "relative price": x.relative_price - (last.relative_price + x.pi_m - x.pi_d),  # footnote 38
        "wedge": x.wedge - (last.wedge + x.pi_star + x.de - x.pi_m),
        "foreign output": x.y_star - (p.rho_y_star * last.y_star + p.sd_y_star * e.y_star),  # 16
        "foreign inflation": x.pi_star - (p.rho_pi_star * last.pi_star + p.sd_pi_star * e.pi_star),  # 17
        "foreign rate": x.i_star - (foreign_rate + p.sd_i_star * e.i_star),  # 18
        "cost push": x.cost_push - (p.tau_pi * last.cost_push + p.sd_cost_push * e.cost_push),  # 19
        "demand shift": x.demand - (p.tau_y * last.demand + p.sd_demand * e.demand),
        "risk premium": x.risk_premium - (p.tau_phi * last.risk_premium + p.sd_risk_premium * e.risk_premium),
    }


def loss(x: dj.Dated, p: dj.Parameters) -> Array:
    """The central bank's loss in one quarter."""
    return x.pi**2 + p.lambda_y * x.y**2 + p.nu_i * (x.i - x[-1].i) ** 2  # 20


def build(policy: str = "discretion") -> dj.Model:
    """Build the model at the paper's Table 1.

    Args:
        policy: "discretion", as in the paper, or "commitment".

    Returns:
        The model under that optimal policy.
    """
    return dj.Model(
        equations,
        name="adolfson",
        variables=["pi", "pi_d", "pi_m", "y", "de", "i", "relative_price", "wedge", *SHOCKS],
        shocks=SHOCKS,
        parameters=PARAMETERS | {f"sd_{shock}": 1.0 for shock in SHOCKS},
        observables=lambda x, p: {name: x[name] for name in OBSERVED},
        policy=dj.Policy(policy, loss, instruments="i", discount="delta"),
        shock_groups={
            "domestic": "cost_push demand",
            "foreign": "y_star i_star pi_star",
            "risk premium": "risk_premium",
        },
        labels={
            "pi": "CPI inflation",
            "pi_d": "Domestic inflation",
            "pi_m": "Import price inflation",
            "y": "Output",
            "de": "Depreciation",
            "i": "Interest rate",
            "relative_price": "Relative price of imports",
            "wedge": "Deviation from the law of one price",
        },
    )
