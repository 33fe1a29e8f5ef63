"""The kernel against the JAX path, which defines what it must give."""

from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import toys

import dsgejax as dj
from dsgejax.cli._estimate import simulated
from dsgejax.core import jax_only
from dsgejax.filtering._likelihood import evaluate
from dsgejax.filtering._observations import observe
from dsgejax.storage._load import bundled_names


def on_both_paths(model, data, vectors, presample=0, initial=None):
    """For the kernel and then for JAX: the values, statuses and gradients at each of `vectors`."""
    observations = observe(model, data, presample, initial)[0]
    call = jax.jit(jax.value_and_grad(lambda vector: evaluate(model.structure, vector, observations), has_aux=True))

    def run():
        rows = [jax.tree.leaves(jax.device_get(call(vector))) for vector in vectors]
        return [np.array(column) for column in zip(*rows, strict=True)]

    in_kernel = run()
    without_gradient = [evaluate(model.structure, vector, observations)[0] for vector in vectors[:20]]
    np.testing.assert_allclose(without_gradient, in_kernel[0][:20], rtol=1e-8)
    with jax_only():
        return in_kernel, run()


def gradient_errors(found, defined):
    return np.abs(found - defined).max(axis=1) / np.abs(defined).max(axis=1)


@pytest.mark.parametrize("name", bundled_names())
def test_prior_draws(name, everything):
    model, generator = dj.load(name).without_constraints().with_sample(prepare=None), np.random.default_rng(2)
    count = 3000 if everything else 200 if name in ("allv", "ramses", "adolfson") else 1000
    draws = {key: prior.sample(generator, count) for key, prior in model.priors.items()}
    draws = draws or {key: value * generator.uniform(0.7, 1.1, count) for key, value in model.parameters.items()}
    data, vectors = model.data() if model.sample.load else simulated(model, 100, 0), dj.Draws(model, draws).vectors()
    (values, statuses, slopes), defined = on_both_paths(model, data, vectors, 4)
    # Where rounding alone decides whether the forecast covariance is singular, the kernel may be the one to refuse.
    borderline = (statuses == dj.Status.STOCHASTIC_SINGULARITY) & (defined[1] == 0) & (defined[0] < -1e9)
    assert borderline.mean() <= 0.002
    np.testing.assert_array_equal(statuses[~borderline], defined[1][~borderline])
    solved = statuses == 0
    assert solved.mean() > 0.3 and (values[~solved] == -np.inf).all() and not slopes[~solved].any()

    # On both paths rounding error grows with the distance from the data, which can be 1e14 log points.
    # With information lags, the JAX path's own two filters differ by 1% below -1e10.
    farthest = -1e10 if name == "linde_nessen_soderstrom" else -1e12
    for lowest, tolerance in ((-1e5, 1e-7), (farthest, 1e-4)):
        np.testing.assert_allclose(values[values > lowest], defined[0][values > lowest], rtol=tolerance)
    errors = gradient_errors(slopes[solved], defined[2][solved])
    assert np.median(errors) < 1e-6 and errors[values[solved] > -1e3].max(initial=0) < 1e-5

    # Far out, the JAX path's gradient loses more digits than the kernel's. Differences must side with the kernel.
    observations = observe(model, data, 4)[0]
    for row in np.flatnonzero(solved)[(errors > 1e-2) & (values[solved] > farthest)]:
        gaps = np.abs(slopes[row] - defined[2][row])
        found = slope_by_differences(model, observations, vectors[row], gaps.argmax())
        assert np.nanmin(np.abs(found - slopes[row, gaps.argmax()])) < gaps.max() / 2


def slope_by_differences(model, observations, vector, place):
    """For several sizes of step, since rounding spoils the short ones and curvature the long ones."""
    steps, unit = np.logspace(-2, -6, 5) * vector[place], np.eye(len(vector))[place]
    up, down = (
        np.array([evaluate(model.structure, vector + step * unit, observations)[0] for step in sign * steps])
        for sign in (1, -1)
    )
    return (up - down) / (2 * steps)


@cache
def trends():
    """Two unit roots, of which one moves with the parameters' values, beside a stationary part."""
    return dj.Model(
        lambda x, e, p: [
            x.level - x[-1].level - p.feed * x[-1].cycle - p.sd * e.level,
            x.other - x[-1].other - p.pull * (x[-1].level - x[-1].other) * p.tied - e.other,
            x.cycle - p.rho * x[-1].cycle - 0.2 * x[+1].cycle - e.cycle,
        ],
        variables="level other cycle",
        shocks="level other cycle",
        parameters=dict(feed=0.4, sd=0.5, rho=0.5, pull=0.3, tied=1.0, noise=0.4),
        steady_state=dict(level=0.0, other=0.0, cycle=0.0),
        observables=lambda x, p: {"y": x.level + x.cycle, "w": x.other - p.feed * x.cycle},
        measurement_errors={"y": "noise"},
    )


def sample(gaps):
    data = toys.gappy_data(61).fillna(0.3)
    if gaps:
        data.iloc[:2, 1] = data.iloc[30:45, 0] = data.iloc[50] = np.nan
    return data


def commitment(**options):
    model = dj.load("small_nk").with_sample(prepare=None)
    return dj.optimal_policy(model, loss=lambda x, p: x.pi**2 + 0.3 * x.y**2 + 0.2 * x.r**2, instruments="r", **options)


def with_a_break():
    return dj.add_break(toys.pair(), dj.Break("2005Q1", 1, 2, scale=3.0), {"mu": -0.5, "rho": 0.3})


CASES = {
    "a break that drops and scales": lambda: (with_a_break(), sample(True), 25, None),
    "a given start": lambda: (toys.pair(), sample(False), 0, dj.InitialState({"a": 4.0, "b": 0.0}, {"b": 2.0})),
    "a predicted start": lambda: (with_a_break(), sample(True), 1, dj.InitialState(10.0, predicted=True)),
    "a diffuse start": lambda: (trends(), sample(True), 0, "diffuse"),
    "a diffuse start with a presample": lambda: (trends().fix(tied=0.0), sample(False), 14, "diffuse"),
    "a diffuse direction that stays unknown": lambda: (
        trends().without_observables("w").fix(tied=0.0),
        sample(False),
        1,
        "diffuse",
    ),
    "a diffuse start without a unit root": lambda: (with_a_break(), sample(False), 0, "diffuse"),
    "demeaned data": lambda: (toys.pair().with_sample(demean=True), sample(True), 3, None),
    "commitment": lambda: (commitment(drop="rule", discount=0.99), None, 0, None),
    "inherited promises": lambda: (commitment(drop="rule", discount=0.99, date=30, timeless_start=True), None, 0, None),
}


@pytest.mark.sanitized
@pytest.mark.parametrize("case", CASES)
def test_what_users_estimate(case):
    model, data, presample, initial = CASES[case]()
    if data is None:
        model = model.without_observables("ygr")
        data = dj.load("small_nk").data()
    vectors = model.vector() * np.random.default_rng(0).uniform(0.8, 1.0, (5, len(model.parameters)))
    (values, statuses, slopes), defined = on_both_paths(model, data, vectors, presample, initial)
    assert not statuses.any() and not defined[1].any()
    np.testing.assert_allclose(values, defined[0], rtol=1e-10)
    # Tying the trends takes a unit root away, so there the likelihood has no derivative.
    moving = [name != "tied" and name != "pull" for name in model.parameters] if "tied" in model.parameters else ...
    assert gradient_errors(slopes[:, moving], defined[2][:, moving]).max() < 1e-8


@pytest.mark.sanitized
def test_failures_have_the_same_statuses():
    model = dj.Model(
        lambda x, e, p: [
            p.own * x.y - p.ahead * x[+1].y - p.back * x[-1].y - x.z - p.sd * e.y,
            x.z - p.rho * x[-1].z - p.second * x[-2].z - p.sd * e.z,
            p.static * x.s - x.y - p.level**2 + 1 / p.level,
        ],
        variables="y z s",
        shocks="y z",
        parameters=dict(own=1, ahead=0.3, back=0.2, rho=0.5, second=0.1, sd=1, static=1, level=1, mix=1, mean=0),
        steady_state=dict(y=0.0, z=0.0, s=0.0),
        observables=lambda x, p: {"y": x.s + jnp.log(1 + p.mean), "w": p.mix * x.z + (1 - p.mix) * x[-1].s},
    )
    changes = {
        dj.Status.DETERMINATE: [{}],
        dj.Status.INDETERMINATE: [dict(ahead=2.0)],
        dj.Status.NO_STABLE_SOLUTION: [dict(back=2.0), dict(rho=1.2), dict(second=-1.5)],
        dj.Status.RANK_FAILURE: [dict(ahead=2.0, rho=1.2)],
        dj.Status.NO_STEADY_STATE: [dict(level=2.0), dict(level=0.0)],
        dj.Status.SINGULAR_SYSTEM: [dict(own=0.0, ahead=0.0, back=0.0)],
        dj.Status.NOT_FINITE: [dict(mean=-2.0), dict(mix=np.inf)],
        dj.Status.STOCHASTIC_SINGULARITY: [dict(sd=0.0), dict(mix=0.0)],
        dj.Status.UNIT_ROOT: [dict(rho=0.9, second=0.1)],
    }
    vectors = np.array([model.vector(change) for group in changes.values() for change in group])
    (values, statuses, slopes), defined = on_both_paths(model, sample(False), vectors)
    assert list(statuses) == list(defined[1]) == [status for status, group in changes.items() for _ in group]
    assert (values[1:] == -np.inf).all() and not slopes[1:].any()
