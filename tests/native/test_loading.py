"""Whatever is wrong with the kernel, dsgejax says so and runs on JAX."""

import json
import os
import shutil
import subprocess
import sys

import jax
import pytest
from typer.testing import CliRunner

import dsgejax as dj
from dsgejax.cli import app
from dsgejax.native import _build, _library

SOLVES = """
import dsgejax as dj, numpy as np
seen = lambda x, p: {"y": x.y}
model = dj.Model(lambda x, e, p: [x.y - 0.5 * x[-1].y - e.u], variables="y", shocks="u", observables=seen)
"""


def python(code, **settings):
    return subprocess.run([sys.executable, "-c", code], env=os.environ | settings, capture_output=True, text=True)


def load_afresh():
    return _library._load_once.__wrapped__()


def test_info_says_which_path_runs():
    facts = json.loads(CliRunner().invoke(app, ["info", "--json"]).stdout)
    assert facts["native"] is True and facts["instructions"] in facts["reason"]
    assert facts["versions"]["jax"] == jax.__version__ and facts["device"] == "cpu"
    assert "the native kernel" in CliRunner().invoke(app, ["info"]).stdout


def test_it_can_be_turned_off():
    code = SOLVES + "print(dj.solve(model).transition.values[0, 0]); from dsgejax.cli import app; app(['info'])"
    printed = python(code, DSGEJAX_NATIVE="0").stdout
    assert printed.startswith("0.5\n") and "pure JAX. DSGEJAX_NATIVE=0 turns the kernel off." in printed


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda path: path.unlink(), "was not built"),
        (lambda path: path.write_bytes(path.read_bytes()[:20000]), "damaged, or older than its sources"),
        (lambda path: path.with_suffix(".seal").write_text("other"), "damaged, or older than its sources"),
        (lambda path: path.write_bytes(bytes(path.stat().st_size)), "does not load"),
    ],
)
def test_a_missing_stale_or_damaged_library(damage, words, tmp_path, monkeypatch):
    for path in _build.HERE.glob("libdsgejax.*"):
        shutil.copy(path, tmp_path)
    damage(tmp_path / _build.LIBRARY)
    monkeypatch.setenv("DSGEJAX_NATIVE_LIBRARY", str(tmp_path / _build.LIBRARY))
    status = load_afresh()
    assert not status.active and words in status.reason and "_build.py" in status.reason


def test_a_jaxlib_that_rejects_it():
    # jaxlib really refuses a second handler under one name.
    code = """
import ctypes, jax
from dsgejax.native import _build
jax.devices()
library = ctypes.CDLL(str(_build.HERE / _build.LIBRARY))
jax.ffi.register_ffi_target("dsgejax_solve", jax.ffi.pycapsule(library.dsgejax_stein))
"""
    printed = python(code + SOLVES + "print(dj.solve(model).status, dj.native.status().reason)").stdout
    assert printed.startswith("determinate jaxlib") and "rejects the kernel" in printed


def test_without_a_compiler_a_note_says_why(tmp_path, monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    _build.build_or_note(tmp_path)
    monkeypatch.delenv("DSGEJAX_NATIVE_LIBRARY", raising=False)
    monkeypatch.setattr(_build, "HERE", tmp_path)
    assert "because no C++ compiler was found at CXX=no-such-compiler" in load_afresh().reason


def test_memory_is_bounded(monkeypatch):
    code = """
import jax
data = np.zeros((20001, 1))
data[::2] = np.nan
value = jax.jit(lambda data: dj.log_likelihood(model, None, data))
print(np.isfinite(value(data)))
try:
    jax.grad(value)(data).block_until_ready()
except Exception as error:
    print(error)
print(np.isfinite(jax.grad(value)(data[:20])).all())
"""
    printed = python(SOLVES + code, DSGEJAX_NATIVE_MEMORY="0.002").stdout
    assert printed.startswith("True\n") and "more than 2 MB of working memory" in printed and printed.endswith("True\n")
    monkeypatch.setenv("DSGEJAX_NATIVE_MEMORY", "lots")
    with pytest.raises(dj.DsgeError, match="positive number of gigabytes"):
        load_afresh()
