"""Process-wide settings that JAX must have before it computes anything."""

import importlib.metadata
import importlib.util
import os
import sys
from importlib.machinery import ModuleSpec
from pathlib import Path

VERSION = "0.1.0"

# A model is thousands of operations on tiny arrays, for which these halve the compile time and the overhead
# of each. XLA aborts on a flag that it does not know, so they are listed by the release they were checked on.
_QUICK = {
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_cpu_opt_preset": "CPU_OPT_PRESET_FAST_COMPILE",
    "xla_backend_optimization_level": "1",
}
_XLA_FLAGS = {"0.10.2": _QUICK | {"xla_cpu_use_fusion_emitters": "false"}, "0.12.1": _QUICK}


def configure() -> None:
    _set_option("jax_enable_x64", True)
    if os.environ.get("DSGEJAX_TUNE", "1") == "0":
        return
    # JAX factorises with SciPy's OpenBLAS, whose threads spin: on a busy machine a solve took 40 times as long.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    own = os.environ.get("XLA_FLAGS", "")
    flags = _XLA_FLAGS.get(importlib.metadata.version("jaxlib"), {})
    os.environ["XLA_FLAGS"] = " ".join(
        [*(f"--{name}={value}" for name, value in flags.items() if name not in own), own]
    ).strip()
    _keep_compiled_code()


def _keep_compiled_code() -> None:
    chosen = sys.modules["jax"].config.jax_compilation_cache_dir if "jax" in sys.modules else None
    if chosen or "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "dsgejax"
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    except (OSError, RuntimeError):
        return
    if os.access(folder, os.W_OK):
        _set_option("jax_compilation_cache_dir", str(folder))
        _set_option("jax_persistent_cache_min_compile_time_secs", 0.3)


def _set_option(name: str, value: object) -> None:
    if "jax" in sys.modules:
        sys.modules["jax"].config.update(name, value)
    else:
        os.environ[name.upper()] = str(value)


def mount_bundled_models() -> None:
    """Make `dsgejax.models` importable in a checkout, where it lies beside the package and not inside it."""
    name, folder = "dsgejax.models", Path(__file__).parents[2] / "models"
    if not ((folder.parent / "pyproject.toml").exists() and (folder / "data" / "smets_wouters.csv").exists()):
        return

    class Finder:
        @staticmethod
        def find_spec(fullname: str, path: object = None, target: object = None) -> ModuleSpec | None:
            if fullname != name:
                return None
            return importlib.util.spec_from_file_location(name, folder / "__init__.py")

    sys.meta_path.insert(0, Finder())
