import jax
import numpy as np
import pandas as pd
import pytest

import dsgejax as dj

STATISTICS = ["mean", "5%", "50%", "95%"]
DATES = pd.period_range("2000Q1", periods=16, freq="Q")


def result(chart="lines", **coords):
    shape = [len(labels) for labels in coords.values()]
    return dj.Labelled(np.arange(np.prod(shape), dtype=float).reshape(shape), coords, "value", chart)


def test_selection_agrees_with_xarray():
    table = result(date=DATES, variable="abc")
    found = table.sel(date=slice("2000Q2", "2001Q1"), variable=["c", "a"])
    assert found.to_xarray().equals(table.to_xarray().sel(date=slice("2000Q2", "2001Q1"), variable=["c", "a"]))
    assert table.to_pandas().index.equals(DATES)
    with pytest.raises(dj.DsgeError, match="Unknown variable 'd'"):
        table.sel(variable="d")


def test_selection_takes_the_usual_spellings():
    table = result(statistic=STATISTICS, date=DATES, variable="abc")
    expected = table.values[2, 1, :2]
    for date in ("2000Q2", "2000-05-17", "Q2 2000", pd.Timestamp("2000-04-01")):
        found = table.sel(statistic="median", date=date, variable="a b")
        np.testing.assert_array_equal(found, expected)
    assert found.plot().get_suptitle() == "Value: statistic 50%, date 2000Q2"
    with pytest.raises(dj.DsgeError, match="one period from 2000Q1 to 2003Q4"):
        table.sel(date="2001")


def test_passes_through_transformations():
    batched = jax.jit(jax.vmap(lambda x: dj.Labelled(x * np.arange(2), {"variable": "ab"})))(np.arange(3.0))
    assert batched.dims == ("batch", "variable") and batched.sel(variable="b").values.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("table", "options", "panels"),
    [
        (result(horizon=range(5)), {}, 1),
        (result(statistic=STATISTICS, horizon=range(5), variable=["$\\bad{$", "_b"], shock="uv"), {}, 4),
        (
            result(statistic=STATISTICS, horizon=range(5), variable="ab", shock=["$\\bad{$", "_v"]),
            {"by": "variable"},
            2,
        ),
        (result(draw=range(3), date=DATES, variable="abc"), {"columns": 1}, 3),
        (result("stack", date=DATES, variable="a", shock=[*"uv", "steady state"]), {}, 1),
        (result("stack", draw=range(4), horizon=[1, np.inf], variable="ab", shock="uv"), {}, 2),
        (result("stack", variable="ab", shock="uv"), {}, 1),
        (result("bars", statistic=["data", *STATISTICS], variable="ab", moment=["sd", "mean"]), {}, 2),
    ],
)
def test_charts_draw(table, options, panels):
    figure = table.plot(**options)
    assert len(figure.axes) == panels and figure.png().startswith(b"\x89PNG")


def test_chart_shows_the_numbers():
    table = result(horizon=range(5), variable="ab")
    np.testing.assert_array_equal(table.plot().axes[1].lines[0].get_ydata(), table.sel(variable="b").values)
    with pytest.raises(dj.DsgeError, match="too much for one chart"):
        result(horizon=range(2), variable=range(30), shock=range(30)).plot()
