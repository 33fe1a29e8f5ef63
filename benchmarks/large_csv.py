"""CPU seconds and peak memory for reading a CSV of 196 MB, by `read_data` and by `pandas.read_csv`.

    python benchmarks/large_csv.py [wide] [long] [across]

Each reader runs in a process of its own, and its imports are not timed. The best of three runs counts. Linux only.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

SIZE = 196_000_000
READ = """
import time, pandas, dsgejax
read = {}
start = time.process_time()
shape = read({!r}).shape
peak = next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(f"{{time.process_time() - start:.2f}} s, {{peak / 1e6:.2f}} GB, {{shape}}")
"""


def lines(layout: str) -> Iterator[str]:
    random = np.random.default_rng(0)
    days = np.arange(np.datetime64("1700-01-01"), np.datetime64("2240-01-01")).astype(str).tolist()

    def figures(count: int) -> str:
        return (",%.6f" * count) % tuple(random.uniform(100, 1000, count).tolist())

    if layout == "wide":
        yield "date" + "".join(f",x{k}" for k in range(100))
        yield from (day + figures(100) for day in days)
    elif layout == "across":
        yield "country,item," + ",".join(days[:500])
        yield from (f"country {k // 200},item {k % 200}{figures(500)}" for k in range(10**6))
    else:
        yield "country,item,date,value"
        for k in range(10**6):
            yield "\n".join(
                map(
                    f"country number {k // 20},the item number {k % 20},{{}},{{}}".format,
                    days,
                    figures(1000).split(",")[1:],
                )
            )


for layout in sys.argv[1:] or ("wide", "long", "across"):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.csv")
        with path.open("w") as file:
            written = 0
            for line in lines(layout):
                written += file.write(line + "\n")
                if written >= SIZE:
                    break
        for reader in ("pandas.read_csv", "dsgejax.read_data"):
            command = [sys.executable, "-c", READ.format(reader, str(path))]
            runs = [subprocess.check_output(command, text=True).strip() for _ in range(3)]
            print(f"{layout}, {written / 1e6:.0f} MB, {reader}: {min(runs, key=lambda run: float(run.split()[0]))}")
