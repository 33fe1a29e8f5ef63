"""What a file means, what it is told, and what is refused."""

import math
import random
import runpy
import shutil
from pathlib import Path

import pytest

import dsgejax as dj
from dsgejax.errors import ModelError

HEAD = """var y (long_name='Produktion på årsbasis'); varexo e; parameters rho scale;
rho = 0.5; scale = 2;
model; y = rho*y(-1) + scale*e; end;
shocks; var e; stderr 0.1; end;
"""
ESTIMATED = HEAD + "varobs y; estimated_params; rho, beta_pdf, 0.5, 0.1; end;\n"


@pytest.mark.parametrize(
    ("code", "rho"),
    [
        ("a = 0.1, b = 2; % helpers\nrho = a*b;", 0.2),
        ("a = 0.1 + ... and\n 0.2\nrho = a;", 0.3),
        ("s.a = 0.4;\nrho = s.a;", 0.4),
        ("set_param_value('rho', scale/10)", 0.2),
        ("M_.params(1) = M_.params(2)/5;", 0.4),
        ("if scale < 1\nrho = 0.1;\nelseif scale == 2\nrho = 0.2;\nelse\nrho = 0.3;\nend", 0.2),
        ("verbatim;\na = 0.7;\nend;\nrho = a;", 0.7),
        ("/* rho = 0.1; */ // rho = 0.2;\n% rho = 0.3;\n%{\nrho = 0.4;\n%}", 0.4),
        ("disp('rho = 0.1; % it''s text')\nm = [1 2\n3 4]';\nclose all", 0.5),
        ("homotopy_setup; rho, 0.1, 0.8; end; steady;", 0.8),
        ("stoch_simul(order=1);\nrho = 0.9;\nmy_plots;", 0.5),
        ("a = 1; rho = 0.9;", 0.5),
        ("a = fzero(@(x) x^2 - 0.09, [0 1]);\nrho = a;", 0.3),
        ("a = [0.1 0.7];\na(1) = 0.2;\nrho = a(1) + mean(a);", 0.65),
        ("for i = 1:3\nrho = rho/2;\nend", 0.0625),
        ("eval('M_.params(1) = 0.1;')", 0.1),
        ("initval; e = 0.1; end; steady;\nrho = oo_.steady_state(1);", 0.4),
        ("initval; e = 0.1; end; steady;\nrho = y/2;", 0.2),
    ],
)
def test_value_in_force(load, code, rho):
    assert load(f"{HEAD}{code}\nstoch_simul(order=1);").parameters["rho"] == pytest.approx(rho)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("a = mine(1);\nrho = a;", "line 5: the parameter rho cannot be computed.*parameters="),
        ("a = [0.1 0.2];\nrho = a;", "line 6: the parameter rho.*an array"),
        ("rho = scale(1);", "line 5: the parameter rho.*used as an array"),
        ("if mine('x')\nshocks; var e = 1; end;\nend", "line 5: whether a Dynare statement .*unknown"),
        ("calibrate_everything", "line 5: .*could change the model"),
        ("system('touch here')", "line 5: .*could change the model"),
        ("M_.maximum_lag = 4;", "line 5: .*could change the model"),
        ("load values.mat", "line 5: .*there is no file 'values.mat'"),
        ("rho = sqrt(-1);", "rho is not a real number"),
        ("rho = 2^2^2;", "line 5: .*ambiguous"),
        ("rho = 0.1\nscale = 3;", "line 6: .*missing semicolon"),
        ("check\nrho = 0.1;", "line 5: .*Add a semicolon"),
        ("/* never closed", "line 5: .*never closed"),
        ("osr;", "line 5: .*changes parameters"),
        ("shocks; var u = 1; end;", "line 5: Unknown shock 'u'"),
        ("shocks; var e = -1; end;", "line 5: .*negative"),
        ("varexo u; shocks; var u = 1; corr e, u = 1.5; end;", "no covariance matrix"),
        ("var z;", "1 equations for 2 variables"),
        ("var z; model; z = rh*y; end;", "line 5: Unknown name 'rh'. Did you mean 'rho'"),
        ("var z; parameters q; model; z = q*y; end;", "q has no value"),
        ("var z; model; z = mine(y); end;", "line 5: mine is neither"),
        ("var z; model; z = rho(1 - y); end;", r"Is a \* missing"),
        ("var z; model; z = y(-5000); end;", "limit"),
        ("rho = " + "-(" * 300 + "1" + ")" * 300 + ";", "limit"),
        ("steady_state_model; scale = 2*scale; y = 0; end;", "changes each time"),
        ("steady_state_model; scale = mine(rho); y = 0; end;", "line 5: the parameter scale"),
        ("stoch_simul(loglinear); steady_state_model; y = 0; end;", "positive steady state"),
        ("varobs y; estimation(conditional_likelihood);", "conditional_likelihood"),
        ("varobs y; deterministic_trends; y (1); end; estimation;", "deterministic_trends"),
        ("estimated_params; rho, beta_pdf, 0.5, 2; end; estimation;", "line 5: the prior of rho"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(load, code, message):
    with pytest.raises(ModelError, match=message):
        load(f"{HEAD}{code}\nstoch_simul(order=1);")


def test_a_deterministic_file_loads_at_its_initial_levels(load):
    model = load(HEAD + "initval; e = 0.1; end; endval; e = 0.2; end; simul(periods=10); rho = 0.9;")
    assert dj.solve(model).steady_state["y"] == pytest.approx(0.4)


def test_given_values_stand_in_for_matlab(load):
    text = HEAD + "a = mine(1);\nrho = a/2;"
    assert load(text, parameters={"a": 0.5}).parameters["rho"] == 0.25
    assert load(text, parameters={"rho": 0.1}).parameters["rho"] == 0.1
    with pytest.raises(dj.errors.UnknownNameError):
        load(text, parameters={"rh": 0.1})


def test_a_function_may_reach_the_model(load, tmp_path):
    (tmp_path / "mine.m").write_text(
        "function a = mine()\nglobal M_\nset_param_value('rho', 0); M_.Sigma_e = 4; a = 1;"
    )
    assert load(HEAD + "a = mine();").parameters == {"rho": 0, "scale": 2, "stderr_e": 2}


def test_nostrict_leaves_out_a_variable_in_no_equation(load):
    assert load(f"// --+ options: nostrict +--\n{HEAD}var z; initval; z = 1; end;").variables == ("y",)


@pytest.mark.parametrize(
    ("code", "note"),
    [
        ("stoch_simul; rplot y;", "Skipped rplot: mine.mod, line 6"),
        ("a = 1; rho = 0.9;", "does not set the parameter rho"),
        ("scale = 4*rho; estimation;", "scale is computed once"),
        ("stoch_simul; scale = 3; estimation;", "changes scale before this estimation"),
        ("stoch_simul; estimation(conditional_likelihood);", "cannot be estimated"),
    ],
)
def test_notes(load, code, note):
    assert note in " ".join(load(ESTIMATED + code).notes)


def test_higher_order_warns(tmp_path):
    (tmp_path / "mine.mod").write_text(HEAD + "stoch_simul(order=3);")
    with pytest.warns(dj.DsgeWarning, match="line 5: .*first order"):
        dj.load(tmp_path / "mine.mod")


def test_parameters_set_by_the_steady_state_follow_the_others(load):
    model = load(HEAD + "steady_state_model; scale = 1/rho; y = 0; end;")
    assert dj.solve(model, {"rho": 0.25}).impact.values.item() == pytest.approx(0.4)


def test_perfectly_correlated_shocks(load):
    model = load(HEAD + "var z; varexo u; model; z = u; end; shocks; var u = 4; corr e, u = -1; end;")
    assert dj.solve(model).impact.sel(variable="z").values.tolist() == pytest.approx([-2, 0])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings(load, encoding, newline):
    model = load(HEAD.replace("\n", f" % note{newline}").replace(" = ", "\u00a0= ").encode(encoding))
    assert model.parameters == {"rho": 0.5, "scale": 2, "stderr_e": 0.1}
    assert model.labels == {"y": "Produktion på årsbasis"}


def test_random_formulas_have_the_value_that_python_gives_them(load):
    generator = random.Random(0)

    def formula(depth):
        """The same text in both languages, which agree on precedence but for a^b^c; and its value."""
        if depth == 0:
            return (number := f"{generator.uniform(0.5, 2):.2f}"), float(number)
        (left, a), (right, b), (last, c) = (formula(depth - 1) for _ in range(3))
        return generator.choice(
            [
                (f"({left} - {right} - {last})", a - b - c),
                (f"({left}/{right}*{last})", a / b * c),
                (f"({left} + {right}*-{last})", a + b * -c),
                (f"(-abs({left})^-cos({right})*{last})", -(abs(a) ** -math.cos(b)) * c),
            ]
        )

    cases = {f"p{index}": formula(3) for index in range(100)}
    lines = [f"parameters {name}; {name} = {text};" for name, (text, _) in cases.items()]
    model = load(HEAD + "\n".join(lines))
    for name, (_, value) in cases.items():
        assert model.parameters[name] == pytest.approx(value, rel=1e-9)


def test_damaged_files_load_or_are_refused(load, tmp_path):
    damage = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/fuzz_dynare.py"))["damage"]
    shutil.copytree(Path(__file__).parent / "models", tmp_path, dirs_exist_ok=True)
    texts = [path.read_text() for path in sorted(tmp_path.glob("*.mod"))]
    generator, refused = random.Random(0), 0
    for _ in range(60):
        try:
            load(damage(generator.choice(texts), generator))
        except dj.DsgeError:
            refused += 1
    assert 0 < refused < 60


def test_command_line_options_reach_macros_parameters_and_the_sample(tmp_path):
    from dsgejax.cli._common import load_model

    path = tmp_path / "mine.mod"
    path.write_text(
        f"@#define k = 1\n{ESTIMATED}a = mine(1);\nscale = a*@{{k}};\nestimation(presample=4, prefilter=1);"
    )
    options = ["k=3", "parameters.a=0.5", "estimation.presample=2", "estimation.prefilter=None"]
    model = load_model(str(path), None, options)
    assert (model.parameters["scale"], model.sample.presample, model.sample.demean) == (1.5, 2, False)
    for option, message in [("rho=1", r"parameters\.rho="), ("parameter.a=1", "Did you mean 'parameters'")]:
        with pytest.raises(dj.DsgeError, match=message):
            load_model(str(path), None, [option])
    with pytest.raises(dj.DsgeError, match="must be a dict"):
        dj.load(path, defines="k=3")


def test_formulas_after_a_matlab_function_steer_the_search(load):
    """From k = 1, Newton's method would find the other root, k = -40."""
    model = load("""var h k; varexo e; model; h = 0.4 + e; (k - 150*h)*(k + 100*h) = 0; end;
        steady_state_model; h = mine(1); k = 150*h; end; shocks; var e = 1; end;""")
    assert dj.solve(model).steady_state["k"] == pytest.approx(60)


def test_values_are_loaded_from_a_mat_file(load, tmp_path):
    from scipy.io import savemat

    savemat(tmp_path / "values.mat", {"s": {"a": 0.1}, "rho": 0.25, "v": [0.3, 0.4], "z": 1j})
    assert load(HEAD + "load values;\nset_param_value('rho', rho)").parameters["rho"] == 0.25
    assert load(HEAD + "load('values.mat')").parameters["rho"] == 0.5  # MATLAB's variable is not the parameter
    assert load(HEAD + "load values\nrho = s.a + v(2);").parameters["rho"] == 0.5
    assert load(HEAD + "a = 0.2; save values a\na = 0; load values\nrho = a;").parameters["rho"] == 0.2
    assert load(HEAD + "s.a = mine(1);\nb = s.a;\nrho = b;", parameters={"s.a": 0.3}).parameters["rho"] == 0.3
    with pytest.raises(ModelError, match="rho is not a real number"):
        load(HEAD + "load values\nrho = z;")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ESTIMATED + "estimation(first_ob=20);", "Did you mean first_obs"),
        (ESTIMATED.replace("beta_pdf", "gama_pdf") + "estimation;", "Did you mean 'gamma_pdf'"),
        (HEAD.replace("rho = 0.5; scale", "rho = 0.5; rh = 1; scale"), "line 2: .*undeclared name before it"),
    ],
)
def test_misspellings_are_named(load, text, words):
    with pytest.raises(ModelError, match=words):
        load(text)
