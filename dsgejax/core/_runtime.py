"""Process-wide settings that JAX must have before it computes anything."""

import contextlib
import functools
import importlib.metadata
import importlib.util
import os
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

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
    if "jax" in sys.modules:
        sys.modules["jax"].config.update("jax_enable_x64", True)
    else:
        os.environ["JAX_ENABLE_X64"] = "True"
    if os.environ.get("DSGEJAX_TUNE", "1") == "0":
        return
    # JAX factorises with SciPy's OpenBLAS, whose threads spin: on a busy machine a solve took 40 times as long.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if "jax" in sys.modules:
        _tune(sys.modules["jax"])
    else:
        sys.meta_path.insert(0, _TuneOnImport())


class _TuneOnImport:
    """Waits for JAX, which is too slow to import for a command that may not need it."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name) if name == "jax" else None
        if spec is not None and spec.loader is not None:
            run = spec.loader.exec_module

            def run_and_tune(module: ModuleType) -> None:
                run(module)
                _tune(module)

            spec.loader.exec_module = run_and_tune  # type: ignore[method-assign]
        return spec


def _tune(jax: ModuleType) -> None:
    _keep_compiled_code(jax)
    # XLA joins the source tracebacks of nested calls as it inlines them, which can take it many minutes.
    if "JAX_TRACEBACK_IN_LOCATIONS_LIMIT" not in os.environ:
        jax.config.update("jax_traceback_in_locations_limit", 0)
    # JAX has no public hook for either. In a release without these functions, it only runs slower.
    _wrap("jax._src.xla_bridge", "_init_backend", _start_with_flags)
    _wrap("jax._src.compilation_cache", "get_executable_and_time", _read_or_discard)


def _wrap(module: str, name: str, wrapper: Callable[..., object]) -> None:
    with contextlib.suppress(ImportError, AttributeError):
        owner = importlib.import_module(module)
        setattr(owner, name, functools.partial(wrapper, getattr(owner, name)))


def _start_with_flags(start: Callable[..., object], *arguments: object, **named: object) -> object:
    """XLA reads its flags once, as it starts. Left in the environment, they would abort a child with another XLA."""
    own = os.environ.get("XLA_FLAGS")
    flags = _XLA_FLAGS.get(importlib.metadata.version("jaxlib"), {})
    ours = [f"--{name}={value}" for name, value in flags.items() if name not in (own or "")]
    os.environ["XLA_FLAGS"] = " ".join([*ours, own or ""]).strip()
    try:
        return start(*arguments, **named)
    finally:
        if own is None:
            del os.environ["XLA_FLAGS"]
        else:
            os.environ["XLA_FLAGS"] = own


def _read_or_discard(read: Callable[..., object], key: str, *arguments: object, **named: object) -> object:
    """JAX never replaces an entry of its cache, not even one that a kill or a full disk has cut short."""
    try:
        return read(key, *arguments, **named)
    except Exception:
        entries = list(Path(sys.modules["jax"].config.jax_compilation_cache_dir).glob(f"{key}*"))
        if not entries:
            raise
        for entry in entries:
            entry.unlink(missing_ok=True)
        return None, None


def _keep_compiled_code(jax: ModuleType) -> None:
    if jax.config.jax_compilation_cache_dir or "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "dsgejax"
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    except (OSError, RuntimeError):
        return
    if os.access(folder, os.W_OK):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.3)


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
