"""Loading the compiled kernel, or finding out why it cannot run."""

import ctypes
import importlib.metadata
import os
import threading
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import jax
import numpy as np

from ..core import kernel_is_allowed
from ..errors import RequestError
from . import _build

_HANDLERS = "solve", "stein", "likelihood", "gradient", "formulas", "pull_back"
_INSTRUCTION_SETS = "plain", "avx2", "avx512"
_OFF = "0", "false", "no", "off"
_LOADING = threading.Lock()


@dataclass(frozen=True)
class KernelStatus:
    active: bool
    reason: str
    """A sentence that says why the kernel runs or does not."""
    instructions: str | None = None
    operations: tuple[str, ...] = ()
    """The names of JAX's primitives that the kernel can interpret, in the order of their codes."""


class _Unusable(Exception):
    """The message says why."""


def status() -> KernelStatus:
    """Whether the kernel runs in this process. The first call loads it."""
    with _LOADING:
        return _load_once()


def is_active() -> bool:
    return kernel_is_allowed() and status().active


@cache
def _load_once() -> KernelStatus:
    try:
        library = _open()
        instructions = _configure(library)
        _register(library)
    except _Unusable as error:
        return KernelStatus(False, str(error))
    library.dsgejax_operations.restype = ctypes.c_char_p
    operations = tuple(library.dsgejax_operations().decode().split())
    return KernelStatus(True, f"The kernel is loaded, and uses {instructions} instructions.", instructions, operations)


def _open() -> ctypes.CDLL:
    if (setting := os.environ.get("DSGEJAX_NATIVE", "")).strip().lower() in _OFF:
        raise _Unusable(f"DSGEJAX_NATIVE={setting} turns the kernel off.")
    path = Path(os.environ.get("DSGEJAX_NATIVE_LIBRARY") or _build.HERE / _build.LIBRARY)
    remedy = f"To build it, install a C++17 compiler and run: python {_build.__file__}"
    if not path.exists():
        note = _build.HERE / _build.FAILURE_NOTE
        cause = f", because {note.read_text('utf-8')}" if note.exists() else ""
        raise _Unusable(f"The kernel was not built{cause}. {remedy}")
    try:
        # Looked at before loading: a file that was cut short can crash the loader.
        if not _build.is_current(path):
            raise _Unusable(f"The kernel is damaged, or older than its sources. {remedy}")
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise _Unusable(f"The kernel does not load ({error}). {remedy}") from None


def _configure(library: ctypes.CDLL) -> str:
    wanted = os.environ.get("DSGEJAX_NATIVE", "").strip().lower()
    library.dsgejax_choose_instructions.restype = ctypes.c_char_p
    chosen: bytes | None = library.dsgejax_choose_instructions(wanted.encode() if wanted in _INSTRUCTION_SETS else b"")
    if chosen is None:
        raise _Unusable(f"DSGEJAX_NATIVE asks for {wanted} instructions, which this processor lacks.")
    library.dsgejax_use_blas(scipy_dgemm(), 0)
    library.dsgejax_limit_memory(ctypes.c_size_t(_memory_limit()))
    return chosen.decode()


def scipy_dgemm() -> ctypes.c_void_p:
    """The BLAS product that SciPy exports for Cython; null unless its signature is the one with 32-bit integers."""
    import scipy.linalg.cython_blas

    capsule = ctypes.py_object(scipy.linalg.cython_blas.__pyx_capi__["dgemm"])
    name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    if not name.startswith(b"void (char *, char *, int *, int *, int *,"):
        return ctypes.c_void_p()
    unwrap = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return ctypes.c_void_p(unwrap(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name))


def _memory_limit() -> int:
    """Bytes for each thread: DSGEJAX_NATIVE_MEMORY gigabytes, or else half of the machine's memory."""
    setting = os.environ.get("DSGEJAX_NATIVE_MEMORY")
    if not setting:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 2
    try:
        gigabytes = float(setting)
    except ValueError:
        gigabytes = np.nan
    if not 0 < gigabytes < 1e9:
        raise RequestError(f"DSGEJAX_NATIVE_MEMORY is a positive number of gigabytes, not {setting!r}.")
    return int(gigabytes * 2**30)


def _register(library: ctypes.CDLL) -> None:
    try:
        # Before the backend exists, JAX only queues a handler, and a refusal would then break JAX itself.
        cpu = jax.devices("cpu")[0]
        for name in _HANDLERS:
            jax.ffi.register_ffi_target(f"dsgejax_{name}", jax.ffi.pycapsule(getattr(library, f"dsgejax_{name}")))
        works = _sums_a_series(cpu)
    except Exception as error:  # which kind depends on the release of jaxlib
        raise _Unusable(
            f"jaxlib {importlib.metadata.version('jaxlib')} rejects the kernel ({error}). To build it for this jaxlib, "
            f"run: python {_build.__file__} --force"
        ) from None
    if not works:
        raise _Unusable("The kernel computes wrongly on this machine. Please report that.")


def _sums_a_series(cpu: jax.Device) -> bool:
    """A trial call, large enough to use every shape of tile: does X = L X L' + I hold?"""
    size = 39
    left = np.cos(np.arange(size * size) ** 2) / size
    call = jax.ffi.ffi_call("dsgejax_stein", jax.ShapeDtypeStruct(left.shape, float))
    with jax.core.eval_context(), jax.disable_jit(False):
        arguments = jax.device_put((left, np.zeros(0), np.eye(size).ravel()), cpu)
        found = np.asarray(call(*arguments, description=np.array([size, size, 20], np.int32))).reshape(size, size)
    left = left.reshape(size, size)
    return np.allclose(found, left @ found @ left.T + np.eye(size), rtol=0, atol=1e-12)
