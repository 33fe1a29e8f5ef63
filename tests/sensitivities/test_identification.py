import numpy as np
import pytest
import toys

import dsgejax as dj


def test_smets_wouters_pairs():
    model = dj.load("smets_wouters")
    assert dj.identification(model).rank == 36
    freed = dj.identification(model, parameters=[*model.priors, "eps_p", "eps_w"])
    assert set(map(frozenset, freed.groups)) == {frozenset({"xi_p", "eps_p"}), frozenset({"xi_w", "eps_w"})}
    assert freed.rank == 36 and not freed.unidentified


def joint_information(periods, columns):
    def law(params):
        rows = toys.Joint(periods, params).series[:, columns].reshape(periods * len(columns), -1)
        return rows[:, 0], rows[:, 1:] @ rows[:, 1:].T

    inverse, means, spreads = np.linalg.inv(law({})[1]), [], []
    for name, value in toys.pair().parameters.items():
        high, low = law({name: value + 1e-6}), law({name: value - 1e-6})
        means.append((high[0] - low[0]) / 2e-6)
        spreads.append(inverse @ (high[1] - low[1]) / 2e-6)
    return np.array(means) @ inverse @ np.array(means).T + np.einsum("aij,bji->ab", spreads, spreads) / 2


def test_information_is_that_of_the_joint_density():
    found, exact = dj.identification(toys.pair(), periods=30), joint_information(30, [6, 7])
    np.testing.assert_allclose(found.information, exact, 1e-6, 1e-6)
    variances = np.diag(np.linalg.inv(exact))
    np.testing.assert_allclose(found.summary()["sd"][list(found.parameters)], np.sqrt(variances), 1e-5)
    lost = 1 - variances / np.diag(np.linalg.inv(joint_information(30, [6])))
    np.testing.assert_allclose(found.by_observable.sel(observable="w"), lost, atol=1e-4)
    assert float(found.by_observable.sel(observable="y", parameter="mu")) == pytest.approx(1)
    assert found.plot().png() and found.by_observable.plot().png()


def test_idle_and_confounded_parameters_with_a_unit_root():
    model = toys.one_equation(
        lambda x, e, p: x.y - x[-1].y - p.a * p.b * e.u,
        parameters=dict(a=2.0, b=3.0, level=1.0, noise=1.0),
        steady_state={"y": 0.0},
        observables=lambda x, p: {"seen": p.level + x.y},
        measurement_errors={"seen": "noise"},
    )
    found = dj.identification(model)
    assert (found.unidentified, found.groups, found.differenced) == (("level",), (("a", "b"),), ("seen",))
    assert np.isfinite(found.summary()["sd"]).tolist() == [False, False, False, True]
    assert "Only identified together: a, b." in repr(found)
