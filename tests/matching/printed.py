"""Lindé, Nessén and Söderström's system in its printed, composite form, solved with SciPy alone."""

import numpy as np
import scipy.linalg

NAMES = ["y", "pi_d", "pi_m", "tau", "tau_f", "ds", "a", "i", "q", "u_y", "u_d", "premium_y", "premium_d", "premium_i"]
NAMES += ["e_y", "e_d", "e_i", "y_f", "pi_f", "i_f", "e_y_f", "e_pi_f", "e_i_f"]
LAGS, SIZE = 5, len(NAMES)


def equations(p, demand_rate=0.25, parity_rate=0.25, rule_inflation=1.0, premium=0.25):
    """For each variable, its equation's right side as terms (coefficient, variable, date).

    The arguments after `p` are the units that the paper leaves unstated.
    """
    h, sigma, eta, theta, beta, kappa = (p[k] for k in ("h", "sigma", "eta", "theta", "beta", "kappa"))
    wm, wx, ed, em = (p[k] for k in ("omega_m", "omega_x", "eta_d", "eta_m"))
    a_r = -(1 - h) * (1 - wx) / ((1 + h) * sigma)
    demand = [(h / (1 + h), "y", -1), (1 / (1 + h), "y", 1), (a_r * demand_rate, "i", 0), (-a_r, "pi_d", 1)]
    demand += [
        (-h * eta * wm * (1 - wx) / (1 + h), "tau", -1),
        (-wm * (1 - wx) * (1 - h - eta * sigma - h * eta * sigma) / ((1 + h) * sigma), "tau", 0),
        (wm * (1 - h - eta * sigma) * (1 - wx) / ((1 + h) * sigma), "tau", 1),
        (h * wx * eta / (1 + h), "tau_f", -1),
        (-wx * eta, "tau_f", 0),
        (wx * eta / (1 + h), "tau_f", 1),
        (1, "u_y", 0),
    ]

    def prices(j, gap):
        alpha, gamma, name = p[f"alpha_{j}"], p[f"gamma_{j}"], f"pi_{j}"
        psi = 1 / (alpha + gamma * (1 + 2 * beta * alpha))
        own = {1: beta * gamma, -1: alpha * (1 + 2 * gamma + beta * gamma), -2: -alpha * gamma}
        return [(psi * c, name, k) for k, c in own.items()] + [((1 - alpha) * psi * c, v, 0) for v, c in gap.items()]

    g1 = em * (1 - theta + ed * theta) / (ed * em - em * (1 - theta + ed * theta) * (1 - wm) - wm * ed)
    g2 = ed / ((ed - 1) * (1 - theta) * (1 - kappa) ** (1 - kappa) * kappa**kappa)
    d_x = g1 / (beta * (1 + (1 - wm) * g1)) * g2 ** ((theta - 1) / theta)
    kept = (em - (em - 1) * wm) / (em * (1 - wx))
    e_y = kept - (ed - 1) / ed * (1 - wm + 1 / g1)
    e_tau = -eta * wm / em - kappa * (ed - 1) * (1 - theta) / ed * (1 - wm + 1 / g1)
    e_tau_f = (em - 1) * wm / em + eta * wx * kept - eta / g1
    assets = {"y": e_y - 1 / (1 - wx), "tau": e_tau + eta * wm, "tau_f": e_tau_f - eta * wx / (1 - wx)}

    rule, share = [(p["f1_i"], "i", -1), (p["f2_i"], "i", -2), (1, "e_i", 0)], 1 - p["f1_i"] - p["f2_i"]
    for k in range(3):
        rule += [(share * p.get(f"f{k}_{v}", 0), v, -k) for v in "yq"]
        rule += [(share * rule_inflation * p.get(f"f{k}_{j}", 0), f"pi_{j}", -k - n) for j in "dm" for n in range(4)]
    rows = {
        "y": demand,
        "pi_d": [*prices("d", {"y": theta / (1 - theta), "tau": kappa}), (1, "u_d", 0)],
        "pi_m": prices("m", {"tau": -1, "tau_f": -1}),
        "tau": [(1, "tau", -1), (1, "pi_m", 0), (-1, "pi_d", 0)],
        "tau_f": [(1, "tau_f", -1), (1, "pi_d", 0), (-1, "ds", 0)],
        "ds": [(1, "ds", 0), (1, "ds", 1), (-parity_rate, "i", 0), (-p["phi"], "a", 0)],
        "a": [(1 / beta, "a", -1), *((d_x * c, v, 0) for v, c in assets.items())],
        "i": rule,
        "q": [(-1, "tau_f", 0), (-wm, "tau", 0)],
    }
    for j in "ydi":
        name = f"premium_{j}"
        rows["ds"].append((-premium, name, 0))
        rows[name] = [(p[f"rho_phi_{j}"], name, -1), (p[f"phi1_{j}"], f"e_{j}", 0), (p[f"phi2_{j}"], f"e_{j}", -1)]
        rows[f"e_{j}"] = []
    _add_the_world(rows, p, g1, d_x, kept, parity_rate)
    return rows | {f"u_{j}": [(p[f"rho_{j}"], f"u_{j}", -1), (1, f"e_{j}", 0)] for j in "yd"}


def _add_the_world(rows, p, g1, d_x, kept, parity_rate):
    """The terms in foreign variables of 2.2, 2.24, 2.28 and 2.29, with a VAR(1) in `p["world"]`."""
    h, wx, chi = p["h"], p["omega_x"], p.get("chi_f", 0)
    rows["y"] += [(-h * wx * chi / (1 + h), "y_f", -1), (wx * chi, "y_f", 0), (-wx * chi / (1 + h), "y_f", 1)]
    rows["a"].append((d_x * (chi * wx / (1 - wx) - chi * wx * kept + chi / g1), "y_f", 0))
    rows["tau_f"].append((-1, "pi_f", 0))
    rows["ds"].append((parity_rate, "i_f", 0))
    names = ("y_f", "pi_f", "i_f")
    for name, slopes in zip(names, p.get("world", np.zeros((3, 3))), strict=True):
        rows[name] = [(1, f"e_{name}", 0), *((slope, other, -1) for slope, other in zip(slopes, names, strict=True))]
        rows[f"e_{name}"] = []


def matrices(p, **units):
    """M with  sum_k M[k] x(t + 1 - k) = 0."""
    m = np.zeros((LAGS + 2, SIZE, SIZE))
    m[1] = -np.eye(SIZE)
    for name, terms in equations(p, **units).items():
        for coefficient, other, date in terms:
            m[1 - date, NAMES.index(name), NAMES.index(other)] += coefficient
    return m


def _pencil(m):
    """In the vector (x(t - LAGS), ..., x(t))."""
    later, earlier = np.eye((LAGS + 1) * SIZE), np.eye((LAGS + 1) * SIZE, k=SIZE)
    later[-SIZE:, -SIZE:], earlier[-SIZE:] = m[0], -np.hstack(m[:0:-1])
    return earlier, later


def roots(p, **units):
    """In order of modulus. The model is determinate if exactly the first LAGS * SIZE are stable."""
    values = scipy.linalg.eigvals(*_pencil(matrices(p, **units)))
    return values[np.argsort(np.abs(values))]


def excess(p, **units):
    return int((np.abs(roots(p, **units)) < 1 + 1e-6).sum()) - LAGS * SIZE


def responses(p, shock, horizon, **units):
    """By variable, on the smallest roots: the unique stable solution, if there is one."""
    m, past = matrices(p, **units), LAGS * SIZE
    radius = np.abs(roots(p, **units))[past - 1 : past + 1].mean()
    z = scipy.linalg.ordqz(*_pencil(m), sort=lambda a, b: np.abs(a) < radius * np.abs(b))[-1]
    law = z[past:, :past] @ np.linalg.inv(z[:past, :past])
    now, push = m[1] + m[0] @ law[:, -SIZE:], -p.get(f"sd_{shock}", 1) * np.eye(SIZE)[NAMES.index(f"e_{shock}")]
    for name in {"y": ["pi_d"], "d": ["y"], "i": ["y", "pi_d"]}.get(shock, []):
        now[NAMES.index(name)] = np.eye(SIZE)[NAMES.index(name)]
    path = [*np.zeros((LAGS, SIZE)), np.linalg.solve(now, push)]
    for _ in range(horizon - 1):
        path.append(law @ np.concatenate(path[-LAGS:]))
    found = dict(zip(NAMES, np.transpose(path[LAGS:]), strict=True))
    found |= {f"pi_{j}4": np.convolve(found[f"pi_{j}"], np.ones(4))[:horizon] for j in "dm"}
    return found | {"pi_c": (1 - p["omega_m"]) * found["pi_d"] + p["omega_m"] * found["pi_m"]}
