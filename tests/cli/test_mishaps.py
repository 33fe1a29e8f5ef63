"""Interruptions, rival runs, impossible sizes, and the words in which the terminal hears of them."""

import subprocess
import sys

import pytest
import toys
from typer.testing import CliRunner

import dsgejax as dj
from dsgejax.cli import _advice, _folder, app

PRESSED = """
import gc, signal, time
from dsgejax.cli._interrupt import stopping_at_ctrl_c

def press(*_):
    gc.callbacks.clear()
    signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
with stopping_at_ctrl_c():
    try:
        {}
        time.sleep(30)
        print("went on")
    finally:
        time.sleep(0.2)
        print("cleaned up")
"""
SWALLOWED = "with __import__('contextlib').suppress(BaseException): press()"


@pytest.mark.parametrize("press", ["press()", "gc.callbacks.append(press); gc.collect()", SWALLOWED])
def test_ctrl_c_stops_a_command_wherever_it_lands(press):
    done = subprocess.run([sys.executable, "-c", PRESSED.format(press)], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (130, "cleaned up\n", "")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot lock a folder")
@pytest.mark.parametrize("command", ["estimate", "batch", "evaluate --origin 2000Q1"])
def test_a_second_run_into_a_folder_is_refused(tmp_path, command):
    with _folder.alone_in(tmp_path / "out"):
        done = CliRunner().invoke(app, [*command.split(), "small_nk", "--overwrite", "--out", str(tmp_path / "out")])
    assert "Another run is writing" in str(done.exception) and not list(tmp_path.iterdir())


def test_both_fits_are_kept_when_one_appears_during_the_run(tmp_path):
    (tmp_path / "fit.nc").write_text("the other")
    with pytest.raises(dj.DsgeError, match=r"fit-2\.nc"):
        _folder.keep_fit(toys.fitted(), tmp_path / "fit.nc", overwrite=False)
    assert (tmp_path / "fit.nc").read_text() == "the other"
    assert dj.load_fit(tmp_path / "fit-2.nc", toys.autoregression()).mean == toys.fitted().mean


@pytest.mark.parametrize("command", ["irf small_nk --horizon", "mode small_nk --starts"])
def test_huge_sizes_are_refused_by_their_flag(command):
    error = CliRunner().invoke(app, [*command.split(), "100000000000"]).exception
    assert isinstance(error, dj.DsgeError) and f"{command.split()[-1]} can be at most 1,000,000" in str(error)


@pytest.mark.parametrize(
    ("python", "terminal"),
    [
        ('Try `sampler="smc"`, or raise `target_accept`.', "Try --sampler smc, or raise --target-accept."),
        ("Pass `start={'a': ...}` or `overwrite=True`.", "Pass --start NAME=VALUE or --overwrite."),
        ("Try `learn_map=False`.", "Try --no-learn-map."),
        ("Calibrate it with `model.fix`.", "Calibrate it with --set NAME=VALUE."),
        ("Add some with `model.with_priors`.", "Add some with priors in the model's file."),
        ("Say missing=['(x)'] (on the command line, --read 'missing=(x)').", "Say --read 'missing=(x)'"),
        ("Pass defines={'n': ...} (--option n=...)", "Pass --option n=..."),
        ("Give a better `guess`.", "Give a better `guess`."),
    ],
)
def test_advice_names_flags(python, terminal):
    _advice.offer_flags(["--sampler", "--target-accept", "--start", "--overwrite", "--no-learn-map", "--set"])
    assert _advice.in_flags(python) == terminal
