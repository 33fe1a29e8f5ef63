"""Adolfson (2001) once more, in state-space form, solved by Oudiz and Sachs's iteration in NumPy."""

from collections.abc import Iterator

import numpy as np
import scipy.linalg


def variances_by_step(share: float, stickiness: float) -> Iterator[np.ndarray]:
    """The columns of Table 3 after each step of the iteration."""
    # Nine predetermined variables, four that look ahead, and the instrument.
    last_i, y_star, i_star, pi_star, push, premium, demand, last_price, last_wedge, pi_m, pi_d, y, de, i = np.eye(14)
    price, wedge = last_price + pi_m - pi_d, last_wedge + pi_star + de - pi_m
    pi, home = (1 - share) * pi_d + share * pi_m, 1 - share
    foreign_rate = 0.8 * i_star + 0.2 * 0.8 * (1.5 * pi_star + 0.5 * y_star)
    decaying = 0.8 * np.array([pi_star, push, premium, demand])
    motion = np.array([i, 0.8 * y_star, foreign_rate, *decaying, price, wedge])
    impact = np.eye(9, 6, -1)
    impact[2, [0, 2]] = 0.2 * 0.5, 0.2 * 1.5
    spending = y - home * (6 * share * (pi_m - pi_d) - 0.5 * pi) - 6 * share * (de - pi_d)
    ahead = np.array([0.99 * pi_m, 0.99 * pi_d, spending, de])[:, 9:13]
    today = np.array(
        [
            pi_m - wedge / stickiness,
            pi_d - (0.8 * y + share / 3 * price) / 10 - push,
            y + 0.5 * home * i + share * (6 * 0.8 * pi_star - 0.9 * 0.2 * y_star) - demand,
            i - i_star - premium,
        ]
    )
    weights = np.outer(pi, pi) + 0.5 * np.outer(y, y) + 0.1 * np.outer(i - last_i, i - last_i)

    value, forward = np.zeros((9, 9)), np.zeros((4, 9))
    forward[3, 8] = -1.0  # without some expected depreciation, the first step leaves the exchange rate open
    while True:
        equations = today - ahead @ forward @ motion
        answer = -np.linalg.solve(equations[:, 9:13], np.delete(equations, np.s_[9:13], axis=1))
        given_rate = np.insert(np.eye(10), 9, answer, axis=0)
        cost = given_rate.T @ (weights + 0.99 * motion.T @ value @ motion) @ given_rate
        choice = np.vstack([np.eye(9), -cost[9, :9] / cost[9, 9]])
        value, outcome = choice.T @ cost @ choice, given_rate @ choice
        forward = outcome[9:13]
        shown = np.array([pi, pi_d, pi_m, y, de, price, i]) @ outcome
        yield np.diag(shown @ scipy.linalg.solve_discrete_lyapunov(motion @ outcome, impact @ impact.T) @ shown.T)
