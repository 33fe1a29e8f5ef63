"""Load damaged copies of Dynare files. Each must end in a model or a DsgeError, and quickly.

python benchmarks/fuzz_dynare.py [FOLDER] [--cases 2000] [--seed 0] [--solve]
"""

import argparse
import random
import re
import shutil
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

import dsgejax as dj

FRAGMENTS = r"""; , ( ) [ ] { } = == ^ - * / # $ ' " % // /* */ ... \ @{ @{1/0} @{x} : | ~ 0 -1 1e999 1e-999 nan inf 0.5
    (+1) (-1) (-500) end; model; var varexo parameters varobs shocks; stderr corr steady; stoch_simul; verbatim;
    estimation; estimated_params; initval; steady_state_model; ramsey_model; planner_objective beta_pdf
    uniform_pdf log( max( diff( steady_state( EXPECTATION(-1)( [static] [dynamic] loglinear if else for
    M_.params(1) options_.nobs set_param_value( load é ２ \x00""".split()  # noqa: RUF001, SIM905
DIRECTIVES = ["@#if 1", "@#else", "@#endif", "@#for i in 1:3", "@#endfor", '@#include "damaged.mod"', "@#define"]
DIRECTIVES += ["@#define f(x) = f(x)", "@#define v = [1, (2, 3)]^3", "@#for (i, j) in [1]", "if x", "end"]


def damage(text: str, generator: random.Random) -> str:
    """`text` with a few tokens or lines deleted, repeated, swapped or replaced."""
    for _ in range(generator.choice([1, 1, 1, 2, 4])):
        by_line = generator.random() < 0.3
        parts = text.splitlines(keepends=True) if by_line else re.findall(r"\s*(?:\w+|.)", text, re.S)
        if not parts:
            break
        at, other = generator.randrange(len(parts)), generator.choice(parts)
        new = generator.choice(DIRECTIVES) + "\n" if by_line else " " + generator.choice(FRAGMENTS)
        parts[at] = generator.choice(["", other, new, parts[at] + other, parts[at] + new, parts[at] * 2])
        text = "".join(parts[: at + 1] if generator.random() < 0.02 else parts)
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?", default=Path(__file__).parents[1] / "tests/dynare/models")
    parser.add_argument("--cases", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--solve", action="store_true", help="also solve what loads, which is far slower")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dj.DsgeWarning)
    outcomes: Counter[str] = Counter()
    slowest = 0.0
    with tempfile.TemporaryDirectory() as temporary:
        files = sorted(shutil.copytree(arguments.folder, Path(temporary) / "files").rglob("*.mod"))
        for seed in range(arguments.seed, arguments.seed + arguments.cases):
            generator = random.Random(seed)
            original = generator.choice(files)
            path = original.with_name("damaged.mod")
            path.write_text(damage(original.read_text("latin-1"), generator), "utf-8")
            start = time.perf_counter()
            try:
                model = dj.load(path)
                if arguments.solve:
                    dj.solve(model)
                outcomes["loaded"] += 1
            except dj.DsgeError:
                outcomes["refused"] += 1
            except Exception:
                outcomes["crashed"] += 1
                print(f"seed {seed}, {original.name}:\n{traceback.format_exc(limit=-3)}", flush=True)
            slowest = max(slowest, time.perf_counter() - start)
    print(f"{dict(outcomes)}; slowest case {slowest:.1f} s")
    sys.exit(1 if outcomes["crashed"] else 0)


if __name__ == "__main__":
    main()
