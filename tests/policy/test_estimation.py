from policy.textbook import PROBLEM, RULE

import dsgejax as dj

TRUTH = {"weight": 0.25, "nu": 0.1}


def smoothing_loss(x, p):
    return x.pi**2 + p.weight * x.y**2 + p.nu * (x.r - x[-1].r) ** 2


def test_nuts_recovers_the_weights_of_a_commitment_that_follows_a_rule():
    model = dj.optimal_policy(RULE, **PROBLEM | dict(loss=smoothing_loss, parameters=TRUTH), date=60)
    data = dj.simulate(dj.solve(model), 300, first=0, seed=0)
    vague = dj.priors.gamma(mean=1.0, sd=0.9)
    model = model.with_priors(weight=vague, nu=vague).with_parameters(weight=1.0, nu=1.0)
    summary = dj.estimate(model, data, chains=2, warmup=150, starts=1, progress=False).summary()
    for name, truth in TRUTH.items():
        assert abs(summary.loc[name, "mean"] - truth) < 3 * summary.loc[name, "sd"] < truth
