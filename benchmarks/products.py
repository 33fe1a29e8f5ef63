"""The kernel's own product and inverse beside Eigen's and SciPy's BLAS, on one core. It needs libeigen3-dev."""

import ctypes
import subprocess
import tempfile
from pathlib import Path

import peer

from dsgejax.native import _build
from dsgejax.native._library import scipy_dgemm

SIZES = 8, 12, 20, 32, 54, 80, 128, 200, 300, 500


def load(folder: Path) -> ctypes.CDLL:
    """Eigen is compiled for this very processor, which is more than a portable build could give it."""
    source, own, library = Path(__file__).with_suffix(".cc"), folder / "products.o", folder / _build.LIBRARY
    flags = ["-std=c++17", "-O3", "-march=native", "-DNDEBUG", "-fPIC", "-I/usr/include/eigen3", f"-I{_build.SOURCES}"]
    subprocess.run(["c++", *flags, "-c", source, "-o", own], check=True)
    _build.build(library, objects=[own])
    loaded = ctypes.CDLL(str(library))
    loaded.time_kernel.restype = loaded.time_eigen.restype = ctypes.c_double
    return loaded


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        timers = load(Path(name))
    peer.use_one_core()
    print(peer.machine())
    for inverts in (False, True):
        print(f"GFlop/s of {'an inverse' if inverts else 'a product'}")
        print(f"{'rows':>6}{'plain':>8}{'AVX2':>8}{'AVX-512':>8}{'Eigen':>8}" + f"{'BLAS':>8}" * (not inverts))
        for size in SIZES:
            seconds = [timers.time_kernel(size, inverts, kind, None) for kind in (b"plain", b"avx2", b"avx512")]
            seconds.append(timers.time_eigen(size, inverts))
            seconds += [] if inverts else [timers.time_kernel(size, False, b"", scipy_dgemm())]
            print(f"{size:6}" + "".join(f"{2e-9 * size**3 / each:8.1f}" for each in seconds), flush=True)
