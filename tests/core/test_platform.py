"""Choosing between the CPU and a GPU. A second CPU device stands in for the GPU."""

import json
import os
import subprocess
import sys

import jax
import pytest
import toys
from typer.testing import CliRunner

import dsgejax as dj
from dsgejax.cli import app

PROGRAM = """
import json
import jax, numpy as np, toys
import dsgejax as dj
from dsgejax.core import _device
from dsgejax.analysis._evaluate import over_draws
from dsgejax.inference._schedule import Scheduler, Work

cpu, gpu = jax.devices()
jax.config.update("jax_default_device", gpu)
jax.default_backend = lambda: "gpu"
_device._devices = lambda platform: [{"cpu": cpu, "gpu": gpu}[platform]]
used, call = set(), _device._CompiledOnce.__call__

def note(result):
    used.update("cpu" if leaf.devices() == {cpu} else "gpu" for leaf in jax.tree.leaves(result))
    return result

_device._CompiledOnce.__call__ = lambda *arguments: note(call(*arguments))

def places(work):
    used.clear()
    work()
    return " ".join(sorted(used))

def sine(static, shared, row):
    return jax.numpy.sin(row)

def rows(count, **options):
    return places(lambda: over_draws(sine, None, (), np.ones(count), dj.Device(**{"cores": 2} | options)))

def estimation():
    options = dict(sampler="metropolis", draws=20, warmup=20, starts=1, progress=False)
    dj.estimate(toys.location(), toys.series(), device=dj.Device(cores=2), **options)

def steps():
    note(jax.numpy.ones(2) + 1)
    yield Work(lambda lift, x: lift(jax.numpy.sin)(x), [(jax.device_put(np.ones(2), gpu),)] * 3)

found = {
    "narrow": rows(63),
    "wide": rows(64),
    "wide, on many cores": rows(64, cores=3),
    "wide, told cpu": rows(64, platform="cpu"),
    "wide, vectorised on the cpu": rows(64, platform="cpu", vectorize=True),
    "narrow, told gpu": rows(63, platform="gpu"),
    "narrow, vectorised": rows(63, vectorize=True),
    "arrays on the gpu": places(lambda: Scheduler(None).run_one(steps())),
    "four chains": places(estimation),
    "batch vectorises": [Scheduler(dj.Device(cores=2), members).device.vectorizes for members in (15, 16)],
}
print(json.dumps(found))
"""


def test_work_runs_where_its_width_or_the_user_says():
    flags = os.environ["XLA_FLAGS"] + " --xla_force_host_platform_device_count=2"
    environment = os.environ | {"XLA_FLAGS": flags, "JAX_PLATFORMS": "cpu", "PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run([sys.executable, "-c", PROGRAM], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == {
        "narrow": "cpu",
        "wide": "gpu",
        "wide, on many cores": "cpu",
        "wide, told cpu": "cpu",
        "wide, vectorised on the cpu": "cpu",
        "narrow, told gpu": "gpu",
        "narrow, vectorised": "gpu",
        "arrays on the gpu": "cpu",
        "four chains": "cpu",
        "batch vectorises": [False, True],
    }


@pytest.mark.skipif(jax.default_backend() == "gpu", reason="this machine has a GPU")
def test_missing_gpu_is_an_error_where_it_is_needed():
    device = dj.Device(platform="gpu")  # it may be meant for a cluster's workers
    with pytest.raises(dj.DsgeError, match=r"GPU was asked for, but JAX finds none.*dsgejax\[cuda\]"):
        dj.find_mode(toys.location(), toys.series(), device=device)


@pytest.mark.skipif(jax.default_backend() == "gpu", reason="this machine has a GPU")
@pytest.mark.parametrize("command", ["estimate", "mode", "batch", "evaluate --origin 2000Q1", "match --data none.csv"])
def test_commands_say_at_once_that_there_is_no_gpu(command):
    with pytest.raises(dj.DsgeError, match="GPU was asked for"):
        CliRunner().invoke(app, [*command.split(), "no_model", "--device", "gpu"], catch_exceptions=False)


def test_impossible_platforms_are_refused():
    with pytest.raises(dj.DsgeError, match=r"platform.*cuda"):
        dj.Device(platform="cuda")
    with pytest.raises(dj.DsgeError, match="not all on the platform 'gpu'"):
        dj.Device(shards=jax.devices("cpu"), platform="gpu")
