"""The textbook New Keynesian model, and the closed forms of Clarida, Gali and Gertler (1999)."""

import numpy as np

import dsgejax as dj

VALUES = dict(beta=0.99, sigma=1.0, kappa=0.17, phi_pi=1.5, phi_y=0.125, rho_u=0.6, rho_g=0.2, sd_u=0.5, sd_g=2.0)


def equations(x, e, p):
    return {
        "demand": x.y - x[+1].y + (x.r - x[+1].pi) / p.sigma - x.g,
        "phillips": x.pi - p.beta * x[+1].pi - p.kappa * x.y - x.u,
        "rule": x.r - p.phi_pi * x.pi - p.phi_y * x.y,
        "cost push": x.u - p.rho_u * x[-1].u - p.sd_u * e.u,
        "spending": x.g - p.rho_g * x[-1].g - p.sd_g * e.g,
    }


def loss(x, p):
    return x.pi**2 + p.weight * x.y**2


RULE = dj.Model(
    equations,
    variables="y pi r u g",
    shocks="u g",
    parameters=VALUES,
    observables=lambda x, p: {"inflation": x.pi, "rate": 4 * x.r},
    shock_groups={"supply": "u"},
)
PROBLEM = dict(loss=loss, instruments="r", drop="rule", discount="beta", parameters={"weight": 0.25})
COMMITMENT = dj.optimal_policy(RULE, "commitment", **PROBLEM)
DISCRETION = dj.optimal_policy(RULE, "discretion", **PROBLEM)


def under_discretion(beta, kappa, weight, rho_u, **_):
    """The answers of output and inflation to the cost push."""
    return np.array([-kappa, weight]) / (kappa**2 + weight * (1 - beta * rho_u))


def under_commitment(beta, kappa, weight, rho_u, **_):
    """`y = root y(-1) + answer u`, and `pi = -weight/kappa (y - y(-1))`."""
    a = weight / (weight * (1 + beta) + kappa**2)
    root = (1 - np.sqrt(1 - 4 * beta * a**2)) / (2 * a * beta)
    return root, -kappa * root / (weight * (1 - root * beta * rho_u))


def under_rule(beta, sigma, kappa, phi_pi, phi_y, rho_u, rho_g, sd_u, sd_g, **_):
    """The variances of output, inflation and the rate, by undetermined coefficients."""
    total = 0
    for rho, sd, place in ((rho_u, sd_u, [0, 1]), (rho_g, sd_g, [1, 0])):
        y, pi = np.linalg.solve([[1 - rho + phi_y / sigma, (phi_pi - rho) / sigma], [-kappa, 1 - beta * rho]], place)
        total += np.array([y, pi, phi_pi * pi + phi_y * y]) ** 2 * sd**2 / (1 - rho**2)
    return total


def responses(solution, shock, names, periods=12):
    states = [name.removesuffix("(-1)") for name in solution.transition.coords["state"]]
    variables = solution.impact.coords["variable"]
    path = [np.asarray(solution.impact.sel(shock=shock))]
    for _ in range(periods - 1):
        path.append(np.asarray(solution.transition) @ path[-1][[variables.index(name) for name in states]])
    return np.array(path)[:, [variables.index(name) for name in names]].T
