"""Fuzzes the MATLAB parser and interpreter, and compares random expressions with Octave if it is installed.

python benchmarks/fuzz_matlab.py [--count 50000] [--seed 1]
"""

import argparse
import random
import shutil
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from matlab.fuzzing import SETUP, crashes, well_formed
from matlab.octave import agree, here, in_octave

from dsgejax.matlab import _session


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=50_000, help="of damaged programs; a tenth as many go to Octave")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    _session.MAX_STEPS = 20_000  # so that endless loops take little of the time

    failures = [f"{code.removeprefix(SETUP)!r}: {error!r}" for code, error in crashes(options.seed, options.count)]
    print(f"{len(failures)} of {options.count} damaged programs crash")
    if shutil.which("octave-cli"):
        chance = random.Random(options.seed)
        snippets = [well_formed(chance) for _ in range(options.count // 10)]
        results = zip(snippets, map(here, snippets), in_octave(snippets), strict=True)
        different = [
            f"{code.removeprefix(SETUP)} {ours} {theirs}" for code, ours, theirs in results if not agree(ours, theirs)
        ]
        print(f"{len(different)} of {len(snippets)} expressions differ from Octave")
        failures += different
    print(*failures, sep="\n")
    return int(bool(failures))


if __name__ == "__main__":
    sys.exit(main())
