"""The learned map and the divided leapfrog step, on a posterior whose every margin is known."""

from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import dsgejax as dj
from dsgejax.core._device import Lift
from dsgejax.core._status import Status
from dsgejax.inference import Likelihood, _checkpoint
from dsgejax.inference._estimate import sample
from dsgejax.inference._problem import Problem
from dsgejax.inference._samplers._fisher import divergence_slopes, pull
from dsgejax.inference._samplers._leapfrog import Phase, Site, refined_step
from dsgejax.inference._samplers._map import LAYERS, Layers, Map, Visits
from dsgejax.inference._samplers._map_fit import learn_map
from dsgejax.inference._samplers._transitions import CHAINS, Tuning, Walker
from dsgejax.inference._settings import Settings
from dsgejax.inference._target import potential_and_gradient
from dsgejax.optimize import Point

pytestmark = pytest.mark.filterwarnings("ignore::dsgejax.DsgeWarning")

MODEL = dj.Model(
    lambda x, e, p: {"y": x.y - e.u},
    variables="y",
    shocks="u",
    parameters=dict(neck=0.0, ridge=0.0, walled=0.5),
    priors=dict(neck=dj.priors.uniform(-50, 50), ridge=dj.priors.uniform(-5000, 5000), walled=dj.priors.uniform(0, 50)),
)
NO_WALLS = np.array([[-np.inf] * 3, [np.inf] * 3])


def bent_funnel(structure, parameters, edge):
    """`neck` is standard normal up to `edge`, `walled` half normal, and `ridge` bends and narrows with them."""
    neck, ridge, walled = parameters
    value = -(neck**2 + walled**2 + residual(neck, ridge, walled) ** 2) / 2 - neck
    return jnp.where(neck < edge, value, -jnp.inf), jnp.where(neck < edge, 0, Status.INDETERMINATE.value)


def residual(neck, ridge, walled):
    return (ridge - walled - jnp.sqrt(1 + neck**2)) * jnp.exp(-neck)


def problem(edge=np.inf):
    return Problem.of(MODEL, Likelihood(bent_funnel, np.array(edge)), np.zeros(1), None, 0)


def estimate(checkpoint=None, **options):
    return sample(problem(), Settings.of(starts=1, **options), checkpoint, False, None)


@cache
def long_run(learn_map):
    return estimate(draws=4000, learn_map=learn_map)


@pytest.mark.parametrize("learn_map", [True, False])
def test_a_funnel_is_sampled_into_its_neck_without_divergences(learn_map):
    fit = long_run(learn_map)
    neck, _, walled = fit.params.values()
    assert fit.settings["map_used"] == learn_map and not fit.statistics["diverging"].any()
    for draws, law in (neck, stats.norm), (walled, stats.halfnorm), (residual(**fit.params), stats.norm):
        assert stats.kstest(draws, law.cdf).statistic < 0.03
    assert np.mean(neck < -2) == pytest.approx(stats.norm.cdf(-2), rel=0.3)


def test_the_map_saves_gradients_on_a_funnel():
    mapped, linear = (
        fit.statistics["n_steps"].sum() / fit.summary()["ess_bulk"].min() for fit in map(long_run, (True, False))
    )
    assert mapped < linear / 2


def test_a_run_that_is_interrupted_at_every_stage_learns_the_same_map(tmp_path, monkeypatch):
    def save_and_stop(self, record):
        save(self, record)
        raise KeyboardInterrupt

    save, fit = _checkpoint.Checkpoint.save, None
    with monkeypatch.context() as patch:
        patch.setattr(_checkpoint.Checkpoint, "save", save_and_stop)
        while fit is None:
            try:
                fit = estimate(tmp_path / "state.npz", draws=200)
            except KeyboardInterrupt:
                continue
    assert fit.settings["map_used"]
    np.testing.assert_array_equal(fit.values, long_run(True).values[:, :200])


def transitions(edge, step_size, most_halvings, count):
    """Draws under the identity map, at a step size that is not adapted."""
    target, start = problem(edge).with_walls().target, np.array([0.0, 1.5, 0.5])
    point = Point(start, *jax.device_get(potential_and_gradient(target, start)))
    map_ = Map.linear(np.zeros(3), np.eye(3), target.prior.walls)
    tuning = Tuning.of(Settings.of(), map_, step_size, most_halvings=most_halvings)
    walker = Walker(point, start, point.gradient)
    return CHAINS["nuts"].run(Lift(), target, walker, tuning, np.zeros(2, np.uint32), np.int64(count)).draws


def test_steps_that_are_mostly_divided_keep_the_distribution():
    assert transitions(np.inf, 1.3, 0, 500).diverging.mean() > 0.02
    draws = transitions(np.inf, 1.3, 8, 20_000)
    assert not draws.diverging.any()
    neck, ridge, walled = draws.point.position.T
    for values, law in (neck, stats.norm), (walled, stats.halfnorm), (residual(neck, ridge, walled), stats.norm):
        assert stats.kstest(values, law.cdf).statistic < 0.025


def test_a_divided_step_leads_back_to_its_start():
    """Whatever step goes through must be undone by the opposite one, or the chain would be biased."""
    target, generator = problem().with_walls().target, np.random.default_rng(0)
    map_ = Map.linear(np.zeros(3), np.eye(3), target.prior.walls)

    def step(phase, time):
        end = refined_step(target, map_, phase, time, jnp.array(8))
        return end, end

    def there_and_back(position, momentum):
        value, gradient = potential_and_gradient(target, position)
        start = Phase(position, momentum, Site(Point(position, value, gradient), value, gradient, *jnp.zeros(2, int)))
        return jax.lax.scan(step, start, jnp.array([1.3, -1.3]))[1]

    neck, noise, walled = generator.normal(size=(3, 400))
    starts = np.column_stack([neck, np.abs(walled) + np.hypot(1, neck) + np.exp(neck) * noise, np.abs(walled)])
    ends = jax.jit(jax.vmap(there_and_back))(starts, generator.normal(size=(400, 3)))
    through = np.isfinite(ends.site.potential[:, 0])
    assert np.mean(through & (ends.site.gradients[:, 0] > 1)) > 0.2 and not through.all()
    np.testing.assert_allclose(ends.position[through, 1], starts[through], atol=1e-7)


def test_the_edge_is_told_from_a_divergence():
    near = transitions(0.5, 0.05, 6, 200)
    assert near.at_boundary.mean() > 0.1 and not near.diverging.any() and near.point.position[:, 0].max() < 0.5
    # No sound trajectory gets to ten standard deviations, but those that explode do.
    far = transitions(10.0, 1.3, 0, 2000)
    assert far.diverging.mean() > 0.02 and not far.at_boundary.any()


def test_the_linear_whitening_stays_where_the_map_cannot_beat_it():
    generator = np.random.default_rng(0)
    normal = generator.normal(size=(4, 100, 3))
    assert learn_map(Visits(normal, normal), np.eye(3), NO_WALLS, generator) is None

    # The same skewed law throughout is learned. If it turns round in the draws held back, the map loses.
    skewed = np.log(generator.gamma(2.0, size=(4, 100, 3)) / 2)
    visits = Visits(skewed, 2 * np.expm1(skewed))
    assert learn_map(visits, np.eye(3), NO_WALLS, generator) is not None
    turned = np.where(np.arange(100) < 80, 1, -1)[:, None]
    assert learn_map(Visits(turned * skewed, turned * visits.gradients), np.eye(3), NO_WALLS, generator) is None


def test_numpy_inverts_the_map_and_differentiates_it_as_jax_does():
    generator, knee = np.random.default_rng(0), 5.0
    frames = np.linalg.qr(generator.normal(size=(LAYERS, 3, 2)))[0]
    centre, spread, skew, tail, offset = generator.uniform(0.6, 1.3, (5, 3))
    layers = Layers(frames[..., 0], frames[..., 1], generator.normal(0, 0.2, (LAYERS, 2, 2)))
    map_ = Map(centre, spread, skew, tail, offset, np.eye(3) + generator.normal(0, 0.2, (3, 3)), layers, NO_WALLS)
    visits = Visits(*generator.normal(1, 1, (2, 1, 3)))
    (position,), (gradient,) = visits
    (normal,), (slope,) = pull(map_, visits)
    found = divergence_slopes(map_, visits, knee)

    def divergence(change):
        """Along one direction in the maps, in which each layer's two vectors turn together."""
        turn = jnp.eye(3) + change[0] * (direction.root - direction.root.T)
        moved = jax.tree.map(lambda array, way: array + change[1] * way, map_, direction)
        moved = moved._replace(layers=Layers(layers.moved @ turn, layers.read @ turn, moved.layers.weights))
        # One Newton step has the first derivatives of the exact inverse.
        inverse = normal - np.linalg.inv(jacobian) @ (moved.push(normal)[0] - position)
        gap = jax.grad(lambda z: gradient @ moved.push(z)[0] - moved.push(z)[1])(inverse) - inverse
        return 2 * knee * (jnp.sqrt(1 + gap @ gap / knee) - 1), (moved.push(normal)[0], gap)

    jacobian = jax.jit(jax.jacfwd(lambda z: map_.push(z)[0]))(normal)
    direction = jax.tree.map(lambda array: generator.normal(size=array.shape), map_)
    direction = direction._replace(centre=np.zeros(3), spread=np.zeros(3))
    expected, (pushed, gap) = jax.jit(jax.jacfwd(divergence, has_aux=True))(np.zeros(2))
    np.testing.assert_allclose([pushed, gap], [position, slope - normal], atol=1e-10)

    spin, inverse_root = direction.root - direction.root.T, np.linalg.inv(map_.root)
    turning = np.sum(found.layers.moved * (layers.moved @ spin) + found.layers.read * (layers.read @ spin))
    moving = found.skew @ direction.skew + found.tail @ direction.tail + found.offset @ direction.offset
    moving += np.sum(found.layers.weights * direction.layers.weights)
    moving -= np.sum(found.inverse_root * (inverse_root @ direction.root @ inverse_root))
    np.testing.assert_allclose([turning, moving], expected, rtol=1e-9)
