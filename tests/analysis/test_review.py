import numpy as np
import pytest
import toys

import dsgejax as dj
from dsgejax.analysis._review import review
from dsgejax.core._device import BriefUse


@pytest.mark.parametrize("memory", [2e9, 3e5], ids=["at once", "in portions"])
def test_one_pass_gives_what_the_four_analyses_give(memory):
    data, names = toys.gappy_data(), ["w", "a"]
    draws = dj.Draws(toys.broken_pair(), {"phi": np.linspace(0.1, 0.8, 7)}, data)
    found = review(draws, names, False, 4, 30, BriefUse(memory=memory))
    pairs = [
        (found.history, dj.historical_decomposition(draws, variables=names).sel(statistic=["mean"])),
        (found.shocks, dj.smoothed_shocks(draws, bands=0.9)),
        (
            found.predictions.sel(statistic=["mean", "5%", "50%", "95%"]),
            dj.one_step_ahead(draws, variables="y w", bands=0.9),
        ),
        (found.forecast, dj.forecast(draws, horizon=4, variables=names, history=30)),
    ]
    for together, alone in pairs:
        assert together.coords == alone.coords
        np.testing.assert_allclose(together.values, alone.values, rtol=1e-10, atol=1e-12)
    np.testing.assert_array_equal(found.predictions.sel(statistic="data").values, data)
