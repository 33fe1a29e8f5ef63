"""Compare every .mod file under a folder with Dynare: steady state and 20 quarters of first-order responses.

    python benchmarks/dynare_collection.py FOLDER --cache results

Needs Octave and Dynare 5. Dynare runs each file, MATLAB code included, in a temporary copy of its folder, so
name only folders that you trust. Its results are kept in the cache, and a second run takes them from there.
"""

import argparse
import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

HORIZON = 20
TOLERANCE = 1e-6

# These shadow Dynare's functions of the same names, so that a file stops at its first solution.
STAND_INS = {
    "stoch_simul.m": """function [info, oo, options, M] = stoch_simul(M, options, oo, names)
save_first_order(M, options, oo);
""",
    "dynare_estimation.m": """function out = dynare_estimation(varargin)
global M_ options_ oo_ estim_params_
if ~isempty(estim_params_)
  for row = estim_params_.param_vals'
    start = [M_.params(row(1)), row(2), row(6), (row(8) + row(9)) / 2];
    M_.params(row(1)) = start(find(~isnan(start), 1));
  end
  for row = estim_params_.var_exo'
    start = [row(2), row(6), (row(8) + row(9)) / 2];
    if M_.Sigma_e(row(1), row(1)) == 0
      M_.Sigma_e(row(1), row(1)) = start(find(~isnan(start), 1))^2;
    end
  end
end
save_first_order(M_, options_, oo_);
""",
    "save_first_order.m": f"""function save_first_order(M, options, oo)
options.order = 1; options.k_order_solver = false; options.qz_criterium = 1 + 1e-6;
oo.dr = set_state_space(oo.dr, M, options);
if options.discretionary_policy
  options.discretionary_tol = 1e-13;
  oo.exo_simul = zeros(1 + M.maximum_lag + M.maximum_lead, M.exo_nbr);
  [~, info, M, oo] = discretionary_policy_1(options.instruments, M, options, oo);
else
  [~, info, M, oo] = resol(0, M, options, oo);
  if ~info(1) && (~options.steadystate_flag || options.ramsey_policy)
    for tolerance = [1e-8, 1e-10, 1e-12]  % Dynare's default is looser than the comparison
      options.solve_tolf = tolerance; options.solve_tolx = 1e-14; options.dynatol.f = tolerance;
      oo.steady_state = oo.dr.ys;
      try
        [~, failed, ~, refined] = resol(0, M, options, oo);
        if ~failed(1), oo = refined; end
      end
    end
  end
end
if info(1), error('no solution: code %d', info(1)); end
n = M.orig_endo_nbr; dr = oo.dr; steady = dr.ys(1:n);
if options.loglinear, steady = log(steady); end
active = find(diag(M.Sigma_e) > 0);
[root, singular] = chol(M.Sigma_e(active, active), 'lower');
if singular, root = chol(M.Sigma_e(active, active) + 1e-14 * eye(numel(active)), 'lower'); end
y = dr.ghu(:, active) * root; responses = [];
for t = 1:{HORIZON}
  responses = [responses; reshape(y(dr.inv_order_var(1:n), :)', [], 1)];
  y = dr.ghx * y(M.nstatic + (1:M.nspred), :);
end
file = fopen('first_order.txt', 'w');
fprintf(file, '%s ', M.endo_names{{1:n}}); fprintf(file, '\\n');
fprintf(file, '%s ', M.exo_names{{active}}); fprintf(file, '\\n');
fprintf(file, '%.17g ', steady); fprintf(file, '\\n');
fprintf(file, '%.17g ', responses); fprintf(file, '\\n');
fclose(file);
exit(0);
""",
}


def run_dynare(path: Path, dynare: str, timeout: float) -> dict:
    """Dynare's result for one file, or {"failure": why}."""
    text = path.read_bytes()
    if not re.search(rb"(?i)stoch_simul|estimation|discretionary_policy|ramsey_policy|@#\s*include", text):
        return {"failure": "no perturbation command"}
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary) / "model"
        shutil.copytree(path.parent, folder)
        (folder / f"{path.stem}.m").unlink(missing_ok=True)  # left by Dynare 4, and in the way of Dynare 5
        (folder / path.name).write_bytes(re.sub(rb"\border\s*=\s*[2-9]", b"order=1", text))
        for name, code in STAND_INS.items():
            (folder / name).write_text(code)
        script = f"addpath {dynare}; dynare {path.name} nograph nointeractive"
        with subprocess.Popen(
            ["octave-cli", "--quiet", "--eval", script],
            cwd=folder,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        ) as process:
            try:
                log = process.communicate(timeout=timeout)[0].decode(errors="replace")
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                return {"failure": "timed out"}
        if not (folder / "first_order.txt").exists():
            errors = re.findall(r"(?im)^error:.*", log)
            return {"failure": errors[0] if errors else "no perturbation command"}
        rows = [line.split() for line in (folder / "first_order.txt").read_text().splitlines()]
    return dict(zip(["variables", "shocks", "steady_state", "responses"], rows, strict=True))


def compare(path: Path, reference: dict) -> tuple[str, str]:
    """The verdict on one file, and its detail."""
    import dsgejax as dj

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", dj.DsgeWarning)
            solution = dj.solve(dj.load(path))
            responses = dj.irf(solution, horizon=HORIZON).to_xarray()
    except dj.DsgeError as error:
        return "refused", str(error)
    except Exception as error:
        return "CRASHED", repr(error)
    if "failure" in reference:
        return "solved", ""
    variables, shocks = reference["variables"], reference["shocks"]
    steady = np.array([float(solution.steady_state[name]) for name in variables])
    found = responses.sel(variable=variables, shock=shocks).transpose(..., "variable", "shock").values
    gaps = []
    for ours, key in [(steady, "steady_state"), (found[:HORIZON].ravel(), "responses")]:
        theirs = np.array(reference[key], dtype=float)
        gaps.append(np.max(np.abs(ours - theirs) / np.maximum(1, np.abs(theirs)), initial=0))
    verdict = "matched" if np.max(gaps) < TOLERANCE else "WRONG"
    return verdict, f"steady state {gaps[0]:.0e}, responses {gaps[1]:.0e}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cache", type=Path, required=True, help="folder for Dynare's results")
    parser.add_argument("--dynare", default="/usr/lib/dynare/matlab", help="Dynare's matlab folder")
    parser.add_argument("--timeout", type=float, default=60, help="seconds that Dynare gets for a file")
    parser.add_argument("--match", default="", help="only paths that match this regular expression")
    parser.add_argument("--dynare-only", action="store_true", help="fill the cache and compare nothing")
    arguments = parser.parse_args()
    arguments.cache.mkdir(parents=True, exist_ok=True)
    counts: Counter[str] = Counter()
    for path in sorted(arguments.folder.rglob("*.mod")):
        name = path.relative_to(arguments.folder).as_posix()
        if not re.search(arguments.match, name):
            continue
        saved = arguments.cache / (name.replace("/", "+") + ".json")
        if not saved.exists():
            saved.write_text(json.dumps(run_dynare(path, arguments.dynare, arguments.timeout)))
        reference = json.loads(saved.read_text())
        if arguments.dynare_only:
            print(name, reference.get("failure", "solved"), flush=True)
            continue
        start = time.perf_counter()
        verdict, detail = compare(path, reference)
        group = "not solved by Dynare" if "failure" in reference else "solved by Dynare"
        counts[f"{group}: {verdict}"] += 1
        print(f"{verdict:8}{name} ({group}, {time.perf_counter() - start:.1f} s) {detail}", flush=True)
    for label, count in sorted(counts.items()):
        print(f"{count:4} {label}")


if __name__ == "__main__":
    main()
