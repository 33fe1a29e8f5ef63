// Compared: likelihood_at_initial_parameters SmoothedVariables SmoothedShocks UpdatedVariables
@#include "priors.inc"
filter_initial_state; y(0) = 2 + rho; d(0) = 0.4; d(-1) = -g; end;
estimation(@{start}, smoother);
