// Compared: likelihood_at_initial_parameters SmoothedShocks SmoothedVariables.r @1e-6
@#include "floored.inc"
occbin_setup(smoother_inversion_filter);
options_.occbin.likelihood.inversion_filter = true;
estimation(datafile='floored.csv', mode_compute=0, mh_replic=0, plot_priors=0, smoother) y r;
