// Compared: likelihood_at_initial_parameters SmoothedVariables SmoothedShocks UpdatedVariables forecast.Mean FilteredVariables
@#include "priors.inc"
observation_trends; y (2*g); p (g/phi - 0.01); end;
estimation(@{start}, first_obs=4, nobs=30, presample=2, smoother, filtered_vars, forecast=4);
