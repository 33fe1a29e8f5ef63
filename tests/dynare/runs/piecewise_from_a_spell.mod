// Compared: likelihood_at_initial_parameters occbin.smoother.SmoothedShocks occbin.smoother.regime_history FilteredVariables FilteredVariablesKStepAhead @1e-6
@#include "floored.inc"
occbin_setup(likelihood_inversion_filter);
occbin_setup(likelihood_piecewise_kalman_filter);
options_.occbin.smoother.plot = false;
estimation(datafile='floored.csv', mode_compute=0, mh_replic=0, plot_priors=0, smoother, filtered_vars,
  filter_step_ahead=[1,3]) y r;
