"""Estimation at second order and under a constraint: its speed beside Dynare, and whether it finds the truth.

    python benchmarks/nonlinear_estimation.py [bound] [particles] [posterior] [volatility] [us] [spell]

`bound` and `particles` time single likelihoods on one core. The others estimate, on all cores.
"""

import dataclasses
import resource
import sys
import tempfile
import time
import warnings
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from peer import machine, reference_dir, run_dynare, seconds_in_a_loop, use_one_core

import dsgejax as dj
from dsgejax.priors import beta, gamma, normal

PERIODS = 100
ERRORS = dict(dy=0.15, dc=0.1, di=0.4, pi=0.0005, w=0.003, n=0.003, R=0.0005)
PRIORS = dict(habit=("beta", 0.1), kappa=("gamma", 1.0), xi_p=("beta", 0.05), xi_w=("beta", 0.05))
PRIORS |= dict(inertia=("beta", 0.05), phi_pi=("normal", 0.2), phi_y=("gamma", 0.03), phi_dy=("gamma", 0.05))
PRIORS |= dict(rho_a=("beta", 0.03), rho_b=("beta", 0.08), rho_mu=("beta", 0.1), rho_g=("beta", 0.03))
PRIORS |= dict(rho_chi=("beta", 0.05), s_a=("gamma", 0.003), s_b=("gamma", 0.007), s_mu=("gamma", 0.015))
PRIORS |= dict(s_g=("gamma", 0.01), s_chi=("gamma", 0.015), s_p=("gamma", 0.01), s_r=("gamma", 0.001))
FLOOR = """[name='rate', relax='floor'] R = notional;
[name='rate', bind='floor'] R = 1;
notional = notional(-1)^inertia"""
# With a particle filter and no search, Dynare 5.3 fails when it prints its table, after all is set up.
TIMED = """
try
estimation(datafile='observed.mat', mode_compute=0, mh_replic=0, plot_priors=0, nograph{options}) dy;
end
verbatim;
options_.qz_criterium = 1 - 1e-6;
point = get_all_parameters(estim_params_, M_);
limits = prior_bounds(bayestopt_, options_.prior_trunc);
begun = cputime;
for repeat = 1:2
    value = {function}(point, dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, limits, oo_);
end
result = struct('seconds', (cputime - begun) / 2, 'value', -value);
end;
"""


def medium(is_bounded: bool) -> str:
    """With 20 parameters to estimate from seven series; under a floor at zero, or else with measurement errors."""
    text = (reference_dir() / "reference/nonlinear/medium/medium.mod").read_text().partition("stoch_simul")[0]
    values = loaded(text).parameters
    if is_bounded:
        text = text.replace("dc di;", "dc di notional;").replace("R = R(-1)^inertia", FLOOR)
        text = text.replace("R = target/beta;", "R = target/beta; notional = R;")
        text += "occbin_constraints; name 'floor'; bind notional < 1; relax notional >= 1; end;\n"
    else:
        text += f"shocks; {' '.join(f'var {name}; stderr {sd};' for name, sd in ERRORS.items())} end;\n"
    lines = [f"{name}, {values[name]}, {shape}_pdf, {values[name]}, {sd};" for name, (shape, sd) in PRIORS.items()]
    return text + "\n".join(["estimated_params;", *lines, "end;"])


def loaded(text: str) -> dj.Model:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "medium.mod").write_text(text)
        return dj.load(Path(folder, "medium.mod"))


def in_dynare(text: str, data: pd.DataFrame, function: str, options: str = "") -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "medium.mod").write_text(text)
        return run_dynare(f"{folder}/medium", TIMED.format(function=function, options=options), data)


def at_the_bound() -> None:
    use_one_core()
    text = medium(is_bounded=True) + "varobs dy dc di pi w n notional;\n"
    model = loaded(text)
    shocks = np.random.default_rng(0).normal(size=(PERIODS, len(model.shocks)))
    shocks[40:44, model.shocks.index("eb")] = -3.0
    path = dj.simulate(model, PERIODS, shocks=dict(zip(model.shocks, shocks.T, strict=True))).to_pandas()
    data = path[list(model.observables)].reset_index(drop=True)
    print(f"the floor binds in {(path['notional'] < 1).sum()} of {PERIODS} periods")
    point = {name: jnp.asarray(model.parameters[name]) for name in model.priors}
    filters = dict(
        piecewise=("likelihood_piecewise_kalman_filter", "dsge_likelihood"),
        inversion=("likelihood_inversion_filter, smoother_inversion_filter", "occbin.IVF_posterior"),
    )
    for name, (option, function) in filters.items():
        theirs = in_dynare(f"{text}occbin_setup({option});", data, function)
        chosen = model.with_sample(filter=name)
        both = jax.value_and_grad(lambda params, chosen=chosen: dj.log_posterior(chosen, params, data))
        seconds = seconds_in_a_loop(both, point)
        print(f"{name}: Dynare {theirs['seconds']:.2f} s for {theirs['value']:.4f}")
        print(f"  with the gradient {1e3 * seconds:.1f} ms for {jax.jit(both)(point)[0]:.4f}")
        print(f"  ratio {theirs['seconds'] / seconds:.0f}", flush=True)


def second_order_case() -> tuple[str, dj.Model, pd.DataFrame]:
    text = medium(is_bounded=False).replace("steady;\n", f"steady;\nvarobs {' '.join(ERRORS)};\n")
    model = loaded(text)
    data = dj.simulate(model, 2 * PERIODS, order=2, variables=list(ERRORS)).to_pandas()[PERIODS:]
    return text, model, data.reset_index(drop=True)


def particles() -> None:
    use_one_core()
    text, _, data = second_order_case()
    theirs = in_dynare(text, data, "non_linear_dsge_likelihood", ", order=2, nonlinear_filter_initialization=3")
    print(f"Dynare's particle filter, with its default of 5,000 particles: {theirs['seconds']:.1f} s")
    print(f"  log posterior {theirs['value']:.4g}")


def describe(fit: dj.Fit, begun: float) -> None:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    print(f"{fit}\n{time.perf_counter() - begun:.0f} s, and a peak of {peak:.2f} GB", flush=True)


def posterior() -> None:
    begun = time.perf_counter()
    _, model, data = second_order_case()
    fit = dj.estimate(model, data, order=2, progress=False)
    describe(fit, begun)
    gaps = [abs(draws.mean() - model.parameters[name]) / draws.std() for name, draws in fit.params.items()]
    print(f"the true values lie within {max(gaps):.1f} sd of the means")


def volatility(samples: int = 16) -> None:
    """The true values are drawn from the prior, so honest 90% intervals hold nine in ten of them."""
    model = dj.Model(
        lambda x, e, p: [x.y - 0.7 * x[-1].y - jnp.exp(x[-1].s) * e.y, x.s - 0.9 * x[-1].s - p.vol_of_vol * e.s],
        variables="y s",
        shocks="y s",
        parameters=dict(vol_of_vol=0.12),
        observables=lambda x, p: {"seen": x.y},
        measurement_errors={"seen": 0.3},
        priors=dict(vol_of_vol=gamma(0.12, 0.06)),
    )
    truths = np.random.default_rng(0).gamma(4, 0.03, samples)
    data = [
        dj.simulate(model.with_parameters(vol_of_vol=truth), 250, order=2, variables="seen", seed=seed).to_pandas()[50:]
        for seed, truth in enumerate(truths)
    ]
    fits = dj.estimate_batch(model.with_sample(order=2), data, chains=1, draws=300, warmup=100, progress=False)
    draws = np.array([fits[i].params["vol_of_vol"].ravel() for i in range(samples)])
    ranks = (draws < truths[:, None]).mean(axis=1)
    for width in (0.5, 0.9):
        print(f"{width:.0%} intervals hold {(np.abs(ranks - 0.5) < width / 2).sum()} of {samples} true values")
    print(f"correlation of means and true values {np.corrcoef(draws.mean(axis=1), truths)[0, 1]:.2f}")
    print(f"posterior sd {draws.std(axis=1).mean():.3f}, against the prior's 0.06", flush=True)


def us_case() -> tuple[dj.Model, pd.DataFrame]:
    """`nonlinear_nk` with priors, and the US data for 1983-2002."""

    def observables(x: dj.Dated, p: dj.Parameters) -> dict[str, jax.Array]:
        return dict(ygr=0.55 + 100 * jnp.log(x.y / x[-1].y), infl=400 * (x.pi - 1), int=400 * (x.R - 1))

    priors = dict(real_rate=gamma(2, 0.75), inflation_target=gamma(3, 1), kappa=gamma(120, 40), phi_pi=normal(2, 0.25))
    priors |= dict(inertia=beta(0.6, 0.15), rho_b=beta(0.7, 0.1), rho_a=beta(0.7, 0.1))
    priors |= dict(sd_b=gamma(0.003, 0.001), sd_a=gamma(0.01, 0.005), sd_r=gamma(0.002, 0.001))
    bounded = dj.load("nonlinear_nk").redefine(lambda old: dataclasses.replace(old, observables=observables))
    return bounded.with_priors(priors), dj.load("small_nk").data()


def us() -> None:
    begun = time.perf_counter()
    bounded, data = us_case()
    describe(dj.estimate(bounded.without_constraints(), data, order=2, progress=False), begun)


def us_with_a_spell() -> None:
    """The data go on for 28 quarters that are simulated at the linear model's mode, with a rise in patience."""
    begun = time.perf_counter()
    bounded, data = us_case()
    mode = dj.find_mode(bounded.without_constraints(), data, starts=1, progress=False)
    shocks = np.random.default_rng(1).normal(size=(3, 28))
    shocks[0, 4:8] = 2.0
    later = dj.simulate(
        bounded.with_parameters(mode.params),
        28,
        shocks=dict(zip(bounded.shocks, shocks, strict=True)),
        variables=list(data),
        first="2003Q1",
    ).to_pandas()
    print(f"the simulated rate is zero in {(later['int'].abs() < 1e-9).sum()} quarters")
    describe(dj.estimate(bounded, pd.concat([data, later]), progress=False), begun)


if __name__ == "__main__":
    warnings.simplefilter("ignore", dj.DsgeWarning)
    jax.config.update("jax_enable_compilation_cache", False)
    print(machine())
    parts = dict(posterior=posterior, volatility=volatility, us=us, spell=us_with_a_spell)
    parts |= dict(bound=at_the_bound, particles=particles)
    for part in sys.argv[1:] or parts:
        parts[part]()
