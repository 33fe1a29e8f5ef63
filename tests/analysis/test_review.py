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
            found.predictions.sel(statistic=["mean"]),
            dj.one_step_ahead(draws, variables="y w").sel(statistic=["mean"]),
        ),
        (found.forecast, dj.forecast(draws, horizon=4, variables=names, history=30)),
    ]
    for together, alone in pairs:
        assert together.coords == alone.coords
        np.testing.assert_allclose(together.values, alone.values, rtol=1e-10, atol=1e-12)
    np.testing.assert_array_equal(found.predictions.sel(statistic="data").values, data)


def test_the_band_around_the_data_is_that_of_the_joint_density():
    data = toys.gappy_data()
    found = review(dj.Draws(toys.pair(), {"phi": [0.5]}, data), ["a"], False, 4, 0, BriefUse()).predictions
    for period in (1, 7, 10, 23):
        means, loadings = toys.Joint(len(data)).given(data[:period])
        half_width = 1.6448536 * np.linalg.norm(loadings[period, 6:], axis=-1)
        ends = found.sel(statistic=["5%", "95%"]).values[:, period]
        np.testing.assert_allclose(ends, means[period, 6:] + [-half_width, half_width], atol=3e-3)
