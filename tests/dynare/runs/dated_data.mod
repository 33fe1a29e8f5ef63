// Compared: likelihood_at_initial_parameters SmoothedVariables SmoothedShocks UpdatedVariables
@#include "priors.inc"
set_time(1990Q1);
data(file='made_up.csv', first_obs=1990Q3, last_obs=1997Q2);
estimation(mode_compute=0, mh_replic=0, plot_priors=0, order=1, nobs=12, smoother);
