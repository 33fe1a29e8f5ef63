// Compared: likelihood_at_initial_parameters SmoothedVariables SmoothedShocks UpdatedVariables
@#include "priors.inc"
shocks; corr e, u = 0.4; var u, v = -0.01; var p; stderr 0.1; end;
heteroskedastic_shocks; var u; periods 8:12; scales 2; var e; periods 12; values 1.1; end;
estimation(@{start}, heteroskedastic_filter, smoother);
