// Compared: likelihood_at_initial_parameters
@#include "priors.inc"
observation_trends; y (g); end;
irf_calibration; y(1:3), e, +; p, v, [-5, 0]; end;
moment_calibration; y, y, [0.1, 50]; y, p(-2:2), [-0.9, 0.99]; end;
estimation(@{start}, endogenous_prior, presample=3);
