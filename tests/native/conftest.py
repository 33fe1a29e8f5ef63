import ctypes
import os

import pytest

from dsgejax import native
from dsgejax.native import _build
from dsgejax.native._library import scipy_dgemm


@pytest.fixture(autouse=True)
def _needs_the_kernel():
    if not native.status().active:
        if os.environ.get("CI"):
            pytest.fail(native.status().reason)
        pytest.skip(native.status().reason)


@pytest.fixture(params=["plain", "avx2", "avx512", "blas"])
def instructions(request):
    """Each set of routines in turn. The checked build emulates those that the processor lacks."""
    library = ctypes.CDLL(os.environ.get("DSGEJAX_NATIVE_LIBRARY") or str(_build.HERE / _build.LIBRARY))
    choose = library.dsgejax_choose_instructions
    choose.restype = ctypes.c_char_p
    if request.param == "blas":
        library.dsgejax_use_blas(scipy_dgemm(), 1)
    elif not choose(request.param.encode()):
        pytest.skip(f"this processor lacks {request.param}")
    yield
    choose(native.status().instructions.encode())
    library.dsgejax_use_blas(scipy_dgemm(), 0)
