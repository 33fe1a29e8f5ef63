"""Compare `dsgejax run` with Dynare on every .mod file under some folders, field by field of `oo_`.

    python benchmarks/dynare_collection.py FOLDER... --cache results

Needs Octave, Dynare 5, and tools/against_dynare.py in DSGEJAX_REFERENCE_DIR. Dynare runs each file, MATLAB code
included, in a temporary copy of its folder, so name only folders that you trust. Both programs' results are kept in
the cache. Searches and draws cannot agree to five digits, so both see `estimation` with `mode_compute=0` and
`mh_replic=0`. Octave has no screen here, so its plotting functions are replaced by ones that do nothing.
"""

import argparse
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import scipy.io

sys.path.insert(0, str(Path(os.environ["DSGEJAX_REFERENCE_DIR"], "tools")))
import against_dynare

PLOTTING = """figure plot subplot title xlabel ylabel legend hold grid axis xlim ylim bar set gca gcf print saveas line
    text area fill orient close clf box sgtitle suptitle annotation hline vline surf mesh hist scatter plotyy get
    savefig xticks yticks xticklabels yline xline axes findobj colormap waitbar"""
SEARCHING = r"(mode_compute|mh_replic|plot_priors)\s*=\s*[^,()]+|mode_check(?!_)|load_mh_file|mh_recover"
OWN_DRAWS = r"stoch_simul[^;]*periods\s*=\s*[1-9].*\b(save|datatomfile)\b.*\b(estimation|calib_smoother)\b"
GROUPS = "first order", "estimating", "beyond first order"


def without_search(text: str) -> str:
    def rewritten(command: re.Match[str]) -> str:
        options = re.sub(r"(//|%)[^\n]*", "", command[2])
        options = re.sub(rf"\b(?:{SEARCHING})\s*,?", "", options).strip().rstrip(",")
        return f"{command[1]}(mode_compute=0,mh_replic=0,plot_priors=0{',' * bool(options)}{options})"

    return re.sub(r"(?m)^([ \t]*estimation)\s*\(((?:[^()]|\((?:[^()]|\([^()]*\))*\))*)\)", rewritten, text)


def staged(mod: Path, folder: str) -> Path:
    here = Path(shutil.copytree(mod.parent, Path(folder, "model")))
    for file in [*here.rglob("*.mod"), *here.rglob("*.inc")]:
        file.write_bytes(without_search(file.read_bytes().decode("latin-1")).encode("latin-1"))
    (here / f"{mod.stem}.m").unlink(missing_ok=True)  # in Octave it would hide the package that Dynare makes
    return here / mod.name


def record(mod: Path, kept: Path, seconds: float) -> dict:
    """Dynare's results, thinned, with the file's group."""
    if re.search(OWN_DRAWS, re.sub(r"(//|%).*", "", mod.read_bytes().decode("latin-1")), re.DOTALL):
        return {"failure": "It estimates on data that it draws."}
    with tempfile.TemporaryDirectory() as folder:
        for name in PLOTTING.split():
            body = f"function varargout = {name}(varargin)\nvarargout = num2cell(ones(1, nargout));\n"
            Path(folder, f"{name}.m").write_text(body)
        os.environ["OCTAVE_PATH"] = folder
        copy = staged(mod, folder)
        first_line = "" if b"--+ options" in copy.read_bytes()[:80] else against_dynare.TIGHT
        results, log = against_dynare.run_dynare(copy, seconds, first_line)
        if results is None and first_line and re.search("steady|foresight|converge", log[-3000:], re.IGNORECASE):
            results, log = against_dynare.run_dynare(copy, seconds)
    if results is None:
        return {"failure": log[-600:]}
    reference, found = against_dynare.thin(results), results["oo_"]
    if not {"irfs", "dr", "deterministic_simulation", "likelihood_at_initial_parameters"} & {
        name for name, value in found.items() if np.size(value)
    }:
        return {"failure": "The file solves nothing."}
    is_beyond = results["order"] > 1 or "deterministic_simulation" in found or "occbin" in found
    group = 1 if "likelihood_at_initial_parameters" in found else 2 if is_beyond else 0
    np.save(kept / "dynare.npy", results)
    return reference | {"group": GROUPS[group]}


def check(mod: Path, reference: dict, kept: Path, seconds: float) -> tuple[str, str]:
    """As `against_dynare.check` judges, but what was printed and saved is kept."""
    with tempfile.TemporaryDirectory() as folder:
        copy = staged(mod, folder)
        command = [sys.executable, "-m", "dsgejax", "run", copy.name, "--out", "out"]
        try:
            run = subprocess.run(command, cwd=copy.parent, capture_output=True, text=True, timeout=seconds)
        except subprocess.TimeoutExpired:
            return "crashed", f"no answer in {seconds} s"
        (kept / "printed.txt").write_text(run.stdout + run.stderr)
        if run.returncode:
            has_crashed = "Traceback" in run.stderr or run.returncode not in (1, 2)
            return "crashed" if has_crashed else "refused", " ".join(run.stderr.rpartition("Error: ")[2].split())[:300]
        saved = shutil.copy(copy.parent / "out" / f"{mod.stem}_results.mat", kept / "ours.mat")
    return compared(scipy.io.loadmat(saved, simplify_cells=True), reference)


def compared(results: dict, reference: dict) -> tuple[str, str]:
    ours = against_dynare.arrays(results, reference["paths"], reference["declared"])
    for name, wanted in reference["fields"].items():
        values = np.array(wanted["values"])
        if name not in ours and name.startswith("irfs.") and np.abs(values).max() < 1e-8:
            continue
        if np.size(ours.get(name, ())) != wanted["size"]:
            return "wrong", f"oo_.{name} has {np.size(ours.get(name, ()))} entries, Dynare's {wanted['size']}"
        scale = np.abs(values) + 1e-2 * np.abs(values).max() + 1e-4
        error = np.max(np.abs(ours[name][wanted["at"]] - values) / scale)
        if not error <= reference["tolerance"]:
            return "wrong", f"oo_.{name} differs by {error:.1e}"
    return "right", f"{len(reference['fields'])} fields"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("places", nargs="+", type=Path, help="folders or files")
    parser.add_argument("--cache", type=Path, required=True)
    parser.add_argument("--again", default="", help="the verdicts to try again, as in wrong,refused")
    parser.add_argument("--seconds", type=float, default=60, help="what Dynare is allowed; dsgejax has four times that")
    arguments = parser.parse_args()
    files = [mod for place in arguments.places for mod in (sorted(place.rglob("*.mod")) if place.is_dir() else [place])]
    tally: Counter[tuple[str, str]] = Counter()
    for digest, mod in {hashlib.sha1(mod.read_bytes()).hexdigest()[:6]: mod for mod in files}.items():
        kept = arguments.cache / f"{mod.stem}-{digest}"
        kept.mkdir(parents=True, exist_ok=True)
        if not (kept / "reference.json").exists():
            (kept / "reference.json").write_text(json.dumps(record(mod, kept, arguments.seconds)))
        reference = json.loads((kept / "reference.json").read_text())
        if "failure" in reference:
            tally["Dynare", "fails, or solves nothing"] += 1
            continue
        path = kept / "verdict.json"
        if not path.exists() or json.loads(path.read_text())["verdict"] in arguments.again:
            start = time.perf_counter()
            verdict, detail = check(mod, reference, kept, 4 * arguments.seconds)
            seconds = round(time.perf_counter() - start, 1)
            path.write_text(json.dumps({"file": str(mod), "verdict": verdict, "detail": detail, "seconds": seconds}))
        found = json.loads(path.read_text())
        tally[reference["group"], found["verdict"]] += 1
        print(f"{found['verdict']} ({reference['group']}, {found['seconds']} s) {mod}: {found['detail']}", flush=True)
    for (group, verdict), count in sorted(tally.items()):
        print(f"{group}, {verdict}: {count}")


if __name__ == "__main__":
    main()
