"""`allv` and `ramses` against the text of their specification, whose equations are evaluated on the responses."""

import re

import numpy as np
import pytest
from dsgejax.models import allv, ramses

import dsgejax as dj

HORIZON, LONGEST_LAG = 12, 4
RAMSES_OBSERVABLES = {"o_H": "H", "o_pic": "4*pi_ss*(pi_c + t_c*(tc - tc(-1)))"}


@pytest.fixture(scope="module")
def blocks(reference_dir):
    """The lines of the specification's code blocks, by kind."""
    text, found = (reference_dir / "models" / "allv_ramses.md").read_text(), {}
    for kind, body in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        found.setdefault(kind, []).extend(re.sub(r"\n\s+", " ", re.sub("#.*", "", body)).strip().splitlines())
    return found


def evaluate(expression, names):
    dated = re.sub(r"(\w+)\(([+-]\d)\)", r"at('\1', \2)", expression)
    return eval(dated.replace("^", "**"), names)


def check(blocks, solution, regime=None):
    """Every equation holds along the responses to every shock."""
    names, model = dict(solution.parameters), solution.model
    if regime == "before":
        names |= {name: names[f"{name}_before"] for name in ramses.TABLE_B2["before"]}
    if model.name == "ramses":
        names |= dict.fromkeys(("kappa_mc", "kappa_mi", "kappa_x"), names["kappa_d"]) | {"xi_e": 0.5}
    for line in blocks["steady"] + blocks["coefficients"] + blocks["scales"]:
        name, expression = line.split("=")
        names[name.strip()] = evaluate(expression, names)

    responses = dj.irf(solution, horizon=HORIZON + 1, regime=regime).to_xarray().transpose("variable", "horizon", ...)
    padded = np.pad(responses.values, ((0, 0), (LONGEST_LAG, 0), (0, 0)))
    paths = dict(zip(responses["variable"].values, padded, strict=True))
    names["at"] = lambda name, shift: paths[name][LONGEST_LAG + shift :][:HORIZON]
    names |= {name: names["at"](name, 0) for name in paths}
    names |= {f"e_{shock}": np.eye(HORIZON, 1) * (responses.shock.values == shock) for shock in model.shocks}

    equations = dict(line.split(maxsplit=1) for line in blocks["model"] + blocks["observe"])
    assert len(equations) == 66 + 15
    if model.name == "ramses":
        del equations["E1"]
        equations["O7"], equations["O11"] = (f"{name} = {value}" for name, value in RAMSES_OBSERVABLES.items())
    if names["sigma_a"] < 1e6:
        equations["O4"] += " + (1 - tau_k)*rk_ss*k_ss/(mu_z*(id_ss + im_ss))*(u - u(-1))"
    for label, equation in equations.items():
        left, right = (evaluate(side.strip(), names) for side in equation.split("="))
        np.testing.assert_allclose(left, right, atol=1e-9 * np.abs(padded).max(), err_msg=label)

    constants = dict.fromkeys(("o_pi", "o_pic", "o_pii", "o_pis"), 400 * (names["pi_ss"] - 1))
    constants |= dict.fromkeys(("o_R", "o_Rs"), 400 * (names["R_ss"] - 1))
    constants |= {name: 100 * np.log(names["mu_z"]) for name in model.observables if name.startswith("o_d")}
    for name in model.observables:
        assert solution.steady_state[name] == pytest.approx(constants.get(name, 0), abs=1e-10)


def test_allv_far_from_the_mode(blocks, solvable_draws):
    model = dj.load("allv")
    for params in [{}, dict(sigma_a=0.049, nu=0.7, sigma_L=2.0, rho_ld=0.5), *solvable_draws(model, 5)]:
        check(blocks, dj.solve(model, params))


@pytest.mark.parametrize("regime", ["before", "after"])
def test_ramses_far_from_the_mode(blocks, solvable_draws, regime):
    model = dj.load("ramses", gaps="all")
    for params in [{}, *solvable_draws(model, 3)]:
        check(blocks, dj.solve(model, params), regime)


def test_defaults_are_the_published_modes(blocks):
    (_, *columns), *rows = map(str.split, blocks["parameters"])
    table = {column: {row[0]: float(row[1 + i]) for row in rows} for i, column in enumerate(columns)}
    assert table["allv"].items() <= dj.load("allv").parameters.items()
    assert table["allv_iid"].items() <= dj.load("allv", variant="iid_markups").parameters.items()
    assert allv.TABLE_2["mean"].items() <= table["allv_mean"].items()
    unused = table["ramses"].items() - dj.load("ramses").parameters.items()
    assert {name for name, _ in unused} == {"xi_e", "kappa_mc", "kappa_mi", "kappa_x"}
