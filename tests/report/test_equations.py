"""Equations as mathematics. They are read back as Python, and must give the model's own residuals."""

import re
from xml.etree import ElementTree

import jax.numpy as jnp
import numpy as np
import outside
import pytest
from scipy import stats

import dsgejax as dj
from dsgejax.core import latex_symbol
from dsgejax.report._equations import statements
from dsgejax.report._mathml import as_mathml


def equations(x, e, p):
    return {
        "euler": 1 / x.c - p.beta * (p.alpha * x[+1].a * x.k ** (p.alpha - 1) + 0.9) / x[+1].c,
        "budget": x.c + x.k - (x.a * x[-1].k ** p.alpha + 0.9 * x[-1].k),
        "shock": -jnp.log(x.a) + jnp.array([0.5, 0.2]) @ jnp.log(jnp.array([x[-1].a, x[-2].a])) + 1e-5 * e.a,
        "rate": x.r - p.beta * x[+1].r - -(x.c - x.ss.c) / 2 / p.alpha - (-p.alpha) ** 2 * (1 - (x.k - x.c)),
    }


MODEL = dj.Model(equations, variables="c k a r", shocks="a", parameters={"alpha": 0.3, "beta": 0.99}, guess={"a": 1})


def as_python(tex):
    tex = re.sub(r"\\left|\\right|\\mathrm\{E\}_\{t\}( \\,)?", "", tex).replace("[", "(").replace("]", ")")
    tex = re.sub(r"(\w)_\{t([-+]\d)?\}", r"x[0\2].\1", tex.replace(r"\varepsilon^{a}_{t}", "e.a"))
    tex = re.sub(r"\\(alpha|beta)", r"p.\1", re.sub(r"\\overline\{(\w)\}", r"x.ss.\1", tex))
    for old, new in ("}{", ")/("), (r"\frac", ""), ("{", "("), ("}", ")"), ("^", "**"), (r"\log", "np.log"):
        tex = tex.replace(old, new)
    return re.sub(r"\\,|\\cdot", "*", tex).replace(" = ", " - (") + ")"


def test_the_mathematics_has_the_models_residuals():
    generator, values = np.random.default_rng(0), {}

    def read(term):
        return values.setdefault(term, generator.uniform(1, 2))

    names = {"x": dj.Dated(read, "variable", "ckar"), "e": dj.Dated(read, "shock", "a")}
    names["p"] = dj.Parameters(MODEL.parameters)
    for line, residual in zip(statements(MODEL), equations(*names.values()).values(), strict=True):
        assert abs(eval(as_python(line.tex), names | {"np": np})) == pytest.approx(abs(float(residual)), rel=1e-12)


def test_expectations_go_inside_only_what_is_linear():
    euler, budget, _, rate = (line.tex for line in statements(MODEL))
    assert euler.startswith(r"\frac{1}{c_{t}} = \mathrm{E}_{t}\left[\frac{\beta")
    assert budget == r"c_{t} + k_{t} = a_{t} \, k_{t-1}^{\alpha} + 0.9 \, k_{t-1}"
    assert rate.startswith(r"r_{t} = \beta \, \mathrm{E}_{t} \, r_{t+1}")


def test_a_policy_replaces_its_rule():
    model = dj.optimal_policy(
        dj.load("small_nk"), loss=lambda x, p: x.pi**2, instruments="r", drop="rule", discount="beta"
    )
    lines = {line.name: line.tex for line in statements(model)}
    assert "rule" not in lines and lines["loss"] == r"L_{t} = \pi_{t}^{2}"


@pytest.mark.parametrize(
    "stated", [r"\input{x}", "a_b_c", "a^{b}^c", r"\left(", "{", "a}{", "a^", r"\hat", "^^5c", "a$b", "50%"]
)
def test_a_symbol_that_could_run_or_would_not_compile_gives_way_to_the_name(stated):
    assert latex_symbol("rho_a", stated) == r"\rho_{a}"


def test_names_stay_text_and_the_document_compiles(tmp_path):
    hostile = "</math><script>&amp;\\frac{ $%é\N{GREEK SMALL LETTER BETA}"
    model = dj.Model(
        lambda x, e, p: {hostile: x.y - jnp.where(x.y > 9, 0, jnp.maximum(p[hostile], 0)) * x[-1].y - e.u},
        variables="y",
        shocks="u",
        parameters={hostile: 0.5},
        observables=lambda x, p: {"y": 100 * x.y},
        measurement_errors={"y": 0.1},
        labels={"y": hostile},
        name=hostile,
    )
    assert "<script" not in model._repr_html_()
    assert "".join(ElementTree.fromstring(as_mathml(latex_symbol(hostile))).itertext()).split() == hostile.split()
    others = MODEL.to_latex() + dj.load("smets_wouters").to_latex()
    document = model.to_latex(document=True).replace(r"\end{document}", others + r"\end{document}")
    log = outside.compile_latex(document, tmp_path)
    assert "Overfull" not in log and "Missing character" not in log


def test_a_dynare_file_keeps_its_own_form_symbols_and_long_names(tmp_path):
    (tmp_path / "own.mod").write_text(r"""
        var c ${C^{h}}$ (long_name='Consumption') k $K_{p}$; varexo e $\epsilon$ (long_name='Technology');
        parameters b $\beta$; b = 0.5; predetermined_variables k;
        model; # m = b*c/c(+1); [name='Euler'] 1 = m*2*(1 + k(+1)); k(+1) = 0.5*k + 1 - c + e; end;
        initval; c = 1; end; shocks; var e; stderr 0.1; end;
    """)
    model = dj.load(tmp_path / "own.mod")
    euler, budget, local = statements(model)
    assert euler[1:] == ("Euler", r"1 = \mathrm{E}_{t} \, m \cdot 2 \, (1 + K_{p,t+1})")
    assert budget.tex.endswith(r"{C^{h}}_{t} + \epsilon_{t}") and local.tex.startswith(r"m = \frac{\beta")
    assert "Consumption" in model._repr_html_() and r"$\sigma_{\epsilon}$ & stderr\_e & Technology" in model.to_latex(
        None, True
    )
    assert "epsilon" not in model.without_shocks("e").to_latex()


def test_priors_are_drawn_with_their_densities():
    model = MODEL.with_priors(alpha=dj.priors.beta(0.3, 0.1), beta=dj.priors.flat())
    first, second = model.plot_priors().axes
    x, height = first.lines[0].get_data()
    np.testing.assert_allclose(height, stats.beta(6, 14).pdf(x), rtol=1e-9)
    assert first.lines[1].get_xdata() == [0.3] and second.get_title() == "beta (improper)"
    assert len(dj.priors.inv_gamma_dynare(0.1, 2).plot().axes) == 1


def test_sliders_redraw_without_compiling(caplog):
    import jax

    pytest.importorskip("ipywidgets")
    model = dj.Model(lambda x, e, p: [x.y - p.rho * x[-1].y - e.u], variables="y", shocks="u", parameters={"rho": 0.5})
    controls, message, chart = dj.sliders(model, {"rho": (0, 2)}, horizon=5).children
    (slider,) = controls.children
    with jax.log_compiles():
        slider.value = 0.9
    assert not caplog.records and not message.value
    paths = ElementTree.fromstring(bytes(chart.value)).findall(".//{*}path[@stroke='#004488']")
    heights = np.array(paths[0].get("d")[1:].split(), dtype=float)[1::2]
    np.testing.assert_allclose(np.diff(heights)[1:] / np.diff(heights)[:-1], 0.9, atol=0.01)
    slider.value = 1.5
    assert "no solution at rho = 1.5" in message.value and chart.layout.visibility == "hidden"
