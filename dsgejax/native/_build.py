"""Compiling the kernel. `setup.py` and `./run` both use this file, so it imports nothing of dsgejax.

As a script it builds the library beside itself, unless that is up to date.
"""

import argparse
import hashlib
import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

HERE = Path(__file__).resolve().parent
SOURCES = HERE / "src"
LIBRARY = "libdsgejax.so"
FAILURE_NOTE = "not_built.txt"

# No -ffast-math, since NaN marks missing data and failures; and no -march, so that the library runs anywhere.
_FLAGS = ["-std=c++17", "-O2", "-fPIC", "-fvisibility=hidden", "-fno-math-errno", "-ffp-contract=fast"]
_INSTRUCTIONS = {"avx2.cc": ["-mavx2", "-mfma"], "avx512.cc": ["-mavx512f", "-mavx512vl", "-mfma"]}
WARNINGS = ["-Wall", "-Wextra", "-Wshadow", "-Werror"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-DDSGEJAX_SANITIZE", "-O1", "-g1"]
EMULATION = ["-DDSGEJAX_EMULATE", "-Wno-psabi"]


class BuildError(Exception):
    """The message is a clause that says why there is no kernel."""


def digest() -> str:
    """Of everything that goes into the library."""
    files = [*sorted(SOURCES.rglob("*.cc")), *sorted(SOURCES.rglob("*.h")), Path(__file__)]
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:32]


def is_current(library: Path) -> bool:
    """Whether `library` is whole, and was built from these sources."""
    try:
        return _seal_of(library).read_text("ascii") == _seal(library)
    except (OSError, ValueError):
        return False


def _seal(library: Path) -> str:
    return f"{digest()} {library.stat().st_size}"


def _seal_of(library: Path) -> Path:
    return library.with_suffix(".seal")


def build(library: Path, flags: Sequence[str] = (), objects: Sequence[Path] = ()) -> None:
    """Compile the sources into `library`, with further `flags` and `objects`. Raises `BuildError` on failure."""
    includes = ["-I", str(SOURCES), "-isystem", str(_xla_headers())]
    compiler = [*_find_compiler(), *_FLAGS, *shlex.split(os.environ.get("CXXFLAGS", "")), *flags]
    is_x86 = _run([*compiler, "-dumpmachine"]).startswith(("x86_64", "amd64"))
    emulates = EMULATION[0] in flags
    # The largest file goes first, so that no core waits for it at the end.
    sources = sorted(SOURCES.rglob("*.cc"), key=lambda path: path.name != "exports.cc")
    sources = [path for path in sources if is_x86 or emulates or path.name not in _INSTRUCTIONS]
    library.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=library.parent) as folder:

        def compile_file(source: Path) -> str:
            target = str(Path(folder, f"{source.parent.name}_{source.stem}.o"))
            own = [] if emulates else _INSTRUCTIONS.get(source.name, [])
            _run([*compiler, *includes, *own, "-c", str(source), "-o", target])
            return target

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            compiled = [*pool.map(compile_file, sources), *map(str, objects)]
        _run([*compiler, "-shared", *compiled, "-o", str(Path(folder, LIBRARY))])
        # A process that has the old library loaded keeps it; writing over it in place would crash that process.
        os.replace(Path(folder, LIBRARY), library)
    _seal_of(library).write_text(_seal(library), "ascii")


def build_or_note(folder: Path) -> None:
    """Build the library in `folder`. Failure is no error, since JAX can do all of it: a note says what went wrong."""
    try:
        if not is_current(folder / LIBRARY):
            print("Compiling the dsgejax kernel", file=sys.stderr)
            build(folder / LIBRARY)
        (folder / FAILURE_NOTE).unlink(missing_ok=True)
    except BuildError as error:
        print(f"dsgejax will run without its kernel, and slower, because {error}", file=sys.stderr)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / LIBRARY).unlink(missing_ok=True)
        (folder / FAILURE_NOTE).write_text(str(error), "utf-8")


def _find_compiler() -> list[str]:
    if platform.system() == "Windows":
        raise BuildError("it is not built on Windows; it is under WSL")
    named = shlex.split(os.environ.get("CXX", ""))
    for command in [named] if named else [["c++"], ["g++"], ["clang++"]]:
        if shutil.which(command[0]):
            return command
    raise BuildError(f"no C++ compiler was found{f' at CXX={named[0]}' if named else ''}")


def _xla_headers() -> Path:
    jaxlib = importlib.util.find_spec("jaxlib")
    if jaxlib is None or jaxlib.origin is None:
        raise BuildError("jaxlib, which has XLA's headers, was not installed at the time of building")
    return Path(jaxlib.origin).parent / "include"


def _run(command: list[str]) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise BuildError(f"the compiler did not start: {error}") from None
    if done.returncode:
        raise BuildError(f"the compiler failed:\n{done.stderr[:3000]}".strip())
    return done.stdout


def _main() -> None:
    parser = argparse.ArgumentParser(description="Build the kernel beside its sources, if they have changed.")
    parser.add_argument("--checked", type=Path, metavar="FILE", help="build FILE, with sanitizers and strict warnings")
    parser.add_argument("--force", action="store_true", help="build it even if they have not")
    arguments = parser.parse_args()
    if arguments.force:
        (HERE / LIBRARY).unlink(missing_ok=True)
    if arguments.checked is None:
        build_or_note(HERE)
        return
    try:
        build(arguments.checked.resolve(), [*WARNINGS, *SANITIZERS, *EMULATION])
    except BuildError as error:
        sys.exit(f"Not built, because {error}")


if __name__ == "__main__":
    _main()
