"""Time and memory to load and solve a large nonlinear Dynare file, from a cold start.

    python benchmarks/large_model.py [--countries 100] [--keep FOLDER]

Each country has seven variables and parameters of its own, and Newton's method finds the steady state.
`--keep` leaves the file in a folder, for dynare_collection.py to check.
"""

import argparse
import resource
import tempfile
import time
from pathlib import Path

FILE = """
@#for i in 1:N
var y@{i} c@{i} k@{i} h@{i} inv@{i} r@{i} a@{i};
varexo e@{i};
parameters alpha@{i} rho@{i};
alpha@{i} = 0.3 + 0.06*@{i/N};
rho@{i} = 0.9 - 0.3*@{i/N};
@#endfor
parameters beta delta psi spillover;
beta = 0.99; delta = 0.025; psi = 1.8; spillover = 0.05;

model;
@#for i in 1:N
@#define j = mod(i, N) + 1
  1/c@{i} = beta/c@{i}(+1)*(r@{i}(+1) + 1 - delta);
  psi*c@{i}/(1 - h@{i}) = (1 - alpha@{i})*y@{i}/h@{i};
  y@{i} = exp(a@{i})*k@{i}(-1)^alpha@{i}*h@{i}^(1 - alpha@{i})*y@{j}^0.02;
  r@{i} = alpha@{i}*y@{i}/k@{i}(-1);
  k@{i} = (1 - delta)*k@{i}(-1) + inv@{i};
  y@{i} = c@{i} + inv@{i};
  a@{i} = rho@{i}*a@{i}(-1) + spillover*a@{j}(-1) + e@{i};
@#endfor
end;

initval;
@#for i in 1:N
  y@{i} = 1; c@{i} = 0.8; k@{i} = 10; h@{i} = 0.3; inv@{i} = 0.25; r@{i} = 0.035;
@#endfor
end;

shocks;
@#for i in 1:N
  var e@{i}; stderr 0.01;
@#endfor
end;
stoch_simul(order=1);
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--countries", type=int, default=100)
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    start = time.perf_counter()
    import jax

    import dsgejax as dj

    with tempfile.TemporaryDirectory() as temporary:
        path = (arguments.keep or Path(temporary)) / "countries.mod"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"@#define N = {arguments.countries}\n{FILE}")
        model = dj.load(path)
    loaded = time.perf_counter()
    jax.config.update("jax_enable_compilation_cache", False)
    solution = dj.solve(model)
    solved = time.perf_counter()
    usage = resource.getrusage(resource.RUSAGE_SELF)
    print(solution)
    print(f"import and load {loaded - start:.1f} s, solve {solved - loaded:.1f} s")
    print(f"CPU time {usage.ru_utime + usage.ru_stime:.1f} s, peak memory {usage.ru_maxrss / 2**20:.2f} GB")


if __name__ == "__main__":
    main()
