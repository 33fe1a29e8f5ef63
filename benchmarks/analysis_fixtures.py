"""Rewrite tests/analysis/smets_wouters.npz: Dynare's analysis of dynare/smets_wouters.mod on the bundled data."""

from pathlib import Path

import numpy as np
import peer

import dsgejax as dj

NAMES = "dy dc dinve dw labobs pinfobs robs y k y_flex"
COMMANDS = f"""
options_.TeX = false;
stoch_simul(order=1, irf=20, ar=3, conditional_variance_decomposition=[1 4 12], nograph, irf_plot_threshold=0) {NAMES};
verbatim;
names = strsplit('{NAMES}');
rows = cellfun(@(name) find(strcmp(M_.endo_names, name)), names);
result = struct('mean', oo_.mean, 'covariance', oo_.var, 'autocorrelation', cat(3, oo_.autocorr{{:}}), ...
    'shares', oo_.variance_decomposition / 100, 'conditional_shares', oo_.conditional_variance_decomposition);
for i = 1:numel(names)
    for j = 1:M_.exo_nbr
        result.irf(:, i, j) = oo_.irfs.([names{{i}} '_' M_.exo_names{{j}}]);
    end
end
end;
stoch_simul(order=1, irf=0, ar=1, hp_filter=1600, filtered_theoretical_moments_grid=16384, nograph) {NAMES};
verbatim;
result.hp_covariance = oo_.var;
result.hp_autocorrelation = oo_.autocorr{{1}};
result.hp_shares = oo_.variance_decomposition / 100;
options_.hp_filter = 0;
end;
calib_smoother(datafile='observed.mat');
shock_decomposition(parameter_set=calibration, nograph);
verbatim;
for j = 1:M_.exo_nbr
    result.shocks(:, j) = oo_.SmoothedShocks.(M_.exo_names{{j}});
end
for i = 1:numel(names)
    result.smoothed(:, i) = oo_.SmoothedVariables.(names{{i}});
    result.filtered(:, i) = oo_.UpdatedVariables.(names{{i}});
end
result.history = permute(oo_.shock_decomposition(rows, 1:end - 1, :), [3 1 2]);
end;
"""

if __name__ == "__main__":
    result = peer.run_dynare("smets_wouters", COMMANDS, dj.load("smets_wouters").data().iloc[-80:])
    target = Path(__file__).parent.parent / "tests" / "analysis" / "smets_wouters.npz"
    np.savez_compressed(target, names=NAMES.split(), **{key: np.array(value) for key, value in result.items()})
