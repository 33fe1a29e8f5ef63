// Compared: likelihood_at_initial_parameters
@#include "priors.inc"
filter_initial_state; y(0) = 2 + rho; r(0) = 1; end;
estimation(@{start}, lik_init=2, noconstant);
