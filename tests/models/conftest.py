import numpy as np
import pytest

import dsgejax as dj


@pytest.fixture(scope="session")
def solvable_draws():
    """Seeded draws from a model's priors, at which it has a unique stable solution."""

    def draw(model, count):
        uniforms = np.random.default_rng(0).uniform(0.02, 0.98, (4 * count, len(model.priors)))
        draws = [
            {name: float(prior.quantile(u)) for (name, prior), u in zip(model.priors.items(), row, strict=True)}
            for row in uniforms
        ]
        solvable = [params for params in draws if dj.solve(model, params, check=False).status == 0]
        assert len(solvable) >= count
        return solvable[:count]

    return draw
