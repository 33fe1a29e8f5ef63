// Compared: likelihood_at_initial_parameters SmoothedVariables SmoothedShocks UpdatedVariables posterior_mode posterior_std_at_mode MarginalDensity.LaplaceApproximation irfs
@#include "priors.inc"
xparam1 = [0.5; 0.03; 0.41];
parameter_names = {'rho'; 'g'; 'e'};
xparam1 = xparam1([3 1 2]); parameter_names = parameter_names([3 1 2]);
hh = [400 10 0; 10 90 1; 0 1 100];
save('kept_mode.mat', 'xparam1', 'parameter_names', 'hh');
estimation(@{start}, mode_file=kept_mode, smoother);
stoch_simul(order=1, irf=4) y;
