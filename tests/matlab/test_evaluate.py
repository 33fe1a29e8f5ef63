"""The evaluator against Octave, and what it refuses."""

import subprocess
import sys
import time
from math import inf, nan
from statistics import NormalDist

import numpy as np
import pytest

from dsgejax.errors import DataError
from dsgejax.matlab import Evaluator, MatlabError, parse_expression, script_variables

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


class WithVariables(Evaluator):
    def variable(self, name):
        return np.array(VARIABLES[name], dtype=float) if name in VARIABLES else None


def value(text):
    return WithVariables().value(parse_expression(text))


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


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("m*m'", "matrices are multiplied"),
        ("1/v", "matrices are multiplied"),
        ("m^2", "matrices are multiplied"),
        ("v + c", "do not agree"),
        ("max(v)", "MATLAB function"),
        ("mean(m, 2)", "MATLAB function"),
        ("system(1)", "MATLAB function"),
        ("w", "w has no value"),
        ("end", "end has no value"),
        ("'v'", "text"),
        ("1:1e12", "range"),
        ("v(1:2:3)", "step"),
        ("v(0)", "outside 1:4"),
        ("v(1:1e12)", "outside 1:4"),
        ("v(1.5)", "whole number"),
        ("v(Inf)", "whole number"),
        ("v([1 2])", "whole number"),
        ("m(3)", "only one index"),
        ("m(1, 1, 1)", "3 indices"),
        ("[1 - 2]", "'-' is not a number"),
        ("[v 1]", "'v' is not a number"),
        ("[1 2; 3]", "a row has 1 numbers"),
        ("1 2", "an operator"),
        ("v(1 2)", "'2' stands where"),
        ("(1", "nothing stands"),
        ("@(x) x", "'@' stands"),
        ("(" * 10**6, "limit"),
        ("exp(" * 10**6, "limit"),
        ("-" * 10**6 + "1", "limit"),
        ("v" + "'" * 10**6, "limit"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, reason):
    with pytest.raises(MatlabError, match=reason):
        value(text)


def test_a_long_sum_needs_no_depth_and_the_limit_of_depth_can_be_reached():
    assert value(" + ".join(["1"] * 5000)).item() == 5000
    assert value("abs(" * 190 + "-1" + ")" * 190).item() == 1


def test_a_script_of_a_million_numbers_is_read_quickly_and_cannot_multiply_them():
    text = "x = [\n" + "0.125 -1.5e3 3 NaN\n" * 250_000 + "];\n"
    start = time.process_time()
    np.testing.assert_array_equal(script_variables(text).arrays["x"], np.tile([0.125, -1500, 3, nan], (250_000, 1)))
    with pytest.raises(DataError, match="limit of 20,000,000 numbers"):
        script_variables(text + "y = x + x;\n" * 1000)
    with pytest.raises(DataError, match="limit of 200,000,000 operations"):
        script_variables(text + "y = x" + " + 1" * 100_000)
    assert time.process_time() - start < 30


def test_a_complex_value_in_a_script_does_not_pass_as_a_missing_or_real_one():
    np.testing.assert_array_equal(script_variables("y = log([-1 1 NaN]);").arrays["y"], [[-inf, 0, nan]])
    for formula in ("[-1 1].^0.5", "max(log([-1 1]), 0)", "log([-1 1]) > 0"):
        with pytest.raises(DataError, match="line 1"):
            script_variables(f"y = {formula};")


def test_reading_a_script_does_not_import_jax(tmp_path):
    (tmp_path / "a.m").write_text("y = exp([0 0]);")
    code = "import sys; from dsgejax.cli import app; app(sys.argv[1:], standalone_mode=False); print(*sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", code, "data", tmp_path / "a.m"], text=True).split()
    assert printed[:3] == ["y", "1.0", "1.0"] and "jax" not in printed
