// Compared: likelihood_at_initial_parameters
@#include "economy.inc"
varobs y p r;
estimated_params; rho, beta_pdf, 0.6, 0.15; dsge_prior_weight, 1.3, 0.5, 5, uniform_pdf, , , 0, 5; end;
estimation(datafile=made_up, first_obs=4, nobs=30, dsge_var, dsge_varlag=2, mode_compute=0, mh_replic=0, plot_priors=0);
