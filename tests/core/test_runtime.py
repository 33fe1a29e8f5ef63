"""What importing dsgejax does to a process, to its children and to the cache of compiled code."""

import importlib.metadata
import os
import subprocess
import sys
from pathlib import PureWindowsPath

import pytest

import dsgejax as dj
from dsgejax.core import _runtime, file_name, write_atomically

PROGRAM = """
import os
{first}
import dsgejax, jax
os.environ["XLA_FLAGS"] = os.environ.get("XLA_FLAGS", "") + "--xla_force_host_platform_device_count=2"
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
print(jax.jit(lambda x: x + 1)(1.0), len(jax.devices("cpu")), os.environ["XLA_FLAGS"])
print(jax._src.lib.xla_client.CompileOptions().executable_build_options.debug_options.xla_backend_optimization_level)
"""


def test_flags_stay_in_the_process_and_a_cut_cache_heals(tmp_path):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("JAX_", "XLA_"))}
    environment |= {"XDG_CACHE_HOME": str(tmp_path), "DSGEJAX_TUNE": "1"}
    tuned = importlib.metadata.version("jaxlib") in _runtime._XLA_FLAGS

    def run(first):
        command = [sys.executable, "-c", PROGRAM.format(first=first)]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        *printed, level = done.stdout.split()
        assert printed == ["2.0", "2", "--xla_force_host_platform_device_count=2"] and "cache" not in done.stderr
        assert (level == "1") == tuned
        return {path: path.stat().st_size for path in (tmp_path / "dsgejax").iterdir()}

    sizes = run("")
    for path, size in sizes.items():
        os.truncate(path, size // 2)
    assert sizes and run("import jax") == pytest.approx(sizes, rel=0.1)


def test_no_key_gets_a_name_that_windows_reserves():
    keys = ["con", "CON", "Aux", "nul", "Nul", "COM1", "lpt9", "prn", "con_", "CON_", "con.x", "a", "A"]
    names = [f"{file_name(key)}.nc" for key in keys]
    assert len({PureWindowsPath(name) for name in names}) == len(keys)
    assert not {name.partition(".")[0].lower() for name in names} & {"con", "aux", "nul", "com1", "lpt9", "prn"}


def test_a_file_that_has_just_appeared_is_kept(tmp_path):
    path = write_atomically(tmp_path / "a", "first", replace=False)
    with pytest.raises(dj.errors.StorageError, match="exists"):
        write_atomically(path, "second", replace=False)
    assert path.read_text() == "first" and list(tmp_path.iterdir()) == [path]
