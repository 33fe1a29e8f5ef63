"""The interpreter against Octave, and what it does with code that it cannot run."""

import io
import json

import numpy as np
import pytest
from matlab.octave import RECORD, agree, cases, here
from scipy.io import loadmat, savemat

from dsgejax.matlab import (
    Interpreter,
    LimitError,
    MatlabError,
    Place,
    Unknown,
    Unsupported,
    _session,
    get_field,
    parse_file,
    to_python,
    to_value,
    with_field,
)


@pytest.fixture
def run(tmp_path):
    def running(code, files=None, **options):
        for name, content in (files or {}).items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(content)
        interpreter = Interpreter(tmp_path, **options)
        interpreter.run(parse_file(code, "main.m"))
        return interpreter

    return running


def got(interpreter, name="r"):
    return np.asarray(to_python(interpreter.variables[name])).ravel().tolist()


@pytest.mark.parametrize(
    ("code", "expected"), list(zip(cases(), json.loads(RECORD.read_text()), strict=True)), ids=range(len(cases()))
)
def test_results_are_octaves(code, expected):
    assert agree(here(code), expected), code


def test_functions_subfunctions_and_scripts_are_found_beside_the_model_and_on_the_path(run):
    files = {
        "f.m": "function [a, varargout] = f(x, y, varargin)\nif nargin < 2, y = 10; end\na = twice(x) + y;\n"
        "varargout = {nargout, numel(varargin)};\nfunction y = twice(x)\nglobal g\ny = g*x;",
        "lib/setup.m": "global g\ng = 2;\nreturn\ng = 3;",
        "up.m": "function up()\nassignin('caller', 'e', evalin('base', 'a') + 1);\nend",
    }
    assert got(run("addpath lib\nsetup\n[a, b, c] = f(1, 2, 3, 4); up; r = [a b c f(2) e];", files)) == [4, 3, 2, 14, 5]


def test_persistent_variables_and_named_arguments(run):
    files = {
        "f.m": "function y = f(name, step)\narguments\nname\nstep (1, 1) double\nend\n"
        "persistent n\nif isempty(n), n = 0; end\nn = n + step; y = n;\n\x1a"
    }
    assert got(run("r = [f(Step=1), f('Step', 2)];", files)) == [1, 3]


def test_what_cannot_be_computed_is_unknown_and_keeps_its_first_cause(run):
    done = run("s.a = 1;\ns.b = strange(2);\nt = s.b + 1;\nif t > 0, u = 1; s.c = 2; end\nr = s.a; v = 1 $ 2;")
    cause = done.variables["t"]
    assert isinstance(cause, Unknown) and cause.place == Place("main.m", 2) and "strange" in cause.reason
    assert done.variables["u"] == get_field(done.variables["s"], "c") == cause
    assert isinstance(done.variables["v"], Unknown) and got(done) == [1]
    assert all(entry.harmless for entry in done.skipped)


@pytest.mark.parametrize("call", ["strange(2)", "sum(ones(2), [1 2])"])
def test_try_does_not_hide_what_matlab_could_have_run(run, call):
    assert isinstance(run(f"try, r = {call}; catch, r = 0; end").variables["r"], Unknown)


@pytest.mark.parametrize("code", ["strange", "strange(1)", "!touch x", "system('touch x');", "eval(strange(1))"])
def test_what_could_have_changed_anything_is_recorded(run, code, tmp_path):
    assert not run(f"figure; plot(nothing); hold on\n{code}").skipped[-1].harmless
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("body", ["solve(1)", "M_.a = 1;", "helper"])
def test_an_unknown_branch_around_the_host_or_a_guarded_global_is_refused(run, body):
    with pytest.raises(Unsupported, match="strange") as caught:
        code = f"global M_\nif strange(1)\n{body}\nend"
        run(code, {"helper.m": "solve(2)"}, host={"solve": lambda *_: []}, guarded=["M_"])
    assert str(caught.value.place) == "main.m, line 2"


def test_a_function_that_fails_after_changing_a_guarded_global_ends_the_run(run):
    files = {"f.m": "function y = f()\nglobal M_\nM_.a = 1;\nclassdef z\ny = 1;"}
    assert isinstance(run("r = f();", files).variables["r"], Unknown)
    with pytest.raises(Unsupported, match="classdef"):
        run("r = f();", files, guarded=["M_"])


def test_errors_end_the_run_and_the_hosts_own_pass_through(run):
    with pytest.raises(MatlabError, match="too 3") as caught:
        run("x = 1;\nerror('too %d', 3)")
    assert caught.value.place.line == 2
    with pytest.raises(ZeroDivisionError):
        run("try, r = cellfun(@host, {1}); end", host={"host": lambda *_: [1 / 0]})


def test_pinned_values_and_printing(run):
    printed = []
    done = run("a = 1; clear all\nfprintf('%d\\n', a); disp('x'); r = a", pinned={"a": 5}, write=printed.append)
    assert got(done) == [5] and "".join(printed) == "5\nx\nr = 5\n"


@pytest.mark.parametrize(
    "code",
    [
        "while true, end",
        "for i = 1:Inf, try, x = i; end, end",
        "x = zeros(1e6);",
        "x = 1:1e12;",
        "x(1e10) = 1;",
        "x = 1; while true, x = [x x]; end",
        "x = (1:1e5)' + (1:1e5);",
        "f = @(f) f(f); x = f(f);",
        "s = 'eval(s)'; eval(s)",
    ],
)
def test_endless_loops_and_huge_arrays_are_refused(run, code, monkeypatch):
    monkeypatch.setattr(_session, "MAX_STEPS", 20_000)
    with pytest.raises(LimitError, match="limit"):
        run(code)


def test_values_pass_through_mat_files_and_saving_stays_in_memory(run, tmp_path):
    python = {"s": {"names": ["a", "bc"], "rows": [1.0, np.eye(2)], "flag": True, "text": "é"}}
    savemat(tmp_path / "given.mat", to_python(to_value(python)), do_compression=True)
    code = "load given\nt(2).a = s; save kept t; clear; k = load('kept.mat'); load table.txt\n"
    done = run(
        code + "s = k.t(2).a; r = [size(s.names), s.rows{2}(4), s.flag, +s.text, table(2, 1)];",
        {"table.txt": "1 2\n3 4"},
    )
    assert got(done) == [2, 1, 1, 1, 233, 3]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["given.mat", "table.txt"]
    savemat(buffer := io.BytesIO(), to_python(done.variables["k"]))
    assert loadmat(buffer, simplify_cells=True)["t"][1]["a"]["names"].tolist() == ["a", "bc"]


def test_a_new_field_shares_the_rest():
    old = to_value({"a": {"b": 1.0}, "c": np.arange(3)})
    new = with_field(old, "a.d", to_value("x"))
    assert get_field(new, "c") is get_field(old, "c") and get_field(new, "c").shape == (3, 1)
    assert get_field(old, "a.d") is None and to_python(get_field(new, "a.d")) == "x"
