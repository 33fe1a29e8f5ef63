// Compared: likelihood_at_initial_parameters SmoothedVariables SmoothedShocks UpdatedVariables shock_decomposition
@#include "priors.inc"
shocks; var v; stderr 0; end;
heteroskedastic_shocks;
  var e; periods 3:5 20:38; scales 3 0.5;
  var u; periods 21; values 0.9;
  var v; periods 10:11; values 0.7;
end;
estimation(@{start}, first_obs=3, heteroskedastic_filter, smoother);
shock_decomposition(parameter_set=calibration, nograph);
