"""Steady-state files, helper functions and external functions, against the same models in closed form."""

import math

import cloudpickle
import jax
import numpy as np
import pytest

import dsgejax as dj
from dsgejax.errors import DsgeWarning, ModelError, SteadyStateError

MODEL = """
var y k; varexo e; parameters alpha beta scale;
alpha = 0.35; beta = 0.98;
model;
y = scale*exp(e)*{power};
k = alpha*beta*y;
end;
shocks; var e; stderr 0.01; end;
"""
# The scale makes output two.
BLOCK = "steady_state_model; y = 2; k = alpha*beta*y; scale = y/k^alpha; end;"
ESTIMATED = "varobs y; estimated_params; alpha, beta_pdf, 0.35, 0.05; end;"
NEW = """function [ys, params, check] = mine_steadystate(ys, exo, M_, options_)
check = 0;
for i = 1:M_.param_nbr
    eval([M_.param_names{i} ' = M_.params(i);']);
end
y = 2; k = alpha*beta*y;
%s
for i = 1:M_.param_nbr
    eval(['params(i) = ' M_.param_names{i} ';']);
end
ys = [y; k];
"""
OLD = """function [ys, check] = mine_steadystate(ys, exo)
global M_
for i = 1:M_.param_nbr
    eval([deblank(M_.param_names(i, :)) ' = M_.params(' int2str(i) ');']);
end
check = 0;
ys = [1 0; -alpha*get_param_by_name('beta') 1] \\ [2; 0];
set_param_value('scale', ys(1)/ys(2)^alpha);
"""
BY_BISECTION = (
    "low = 0; high = 9; while high - low > 1e-14, scale = (low + high)/2; "
    "if scale*k^alpha > y, high = scale; else, low = scale; end, end"
)


@pytest.fixture
def load(tmp_path):
    def loading(tail="", power="k(-1)^alpha", options=None, **files):
        for name, code in files.items():
            (tmp_path / f"{name}.m").write_text(code)
        (tmp_path / "mine.mod").write_text(MODEL.format(power=power) + tail)
        return dj.load(tmp_path / "mine.mod", **(options or {}))

    return loading


def scale_of(alpha):
    return 2 / (alpha * 0.98 * 2) ** alpha


def assert_is_right(model, alpha=0.3):
    solution = dj.solve(model, {"alpha": alpha})
    assert [solution.steady_state[name] for name in "yk"] == pytest.approx([2, alpha * 0.98 * 2], rel=1e-10)
    responses = np.asarray(dj.irf(solution, 3).sel(variable="y", shock="e").values)
    assert responses == pytest.approx(0.02 * alpha ** np.arange(3), rel=1e-9)


def test_a_parameter_from_fzero_follows_the_others_with_exact_derivatives(load):
    model = load(mine_steadystate=NEW % "scale = fzero(@(s) s^3*k^(3*alpha) - y^3, [0.1 9]);")
    derived = cloudpickle.loads(cloudpickle.dumps(model)).structure.definitions["all"].derived

    def scale(alpha):
        return derived({"alpha": alpha, "beta": 0.98})["scale"]

    assert scale(0.3) == pytest.approx(scale_of(0.3), rel=1e-12)
    slopes = jax.jit(jax.value_and_grad(jax.grad(scale)))(0.3)
    np.testing.assert_allclose(slopes, jax.value_and_grad(jax.grad(scale_of))(0.3), rtol=1e-10)
    assert math.isnan(scale(-0.3))
    assert_is_right(model)


def test_the_old_signature_with_names_as_characters(load):
    assert_is_right(load(mine_steadystate=OLD))


def test_a_file_that_reports_a_failure_for_some_values_fails_for_those(load):
    code = NEW % "if alpha > 0.5, check = 1; return, elseif beta > 1, error('no'), end, scale = y/k^alpha;"
    model = load(mine_steadystate=code)
    assert {"alpha", "beta"} <= set(model.parameters)
    assert_is_right(model)
    for values in ({"alpha": 0.6}, {"beta": 1.1}):
        with pytest.raises(SteadyStateError):
            dj.solve(model, values)
    with pytest.raises(ModelError, match=r"steadystate\.m gives no steady state.*check = 1"):
        load("alpha = 0.6;", mine_steadystate=code)


def test_a_helper_with_several_results_in_steady_state_model(load):
    helper = "function [k, scale] = helper(alpha, beta, y)\nk = alpha*beta*y;\nscale = y/k^alpha;"
    assert_is_right(load("steady_state_model; y = 2; [k, scale] = helper(alpha, beta, y); end;", helper=helper))


def test_an_external_function_is_differentiated(load):
    function = "function y = raised(x)\nglobal M_\nif x > 0, y = exp(M_.params(1)*log(x)); else, y = 0; end"
    declared = "external_function(name=raised, nargs=1, first_deriv_provided=absent);"
    assert_is_right(load(declared + BLOCK, "raised(k(-1))", raised=function))
    with pytest.raises(ModelError, match=r"raised\.m, line 2: the external_function raised.*strange"):
        load(declared + BLOCK, "raised(k(-1))", raised="function y = raised(x)\ny = strange(x);")


def test_what_cannot_be_differentiated_is_run_once_unless_an_estimate_must_move_it(load):
    with pytest.warns(DsgeWarning, match="cannot be differentiated.*scale does not follow"):
        assert_is_right(load(mine_steadystate=NEW % BY_BISECTION), alpha=0.35)
    with pytest.raises(ModelError, match=r"line 7: mine_steadystate\.m sets scale from estimated"):
        load(ESTIMATED + "estimation(datafile=none);", mine_steadystate=NEW % BY_BISECTION)


def test_what_cannot_be_run_is_refused_or_given_by_the_caller(load):
    code = NEW % "scale = strange(k);"
    with pytest.raises(ModelError, match=r"steadystate\.m, line 7: the parameter scale.*strange"):
        load(mine_steadystate=code)
    assert_is_right(load(options={"parameters": {"scale": scale_of(0.3)}}, mine_steadystate=code))
    with pytest.raises(ModelError, match=r"line 7.*no program is run"):
        load(mine_steadystate=NEW % "system('ls');")


def test_a_file_that_sets_no_parameter_and_cannot_be_run_gives_starting_values(load):
    code = "function [ys, check] = mine_steadystate(ys, exo)\ny = 2.1; k = 0.7;\nstrange\nys = [y; k]; check = 0;"
    with pytest.warns(DsgeWarning, match=r"line 3: part of mine_steadystate\.m cannot be computed.*strange"):
        assert_is_right(load(f"scale = {scale_of(0.3)};", mine_steadystate=code))
