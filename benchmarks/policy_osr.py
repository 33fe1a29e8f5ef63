"""The search for a simple rule beside Dynare's `osr`: the same rule, start and loss, on one core.

Times are processor seconds, so that other work on the machine disturbs them little.
"""

import statistics
import time
import timeit

from dsgejax.models import adolfson
from peer import machine, run_dynare, use_one_core

import dsgejax as dj

# Only the search is timed: `osr` runs once to set it up, and then its search runs again from the same start.
COMMANDS = """
optim_weights; {weights} end;
osr_params {names};
start = M_.params;
osr(irf=0, noprint, nograph);
verbatim;
seconds = zeros(1, 3);
for repeat = 1:3
    M_.params = start;
    clock_start = cputime;
    found = osr1(M_.osr.param_indices, M_.osr.variable_indices, M_.osr.variable_weights);
    seconds(repeat) = cputime - clock_start;
end
result = struct('seconds', median(seconds), 'loss', found.objective_function, 'rule', found.optim_params);
end;
"""


def compare(file, weights, model, loss, names):
    peer = run_dynare(file, COMMANDS.format(weights=weights, names=names))
    print(f"\n{model.name}\nDynare: {peer['seconds']:.3f} s, loss {peer['loss']:.10f} at {peer['rule']}")
    solution = dj.solve(model, peer["rule"], check=False)
    print(f"  its rule here: {solution.status}, loss {dj.expected_loss(solution, loss):.10f}")

    def seconds(starts, repeats):
        timer = timeit.Timer(lambda: dj.optimize_rule(model, loss, names, starts=starts), timer=time.process_time)
        return statistics.median(timer.repeat(repeats, number=1))

    print(f"dsgejax: first call {seconds(1, 1):.1f} s")
    for starts in (1, 4):
        best, taken = dj.optimize_rule(model, loss, names, starts=starts), seconds(starts, 9)
        print(
            f"  {starts} start(s): {taken:.3f} s ({peer['seconds'] / taken:.1f} times faster), {best.evaluations} "
            f"gradients, loss {best.loss:.10f}{' on the edge' * best.on_edge} at {best.coefficients}"
        )


def open_economy_rule(x, e, p):
    return {"rule": x.i - (p.c_i * x[-1].i + p.c_pi * x.pi + p.c_y * x.y + p.c_de * x.de)}


if __name__ == "__main__":
    use_one_core()
    print(machine())
    compare(
        "smets_wouters",
        "pinf 1; r 0.5; y 0.05; y_flex 0.05; y, y_flex -0.1;",
        dj.load("smets_wouters"),
        lambda x, p: x.pi**2 + 0.5 * x.r**2 + 0.05 * (x.y - x.y_flex) ** 2,
        "r_pi r_y r_dy",
    )
    start = dict(c_i=0.8, c_pi=0.5, c_y=0.1, c_de=0.0)
    simple = dj.simple_rule(dj.load("adolfson"), open_economy_rule, parameters=start)
    compare("policy_adolfson", "pic 1; y 0.5; di 0.1;", simple, adolfson.loss, " ".join(start))
