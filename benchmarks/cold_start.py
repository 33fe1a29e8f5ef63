"""A small file from a cold start in both programs: `cold_start.py [FILE.mod]`, by default Dynare's first example."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import peer

EXAMPLE = "/usr/share/doc/dynare/examples/example1.mod"


def seconds(command: list[str], file: Path) -> tuple[float, float]:
    """Until the last table is printed, and until the program ends."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(file, folder)
        began = printed = time.perf_counter()
        settings = os.environ | {"XDG_CACHE_HOME": folder}
        with subprocess.Popen(command, cwd=folder, env=settings, stdout=subprocess.PIPE, text=True) as child:
            for line in child.stdout or ():
                if "AUTOCORRELATION" in line:
                    printed = time.perf_counter()
        if child.returncode or printed == began:
            raise SystemExit(f"{command[0]} failed, or printed no autocorrelations.")
        return printed - began, time.perf_counter() - began


if __name__ == "__main__":
    file = Path(sys.argv[1] if len(sys.argv) > 1 else EXAMPLE)
    commands = {
        "Dynare": ["octave-cli", "--eval", f"addpath /usr/lib/dynare/matlab; dynare {file.name} nograph"],
        "dsgejax": [sys.executable, "-m", "dsgejax", "run", file.name],
    }
    print(peer.machine())
    for name, command in commands.items():
        tables, whole = map(statistics.median, zip(*(seconds(command, file) for _ in range(3)), strict=True))
        print(f"{name}: tables after {tables:.1f} s, done after {whole:.1f} s")
