"""Damage data files at random, and check that `read_data` ends only in a sound frame or a `DsgeError`.

python benchmarks/fuzz_data.py [--cases 20000] [--seed 0] [--keep FOLDER]
"""

import argparse
import gzip
import io
import random
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.io import savemat

from dsgejax import DsgeError, DsgeWarning, read_data

TEXTS = {
    "wide.csv": "Title\n\ndate,y,r\n1993Q1,1.5,2\n1993Q2,NA,2.25\n1993Q4,-0.5,3\n\nSource: own\n",
    "comma.csv": "Datum;y;r\n01.01.1993;1.234,5;2\n01.04.1993;..;2,25\n01.07.1993;0,5;3\n",
    "long.csv": "geo,time,value,flag\nSE,1993-01,1,\nSE,1993-02,2,p\nNO,1993-01,3,\nNO,1993-02,4,\n",
    "across.tsv": "unit,geo\\TIME_PERIOD\t1993-Q1\t1993-Q2\nPC,SE\t1.5 p\t: \nPC,NO\t2\t3\n",
    "parts.csv": "year,quarter,y\n1993,3,1.5\n,4,2.5\n1994,1,3.5\n",
    "coded.txt": "time y\n1993.00 1.5\n1993.25 2.5\n1993.50 3.5\n",
    "serial.csv": "date,y\n33970,1\n34060,2\n34151,3\n",
    "undated.csv": '"","y","r"\n"1",1.5,2\n"2",2.5,NA\n"3",3.5,4\n',
    "script.m": "% data\ndata = [1 2\n3 4; 5 NaN];\ny = 100*diff(log(data(:,1)));\nr = data(2:end,2)';\n",
}
PIECES = [
    *"\n\r\t,;|\"' .:-+%()[]{}=\\\0\ufeff\xa0²٣",
    *(
        "1993Q5",
        "9999Q4",
        "1000-01-01",
        "31/02/1993",
        "1/2/93",
        "1993",
        "1e999",
        "inf",
        "NA",
        "date",
        "value",
    ),
    *("year", "quarter", "9" * 400, "sep=", "...", "end", "INIT__ = '1993Q1';", "(" * 100, "\n\n", "0"),
]
OPTIONS = [
    *[{}] * 12,
    {"decimal": ","},
    {"day_first": False},
    {"columns": {"date": "y"}},
    {"columns": {"x": "y"}},
    {"columns": ["r"]},
    {"select": {"geo": "SE"}},
    {"first": "1993Q2", "last": "1994"},
    {"missing": ["1.5", "p"]},
    {"encoding": "utf-16"},
    {"sheet": 0},
]


def samples() -> dict[str, bytes]:
    frame = pd.DataFrame({"y": [1.5, np.nan, 2], "r": [1, 2, 3]}, pd.date_range("1993", periods=3, freq="QS"))
    excel, matlab = io.BytesIO(), io.BytesIO()
    frame.to_excel(excel)
    savemat(matlab, {name: frame[name].to_numpy() for name in frame})
    files = {name: text.encode() for name, text in TEXTS.items()}
    return files | {
        "book.xlsx": excel.getvalue(),
        "vectors.mat": matlab.getvalue(),
        "table.parquet": frame.to_parquet(),
        "utf16.csv": TEXTS["wide.csv"].encode("utf-16"),
        "packed.csv.gz": gzip.compress(files["wide.csv"], mtime=0),
    }


def damage(content: bytes, rng: random.Random) -> bytes:
    if content.startswith(b"PK") and rng.random() < 0.8:  # reach the sheet behind the archive's checksums
        packed = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(packed, "w") as new:
            for name in old.namelist():
                new.writestr(name, damage(old.read(name), rng) if "sheet1" in name else old.read(name))
        return packed.getvalue()
    for _ in range(rng.choice((1, 1, 2, 3, 6))):
        at, action = rng.randrange(len(content) + 1), rng.randrange(6)
        lines = content.split(b"\n")
        if action < 2:
            content = content[:at] + rng.choice(PIECES).encode() + content[at + action * rng.randrange(7) :]
        elif action == 2:
            content = content[:at] + rng.randbytes(1) + content[at + 1 :]
        elif action == 3:
            content = content[:at] + content[at + rng.choice((1, 3, 10, 10_000)) :]
        else:
            line = rng.choice(lines) if action == 4 else lines.pop(rng.randrange(len(lines)))
            lines.insert(rng.randrange(len(lines) + 1), line)
            content = b"\n".join(lines)
    return content


def check(frame: pd.DataFrame) -> None:
    assert frame.size and frame.columns.is_unique and (frame.dtypes == np.float64).all()
    assert not np.isinf(frame.to_numpy()).any()
    if not isinstance(frame.index, pd.RangeIndex):
        assert frame.index.name == "date" and (np.diff(frame.index.asi8) == 1).all()


def fuzz(cases: int, seed: int, folder: Path) -> tuple[Counter[str], float]:
    """The count of each outcome, and the longest time that a file took. Files that crash stay in `folder`."""
    rng, files = random.Random(seed), list(samples().items())
    counts: Counter[str] = Counter()
    slowest = 0.0
    for case in range(cases):
        name, content = rng.choice(files)
        path, options = folder / f"{case}-{name}", rng.choice(OPTIONS)
        path.write_bytes(damage(content, rng))
        start = time.perf_counter()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DsgeWarning)
                check(read_data(path, **options))
            counts["read"] += 1
        except DsgeError:
            counts["refused"] += 1
        except Exception:
            counts["crashed"] += 1
            print(path, options, traceback.format_exc(limit=-2), file=sys.stderr)
            continue
        slowest = max(slowest, time.perf_counter() - start)
        path.unlink()
    return counts, slowest


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="an existing folder for the files that crash")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        counts, slowest = fuzz(arguments.cases, arguments.seed, arguments.keep or Path(scratch))
    print(*(f"{counts[kind]} {kind}" for kind in ("read", "refused", "crashed")), sep=", ", end="; ")
    print(f"slowest {slowest:.2f} s")
    sys.exit(counts["crashed"] > 0)
