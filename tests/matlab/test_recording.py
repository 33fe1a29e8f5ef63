"""Code that is recorded at one value and replayed at another, against running it there and against its differences."""

from pathlib import Path

import jax
import pytest

from dsgejax.matlab import Interpreter, Recording, Traced, Unknown, column_of, parse_file, scalars_in


def result(code, a):
    interpreter = Interpreter(Path())
    interpreter.variables["a"] = column_of([a])
    interpreter.run(parse_file(code, "main.m"))
    return interpreter.variables["r"]


@pytest.mark.parametrize(
    "code",
    [
        "m = [2 a; a^2 3]; v = m \\ [1; a]; r = v'*inv(m)*v + det(m) + trace(chol(m'*m)) + norm(v) + sum(sum(m^2));",
        "v = zeros(1, 3); v(2) = a; v(end + 1) = a^2; s.v = kron(v, [1 a]); r = max(s.v) + mean(v) + std(v)*prod(v);",
        "r = normcdf(a, 0.1, 2) + norminv(a) + logncdf(a) + gamma(a) + log10(a) + mod(7*a, 2) + polyval([1 a 2], a);",
        "if a > 0.5 && isreal(a), r = sqrt(a - 0.5); else, r = log(0.5 - a); end",
        "r = f(a); function y = f(a), y = a; if a < 0.5, return, end, y = sqrt(a - 0.5); end",
        "x = fsolve(@(x) [x(1)^2 - a; x(2) - fzero(@(z) z^3 - x(1), 1)], [1; 1]); r = x(2);",
        "r = 1; n = 0; d = 1; while d > 1e-14 && n < 999, new = cos(a*r); d = abs(new - r); r = new; n = n + 1; end",
        "x = [a 1]; for i = 1:99, d = x(2)^2 - x(1); if abs(d) < 1e-15, break, end, x(2) -= d/2/x(2); end, r = x(2);",
    ],
)
def test_values_and_slopes_elsewhere(code):
    def plain(a):
        return scalars_in(result(code, a))[0]

    a = Traced(0.4)
    recording = Recording([a], scalars_in(result(code, a)))
    assert recording([0.7])[0] == pytest.approx(plain(0.7), rel=1e-11)
    value, slope = jax.jit(jax.value_and_grad(lambda a: recording([a])[0]))(0.7)
    assert float(value) == pytest.approx(plain(0.7), rel=1e-11)
    assert float(slope) == pytest.approx((plain(0.70001) - plain(0.69999)) / 2e-5, rel=1e-7)


def test_the_root_stays_the_one_that_the_code_found():
    a = Traced(4.0)
    recording = Recording([a], scalars_in(result("r = fzero(@(x) x^2 - a, -1);", a)))
    assert recording([9.0])[0] == pytest.approx(-3)


@pytest.mark.parametrize(
    "code",
    [
        "r = 0; term = 1; while term > 1e-15, r = r + term; term = term*a; end",
        "r = 0; while r^2 < a, r = r + 1e-3; end",
        "r = 0; w = 1; while w + a > 1e-12 + a, w = w/2; if (r + w)^2 < a, r = r + w; end, end",
        "r = 0; w = 1; while w + a > 1e-12 + a, w = w/2; r = r + w*((r + w)^2 < a); end",
        "v = 1:9; r = v(round(10*a));",
        "r = str2double(num2str(a));",
        "r = max(eig([1 a; a 1]));",
    ],
)
def test_a_dependence_that_cannot_be_recorded_is_never_taken_for_a_constant(code):
    assert isinstance(result(code, Traced(0.4)), Unknown)
