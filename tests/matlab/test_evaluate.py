"""Single expressions against Octave, Dynare and Python."""

from math import inf, nan
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest

from dsgejax.matlab import Interpreter, MatlabError, parse_file, to_value

VARIABLES = {"m": [[1, 2, 3], [4, 5, 6.5]], "v": [[1, 2, 4, 8]], "c": [[1], [2], [4], [8]]}
# Printed by Octave 7.3.0, with those variables.
OCTAVE = {
    "-2^2": -4,
    "2^-1*3": 1.5,
    "2^3^2": 64,
    "-2^-2^2": -0.0625,
    "1 - 2 - 3": -4,
    "8/4/2*3": 3,
    "1 + 2*-3": -5,
    "~0 + 1": 2,
    "!2 == 0": 1,
    "3 > 2 > 1": 0,
    "1 + 1 == 2 & 2 ~= 3": 1,
    "0 || 1 && 0": 0,
    "1 != 2 | 0": 1,
    "2 == 2 < 1": 0,
    "0 == 1 < 2": 1,
    "1 < 2 == 1": 1,
    "2 ~= 3 >= 2": 0,
    "1 | 0 && 0": 0,
    "0 && 0 | 1": 0,
    "1 || 0 & 0": 1,
    "0 & 1 || 1": 1,
    "0 & 0 | 1": 1,
    "1 | 1 & 0": 1,
    "2 || undefined": 1,
    "0 && undefined": 0,
    "1d2 + .5e-1 + 2.": 102.05,
    "2.^3 + 1./4": 8.25,
    "1/0": inf,
    "0/0": nan,
    "pi + eps + true": 4.141592653589793,
    "round(-2.5) + 10*round(0.5) + 100*fix(-1.7)": -93,
    "floor(-1.5)*ceil(1.2)*sign(-3)*abs(-2)": 8,
    "mod(-7, 3) + 10*mod(7, -3) + 100*mod(5, 0)": 482,
    "max(NaN, 2) + min(-Inf, NaN)^-1": 2,
    "exp(1.5) + log(3) + log10(3) + log2(3) + log1p(0.1)": 7.737695294251318,
    "sqrt(2) + cbrt(-27)": -1.5857864376269053,
    "sin(1) + 2*cos(1) + 3*tan(1)": 6.594298770508883,
    "asin(0.3) + 2*acos(0.3) + 3*atan(0.3)": 3.711270383007997,
    "sinh(1) + 2*cosh(1) + 3*tanh(1)": 6.546144931141583,
    "asinh(2) + 2*acosh(2) + 3*atanh(0.5)": 5.725469702030608,
    "erf(0.4) + 3*erfc(0.7)": 1.394988773534413,
    "gamma(4.5) + gammaln(7.2) + 2*lgamma(0.3)": 20.780172466091944,
    "[1 -2, +3; 4d0 NaN .5]": [[1, -2, 3], [4, nan, 0.5]],
    "-m'": [[-1, -4], [-2, -5], [-3, -6.5]],
    "m.'*2": [[2, 8], [4, 10], [6, 13]],
    "m.*m - 1": [[0, 3, 8], [15, 24, 41.25]],
    "1./v": [[1, 0.5, 0.25, 0.125]],
    "v.^2": [[1, 4, 16, 64]],
    "v'.^-1": [[1], [0.5], [0.25], [0.125]],
    "m > 2": [[0, 0, 1], [1, 1, 1]],
    "max(v, 3)": [[3, 3, 4, 8]],
    "m(:, 2)": [[2], [5]],
    "m(end, :)": [[4, 5, 6.5]],
    "m(2:end, 1:end - 1)": [[4, 5]],
    "m(:)": [[1], [4], [2], [5], [3], [6.5]],
    "v(:)": [[1], [2], [4], [8]],
    "v(end - 1:end)": [[4, 8]],
    "v(v(2))": 2,
    "v(2:v(end - 1) - 1)": [[2, 4]],
    "c(2:3)": [[2], [4]],
    "diff(m)": [[3, 3, 3.5]],
    "diff(v)": [[1, 2, 4]],
    "mean(m)": [[2.5, 3.5, 4.75]],
    "mean(v)": 3.75,
    "100*diff(log(c))": [[69.31471805599453], [69.31471805599453], [69.31471805599452]],
}


def value(text):
    interpreter = Interpreter(Path())
    interpreter.variables.update({name: to_value(np.array(rows)) for name, rows in VARIABLES.items()})
    interpreter.run(parse_file(f"r = {text};", "main.m"))
    return interpreter.variables["r"].astype(float)


@pytest.mark.parametrize("text", OCTAVE)
def test_against_octave(text):
    np.testing.assert_allclose(value(text), np.array(OCTAVE[text], dtype=float, ndmin=2), rtol=1e-14, strict=True)


@pytest.mark.parametrize(
    ("arguments", "mean"),
    [
        ("0.5, 0.01, 1", 0.51925824035673),
        ("0.5, 0.04, 1, 0.1", 0.58284271247462),
        ("0.5, 0.01, 2", 0.53389345424387),
        ("0.5, 0.04, 2, 0.1", 0.60753123433968),
        ("0.5, 0.04, 3, 0.1", 0.60936047826763),
        ("0.5, Inf, 3", 1.0854018818374),
        ("0.7, 0.01, 4", 0.68070843106564),
        ("0.7, 0.04, 4, -1, 2", 0.69263653869766),
    ],
)
def test_means_from_modes_are_those_of_dynare(arguments, mean):
    assert value(f"mode_and_variance_to_mean({arguments})").item() == pytest.approx(mean, rel=1e-10)


def test_the_normal_distribution():
    """Octave has these only in a package."""
    normal = NormalDist(1, 2)
    assert value("normcdf(0.5, 1, 2)").item() == pytest.approx(normal.cdf(0.5), rel=1e-12)
    assert value("normpdf(0.5, 1, 2)").item() == pytest.approx(normal.pdf(0.5), rel=1e-12)
    assert value("norminv(0.2, 1, 2)").item() == pytest.approx(normal.inv_cdf(0.2), rel=1e-12)


def test_a_long_sum_needs_no_depth():
    assert value(" + ".join(["1"] * 5000)).item() == 5000


@pytest.mark.parametrize("text", ["(" * 10**5, "exp(" * 10**5, "-" * 10**5 + "1", "v" + "'" * 10**4], ids=len)
def test_deep_nesting_is_refused(text):
    with pytest.raises(MatlabError, match="limit"):
        value(text)
